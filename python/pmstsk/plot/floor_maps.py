# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws a scene, and maps over the receiver's positions."""
from __future__ import annotations

import collections
import itertools
import math
from typing import Any, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray

from ..rooms.scene import Scene
from ..sim.coverage.floor import Floor
from ..sim.coverage.overview import Overview
from ..sim.coverage.rates import FACTOR_NAMES
from ..sim.coverage.search import unit
from ..sim.result import SimulationResult
from . import rendering

_Array = NDArray[np.float64]
_BOX, _NO_LINK = "#A9A9A9", "#2B2B2B"
_LED: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": rendering.BLACK, "ms": 8, "ls": ""}
_RECEIVER: dict[str, Any] = {"marker": "D", "mfc": rendering.RED, "mec": "white", "ms": 7, "ls": ""}
_HALO = withStroke(linewidth=2, foreground="white")  # shows a black line on a dark floor
_FACTOR_MARKS = {"LED bandwidth": ".", "echoes": "x", "noise": "+"}
_MOST_NUMBERS_A_SIDE = 6
# A colour bar's width and its least height, as fractions of the plan's longer side.
_BAR_WIDTH, _LEAST_BAR = 0.04, 0.45


def draw_plan(axes: Axes, scene: Scene, place: Sequence[float] | None = None) -> list[Any]:
    """Returns the legend's entries. `place` is the receiver's x, y and z, if it has moved."""
    x, y, height = place or scene.receiver.position
    styles: dict[str, dict[str, Any]] = {}
    for box in scene.boxes:
        is_level = box.low[2] <= height < box.high[2]
        label = "box" if is_level else "box below or above"
        styles[label] = {"ec": rendering.BLACK, "fc": _BOX, "fill": is_level,
                         "ls": "-" if is_level else "--"}
        axes.add_patch(Rectangle(box.low[:2], *np.subtract(box.high, box.low)[:2], zorder=2.5,
                                 path_effects=[] if is_level else [_HALO], **styles[label]))
    axes.set(xlim=(0, scene.room.size[0]), ylim=(0, scene.room.size[1]), aspect="equal",
             xlabel="x (m)", ylabel="y (m)", facecolor=_BOX)
    leds = np.array([led.position[:2] for led in scene.leds])
    return [*axes.plot(*leds.T, label="LED", zorder=3, **_LED),
            *axes.plot(x, y, label="receiver", zorder=4, **_RECEIVER),
            *(Patch(label=label, **style) for label, style in styles.items())]


def _scale(kind: str, values: _Array) -> tuple[Normalize, str]:
    least, most = (values.min(), values.max()) if values.size else (1, 1)
    if kind == "margin":
        return TwoSlopeNorm(0, np.clip(least, -30, -5), max(most, 5)), "RdBu"
    if kind == "rate" and most > 10 * least:
        return LogNorm(max(least, most / 1e4), most), "viridis"
    if kind == "snr":
        return Normalize(min(max(least, most - 60), most - 1), most), "viridis"
    return Normalize(0, most or 1), "cividis" if kind == "lux" else "viridis"


def _proportions(floor: Floor) -> tuple[float, float]:
    """The floor's width and depth, as fractions of its longer side."""
    width, depth = float(np.ptp(floor.x)), float(np.ptp(floor.y))
    return width / max(width, depth), depth / max(width, depth)


def _colour_bar(axes: Axes, floor: Floor, mesh: QuadMesh, label: str, extend: str) -> Colorbar:
    """The bar is an inset, so it stays beside the plan, whose shape the layout does not know."""
    width, depth = _proportions(floor)
    height = max(1, _LEAST_BAR / depth)
    place = axes.inset_axes((1 + _BAR_WIDTH / width, (1 - height) / 2, _BAR_WIDTH / width, height))
    return axes.figure.colorbar(mesh, cax=place, label=label, extend=extend)


