# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws BER curves and maps. Figures are made without pyplot, so no display is needed."""

import io
import math
from typing import NamedTuple, Optional, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .curves import Curve
from .result import SimulationResult
from .tables import printable


class Style(NamedTuple):
    colour: str
    marker: str
    hollow: bool = False


# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLACK, BLUE, RED, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY, GREY = "#CC79A7", "#E69F00", "#56B4E9", "#808080"

DETECTOR_STYLES = {
    "ml": Style(BLACK, "o"),
    "adaptive": Style(RED, "x"),
    "brute-force": Style(BLUE, "s"),
    "iterative": Style(GREEN, "D"),
    "branch-and-bound": Style(PURPLE, "^"),
}
_OTHER = Style(ORANGE, "v")


class Trace(NamedTuple):
    curve: Curve
    style: Style
    with_bound: bool = False


def plain(text: str) -> str:
    """A user's text, safe from being read as a formula."""
    return printable(text).replace("$", r"\$")


def render(figure: Figure, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=110)
    return stream.getvalue()


def _finite(curve: Curve) -> list[SimulationResult]:
    results = [result for result in curve.results if math.isfinite(result.snr_db)]
    return sorted(results, key=lambda result: result.snr_db)


def marks(style: Style) -> dict[str, object]:
    return {
        "color": style.colour,
        "marker": style.marker,
        "markersize": 6.5 if style.hollow or style.marker == "x" else 4,
        "markerfacecolor": "none" if style.hollow else style.colour,
        "linewidth": 1.1,
    }


def _draw_trace(axes: Axes, trace: Trace) -> None:
    results, colour = _finite(trace.curve), trace.style.colour
    counted = [result for result in results if not result.is_upper_limit]
    rates = [math.nan if result.is_upper_limit else result.ber for result in results]
    axes.plot([result.snr_db for result in results], rates, **marks(trace.style))
    if counted:
        lows, highs = zip(*(result.interval for result in counted))
        axes.vlines([result.snr_db for result in counted], lows, highs, colour, linewidth=1.1)
    for result in results:
        if result.is_upper_limit:
            high = result.interval[1]
            axes.errorbar(result.snr_db, high, 0.4 * high, uplims=True, marker="_", color=colour)


def _draw_bound(axes: Axes, trace: Trace, first_db: float, last_db: float) -> bool:
    # Each value costs a sum over all pairs of labels.
    samples = 60 if trace.curve.scenario.bits <= 8 else 0
    snrs = np.linspace(first_db, last_db, samples).tolist()
    snrs = snrs or [result.snr_db for result in _finite(trace.curve)]
    bounds = [trace.curve.bound(snr_db) for snr_db in snrs]
    if not bounds or None in bounds:
        return False
    visible = np.maximum(np.array(bounds, float), 1e-300)
    axes.plot(snrs, visible, "--", color=trace.style.colour, linewidth=1, alpha=0.6, zorder=1)
    return True


def draw_curves(
    axes: Axes,
    traces: Sequence[Trace],
    snr_range: Optional[tuple[float, float]] = None,
    lowest: Optional[float] = None,
) -> list[Line2D]:
    """BER against transmit SNR, with received SNR along the top. Returns the legend's entries."""
    results = [result for trace in traces for result in _finite(trace.curve)]
    snrs = [result.snr_db for result in results] or [0.0]
    first_db, last_db = snr_range or (min(snrs) - 0.5, max(snrs) + 0.5)
    entries = [Line2D([], [], label=plain(t.curve.label), **marks(t.style)) for t in traces]
    axes.set_yscale("log")
    for trace in traces:
        _draw_trace(axes, trace)
    if [t for t in traces if t.with_bound and _draw_bound(axes, t, first_db, last_db)]:
        entries.append(Line2D([], [], color=GREY, linestyle="--", label="union bound for ML"))
    if any(result.is_upper_limit for result in results):
        label = "no errors: upper limit"
        entries.append(Line2D([], [], color=GREY, marker="$↧$", ms=9, linestyle="", label=label))
    if lowest is None:
        least = min((result.ber_or_limit for result in results), default=1e-3)
        lowest = 10.0 ** math.floor(math.log10(least / 2.5))
    axes.set(xlim=(first_db, last_db), ylim=(lowest, 1))
    axes.set(xlabel="Transmit SNR (dB)", ylabel="Bit error rate")
    axes.grid(True, which="major", color="0.87")
    axes.set_axisbelow(True)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10]))
    shift = traces[0].curve.received_snr(0.0)
    if math.isfinite(shift):
        top = axes.secondary_xaxis("top", functions=(lambda x: x + shift, lambda x: x - shift))
        top.set_xlabel("Received SNR (dB)", color="0.35", fontsize="small")
        top.tick_params(colors="0.35", labelsize="small")
        top.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10]))
    return entries


