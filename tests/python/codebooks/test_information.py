# SPDX-License-Identifier: GPL-3.0-or-later
"""Information rates meet integrals and an independent model."""

import math

import numpy as np
import pytest
from scipy.special import softmax

import model
from gnuradio import pmstsk

H = model.ROOMS["H0.2"]


def two_points(deviations):
    """The rate of two points, each so many deviations from the boundary, by quadrature."""
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    losses = np.logaddexp(0, -2 * deviations * (deviations + z))
    return 1 - weights @ losses / weights.sum() / math.log(2)


@pytest.mark.parametrize("by", ["words", "bits"])
def test_ook_meets_its_integral(by):
    snrs = np.arange(55.0, 90, 3)
    # Every LED is off, or gives twice its share of the mean light.
    half_distance = np.linalg.norm(H.sum(axis=1)) / 4
    expected = [two_points(half_distance / model.sigma(snr_db)) for snr_db in snrs]
    assert pmstsk.information_rate("ook", H, snrs, by) == pytest.approx(expected, abs=0.002)


def test_half_a_bit_of_two_points_takes_shannons_figure():
    """Binary signalling at rate 1/2 needs an Eb/N0 of 0.187 dB."""
    sigma = model.sigma(pmstsk.snr_for_rate("ook:2", [[1, 1]], 0.5))
    assert -20 * math.log10(sigma) == pytest.approx(0.187, abs=0.03)


@pytest.mark.parametrize("by", ["words", "bits"])
def test_leds_that_do_not_mix_add_their_rates(by):
    rate = pmstsk.information_rate("smp:9", np.eye(9), 17, by)
    assert rate == pytest.approx(9 * two_points(1 / 9 / model.sigma(17)), abs=0.002 * 9)


@pytest.mark.parametrize("by, snr_db", [("words", 98.15), ("bits", 101.22)])
def test_half_the_bits_of_mixed32_need_what_the_model_says(by, snr_db):
    points = model.constellation(pmstsk.codebook("mixed32").words)
    labels = np.arange(2**15) % 32
    y = model.receive(points[labels], H, snr_db)
    chances = softmax(-model.distances(y, H, points) / (2 * model.sigma(snr_db) ** 2), axis=1)
    bits = np.arange(32)[:, None] >> np.arange(5) & 1
    of_bits = np.where(bits[labels], chances @ bits, chances @ (1 - bits)).prod(axis=1)
    right = of_bits if by == "bits" else chances[np.arange(len(labels)), labels]
    assert 5 + np.log2(right).mean() == pytest.approx(2.5, abs=0.04)
    assert pmstsk.snr_for_rate("mixed32", H, 2.5, by) == pytest.approx(snr_db, abs=0.03)


@pytest.mark.parametrize("share", [0.001, 0.3, 0.999])
def test_snr_for_rate_inverts_the_rate_from_end_to_end(share):
    channel = pmstsk.channel_matrix()
    snr_db = pmstsk.snr_for_rate("cb1", channel, 3 * share)
    below, above = pmstsk.information_rate("cb1", channel, [snr_db - 0.01, snr_db + 0.01])
    assert below < 3 * share < above


def test_the_rate_runs_from_nothing_to_what_the_channel_tells_apart():
    assert pmstsk.information_rate("mixed32", H, [[-100, math.inf]]) == pytest.approx(
        np.array([[0, 5]]), abs=1e-5)
    twins = H[:, [0, 0, 2, 2]]
    assert pmstsk.information_rate("sm", twins, math.inf) == pytest.approx(1, abs=1e-5)
    assert pmstsk.snr_for_rate("sm", twins, 1.5) == math.inf


@pytest.mark.parametrize("call, message", [
    (lambda: pmstsk.information_rate("cb1", H, math.nan), "snr_db is nan"),
    (lambda: pmstsk.information_rate("cb1", H, 100, "bytes"), "by is 'bytes'"),
    (lambda: pmstsk.information_rate("perm:8", np.eye(8), 100), "13 bits"),
    (lambda: pmstsk.snr_for_rate("cb1", H, 3), "0.003 to 2.997 bits a block"),
])
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
