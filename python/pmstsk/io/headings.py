# SPDX-License-Identifier: GPL-3.0-or-later
"""Places the gains of a table by its headings, where those name LEDs or photodiodes.

Headings such as "LED 2" and "PD 1" say which columns hold gains, in what order, and whether a row
is a photodiode or an LED. A table may also list one link in each row: LED, photodiode and gain.
"""

import math
import re
from typing import NamedTuple, Sequence

from .lines import Line, Row, is_name, to_float
from .source import Unreadable, excerpt

_LED = r"led|tx|transmitter|emitter|lamp|source"
_KIND = rf"(?:[tr]x[ _])?(?:(?P<led>{_LED})|pd|rx|photodiode|photodetector|detector|receiver)"
_UNIT = r"(?: ?[(\[](?P<unit>[^()\[\]]*)[)\]])?"
_DEVICE = re.compile(rf"{_KIND}(?:[ _#-]*(?P<number>\d{{1,3}})|[ _-][a-z]){_UNIT}:?", re.I)
_INDEX = re.compile(rf"{_KIND}(?:[ _]?(?:index|id|no|nr|number|#)\.?)?", re.I)
_NAMES_LED = re.compile(rf"(?<![a-z])(?:{_LED})(?![a-z])", re.I)
_WHOLE = re.compile(r"[0-9]{1,3}(?:[.,]0*)?")
_LINK_END = re.compile(r"[^\d.,]*([0-9]{1,3})(?:[.,]0*)?")
_PREFIXED = re.compile(r"[(\[]?([mnuµμ]?)[VAW][)\]]?")
_SUMMARY = r"(?:grand )?totals?|sum|summe|somme|gesamt|mean|average|avg|min|max"
_NO_GAIN = re.compile(rf"(?:{_SUMMARY}|[xyz]|distance|height|angle|tilt|time|date|notes?|remarks?"
                      rf"|comments?){_UNIT}\W*", re.I)


class _Device(NamedTuple):
    is_led: bool
    #: None for a letter, which may be a colour, and so gives no order.
    number: int | None
    unit: str


def _device(cell: str) -> _Device | None:
    if not (found := _DEVICE.fullmatch(cell)):
        return None
    number = int(found["number"]) if found["number"] else None
    return _Device(bool(found["led"]), number, found["unit"] or "")


def is_device(cell: str) -> bool:
    return bool(_DEVICE.fullmatch(cell))


def is_heading(cell: str) -> bool:
    """Whether a word is one that heads a column, which tells a header from a title."""
    return is_device(cell) or cell.lower() == "gain" or any(
        pattern.fullmatch(cell) for pattern in (_INDEX, _NO_GAIN))


def names_devices(line: Line) -> bool:
    """Whether a line is a header that names two or more LEDs or photodiodes."""
    cells = re.split(r"[,;|\t]", line.text[:2000])
    return sum(is_device(cell.strip(' "')) for cell in cells) > 1


def is_header(cells: list[str]) -> bool:
    """Whether words are all headings, and two or more of them name LEDs or photodiodes."""
    named = sum(is_device(cell) or bool(_INDEX.fullmatch(cell)) for cell in cells)
    return named > 1 and all(map(is_heading, cells))


def _is_number(cell: str) -> bool:
    return not math.isnan(to_float(cell))


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _order(labels: Sequence[str], line: Line) -> list[int]:
    """The places of the labels, sorted by their numbers if all have one."""
    devices = [device for device in map(_device, labels) if device]
    if len({device.is_led for device in devices}) > 1 or len({each.unit for each in devices}) > 1:
        raise line.fault(f"the labels {excerpt(', '.join(labels))} differ in kind or unit; give "
                         "each LED one column and each photodiode one row, all in one unit")
    numbers = [device.number for device in devices if device.number is not None]
    if len(set(numbers)) < len(numbers):
        raise line.fault(f"the labels {excerpt(', '.join(labels))} repeat; keep one measurement")
    if len(numbers) == len(labels):
        return sorted(range(len(labels)), key=numbers.__getitem__)
    if numbers != sorted(numbers):
        raise line.fault(f"the labels {excerpt(', '.join(labels))} are out of order; number them "
                         "all, or sort them")
    return list(range(len(labels)))


