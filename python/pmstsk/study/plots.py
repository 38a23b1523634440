# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns figures into files, and draws maps. No figure uses pyplot, so none needs a display."""

import io
import math
import re
from typing import Optional, Sequence

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .result import SimulationResult
from .tables import printable

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLACK, BLUE, RED, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY, GREY = "#CC79A7", "#E69F00", "#56B4E9", "#808080"

_DOTS_AN_INCH = 110
# Matplotlib's default is Type 3, which publishers reject.
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}


def plain(text: str) -> str:
    """A user's text, safe from being read as a formula."""
    special = r"[$%#&_{}]" if rcParams["text.usetex"] else r"\$"
    return re.sub(special, r"\\\g<0>", printable(text))


def render(figure: Figure, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    dpi = _DOTS_AN_INCH if rcParams["savefig.dpi"] == "figure" else None
    with rc_context(_TRUETYPE):
        figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def heading(lines: Sequence[str], width: int = 78) -> str:
    cut = (line if len(line) <= width else line[:width - 1] + "…" for line in lines)
    return "\n".join(map(plain, cut))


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
