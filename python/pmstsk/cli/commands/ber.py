# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk ber"""
from __future__ import annotations

import argparse
import dataclasses
import math
from functools import partial
from typing import TYPE_CHECKING, Iterable, Sequence

from ... import checks
from ...modem.detection import DETECTORS
from ...sim import plans, tables
from ...sim.axes import AXES, VARIED
from ...sim.batch import Tally
from ...sim.information import Information
from ...sim.result import SimulationResult
from ...sim.series import Series, series_of
from .. import comparison, experiment, figure, framing, options, varying
from ..comparison import Case
from ..parsing import flag_of, repeatable
from ..paths import Output

if TYPE_CHECKING:
    from ...plot.chart import Look

HELP = "Sweep bit and frame error rates over SNR or any option: tables, a CSV file and a plot."

_MAX_POINTS = 1000
_HOPELESS_BER = 0.1
_LOWEST_RARE_BER = 1e-12
_OF_SIMULATIONS = ("detector", "known_weight", "rare", "down_to", "ebn0", "scheduler",
                   "csi_error", "code", "framed", *framing.IMPAIRMENTS)


def _steps(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers if len(numbers) == 3 else (*numbers, 1.0)
    span = last - first
    if not (0 < step and (span == 0 or step <= span * (1 + 1e-9)) and span / step < _MAX_POINTS):
        raise ValueError(text)
    digits = 9 - math.floor(math.log10(min(step, 1)))
    return [round(first + index * step, digits)
            for index in range(math.floor(span / step + 1e-9) + 1)]


def _points(text: str) -> list[float]:
    try:
        return [value for part in text.split(",") for value in _steps(part)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be like 106, 100,104,108 or FIRST:LAST:STEP (100:110:2), "
            f"rising, with at most {_MAX_POINTS} points") from None


def _variation(parser: argparse.ArgumentParser, text: str) -> varying.Variation:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} must be OPTION=VALUES, like tilt=0:30:2")
    if len(points := _points(values)) > _MAX_POINTS:
        raise argparse.ArgumentTypeError(f"it has {len(points)} values; the most is {_MAX_POINTS}")
    return varying.variation(parser, name, points)


def _detectors(text: str) -> list[str]:
    for name in text.split(","):
        if name not in DETECTORS:
            raise argparse.ArgumentTypeError(f"{name!r} must be one of {', '.join(DETECTORS)}")
    return text.split(",")


def _add_points(parser: argparse.ArgumentParser) -> None:
    either = parser.add_argument_group(
        "points", "106, 100,104,108 or FIRST:LAST:STEP. With none, each curve finds its own range; "
        "but a scene gives one point, at its own power, unless there is a --plot, --axis or "
        "--down-to.").add_mutually_exclusive_group()
    for flag, unit, meaning in (
            ("--snr", "DB", "transmit SNRs, about 80 dB above the received SNR"),
            ("--received-snr", "DB", "SNRs at the photodiodes"),
            ("--ebn0", "DB", "Eb/N0: the energy received for each bit of information"),
            ("--watts", "W", "the optical power of all a scene's LEDs")):
        either.add_argument(flag, type=_points, nargs="+", action="extend", metavar=unit,
                            help=meaning)
    either.add_argument("--down-to", type=float, metavar="BER",
                        help="the BER at which an automatic SNR range ends (default: 1e-5; with "
                             "--rare, 1e-12)")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = comparison.RULE
    with repeatable(parser):
        options.add_codebook(parser)
    parser.add_argument("--detector", type=_detectors, action="extend", metavar="NAME[,NAME]",
                        help=f"a curve for each of {options.describe_detectors()} (default: ml)")
    experiment.add_known_weight(parser)
    parser.add_argument("--csi-error", type=float, action="append", metavar="E",
                        help="imperfect CSI for ml, zf and mmse: each block's H has Gaussian "
                             "errors of E times its mean entry; repeat it for several curves "
                             "(default: 0)")
    parser.add_argument("--rare", action="store_true",
                        help="use importance sampling to reach a BER of 1e-12 and below; a point "
                             "then ends once its confidence interval is as narrow as 10 times "
                             "--min-errors would make it")
    parser.add_argument("--csv", type=Output, metavar="FILE", help="write the results here")
    experiment.add_plot(parser, "the curves")
    # ISI always counts, so this changes nothing. Users' scripts have it.
    parser.add_argument("--echoes", action="store_true", help=argparse.SUPPRESS)
    _add_points(parser)
    parser.add_argument("--vary", type=partial(_variation, parser), metavar="OPTION=VALUES",
                        help="put a numeric option on the horizontal axis, as in tilt=0:30:2 or "
                             "offset-x=0,0.1,0.2; each SNR then gives a curve")
    with repeatable(parser):
        options.add_slot_rate(parser)
        options.add_room(parser)
        framing.add_framing(parser)
    figure.add_figure(parser, "that of the points, or snr")
    experiment.add_effort(parser, min_errors="200", max_bits="1e8")


