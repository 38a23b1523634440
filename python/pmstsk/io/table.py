# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the matrix in a text file, among titles, headers, labels and row numbers."""

import re

from .headings import (check_no_lost_row, check_no_totals, check_only_gains, check_orientation,
                       is_device, is_header, is_heading, names_devices, placed_by_headings,
                       placed_by_labels)
from .lines import (NUMBER, Line, Row, check_commas_separate, counts_up, find_separator, is_name,
                    is_title, rough_cells, split, split_titles, to_numbers, written_lines)
from .printed import Bracketed, join_column_groups, read_bracketed, take_factor
from .source import Unreadable, excerpt

# Far more than the largest matrix needs at any precision.
_MAX_CHARACTERS = 200_000
# Beside gains below this, a row or column that reads 1, 2, 3, ... can only be numbering.
_SMALL_GAIN = 0.01

_FACTOR_IN_TITLE = re.compile(
    r"(?<![A-Za-z0-9])(?:1(?:\.0*)?[eE][+-]?\d|[xX]?10 ?(?:\^|\*\*|⁻)|[xX]?10[-–]\d(?![\d-])"
    r"|[eE]-\d|0[.,]0+1(?!\d))|(?<![A-Za-z0-9])[xX]1[eE][+-]?\d"
    r"|(?<![A-Za-z\d])(?<!\d )(?:%|(?i:ppm|percent)\b|[xX×*] ?10{2,}\b)|\b[mnuµμ]([VW])/\1\b"
    r"|(?i:led|pd|tx|rx) ?\d ?%"
)
_DECIBELS = re.compile(r"(?<![a-z])(?:dB[mwv]?|decibels?)(?![a-z])", re.IGNORECASE)
_LOSS = re.compile(r"loss|attenuation|[(\[]dB", re.IGNORECASE)
# Gains that all lie in this range are far likelier to be decibels than ratios.
_LEAST_DECIBELS, _MOST_DECIBELS = -200, -10
_INDEX_HEADING = re.compile(r"|(?:pd|rx|photodiode|receiver|row|index|no|nr|id)\b\D*", re.I)
_SPACED_LABEL = re.compile(r"(?:(?<=led)|(?<=pd|tx|rx)) (?=\d)", re.IGNORECASE)
_ROW_LABEL = re.compile(r"""\s*["']?[^\W\d_]+[ _]?\d{0,2}["':]*(?=[\s,;|])""")


def _columns_in_use(header: Row | None, rows: list[Row], separator: str) -> list[int]:
    """All but the empty margins, and the tabs that only align."""
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    if header and len(header.cells) == len(rows[0].cells):
        used |= {column for column, cell in enumerate(header.cells) if is_device(cell)}
    if separator == "\t" or not used:
        return sorted(used)
    return list(range(min(used), max(used) + 1))


def _keep_columns(row: Row, columns: list[int]) -> Row:
    return Row(row.line, [row.cells[column] for column in columns if column < len(row.cells)])


def _without_first_column(rows: list[Row]) -> list[Row]:
    return [Row(row.line, row.cells[1:]) for row in rows]


def _is_labelled_row(line: Line) -> bool:
    label = _ROW_LABEL.match(line.text)
    if not label or not is_name(label[0].strip(" \t\"':")):
        return False
    rest = re.findall(r'[^\s,;|"]+', line.text[label.end():])
    return len(rest) >= 2 and all(re.fullmatch(NUMBER, cell) for cell in rest)


def _is_numbering(cells: list[str], rest: list[Row], what: str, line: Line,
                  labelled: bool = False) -> bool:
    """Whether the first row or column numbers the others. Refuses if that is ambiguous.

    In a table that has other labels, even two consecutive numbers are ambiguous.
    """
    if len(cells) < 2 or not counts_up(cells) or not rest or not rest[0].cells:
        return False
    values = [abs(value) for row in to_numbers(rest) for value in row]
    if 0 < max(values) < _SMALL_GAIN:
        return True
    leaves_square = len(rest) == len(rest[0].cells) >= 2
    if all(value.is_integer() for value in values):
        ambiguous = leaves_square and len(cells) >= 3
    else:
        ambiguous = leaves_square or labelled or len(cells) >= 3
    if ambiguous:
        raise line.fault(
            f"the first {what} counts {', '.join(cells[:3])}, ..., so may be numbering or gains; "
            f"delete it, or write {cells[0]}.0 if it is a gain"
        )
    return False


