# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated frames against closed forms, decoders in NumPy, and recordings made apart."""

import json
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import codes
import model
from gnuradio import pmstsk
from gnuradio.pmstsk.sim.checkpoint import Checkpoint
from gnuradio.pmstsk.sim.scenario import Scenario
from spoil import spoil

H = model.ROOMS["H0.2"]
NEVER = 10**9


def on_off(deviations, frames, frame_bytes, **options):
    """The light is 0 or 2, so each level is so many deviations from the threshold."""
    options = {"min_errors": NEVER, "threads": 1, **options}
    return pmstsk.simulate("ook:2", [[1, 1]], 10 * math.log10(deviations**2 / 2),
                           max_bits=8 * frame_bytes * frames, frame_bytes=frame_bytes, **options)


def framed(snr_db, frames, channel=H, **options):
    return pmstsk.simulate("mixed32", channel, snr_db, min_errors=NEVER, max_bits=800 * frames,
                           framed=True, frame_bytes=100, threads=1, **options)


def same_share(first, second, trials):
    mean = (first + second) / 2
    return abs(first - second) <= 3.5 * math.sqrt(2 * mean * (1 - mean) / trials)


@pytest.mark.parametrize("deviations, frames", [(1, 30), (2.8, 60), (3.7, 60), (5, 60)])
def test_with_no_code_both_limits_hold_in_nine_seeds_of_ten(deviations, frames):
    ber = norm.sf(deviations)
    fer = 1 - (1 - ber) ** (8 * 20 + 32)  # the CRC can be hit too
    results = [on_off(deviations, frames, 20, code="none", seed=seed) for seed in range(100)]
    assert sum(each.interval[0] <= ber <= each.interval[1] for each in results) >= 90
    assert sum(each.frame_interval[0] <= fer <= each.frame_interval[1] for each in results) >= 90


def test_with_no_code_the_rates_are_those_of_the_closed_form():
    result, ber = on_off(2.8, 20_000, 20, code="none"), norm.sf(2.8)
    assert (result.frames, result.bits, result.lost_frames) == (20_000, 3_200_000, 0)
    assert result.ber == approx(ber, rel=0.04)
    assert result.fer == approx(1 - (1 - ber) ** 192, rel=0.03)


