# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws what a detector did with one block: its matrix, and its ranking or its tree."""
from __future__ import annotations

import itertools
import textwrap
from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from ..codebooks.book import modulate
from ..modem.explanation import Candidate, Explanation, word_of
from . import narrative
from .rendering import BLACK, GREEN, GREY, RED, heading

_MOST_NAMED = 32  # candidates; more are drawn as a cloud of points
_MOST_ANNOTATED = 8  # LEDs; with more, the numbers do not fit in the cells and nodes


def _unit(exponent: int) -> str:
    return f", in units of $10^{{{exponent}}}$" if exponent else ""


def _leaf_matrix(trace: Explanation) -> NDArray[np.bool_]:
    """The permutation in which the tree ends."""
    leaf, leds = trace.candidates[-1].word, trace.book.leds
    led_of = [int(symbol) - 1 for symbol in (leaf.split(".") if leds > 9 else leaf)]
    return np.eye(leds, dtype=bool)[:, led_of]


def _draw_matrix(axes: Axes, trace: Explanation, sent: int) -> None:
    name, row_name, values = narrative.matrix_of(trace)
    exponent = narrative.exponent_of(values)
    # More light is a deeper colour, under either sign. The darkest colours are left unused.
    spread = np.ptp(trace.y) or 1.0
    axes.imshow(trace.y, cmap="YlOrBr", vmin=trace.y.min(), vmax=trace.y.min() + 2.6 * spread)
    if max(values.shape) <= _MOST_ANNOTATED:
        for (row, slot), value in np.ndenumerate(values / 10.0**exponent):
            axes.text(slot, row, f"{value:.1f}", ha="center", va="center",
                      fontsize=min(11, 50 / max(values.shape)))
    axes.set_xticks(range(values.shape[1]), map(str, range(1, values.shape[1] + 1)))
    axes.set_yticks(range(values.shape[0]), map(str, range(1, values.shape[0] + 1)))
    axes.set(xlabel="slot", ylabel=row_name, title=name.replace("-", "−") + _unit(exponent))
    if len(values) != trace.book.leds:
        return
    was_sent, decided = modulate(trace.book, [sent, trace.label]) > 0
    if trace.word is None and narrative.is_tree(trace):
        decided = _leaf_matrix(trace)
    for row, slot in np.argwhere(decided):
        axes.add_patch(Rectangle((slot - 0.45, row - 0.45), 0.9, 0.9, fill=False, color=GREEN,
                                 linewidth=2.5))
    rows, slots = np.nonzero(was_sent)
    axes.plot(slots - 0.28, rows - 0.28, "*", color=RED, markersize=min(10, 64 / len(values)))
    axes.legend([Line2D([], [], color=RED, marker="*", linestyle="", markersize=10),
                 Patch(fill=False, color=GREEN, linewidth=2.5)], ["sent", "found"],
                loc="upper center", bbox_to_anchor=(0.5, -0.15), ncol=2, frameon=False)


def _draw_list(axes: Axes, candidates: Sequence[Candidate], kept: Sequence[bool],
               notes: Sequence[str], exponent: int, sent: str) -> None:
    """The costs in the order tried, from the top down. A star marks the word `sent`."""
    costs = np.array([cost for _, cost in candidates]) / 10.0**exponent
    order, is_kept = np.arange(1, len(costs) + 1), np.array(kept, bool)
    is_named = len(costs) <= _MOST_NAMED
    axes.plot(costs[~is_kept], order[~is_kept], "o", color=GREY, markerfacecolor="white",
              markersize=7 if is_named else 2.5)
    axes.plot(costs[is_kept], order[is_kept], "o", color=GREEN, markersize=8)
    left_of_point = offset_copy(axes.transData, axes.figure, x=-11, units="points")
    for place, (word, _), cost, note, chosen in zip(order, candidates, costs, notes, kept):
        if word == sent:
            axes.plot(cost, place, "*", color=RED, markersize=10, transform=left_of_point)
        if is_named or chosen:
            axes.annotate(f"{'' if is_named else word + ': '}{cost:.1f}  {note}", (cost, place),
                          (8, 0), textcoords="offset points", va="center", fontsize="small",
                          color=BLACK if chosen else "0.35", weight="bold" if chosen else "normal",
                          bbox={"color": "white", "pad": 1}, in_layout=False)
    if is_named:
        axes.set_yticks(order, [word for word, _ in candidates], family="monospace",
                        fontsize="medium" if len(costs) <= 16 else "small")
        axes.set_ylim(max(len(costs), 4) + 0.7, 0.3)
    else:
        axes.set_ylim(1.03 * len(costs), -0.03 * len(costs))
    spread = np.ptp(costs) or 10.0
    axes.set_xlim(costs.min() - 0.15 * spread, costs.max() + (0.9 if notes[-1] else 0.3) * spread)
    axes.set(xlabel=f"cost{_unit(exponent)}; lower is better", ylabel="in the order tried")
    axes.grid(axis="y", color="0.92")


