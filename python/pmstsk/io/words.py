# SPDX-License-Identifier: GPL-3.0-or-later
"""Words as people write them, turned into the one spelling that the core takes."""

import re
from typing import NamedTuple, Sequence

from .._core import MAX_LEDS, MAX_LISTED_WORDS
from .lines import counts_up
from .source import Unreadable, excerpt

TOO_MANY_WORDS = f"it holds more than the limit of {MAX_LISTED_WORDS} words"
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'‘’“”", " "))
# numpy.savetxt and MATLAB's -ascii write whole numbers as 2.000e+00.
_FLOAT = re.compile(r"(?<!\S)[0-9]+(?:\.0*|(?:\.[0-9]*)?[eE][+-]?[0-9]{1,2})(?!\S)")
_DIGITS = re.compile(r"[0-9]+(?:\.[0-9]+)*")
_SYMBOLS = {str(symbol): symbol for symbol in range(100)}

Permutation = tuple[int, ...]


class Entry(NamedTuple):
    """A row of a file, and where to find it."""

    place: str
    cells: list[str]


class _Word(NamedTuple):
    place: str
    permutations: list[Permutation]


def _whole(match: "re.Match[str]") -> str:
    value = float(match[0])
    return str(int(value)) if value.is_integer() else match[0]


def to_entry(place: str, text: str) -> Entry:
    """Splits a row at every separator; each + becomes a cell of its own."""
    text = text.translate(_SEPARATORS)
    most = 2 * MAX_LEDS * MAX_LISTED_WORDS
    if len(text) > most and len(text.replace("+", " + ").split(maxsplit=most)) > most:
        raise Unreadable(TOO_MANY_WORDS, place)
    return Entry(place, _FLOAT.sub(_whole, text).replace("+", " + ").split())


def _permutation(symbols: Sequence[str], shown: str, place: str) -> Permutation:
    size = len(symbols)
    if size > MAX_LEDS:
        raise Unreadable(f"{excerpt(shown)} has {size} symbols; the limit is {MAX_LEDS}", place)
    values = tuple([_SYMBOLS.get(symbol, -2) for symbol in symbols])
    first = min(values, default=-2)
    if size < 2 or first not in (0, 1) or sorted(values) != list(range(first, first + size)):
        raise Unreadable(
            f"{excerpt(shown)} is not a word: it must name each LED from 1 to L once, as 2314, "
            "2 3 1 4 and 2314+3142 do, with dots between the symbols past L = 9",
            place,
        )
    return values


def _spelled_word(entry: Entry) -> _Word:
    """A row such as 2 3 1 4 + 3 1 4 2."""
    parts = " ".join(entry.cells).split("+", MAX_LEDS)
    return _Word(
        entry.place, [_permutation(part.split(), part.strip(), entry.place) for part in parts]
    )


def _compact_words(entry: Entry) -> list[_Word]:
    """A row such as 2314 1234+2143."""
    words: list[_Word] = []
    for text in " ".join(entry.cells).replace(" + ", "+").split():
        if len(words) == MAX_LISTED_WORDS:
            raise Unreadable(TOO_MANY_WORDS, entry.place)
        permutations = []
        for part in text.split("+", MAX_LEDS):
            if not _DIGITS.fullmatch(part[:100].rstrip(".")):
                raise Unreadable(
                    f"{excerpt(text)} is not a word such as 2314 or 2314+3142; "
                    "start a comment with #",
                    entry.place,
                )
            symbols = part.split(".") if "." in part else part
            permutations.append(_permutation(symbols, part, entry.place))
        words.append(_Word(entry.place, permutations))
    return words


def _row_words(entry: Entry) -> list[_Word]:
    is_spelled = all(len(cell) <= 2 for cell in entry.cells) and any(
        cell in "0123456789" and len(cell) == 1 for cell in entry.cells
    )
    return [_spelled_word(entry)] if is_spelled else _compact_words(entry)


def _lit_entries(permutations: Sequence[Permutation]) -> int | None:
    """The matrix of a sum of permutations as a bit set, or None if two share an entry."""
    cells = 0
    for permutation in permutations:
        added = sum([1 << (slot * (MAX_LEDS + 1) + led) for slot, led in enumerate(permutation)])
        if cells & added:
            return None
        cells |= added
    return cells


def _check_rows_are_lists(rows: Sequence[list[_Word]]) -> None:
    """The paper's table writes the one word 1234+2143 as "1234, 2143"."""
    shared = [row for row in rows if len(row) > 1]
    if len(rows) > 1 and shared and all(
        len(row) < len(row[0].permutations[0])
        and _lit_entries([part for word in row for part in word.permutations]) is not None
        for row in shared
    ):
        raise Unreadable(
            "the permutations on this row may be separate words or the parts of one; "
            "join the parts with +, or give each word a row",
            shared[0][0].place,
        )


def _parse(entries: Sequence[Entry]) -> list[_Word]:
    rows, count = [], 0
    for entry in entries:
        rows.append(_row_words(entry))
        count += len(rows[-1])
        if count > MAX_LISTED_WORDS:
            raise Unreadable(TOO_MANY_WORDS)
    _check_rows_are_lists(rows)
    return [word for row in rows for word in row]


def _spell(permutations: Sequence[Permutation], first: int) -> str:
    joint = "." if len(permutations[0]) > 9 else ""
    return "+".join(joint.join([str(led + 1 - first) for led in part]) for part in permutations)


def _canonical(words: Sequence[_Word]) -> list[str]:
    leds, first = len(words[0].permutations[0]), min(words[0].permutations[0])
    seen: dict[int, str] = {}
    for place, permutations in words:
        for part in permutations:
            if len(part) != leds:
                raise Unreadable(f"it has {len(part)} LEDs, but {words[0].place} has {leds}", place)
            if min(part) != first:
                raise Unreadable(
                    f"it counts LEDs from {min(part)}, but {words[0].place} from {first}", place
                )
        lit = _lit_entries(permutations)
        if lit is None or lit in seen:
            cause = (
                "adds permutations that light the same LED in the same slot"
                if lit is None
                else f"lights the same LEDs as a word of {seen[lit]}"
            )
            raise Unreadable(f"{excerpt(_spell(permutations, first))} {cause}", place)
        seen[lit] = place
    return [_spell(word.permutations, first) for word in words]


def label_order(cells: Sequence[str]) -> list[int] | None:
    """The rows in the order of their labels, if these cells are labels, in decimal or in bits."""
    column = [cell.rstrip(".:)") for cell in cells]
    for base, digits in (10, "[0-9]{1,6}"), (2, "[01]{1,32}"):
        if all(re.fullmatch(digits, cell) for cell in column):
            labels = [int(cell, base) for cell in column]
            if counts_up([str(label) for label in sorted(labels)]):
                return sorted(range(len(labels)), key=labels.__getitem__)
    return None


def read_words(entries: Sequence[Entry]) -> list[str]:
    """The words of a file's rows, in order."""
    entries = [entry for entry in entries if entry.cells]
    if not entries:
        raise Unreadable("it holds no words")
    # Rows such as "1 2 3" and "2 1 3" only seem numbered, so they are tried whole first.
    try:
        return _canonical(_parse(entries))
    except Unreadable:
        has_labels = len(entries) > 1 and all(len(entry.cells) > 1 for entry in entries)
        if not (has_labels and (order := label_order([entry.cells[0] for entry in entries]))):
            raise
        words = _parse([Entry(entries[at].place, entries[at].cells[1:]) for at in order])
        if len(words) != len(entries):
            raise
        return _canonical(words)
