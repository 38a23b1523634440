# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files, with the header checked against the bytes that follow it."""

import io
import math
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .source import Unreadable


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


def npy_header(stream: io.BytesIO) -> tuple[tuple[int, ...], bool, "np.dtype[Any]"]:
    readers: dict[int, Any] = {
        1: npy_format.read_array_header_1_0,
        2: npy_format.read_array_header_2_0,
        3: npy_format.read_array_header_2_0,
    }
    major = int.from_bytes(stream.read(8)[6:7], "little")
    if major not in readers:
        raise Unreadable(f"its .npy version is {major}; versions 1 to 3 can be read")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, fortran_order, dtype = readers[major](stream)
    except (
        ValueError,
        TypeError,
        LookupError,
        SyntaxError,
        tokenize.TokenError,
        RecursionError,
        MemoryError,
    ):
        raise Unreadable("its .npy header is damaged") from None
    return shape, fortran_order, dtype


def read_npy(data: bytes) -> NDArray[Any]:
    """A view of `data`. numpy.load would first allocate whatever the header claims."""
    stream = io.BytesIO(data)
    shape, fortran_order, dtype = npy_header(stream)
    if dtype.hasobject:
        raise Unreadable(
            "it holds pickled Python objects, which can run code and are never loaded; "
            "save an array of numbers or strings"
        )
    if dtype.kind not in "biufcSU":
        raise Unreadable(f"it holds {dtype} values; it must hold numbers or strings")
    if dtype.itemsize <= 0 or min(shape, default=1) <= 0 or len(shape) > 8:
        raise Unreadable(f"its array has shape {shape[:9]} and type {dtype}, so holds no table")
    body = memoryview(data)[stream.tell():]
    if math.prod(shape) * dtype.itemsize != len(body):
        raise Unreadable(
            f"its header promises an array of shape {shape} and type {dtype}, "
            f"but {len(body)} bytes follow; it is cut short, or holds more than one array"
        )
    if dtype.kind == "U" and np.frombuffer(body, dtype.str[0] + "u4").max() > 127:
        raise Unreadable("its strings hold characters that are not ASCII")
    sizes = [int(size) for size in shape]
    return np.frombuffer(body, dtype).reshape(sizes, order="F" if fortran_order else "C")
