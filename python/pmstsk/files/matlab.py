# SPDX-License-Identifier: GPL-3.0-or-later
"""MAT-files of versions 4 to 7: numeric arrays, character arrays and cells of strings.

scipy.io.loadmat is not used. It inflates without limit, allocates what a header claims, and
crashes the interpreter on an unknown type code.
"""

import math
import struct
import zlib
from functools import partial
from typing import Any, Iterator, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LISTED_WORDS
from .source import MAX_BYTES, MAX_BYTES_TEXT, Unreadable, excerpt
from .variables import Variable, check_count

FILE_HEADER_BYTES = 128
ARRAY_HEADER_BYTES = 1024
_MATRIX, COMPRESSED = 14, 15
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORAGE |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CELL, _CHAR, _SPARSE, _OPAQUE = 1, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_V4_STORAGE = ("f8", "f4", "i4", "i2", "u2", "u1")
DAMAGED = "the MAT-file is damaged or cut short"


class _Element(NamedTuple):
    kind: int
    body: memoryview


class _Header(NamedTuple):
    name: str
    array_class: int
    is_complex: bool
    shape: tuple[int, ...]


class Layout(NamedTuple):
    """Where a variable's numbers lie, by columns. `dtype` is None if it holds something else."""

    name: str
    shape: tuple[int, ...]
    dtype: "np.dtype[Any] | None"
    is_complex: bool
    is_text: bool
    start: int
    end: int


def read_tag(data: bytes | memoryview, at: int, order: str) -> tuple[int, int, int, int]:
    """An element's kind and size, where its body starts, and where the next element does."""
    if at + 8 > len(data):
        raise Unreadable(DAMAGED)
    kind, size = struct.unpack_from(order + "II", data, at)
    if kind >> 16:  # up to four bytes of data share eight bytes with their tag
        return kind & 0xFFFF, kind >> 16, at + 4, at + 8
    return kind, size, at + 8, at + 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    at = 0
    while at < len(data):
        kind, size, start, following = read_tag(data, at, order)
        if start + size > min(len(data), following):
            raise Unreadable(DAMAGED)
        yield _Element(kind, data[start:start + size])
        at = following


def _next_numbers(parts: Iterator[_Element], order: str) -> NDArray[Any]:
    element = next(parts, None)
    if element is None or element.kind not in _STORAGE:
        raise Unreadable(DAMAGED)
    dtype = np.dtype(order + _STORAGE[element.kind])
    if len(element.body) % dtype.itemsize:
        raise Unreadable(DAMAGED)
    return np.frombuffer(element.body, dtype)


def _header(parts: Iterator[_Element], order: str) -> _Header:
    flags = _next_numbers(parts, order)
    if flags.size != 2 or flags.dtype.kind == "f":
        raise Unreadable(DAMAGED)
    array_class = int(flags[0]) & 0xFF
    # Objects such as tables and "strings" store no dimensions.
    shape = np.array([0, 0]) if array_class == _OPAQUE else _next_numbers(parts, order)
    if not 2 <= shape.size <= 32 or shape.dtype.kind == "f" or shape.min() < 0:
        raise Unreadable(DAMAGED)
    name = _next_numbers(parts, order).tobytes().decode("latin-1")
    return _Header(name, array_class, bool(int(flags[0]) & _COMPLEX_FLAG), tuple(shape.tolist()))


def version_5_layout(data: bytes, order: str) -> Layout:
    """From the first bytes of a variable that is not compressed, its tag included."""
    kind, size, at, _ = read_tag(data, 0, order)
    if kind != _MATRIX:
        raise Unreadable(DAMAGED)
    name, array_class, is_complex, shape = _header(_elements(memoryview(data)[at:], order), order)
    if array_class not in _NUMERIC_CLASSES or 0 in shape:
        return Layout(name, shape, None, is_complex, array_class == _CHAR, 0, 0)
    for _ in range(4):  # flags, dimensions, name and numbers
        kind, stored, start, at = read_tag(data, at, order)
    dtype = np.dtype(order + _STORAGE.get(kind, "V1"))
    if (kind not in _STORAGE or stored != math.prod(shape) * dtype.itemsize
            or start + stored > min(at, 8 + size)):
        raise Unreadable(DAMAGED)
    return Layout(name, shape, dtype, is_complex, False, start, start + stored)


def _strings(codes: NDArray[Any], place: str) -> NDArray[Any]:
    """The rows of a character array."""
    if codes.ndim != 2 or not np.all((codes >= 0) & (codes < 128)):
        raise Unreadable("its text is not rows of ASCII characters", place)
    return np.ascontiguousarray(codes, np.uint8).view(f"S{codes.shape[1]}").ravel()


def _cell_strings(
    header: _Header, parts: Iterator[_Element], order: str, place: str
) -> NDArray[Any]:
    count = math.prod(header.shape)
    if count > MAX_LISTED_WORDS:
        raise Unreadable(f"it has {count} cells; the limit is {MAX_LISTED_WORDS}", place)
    strings = []
    for _, cell in zip(range(count), parts):
        inner = _elements(cell.body, order)
        inner_header = _header(inner, order)
        rows, *length = inner_header.shape
        if inner_header.array_class != _CHAR or rows != 1 or math.prod(length) > 1024:
            raise Unreadable("each of its cells must hold one word in single quotes", place)
        strings.append(_array(inner_header, inner, order, place)[0])
    if len(strings) != count:
        raise Unreadable(DAMAGED)
    return np.array(strings).reshape(header.shape, order="F")


