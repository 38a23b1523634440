# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import pmstsk

import model
from signals import reference_link

ROWS = [row for row in model.reference_rows() if row["method"] == "bound"]
H = model.ROOMS["H0.2"]


def test_every_bound_of_the_reference_model_is_met():
    assert len(ROWS) == 32
    for row in ROWS:
        bound = pmstsk.union_bound(*reference_link(row))
        assert bound == pytest.approx(float(row["ber"]), rel=1e-5, abs=0), row


def test_an_array_of_snrs_gives_an_array_of_bounds_down_to_the_far_tail():
    channel = np.random.default_rng(0).random((3, 4))
    book = pmstsk.codebook("mixed32", 2)
    snrs = np.array([[-10, 10], [30, 36]])
    points = model.constellation(book.words, 2)
    expected = [[model.union_bound(points, channel, snr) for snr in row] for row in snrs]
    assert 0 < expected[1][1] < 1e-30
    np.testing.assert_allclose(pmstsk.union_bound(book, channel, snrs), expected, rtol=1e-9)
    assert isinstance(pmstsk.union_bound(book, channel, 10), float)
    assert pmstsk.union_bound(book, channel, []).shape == (0,)


def test_a_codebook_with_too_many_classes_of_pairs_to_store_still_has_its_bound():
    points = np.random.default_rng(2).random((512, 16, 1))
    points /= points.sum(axis=1).mean()
    channel = np.random.default_rng(3).random((5, 16))
    assert pmstsk.union_bound(points, channel, 40) == pytest.approx(
        model.union_bound(points, channel, 40), rel=1e-6)
    with pytest.raises(ValueError, match="differ in more ways"):
        pmstsk.required_snr(points, channel)


def test_without_noise_only_words_that_look_alike_count():
    assert pmstsk.union_bound("cb1", H, np.inf) == 0
    assert pmstsk.union_bound("perm:2", np.ones((2, 2)), np.inf) == 0.5
    assert pmstsk.union_bound("perm:2", np.zeros((2, 2)), 100) == 0.5


@pytest.mark.parametrize("spec, levels", [("cb1", 1), ("mixed32", 4), ("perm:2", 1), ("perm:3", 1),
                                          ("perm:5", 1), ("perm:4", 2), ("multi:4", 1)])
def test_the_least_distance_is_that_of_the_closest_pair(spec, levels):
    book = pmstsk.codebook(spec, levels)
    for channel in np.random.default_rng(1).random((3, 3, book.leds)):
        seen = channel @ model.constellation(book.words, levels)
        closest = min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2))
        assert pmstsk.least_distance(book, channel) == pytest.approx(closest)


def test_the_least_distance_of_a_baseline_or_of_perm_16_needs_no_search():
    step = 2 / (15 * 4) * np.linalg.norm(H.sum(axis=1))
    assert pmstsk.least_distance(pmstsk.codebook("rc", 16), H) == pytest.approx(step)
    assert pmstsk.least_distance("sm", np.eye(4)) == pytest.approx(2**0.5)
    assert pmstsk.least_distance("perm:16", np.eye(16)) == pytest.approx(2)


@pytest.mark.parametrize("call, message", [
    (lambda: pmstsk.union_bound("perm:8", np.eye(8), 10), "15 bits.* 13 bits"),
    (lambda: pmstsk.least_distance("multi:8", np.eye(8)), "37 bits.* 13 bits"),
    (lambda: pmstsk.union_bound("cb1", H, [100, np.nan]), "snr_db is nan"),
    (lambda: pmstsk.union_bound("cb1", H, "high"), "snr_db is 'high'"),
    (lambda: pmstsk.union_bound("cb1", np.eye(5), 100), "4 LEDs")])
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("path", sorted({"generic", pmstsk.simd_path()}))
@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-10])
def test_the_least_distance_is_exact_below_the_resolution_of_float32(gap, path, monkeypatch):
    monkeypatch.setenv("PMSTSK_SIMD", path)
    generator = np.random.default_rng(3)
    light = generator.uniform(0.5, 1, (128, 3, 2))
    light[64:] = light[:64] + gap * generator.uniform(-1, 1, (64, 3, 2))
    channel = generator.uniform(0, 1, (5, 3))
    images = (channel @ light / light.sum(axis=1).mean()).reshape(128, -1)
    expected = min(np.linalg.norm(images[:k] - images[k], axis=1).min() for k in range(1, 128))
    found = pmstsk.least_distance(pmstsk.codebook(light), channel)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)
