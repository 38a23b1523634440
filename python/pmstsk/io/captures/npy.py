# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

from dataclasses import replace

import numpy as np

from ..npy import npy_variable
from ..source import Unreadable
from .arrays import array_table
from .origin import Origin
from .table import Table
from .timebase import without_times


def _split_complex(origin: Origin, table: Table) -> Table:
    origin.note("each complex channel is read as two: I, then Q")
    return replace(table, columns=2 * table.columns, read=lambda: (
        np.stack([piece.real, piece.imag], 1).reshape(-1, piece.shape[1])
        for piece in table.read()))


def read_npy(origin: Origin) -> Table:
    array, start, dtype = npy_variable(origin, "biufc")
    table, size = array_table("npy", array), array.size * dtype.itemsize
    is_in_order = next(side for side in array.shape if side != 1) == table.length
    stored = origin.size if is_in_order else origin.drain()
    if stored is not None and stored > start + size:
        raise Unreadable("more follows its array; save one array in each file")
    if stored is not None and stored < start + size:
        if not is_in_order:
            raise Unreadable("it is cut short, and its last channel with it; copy it again")
        origin.note("it is shorter than its header says; it is read as far as it goes")
        table = replace(table, length=(stored - start) // (table.columns * dtype.itemsize))
    return _split_complex(origin, table) if dtype.kind == "c" else without_times(origin, table)
