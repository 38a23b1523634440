# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes codebooks: lists of words, and arrays of matrices."""

import io
import re
from typing import Any, Iterable, Union

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LEDS, MAX_LISTED_WORDS
from ..checks import LEVELS
from .channels import CHANNEL_NAMES
from .content import read_content
from .lines import Line, Row, counts_up, rough_cells, split, split_titles, written_lines
from .output import PathLike, replacing
from .printed import join_column_groups, read_bracketed
from .source import MAX_BYTES, MAX_BYTES_TEXT, Unreadable, blamed_on, excerpt
from .variables import Variable, choose
from .words import TOO_MANY_WORDS, Entry, label_order, read_words, to_entry

FORMAT_NAME = "pmstsk-codebook"
FORMAT_VERSION = 1

Listed = Union[list[str], NDArray[np.float64]]

_SETTING = re.compile(rf"""[\s"']*({FORMAT_NAME}|levels)\b[\s,;:="']*(.*)""", re.IGNORECASE)
_WORD_HEADING = re.compile(r"(?:code ?)?words?|permutations?", re.IGNORECASE)
# In the order of preference: where a table has bits and an index, the index only numbers its rows.
_LABEL_HEADINGS = [re.compile(names, re.IGNORECASE) for names in (
    r"\bbits?\b|binary|gray", r"label|data|symbol|message", r"index")]
_MAX_TITLES = 100
_MAX_ROW = 2000


def _levels(value: object, place: str = "") -> int:
    for levels in LEVELS:
        if str(value) in (str(levels), f"{levels}.0"):
            return levels
    raise Unreadable(f"levels is {excerpt(str(value))}; it must be 1, 2, 4, 8 or 16", place)


def _take_settings(lines: list[Line]) -> tuple[list[Line], int | None]:
    """Checks the version line and reads the levels line. Returns the other lines too."""
    rest, levels = [], None
    for line in lines:
        setting = _SETTING.match(line.text)
        # "Levels of light" is a title.
        if not setting or re.fullmatch(r"\D+ [^\W\d]\D*", setting[2].strip()):
            rest.append(line)
            continue
        value = setting[2].strip(" \t,;\"'")
        if setting[1].lower() == "levels":
            if levels is not None:
                raise line.fault("levels is given twice")
            levels = _levels(value, line.place)
        elif value != str(FORMAT_VERSION):
            raise line.fault(
                f"its format version is {excerpt(value)}, and this release reads version "
                f"{FORMAT_VERSION}; a newer file needs a newer gr-pmstsk"
            )
    return rest, levels


