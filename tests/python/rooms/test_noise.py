# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise is Gaussian, white, and independent across photodiodes and seeds."""
import math

import numpy as np
import pytest
from gnuradio import pmstsk
from scipy import stats

UNIT_VARIANCE = -10 * math.log10(2)


def noise(count, seed, photodiodes=4):
    return pmstsk.apply_channel(np.zeros((2, count), np.float32), np.zeros((photodiodes, 2)),
                                UNIT_VARIANCE, seed)


def test_variance_is_half_of_n0():
    samples = pmstsk.apply_channel(np.zeros((2, 2**21)), np.zeros((4, 2)), 100).astype(float)
    np.testing.assert_allclose(samples.var(1), 1e-10 / 2, rtol=4 * math.sqrt(2 / 2**21))
    assert np.abs(samples.mean(1)).max() < 4 * math.sqrt(1e-10 / 2 / 2**21)


def test_the_distribution_is_normal():
    assert stats.kstest(noise(2**20, 1).ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("power", [1, 2])
def test_photodiodes_and_seeds_are_independent(power):
    streams = np.concatenate([noise(2**19, seed) for seed in (0, 1, 2, 2**32, 2**63)]) ** power
    correlations = np.corrcoef(streams) - np.eye(len(streams))
    assert np.abs(correlations).max() < 4.5 / math.sqrt(2**19)


@pytest.mark.parametrize("power", [1, 2])
def test_no_lag_is_correlated_so_nothing_is_recycled(power):
    samples = noise(2**22, 3, 1)[0].astype(float) ** power
    correlation = np.fft.irfft(np.abs(np.fft.rfft(samples - samples.mean())) ** 2)
    assert np.abs(correlation[1:] / correlation[0]).max() < 6 / math.sqrt(2**22)


@pytest.mark.thorough
def test_both_tails_have_their_mass_out_to_six_sigma():
    # 2^33 samples put 17 past six sigma. Most pieces hold nothing past five, and cost two scans.
    rounds, count, far = 2**14, 2**14, []
    for seed in range(rounds):
        piece = noise(count, seed, 32)
        for row in np.flatnonzero((piece.max(1) > 5) | (piece.min(1) < -5)):
            far.extend(piece[row][np.abs(piece[row]) > 5])
    for edge in (5, 5.25, 5.5, 5.75, 6):
        low, high = stats.poisson.interval(0.999, 32 * rounds * count * stats.norm.sf(edge))
        assert 0 < low <= np.sum(np.array(far) > edge) <= high
        assert low <= np.sum(np.array(far) < -edge) <= high
