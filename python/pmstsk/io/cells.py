# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits rows of numbers into cells, and settles whether a comma separates or marks decimals."""

import csv
import math
import re
from typing import NamedTuple, Sequence

from .lines import Line, to_float
from .source import Unreadable, excerpt

_QUOTED = re.compile(r'"[^"]*"')
_LOOSE_COMMA = re.compile(r'(?<![0-9]),(?![0-9])|,(?![0-9])|(?<=["a-zA-Z]),')
_GAP_BETWEEN_NUMBERS = re.compile(r"[0-9.] +[-+.0-9]")
_FRACTION = re.compile(r"[0-9]+(?:[eE][+-]?[0-9]+)?")


class Row(NamedTuple):
    line: Line
    cells: list[str]


def find_separator(lines: Sequence[Line]) -> str:
    """One of ; | , tab and space, which stands for any run of white space."""
    texts = [_QUOTED.sub('""', line.text).strip().rstrip(";") for line in lines]
    for separator in ";|":
        if any(separator in text for text in texts):
            return separator
    if any(_LOOSE_COMMA.search(text) for text in texts):
        return ","
    if any("\t" in text for text in texts):
        padded = any(_GAP_BETWEEN_NUMBERS.search(text) for text in texts)
        return " " if padded else "\t"
    if any(_GAP_BETWEEN_NUMBERS.search(text) for text in texts):
        return " "
    return "," if any("," in text for text in texts) else " "


def split(line: Line, separator: str) -> Row:
    text = line.text if separator == ";" else line.text.rstrip(" ").rstrip(";")
    if separator == " ":
        text = " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Unreadable(str(error), line.place) from None
    # A leading apostrophe is how a spreadsheet is told to keep a cell as typed.
    return Row(line, [cell.strip().strip("'") for cell in cells])


def check_commas_separate(rows: Sequence[Row]) -> None:
    """Refuses 0,5,0,25: four whole numbers, or two with decimal commas."""
    wholes = [cell for row in rows for cell in row.cells[0::2]]
    fractions = [cell for row in rows for cell in row.cells[1::2]]
    if (
        len(wholes) != len(fractions)
        or not all(re.fullmatch(r"[+-]?[0-9]+", cell) for cell in wholes)
        or not all(_FRACTION.fullmatch(cell) for cell in fractions)
    ):
        return
    single_digits = len(rows[0].cells) >= 4 and all(len(cell) == 1 for cell in wholes)
    if (
        any(re.match("0[0-9]", cell) for cell in fractions)
        or (set(wholes) == {"0"} and set(fractions) != {"0"})
        or (single_digits and any(len(cell) > 1 for cell in fractions))
    ):
        raise Unreadable(
            f"in {excerpt(rows[0].line.text)} the commas may separate numbers or mark decimals; "
            "use decimal points, or semicolons between the numbers",
            rows[0].line.place,
        )


def check_decimal_marks(rows: Sequence[Row]) -> None:
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise Unreadable(
            f"{excerpt(cell)} has another decimal mark than the rest; use points or commas, "
            "not both",
            line.place,
        )
    marked = commas or points
    has_hundreds = any(re.fullmatch(r"[+-]?[0-9]{3}", cell) for _, cell in cells)
    if (commas or (points and has_hundreds)) and all(
        re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell) for _, cell in marked
    ):
        line, cell = marked[0]
        raise Unreadable(
            f"the mark in {excerpt(cell)} may set off decimals or thousands; "
            "write one more decimal, or no thousands mark",
            line.place,
        )


def _number(cell: str, line: Line, column: int) -> float:
    if not cell:
        raise Unreadable(f"column {column} is empty; write 0 for a blocked link", line.place)
    if not math.isfinite(value := to_float(cell)):
        raise Unreadable(f"{excerpt(cell)} in column {column} is not a finite number", line.place)
    return value


def to_numbers(rows: Sequence[Row]) -> list[list[float]]:
    numbers = [
        [_number(cell, row.line, column) for column, cell in enumerate(row.cells, 1)]
        for row in rows
    ]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise Unreadable(
                f"it has {len(row.cells)} numbers, but {rows[0].line.place} has "
                f"{len(rows[0].cells)}",
                row.line.place,
            )
    check_decimal_marks(rows)
    return numbers
