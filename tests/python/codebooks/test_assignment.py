# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import math

import numpy as np
import pytest
from gnuradio import pmstsk
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

CELLS = st.integers(-3, 3).map(float) | st.floats(-1e3, 1e3) | st.just(math.inf)
COSTS = st.integers(1, 6).flatmap(lambda size: arrays(float, (size, size), elements=CELLS))


def scipy_total(cost):
    return cost[linear_sum_assignment(cost)].sum(dtype=float)


def totals_of(cost, columns):
    return cost[np.arange(len(cost)), np.array(columns, int).reshape(-1, len(cost))].sum(axis=1)


@pytest.mark.parametrize("size", range(1, 17))
def test_the_best_assignment_is_scipys(size):
    random = np.random.default_rng(size)
    for cost in random.normal(size=(30, size, size)):
        [(total, columns)] = pmstsk.best_assignments(cost, 1)
        assert list(columns) == linear_sum_assignment(cost)[1].tolist()
        assert total == pytest.approx(scipy_total(cost))
    for tied in random.integers(-2, 3, (30, size, size)):
        assert pmstsk.best_assignments(tied, 1)[0][0] == scipy_total(tied)


@given(COSTS)
@settings(max_examples=200)
def test_every_rank_is_that_of_a_full_enumeration(cost):
    every = totals_of(cost, list(itertools.permutations(range(len(cost)))))
    ranked = pmstsk.best_assignments(cost, 10**9)
    totals, columns = [total for total, _ in ranked], [row for _, row in ranked]
    assert totals == sorted(totals)
    assert len(set(columns)) == len(columns)
    np.testing.assert_allclose(totals, np.sort(every[every < math.inf]), rtol=0, atol=1e-9)
    np.testing.assert_allclose(totals, totals_of(cost, columns), rtol=0, atol=1e-9)


def test_the_runner_up_of_sixteen_rows_is_the_best_with_one_cell_forbidden():
    for cost in np.random.default_rng(0).random((10, 16, 16)):
        (_, best), (second, _) = pmstsk.best_assignments(cost, 2)
        forbidden = (np.where(np.arange(256).reshape(16, 16) == 16 * row + column, np.inf, cost)
                     for row, column in enumerate(best))
        assert second == pytest.approx(min(map(scipy_total, forbidden)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("size", [1, 3, 8, 11, 16])
def test_a_batch_gives_scipys_totals_even_under_a_large_offset(size, dtype):
    costs = (1000 + np.random.default_rng(size).random((300, size, size))).astype(dtype)
    totals, columns = pmstsk.best_assignments_batch(costs)
    np.testing.assert_allclose(totals[:, 0], [scipy_total(cost) for cost in costs], atol=1e-5,
                               rtol=0)
    assert (np.sort(columns) == np.arange(size)).all()


@pytest.mark.parametrize("dtype, k", [(np.float32, 1), (np.float64, 3)])
def test_a_batch_marks_the_ranks_that_do_not_exist(dtype, k):
    costs = np.array([[[1, 2], [4, 3]], [[np.inf, 1], [np.inf, 1]]], dtype)
    totals, columns = pmstsk.best_assignments_batch(costs, k)
    assert totals.tolist() == [[4, 6, np.inf][:k], [np.inf] * k]
    assert columns.tolist() == [[[0, 1], [1, 0], [-1, -1]][:k], [[-1, -1]] * k]
    assert pmstsk.best_assignments_batch(costs[:0], k)[1].shape == (0, k, 2)


@pytest.mark.parametrize("cost, k, message", [
    ([[1, np.nan], [1, 1]], 1, r"cost\[0\]\[1\] is nan"),
    ([[1, 1], [-np.inf, 1]], 1, r"cost\[1\]\[0\] is -inf"),
    (np.ones((2, 3)), 1, r"shape \(2, 3\)"),
    (np.ones((17, 17)), 1, "1 to 16"),
    (np.ones((0, 0)), 1, "1 to 16"),
    ([[1j]], 1, "real numbers"),
    (np.ones((2, 2)), 0, "k is 0"),
    (np.ones((2, 2)), 1.5, "k is 1.5"),
    (np.ones((16, 16)), 10**9, "1 to 100000")])
def test_bad_arguments_are_refused_by_name(cost, k, message):
    with pytest.raises(ValueError, match=message):
        pmstsk.best_assignments(cost, k)


def test_a_float32_batch_says_where_its_nan_is():
    costs = np.ones((200, 4, 4), np.float32)
    costs[150, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"costs\[150\]\[2\]\[3\] is nan"):
        pmstsk.best_assignments_batch(costs)