def _given_points(args: argparse.Namespace) -> tuple[str | None, list[float]]:
    for axis in AXES:
        if lists := getattr(args, axis.replace("-", "_")):
            return axis, sorted({value for values in lists for value in values})
    return None, []


class _Sweep:
    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._given, self._values = _given_points(args)
        self._axis: str = args.axis or self._given or "snr"
        self._axes = [self._axis, self._given or "snr"]
        self._lowest = args.down_to or (_LOWEST_RARE_BER if args.rare else plans.LOWEST_BER)
        self._check_options()
        self._look = self._look_from(args)
        self.cases = self._find_cases(self._given in (None, "watts"), self._given != "snr")

    def _find_cases(self, scales_lamps: bool, needs_light: bool) -> list[Case]:
        cases = comparison.cases_from(self._args, scales_lamps, {})
        for case in cases if needs_light else ():
            options.require_light(case.curve.scenario.channel)
        return cases

    def _check_options(self) -> None:
        args = self._args
        if "watts" in (self._axis, self._given) and (not args.scene or args.channel):
            raise ValueError("only a --scene has watts; give one for every room, or use another "
                             "axis")
        if self._axis == "watts" and self._given not in (None, "watts"):
            raise ValueError(f"--{self._given} sets the noise in place of the scene's, so it has "
                             "no watts; give --watts, or no points")
        for watts in self._values if self._given == "watts" else ():
            checks.in_range("--watts", watts, 1e-9, 1e9, "watts")
        if args.show == "fer" and not (args.code or args.framed):
            raise ValueError("--show fer needs frames; add --code or --framed")
        if args.down_to is not None:
            checks.in_range("--down-to", args.down_to, 1e-100, 0.1, "(a BER)")

    def _look_from(self, args: argparse.Namespace) -> Look | None:
        if args.plot is None:
            figure.refuse_without_plot(args)
            return None
        look = figure.look_from(args, self._axis, args.show or "ber")
        if (args.down_to or args.rare and not (self._given or args.vary)) and look.shown == "ber":
            bottom = min(self._lowest, (look.fec_limit or 1) / 3)
            return dataclasses.replace(look, y_range=look.y_range or (bottom, 1.0))
        return look

    def _given_plan(self) -> plans.Plan | None:
        """None if each curve is to find its own range."""
        args = self._args
        if self._given:
            return plans.fixed(self._given, self._values)
        is_one_point = args.scene and not (args.channel or args.plot or args.axis or args.down_to)
        return plans.own_power if is_one_point else None

    def plan(self) -> plans.Plan:
        return self._given_plan() or plans.automatic(self._axis, self._lowest)

    def _notes(self, case: Case) -> list[str]:
        medium = case.medium
        notes = [medium.describe_rate()] if medium.is_timed else []
        if medium.own_snr_db is not None and case.curve.lamps and not self._args.watts:
            notes.append(f"transmit SNR {medium.own_snr_db:.1f} dB, {medium.describe_snr()}")
        return notes

    def _text(self, tabled: Iterable[tuple[Case, str]]) -> str:
        """Tables of one codebook in one room stand under one heading."""
        sections: dict[str, list[str]] = {}
        for case, table in tabled:
            heading = tables.printable(f"{experiment.describe_book(case.curve.scenario.book)}; "
                                       f"{case.curve.channel_name}; seed {self._args.seed}")
            sections.setdefault("\n".join([heading, *self._notes(case)]), []).append(table)
        return "\n\n".join(part for heading, own in sections.items() for part in (heading, *own))

    def _files(self, kind: str, curves: list[Series]) -> experiment.Files:
        args = self._args
        files: experiment.Files = {}
        if args.csv is not None:
            files[args.csv] = tables.to_csv(kind, (row for each in curves for row in each.records))
        if self._look:
            files[args.plot] = figure.picture(curves, self._look, args.plot)
        return files

    def check_texts(self) -> None:
        """Finds a fault in the figure's texts now, and not after the simulation."""
        self.report()

    def report(self) -> experiment.Results:
        """The text for the terminal, and the files."""
        text = self._text((case, tables.curve_table(case.curve, self._axes))
                          for case in self.cases if case.curve.results)
        return text, self._files("ber", [Series(case.names, tables.curve_records(case.curve))
                                         for case in self.cases])

    def report_information(self) -> experiment.Results:
        plan = self._given_plan()
        found = [Information(case.curve, plan(case.curve) if plan else None) for case in self.cases]
        text = self._text((case, f"information rate, bits per slot\n{each.table(self._axes)}")
                          for case, each in zip(self.cases, found))
        return text, self._files("information",
                                 series_of(record for each in found for record in each.records()))


