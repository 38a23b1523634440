# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples in an oscilloscope's text file, among its settings, headings and units.

Columns are those that hold numbers in the middle of the file. The samples start with the first run
of such rows, and the text above and beside them is searched for units and the sample rate.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Sequence

from ..lines import (NUMBER, Line, Row, check_commas_separate, check_decimal_marks, counts_up,
                     find_separator, is_name, split, to_float)
from ..source import Unreadable, excerpt
from . import labels
from .csv_headings import column_names, covers, is_empty, preamble_row, says_nothing, used_cells
from .csv_text import TRANSPOSE, Labels, find_labels, texts
from .origin import Origin
from .table import MAX_COLUMNS
from .timebase import MIN_SAMPLES

_HEAD_LINES = 2000
_HEAD_CHARACTERS = 2**21
_SAMPLED_ROWS = 200
# Some Tektronix models write their settings beside this many rows of samples, at most.
_ROWS_BESIDE_SETTINGS = 30
# A header may hold rows that look like samples, and a log may start with a few left-over ones.
# The samples have begun after this many rows of only numbers, or this many of any kind in a run.
_PLAIN_ROWS = 3
_RUN_OF_ROWS = 12
# Rigol writes these settings above their values. Elsewhere "Start" need not be a time.
_NAMES_ABOVE = {"increment": "dt", "start": "t0"}
_NUMBER = re.compile(NUMBER)
_OVER_RANGE = re.compile(r"([+-]?)(?:∞|inf(?:inity)?|1[.,]#inf\d*)", re.IGNORECASE)
_MISSING = re.compile(r"|[+-]?nan|#?n/?a|null", re.IGNORECASE)
_CHANNEL = re.compile(r"(?:ch|channel|pd) ?\w\b", re.IGNORECASE)
_STAMP = re.compile(r"0x\w+|.*\d[-/.:]\d+[-/.:]\d.*")
_NO_SAMPLES = (f"it is text, but has no table of {MIN_SAMPLES} rows of numbers or more; export the "
               "waveform's samples as CSV")


@dataclass(frozen=True)
class Layout:
    separator: str
    #: Empty if the start of the file does not show it.
    decimal_mark: str
    #: The cells of a row that hold samples or times, and the number of cells that hold anything.
    columns: list[int]
    width: int
    first_line: int
    #: The headings of each of `columns`.
    names: list[list[str]]
    rate: float | None
    #: The time of the first sample, if a setting gives it.
    start: float | None
    #: What stands round the numbers of each row, in a log.
    labels: Labels | None


def value(cell: str) -> float | None:
    """NaN for a missing sample, infinite for one over range, and None for no number."""
    if not math.isnan(number := to_float(cell)) or _MISSING.fullmatch(cell):
        return number
    over = _OVER_RANGE.fullmatch(cell)
    return float(over[1] + "inf") if over else None


def holds_samples(row: Row, columns: Sequence[int]) -> bool:
    """Whether a row is one of samples, perhaps with a mistake, and no heading or setting."""
    cells = used_cells(row, columns)
    good = sum(value(cell) is not None for cell in cells)
    return any(cells) and 2 * good >= len(columns) and not is_name(cells[0])


def has_more_numbers(row: Row, width: int) -> bool:
    """Whether a number follows the last column, and is not part of a setting beside the row."""
    more = row.cells[width:]
    is_setting = more and (not more[0] or is_name(more[0]))
    return not is_setting and any(cell and value(cell) is not None for cell in more)


def _head(origin: Origin) -> list[Line]:
    head = ""
    for text in texts(origin):
        head += text
        if head.count("\n") >= _HEAD_LINES or len(head) > _HEAD_CHARACTERS:
            break
    return [Line(*line) for line in enumerate(head.split("\n")[:_HEAD_LINES], 1)]


