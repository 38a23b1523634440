# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk map"""
from __future__ import annotations

import argparse
import itertools
import math
import os
from typing import TYPE_CHECKING, Callable, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ... import _core, checks
from ...codebooks.book import Codebook
from ...io.output import PathLike
from ...rooms.channel import received_snr
from ...rooms.geometry import TX_SPACING, channel_matrix
from ...sim import tables
from ...sim.coverage.floor import MAX_POINTS
from ...sim.curves import Curve
from ...sim.result import SimulationResult
from ...sim.scenario import Scenario
from .. import experiment, options, scenes
from ..floor_maps import SHOWN, FloorMap
from ..parsing import flag_of
from ..paths import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELP = "Draw the bit error rate over the receiver's positions; in a scene, also SNR, lux or rate."

_DEFAULT_SNR_DB = 112.0
_USABLE_BER = 1e-3


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser)
    options.add_detector(parser, default="ml")
    experiment.add_known_weight(parser)
    options.add_snr(parser, f"a scene's own, or {_DEFAULT_SNR_DB:g}; a received SNR is that at the "
                            "centre, or at a scene's receiver")
    parser.add_argument("--extent", type=float, default=0.6, metavar="METRES",
                        help="from the centre to each edge of the map (default: %(default)s)")
    parser.add_argument("--points", type=int, default=25, metavar="N",
                        help="positions along each side (default: %(default)s)")
    parser.add_argument("--csv", type=Output, metavar="FILE", help="write the results here")
    parser.add_argument("--plot", type=Output, metavar="FILE",
                        help="the picture: .png, .pdf, .svg or .eps (default: such as ber-map.png, "
                             "with a number if that is taken; none with --csv)")
    scene = parser.add_argument_group("a scene's whole floor, in place of the plain room")
    scenes.add_scene(scene, "--scene", "FILE")
    scene.add_argument("--show", choices=list(SHOWN), default="ber",
                       help="the simulated BER, the received SNR, the SNR margin, the highest "
                            "rate, or the illuminance (default: %(default)s)")
    options.add_slot_rate(scene)
    scenes.add_target(scene)
    options.add_room(parser, file=False, offset=False)
    experiment.add_effort(parser, min_errors="200", max_bits="1e6")


def _unused_plot_name(shown: str) -> str:
    names = (f"{shown}-map{-number if number > 1 else ''}.png" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


class _Positions(NamedTuple):
    """Where the BER is simulated, with x running fastest."""

    book: Codebook
    places: list[list[float]]  # (x, y)
    channels: Sequence[NDArray[np.float64]]
    snrs: list[float]
    room: str
    snr_origin: str
    draw: Callable[[list[str], list[SimulationResult | None]], Figure]


def _in_plain_room(args: argparse.Namespace) -> _Positions:
    extent = checks.positive("--extent", args.extent)
    steps = (np.arange(1 - args.points, args.points, 2) * extent / (args.points - 1)).tolist()
    book, geometry = options.book_from(args), options.geometry_from(args)
    places = [[x, y] for y in steps for x in steps]
    channels = [channel_matrix(leds=book.leds, offset=place, **geometry) for place in places]
    centre = options.channel_from(args, book.leds)
    snr_db = options.snr_from(args, centre, _DEFAULT_SNR_DB)
    received_db = received_snr(centre, snr_db)
    there = f", {received_db:.1f} dB received at the centre" if math.isfinite(received_db) else ""

    def draw(heading: list[str], results: list[SimulationResult | None]) -> Figure:
        from ...plot.ber_map import map_figure

        leds = _core.room_grid(book.leds, args.tx_spacing or TX_SPACING, (0, 0, 0))
        return map_figure(heading, steps, results, leds)

    return _Positions(book, places, channels, [snr_db] * len(places),
                      experiment.describe_room(args), f"transmit SNR {snr_db:.1f} dB{there}", draw)


def _in_scene(args: argparse.Namespace) -> _Positions:
    area = FloorMap(args)
    book, (channels, snrs, origin) = area.book(), area.links()

    def draw(heading: list[str], results: list[SimulationResult | None]) -> Figure:
        from ...plot.floor_maps import ber_figure

        return ber_figure(heading, area.scene, area.floor, results)

    return _Positions(book, area.floor.places[:, :2].tolist(), list(channels), snrs.tolist(),
                      area.where, f"{origin}; no interference", draw)


def _files(args: argparse.Namespace, heading: list[str], positions: _Positions,
           curves: list[Curve]) -> dict[PathLike, bytes]:
    files: dict[PathLike, bytes] = {}
    if args.csv is not None:
        files[args.csv] = tables.to_csv("map", (
            {"x_m": x, "y_m": y, **tables.point_record(curve, result)}
            for (x, y), curve in zip(positions.places, curves) for result in curve.results))
    if args.plot is not None:
        from ...plot.rendering import render

        results = [curve.results[0] if curve.results else None for curve in curves]
        files[args.plot] = render(positions.draw(heading, results), experiment.plot_kind(args.plot))
    return files


def _simulate(args: argparse.Namespace, positions: _Positions) -> None:
    from ...sim.campaign import Campaign

    told = experiment.is_told_weight(args, args.detector, [args.detector])
    scenarios = (Scenario(positions.book, channel, args.detector, told, args.seed)
                 for channel in positions.channels)
    curves = [Curve(scenario.label, scenario, positions.room) for scenario in scenarios]
    snrs = dict(zip(map(id, curves), positions.snrs))
    heading = [f"{experiment.describe_book(positions.book)}; {curves[0].label}", positions.room,
               positions.snr_origin]
    campaign = Campaign(curves, experiment.effort_from(args))
    try:
        campaign.run(lambda curve: [] if curve.results else [snrs[id(curve)]])
    except (KeyboardInterrupt, ConnectionError):
        if any(curve.results for curve in curves):
            experiment.write_unfinished(_files(args, heading, positions, curves))
        raise
    experiment.write_all(_files(args, heading, positions, curves))
    campaign.close()
    usable = sum(curve.results[0].ber_or_limit < _USABLE_BER for curve in curves)
    print(tables.printable("; ".join(heading)))
    print(f"The BER is below {_USABLE_BER:g} at {usable} of {len(curves)} positions.")
    if not usable:
        experiment.show_advice(max(curves, key=lambda curve: curve.scenario.channel.sum()))


def _refuse_without_scene(args: argparse.Namespace) -> None:
    if args.show != "ber":
        raise ValueError(f"--show {args.show} needs a --scene, since the plain room has no watts")
    for name in sorted(args.given & {"bounces", "slot_rate", "target_ber"}):
        raise ValueError(f"{flag_of(name)} needs a --scene")


def run(args: argparse.Namespace) -> int:
    if args.scene is None:
        _refuse_without_scene(args)
    if args.plot is None and args.csv is None:
        args.plot = _unused_plot_name(args.show)
    experiment.check_outputs(args)
    checks.integer("--points", args.points, 2, MAX_POINTS)
    if args.show == "ber":
        _simulate(args, _in_plain_room(args) if args.scene is None else _in_scene(args))
    else:
        lines, files = FloorMap(args).report()
        experiment.write_all(files)
        print("\n".join(map(tables.printable, lines)))
    print(tables.printable("Wrote " + " and ".join(filter(None, (args.csv, args.plot)))))
    return 0
