# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawings of rooms, and of the light that words give."""
from __future__ import annotations

from typing import Any, Sequence

import numpy as np
from gnuradio import pmstsk
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike, NDArray

LED_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]
INK = "#333333"


def blank(figure: Figure, place: tuple[float, float, float, float], **settings: Any) -> Axes:
    axes = figure.add_axes(place, **settings)
    axes.set_axis_off()
    return axes


def arrow(axes: Axes, start: ArrayLike, end: ArrayLike, style: str = "-|>",
          colour: str = INK) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": colour,
                                              "shrinkA": 0, "shrinkB": 0})


def waveforms(axes: Axes, rows: NDArray[Any], name: str = "LED",
              colours: Sequence[str] = LED_COLOURS) -> None:
    """One below another, a unit apart, with row 0 standing on y = -1."""
    edges = np.arange(rows.shape[1] + 1)
    for index, (row, colour) in enumerate(zip(rows, colours)):
        base = -1 - index
        axes.stairs(base + 0.75 * row, edges, baseline=base, fill=True, color=colour, linewidth=0)
        axes.plot(edges[[0, -1]], [base, base], color=colour, linewidth=0.8)
        axes.annotate(f"{name} {index + 1}", (0, base + 0.3), (-6, 0), textcoords="offset points",
                      ha="right", va="center", color=colour)


def _flat(points: ArrayLike) -> NDArray[np.float64]:
    """An oblique view of (..., 3), with x and y on its first axis."""
    return np.moveaxis(np.asarray(points, float) @ [[1, 0], [0.42, 0.26], [0, 1]], -1, 0)


def _box(axes: Axes, low: Sequence[float], high: Sequence[float], shades: Sequence[str],
         inside: bool = False) -> None:
    """The three faces that show: across x, across y and across z."""
    for axis, (shade, near) in enumerate(zip(shades, (high, low, high))):
        corners = np.tile(np.array(low, float), (4, 1))
        first, second = (each for each in range(3) if each != axis)
        corners[1:3, first], corners[2:, second] = high[first], high[second]
        corners[:, axis] = low[axis] + high[axis] - near[axis] if inside else near[axis]
        axes.fill(*_flat(corners), facecolor=shade, edgecolor="0.65", linewidth=0.6)


def _links(axes: Axes, scene: pmstsk.Scene) -> None:
    for index, (led, photodiode, colour) in enumerate(zip(scene.leds, scene.photodiodes,
                                                          LED_COLOURS)):
        place = np.add(scene.receiver.position, photodiode.offset)
        axes.plot(*_flat([led.position, place]), color=colour, linewidth=1.6)
        axes.plot(*_flat(place), "s", color=INK, markersize=5, zorder=3)
        axes.plot(*_flat(led.position), "o", color=colour, markersize=15)
        axes.text(*_flat(led.position), str(index + 1), color="white", weight="bold",
                  ha="center", va="center_baseline")


def idea() -> Figure:
    scene, book, labels = pmstsk.read_scene("office"), pmstsk.codebook("mixed32"), [8, 19, 27, 5]
    figure = Figure(figsize=(9, 3.5))
    room = blank(figure, (0, 0.02, 0.47, 0.96), aspect="equal")
    _box(room, (0, 0, 0), scene.room.size, ["#eef0f3", "#f7f8fa", "#e4e0d8"], inside=True)
    x, y, z = scene.room.size
    room.fill(*_flat([(0, 0, z), (x, 0, z), (x, y, z), (0, y, z)]), facecolor="#fffbe6",
              edgecolor="0.65", linewidth=0.6)
    room.plot(*_flat([(x, 0, 0), (x, 0, z)]), color="0.65", linewidth=0.6)
    desk = scene.boxes[0]
    _box(room, desk.low, desk.high, ["#b59b76", "#c7ad88", "#dcc7a6"])
    _links(room, scene)
    room.annotate("photodiodes", _flat(scene.receiver.position), (14, 2), color=INK,
                  textcoords="offset points")

    light = np.hstack(pmstsk.modulate(book, labels))
    seen = scene.channel() @ light
    axes = blank(figure, (0.6, 0.02, 0.39, 0.96), xlim=(0, light.shape[1]), ylim=(-9, 2))
    waveforms(axes, light)
    below = blank(figure, (0.6, 0.02, 0.39, 0.96), xlim=axes.get_xlim(), ylim=(-4.3, 6.7))
    waveforms(below, seen / seen.max(), "Photodiode", ["0.45"] * len(seen))
    for height, name in (1.4, "Bits"), (0.45, "Word"):
        axes.text(-0.4, height, name, ha="right", va="center", color=INK)
    for block, label in enumerate(labels):
        start = block * book.slots
        for height, text in (1.4, f"{label:0{book.bits}b}"), (0.45, book.words[label]):
            axes.text(start + book.slots / 2, height, text, ha="center", va="center",
                      family="monospace")
        axes.axvline(start, color="0.8", linewidth=0.8, zorder=0)
    return figure


