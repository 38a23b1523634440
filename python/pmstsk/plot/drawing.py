# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws records as curves on one pair of axes."""

import math
from typing import NamedTuple, Sequence

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from ..sim.axes import AXES, VARIED
from ..sim.tables import Record
from ..sim.variation import axis_of
from .rendering import GREY, plain
from .styles import Style, marks, sample

_Array = NDArray[np.float64]
_LABELS = {"ber": "Bit error rate", "fer": "Frame error rate",
           "information": "Information rate (bit/slot)"}
_NO_ERRORS = "$\\downarrow$"
_THRESHOLD_DASHES = {"words": (0, (10, 3)), "bits": (0, (5, 2, 1, 2))}
_THRESHOLD_NAMES = {"words": "mutual-information threshold", "bits": "BICM threshold"}
_MOST_MARKED = 11
_MARKER_GAP = 0.075  # of the diagonal
_SHORTEST_BAR = 1.1  # as a ratio: a shorter one would only be a speck on its line


class Trace(NamedTuple):
    records: Sequence[Record]
    style: Style
    with_bound: bool = False
    with_thresholds: bool = False


def column(records: Sequence[Record], name: str) -> _Array:
    """NaN for an empty cell."""
    return np.array([record.get(name) for record in records], float)


def _along(trace: Trace, name: str) -> Trace:
    """The points with a finite value on the axis, sorted by SNR: Eb/N0 need not be monotonic."""
    places = column(trace.records, name)
    snrs = places if name == axis_of(VARIED).column else column(trace.records, "snr_db")
    order = [index for index in np.lexsort((places, snrs)) if np.isfinite(places[index])]
    return trace._replace(records=[trace.records[index] for index in order])


def _draw_line(axes: Axes, x: _Array, y: _Array, style: Style) -> None:
    """A long curve has markers only where they have room. One with gaps needs them all."""
    known = np.flatnonzero(np.isfinite(y))
    if len(known) > _MOST_MARKED and np.ptp(known) < len(known):
        # Matplotlib 3.5 cannot space markers along a line that has a NaN.
        axes.plot(x[known], y[known], markevery=_MARKER_GAP, **marks(style))
    else:
        axes.plot(x, y, **marks(style))


def _draw_rates(axes: Axes, trace: Trace, x: _Array, shown: str, falls: bool) -> list[Line2D]:
    """`falls` says that the rate can only fall along the axis, as it does with the SNR."""
    rates, lows, highs = (column(trace.records, shown + end) for end in ("", "_low", "_high"))
    counted, colour, keys = rates > 0, trace.style.colour, []
    _draw_line(axes, x, np.where(counted, rates, math.nan), trace.style)
    barred = counted & (highs > _SHORTEST_BAR * lows)
    axes.vlines(x[barred], lows[barred], highs[barred], [colour],
                linewidth=rcParams["axes.linewidth"])
    # A run of equal upper confidence limits would look like an error floor, so only one is drawn.
    before = np.append(math.inf, np.where(counted, math.inf, highs)[:-1])
    if (limited := ~counted & (highs > 0) & ~(falls & (_SHORTEST_BAR * highs > before))).any():
        axes.errorbar(x[limited], highs[limited], 0.4 * highs[limited], uplims=True, marker="_",
                      color=colour, linestyle="")
        keys.append(sample("no errors: upper limit", Style(GREY, _NO_ERRORS, True, "")))
    bounds = column(trace.records, "bound")
    if trace.with_bound and shown == "ber" and (bounds > 0).any():
        axes.plot(x, np.maximum(bounds, 1e-300), ":", marker="", color=colour, zorder=1)
        keys.append(sample("union bound for ML", Style(GREY, "", dashes=":")))
    return keys


