# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk map"""
from __future__ import annotations

import argparse
import itertools
import math
import os
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ... import _core, checks
from ...codebooks.book import Codebook
from ...rooms.channel import received_snr
from ...rooms.geometry import TX_SPACING, channel_matrix
from ...rooms.scene import Scene
from ...rooms.scene_file import read_scene
from ...sim import plans, tables
from ...sim.coverage.floor import MAP_POINTS, MAX_POINTS, Floor
from ...sim.curves import Curve
from ...sim.scenario import Scenario
from .. import experiment, options
from ..floor_maps import SHOWN, FloorMap
from ..parsing import flag_of
from ..paths import Output

HELP = "Draw the bit error rate over the receiver's positions; in a scene, also SNR, lux or rate."

_DEFAULT_SNR_DB = 112.0
_USABLE_BER = 1e-3
_RATE_POINTS = 13


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser)
    options.add_detector(parser, default="ml")
    experiment.add_known_weight(parser)
    options.add_snr(parser, f"a scene's own, or {_DEFAULT_SNR_DB:g}; a received SNR is that at the "
                            "centre, or at a scene's receiver")
    parser.add_argument("--extent", type=float, default=0.6, metavar="METRES",
                        help="from the centre to each edge of the map (default: %(default)s)")
    parser.add_argument("--points", type=int, metavar="N",
                        help=f"positions along each side (default: {MAP_POINTS}, or "
                             f"{_RATE_POINTS} with --show rate)")
    parser.add_argument("--csv", type=Output, metavar="FILE", help="write the results here")
    experiment.add_plot(parser, "the map", "such as ber-map.png, with a number if that is taken; "
                                           "none with --csv")
    scene = parser.add_argument_group("a scene's whole floor, in place of the plain room")
    options.add_scene(scene, "--scene", "FILE")
    scene.add_argument("--show", choices=list(SHOWN), default="ber",
                       help="the simulated BER, the received SNR, the SNR margin, the highest "
                            "rate, or the illuminance (default: %(default)s, or for several cells "
                            "margin, with the cell that serves each place)")
    options.add_slot_rate(scene)
    options.add_target(scene)
    options.add_room(parser, file=False, offset=False)
    experiment.add_effort(parser, min_errors="200", max_bits="1e6")


def _unused_plot_name(shown: str) -> str:
    names = (f"{shown}-map{-number if number > 1 else ''}.png" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


class _Positions(NamedTuple):
    """The positions at which the BER is simulated, with each one's H or taps, and transmit SNR."""

    book: Codebook
    room: Scene | NDArray[np.float64]  # a scene, or the LEDs' positions in the plain room
    floor: Floor
    channels: Sequence[NDArray[np.float64]]
    snrs: list[float]
    room_name: str
    snr_origin: str


def _in_plain_room(args: argparse.Namespace) -> _Positions:
    extent = checks.positive("--extent", args.extent)
    steps = np.arange(1 - args.points, args.points, 2) * extent / (args.points - 1)
    places = np.array([(x, y, 0) for y in steps for x in steps])
    floor = Floor(steps, steps, np.full((args.points, args.points), True), places)
    book, geometry = options.book_from(args), options.geometry_from(args)
    channels = [channel_matrix(leds=book.leds, offset=place[:2], **geometry) for place in places]
    leds = _core.room_grid(book.leds, args.tx_spacing or TX_SPACING, (0, 0, 0))
    centre = options.channel_from(args, book.leds)
    snr_db = options.snr_from(args, centre, _DEFAULT_SNR_DB)
    received_db = received_snr(centre, snr_db)
    there = f", {received_db:.1f} dB received at the centre" if math.isfinite(received_db) else ""
    return _Positions(book, leds, floor, channels, [snr_db] * len(places),
                      experiment.describe_room(args), f"transmit SNR {snr_db:.1f} dB{there}")


def _in_scene(area: FloorMap) -> _Positions:
    book, (_, snrs, origin) = area.book(), area.links()
    return _Positions(book, area.scene, area.floor, area.taps(book), snrs.tolist(),
                      f"{area.where}; with ISI", f"{origin}; no equaliser")


def _report(args: argparse.Namespace, positions: _Positions,
            curves: list[Curve]) -> experiment.Results:
    heading = [f"{experiment.describe_book(positions.book)}; {curves[0].label}",
               positions.room_name, positions.snr_origin]
    results = [curve.results[0] if curve.results else None for curve in curves]
    files: experiment.Files = {}
    if args.csv is not None:
        files[args.csv] = _csv(positions, curves)
    if args.plot is not None:
        from ...plot.floor_maps import ber_figure
        from ...plot.rendering import render

        figure = ber_figure(heading, positions.room, positions.floor, results)
        files[args.plot] = render(figure, experiment.plot_kind(args.plot))
    usable = [result.ber_or_limit < _USABLE_BER for result in results if result]
    summary = f"The BER is below {_USABLE_BER:g} at {sum(usable)} of {len(usable)} positions."
    return f"{tables.printable('; '.join(heading))}\n{summary}", files


def _csv(positions: _Positions, curves: list[Curve]) -> bytes:
    return tables.to_csv("map", (
        {"x_m": x, "y_m": y, **tables.point_record(curve, result)}
        for (x, y, _), curve in zip(positions.floor.places, curves) for result in curve.results))


def _simulate(args: argparse.Namespace, positions: _Positions) -> None:
    known_weight = experiment.knows_weight(args, args.detector, [args.detector])
    scenarios = (Scenario(positions.book, channel, args.detector, known_weight, args.seed)
                 for channel in positions.channels)
    curves = [Curve(scenario.label, scenario, positions.room_name) for scenario in scenarios]
    points = {curve: plans.fixed("snr", [snr]) for curve, snr in zip(curves, positions.snrs)}
    experiment.simulate(args, points, lambda: _report(args, positions, curves),
                        spare=lambda: {args.csv or "The map": _csv(positions, curves)})
    if all(curve.results[0].ber_or_limit >= _USABLE_BER for curve in curves):
        experiment.show_advice(max(curves, key=lambda curve: curve.scenario.channel.sum()))


def _refuse_without_scene(args: argparse.Namespace) -> None:
    if args.show != "ber":
        raise ValueError(f"--show {args.show} needs a --scene, since the plain room has no watts")
    for name in sorted(args.given & {"bounces", "slot_rate", "target_ber"}):
        raise ValueError(f"{flag_of(name)} needs a --scene")


def run(args: argparse.Namespace) -> int:
    scene = None if args.scene is None else read_scene(args.scene)
    if scene is None:
        _refuse_without_scene(args)
    elif len(scene.cells) > 1 and "show" not in args.given:
        args.show = "margin"
    if args.plot is None and args.csv is None:
        args.plot = _unused_plot_name(args.show)
    experiment.check_outputs(args)
    if args.points is None:
        args.points = _RATE_POINTS if args.show == "rate" else MAP_POINTS
    checks.integer("--points", args.points, 2, MAX_POINTS)
    if scene is None:
        _simulate(args, _in_plain_room(args))
    elif args.show == "ber":
        _simulate(args, _in_scene(FloorMap(args, scene)))
    else:
        experiment.publish(*FloorMap(args, scene).report())
    experiment.show_written(args.csv, args.plot)
    return 0
