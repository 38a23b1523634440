# SPDX-License-Identifier: GPL-3.0-or-later
"""MAT-files of versions 4 to 7, without loading or inflating a variable whole."""

import re
import zlib
from functools import partial
from typing import Callable, Iterator

from ..files import matlab
from ..files.source import Unreadable
from .arrays import COMPLEX, NO_ARRAY, Array, variables_table
from .origin import BLOCK_BYTES, Origin
from .table import Pieces, Table, numbers

_DAMAGED = matlab.DAMAGED + "; copy or save it again"
_PACKED_BYTES = 2**16

#: Gives `size` bytes from a position in a variable.
Blocks = Callable[[int, int], Iterator[bytes]]


def is_mat(start: bytes) -> bool:
    """Version 4 has no signature, and quiet raw samples can pass for its header."""
    return matlab.is_version_5(start) or matlab.is_mat(start) and bool(
        re.fullmatch(r"[A-Za-z][\w.]*", matlab.version_4_layout(start).name, re.ASCII)
        and start[matlab.version_4_layout(start).start - 1:].startswith(b"\0"))


class _Packed:
    """A compressed variable. It remembers where reading began, since each channel has a reader."""

    def __init__(self, origin: Origin, start: int, end: int) -> None:
        self._origin, self._end = origin, end
        self._marks = {0: (zlib.decompressobj(), start)}

    def blocks(self, first: int, size: int) -> Iterator[bytes]:
        done = max(mark for mark in list(self._marks) if mark <= first)
        saved, at = self._marks[done]
        inflater, end = saved.copy(), first + size
        # Going a little past the end reaches the checksum, after the last channel.
        while not inflater.eof and done < end + 16:
            if done == first:
                self._marks[done] = inflater.copy(), at
            packed = self._origin.read(at, min(_PACKED_BYTES, self._end - at))
            goal = next(goal for goal in (first, end, end + 16) if goal > done)
            try:
                block = inflater.decompress(packed, min(BLOCK_BYTES, goal - done))
            except zlib.error:
                raise Unreadable(_DAMAGED) from None
            if not block and not packed and not inflater.eof:
                raise Unreadable(_DAMAGED)
            at += len(packed) - len(inflater.unconsumed_tail)
            if first <= done < end:
                yield block
            done += len(block)


def _array(layout: matlab.Layout, blocks: Blocks) -> Array:
    def values(first: int, count: int) -> Pieces:
        assert layout.dtype is not None
        width = layout.dtype.itemsize
        for piece in numbers(blocks(layout.start + first * width, count * width), layout.dtype):
            count -= piece.size
            yield piece
        if count:
            raise Unreadable(_DAMAGED)

    if layout.is_text or 0 in layout.shape:
        return Array(layout.name, (0,), values)
    if layout.dtype is None:
        return Array(layout.name, (1,), values, NO_ARRAY)
    return Array(layout.name, layout.shape[::-1], values, COMPLEX if layout.is_complex else "")


def _shifted(origin: Origin, start: int, first: int, size: int) -> Iterator[bytes]:
    return origin.blocks(start + first, size)


def _variables(origin: Origin) -> Iterator[Array]:
    size, header = origin.drain(), origin.read(0, matlab.FILE_HEADER_BYTES)
    is_version_5 = matlab.is_version_5(header)
    order = matlab.version_5_order(header)
    at = len(header) if is_version_5 else 0
    while at < size:
        blocks: Blocks = partial(_shifted, origin, at)
        if is_version_5:
            kind, stored, start, following = matlab.read_tag(origin.read(at, 8), 0, order)
            end = start + stored
            if kind == matlab.COMPRESSED:
                blocks = _Packed(origin, at + start, at + end).blocks
            layout = matlab.version_5_layout(b"".join(blocks(0, matlab.ARRAY_HEADER_BYTES)), order)
        else:
            layout = matlab.version_4_layout(origin.read(at, matlab.ARRAY_HEADER_BYTES))
            following = end = layout.end
        if at + end > size:
            raise Unreadable(_DAMAGED)
        # The nameless variable is MATLAB's own store for objects.
        yield _array(layout if layout.name else layout._replace(shape=(0,)), blocks)
        at += following


def read_mat(origin: Origin) -> Table:
    return variables_table(origin, "mat", _variables(origin))
