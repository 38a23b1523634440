# SPDX-License-Identifier: GPL-3.0-or-later
"""Octave's own text format, which its `save` writes by default whatever the file is called."""

import re
from functools import partial
from typing import Iterator

import numpy as np

from ..files.octave import NUMERIC_TYPE
from ..files.source import Unreadable, excerpt
from .arrays import COMPLEX, NO_ARRAY, Array, variables_table
from .origin import BLOCK_BYTES, Origin
from .table import Pieces, Table

_NAME = b"# name: "
_HEADER_BYTES = 400
_HEADER = re.compile(
    rb"# name: (.*?)\s*\n# type: (?:global )?(.*?)\s*\n"
    rb"(?:# rows: (\d+)\s*\n# columns: (\d+)\s*\n|# ndims: \d+\s*\n((?: \d+)+))?")
_LONGEST_NUMBER = 100


def _values(origin: Origin, name: str, start: int, first: int, count: int) -> Pieces:
    rest, place = b"", f"variable {excerpt(name)}"
    for block in origin.blocks(start):
        words = (rest + block).replace(b"NA", b"nan").split()
        rest = b"" if block[-1:].isspace() else words.pop()
        if len(rest) > _LONGEST_NUMBER:
            break
        wanted, first = words[first:first + count], max(first - len(words), 0)
        try:
            piece = np.array(list(map(float, wanted)))
        except ValueError:
            break
        yield piece
        count -= len(wanted)
        if not count:
            return
    raise Unreadable("it is cut short, or holds something that is not a number; save it again",
                     place)


def _variables(origin: Origin) -> Iterator[Array]:
    for at in range(0, origin.drain(), BLOCK_BYTES):
        block = origin.read(at, BLOCK_BYTES + len(_NAME) - 1)
        for found in re.finditer(_NAME, block):
            header = _HEADER.match(origin.read(at + found.start(), _HEADER_BYTES))
            if not header:
                raise Unreadable("a variable's heading is damaged; save it again")
            name, kind = header[1].decode("latin-1"), header[2].decode("latin-1")
            # A matrix is written by rows, but an array that has "ndims" by columns.
            sizes = header[5].split()[::-1] if header[5] else header.groups(b"1")[2:4]
            shape, fault = tuple(map(int, sizes)), ""
            if re.search("string|range|diagonal", kind):
                shape = (0,)
            elif "complex" in kind:
                fault = COMPLEX
            elif not NUMERIC_TYPE.fullmatch(kind):
                shape, fault = (1,), NO_ARRAY
            start = at + found.start() + header.end()
            yield Array(name, shape, partial(_values, origin, name, start), fault)


def read_octave(origin: Origin) -> Table:
    return variables_table(origin, "octave", _variables(origin))