def viterbi_errors(deviations, frames, bits):
    """The wrong bits of random frames, with the generators 109 and 79 and six bits of tail."""
    random, registers = np.random.default_rng(0), np.arange(128)
    signs = np.array([[2 * (bin(r & g).count("1") % 2) - 1 for r in registers] for g in (109, 79)])
    sent = np.pad(random.integers(0, 2, (bits, frames)), ((0, 6), (0, 0)))
    register, choices = np.zeros(frames, int), []
    scores = np.tile(np.where(registers[:64], -np.inf, 0), (frames, 1))
    for bit in sent:
        register = (2 * register + bit) % 128
        seen = deviations * signs.T[register] + random.standard_normal((frames, 2))
        paths = scores[:, registers // 2] + seen @ signs
        choices.append(paths[:, 64:] > paths[:, :64])
        scores = np.maximum(paths[:, 64:], paths[:, :64])
    state, found = np.zeros(frames, int), []
    for choice in reversed(choices):
        found.append(state % 2)
        state = (state + 64 * choice[np.arange(frames), state]) // 2
    return (found[::-1] != sent)[:bits]


def test_the_convolutional_code_does_as_well_as_a_viterbi_decoder_in_numpy():
    wrong = viterbi_errors(1.15, 2000, 8 * 20 + 32)
    result = on_off(1.15, 2000, 20, code="conv-1/2")
    assert 0.1 < result.fer and same_share(result.fer, wrong.any(axis=0).mean(), 2000)
    assert result.ber == approx(wrong[:160].mean(), rel=0.2)


@pytest.mark.thorough
def test_an_ldpc_code_is_within_a_third_of_a_decibel_of_belief_propagation():
    llrs = -2 * 1.14 * (1.14 + np.random.default_rng(0).standard_normal((200, 1944)))
    fer = codes.sum_product("ldpc-1/2", llrs)[:, :972].any(axis=1).mean()
    worse, better = (on_off(1.14 * 10 ** (db / 20), 400, 117, code="ldpc-1/2").fer
                     for db in (-0.1, 0.33))
    assert worse > fer > better and fer > 0.03


@pytest.mark.thorough
@pytest.mark.parametrize("code, deviations, frames", [
    ("conv-1/2", 1.2, 40), ("conv-1/2", 1.5, 40), ("ldpc-1/2", 1.2, 20), ("ldpc-1/2", 1.05, 20)])
def test_the_limits_of_a_code_hold_in_nine_seeds_of_ten(code, deviations, frames):
    ber = on_off(deviations, 200 * frames, 36, code=code, seed=100).ber
    results = [on_off(deviations, frames, 36, code=code, seed=seed, min_errors=5)
               for seed in range(100)]
    assert ber > 0 and sum(each.interval[0] <= ber <= each.interval[1] for each in results) >= 90


def test_with_no_bad_frame_the_limit_allows_for_an_ldpc_frame_that_fails_whole():
    # Fewer than 3.7 frames in 200 may be bad, with half their bits wrong.
    result = on_off(4, 200, 1500, code="ldpc-1/2")
    assert result.is_upper_limit and result.interval == approx((0, 0.5 * 3.7 / 200), rel=0.03)


def test_the_rate_counts_all_that_the_frame_format_adds():
    # From docs/frame.md: 48 + 96 + 56 blocks, and then 16 x 100 + 76 coded bits in blocks of 5.
    rates = [Scenario("mixed32", H, code="conv-1/2", frame_bytes=100, framed=whole).rate
             for whole in (False, True)]
    assert rates == approx([800 / (5 * 336), 800 / (5 * 536)])


def recorded(snr_db, frames, code, channel=H, **impairments):
    """The share of frames that do not arrive, each in a recording that NumPy has spoilt."""
    random, missed = np.random.default_rng(1), 0
    for seed in range(frames):
        payload = random.bytes(100)
        light = pmstsk.transmit("mixed32", [payload], code=code, lead_slots=256 + 4 * (seed % 64))
        samples = spoil(light, channel, snr_db, seed=seed, aliases=False, **impairments)
        missed += [each.payload for each in pmstsk.receive("mixed32", samples).frames] != [payload]
    return missed / frames


@pytest.mark.parametrize("snr_db, code, frames, ours, theirs", [
    (108.5, "none", 100, {}, {}),
    pytest.param(100.8, "ldpc-1/2", 300, {}, {}, marks=pytest.mark.thorough),
    pytest.param(107.8, "conv-1/2", 300,
                 dict(bandwidth=3e5, ac_corner=1e4, sample_rate=4e6, clock_ppm=200, threshold=0.1),
                 dict(bandwidth=0.3, ac_corner=0.01, clock_ppm=200, threshold=0.1),
                 marks=pytest.mark.thorough)])
def test_the_whole_receiver_loses_as_many_frames_as_it_does_of_recordings(snr_db, code, frames,
                                                                          ours, theirs):
    fer = framed(snr_db, frames, code=code, impairments=ours).fer
    assert 0.15 < fer < 0.85 and same_share(fer, recorded(snr_db, frames, code, **theirs), frames)


@pytest.mark.parametrize("samples_per_slot", [2, 8])
def test_the_snr_is_that_of_a_slot_and_the_whole_receiver_costs_under_a_decibel(samples_per_slot):
    points = model.constellation(pmstsk.codebook("mixed32").words)
    ber = framed(108, 100, samples_per_slot=samples_per_slot).ber
    assert 0.8 * model.union_bound(points, H, 108) < ber < model.union_bound(points, H, 107)


def test_the_shot_noise_of_strong_ambient_light_acts_as_white_noise():
    variance = 4 * model.sigma(106) ** 2  # of one sample in four
    lit = framed(math.inf, 60, impairments={"ambient": 0.01, "shot_noise": variance / 0.01})
    assert lit.ber == approx(framed(106, 60).ber, rel=0.15)


def test_the_whole_receiver_equalises_an_echo_that_defeats_a_bare_detector():
    taps = np.stack([H, *[0 * H] * 3, 0.6 * H], axis=2)
    assert framed(125, 10, taps).frame_errors == 0
    assert pmstsk.simulate("mixed32", taps[:, :, ::4], 125, max_bits=10**4).ber > 0.01


def test_a_lost_frame_has_half_its_bits_wrong():
    result = framed(80, 20)
    assert (result.lost_frames, result.fer) == (20, 1) and result.ber == approx(0.5, abs=0.02)


@pytest.mark.parametrize("snr_db, options", [
    (101.2, dict(code="ldpc-1/2")),
    (101.8, dict(code="ldpc-1/2", framed=True, impairments=dict(
        clock_ppm=100, ambient=1e-3, flicker=0.3, shot_noise=1e-9, ac_corner=100)))])
def test_threads_sweeps_and_pickles_change_nothing_and_a_seed_does(snr_db, options):
    options = dict(options, frame_bytes=30, min_errors=NEVER, max_bits=240 * 150)
    one = pmstsk.simulate("mixed32", H, snr_db, threads=1, **options)
    swept = pmstsk.sweep("mixed32", H, [120, snr_db], threads=3, **options)
    assert 0 < one.fer < 1 and one == swept[1] == pickle.loads(pickle.dumps(one))
    assert one != pmstsk.simulate("mixed32", H, snr_db, seed=1, **options)


def test_every_setting_of_a_frame_starts_another_run():
    settings = [{}, {"code": "none"}, {"code": "ldpc-1/2"}, {"code": "none", "frame_bytes": 9},
                {"framed": True}, {"framed": True, "samples_per_slot": 2},
                {"framed": True, "impairments": {"delay": 1}}, {"framed": True, "seed": 1}]
    assert len({Scenario("cb1", H, **each).key for each in settings}) == len(settings)


def test_a_checkpoint_cannot_hold_more_bad_frames_than_frames(tmp_path):
    def load(frame_errors):
        counts = dict(bits=1600, errors=5, frames=2, frame_errors=frame_errors, lost_frames=0,
                      squared_errors=25, worst=5, batches=1)
        saved.path.write_text(json.dumps({"format": "pmstsk-checkpoint", "version": 1, "points": [
            {"scenario": "0", "snr_db": "1.0", "counts": counts}]}))
        saved.load()

    saved = Checkpoint(tmp_path / "saved.json")
    load(1)
    assert saved.tallies["0", 1].frame_errors == 1
    with pytest.raises(ValueError, match="damaged"):
        load(3)


@pytest.mark.parametrize("options, message", [
    (dict(code="turbo"), "turbo.*ldpc-1/2"),
    (dict(code="none", frame_bytes=0), "frame_bytes is 0"),
    (dict(frame_bytes=10), "add a code"),
    (dict(code="none", max_bits=100), "max_bits is 100.*12000"),
    (dict(code="none", detector="adaptive"), "always detected by ml"),
    (dict(code="none", impairments={"delay": 1}), "add framed"),
    (dict(code="none", channel=np.stack([H, H / 9], axis=2)), "without the receiver's equaliser"),
    (dict(framed=True, rare=True), "leave out rare"),
    (dict(framed=True, samples_per_slot=1), "samples_per_slot is 1"),
    (dict(framed=True, impairments={"ppm": 1}), "'ppm'.*clock_ppm"),
    (dict(framed=True, impairments={"clock_ppm": 1e6}), "clock_ppm is"),
    (dict(framed=True, impairments={"delay": 1e6}), "delay is"),
    (dict(framed=True, impairments={"gains": [1, 2]}), "gains")])
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmstsk.simulate(**{"book": "cb1", "channel": H, "snr_db": 100, **options})


@pytest.mark.parametrize("spec, levels, snr_db", [("perm:6", 1, 2), ("perm:6", 4, 3),
                                                  ("multi:5", 2, 10)])
def test_the_trellis_gives_a_code_the_lists_of_an_exhaustive_search(spec, levels, snr_db):
    """The same blocks, given as plain matrices, are searched one by one."""
    book = pmstsk.codebook(spec, levels)
    matrices = pmstsk.codebook(pmstsk.modulate(book, range(2**book.bits)))
    channel = np.eye(book.leds) + np.random.default_rng(0).uniform(0, 0.2, (book.leds,) * 2)
    options = {"code": "conv-1/2", "frame_bytes": 100, "max_bits": 8000, "threads": 1}
    ours, plain = (pmstsk.simulate(each, channel, snr_db, **options).errors
                   for each in (book, matrices))
    assert 20 < plain < 3000 and ours == approx(plain, rel=0.01)