def _draw_values(axes: Axes, floor: Floor, kind: str, label: str, values: _Array) -> list[Any]:
    has_no_link = np.isinf(values) | ((values == 0) & (kind == "rate"))
    shown = values[~has_no_link]
    norm, colours = _scale(kind, shown)
    mesh = axes.pcolormesh(floor.x, floor.y, floor.spread(np.where(has_no_link, math.nan, values)),
                           shading="nearest", cmap=colours, norm=norm)
    is_beyond = (bool((shown < norm.vmin).any()), bool((shown > norm.vmax).any()))
    bar = _colour_bar(axes, floor, mesh, label,
                      ("neither", "min", "max", "both")[is_beyond[0] + 2 * is_beyond[1]])
    if isinstance(norm, LogNorm):
        bar.ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter(),
                         major_formatter=FormatStrFormatter("%g"))
    elif isinstance(norm, TwoSlopeNorm):  # each half has a scale of its own
        locator = MaxNLocator(5, steps=[1, 2, 5, 10])
        ticks = np.union1d(locator.tick_values(norm.vmin, 0), locator.tick_values(0, norm.vmax))
        bar.set_ticks(ticks[(norm.vmin <= ticks) & (ticks <= norm.vmax)])
    if not has_no_link.any():
        return []
    axes.pcolormesh(floor.x, floor.y, floor.spread(np.where(has_no_link, 0, math.nan)),
                    shading="nearest", cmap=ListedColormap([_NO_LINK]))
    return [Patch(color=_NO_LINK, label="no link")]


def _draw_cells(axes: Axes, floor: Floor, cells: Sequence[int]) -> list[Any]:
    """Draws the borders between serving cells, and writes each cell's number in its area."""
    grid = floor.spread(np.array(cells, float))
    half_x, half_y = (floor.x[1] - floor.x[0]) / 2, (floor.y[1] - floor.y[0]) / 2
    borders = [[(floor.x[column] + half_x, floor.y[row] + side * half_y) for side in (-1, 1)]
               for row, column in np.argwhere(abs(np.diff(grid, axis=1)) > 0)]
    borders += [[(floor.x[column] + side * half_x, floor.y[row] + half_y) for side in (-1, 1)]
                for row, column in np.argwhere(abs(np.diff(grid, axis=0)) > 0)]
    for colour, width in (("white", 3), (rendering.BLACK, 1.2)):
        axes.add_collection(LineCollection(borders, colors=colour, linewidths=width, zorder=2.6,
                                           capstyle="projecting"))
    for cell in set(cells):
        own = floor.places[np.equal(cells, cell), :2]
        x, y = own[np.linalg.norm(own - np.median(own, axis=0), axis=1).argmin()]
        axes.text(x, y, f"cell {cell}", ha="center", va="center", fontsize="small", zorder=5,
                  bbox={"fc": "white", "ec": "none", "alpha": 0.85, "pad": 1.5})
    return axes.plot([], [], color=rendering.BLACK, lw=1.2, label="border between cells")


def _floor_figure(title: Sequence[str], floor: Floor) -> tuple[Figure, Axes]:
    """The figure takes the shape of the plan, with margins for the bar, legend and title."""
    width, depth = _proportions(floor)
    inches = min(5.2 / depth, 7)  # of the plan's longer side
    size = (max(inches * width + 2, 7.2),
            inches * max(depth, _LEAST_BAR) + 1.2 + 0.17 * len(title))
    # The layout can be a few points out where the plan only just fills its space.
    figure = Figure(figsize=size, constrained_layout={"h_pad": 0.1, "w_pad": 0.1})
    figure.suptitle(rendering.heading(title), fontsize="medium")
    return figure, figure.add_subplot()


def _legend(axes: Axes, entries: list[Any], columns: int = 4) -> None:
    axes.legend(handles=entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=columns,
                borderaxespad=4, frameon=False, fontsize="small", columnspacing=1)


