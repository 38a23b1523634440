# SPDX-License-Identifier: GPL-3.0-or-later
"""The figure of `ber` and `plot`."""

from dataclasses import dataclass
from typing import Optional, Sequence

from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure

from ..sim.series import Names, Series, shared
from .drawing import Trace, draw_curves, draw_fec_limit
from .legends import place_legend, styles_and_entries
from .print_names import for_print, wrapped
from .rendering import missing_glyphs, plain, render
from .styles import Style, settings

_HEIGHT_TO_WIDTH = 0.8
_LETTERS_TO_A_POINT = 1.7


@dataclass(frozen=True)
class Look:
    """What the user asked of a figure. None means the default. Texts may hold $formulas$."""

    axis: str = "snr"
    shown: str = "ber"
    title: Optional[str] = None
    labels: Sequence[str] = ()
    x_label: Optional[str] = None
    y_label: Optional[str] = None
    x_range: Optional[tuple[float, float]] = None
    y_range: Optional[tuple[float, float]] = None
    width: Optional[float] = None
    fec_limit: Optional[float] = None
    bounds: Optional[bool] = None


def _traces(curves: Sequence[Series], styles: Sequence[Style], look: Look) -> list[Trace]:
    """Curves that differ only in their detector share a bound. Several bounds must be asked for."""
    links = [curve.names._replace(detector="", method="", seed="", source="")
             for curve in curves]
    wanted = len(set(links)) == 1 if look.bounds is None else look.bounds
    return [Trace(curve.records, style, wanted and links.index(link) == index,
                  with_thresholds=look.bounds is not False)
            for index, (curve, style, link) in enumerate(zip(curves, styles, links))]


def _title(names: Sequence[Names], look: Look, inches: float) -> str:
    """A figure of a given width is for a page, where it has a caption."""
    if look.title is not None or look.width is not None:
        return look.title or ""
    letters = int(_LETTERS_TO_A_POINT * 72 * inches / rcParams["font.size"])
    text = "; ".join(shared(names))
    return "\n".join(map(plain, wrapped(text, letters, most_lines=3)))


def chart(curves: Sequence[Series], look: Look) -> Figure:
    size = None if look.width is None else (look.width, look.width * _HEIGHT_TO_WIDTH)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    names = for_print([curve.names for curve in curves])
    styles, entries = styles_and_entries(names, look.labels)
    entries += draw_curves(axes, _traces(curves, styles, look), look.axis, look.shown)
    if look.fec_limit is not None:
        draw_fec_limit(axes, look.fec_limit)
    given = {"xlabel": look.x_label, "ylabel": look.y_label, "xlim": look.x_range,
             "ylim": look.y_range}
    axes.set(**{name: value for name, value in given.items() if value is not None})
    if title := _title(names, look, figure.get_figwidth()):
        figure.suptitle(title, wrap=True)
    with missing_glyphs():  # which `render` reports
        place_legend(axes, entries)
    return figure


def render_chart(curves: Sequence[Series], look: Look, kind: str) -> bytes:
    with rc_context(settings(look.width)):
        return render(chart(curves, look), kind)
