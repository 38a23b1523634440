# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

import io
import math
from dataclasses import replace

import numpy as np

from ..files.npy import npy_header
from ..files.source import Unreadable, excerpt
from .arrays import Array, array_table
from .origin import Origin
from .table import Pieces, Table, numbers
from .timebase import without_times


def _split_complex(origin: Origin, table: Table) -> Table:
    origin.note("each complex channel is read as two: I, then Q")
    return replace(table, columns=2 * table.columns, read=lambda: (
        np.stack([piece.real, piece.imag], 1).reshape(-1, piece.shape[1])
        for piece in table.read()))


def read_npy(origin: Origin) -> Table:
    header_bytes = 12 + int.from_bytes(origin.read(8, 2), "little")
    stream = io.BytesIO(origin.read(0, header_bytes))
    shape, fortran_order, dtype = npy_header(stream)
    if dtype.kind not in "biufc" or min(shape, default=0) < 0:
        raise Unreadable(f"it holds {excerpt(str(dtype))} values; save a plain array of numbers")
    start, size = stream.tell(), math.prod(shape) * dtype.itemsize

    def values(first: int, count: int) -> Pieces:
        return numbers(origin.blocks(start + first * dtype.itemsize, count * dtype.itemsize), dtype)

    shape = shape[::-1] if fortran_order else shape
    table = array_table("npy", Array("", shape, values))
    is_in_order = next(side for side in shape if side != 1) == table.length
    stored = origin.size if is_in_order else origin.drain()
    if stored is not None and stored > start + size:
        raise Unreadable("more follows its array; save one array in each file")
    if stored is not None and stored < start + size:
        if not is_in_order:
            raise Unreadable("it is cut short, and its last channel with it; copy it again")
        origin.note("it is shorter than its header says; it is read as far as it goes")
        table = replace(table, length=(stored - start) // (table.columns * dtype.itemsize))
    return _split_complex(origin, table) if dtype.kind == "c" else without_times(origin, table)