def values_figure(title: Sequence[str], scene: Scene, floor: Floor, kind: str, label: str,
                  values: _Array, limits: Sequence[str] = (), cells: Sequence[int] = ()) -> Figure:
    """For each place, `limits` holds what limits the rate, and `cells` the serving cell."""
    figure, axes = _floor_figure(title, floor)
    entries = _draw_values(axes, floor, kind, label, values)
    if cells:
        entries += _draw_cells(axes, floor, cells)
    counts = collections.Counter(limit for limit in limits if limit in _FACTOR_MARKS)
    for rank, (limit, _) in enumerate(counts.most_common()):
        places = floor.places[[each == limit for each in limits]]
        label = f"limited by {FACTOR_NAMES[limit]}"
        entries += axes.plot(*places[:, :2].T, color=rendering.BLACK, mew=0.7, linestyle="",
                             marker=_FACTOR_MARKS[limit] if rank else "",
                             ms=min(4, 100 / len(floor.x)),
                             label=label if rank else f"unmarked: {label}")
    _legend(axes, draw_plan(axes, scene) + entries, 3)
    return figure


def _draw_ber(axes: Axes, floor: Floor, results: Sequence[SimulationResult | None]) -> list[Any]:
    rates = np.array([each.ber_or_limit if each else math.nan for each in results])
    is_error_free = np.array([bool(each and each.is_upper_limit) for each in results])
    upper_limits = rates[is_error_free]
    # The scale ends at the upper confidence limit of an error-free position, so that a position
    # with one error looks no better than one with none.
    norm = LogNorm(min(min(upper_limits, default=np.nanmin(rates)), 0.01), 0.5)
    mesh = axes.pcolormesh(floor.x, floor.y, floor.spread(rates), shading="nearest",
                           cmap="viridis_r", norm=norm)
    _colour_bar(axes, floor, mesh, "Bit error rate", "min")
    if not upper_limits.size:
        return []
    return axes.plot(*floor.places[is_error_free, :2].T, "v", color="0.3", mew=0,
                     ms=min(4, 100 / len(floor.x)),
                     label=f"no errors: below {upper_limits.max():.1e}")


def ber_figure(title: Sequence[str], room: Scene | _Array, floor: Floor,
               results: Sequence[SimulationResult | None]) -> Figure:
    """`room` is a scene, or the LEDs' positions. A result of None leaves its position blank."""
    figure, axes = _floor_figure(title, floor)
    entries = _draw_ber(axes, floor, results)
    if isinstance(room, Scene):
        plan = draw_plan(axes, room)
    else:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), aspect="equal",
                 xlabel="Receiver x (m)", ylabel="Receiver y (m)")
        plan = axes.plot(*room[:, :2].T, label="LED", zorder=3, **_LED)
    _legend(axes, plan + entries, 3)
    return figure


def _faces(low: Sequence[float], high: Sequence[float]) -> list[_Array]:
    corners = np.array(list(itertools.product(*zip(low, high))))
    return [corners[corners[:, axis] == side[axis]][[0, 1, 3, 2]]
            for axis in range(3) for side in (low, high)]


