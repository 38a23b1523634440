# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import pmstsk

import model


def as_set(matrices):
    return {matrix.astype(int).tobytes() for matrix in matrices}


def papers_search(leds, weight):
    """Adds permutations that differ in every place, and drops duplicates."""
    permutations = np.eye(leds, dtype=int)[np.array(list(itertools.permutations(range(leds))))]
    found = permutations
    for _ in range(weight - 1):
        sums = (found[:, None] + permutations).reshape(-1, leds, leds)
        found = np.unique(sums[sums.max((1, 2)) == 1], axis=0)
    return found


@pytest.mark.parametrize("leds, weight, count", [(4, 1, 24), (4, 2, 90), (4, 3, 24), (5, 2, 2040)])
def test_all_words_are_those_of_the_papers_exhaustive_search(leds, weight, count):
    words = pmstsk.all_words(leds, weight)
    assert len(words) == count
    assert as_set(map(model.word_matrix, words)) == as_set(papers_search(leds, weight))


def test_derangements_are_counted():
    for leds in range(2, 8):
        moved = (all(a != b for a, b in enumerate(p)) for p in itertools.permutations(range(leds)))
        assert pmstsk.count_derangements(leds) == sum(moved)
    assert pmstsk.count_derangements(16) == 7697064251745  # OEIS A000166


def test_a_shift_of_2314_gives_the_papers_matrix():
    rows = pmstsk.cyclic_shifts("2314")
    assert rows == ["2314", "3142", "1423", "4231"]
    words = pmstsk.latin_words(rows, 2)
    assert words == ["+".join(pair) for pair in itertools.combinations(rows, 2)]


def test_sixteen_leds_shift_with_dots():
    rows = pmstsk.cyclic_shifts(range(1, 17))
    assert rows[15] == "16.1.2.3.4.5.6.7.8.9.10.11.12.13.14.15"
    assert pmstsk.codebook(pmstsk.latin_words(rows, 15)).weights == (15,)


def test_words_sort_by_the_sum_of_h_under_their_light():
    channel = np.random.default_rng(0).random((4, 4))
    words = pmstsk.codebook("mixed32").words
    gain = dict(zip(words, (model.constellation(words) * channel).sum((1, 2))))
    assert pmstsk.sort_by_gain(words, channel) == sorted(words, key=gain.get)
    assert pmstsk.sort_by_gain(words, channel, True) == sorted(words, key=gain.get)[::-1]


def test_words_of_equal_gain_keep_their_order():
    ranked = pmstsk.sort_by_gain(pmstsk.all_words(4, 1), pmstsk.channel_matrix(), greatest=True)
    assert ranked[:5] == ["1234", "1243", "1432", "2134", "3214"]


@pytest.mark.parametrize("call, message", [
    (lambda: pmstsk.all_words(8, 2), "187530840 words.* limit"),
    (lambda: pmstsk.all_words(4, 0), "weight is 0"),
    (lambda: pmstsk.count_derangements(17), "leds is 17"),
    (lambda: pmstsk.cyclic_shifts("2314+3142"), "one permutation"),
    (lambda: pmstsk.cyclic_shifts("2214"), "not a permutation"),
    (lambda: pmstsk.latin_words(["1234", "2134"], 1), "row 2.* place 3"),
    (lambda: pmstsk.latin_words(["123", "2341"], 1), "4 LEDs"),
    (lambda: pmstsk.latin_words(["123", "231", "312"], 3), "1 to 2"),
    (lambda: pmstsk.latin_words([], 1), "empty"),
    (lambda: pmstsk.latin_words("1234", 1), "list of words"),
    (lambda: pmstsk.sort_by_gain(["123"], np.eye(4)), "3 LEDs"),
    (lambda: pmstsk.sort_by_gain(["123"], np.ones((2, 3))), "one photodiode for each")])
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
