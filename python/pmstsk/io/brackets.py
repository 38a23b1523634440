# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays written as source code: MATLAB's `[a b; c d]` and Python's `[[a, b], [c, d]]`."""

import re
from typing import NamedTuple, Optional

from .lines import MAX_LINES, NUMBER, Line, is_title, to_float
from .source import Unreadable, excerpt

_OPENING = re.compile(
    rf"(?:[A-Za-z_][\w.]* ?= ?)?(?:(?P<factor>{NUMBER}) ?\.?\* ?)?"
    r"(?P<call>(?:np\.|numpy\.)?(?:array|matrix)\( ?)?"
    r"""(?P<bracket>[\[({])(?= ?(?:$|[-+.0-9\[('"]))"""
)
_CLOSING = re.compile(
    rf"(?:(?:,dtype=[\w.'\"<]+)?\))?(?:\.?(?P<operator>[*/])(?P<factor>{NUMBER}))?[;,]*"
)
_MARK = re.compile(r"[\[\](){};]")


class Bracketed(NamedTuple):
    rows: list[Line]
    scale: float


class _Rows:
    """Gathers rows from the text between brackets."""

    def __init__(self) -> None:
        self.rows: list[Line] = []
        self._depth = 0
        self._marks = 0
        self._pieces: list[Line] = []

    def _add(self, number: int, text: str) -> None:
        if text.strip():
            self._pieces.append(Line(number, text))

    def _end_row(self) -> None:
        text = " ".join(piece.text for piece in self._pieces).strip().strip(",").strip()
        if text:
            self.rows.append(Line(self._pieces[0].number, text))
        self._pieces = []

    def feed(self, line: Line) -> Optional[str]:
        """Takes a line. Once the outer bracket closes, returns what follows it."""
        at = 0
        for mark in _MARK.finditer(line.text):
            self._add(line.number, line.text[at:mark.start()])
            self._end_row()
            at = mark.end()
            self._depth += (mark[0] in "[({") - (mark[0] in "])}")
            self._marks += 1
            if self._depth > 2:
                raise Unreadable("the array has more than two dimensions", line.place)
            if self._marks > MAX_LINES:
                raise Unreadable(f"it has more than the limit of {MAX_LINES} rows", line.place)
            if self._depth == 0:
                return line.text[at:]
        rest = line.text[at:].rstrip()
        # A line break ends a MATLAB row, but NumPy wraps long rows inside their own brackets.
        # A bare "..." is kept, to be refused: it is where NumPy left rows out.
        continued = self._depth == 1 and rest.endswith("...") and rest.strip() != "..."
        self._add(line.number, rest[:-3] if continued else rest)
        if self._depth == 1 and not continued:
            self._end_row()
        return None


def _closing_scale(line: Line, rest: str) -> float:
    closing = _CLOSING.fullmatch("".join(rest[:200].split()))
    factor = to_float(closing["factor"] or "1") if closing else 0.0
    if not closing or factor == 0 or len(rest.strip()) > 200:
        raise Unreadable(
            f"{excerpt(rest.strip())} follows the array; only a factor such as * 1e-4 may",
            line.place,
        )
    return 1 / factor if closing["operator"] == "/" else factor


def _check_nothing_follows(lines: list[Line]) -> None:
    for line in lines:
        if not is_title(line) or "=" in line.text:
            raise Unreadable(
                f"{excerpt(line.text)} follows the array; keep one array in a file, and no code",
                line.place,
            )


def read_bracketed(lines: list[Line]) -> Optional[Bracketed]:
    """The rows of the array that `lines` spell out, or None if they are a plain table."""
    for start, line in enumerate(lines):
        opening = _OPENING.match(" ".join(line.text[:200].split()))
        if opening:
            break
        if not is_title(line):
            return None
    else:
        return None
    at = line.text.index("(") + 1 if opening["call"] else 0
    body = [Line(line.number, line.text[line.text.index(opening["bracket"], at):])]
    body += lines[start + 1:]
    if len(body) > 1 and all(re.fullmatch(r"\s*[\[(][^\[(;]*[\])],?\s*", row.text) for row in body):
        # A list printed a row at a time has no outer brackets.
        body = [Line(line.number, "["), *body, Line(body[-1].number, "]")]
    gathered = _Rows()
    for index, part in enumerate(body):
        rest = gathered.feed(part)
        if rest is not None:
            _check_nothing_follows(body[index + 1:])
            scale = to_float(opening["factor"] or "1") * _closing_scale(part, rest)
            return Bracketed(gathered.rows, scale)
    raise Unreadable("the bracket that opens here is never closed", line.place)
