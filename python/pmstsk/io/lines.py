# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits a text table into lines and cells. Detects titles, the separator and the decimal mark."""

import csv
import math
import re
from typing import NamedTuple, Sequence

from .source import Unreadable, excerpt

MAX_LINES = 300_000

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"

_NUMBER = re.compile(NUMBER)
_WRITTEN_LINE = re.compile(r"^[^\S\n]*\S.*", re.MULTILINE)
_EMPTY_CELLS = re.compile(r'[\s,;"]*')
# A spreadsheet puts quotes round a comment that holds its separator.
_WHOLE_COMMENT = re.compile(r'\s*"?(?:[#%]|//)')
# "50%", "50 %;" and "(%)" are percentages, and dropping the sign would change the value. "LED #1"
# and "LED #," are labels.
_TRAILING_COMMENT = re.compile(
    r'#(?![0-9]|"?[,;\t|])|(?<![A-Za-z])(?<![A-Za-z] )#|//|'
    r'(?<![0-9.(\[])%(?![ "]*(?:[,;\t]|$))')
_SPREADSHEET_ERROR = re.compile(
    r'(?:^|(?<=[\s,;"]))(?:#[^\sa-z#,;]{2,12}[!?]|#N/[AD]|#NV)(?=["\s]*(?:[,;0-9]|$))'
    r'|^#{3,}(?=[,;\t][0-9#])'
)
_ROUGH_CELL = re.compile(r"""[^\s,;|"'()\[\]{}]+""")
_VALUE = rf'"?{NUMBER}(?:,[0-9]+(?:[eE][+-]?[0-9]+)?)?"?'
_RUN_OF_VALUES = re.compile(
    rf"(?:^|(?<![0-9]),|[;\t]|(?<=[^\W\d]\d),|(?<=[^\W\d][ #-]\d),) *"
    rf"{_VALUE} *[,;\t] *{_VALUE} *(?:[,;\t]|$)"
    rf"|^\s*{_VALUE} +{_VALUE} | (?:{_VALUE} +{_VALUE}|\S*[0-9][.,][0-9]\S*) +{_VALUE}\s*$"
)
_MISSING = re.compile(r"nan|inf(?:inity)?|n/?a|null|none|true|false", re.IGNORECASE)
_MISTYPED_NUMBER = re.compile(r"[OolI][0-9.][0-9.eE+-]+")
_QUOTED = re.compile(r'"[^"]*"')
_LOOSE_COMMA = re.compile(r'(?<![0-9]),(?![0-9])|,(?![0-9])|(?<=["a-zA-Z]),')
_GAP_BETWEEN_NUMBERS = re.compile(r"[0-9.] +[-+.0-9]")
_DATE_OR_TIME = re.compile(
    r'\s*"?(?:\d{1,4}([-/.])\d\d\1\d\d|\d\d?([-/.])\d\d?\2\d{4}|\d{4}([-/.])\d\d?\3\d\d?'
    r"|\d\d?/\d\d?/\d\d|\d\d?:\d\d)(?![\d.])")
_FRACTION = re.compile(r"[0-9]+(?:[eE][+-]?[0-9]+)?")


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"

    def fault(self, cause: str) -> Unreadable:
        return Unreadable(cause, self.place)


def to_float(text: str) -> float:
    """A NUMBER's value, or NaN for other text.

    A comma may mark the decimals. Fortran and MATLAB may write the exponent with a D.
    """
    text = text.replace(",", ".")
    return float(text.lower().replace("d", "e") if _NUMBER.fullmatch(text) else "nan")


def _without_comment(line: Line) -> str:
    if "#" not in line.text and "%" not in line.text and "//" not in line.text:
        return line.text
    whole = _WHOLE_COMMENT.match(line.text)
    comment = whole or _TRAILING_COMMENT.search(line.text)
    if not comment:
        return line.text
    error = _SPREADSHEET_ERROR.match(line.text, comment.end() - 1)
    if error:
        raise line.fault(f"{excerpt(error[0])} is a spreadsheet's error, not a value")
    return line.text[:comment.start()]


