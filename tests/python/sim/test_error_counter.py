# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter, against counts made with NumPy."""
import csv

import numpy as np
import pytest
from gnuradio import blocks, gr, pmstsk

BATCH = 8192  # blocks
ROOM = pmstsk.channel_matrix()


def run(counter, wrong, most_items=10**6):
    """`wrong` has a 1 for each bit to invert."""
    flips = np.packbits(wrong)
    sent = np.random.default_rng(1).integers(0, 256, len(flips), np.uint8)
    graph = gr.top_block()
    for port, data in enumerate((sent, sent ^ flips)):
        graph.connect(blocks.vector_source_b(data.tolist()), (counter, port))
    graph.run(most_items)
    return counter


def counts(result):
    return result.bits, result.errors, result.block_errors


def expected_counts(wrong, bits, blocks):
    errors = wrong[:blocks * bits].reshape(blocks, bits).sum(axis=1)
    return blocks * bits, errors.sum(), np.count_nonzero(errors)


def row_of(counter, room="a room", channel=ROOM, decoder=None, detector="ml"):
    text = counter.csv(decoder or pmstsk.soft_decoder("mixed32", detector), detector, channel, 100,
                       0, room)
    (row,) = csv.DictReader(text.decode("utf-8-sig").splitlines())
    return row


@pytest.mark.parametrize("most_items", [7, 10**6])
@pytest.mark.parametrize("rate", [0, 2e-4, 0.4])
@pytest.mark.parametrize("book", ["ook", "mixed32", "perm:8", "perm:16"])
def test_it_counts_the_whole_blocks_within_max_bits(book, rate, most_items):
    bits, blocks = pmstsk.codebook(book).bits, BATCH + 1003
    wrong = np.random.default_rng(2).random(bits * (blocks + 100)) < rate
    counter = run(pmstsk.error_counter(book, None, (blocks + 1) * bits - 1), wrong, most_items)
    assert counts(counter.result(100)) == expected_counts(wrong, bits, blocks)


@pytest.mark.parametrize("most_items", [13, 10**6])
@pytest.mark.parametrize("last_error, batches", [(5 * 2 * BATCH - 1, 2), (5 * 2 * BATCH, 3)])
def test_it_stops_with_the_batch_that_reaches_min_errors(last_error, batches, most_items):
    wrong = np.zeros(5 * 5 * BATCH, bool)
    wrong[[0, 9, last_error, -1]] = True
    counter = run(pmstsk.error_counter("mixed32", 3), wrong, most_items)
    assert counts(counter.result(100)) == (5 * batches * BATCH, 3, 3)


def test_a_second_run_counts_from_zero():
    counter = run(pmstsk.error_counter("mixed32", 1), np.ones(5 * BATCH, bool))
    assert counts(run(counter, np.zeros(80, bool)).result(100)) == (80, 0, 0)


@pytest.mark.parametrize("burst", [1, 5])
def test_the_interval_is_as_wide_as_the_bursts_make_it(burst):
    wrong = np.repeat(np.random.default_rng(3).random(10**6 // burst) < 0.01, burst)
    low, high = run(pmstsk.error_counter("mixed32", None), wrong).result(100).interval
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(burst * 0.01 * 0.99 / 10**6), rel=0.1)


def test_one_long_burst_widens_the_interval_unless_a_moving_channel_explains_it():
    wrong = np.zeros(5 * 8 * BATCH, bool)
    wrong[:10_000:5] = True
    counter = run(pmstsk.error_counter("mixed32", None, len(wrong)), wrong)
    still, moving = (row_of(counter, channel=channel)
                     for channel in (ROOM, pmstsk.Trajectory([ROOM, ROOM / 2], 100)))
    assert float(still["ber_high"]) > 2 * wrong.mean()
    assert float(moving["ber_high"]) == pytest.approx(wrong.mean() * (1 + 2 / 2000**0.5), rel=0.01)


def test_a_run_that_compared_nothing_or_was_cut_short_gives_no_row():
    with pytest.raises(ValueError, match="no bit was compared"):
        row_of(run(pmstsk.error_counter("mixed32"), np.zeros(0, bool)))
    with pytest.raises(ValueError, match="ended after 80 bits and 0 errors"):
        row_of(run(pmstsk.error_counter("mixed32"), np.zeros(80, bool)))


@pytest.fixture
def finished():
    return run(pmstsk.error_counter("mixed32", max_bits=80), np.zeros(80, bool))


@pytest.mark.parametrize("detector, known_weight, column", [
    ("iterative", "auto", "1"), ("iterative", False, "0"), ("adaptive", "auto", "0")])
def test_the_row_says_known_weight_only_where_it_is_true(finished, detector, known_weight, column):
    decoder = pmstsk.soft_decoder("mixed32", detector, known_weight=known_weight)
    assert row_of(finished, decoder=decoder, detector=detector)["known_weight"] == column


def test_settings_that_do_not_give_the_channel_are_refused(finished):
    lower = pmstsk.channel_matrix(height=1.5)
    assert row_of(finished, {"height": 1.5, "fov": 15}, lower)["channel"] == "room with height 1.5"
    with pytest.raises(ValueError, match="does not give this channel"):
        row_of(finished, {"fov": 15}, lower)


def test_a_name_that_looks_like_a_formula_stays_text(finished):
    assert row_of(finished, "=1+1")["channel"] == "'=1+1"