class _VariedSweep(_Sweep):
    """With --vary: a case for each value, and a curve through them for each SNR."""

    def _check_options(self) -> None:
        args = self._args
        if args.axis or args.down_to is not None:
            raise ValueError(f"--vary puts {args.vary.name} on the horizontal axis, so it cannot "
                             f"go with {'--axis' if args.axis else '--down-to'}")
        if not self._given and (not args.scene or args.channel):
            raise ValueError("--vary needs an SNR to hold; add --snr, --received-snr or --ebn0, "
                             "as in --snr 104")
        super()._check_options()
        self._axis = VARIED

    def _find_cases(self, scales_lamps: bool, needs_light: bool) -> list[Case]:
        self._varied = varying.varied_cases(self._args, scales_lamps, needs_light)
        return [case for case, _ in self._varied]

    def _given_plan(self) -> plans.Plan:
        return plans.fixed(self._given, self._values) if self._given else plans.own_power

    def _report(self, kind: str, records: Iterable[Sequence[tables.Record]]) -> experiment.Results:
        series = varying.varied_series(self._args.vary.name, self._given, self._values,
                                       ((*each, own) for each, own in zip(self._varied, records)))
        return varying.varied_tables(series), self._files(kind, series)

    def check_texts(self) -> None:
        """The curves are not known without their points, so a single error stands for each."""
        plan, tally = self.plan(), Tally(bits=64, errors=1, block_errors=1, squared_errors=1)
        self._report("ber", (tables.curve_records(dataclasses.replace(case.curve, results=[
            SimulationResult(snr_db, tally, 1) for snr_db in plan(case.curve)]))
            for case in self.cases))

    def report(self) -> experiment.Results:
        return self._report("ber", (tables.curve_records(case.curve) for case in self.cases))

    def report_information(self) -> experiment.Results:
        return self._report("information", (
            Information(case.curve, self.plan()(case.curve)).records() for case in self.cases))


def _sweep_for(args: argparse.Namespace) -> _Sweep:
    return _VariedSweep(args) if args.vary else _Sweep(args)


def _tabulate_information(args: argparse.Namespace) -> None:
    for name in _OF_SIMULATIONS:
        if getattr(args, name) or args.vary and flag_of(name) == f"--{args.vary.name}":
            raise ValueError(f"--show information is worked out from the codebook, the room and "
                             f"the SNR, so it cannot go with {flag_of(name)}")
    experiment.publish(*_sweep_for(args).report_information())


def run(args: argparse.Namespace) -> int:
    experiment.check_outputs(args)
    if args.show == "information":
        _tabulate_information(args)
        return 0
    sweep = _sweep_for(args)
    if args.label or args.title or args.x_label or args.y_label:
        sweep.check_texts()
    curves = [case.curve for case in sweep.cases]
    experiment.simulate(args, dict.fromkeys(curves, sweep.plan()), sweep.report)
    is_hopeless = all(result.ber > _HOPELESS_BER for curve in curves for result in curve.results)
    if is_hopeless and not args.vary:  # advice holds for one link, not for a range of them
        print()
        experiment.show_advice(curves[0])
    return 0
