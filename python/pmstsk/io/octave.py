# SPDX-License-Identifier: GPL-3.0-or-later
"""Octave's own text format, which its `save` writes by default whatever the file is called.

Each variable is a header of comment lines, which give its name, type and size, and then its values.
"""

import math
import re
from functools import partial
from typing import Any, Iterator

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LISTED_WORDS
from .source import BLOCK_BYTES, MAX_BYTES, MAX_BYTES_TEXT, Source, Unreadable, excerpt
from .variables import COMPLEX, NO_ARRAY, Pieces, Variable

# Matches from the colon, since a search that starts with one rare character is much faster.
_NAME = re.compile(rb": (?<=[#%] name: )")
_HEADER_BYTES = 400
_HEADER = re.compile(
    rb"^[#%] name: (\S+) *\r?\n[#%] type: (?:global )?(.*?)\s*\n"
    rb"(?:[#%] rows: (\d{1,12})\s*\n[#%] columns: (\d{1,12})\s*\n"
    rb"|[#%] ndims: \d+\s*\n((?: *\d{1,12}\b){1,32}))?", re.MULTILINE)
_STRING = re.compile(rb"^[#%] length: \d+ *\n(.*)$", re.MULTILINE)
_COMMENT = re.compile(rb"[#%].*")
_NUMERIC = re.compile(r"(?:(?:float|bool|u?int\d+) )?(?:matrix|scalar)")


def is_octave(text: bytes) -> bool:
    first = _HEADER.search(text)
    return bool(first and re.search(rb"matrix|scalar|string|cell|bool|range", first[2]))


def _words(source: Source, start: int) -> Iterator[list[bytes]]:
    """From `start` to the next variable. A row may be far longer than a block."""
    rest = b""
    for block in source.blocks(start):
        text, *following = _NAME.split(rest + block, 1)
        # The end of the block may cut a comment or a number in two.
        end = text.rfind(b"\n") + 1
        if not _COMMENT.match(text, end):
            end = max(end, text.rfind(b" ") + 1)
        text, rest = text[:end], text[end:]
        if b"#" in text or b"%" in text:
            text = _COMMENT.sub(b"", text)
        yield text.replace(b"NA", b"nan").split()
        if following or len(rest) > _HEADER_BYTES:
            return


def _values(source: Source, name: str, start: int, size: int, first: int, count: int) -> Pieces:
    place, seen, end = f"variable {excerpt(name)}", 0, first + count
    for words in _words(source, start):
        try:
            piece = np.array(list(map(float, words[max(first - seen, 0):max(end - seen, 0)])))
        except ValueError:
            raise Unreadable("it holds something that is not a number; save it again",
                             place) from None
        yield piece
        seen += len(words)
        if end <= seen and end < size:
            return
    if seen != size:
        raise Unreadable(f"its header promises {size} numbers, but {seen} follow; it is cut short "
                         "or was edited, so save it again", place)


def _diagonal(diagonal: Variable, shape: tuple[int, ...]) -> NDArray[Any]:
    if len(shape) != 2 or 8 * math.prod(shape) > MAX_BYTES:
        raise Unreadable(f"its size, {shape}, is past the limits of two axes and {MAX_BYTES_TEXT}")
    matrix = np.zeros(shape)
    np.fill_diagonal(matrix, diagonal.load())
    return matrix


def _strings(source: Source, start: int, cells: tuple[int, ...] | None) -> NDArray[Any]:
    """The rows of a character array, or the strings in a cell array of the shape `cells`."""
    strings = _STRING.findall(re.split(rb"[#%] name: \w", source.read(start, MAX_BYTES), 1)[0])
    if not 0 < len(strings) <= MAX_LISTED_WORDS or max(map(len, strings)) > 1024:
        raise Unreadable(f"it must hold from 1 to {MAX_LISTED_WORDS} words, one a string")
    if cells and math.prod(cells) != len(strings):
        raise Unreadable("each of its cells must hold one word in quotes")
    return np.array(strings).reshape(cells or -1, order="F")


def _variable(source: Source, header: re.Match[bytes], start: int) -> Variable:
    name, kind = header[1].decode("latin-1"), header[2].decode("latin-1")
    # A matrix is written by rows, but an array that has "ndims" by columns.
    by_columns = bool(header[5])
    shape = tuple(map(int, header[5].split()[::-1] if by_columns else header.groups(b"1")[2:4]))
    # The elements of a cell array have headers too, under a name that is no identifier.
    is_scalar = "scalar" in kind or kind == "bool" or not name.isidentifier()
    if "string" in kind:
        return Variable(name, (0,), unpack=partial(_strings, source, start, None))
    if kind == "cell":
        return Variable(name, (1,), fault=NO_ARRAY, unpack=partial(_strings, source, start, shape))
    if kind in ("diagonal matrix", "float diagonal matrix"):
        diagonal = Variable(name, (min(shape),), partial(_values, source, name, start, min(shape)))
        return Variable(name, (0,), unpack=partial(_diagonal, diagonal, shape))
    if "complex" in kind or _NUMERIC.fullmatch(kind):
        return Variable(name, shape, partial(_values, source, name, start, math.prod(shape)),
                        by_columns, is_scalar, COMPLEX if "complex" in kind else "")
    return Variable(name, (1,), is_scalar=is_scalar, fault=NO_ARRAY)


def octave_variables(source: Source) -> Iterator[Variable]:
    for at in range(0, source.drain(), BLOCK_BYTES):
        for found in _NAME.finditer(source.read(at, BLOCK_BYTES + len("# name: ") - 1)):
            start = at + found.end() - len("# name: ")
            header = _HEADER.match(source.read(start, _HEADER_BYTES))
            if not header:
                raise Unreadable("a variable's heading is damaged; save it again")
            # The strings in a cell array are read with it, and may be more than variables can.
            if header[1] != b"<cell-element>" or b"string" not in header[2]:
                yield _variable(source, header, start + header.end())