def check_no_totals(header: Row | None, rows: list[Row]) -> None:
    labels = [(row.line, row.cells[0]) for row in rows]
    labels += [(header.line, cell) for cell in header.cells[2:]] if header else []
    named = sum(is_device(row.cells[0]) for row in rows)
    for place, (line, label) in enumerate(labels):
        is_odd = named > 1 and place < len(rows) and not is_device(label)
        if re.fullmatch(rf"(?:{_SUMMARY})\W*", label, re.I) or is_odd and not _is_number(label):
            raise line.fault(f"{excerpt(label)} is not a photodiode or LED; delete it, or name it "
                             "as the others are")


def check_orientation(header: Row | None, rows: list[Row]) -> None:
    """Refuses labels that hint at a row for each LED, but are too vague to place the gains."""
    across = [cell for cell in header.cells if cell] if header else []
    down = [row.cells[0] for row in rows]
    if all(map(is_device, down)):
        return
    corner = _INDEX.fullmatch(re.split(r"s? ?[\\/]|s$", across[0])[0]) if across else None
    by_corner = (corner and corner["led"] and len(across) == len(rows[0].cells)
                 and all(is_name(cell) or cell.isdigit() for cell in down))
    by_rows = all(map(_NAMES_LED.search, down)) and not (across and _NAMES_LED.search(across[-1]))
    # D1 is a photodiode or an LED, by custom.
    by_custom = (across and all(re.fullmatch(r"D\d+", cell) for cell in across)
                 and all(re.fullmatch(r"S\d+", cell) for cell in down))
    if by_corner or by_rows or by_custom:
        raise (header or rows[0]).line.fault(
            "by its labels the table has a row for each LED; transpose it, so that a row is a "
            "photodiode and a column an LED, or use headings such as 'LED 1' and 'PD 1'")


def check_only_gains(header: Row | None, rows: list[Row]) -> None:
    """For gains that are placed by position: refuses columns that hold something else."""
    if header and len(header.cells) == len(rows[0].cells):
        for heading, cell in zip(header.cells, rows[0].cells):
            if len(heading) > 1 and _NO_GAIN.fullmatch(heading) and _is_number(cell):
                raise header.line.fault(f"the column {excerpt(heading)} holds no gains; delete it, "
                                        "or head the others 'LED 1', 'LED 2' and so on")
    if len(rows) > 3 and all(len(row.cells) == 3 for row in rows):
        ends = {tuple(to_float(cell) for cell in row.cells[:2]) for row in rows}
        first, second = (set(numbers) for numbers in zip(*ends))
        if (len(ends) == len(rows) == len(first) * len(second) and len(first) > 1 < len(second)
                and all(number.is_integer() for number in first | second)
                and not all(to_float(row.cells[2]).is_integer() for row in rows)):
            raise rows[0].line.fault("each row seems to list one link; head the columns 'LED', "
                                     "'PD' and 'gain', in whatever order they have")


def check_no_lost_row(title: Row, rows: list[Row]) -> None:
    """Refuses a title that is really a row with no gains, or a row of units that differ."""
    cells = [cell for cell in title.cells if cell]
    if (len(title.cells) > 1 and cells and is_device(cells[0])
            and not any(map(is_device, cells[1:]))
            and any(is_device(cell) for row in rows for cell in row.cells)):
        raise title.line.fault(f"{excerpt(cells[0])} has no gains; write 0 for a blocked link, or "
                               "start the line with #")
    if len({unit[1] for cell in cells if (unit := _PREFIXED.fullmatch(cell))}) > 1:
        raise title.line.fault("the columns' units differ; give all gains in one unit")


def _aligned(headings: list[str], rows: list[Row]) -> list[str]:
    """R and some people leave out the heading of the rows' labels."""
    first = [row.cells[0] for row in rows]
    if is_device(headings[0]) and (
            all(map(is_name, first))
            or all(map(str.isdigit, first)) and all(
                _is_number(_cell(row, len(headings))) for row in rows)):
        return ["", *headings]
    return headings


def _check_other_columns(header: Row, rows: list[Row], gains: list[int]) -> None:
    """A column of numbers under another heading may be one more LED, so is not just dropped."""
    for column in range(max(len(row.cells) for row in rows)):
        heading, cells = _cell(header, column), [_cell(row, column) for row in rows]
        is_label = column < min(gains) and all(map(_WHOLE.fullmatch, cells))
        if (column not in gains and any(map(_is_number, cells)) and not is_label
                and not _NO_GAIN.fullmatch(heading)):
            raise header.line.fault(
                f"column {column + 1} holds numbers, but its heading, {excerpt(heading)}, is not "
                f"like {excerpt(header.cells[gains[0]])}; rename the column, or delete it")


