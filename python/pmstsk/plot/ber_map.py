# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws error rates over the receiver's positions."""

import math
from typing import Optional, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ..sim.result import SimulationResult
from .rendering import BLACK, heading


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