def _array(header: _Header, parts: Iterator[_Element], order: str, place: str) -> NDArray[Any]:
    if header.array_class == _SPARSE:
        raise Unreadable("it is sparse; save full(...) of it", place)
    if header.array_class not in (_CELL, _CHAR, *_NUMERIC_CLASSES):
        raise Unreadable("it is a struct, table, string or object; save a plain array", place)
    if header.is_complex:
        raise Unreadable("it is complex; it must be real", place)
    if 0 in header.shape:
        raise Unreadable("it is empty", place)
    if header.array_class == _CELL:
        return _cell_strings(header, parts, order, place)
    values = _next_numbers(parts, order)
    if values.size != math.prod(header.shape):
        raise Unreadable(DAMAGED, place)
    values = values.reshape(header.shape, order="F")
    return _strings(values, place) if header.array_class == _CHAR else values


def _parts(element: _Element, order: str, whole: bool) -> Iterator[_Element]:
    """The parts of a variable; unless `whole`, only those of its header are inflated."""
    if element.kind == _MATRIX:
        return _elements(element.body, order)
    if element.kind != COMPRESSED:
        raise Unreadable(DAMAGED)
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(element.body, MAX_BYTES if whole else ARRAY_HEADER_BYTES)
    except zlib.error:
        raise Unreadable(DAMAGED) from None
    if whole and not inflater.eof:
        too_large = len(inflated) == MAX_BYTES
        raise Unreadable(f"it unpacks to more than {MAX_BYTES_TEXT}" if too_large else DAMAGED)
    return _elements(memoryview(inflated)[8:], order)


def _load(element: _Element, order: str) -> NDArray[Any]:
    parts = _parts(element, order, whole=True)
    header = _header(parts, order)
    return _array(header, parts, order, f"variable {excerpt(header.name)}")


def version_5_order(data: bytes) -> str:
    return "<" if data[126:128] == b"IM" else ">"


def _version_5(data: bytes) -> Iterator[Variable]:
    order = version_5_order(data)
    for element in _elements(memoryview(data)[FILE_HEADER_BYTES:], order):
        header = _header(_parts(element, order, whole=False), order)
        is_scalar = math.prod(header.shape) == 1 and header.array_class in _NUMERIC_CLASSES
        # The nameless variable is MATLAB's own store for objects.
        yield Variable(header.name, is_scalar or not header.name, partial(_load, element, order))


def _load_version_4(data: bytes, at: int, layout: Layout) -> NDArray[Any]:
    if layout.is_complex or layout.dtype is None or 0 in layout.shape:
        raise Unreadable("its array is complex, sparse or empty; it must be full and real")
    values = np.frombuffer(data, layout.dtype, math.prod(layout.shape), at + layout.start)
    values = values.reshape(layout.shape, order="F")
    return _strings(values, "") if layout.is_text else values


def _version_4_order(data: bytes, at: int) -> str:
    """The byte order of a plausible version 4 header at `at`, or an empty string."""
    for order, machine in (("<", 0), (">", 1000)):
        if at + 20 <= len(data):
            code, _, _, imaginary, name_bytes = struct.unpack_from(order + "5I", data, at)
            if 0 <= code - machine < 60 and imaginary <= 1 and 1 <= name_bytes <= 256:
                return order
    return ""


def version_4_layout(data: bytes) -> Layout:
    """From the first bytes of a variable."""
    order = _version_4_order(data, 0)
    if not order:
        raise Unreadable(DAMAGED)
    code, rows, columns, imaginary, name_bytes = struct.unpack_from(order + "5I", data)
    dtype = np.dtype(order + _V4_STORAGE[code % 100 // 10])
    start = 20 + name_bytes
    return Layout(data[20:start].rstrip(b"\0").decode("latin-1"), (rows, columns),
                  dtype if code % 10 < 2 else None, bool(imaginary), code % 10 == 1,
                  start, start + rows * columns * dtype.itemsize * (1 + imaginary))


def _version_4(data: bytes) -> Iterator[Variable]:
    at = 0
    while at < len(data):
        layout = version_4_layout(data[at:at + ARRAY_HEADER_BYTES])
        if at + layout.end > len(data):
            raise Unreadable(DAMAGED)
        yield Variable(layout.name, layout.shape == (1, 1),
                       partial(_load_version_4, data, at, layout))
        at += layout.end


def is_version_5(data: bytes) -> bool:
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def is_mat(data: bytes) -> bool:
    return is_version_5(data) or bool(_version_4_order(data, 0))


def mat_variables(data: bytes) -> list[Variable]:
    variables = []
    for variable in _version_5(data) if is_version_5(data) else _version_4(data):
        variables.append(variable)
        check_count(variables)
    return variables
