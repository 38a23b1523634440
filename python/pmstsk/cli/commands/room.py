# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk room: show, design."""
from __future__ import annotations

import argparse
import math

from ...io.output import replacing
from ...rooms.scene_file import read_scene, read_scene_file
from ...sim.coverage import designer
from ...sim.coverage.overview import Overview
from ...sim.tables import aligned, printable
from .. import experiment, options
from ..parsing import add_action
from ..paths import Output

HELP = "Show a scene, or optimise its photodiodes' angle diversity."


def _cell(value: float) -> str:
    return "dark" if math.isnan(value) else "no limit" if math.isinf(value) else f"{value:.4g}"


def _show(args: argparse.Namespace) -> None:
    kind = args.plot is not None and experiment.plot_kind(args.plot)
    scene = read_scene(args.scene)
    overview = Overview(scene, args.bounces)
    size = " × ".join(f"{side:g}" for side in scene.room.size)
    title = [f"{options.describe_scene(args)}; {size} m; {scene.watts.sum():.4g} W of light, "
             f"{scene.lumens.sum():.0f} lm"]
    lux = overview.lux
    print(printable(title[0]))
    print(f"Lux at a height of {scene.receiver.position[2]:g} m: min {lux.min():.0f}, mean "
          f"{lux.mean():.0f}, max {overview.peak_lux:.0f}; {overview.receiver_lux:.0f} at the "
          "receiver")
    for cell, leds in scene.cells.items() if len(scene.cells) > 1 else ():
        print(f"Cell {cell}: LEDs {', '.join(str(index + 1) for index in leds)}")
    heading = ["photodiode", *(f"LED {index + 1}" for index in range(len(scene.leds)))]
    for name, table in overview.tables.items():
        rows = ([str(number), *map(_cell, row)] for number, row in enumerate(table, 1))
        print(f"\n{name}\n{aligned(heading, rows)}")
    if kind:
        from ...plot.floor_maps import overview_figure
        from ...plot.rendering import render

        experiment.write_all({args.plot: render(overview_figure(title, overview), kind)})
        print()
        experiment.show_written(args.plot)


def _decibels(snr_db: float) -> str:
    return f"{snr_db:.1f} dB" if math.isfinite(snr_db) else "no SNR suffices"


def _loss(decibels: float) -> str:
    # Adding 0 turns -0.0 into 0.0.
    return f"{round(decibels, 1) + 0:.1f} dB" if math.isfinite(decibels) else "no link"


def _print_design(design: designer.RoomDesign) -> None:
    gain = design.snr_db_before - design.snr_db
    print(f"  as given  {_decibels(design.snr_db_before)}")
    print(f"  designed  {_decibels(design.snr_db)}" + (
        "" if math.isinf(gain) else f", a gain of {gain:.1f} dB" if gain
        else ": nothing better was found, so the directions stay"))
    if design.snr_db_scattered:
        print(f"Off that grid, at {designer.SCATTERED} scattered places: "
              + " as given, ".join(map(_decibels, design.snr_db_scattered)) + " designed")
    directions = (each.direction for each in design.scene.photodiodes)
    print("\n" + aligned(["photodiode", "tilt from vertical", "azimuth, +x to +y"], (
        [str(number), f"{math.degrees(math.atan2(math.hypot(x, y), z)):.1f}°",
         f"{math.degrees(math.atan2(y, x)):.1f}°"]
        for number, (x, y, z) in enumerate(directions, 1))))
    heading = ["pointing error", "median SNR loss", f"worst of {designer.TRIALS}"]
    print("\n" + aligned(heading, (
        [f"{degrees}°", *(_loss(snr - design.snr_db) for snr in snrs)]
        for degrees, snrs in design.snr_db_with_error.items())))


def _design(args: argparse.Namespace) -> None:
    from ...rooms.scene_editing import with_directions

    for name in sorted(args.given & {"coverage", "margin", "points"} if args.here else ()):
        raise ValueError(f"--here designs for one place, so it cannot go with --{name}")
    source, book = read_scene_file(args.scene), options.book_from(args)
    rate = options.slot_rate_from(args)
    with replacing(args.output) as scratch:
        design = designer.design_room(source.scene, book, args.coverage, args.margin, args.here,
                                      bounces=args.bounces, target_ber=args.target_ber,
                                      points=args.points, slot_rate=rate)
        directions = [each.direction for each in design.scene.photodiodes]
        content = with_directions(source, directions, args.output).encode()
        with experiment.rescuing("The design is finished.", lambda: {args.output: content}):
            scratch.write_bytes(content)
    where = ("at the receiver's place" if args.here else f"at {100 * args.coverage:g} % of "
             f"{len(design.places)} places, {args.margin:g} m or more from the walls")
    print(printable(f"{experiment.describe_book(book)}; {options.describe_scene(args)}; "
                    f"{rate / 1e6:g} Mslot/s, no equaliser"))
    print(f"Transmit SNR for {options.describe_target(args, book)} {where}:")
    _print_design(design)
    print()
    experiment.show_written(args.output)


def _configure_design(parser: argparse.ArgumentParser) -> None:
    options.add_scene(parser, "scene", "SCENE")
    parser.add_argument("output", type=Output, metavar="OUT",
                        help="the scene to write: the same, but for the photodiodes' directions")
    options.add_codebook(parser)
    parser.add_argument("--coverage", type=float, default=designer.COVERAGE, metavar="SHARE",
                        help="the fraction of the floor to cover, up to 1 (default: %(default)s)")
    parser.add_argument("--margin", type=float, default=designer.MARGIN, metavar="METRES",
                        help="the width of a strip along the walls that need not be covered "
                             "(default: %(default)s)")
    parser.add_argument("--points", type=int, default=designer.POINTS, metavar="N",
                        help="places along each side of the floor (default: %(default)s)")
    parser.add_argument("--here", action="store_true",
                        help="optimise for the receiver's own position alone")
    options.add_target(parser)
    options.add_slot_rate(parser)


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    show = add_action(actions, "show", _show,
                      "give a scene's illuminance, H, delay spread and bandwidth, and draw it")
    options.add_scene(show, "scene", "SCENE")
    experiment.add_plot(show, "the scene")
    _configure_design(add_action(actions, "design", _design,
                                 "find the photodiodes' directions that need the least SNR"))


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0