def _columns(origin: Origin, rows: Sequence[Row]) -> tuple[list[int], int]:
    """The columns of numbers, and how many cells there are up to the last that is filled."""
    numeric: Counter[int] = Counter()
    words: dict[int, list[tuple[Line, str]]] = {}
    for row in rows:
        if len(row.cells) > 8 * MAX_COLUMNS:
            raise row.line.fault(f"it has {len(row.cells)} cells; {TRANSPOSE}")
        for column, cell in enumerate(row.cells):
            if value(cell) is None:
                words.setdefault(column, []).append((row.line, cell))
            elif cell:
                numeric[column] += 1
    columns = sorted(column for column, count in numeric.items() if 2 * count > len(rows))
    wordy = sorted(column for column, cells in words.items()
                   if 2 * len(cells) > len(rows) and column not in columns)
    for column in wordy:
        line, cell = words[column][len(words[column]) // 2]
        if _NUMBER.search(cell[:3]) and not is_name(cell) and not _STAMP.fullmatch(cell):
            raise line.fault(f"{excerpt(cell)} in column {column + 1} is not a plain number; put "
                             "units in the heading, and leave out thousands marks")
        origin.note(f"column {column + 1} holds text such as {excerpt(cell)}, and is left out")
    if not columns:
        raise Unreadable(_NO_SAMPLES)
    return columns, max(columns + wordy) + 1


def _decimal_mark(rows: Sequence[Row], columns: Sequence[int], separator: str) -> str:
    rows = [Row(row.line, used_cells(row, columns)) for row in rows if holds_samples(row, columns)]
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    check_decimal_marks(rows)
    if any("," in cell for _, cell in cells):
        return ","
    if not rows or any("." in cell for _, cell in cells):
        return "."
    if separator != "," and sum(cell == "0" for _, cell in cells) >= len(rows):
        return ""
    if separator == ",":
        check_commas_separate(rows)
        for line, cell in cells:
            if re.match(r"0\d|-0$", cell):
                raise line.fault(f"in {excerpt(line.text)} some commas seem to mark decimals; use "
                                 "decimal points, or semicolons between the numbers")
    return "."


def _numbers_columns(row: Row, columns: Sequence[int]) -> bool:
    """Whether a row only numbers the channels, as pandas does unless they have names."""
    cells = [cell for cell in used_cells(row, columns) if cell]
    return len(cells) > 1 and counts_up(cells)


def _note_assumptions(origin: Origin, preamble: Sequence[Row], columns: Sequence[int]) -> None:
    for row in preamble:
        has_number = any(cell and value(cell) is not None for cell in used_cells(row, columns))
        if has_number and row is preamble[-1] or _is_plain(row, columns):
            origin.note(f"{excerpt(row.line.text)} in {row.line.place} is taken as a heading")
    for row in preamble[-2:]:
        for at, cell in enumerate(row.cells):
            if at > columns[0] and at not in columns and _CHANNEL.match(cell):
                origin.note(f"{excerpt(cell)} has no samples at the start, and is left out")


def _with_points(text: str) -> str:
    """A setting with decimal points, and no thousands marks. 44,100 may be either, so is hidden."""
    text = re.sub(r"(?<![\d.,])[1-9]\d{0,2}(?:(?:[ '_]\d{3})+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})\b",
                  lambda number: re.sub(r"\D", "", number[0]), text)
    return re.sub(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\deE])", "?", text).replace(",", ".")


def _setting_cells(row: Row) -> list[str]:
    """The cells of a row of settings. The comma in "Rate: 2,5 MHz" does not end a cell."""
    cells: list[str] = []
    for cell in row.cells[:100]:
        if (cells and re.search(r"[^\W\d] *[ :=] *[\d,]+$", cells[-1][-80:]) and cell[:1].isdigit()
                and f"{cells[-1]},{cell}" in row.line.text):
            cells[-1] += "," + cell
        else:
            cells.append(cell)
    return cells


