# SPDX-License-Identifier: GPL-3.0-or-later
"""Assignment problems, by the Hungarian method and Murty's ranking."""
from __future__ import annotations

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks


def _check_square(name: str, shape: tuple[int, ...], dimensions: int, form: str) -> None:
    if (len(shape) != dimensions or shape[-1] != shape[-2]
            or not 1 <= shape[-1] <= _core.MAX_ASSIGNMENT):
        raise ValueError(f"{name} has the shape {shape}; it must be {form}, with L from 1 to "
                         f"{_core.MAX_ASSIGNMENT}")


def best_assignments(cost: ArrayLike, k: int = 1) -> list[tuple[float, tuple[int, ...]]]:
    """The `k` cheapest ways to give each row a column of its own, cheapest first.

    Each is (total, the column of each row). An infinite cost forbids a pairing. The list is
    shorter when there are fewer than `k` ways. The matrix may be 16 by 16, and `k` 100,000.
    """
    matrix = checks.real_array("cost", cost)
    _check_square("cost", matrix.shape, 2, "(L, L)")
    possible = math.factorial(len(matrix))
    if isinstance(k, numbers.Integral) and possible <= _core.MAX_RANKER_DEPTH:
        k = min(k, possible)
    k = checks.integer("k", k, 1, _core.MAX_RANKER_DEPTH)
    totals, columns = _core.rank_assignments(matrix[np.newaxis], k)
    return [(total, tuple(row)) for total, row in zip(totals[0].tolist(), columns[0].tolist())
            if total < math.inf]


def best_assignments_batch(costs: ArrayLike,
                           k: int = 1) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
    """`best_assignments` for n matrices: totals (n, k) and columns (n, k, L).

    A rank that does not exist has an infinite total and columns of -1. With float32 costs and
    k = 1 the solver works in float32, on the vector unit, which is several times faster.
    """
    k = checks.integer("k", k, 1, _core.MAX_RANKER_DEPTH)
    vector = k == 1 and isinstance(costs, np.ndarray) and costs.dtype == np.float32
    stack = checks.real_array("costs", costs, np.float32 if vector else np.float64)
    _check_square("costs", stack.shape, 3, "(n, L, L)")
    totals, unsigned = _core.assign(stack) if vector else _core.rank_assignments(stack, k)
    columns = unsigned.view(np.int8)
    columns[np.isinf(totals)] = -1
    return totals, columns
