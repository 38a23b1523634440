# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives each curve its style and its entry, and puts the legend where it hides nothing."""

from typing import Any, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from ..sim import series
from .print_names import wrapped
from .rendering import GREY, plain
from .styles import DASHES, MARKERS, Style, chosen_by_user, colour, sample

_MOST_LISTED = 4
_PLACES = ("lower left", "upper right", "lower right", "upper left", "center right", "center left",
           "lower center", "upper center")
_CLEARANCE_POINTS = 2.5


def _style(index: int, variant: int) -> Style:
    return Style(colour(index), MARKERS[index % len(MARKERS)], variant % 2 == 1,
                 DASHES[variant % len(DASHES)])


def styles_and_entries(names: Sequence[series.Names],
                       labels: Sequence[str]) -> tuple[list[Style], list[Line2D]]:
    """Where curves differ in several ways, the last sets the dashes and the rest the marker.

    Many such curves get an entry for each marker, and one for each kind of dash with its full or
    hollow marker. `labels` replace the entries' names, or name every curve.
    """
    columns = list(series.differences(names).values())
    texts = series.labels(names)
    styles = [_style(index, index // len(MARKERS))._replace(hollow=index % 2 == 1)
              for index in range(len(names))]
    entries = list(zip(texts, styles))
    if len(columns) > 1 and len(variants := list(dict.fromkeys(columns[-1]))) <= len(DASHES):
        own = series.joined(columns[:-1])
        kinds = list(dict.fromkeys(own))
        if len(kinds) <= len(MARKERS):
            styles = [_style(kinds.index(kind), variants.index(variant))
                      for kind, variant in zip(own, columns[-1])]
            entries = list(zip(texts, styles))
            if len(names) > max(_MOST_LISTED, len(kinds) + len(variants)) and (
                    len(labels) != len(names)):
                entries = [(kind, _style(index, 0)) for index, kind in enumerate(kinds)]
                entries += [(variant, _style(0, index)._replace(colour=GREY))
                            for index, variant in enumerate(variants)]
    if labels and len(labels) != len(entries):
        raise ValueError(f"--label is given {len(labels)} times; give one for each of these "
                         f"{len(entries)}, in order: {' | '.join(text for text, _ in entries)}")
    shown = labels or ["\n".join(map(plain, wrapped(text, 56))) for text, _ in entries]
    return styles, [sample(text, style) for text, (_, style) in zip(shown, entries)]


def _legend(parent: Axes | Figure, entries: Sequence[Line2D], **options: Any) -> Legend:
    """Matplotlib leaves out a label that starts with "_", so the texts are set afterwards."""
    legend = parent.legend(entries, ["entry"] * len(entries), **options)
    for text, entry in zip(legend.get_texts(), entries):
        text.set_text(entry.get_label())
    return legend


def _hides_nothing(axes: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent()
    if not (axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)):
        return False
    box = box.padded(_CLEARANCE_POINTS * axes.figure.dpi / 72)
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    paths += [Path(axes.transData.transform(bar)) for bars in axes.collections
              for bar in bars.get_segments() if np.size(bar)]
    return not (any(_touches(path, box) for path in paths)
                or any(box.overlaps(text.get_window_extent()) for text in axes.texts))


def _touches(path: Path, box: Bbox) -> bool:
    return bool(box.count_contains(path.vertices)) or any(
        Path(pair).intersects_bbox(box, filled=False)
        for pair in zip(path.vertices, path.vertices[1:]) if np.isfinite(pair).all())


def _put_below(axes: Axes, entries: Sequence[Line2D]) -> None:
    """In as many columns as fit. The figure grows by the legend's height."""
    figure = axes.figure
    for columns in range(min(len(entries), 5), 0, -1):
        legend = _legend(figure, entries, loc="lower center", ncol=columns, frameon=False,
                         borderaxespad=0)
        box = legend.get_window_extent()
        if box.width <= figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
    # The layout ignores a figure's legend, but keeps room for a blank label of the same height.
    blank = figure.supxlabel(" ", fontsize=100)
    blank.set_fontsize(100 * box.height / blank.get_window_extent().height)


def place_legend(axes: Axes, entries: Sequence[Line2D]) -> None:
    if "legend.loc" in chosen_by_user():
        _legend(axes, entries)
        return
    axes.figure.draw_without_rendering()
    for columns in 1, 2:
        for place in _PLACES:
            legend = _legend(axes, entries, loc=place, ncol=columns)
            if _hides_nothing(axes, legend):
                return
            legend.remove()
    _put_below(axes, entries)