def _draw_room(axes: Any, scene: Scene) -> None:
    size = scene.room.size
    axes.add_collection3d(Poly3DCollection(_faces((0, 0, 0), size), fc=(0, 0, 0, 0.02), ec="0.6",
                                           lw=0.6))
    if faces := [face for box in scene.boxes for face in _faces(box.low, box.high)]:
        axes.add_collection3d(Poly3DCollection(faces, fc=_BOX, ec="0.25", lw=0.6, alpha=0.6))
    photodiodes = [(np.add(scene.receiver.position, each.offset), each.direction)
                   for each in scene.photodiodes]
    lamps = [(led.position, led.direction) for led in scene.leds]
    for parts, colour, style in ((lamps, rendering.ORANGE, _LED),
                                 (photodiodes, rendering.RED, _RECEIVER)):
        places, ways = np.array(parts, float).swapaxes(0, 1)
        axes.quiver(*places.T, *unit(ways).T, length=max(size) / 7, color=colour, lw=1.3, zorder=5)
        axes.plot(*places.T, zorder=6, **{**style, "ms": 5})
    for number, (place, _) in enumerate(lamps, 1):
        axes.text(*place, f"  {number}", fontsize="small", va="bottom", zorder=7)
    axes.set(xlim=(0, size[0]), ylim=(0, size[1]), zlim=(0, size[2]), xlabel="x (m)",
             ylabel="y (m)", zlabel="z (m)")
    axes.set_box_aspect(size, zoom=0.85)
    axes.view_init(22, -62)
    axes.grid(False)
    for axis, side in zip((axes.xaxis, axes.yaxis, axes.zaxis), size):
        axis.set_major_locator(MaxNLocator(math.ceil(4 * side / max(size)), steps=[1, 2, 5, 10]))
        axis.pane.set_visible(False)


def _draw_links(axes: Axes, title: str, values: _Array) -> None:
    finite = np.isfinite(values)
    most = values[finite].max(initial=0) or 1
    image = axes.imshow(np.where(np.isinf(values), most, values), cmap="Blues", vmin=0, vmax=most,
                        aspect="auto", extent=(0.5, values.shape[1] + 0.5, len(values) + 0.5, 0.5))
    if max(values.shape) > _MOST_NUMBERS_A_SIDE:
        axes.figure.colorbar(image, ax=axes, extend="max" if np.isinf(values).any() else "neither")
    else:
        for (row, column), value in np.ndenumerate(values):
            text = "dark" if math.isnan(value) else "∞" if math.isinf(value) else f"{value:.3g}"
            axes.text(column + 1, row + 1, text, ha="center", va="center",
                      color="white" if value > 0.6 * most else rendering.BLACK)
    axes.set(xlabel="LED", ylabel="Photodiode")
    axes.set_title(title, fontsize="medium")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_decay(axes: Axes, overview: Overview) -> None:
    """The energy decay curve of each photodiode's impulse response to its strongest LED."""
    taps, rate = overview.scene.fine_response(overview.bounces)
    for row, column in list(enumerate(overview.channel.argmax(axis=1)))[:_MOST_NUMBERS_A_SIDE]:
        if total := taps[row, column].sum():
            later = np.cumsum(taps[row, column, ::-1])[::-1] / total
            later = np.append(later[later > 1e-3], 1e-4)
            axes.step(np.arange(len(later)) / rate * 1e9, later, lw=1.1,
                      label=f"LED {column + 1} to photodiode {row + 1}")
    axes.set(yscale="log", ylim=(1e-3, 1.5), xlim=(0, None), xlabel="Delay (ns)")
    axes.set_title("Fraction of the light arriving later", fontsize="medium")
    axes.grid(color="0.87")
    if axes.lines:
        axes.legend(fontsize="small")


def overview_figure(title: Sequence[str], overview: Overview) -> Figure:
    figure = Figure(figsize=(12.5, 8), layout="constrained")
    top, bottom = figure.subfigures(2, 1, height_ratios=(3, 2))
    grid = top.add_gridspec(1, 3, width_ratios=(1.15, 1.1, 0.8), wspace=0.08)
    scene = overview.scene
    _draw_room(top.add_subplot(grid[0], projection="3d", computed_zorder=False), scene)
    plan = top.add_subplot(grid[1])
    _draw_values(plan, overview.floor, "lux", "Lux", overview.lux)
    plan.set_title(f"Illuminance at a height of {scene.receiver.position[2]:g} m",
                   fontsize="medium")
    _legend(plan, draw_plan(plan, scene))
    _draw_decay(top.add_subplot(grid[2]), overview)
    for axes, table in zip(bottom.subplots(1, len(overview.tables)), overview.tables.items()):
        _draw_links(axes, *table)
    figure.suptitle(rendering.heading(title, 130), fontsize="medium")
    return figure
