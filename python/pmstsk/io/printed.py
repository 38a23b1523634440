# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices as MATLAB and Octave print them: in groups of columns, under a common factor."""

import re

from .lines import NUMBER, Line, is_title, split_titles, to_float
from .source import Unreadable, excerpt

_FACTOR = re.compile(
    rf"\s*(?:({NUMBER})\s*\*|Common\s+scale\s+factor(?:\s+is)?[\s:=]+({NUMBER})(?:\s*\*)?)[\s,;]*",
    re.IGNORECASE)
_GROUP = re.compile(r"\s*Columns?\s+(\d{1,6})(?:\s+(?:through|and)\s+(\d{1,6}))?\s*:?\s*")


def take_factor(lines: list[Line]) -> tuple[list[Line], float]:
    """The lines without the factor that stands above their numbers, and that factor."""
    for index, line in enumerate(lines):
        if factor := _FACTOR.fullmatch(line.text):
            return lines[:index] + lines[index + 1:], to_float(factor[1] or factor[2])
        if not is_title(line):
            break
    return lines, 1.0


def join_column_groups(lines: list[Line]) -> list[Line]:
    """Puts the rows under "Columns 1 through 3", "Column 4" and so on side by side."""
    headings = [(index, heading) for index, line in enumerate(lines)
                if (heading := _GROUP.fullmatch(line.text))]
    if not headings or len(headings) == 1 and headings[0][1][1] == "1":
        return lines  # a lone heading from column 1 is a title like any other
    starts = [index for index, _ in headings]
    above, body, below = split_titles(lines[starts[-1]:])
    groups = [lines[start + 1:end] for start, end in zip(starts, starts[1:])] + [above[1:] + body]
    columns = 0
    for (index, heading), rows in zip(headings, groups):
        place, title = lines[index].place, excerpt(heading[0].strip())
        first, last = int(heading[1]), int(heading[2] or heading[1])
        if first != columns + 1:
            raise Unreadable(f"{title} stands where column {columns + 1} is due; copy all of one "
                             "matrix", place)
        if not rows or len(rows) != len(groups[0]):
            raise Unreadable(f"{title} has {len(rows)} rows, and the first group "
                             f"{len(groups[0])}", place)
        for row in rows:
            if len(row.text.split()) != last - columns:
                raise Unreadable(f"{excerpt(row.text.strip())} does not fit {title}", row.place)
        columns = last
    joined = [Line(parts[0].number, " ".join(part.text for part in parts))
              for parts in zip(*groups)]
    return lines[:starts[0]] + joined + below