def _gains(header: Row | None, rows: list[Row]) -> list[Row]:
    """Drops labels, notes and numbering."""
    corner, *across = rows[0].cells
    if len(rows) > 1 and len(across) > 1 and counts_up(across) and (not corner or is_name(corner)):
        header, rows = rows[0], rows[1:]
    elif len(rows) > 1 and counts_up(rows[0].cells) and len(rows[1].cells) == len(across) + 2:
        header, rows = rows[0], rows[1:]
    check_orientation(header, rows)
    check_no_totals(header, rows)
    check_only_gains(header, rows)
    if all(len(row.cells) > 2 and is_name(row.cells[-1]) for row in rows):
        rows = [Row(row.line, row.cells[:-1]) for row in rows]
    down = [row.cells[0] for row in rows]
    # "PD 1" falls into two cells where spaces separate them.
    labelled = len(set(down)) == 1 and is_name(down[0])
    labelled |= bool(header and header.cells and len(header.cells) == len(rows[0].cells)
                     and not is_device(header.cells[0]))
    if all(map(is_name, down)):
        rows = placed_by_labels(down, _without_first_column(rows))
    elif header and counts_up(down) and (
        (len(header.cells) == len(rows[0].cells) and _INDEX_HEADING.fullmatch(header.cells[0]))
        or (len(header.cells) == len(rows[0].cells) - 1 and counts_up(header.cells))
    ):
        rows = _without_first_column(rows)
    if rows[0].cells == [str(len(rows) - 1), "2"] and any("." in row.line.text for row in rows[1:]):
        raise rows[0].line.fault("the first row may be the matrix's size or gains; delete it, or "
                                 "write 2.0 if it is a gain")
    if _is_numbering(rows[0].cells, rows[1:], "row", rows[0].line):
        rows = rows[1:]
    down = [cell for row in rows for cell in row.cells[:1]]
    if _is_numbering(down, _without_first_column(rows), "column", rows[0].line, labelled):
        rows = _without_first_column(rows)
    return rows


def _check_scale(titles: list[Line], rows: list[Row]) -> None:
    negative = any(cell.startswith("-") for row in rows for cell in row.cells)
    for line in titles:
        if (negative or _LOSS.search(line.text)) and _DECIBELS.search(line.text):
            raise line.fault(
                f"{excerpt(line.text)} seems to say decibels; gains are plain ratios, so convert "
                "them, or start the line with #"
            )
        if _FACTOR_IN_TITLE.search(line.text):
            raise line.fault(
                f"{excerpt(line.text)} seems to give a factor; multiply it in, or start the line "
                "with # to have it ignored"
            )


def _check_titles(titles: list[Line], separator: str, rows: list[Row]) -> None:
    width = len(rows[0].cells)
    for line in titles:
        cells = [cell for cell in split(line, separator).cells if cell]
        numbers = [cell for cell in cells if re.fullmatch(NUMBER, cell.replace(",", "."))]
        fits = len(cells) == width or (separator != " " and len(cells) > width)
        if fits and width <= 2 * len(numbers) and not all(map(str.isdigit, numbers)):
            raise line.fault(
                f"{excerpt(line.text)} may be a title or a row with a mistake in it; mend it, or "
                "start the line with #"
            )


def _split_at_header(lines: list[Line]) -> tuple[list[Line], list[Line], list[Line]]:
    """As `split_titles`, but settings such as "Distance,1.75" may stand above a sure header."""
    for index, line in enumerate(lines):
        if names_devices(line):
            titles, body, below = split_titles(lines[index + 1:])
            # The header goes last, even if a row of units follows it.
            return lines[:index] + sorted([line, *titles], key=names_devices), body, below
        if not is_title(line) and not any(map(is_name, rough_cells(line)[:1])):
            break
    return split_titles(lines)


def _with_joined_labels(line: Line) -> Row:
    """Splits at spaces, but not at the one in "LED 1"."""
    return Row(line, split(Line(line.number, _SPACED_LABEL.sub("", line.text)), " ").cells)