def written_lines(text: str) -> list[Line]:
    """Every line that is left when comments and empty rows are gone."""
    lines = []
    number, counted_to, in_block_comment = 1, 0, False
    for count, match in enumerate(_WRITTEN_LINE.finditer(text)):
        if count == MAX_LINES:
            raise Unreadable(f"it has more than the limit of {MAX_LINES} lines")
        number += text.count("\n", counted_to, match.start())
        counted_to = match.start()
        if match[0].strip() in ("%{", "#{", "%}", "#}"):
            in_block_comment = "{" in match[0]
        elif not in_block_comment:
            kept = _without_comment(Line(number, match[0]))
            if not _EMPTY_CELLS.fullmatch(kept):
                lines.append(Line(number, kept))
    return lines


def is_name(cell: str) -> bool:
    """Whether a cell is prose or a label, rather than a valid or mistyped number."""
    return cell[:1].isalpha() and not (_MISSING.fullmatch(cell) or _MISTYPED_NUMBER.fullmatch(cell))


def rough_cells(line: Line) -> list[str]:
    """The first cells of a line, split at anything that may be a separator."""
    return _ROUGH_CELL.findall(line.text[:2000])


def is_title(line: Line) -> bool:
    """Whether a line is mostly prose. A row with a mistake in it is not, and so gets reported."""
    cells = [cell for cell in rough_cells(line) if any(map(str.isalnum, cell))]
    names = sum(map(is_name, cells))
    if names:
        return 2 * names > len(cells) - names and not _RUN_OF_VALUES.search(line.text[:400])
    is_rule = bool(re.search(r"[-=_*~`]{3}", line.text[:80]))
    # Text in a code page that we do not know may decode to no letters at all.
    is_foreign = sum(not letter.isascii() for letter in line.text[:80]) > 3
    return ((is_rule or is_foreign) and not re.search(r"\d", line.text)
            and not any(map(_MISSING.fullmatch, cells)) or bool(_DATE_OR_TIME.match(line.text)))


def split_titles(lines: list[Line]) -> tuple[list[Line], list[Line], list[Line]]:
    """The titles above the data, the data, and the notes below it."""
    first, last = 0, len(lines)
    while first < last and is_title(lines[first]):
        first += 1
    while first < last and is_title(lines[last - 1]):
        last -= 1
    return lines[:first], lines[first:last], lines[last:]


def counts_up(cells: list[str]) -> bool:
    """Whether cells read 0, 1, 2, ... or 1, 2, 3, ..., as the numbering of rows or columns does."""
    return any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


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
        raise line.fault(str(error)) from None
    return Row(line, [_unquoted(cell.strip()) for cell in cells])


def _unquoted(cell: str) -> str:
    """A leading apostrophe marks a cell as text, which may have apostrophes of its own."""
    if cell.startswith("''") and cell != "''":
        return cell[1:]
    return cell if cell[:1].isalpha() else cell.strip("'")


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
        raise rows[0].line.fault(
            f"in {excerpt(rows[0].line.text)} the commas may separate numbers or mark decimals; "
            "use decimal points, or semicolons between the numbers"
        )


def check_decimal_marks(rows: Sequence[Row]) -> None:
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise line.fault(
            f"{excerpt(cell)} has another decimal mark than the rest; use points or commas, "
            "not both"
        )
    marked = commas or points
    has_hundreds = any(re.fullmatch(r"[+-]?[0-9]{3}", cell) for _, cell in cells)
    if (commas or (points and has_hundreds)) and all(
        re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell) for _, cell in marked
    ):
        line, cell = marked[0]
        raise line.fault(
            f"the mark in {excerpt(cell)} may mark decimals or thousands; "
            "write one more decimal, or no thousands mark"
        )


def _number(cell: str, line: Line, column: int) -> float:
    if not cell:
        raise line.fault(f"column {column} is empty; write 0 for a blocked link")
    if not math.isfinite(value := to_float(cell)):
        raise line.fault(f"{excerpt(cell)} in column {column} is not a finite number")
    return value


def to_numbers(rows: Sequence[Row]) -> list[list[float]]:
    numbers = [
        [_number(cell, row.line, column) for column, cell in enumerate(row.cells, 1)]
        for row in rows
    ]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise row.line.fault(
                f"it has {len(row.cells)} numbers, but {rows[0].line.place} has "
                f"{len(rows[0].cells)}"
            )
    check_decimal_marks(rows)
    return numbers