def _draw_tree(axes: Axes, trace: Explanation, exponent: int) -> None:
    """One level for each LED, with each node in the column of the slot that it tries."""
    leds = trace.book.leds
    nodes = zip(trace.candidates, trace.kept)
    free, parent = list(range(leds)), (leds - 1) / 2
    axes.text(parent, 0, "start", ha="center", va="center",
              bbox={"boxstyle": "round", "facecolor": "white"})
    for level in range(1, leds + 1):
        for slot, ((word, cost), kept) in zip(free, itertools.islice(nodes, len(free))):
            colour = GREEN if kept else GREY
            axes.plot([parent, slot], [level - 1, level], color=colour,
                      linewidth=2.5 if kept else 0.8, marker="o", markersize=4)
            if leds <= _MOST_ANNOTATED:
                spaced = " ".join(word) if leds <= 4 else word
                axes.text(slot, level, f"{spaced}\n{cost / 10.0**exponent:.1f}", ha="center",
                          va="center", family="monospace", fontsize=min(10, 48 / leds),
                          bbox={"boxstyle": "round", "facecolor": "white", "edgecolor": colour,
                                "linewidth": 2.5 if kept else 0.8})
            if kept:
                survivor = slot
        free.remove(survivor)
        parent = survivor
    on_left = parent < leds / 2
    axes.annotate(narrative.notes_of(trace)[-1], (parent, leds + 0.1), (40 if on_left else -40, 0),
                  textcoords="offset points", ha="left" if on_left else "right", va="top",
                  weight="bold")
    axes.set_xticks(range(leds), map(str, range(1, leds + 1)))
    axes.set_yticks(range(1, leds + 1), [f"LED {led}" for led in range(1, leds + 1)])
    axes.set(xlim=(-0.6, leds - 0.4), ylim=(leds + 0.5, -0.4), xlabel="the slot that the LED tries",
             title=f"The tree, with each node's cost{_unit(exponent)}")


def draw_explanation(trace: Explanation, sent: int, setting: str) -> Figure:
    """`sent` is the label that was sent, and `setting` says of what block this is."""
    panels = 3 if trace.finalists else 2
    figure = Figure(figsize=(13.5 if trace.finalists else 10.5,
                             6.8 if len(trace.candidates) > 20 else 5.6), layout="constrained")
    matrix, search, *final = figure.subplots(
        1, panels, gridspec_kw={"width_ratios": [1, 1.3, 1][:panels]})
    figure.suptitle(heading([f"{setting}: {trace.operations:,} operations",
                             *textwrap.wrap(narrative.describe_outcome(trace, sent), 100)], 100))
    figure.supxlabel(textwrap.fill(narrative.describe_method(trace), 120), fontsize="medium")
    _draw_matrix(matrix, trace, sent)
    exponent, word_sent = narrative.cost_exponent(trace), word_of(trace.book, sent)
    if narrative.is_tree(trace):
        _draw_tree(search, trace, exponent)
    elif trace.candidates:
        _draw_list(search, trace.candidates, trace.kept, narrative.notes_of(trace), exponent,
                   word_sent)
        search.set_title("Permutations ranked" if trace.detector == "iterative" else "Words scored")
    for axes in final:
        won = [word == trace.word for word, _ in trace.finalists]
        _draw_list(axes, trace.finalists, won, ["decided" * each for each in won], exponent,
                   word_sent)
        axes.set_title("Whole words compared")
    return figure