def word() -> Figure:
    book = pmstsk.codebook("mixed32")
    figure = Figure(figsize=(9, 2.7))
    for left, label in (0.0, 8), (0.52, 27):
        (light,) = pmstsk.modulate(book, [label])
        limits = {"xlim": (-0.05, book.slots + 0.05), "ylim": (-book.leds - 0.7, 0)}
        matrix = blank(figure, (left + 0.02, 0.03, 0.15, 0.8), **limits)
        waves = blank(figure, (left + 0.25, 0.03, 0.21, 0.8), **limits)
        waveforms(waves, light)
        for (led, slot), value in np.ndenumerate(light):
            matrix.add_patch(Rectangle((slot, -1.1 - led), 1, 1, edgecolor="0.7",
                                       facecolor=LED_COLOURS[led] if value else "white"))
            matrix.text(slot + 0.5, -0.62 - led, f"{value:g}", ha="center", va="center",
                        color="white" if value else "0.5")
        for axes in matrix, waves:
            for slot in range(book.slots):
                axes.text(slot + 0.5, -book.leds - 0.55, str(slot + 1), ha="center", color=INK)
        waves.vlines(range(book.slots + 1), -book.leds, -0.1, "0.85", linewidth=0.8, zorder=0)
        waves.text(-0.2, -book.leds - 0.55, "Slot", ha="right", color=INK)
        figure.text(left + 0.02, 0.9, f"Bits {label:0{book.bits}b}: the word "
                    f"{book.words[label]}, of weight {np.count_nonzero(light[0])}", size=11)
    return figure


def geometry() -> Figure:
    scene = pmstsk.read_scene("paper")
    leds = np.array([led.position for led in scene.leds])
    photodiodes = np.add(scene.receiver.position, [each.offset for each in scene.photodiodes])
    figure = Figure(figsize=(8, 3.3))
    axes = blank(figure, (0.08, 0.1, 0.42, 0.86))
    _links(axes, scene)
    for led, colour in zip(leds, LED_COLOURS):
        for place in photodiodes:
            axes.plot(*_flat([led, place]), color=colour, linewidth=0.5, alpha=0.5, zorder=0)
    for places, shift, name in (leds[2:], 0.16, "LEDs"), (photodiodes[:2], -0.14, "photodiodes"):
        ends = _flat(places + (0, 0, shift)).T
        arrow(axes, ends[0], ends[1], style="<->")
        axes.text(*ends.mean(axis=0) + (0, shift / 2), f"{name} {np.ptp(places[:, 0]):.2g} m apart",
                  ha="center", va="bottom" if shift > 0 else "top")
    x, top, bottom = _flat(leds[0])[0] - 0.03, _flat(leds[0])[1], _flat(photodiodes[0])[1]
    arrow(axes, (x, top), (x, bottom), style="<->")
    axes.text(x - 0.005, (top + bottom) / 2, f"{leds[0, 2] - photodiodes[0, 2]:g} m", ha="right")
    axes.set(xlim=(x - 0.01, x + 0.34), ylim=(bottom - 0.25, top + 0.45))

    gains = 1e4 * scene.channel()
    axes = figure.add_axes((0.64, 0.16, 0.32, 0.7))
    axes.imshow(gains, cmap="Blues", vmin=0, vmax=2 * gains.max())
    for (photodiode, led), gain in np.ndenumerate(gains):
        axes.text(led, photodiode, f"{gain:.2f}", ha="center", va="center")
    numbers = range(len(gains))
    axes.set(title="H, in units of 10⁻⁴", xlabel="LED", ylabel="Photodiode", xticks=numbers,
             yticks=numbers, xticklabels=np.add(numbers, 1), yticklabels=np.add(numbers, 1))
    return figure
