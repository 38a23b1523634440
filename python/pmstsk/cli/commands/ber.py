# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk ber"""
from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING

from ...codes.book import Codebook
from ...files.output import PathLike
from ...modem.detection import DETECTORS
from ...rooms.channel import transmit_snr
from .. import experiment, options
from ..medium import Medium
from ..paths import Output

if TYPE_CHECKING:
    from ...study.curves import Curve

HELP = "Sweep the bit error rate over SNR: a table, a CSV file and a plot."

_MAX_POINTS = 1000
_HOPELESS_BER = 0.1


def _snr_range(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers if len(numbers) == 3 else (*numbers, 1.0)
    span = last - first
    if not (0 < step and (span == 0 or step <= span + 1e-9) and span / step < _MAX_POINTS):
        raise ValueError(text)
    return [round(first + index * step, 9) for index in range(math.floor(span / step + 1e-9) + 1)]


def _snrs(text: str) -> list[float]:
    try:
        return [snr_db for part in text.split(",") for snr_db in _snr_range(part)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be like 106, 100,104,108 or FIRST:LAST:STEP (100:110:2), "
            f"rising, with at most {_MAX_POINTS} points") from None


def _detectors(text: str) -> list[str]:
    for name in text.split(","):
        if name not in DETECTORS:
            raise argparse.ArgumentTypeError(f"{name!r} must be one of {', '.join(DETECTORS)}")
    return text.split(",")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser)
    parser.add_argument("--detector", type=_detectors, action="extend", metavar="NAME[,NAME]",
                        help=f"a curve for each of {options.describe_detectors()} (default: ml)")
    experiment.add_known_weight(parser)
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--snr", type=_snrs, nargs="+", action="extend", metavar="DB",
                        help="transmit SNRs, about 80 dB above the received SNR: 106, 100,104,108 "
                             "or FIRST:LAST:STEP (default: a scene's own; else from a received SNR "
                             "of 0 dB, until the BER is below 1e-5)")
    either.add_argument("--received-snr", type=_snrs, nargs="+", action="extend", metavar="DB",
                        help="SNRs at the photodiodes, in place of --snr")
    parser.add_argument("--csv", type=Output, metavar="FILE", help="write the results here")
    parser.add_argument("--plot", type=Output, metavar="FILE",
                        help="draw them here: .png, .pdf, .svg or .eps")
    options.add_slot_rate(parser)
    parser.add_argument("--echoes", action="store_true",
                        help="count the interference between slots, with no equaliser, from the "
                             "room's echoes and a scene's LED bandwidth")
    options.add_room(parser)
    experiment.add_effort(parser, min_errors="200", max_bits="1e8")


def _describe_room(args: argparse.Namespace, medium: Medium) -> str:
    rate = f" at {medium.slot_rate / 1e6:g} Mslot/s" if medium.is_timed else ""
    return experiment.describe_room(args) + (f" with echoes{rate}" if args.echoes else "")


def _notes(args: argparse.Namespace, medium: Medium) -> list[str]:
    notes = [medium.describe_rate()] if medium.is_timed else []
    if medium.own_snr_db is not None:
        notes.append(f"transmit SNR {medium.own_snr_db:.1f} dB, {medium.describe_snr()}")
    if medium.has_echoes:
        notes.append("the bound leaves out interference between slots" if args.echoes else
                     "interference between slots is left out; --echoes counts it")
    return notes


def _curves(args: argparse.Namespace, book: Codebook, medium: Medium) -> list[Curve]:
    from ...study.curves import Curve
    from ...study.scenario import Scenario

    if args.echoes and not medium.has_echoes:
        raise ValueError("--echoes needs a --scene, or a --channel with taps or responses")
    channel = medium.taps(1) if args.echoes else medium.channel
    detectors = list(dict.fromkeys(args.detector or ["ml"]))
    curves = []
    for detector in detectors:
        told = experiment.is_told_weight(args, detector, detectors)
        scenario = Scenario(book, channel, detector, told, args.seed)
        curves.append(Curve(scenario.label, scenario, _describe_room(args, medium)))
    return curves


def _report(args: argparse.Namespace, medium: Medium,
            curves: list[Curve]) -> tuple[str, dict[PathLike, bytes]]:
    """The text for the terminal, and the files."""
    from ...study import tables

    book, room = experiment.describe_book(curves[0].scenario.book), curves[0].channel_name
    sections = ["\n".join([tables.printable(f"{book}; {room}; seed {args.seed}"),
                           *_notes(args, medium)])]
    sections += [f"{curve.label}\n{tables.curve_table(curve)}" for curve in curves]
    files: dict[PathLike, bytes] = {}
    if args.csv is not None:
        files[args.csv] = tables.to_csv("ber", (tables.point_record(curve, result)
                                                for curve in curves for result in curve.results))
    if args.plot is not None:
        from ...study import plots

        figure = plots.ber_figure([book, room], curves)
        files[args.plot] = plots.render(figure, experiment.plot_kind(args.plot))
    return "\n\n".join(sections), files


def run(args: argparse.Namespace) -> int:
    from ...study.campaign import Campaign
    from ...study.curves import automatic, fixed

    experiment.check_outputs(args)
    book = options.book_from(args)
    medium = Medium(args, book)
    curves = _curves(args, book, medium)
    snrs = [snr_db for given in args.snr or args.received_snr or [] for snr_db in given]
    if not args.snr:
        options.require_light(curves[0].scenario.channel)
        snrs = [transmit_snr(curves[0].scenario.channel, snr_db) for snr_db in snrs]
    if medium.own_snr_db is not None:
        snrs = [medium.own_snr_db]
    campaign = Campaign(curves, experiment.effort_from(args))
    try:
        campaign.run(fixed(sorted(set(snrs))) if snrs else automatic)
    except (KeyboardInterrupt, ConnectionError):
        if started := [curve for curve in curves if curve.results]:
            text, files = _report(args, medium, started)
            experiment.write_unfinished(files)
            print(text)
        raise
    text, files = _report(args, medium, curves)
    experiment.write_all(files)
    campaign.close()
    print(text)
    if all(result.ber > _HOPELESS_BER for curve in curves for result in curve.results):
        print()
        experiment.show_advice(curves[0])
    return 0