def _has_column_numbers(body: list[Line]) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes above a table."""
    cells = rough_cells(body[0])
    if len(body) < 2 or cells[:1] != ["0"] or not counts_up(cells):
        return False
    below = rough_cells(body[1])
    return "0" not in below or len(below) == len(cells) + 1


def _check_titles(titles: list[Line], leds: int) -> None:
    symbols = [str(led) for led in range(1, leds + 1)]
    for line in titles:
        for cell in rough_cells(line):
            if leds > 2 and sorted(re.sub(r"\+.*", "", cell)) == symbols:
                raise line.fault(
                    f"{excerpt(line.text)} may be a title or a word with a note; "
                    "start titles and notes with #"
                )


def _label_column(header: Row, body: list[Line], separator: str, word: int) -> list[int]:
    """The column of labels, in a list that is empty if there is none."""
    rows = [split(line, separator).cells for line in body if len(line.text) < _MAX_ROW]
    rows = [cells for cells in rows if word < len(cells) and cells[word][:1].isdigit()]
    orders = {at: order for at in range(len(header.cells)) if at != word and (
        order := label_order([cells[at] if at < len(cells) else "" for cells in rows]))}
    named = [[at for at, cell in enumerate(header.cells) if heading.search(cell.replace("_", " "))]
             for heading in _LABEL_HEADINGS]
    if labels := [at for at in named[0] + named[1] if at in orders]:
        return labels[:1]
    # A column that is plainly meant as labels is kept even if it is faulty, to be reported.
    if labels := [at for at, cell in enumerate(header.cells)
                  if cell.lower() in ("label", "labels", "bits")]:
        return labels[:1]
    for at, order in orders.items():
        if order != sorted(order) and at not in named[2]:
            raise header.line.fault(f"the column {excerpt(header.cells[at])} may hold the words' "
                                    "labels; head it 'label', or delete it")
    return [at for at in named[2] if at in orders or header.cells[at].lower() == "index"][:1]


def _named_columns(lines: list[Line]) -> list[Line]:
    """Keeps only the label and the word of each row, if a header says where those are."""
    for index, line in enumerate(lines[:_MAX_TITLES]):
        separator = next((mark for mark in ";|\t," if mark in line.text), " ")
        headings = split(line, separator).cells if len(line.text) < _MAX_ROW else []
        words = [at for at, cell in enumerate(headings) if _WORD_HEADING.fullmatch(cell)]
        if len(words) == 1 and len(headings) > 1:
            body = lines[index + 1:]
            labels = _label_column(Row(line, headings), body, separator, words[0])
            return lines[:index + 1] + [_only(row, separator, labels + words) for row in body]
    return lines


def _only(line: Line, separator: str, columns: list[int]) -> Line:
    """The line is kept whole if its word is not where the last of `columns` says."""
    cells = split(line, separator).cells if len(line.text) < _MAX_ROW else []
    if max(columns) >= len(cells) or not re.match(r"\d.+", word := cells[columns[-1]]):
        return line
    symbols = sorted(word.partition("+")[0].strip())
    if any(sorted(cell.partition("+")[0]) == symbols or cell.startswith("+")
           for at, cell in enumerate(cells) if at not in columns):
        return line
    return Line(line.number, " ".join(cells[at] for at in columns))


def _from_text(text: str) -> tuple[list[str], int | None]:
    lines, levels = _take_settings(written_lines(text))
    lines = join_column_groups(lines)
    if len(lines) > MAX_LISTED_WORDS + 100:
        raise Unreadable(TOO_MANY_WORDS)
    array = read_bracketed(lines)
    if array and array.scale != 1:
        raise Unreadable("its words are multiplied by a factor")
    above, body, below = ([], array.rows, []) if array else split_titles(_named_columns(lines))
    entries = [to_entry(line.place, line.text) for line in body]
    try:  # a first row of 0, 1, 2, ... may be the label 0 and its word
        words = read_words(entries)
    except Unreadable:
        if not body or array or not _has_column_numbers(body):
            raise
        words = read_words(entries[1:])
    _check_titles(above + below, len(words[0].partition("+")[0]))
    return words, levels


def _cell_text(value: object) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _array_entries(array: NDArray[Any], place: str) -> list[Entry]:
    if array.ndim not in (1, 2) or array.dtype.kind not in "iufSU":
        raise Unreadable(
            f"it has shape {array.shape} and type {array.dtype}; it must have a word in each row",
            place,
        )
    if array.ndim == 1 or (len(array) == 1 and array.dtype.kind in "SU"):
        array = array.reshape(-1, 1)
    if len(array) > MAX_LISTED_WORDS or array.size > MAX_LISTED_WORDS * MAX_LEDS:
        raise Unreadable(TOO_MANY_WORDS, place)
    prefix = f"{place}, " if place else ""
    return [
        to_entry(f"{prefix}row {number}", " ".join(map(_cell_text, row.tolist())))
        for number, row in enumerate(array, 1)
    ]


def _matrices(array: NDArray[Any], place: str) -> NDArray[np.float64]:
    if array.ndim != 3 or array.dtype.kind not in "biuf":
        raise Unreadable(
            f"it has shape {array.shape} and type {array.dtype}; it must have a word in each row, "
            "or be real intensities of shape (Q, L, T)",
            place,
        )
    with np.errstate(all="ignore"):
        return np.array(array, np.float64, order="C")


def _words_or_one_slot(array: NDArray[Any], variable: Variable) -> Listed:
    """MATLAB and Octave save Q x L x 1 as Q x L, which is also the shape of a list of words.

    Whole numbers above 1 are never read as intensities: they may be words with a typing error.
    """
    try:
        return read_words(_array_entries(array, variable.place))
    except Unreadable as fault:
        if array.ndim != 2 or min(array.shape) < 2 or array.dtype.kind not in "biuf":
            raise
        may_be_light = array.max() <= 1 or np.any(array != np.round(array))
        if may_be_light and variable.name not in ("", *CHANNEL_NAMES):
            return _matrices(array[..., np.newaxis], variable.place)
        remedy = "slots = 1 beside it" if variable.name else "it with the shape (Q, L, 1)"
        raise Unreadable(
            f"{fault}; if the rows are intensities, not words, save {remedy}", fault.place
        ) from None


def _says_one_slot(variables: list[Variable]) -> bool:
    return any(
        each.name == "slots" and each.is_scalar and np.all(each.load() == 1) for each in variables
    )


def _from_variables(variables: list[Variable], name: str) -> tuple[Listed, int | None]:
    variable = choose(variables, ("words", "codebook"), name)
    array = variable.load()
    if array.ndim == 2 and _says_one_slot(variables):
        array = array[..., np.newaxis]
    listed = (
        _matrices(array, variable.place) if array.ndim > 2 else _words_or_one_slot(array, variable)
    )
    for other in variables:
        if other.name == "levels":
            return listed, _levels(np.squeeze(other.load()), other.place)
    return listed, None


def read_codebook(path: PathLike) -> tuple[Listed, int | None]:
    """The words in a text, .npy, MATLAB or Octave file, and its PAM levels if it states them.

    Words come back in label order, spelled 2314, 2314+3142, or with dots past L = 9.
    A file of matrices gives an array (Q, L, T) in their place, as it was saved.
    FILE:NAME picks one of a file's variables.
    Raises ValueError, with the line and the cause, if the file is faulty or ambiguous.
    """
    with blamed_on("codebook", path):
        content, name = read_content(path)
        return _from_text(content) if isinstance(content, str) else _from_variables(content, name)


def _write(path: PathLike, data: bytes) -> None:
    if len(data) > MAX_BYTES:
        raise Unreadable(f"it would be larger than {MAX_BYTES_TEXT}")
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_words(path: PathLike, words: Iterable[Any], levels: int | None, comment: str) -> None:
    with blamed_on("codebook", path):
        listed = [words] if isinstance(words, str) else words
        entries = [to_entry(f"word {label}", str(word)) for label, word in enumerate(listed)]
        printable = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
        lines = [f"{FORMAT_NAME} {FORMAT_VERSION}"]
        # Two spaces, so that no comment can pass for one of Octave's headers.
        lines += [f"#  {line}".rstrip() for line in printable]
        if levels is not None:
            lines.append(f"levels {_levels(levels)}")
        _write(path, "\n".join([*lines, *read_words(entries), ""]).encode())


def write_matrices(path: PathLike, matrices: NDArray[Any]) -> None:
    with blamed_on("codebook", path):
        stream = io.BytesIO()
        np.save(stream, matrices)
        _write(path, stream.getvalue())