def _settings(preamble: Sequence[Row], rows: Sequence[Row], columns: Sequence[int]) -> list[str]:
    """Each name with what follows it: in its row, or under it as Rigol writes the increment."""
    beside = [Row(row.line, [cell for at, cell in enumerate(row.cells) if at not in columns])
              for row in rows]
    pairs = [pair for above, below in zip(preamble, preamble[1:])
             for pair in zip(above.cells, below.cells)]
    runs = [[cell.lstrip(";!*' "), *cells[at + 1:at + 3]]
            for cells in map(_setting_cells, [*preamble, *beside]) for at, cell in enumerate(cells)]
    runs += [[_NAMES_ABOVE[name.lower()], cell] for name, cell in pairs
             if name.lower() in _NAMES_ABOVE]
    return [" ".join(_with_points(cell[:400]) for cell in run) for run in runs
            if run[0][:1].isalpha()]


def _is_plain(row: Row, columns: Sequence[int]) -> bool:
    """Whether a row has a number in each column, and no name before them."""
    cells = used_cells(row, columns)
    return (len(cells) == len(columns) and all(cell and value(cell) is not None for cell in cells)
            and not any(map(is_name, row.cells[:columns[0]])))


def _first_row(lines: Sequence[Line], separator: str, columns: Sequence[int]) -> int:
    first, plain, has_names = None, 0, False
    for at, line in enumerate(lines):
        row = split(line, separator)
        if (not holds_samples(row, columns)
                or first is None and not has_names and _numbers_columns(row, columns)):
            first, has_names = None, covers(row, columns)
            continue
        first = at if first is None else first
        plain += _is_plain(row, columns)
        if plain >= _PLAIN_ROWS or at - first >= _RUN_OF_ROWS:
            break
    if first is None:
        raise Unreadable(_NO_SAMPLES)
    return first


def _is_broken(row: Row, columns: Sequence[int], width: int) -> bool:
    """Whether a log's first line was caught half way, or has the noise of a port that opens."""
    return (len(row.cells) <= columns[-1] or has_more_numbers(row, width)
            or not (row.cells[0].isascii() and row.cells[0].isprintable())
            and value(row.cells[0]) is None and not re.search("[\uff10-\uff19]", row.cells[0]))


def _middle(lines: Sequence[Line]) -> Sequence[Line]:
    return lines[len(lines) // 2:-min(10, len(lines) // 8)][:_SAMPLED_ROWS]


def find_layout(origin: Origin) -> Layout:
    head = _head(origin)
    lines = [line for line in head if not says_nothing(line.text)]
    if len(lines) < MIN_SAMPLES:
        is_wide = any(len(_NUMBER.findall(line.text)) >= MIN_SAMPLES for line in lines)
        raise Unreadable(TRANSPOSE if is_wide else _NO_SAMPLES)
    if log := find_labels([line.text[:2000] for line in _middle(lines)]):
        bare = [Line(line.number, log.removed(line.text)) for line in lines]
        # Lines before the first with all the labels are no samples, even if they hold numbers.
        lines = bare[next((at for at, line in enumerate(lines) if line != bare[at]), 0):]
        if len(lines) < MIN_SAMPLES:
            raise Unreadable(_NO_SAMPLES)
    sample = _middle(lines)
    # A note among the samples must not decide the separator.
    separator = Counter(find_separator([line]) for line in sample).most_common(1)[0][0]
    sampled = [split(line, separator) for line in sample]
    columns, width = _columns(origin, sampled)
    first = _first_row(lines, separator, columns)
    preamble = [preamble_row(line, separator) for line in head[:lines[first].number - 1]
                if not is_empty(line.text)]
    _note_assumptions(origin, preamble, columns)
    names = (log.names if log and len(log.names) == len(columns)
             else column_names(preamble, separator, columns, width))
    rows = [split(line, separator) for line in lines[first:first + _ROWS_BESIDE_SETTINGS]]
    if not log and not all(names) and len(rows) > 1 and _is_broken(rows[0], columns, width):
        broken = rows.pop(0).line
        origin.note(f"{excerpt(broken.text)} in {broken.place} is not a whole row, and is left out")
    settings = _settings(preamble, rows, columns)
    return Layout(separator, _decimal_mark(rows + sampled, columns, separator), columns, width,
                  rows[0].line.number, names, labels.stated_rate(settings),
                  labels.stated_start(settings), log)
