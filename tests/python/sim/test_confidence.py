# SPDX-License-Identifier: GPL-3.0-or-later
"""The beta quantiles behind the confidence limits, against SciPy's."""
import numpy as np
import pytest
from gnuradio.pmstsk._core import beta_quantile
from scipy.special import betaincinv, gammaincinv, ndtri

TAILS = pytest.mark.parametrize("tail", [0.025, 0.975])


@TAILS
def test_quantiles_are_scipys_for_counts_whole_or_not(tail):
    for errors, right in 10 ** np.random.default_rng(0).uniform(-1, 8, (300, 2)):
        assert beta_quantile(errors, right, tail) == pytest.approx(betaincinv(errors, right, tail),
                                                                   rel=1e-6, abs=0)


# SciPy 1.10's betaincinv drifts at the next two sizes, where the limiting laws are exact enough.
@TAILS
def test_a_few_errors_in_very_many_bits_give_poissons_limits(tail):
    assert 1e14 * beta_quantile(4, 1e14, tail) == pytest.approx(gammaincinv(4, tail), rel=1e-6)


@TAILS
def test_very_many_errors_give_the_normal_limits(tail):
    errors, bits = 4e10, 4e14
    rate = errors / bits
    sigmas = (beta_quantile(errors, bits - errors, tail) - rate) / np.sqrt(rate * (1 - rate) / bits)
    assert sigmas == pytest.approx(ndtri(tail), abs=1e-3)
