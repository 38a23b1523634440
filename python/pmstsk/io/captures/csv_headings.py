# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each column's name and unit, among the comments and settings above a text capture."""

import re
import unicodedata
from typing import Sequence

from ..lines import Line, Row, split
from ..source import excerpt
from . import labels

_COMMENT = re.compile(r'\s*"?(?:#(?![A-Z/0]{2,}[!?,;\t])|%|//|; *(?=[^\W\d][^;]*[ :=][^;]*$))\s*')
_EMPTY = re.compile(r'[\s,;|"\0\x1a]*')
_SETTING = re.compile(r"[:=]|[)\]][\s,;]*[-+.]?\d")
# A heading need not be separated as the samples are: NumPy's savetxt writes whatever it is given.
_SURE_BREAKS = (r"\s*[,;|\t]\s*", r"\s{2,}")
# After each unit, or at a space that is not within a name such as "CH 1 (mV)" or "Channel A".
_LIKELY_BREAKS = (r"(?<=[)\]])\s+", r"\s+(?![(\[\d]|[A-Z]\b)")


def is_empty(text: str) -> bool:
    return bool(_EMPTY.fullmatch(text))


def says_nothing(text: str) -> bool:
    return bool(_COMMENT.match(text)) or is_empty(text)


def used_cells(row: Row, columns: Sequence[int]) -> list[str]:
    return [row.cells[column] for column in columns if column < len(row.cells)]


def covers(row: Row, columns: Sequence[int]) -> bool:
    """Whether a row has a cell over each column. That over an index may be empty."""
    cells = used_cells(row, columns)
    return len(cells) == len(columns) and all(cells[1:])


def _uncommented(line: Line) -> str:
    text, comment = line.text, _COMMENT.match(line.text)
    if comment and not re.match(r"\s*#\s*[,;\t]", text):  # a lone # heads an index
        text = '"' * ('"' in comment[0]) + text[comment.end():]
    return unicodedata.normalize("NFKC", text)


def preamble_row(line: Line, separator: str) -> Row:
    text = _uncommented(line)
    if separator == " ":
        text = re.sub(r"(?<=\w) +(?=[(\[])", "", text)
    return Row(line, split(Line(line.number, text), separator).cells)


def _scaled_units(text: str) -> list[str]:
    return [unit for unit in labels.IN_BRACKETS.findall(text)
            if (labels.level([unit]) or labels.seconds([unit]) or 1) != 1]


def _fitted(row: Row, separator: str, width: int) -> Row:
    """Splits a heading again, so that it has `width` cells, if its cells are not sure."""
    text = _uncommented(row.line).strip()[:2000]
    has_units = labels.IN_BRACKETS.search(text)
    if _SETTING.search(text) or separator != " " and (len(row.cells) > 1 or not has_units):
        return row
    for pattern in _SURE_BREAKS + (_LIKELY_BREAKS if has_units else ()):
        if len(cells := re.split(pattern, text)) == width:
            return Row(row.line, [cell.strip('"') for cell in cells])
    if len(row.cells) != width and len(_scaled_units(text)) > 1:
        raise row.line.fault(f"the units in {excerpt(text)} cannot be matched to the {width} "
                             "columns; give each column one heading, with commas between them")
    return row


def _is_setting(row: Row, below: Row) -> bool:
    """Whether the row above the last of the headings is a setting or a comment, and not names."""
    return (row.cells[0].endswith((":", "=")) or len(row.cells) > len(below.cells) + 1
            or says_nothing(row.line.text) and not says_nothing(below.line.text))


def column_names(preamble: Sequence[Row], separator: str, columns: Sequence[int],
                 width: int) -> list[list[str]]:
    """From the last rows that have a cell over each column: names, and perhaps units."""
    last: list[Row] = []
    for row in reversed(preamble):
        fitted = _fitted(row, separator, width)
        is_remark = says_nothing(row.line.text) and not (
            len(fitted.cells) == width if separator == " " else covers(fitted, columns))
        if last or not is_remark:
            last.insert(0, fitted)
        if len(last) == 3:
            break
    full = [row for row in last if covers(row, columns)][-2:]
    if len(full) == 2 and _is_setting(*full):
        del full[0]
    return [[row.cells[column] for row in full if row.cells[column]] for column in columns]