def _draw_thresholds(axes: Axes, trace: Trace, name: str) -> list[Line2D]:
    """A code's capacity thresholds: vertical lines, with the curve's marker at the top."""
    keys, first = [], trace.records[:1] if trace.with_thresholds else []
    for by, dashes in _THRESHOLD_DASHES.items():
        if name == "watts":
            places = column(first, f"limit_by_{by}_watts")
        else:
            places = column(first, f"limit_by_{by}_db") + column(first, name)
            places -= column(first, "snr_db")
        for place in places[np.isfinite(places)]:
            axes.axvline(place, markevery=[1], zorder=1.8, linewidth=rcParams["axes.linewidth"],
                         **marks(trace.style._replace(dashes=dashes)))
            keys.append(sample(_THRESHOLD_NAMES[by], Style(GREY, "", dashes=dashes)))
    return keys


def _rate_range(traces: Sequence[Trace], shown: str) -> tuple[float, float]:
    records = [record for trace in traces for record in trace.records]
    rates = column(records, shown)
    values = np.where(rates > 0, rates, column(records, f"{shown}_high"))
    least = values[values > 0].min(initial=1.0) if (values > 0).any() else 1e-3
    return 10.0 ** math.floor(math.log10(max(least, 1e-300) / 2.5)), 1.0


def _ticks() -> MaxNLocator:
    return MaxNLocator(8, steps=[1, 2, 4, 5, 10])


def _is_logarithmic(values: _Array) -> bool:
    """Whether they span a decade, in steps that are more even as ratios than as differences."""
    values = np.unique(values)
    if len(values) < 3 or not 0 < 10 * values[0] <= 1.25 * values[-1]:
        return False
    ratios, steps = np.diff(np.log(values)), np.diff(values)
    return bool(ratios.max() / ratios.min() < steps.max() / steps.min())


def _mark_logarithmic(axes: Axes) -> None:
    low, high = axes.get_xlim()
    if high < 1e3 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else _ticks())
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _add_received_snr(axes: Axes, records: Sequence[Record]) -> None:
    """Along the top, if it is the same for every curve."""
    shifts = column(records, "received_snr_db") - column(records, "snr_db")
    if shifts.size and np.isfinite(shifts).all() and np.ptp(shifts) < 0.02:
        shift = shifts.mean()
        top = axes.secondary_xaxis("top", functions=(lambda x: x + shift, lambda x: x - shift))
        top.set_xlabel(AXES["received-snr"].label, fontsize=rcParams["legend.fontsize"])
        top.xaxis.set_major_locator(_ticks())


def draw_curves(axes: Axes, traces: Sequence[Trace], axis: str, shown: str) -> list[Line2D]:
    """Returns the legend's entries for all but the curves themselves."""
    varied = next((str(each.get("varied")) for trace in traces for each in trace.records), "")
    name, _, label = axis_of(axis, varied)
    traces = [_along(trace, name) for trace in traces]
    is_log = axis == "watts"
    if axis == VARIED:
        traces = [trace._replace(with_thresholds=False) for trace in traces]
        is_log = _is_logarithmic(column([each for trace in traces for each in trace.records], name))
        label = plain(label)
    axes.set(xlabel=label, ylabel=_LABELS[shown], xmargin=0.02,
             xscale="log" if is_log else "linear")
    keys = {}
    if shown == "information":
        for records, style, *_ in traces:
            _draw_line(axes, column(records, name), column(records, shown), style)
        axes.set_ylim(bottom=0)
    else:
        axes.set(yscale="log", ylim=_rate_range(traces, shown))
        keys = {key.get_label(): key for trace in traces
                for key in _draw_thresholds(axes, trace, name)
                + _draw_rates(axes, trace, column(trace.records, name), shown, axis != VARIED)}
    if is_log:
        _mark_logarithmic(axes)
    else:
        axes.xaxis.set_major_locator(_ticks())
    if axis == "snr":
        _add_received_snr(axes, [record for trace in traces for record in trace.records])
    return list(keys.values())


def draw_fec_limit(axes: Axes, ber: float) -> None:
    axes.axhline(ber, color=GREY, linestyle=(0, (8, 2)), marker="", zorder=1)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], ber / 3))
    axes.annotate("FEC limit", (1, ber), (-3, 2), axes.get_yaxis_transform(), "offset points",
                  ha="right", fontsize=rcParams["legend.fontsize"])
