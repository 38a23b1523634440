# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a figure, which `ber` and `plot` share."""
from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Sequence

from .. import checks
from ..sim.axes import AXES
from ..sim.series import Series
from . import experiment
from .parsing import flag_of

if TYPE_CHECKING:
    from ..plot.chart import Look

_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}
_COLUMNS = {"column": "3.5in", "page": "7.16in"}
_HARD_DECISION_LIMIT = 3.8e-3
_DRAWING_ONLY = ("title", "label", "x_label", "y_label", "x_range", "y_range", "width", "fec_limit",
                 "bounds")


def _range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.replace(",", ":").split(":"))
        if -math.inf < low < high < math.inf:
            return low, high
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be LOW:HIGH, rising, like 0:40 or 1e-9:1")


def _width(text: str) -> float:
    length = _COLUMNS.get(text, text)
    try:
        inches = float(length[:-2]) * _INCHES[length[-2:]] if length[-2:] in _INCHES else (
            float(length))
        if 2 <= inches <= 40:
            return inches
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be column, page, or a length from 2 to 40 "
                                     "inches, like 3.5, 8.8cm or 252pt")


def add_figure(parser: argparse.ArgumentParser, default_axis: str) -> None:
    figure = parser.add_argument_group("figure (texts may hold $formulas$; matplotlibrc is obeyed)")
    figure.add_argument("--axis", choices=list(AXES), help=f"(default: {default_axis})")
    figure.add_argument("--show", choices=("ber", "fer", "information"),
                        help="bit or frame error rates, or the information rate (default: ber)")
    figure.add_argument("--title", metavar="TEXT",
                        help="(default: what the curves share, or none with --width)")
    figure.add_argument("--label", action="append", metavar="TEXT",
                        help="rename the legend's entries: once for each, or for each curve, in "
                             "order")
    figure.add_argument("--x-label", metavar="TEXT", help="rename the horizontal axis")
    figure.add_argument("--y-label", metavar="TEXT", help="rename the vertical axis")
    figure.add_argument("--x-range", type=_range, metavar="LOW:HIGH", help="such as 0:40")
    figure.add_argument("--y-range", type=_range, metavar="LOW:HIGH", help="such as 1e-9:1")
    figure.add_argument("--width", type=_width, metavar="WIDTH",
                        help="column (3.5 in), page (7.16 in), inches, or such as 8.8cm; under 5 "
                             "in, type is 8 and 9 point")
    figure.add_argument("--fec-limit", type=float, nargs="?", const=_HARD_DECISION_LIMIT,
                        metavar="BER", help="draw a line at this BER (alone: %(const)s)")
    figure.add_argument("--bounds", action=argparse.BooleanOptionalAction,
                        help="draw the union bounds, and the codes' capacity thresholds (default: "
                             "the thresholds, and a bound if there is only one)")


def refuse_without_plot(args: argparse.Namespace) -> None:
    for name in _DRAWING_ONLY:
        if getattr(args, name) is not None:
            raise ValueError(f"{flag_of(name)} needs --plot FILE")


def look_from(args: argparse.Namespace, axis: str, shown: str) -> Look:
    from ..plot.chart import Look

    for flag, limits, is_log in (("--x-range", args.x_range, axis == "watts"),
                                 ("--y-range", args.y_range, shown != "information")):
        if limits and is_log and limits[0] <= 0:
            raise ValueError(f"{flag} starts at {limits[0]:g}; on a logarithmic axis it must "
                             "start above 0")
    if args.fec_limit is not None:
        checks.in_range("--fec-limit", args.fec_limit, 1e-30, 0.5, "(a BER)")
        if shown != "ber":
            raise ValueError(f"--fec-limit is a BER, so it cannot go with --show {shown}")
    return Look(axis, shown, args.title, args.label or (), args.x_label, args.y_label,
                args.x_range, args.y_range, args.width, args.fec_limit, args.bounds)


def picture(curves: Sequence[Series], look: Look, path: str) -> bytes:
    from ..plot.chart import render_chart

    try:
        return render_chart(curves, look, experiment.plot_kind(path))
    except (ValueError, RuntimeError) as error:
        if isinstance(error, ValueError) and "\n" not in str(error):
            raise
        raise ValueError("the figure's text cannot be set; check its $formulas$, and any "
                         f"text.usetex in matplotlibrc:\n{str(error).strip()}") from None