def _row_labels(headings: list[str], rows: list[Row], gains: list[int]) -> list[str]:
    for column in range(max(len(row.cells) for row in rows)):
        cells = [_cell(row, column) for row in rows]
        heading = headings[column] if column < len(headings) else ""
        index = column not in gains and _INDEX.match(heading)
        if index and all(map(_WHOLE.fullmatch, cells)):
            return [f"{'LED' if index['led'] else 'PD'} {to_float(cell):.0f}" for cell in cells]
        if any(map(is_device, cells)):
            return cells
    return [""] * len(rows)


def _transposed(rows: list[Row]) -> list[Row]:
    for row in rows:
        if len(row.cells) != len(rows[0].cells) or not all(map(_is_number, row.cells)):
            raise row.line.fault(f"{excerpt(row.line.text)} must have a number for each photodiode")
    return [Row(rows[0].line, list(cells)) for cells in zip(*(row.cells for row in rows))]


def _from_links(header: Row, rows: list[Row]) -> list[Row] | None:
    columns = {bool(found["led"]): column for column, cell in enumerate(header.cells)
               if (found := _INDEX.fullmatch(cell))}
    if len(columns) < 2 or not all(_LINK_END.fullmatch(_cell(rows[0], at))
                                   for at in columns.values()):
        return None
    gains = [column for column, cell in enumerate(header.cells)
             if cell and column not in columns.values() and not _NO_GAIN.fullmatch(cell)]
    if len(gains) != 1:
        raise header.line.fault("a list of links needs three columns: LED, photodiode and gain")
    links: dict[tuple[int, int], str] = {}
    for row in rows:
        ends = [_LINK_END.fullmatch(_cell(row, columns[is_led])) for is_led in (False, True)]
        if not (ends[0] and ends[1]) or (link := (int(ends[0][1]), int(ends[1][1]))) in links:
            raise row.line.fault("each row must number an LED and a photodiode, and no pair twice")
        if not _is_number(gain := _cell(row, gains[0])):
            raise row.line.fault(f"{excerpt(gain)} is not a number")
        links[link] = gain
    photodiodes, leds = (sorted(set(numbers)) for numbers in zip(*links))
    for photodiode, led in ((each, led) for each in photodiodes for led in leds):
        if (photodiode, led) not in links:
            raise Unreadable(f"it has no row for LED {led} and photodiode {photodiode}; write 0 "
                             "for a blocked link")
    return [Row(header.line, [links[each, led] for led in leds]) for each in photodiodes]


def placed_by_headings(header: Row | None, rows: list[Row]) -> list[Row] | None:
    """The gains, with a row for each photodiode; or None if no header names the columns."""
    if not header or not header.cells:
        return None
    for row in rows:
        if row.cells == header.cells:
            raise row.line.fault("a second table starts here; keep one in a file")
    if links := _from_links(header, rows):
        return links
    headings = _aligned(header.cells, rows)
    gains = [column for column, cell in enumerate(headings) if is_device(cell)]
    if len(gains) < 2:
        return None
    gains = [gains[at] for at in _order([headings[column] for column in gains], header.line)]
    _check_other_columns(Row(header.line, headings), rows, gains)
    check_no_totals(None, rows)
    labels, across = _row_labels(headings, rows, gains), _device(headings[gains[0]])
    assert across
    if any(down and down.is_led == across.is_led for down in map(_device, labels)):
        raise header.line.fault("its rows and its columns name the same kind of device; one must "
                                "be LEDs, and the other photodiodes")
    placed = [Row(rows[at].line, [_cell(rows[at], column) for column in gains])
              for at in _order(labels, rows[0].line)]
    return placed if across.is_led else _transposed(placed)


def placed_by_labels(labels: list[str], rows: list[Row]) -> list[Row]:
    """The same, for a table that has labels only at the start of its rows."""
    placed = [rows[at] for at in _order(labels, rows[0].line)]
    are_leds = all(device and device.is_led for device in map(_device, labels))
    return _transposed(placed) if are_leds else placed
