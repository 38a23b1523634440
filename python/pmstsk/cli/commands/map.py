# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk map"""
from __future__ import annotations

import argparse
import itertools
import math
import os
from typing import TYPE_CHECKING

import numpy as np

from ... import _core, checks
from ...files.output import PathLike
from ...rooms.channel import received_snr
from ...rooms.geometry import TX_SPACING, channel_matrix
from .. import experiment, options
from ..paths import Output

if TYPE_CHECKING:
    from ...study.curves import Curve

HELP = "Draw the bit error rate over the receiver's positions, as a heat map."

_DEFAULT_SNR_DB = 112.0
_MAX_POINTS = 201
_USABLE_BER = 1e-3


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser)
    options.add_detector(parser, default="ml")
    experiment.add_known_weight(parser)
    options.add_snr(parser, f"{_DEFAULT_SNR_DB:g}; a received SNR is that at the centre")
    parser.add_argument("--extent", type=float, default=0.6, metavar="METRES",
                        help="from the centre to each edge of the map (default: %(default)s)")
    parser.add_argument("--points", type=int, default=25, metavar="N",
                        help="positions along each side (default: %(default)s)")
    parser.add_argument("--csv", type=Output, metavar="FILE", help="write the results here")
    parser.add_argument("--plot", type=Output, metavar="FILE",
                        help="the picture: .png, .pdf, .svg or .eps (default: ber-map.png, with a "
                             "number if that is taken; none with --csv)")
    options.add_room(parser, file=False, offset=False)
    experiment.add_effort(parser, min_errors="200", max_bits="1e6")


def _unused_plot_name() -> str:
    names = (f"ber-map{-number if number > 1 else ''}.png" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _curves(args: argparse.Namespace, steps: list[float]) -> list[Curve]:
    """One for each position, with x running fastest."""
    from ...study.curves import Curve
    from ...study.scenario import Scenario

    book, geometry = options.book_from(args), options.geometry_from(args)
    told = experiment.is_told_weight(args, args.detector, [args.detector])
    curves = []
    for y, x in itertools.product(steps, steps):
        channel = channel_matrix(leds=book.leds, offset=(x, y), **geometry)
        scenario = Scenario(book, channel, args.detector, told, args.seed)
        curves.append(Curve(scenario.label, scenario, experiment.describe_room(args)))
    return curves


def _heading(curve: Curve, snr_db: float, received_db: float) -> list[str]:
    centre = f", {received_db:.1f} dB received at the centre" if math.isfinite(received_db) else ""
    return [f"{experiment.describe_book(curve.scenario.book)}; {curve.label}", curve.channel_name,
            f"transmit SNR {snr_db:.1f} dB{centre}"]


def _files(args: argparse.Namespace, heading: list[str], steps: list[float],
           curves: list[Curve]) -> dict[PathLike, bytes]:
    from ...study import tables

    files: dict[PathLike, bytes] = {}
    if args.csv is not None:
        files[args.csv] = tables.to_csv("map", (
            {"x_m": x, "y_m": y, **tables.point_record(curve, result)}
            for (y, x), curve in zip(itertools.product(steps, steps), curves)
            for result in curve.results))
    if args.plot is not None:
        from ...study import plots

        leds = _core.room_grid(curves[0].scenario.book.leds, args.tx_spacing or TX_SPACING,
                               (0, 0, 0))
        results = [curve.results[0] if curve.results else None for curve in curves]
        figure = plots.map_figure(heading, steps, results, leds)
        files[args.plot] = plots.render(figure, experiment.plot_kind(args.plot))
    return files


def run(args: argparse.Namespace) -> int:
    from ...study.campaign import Campaign
    from ...study.curves import fixed
    from ...study.tables import printable

    if args.plot is None and args.csv is None:
        args.plot = _unused_plot_name()
    experiment.check_outputs(args)
    extent = checks.positive("--extent", args.extent)
    count = checks.integer("--points", args.points, 2, _MAX_POINTS)
    steps = (np.arange(1 - count, count, 2) * extent / (count - 1)).tolist()
    curves = _curves(args, steps)
    centre = options.channel_from(args, curves[0].scenario.book.leds)
    snr_db = options.snr_from(args, centre, _DEFAULT_SNR_DB)
    heading = _heading(curves[0], snr_db, received_snr(centre, snr_db))
    campaign = Campaign(curves, experiment.effort_from(args))
    try:
        campaign.run(fixed([snr_db]))
    except (KeyboardInterrupt, ConnectionError):
        if any(curve.results for curve in curves):
            experiment.write_unfinished(_files(args, heading, steps, curves))
        raise
    files = _files(args, heading, steps, curves)
    experiment.write_all(files)
    campaign.close()
    usable = sum(curve.results[0].ber_or_limit < _USABLE_BER for curve in curves)
    print(printable("; ".join(heading)))
    print(f"The BER is below {_USABLE_BER:g} at {usable} of {len(curves)} positions.")
    if not usable:
        experiment.show_advice(max(curves, key=lambda curve: curve.scenario.channel.sum()))
    print(printable("Wrote " + " and ".join(map(str, files))))
    return 0
