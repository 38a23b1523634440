# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the rows of an oscilloscope's text file: in bulk if they are regular, else one by one."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..lines import Line, Row, split
from ..source import Unreadable, excerpt
from . import labels
from .csv_headings import says_nothing
from .csv_layout import Layout, find_layout, has_more_numbers, holds_samples, value
from .csv_text import texts
from .origin import Origin
from .table import Pieces, Table, picked
from .timebase import without_times

_MAX_FOOTER_LINES = 100


def _count(text: str, character: str) -> int:
    """As `text.count`, which would take a tenth of the time that reading does."""
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(codes == ord(character)))


def _regular(text: str, layout: Layout) -> NDArray[np.float64] | None:
    """The columns of `text`, if all its rows have the expected cells and nothing else."""
    separator = layout.separator
    if "." in text and (layout.decimal_mark == "," or separator != "," and "," in text):
        return None
    if layout.decimal_mark != ".":
        if separator == ",":
            text, separator = text.replace('","', ";"), ";"
        text = text.replace(",", ".")
    elif separator == "," and '"' in text and text.count(",") != text.count('","'):
        return None
    if '"' in text or "∞" in text:  # far quicker than a replacement that finds nothing
        text = text.replace('"', "").replace("∞", "inf")
    # Where blanks separate the cells, a cell of text may itself hold one, so none is skipped.
    is_read = ([True] * len(layout.columns) if separator == " "
               else [cell in layout.columns for cell in range(layout.width)])
    return _core.parse_rows(text, separator, is_read)


def _values(row: Row, layout: Layout) -> list[float]:
    def fault(cause: str) -> Unreadable:
        return row.line.fault(f"{cause}; mend or delete that line")

    if len(row.cells) <= layout.columns[-1]:
        raise fault(f"{excerpt(row.line.text)} has fewer cells than the other rows")
    if has_more_numbers(row, layout.width):
        raise fault(f"{excerpt(row.line.text)} has more numbers than the other rows")
    values = []
    for column in layout.columns:
        cell = row.cells[column]
        if (number := value(cell)) is None:
            raise fault(f"{excerpt(cell)} in column {column + 1} is not a number")
        if layout.decimal_mark and ",.".replace(layout.decimal_mark, "") in cell:
            raise fault(f"{excerpt(cell)} has another decimal mark than the rest")
        values.append(number)
    return values


def _pieces(origin: Origin, layout: Layout) -> Pieces:
    # Lines without samples are a footer if the file ends, and a fault if samples follow.
    strays: list[Line] = []
    number = 1
    for text in texts(origin):
        first, number = number, number + _count(text, "\n")
        if number < layout.first_line:
            continue
        if first < layout.first_line:
            first, text = layout.first_line, text.split("\n", layout.first_line - first)[-1]
        if layout.labels:
            text = layout.labels.removed(text)
        if not strays and (regular := _regular(text, layout)) is not None:
            yield regular
            continue
        rows = []
        for line in map(Line._make, enumerate(text.split("\n"), first)):
            if says_nothing(line.text):
                continue
            row = split(line, layout.separator)
            is_stray = not holds_samples(row, layout.columns)
            if strays and not is_stray or len(strays) > _MAX_FOOTER_LINES:
                raise Unreadable(f"{excerpt(strays[0].text)} stands among the samples; mend or "
                                 "delete that line, or give each record a file", strays[0].place)
            if is_stray:
                strays.append(line)
                continue
            try:
                rows.append(_values(row, layout))
            except Unreadable:
                if text.endswith("\n"):
                    raise
                strays.append(line)  # the file was cut short in this line
        if rows:
            yield np.array(rows).T
    if strays:
        origin.note(f"its end is left out, from {excerpt(strays[0].text)} in {strays[0].place}")


def read_csv(origin: Origin) -> Table:
    layout = find_layout(origin)
    table = Table("csv", len(layout.columns), partial(_pieces, origin, layout), rate=layout.rate,
                  start=layout.start)
    envelopes = [at for at, names in enumerate(layout.names) if labels.is_envelope(names)]
    kept = [at for at in range(table.columns) if at not in envelopes]
    # Where every channel was recorded in that mode, its column is all that there is.
    if not envelopes or len(kept) < 2:
        return without_times(origin, table, layout.names)
    origin.note("its Peak Detect columns are left out, since they hold no channel of their own")
    return without_times(origin, picked(table, kept), [layout.names[at] for at in kept])