def _plain_table(lines: list[Line]) -> tuple[list[Row], float]:
    lines, scale = take_factor(join_column_groups(lines))
    above, body, below = _split_at_header(lines)
    if not body:
        raise Unreadable("it holds no rows of numbers")
    if all(map(_is_labelled_row, body)):
        separator = find_separator([Line(0, _ROW_LABEL.sub("", line.text, 1)) for line in body])
    else:
        separator = find_separator(body)
    rows = [split(line, separator) for line in body]
    if separator == ";" and len(rows) == 1:
        if all(re.fullmatch(r"\d,[1-9]?\d|.* .*", cell) for cell in rows[0].cells):
            raise body[0].fault(
                "the semicolons may end rows or separate numbers; put [ ] round a matrix, or give "
                "a single row decimal points"
            )
    header = split(above[-1], separator) if above else None
    is_prose = False
    if header and separator == " ":
        joined = _with_joined_labels(header.line)
        is_prose = len(joined.cells) < 2 or not all(map(is_heading, joined.cells[1:]))
        if not is_prose:
            header, rows = joined, [_with_joined_labels(line) for line in body]
    columns = _columns_in_use(header, rows, separator)
    header = _keep_columns(header, columns) if header else None
    rows = [_keep_columns(row, columns) for row in rows]
    for row in rows:
        if not row.cells:
            raise row.line.fault(f"{excerpt(row.line.text)} holds no numbers")
    placed = placed_by_headings(None if is_prose else header, rows)
    gains = placed or _gains(header, rows)
    if separator == ",":
        check_commas_separate(gains)
    _check_scale(above + below, gains)
    # Above a sure header nothing is a row; below it, whatever was taken for a title may be one.
    titles = [line for line in above + below
              if not (placed and header) or line.number > header.line.number]
    _check_titles(titles, separator, gains)
    for line in titles if separator != " " else ():
        check_no_lost_row(split(line, separator), rows)
    return gains, scale


def _bracketed_table(array: Bracketed) -> list[Row]:
    if not array.rows:
        raise Unreadable("its brackets hold no numbers")
    for line in array.rows:
        if re.search(r"\d,\d", line.text) and re.search(r"\d\s+[-+]?\d", line.text):
            raise line.fault(
                f"in {excerpt(line.text)} the commas may separate numbers or mark decimals; "
                "use decimal points between brackets"
            )
    rows = [Row(line, re.split(r"\s*,\s*|\s+", " ".join(line.text.split()))) for line in array.rows]
    if all("," in line.text for line in array.rows):
        check_commas_separate(rows)
    return rows


def _with_commented_header(text: str, lines: list[Line]) -> list[Line]:
    """NumPy's savetxt writes its header as a comment, and in any separator."""
    if not lines or lines[0].number == 1 or is_title(lines[0]):
        return lines
    number, separator = lines[0].number - 1, find_separator(lines)
    comment = _SPACED_LABEL.sub("", text.split("\n", number)[number - 1][:2000].lstrip("#% "))
    cells = re.split(r"\s*[,;\t]\s*|\s+(?![(\[])", comment.strip())
    if is_header(cells) and len(cells) == len(split(lines[0], separator).cells):
        return [Line(number, separator.join(cell.replace(" ", "") for cell in cells)), *lines]
    return lines


def read_table(text: str) -> list[list[float]]:
    lines = written_lines(text)
    if sum(len(line.text) for line in lines) > _MAX_CHARACTERS or len(lines) > 1000:
        raise Unreadable("it holds far more than the limit of 32 rows of 16 numbers")
    array = read_bracketed(lines)
    rows, scale = ((_bracketed_table(array), array.scale) if array
                   else _plain_table(_with_commented_header(text, lines)))
    gains = [[value * scale for value in row] for row in to_numbers(rows)]
    # What `inspect` saves is in the capture's own units, which may be an inverting ADC's counts.
    if "pmstsk-channel" not in text and all(_LEAST_DECIBELS < gain < _MOST_DECIBELS
                                            for row in gains for gain in row):
        raise Unreadable("all its gains are far below 0, so they seem to be decibels; convert them "
                         "to plain ratios, or negate them if an amplifier inverts")
    return gains