def heading(lines: Sequence[str], width: int = 78) -> str:
    cut = (line if len(line) <= width else line[:width - 1] + "…" for line in lines)
    return "\n".join(map(plain, cut))


def ber_figure(title: Sequence[str], curves: Sequence[Curve]) -> Figure:
    """One codebook and channel, a curve for each detector."""
    figure = Figure(figsize=(7, 5.4), layout="constrained")
    axes = figure.add_subplot()
    traces = [
        Trace(curve, DETECTOR_STYLES.get(curve.scenario.detector, _OTHER), with_bound=index == 0)
        for index, curve in enumerate(curves)
    ]
    entries = draw_curves(axes, traces)
    axes.legend(handles=entries, loc="lower left", title="bars: 95% limits", fontsize="small")
    axes.get_legend().get_title().set_fontsize("small")
    figure.suptitle(heading(title), fontsize="medium")
    return figure


def draw_ber_map(
    axes: Axes,
    across: Sequence[float],
    along: Sequence[float],
    results: Sequence[Optional[SimulationResult]],
) -> list[Line2D]:
    """`results` runs through x fastest; None leaves a cell blank. Returns the legend's entries."""
    shape = (len(along), len(across))
    rates = np.reshape([r.ber_or_limit if r else math.nan for r in results], shape)
    # The scale ends at the upper limit, so that a cell with one error looks no better than one
    # with none.
    limits = [r.ber_or_limit for r in results if r and r.is_upper_limit]
    scale = LogNorm(min(min(limits, default=np.nanmin(rates)), 0.01), 0.5)
    mesh = axes.pcolormesh(across, along, rates, shading="nearest", cmap="viridis_r", norm=scale)
    axes.figure.colorbar(mesh, ax=axes, label="Bit error rate", shrink=0.85, extend="min")
    if not limits:
        return []
    limited = np.reshape([bool(r and r.is_upper_limit) for r in results], shape)
    x, y = np.meshgrid(across, along)
    size = min(4.0, 100 / max(shape))
    label = f"no errors: below {max(limits):.1e}"
    return list(axes.plot(x[limited], y[limited], "v", color="0.3", ms=size, mew=0, label=label))


def map_figure(
    title: Sequence[str],
    steps: Sequence[float],
    results: Sequence[Optional[SimulationResult]],
    leds: NDArray[np.float64],
) -> Figure:
    figure = Figure(figsize=(7.2, 6.4), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="Receiver x (m)", ylabel="Receiver y (m)")
    edge = steps[-1] + (steps[1] - steps[0]) / 2
    axes.set(xlim=(-edge, edge), ylim=(-edge, edge))
    entries = axes.plot(*leds[:, :2].T, "o", mfc="white", mec=BLACK, ms=8, label="LED", zorder=3)
    entries += draw_ber_map(axes, steps, steps, results)
    axes.legend(
        handles=entries, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncol=2, frameon=False
    )
    figure.suptitle(heading(title), fontsize="medium")
    return figure
