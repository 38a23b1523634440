# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk plot"""
from __future__ import annotations

import argparse
import math
import re

from ...io.results import read_results
from ...plot.print_names import for_print
from ...sim.axes import AXES, VARIED
from ...sim.series import Series, labels, series_of
from ...sim.tables import printable
from ...sim.variation import axis_of
from .. import experiment, figure
from ..parsing import warn
from ..paths import Input

HELP = "Draw the CSV files of ber or reproduce again, on one plot."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Input, nargs="+", metavar="CSV",
                        help="CSV files from ber or reproduce; those from map hold no curves, and "
                             "are refused")
    experiment.add_plot(parser, "the curves", required=True)
    parser.add_argument("--only", action="append", metavar="TEXT",
                        help="keep the curves whose names hold these words; may be repeated")
    figure.add_figure(parser, "snr, or what --vary varied")


def _read_curves(path: str) -> list[Series]:
    """A run that was appended twice with the same seed is still one measurement."""
    records = {tuple(record.items()): record for record in read_results(path)}
    return series_of(records.values(), printable(path))


def _has(curve: Series, column: str) -> bool:
    return any(isinstance(value := record.get(column), float) and math.isfinite(value)
               for record in curve.records)


def _chosen(curves: list[Series], texts: list[str]) -> list[Series]:
    """A name may be spelt as its option is, or as the legend has it."""
    typed = [curve.names for curve in curves]
    names = [f"{one}\n{other}" for one, other in zip(labels(typed), labels(for_print(typed)))]
    patterns = [re.compile(rf"(?<!\w){re.escape(text)}(?!\w)") for text in texts]
    for text, pattern in zip(texts, patterns):
        if not any(map(pattern.search, names)):
            raise ValueError(f"--only is {text!r}, which is in none of these names: "
                             + " | ".join(labels(typed)))
    return [curve for curve, name in zip(curves, names)
            if any(pattern.search(name) for pattern in patterns)]


def _axis(curves: list[Series], asked: str | None) -> str:
    """Curves along which a setting varies are drawn against that setting."""
    sources = {record.get("varied") or "the SNR": curve.names.source
               for curve in curves for record in curve.records}
    if len(sources) > 1:
        raise ValueError(" and ".join(f"'{source}' varies {printable(str(name))}"
                                      for name, source in sources.items())
                         + "; curves on one plot must share their horizontal axis")
    if not curves[0].records[0].get("varied"):
        return asked or "snr"
    if asked:
        raise ValueError(f"'{curves[0].names.source}' varies {printable(str(*sources))} and holds "
                         "the SNR, so it cannot go with --axis")
    return VARIED


def _check_columns(curve: Series, axis: str, shown: str) -> None:
    if not (_has(curve, shown) or _has(curve, f"{shown}_high")):
        raise ValueError(f"'{curve.names.source}' has no {shown} for "
                         f"{curve.names.scheme or 'its curve'}; choose with --show and --only")
    column = axis_of(axis).column
    if not _has(curve, column):
        others = [name for name, other in AXES.items() if _has(curve, other.column)
                  and axis != VARIED]
        remedy = f"use --axis {' or '.join(others)}, or " if others else ""
        raise ValueError(f"'{curve.names.source}' has no {column} for "
                         f"{curve.names.scheme or 'its curve'}; {remedy}run pmstsk ber again")
    if missing := sum(record.get(column) is None for record in curve.records):
        warn(f"'{curve.names.source}' has no {column} in {missing} rows of "
             f"{curve.names.scheme or 'its curve'}, which are left out")


def run(args: argparse.Namespace) -> int:
    curves = [curve for path in dict.fromkeys(args.files) for curve in _read_curves(path)]
    if args.only:
        curves = _chosen(curves, args.only)
    usual = "information" if _has(curves[0], "information") else "ber"
    look = figure.look_from(args, _axis(curves, args.axis), args.show or usual)
    for curve in curves:
        _check_columns(curve, look.axis, look.shown)
    experiment.write_all({args.plot: figure.picture(curves, look, args.plot)})
    for curve, name in zip(curves, labels([curve.names for curve in curves])):
        print(f"{name}: {len(curve.records)} point{'s' * (len(curve.records) != 1)}")
    experiment.show_written(args.plot)
    return 0
