# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels with memory: on arrays, in the block, from files and scenes, and in simulations."""
import itertools
import os
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, pmstsk
from gnuradio.pmstsk.codebooks.interference import isi_penalty
from gnuradio.pmstsk.rooms.scene import dc_link
from gnuradio.pmstsk.sim.scenario import Scenario
from pytest import approx
from scenes import even_room, scene_of
from scipy import constants, io, signal, stats

import flow
from transfers import run

ROOM = pmstsk.channel_matrix()


def convolved(light, taps):
    return signal.fftconvolve(taps, light[None].astype(float), axes=2).sum(1)[:, :light.shape[1]]


@pytest.mark.parametrize("shape", [(1, 2, 1), (4, 4, 32), (7, 3, 5), (2, 2, 4096)])
def test_the_output_is_the_convolution_plus_the_same_noise(shape):
    random = np.random.default_rng(1)
    taps, light = random.random(shape) / shape[2], random.random((shape[1], 20_000), np.float32)
    noise = pmstsk.apply_channel(light, np.zeros(shape[:2]), 20, seed=3)
    received = pmstsk.apply_channel(light, taps, 20, seed=3)
    assert np.abs(received - noise - convolved(light, taps)).max() < 1e-5
    channel = pmstsk.vlc_channel(taps, 20, seed=3)
    assert (flow.samples(channel, streams=light, max_items=333) == received).all()


@pytest.mark.parametrize("blocks, slots", [(0, 4), (3, 0), (1, 5), (3000, 1), (3000, 3), (3000, 4),
                                           (9, 512), (9, 513), (3, 2500)])
@pytest.mark.parametrize("moves", [False, True])
def test_blocks_pass_through_as_one_stream(blocks, slots, moves):
    random = np.random.default_rng(slots)
    light = random.random((blocks, 3, slots), np.float32)
    channel = (pmstsk.Trajectory(random.random((900, 5, 3)), 7) if moves else
               random.random((5, 3, 70)))
    stream = pmstsk.apply_channel(light.swapaxes(0, 1).reshape(3, -1), channel, 20, seed=3)
    assert np.array_equal(pmstsk.apply_channel(light, channel, 20, seed=3),
                          stream.reshape(5, blocks, slots).swapaxes(0, 1))


def test_new_taps_reach_the_light_that_came_before_them():
    random = np.random.default_rng(2)
    light, long = random.random((2, 600), np.float32), random.random((3, 2, 200))
    channel = pmstsk.vlc_channel(long[..., :2], np.inf)
    graph, pipes = gr.top_block(), [os.pipe() for _ in light]
    sinks = flow.sinks(graph, channel)
    for led, (reading, writing) in enumerate(pipes):
        graph.connect(blocks.file_descriptor_source(4, reading), (channel, led))
        os.write(writing, light[led, :300])
    graph.start()
    flow.wait_for(lambda: len(sinks[0].data()) == 300)
    channel.set_channel(long)
    for bad in (np.ones((2, 2, 5)), np.ones((3, 2, 4097)), np.ones((3, 2, 0)), long * np.nan):
        with pytest.raises(ValueError, match="^channel"):
            channel.set_channel(bad)
    assert (channel.taps() == long).all() and channel.channel() == approx(long.sum(axis=2))
    assert channel.received_snr_db() == np.inf
    for led, (_, writing) in enumerate(pipes):
        os.write(writing, light[led, 300:])
        os.close(writing)
    flow.finish(graph)
    graph.disconnect_all()
    received = np.array([sink.data() for sink in sinks])
    assert received[:, 300:] == approx(convolved(light, long)[:, 300:], rel=1e-5)
    channel.set_channel(long[..., 0])
    assert flow.samples(channel, streams=light) == approx(long[..., 0] @ light, rel=1e-5)


def test_a_file_may_hold_taps(tmp_path):
    taps = np.random.default_rng(3).random((3, 4, 5))
    np.save(tmp_path / "h.npy", taps)
    io.savemat(tmp_path / "h.mat", {"H": taps})
    for name in ("h.npy", "h.mat"):
        assert (pmstsk.vlc_channel(tmp_path / name, 0).taps() == taps).all()
    assert pmstsk.received_snr(taps, 0) == approx(20 * np.log10(taps.sum() / 12))


def write_responses(folder, gains, times=None):
    for n, led in np.ndindex(gains.shape[:2]):
        link = folder / f"{'Ss'[led % 2]}{led + 8}" / f"D{n + 1}"
        link.mkdir(parents=True)
        column = np.trim_zeros(gains[n, led], "b")[:, None]
        nanoseconds = np.arange(1, len(column) + 1, dtype=np.uint8) if times is None else times
        io.savemat(link / "Run1.mat", {"averun1": nanoseconds[:, None], "averun2": column},
                   do_compression=True)


@pytest.mark.parametrize("rate", [1e5, 1e8, 1e9, 7.3e9])
def test_responses_keep_their_gain_and_mean_delay_at_any_rate(tmp_path, rate):
    gains = np.random.default_rng(4).random((2, 3, 60))
    gains[1, 2, 40:] = 0
    write_responses(tmp_path, gains)
    taps = pmstsk.read_taps(tmp_path, rate)
    assert taps.sum(axis=2) == approx(gains.sum(axis=2), rel=1e-12)
    assert taps @ np.arange(taps.shape[2]) / rate == approx(gains @ np.arange(1, 61) * 1e-9,
                                                            rel=1e-9, abs=0)
    assert rate != 1e9 or taps[..., 1:] == approx(gains)


@pytest.mark.parametrize("spoil, message", [
    (lambda link: link.unlink(), "s9/D2/Run1.mat is missing"),
    (lambda link: link.write_text("1 2"), "it has no variable averun1"),
    (lambda link: link.write_bytes(link.read_bytes()[:-9]), "cut short"),
    (lambda link: io.savemat(link, {"averun1": [1, 2], "averun2": [1]}), "2 times, but 1 gains"),
    (lambda link: io.savemat(link, {"averun1": [1], "averun2": [np.nan]}), "must be from 0 to"),
    (lambda link: io.savemat(link, {"averun1": [1e9], "averun2": [1]}), "limit of 4096 taps"),
    (lambda link: (link.parents[2] / "S09").mkdir(), "keep one")])
def test_a_faulty_folder_is_refused(tmp_path, spoil, message):
    write_responses(tmp_path, np.ones((2, 2, 3)))
    spoil(tmp_path / "s9/D2/Run1.mat")
    with pytest.raises(ValueError, match=re.escape(message)):
        pmstsk.read_taps(tmp_path, 1e8)
    with pytest.raises(ValueError, match="named like S1/D1/Run1.mat"):
        pmstsk.read_taps(tmp_path / "S8", 1e8)
    with pytest.raises(ValueError, match=r"use read_taps\(folder, sample_rate\)"):
        pmstsk.vlc_channel(tmp_path, 100)


def test_an_led_is_a_first_order_low_pass(tmp_path):
    scene = scene_of(tmp_path, room=even_room(0), receiver={"position": [2.5, 2.5, 0]},
                     led=[{"position": [2.5, 2.5, 3], "bandwidth": 2e7},
                          {"position": [2.5, 2.5, 2], "power": 3}])
    taps, snr_db = scene.link_response(2e7, 4)
    channel, slot_snr_db = dc_link(scene, 2e7)
    assert taps.sum(axis=2) == approx(channel, rel=1e-9, abs=0)
    assert snr_db == approx(slot_snr_db - 10 * np.log10(4))
    # One sample of light, in continuous time, averaged over each later sample.
    time = (np.arange(1000 * taps.shape[2]) + 0.5) / 8e10 - 3 / constants.c
    rise, fall = (1 - np.exp(-2 * np.pi * 2e7 * np.maximum(time - at, 0)) for at in (0, 1 / 8e7))
    assert taps[0, 0] / channel[0, 0] == approx((rise - fall).reshape(-1, 1000).mean(1), abs=2e-3)
    share = 2 / constants.c * 8e7
    assert taps[0, 1, :3] / channel[0, 1] == approx([1 - share, share, 0], abs=3e-3)


def test_slots_are_timed_for_the_light():
    taps, _ = pmstsk.read_scene("paper").link_response(25e6)
    assert taps.max(axis=2) == approx(ROOM, rel=2e-3)


@pytest.mark.parametrize("delay", [0, 1, 4, 7, 1001])
@pytest.mark.parametrize("detector, known_weight", [("ml", False), ("iterative", True)])
def test_a_delay_costs_no_errors(delay, detector, known_weight):
    taps = np.pad(np.eye(4)[..., None], ((0, 0), (0, 0), (delay, 1)))
    result = pmstsk.simulate("mixed32", taps, 40, detector, known_weight, max_bits=5000)
    assert (result.errors, result.bits) == (0, 5000)


def test_interference_gives_the_error_rate_of_its_eye():
    response, sigma = np.array([0.15, 1, 0.3, 0.1]), 0.35
    eyes = [1 + response[[0, 2, 3]] @ signs for signs in itertools.product((-1, 1), repeat=3)]
    result = pmstsk.simulate("ook", np.ones((1, 4, 1)) * response, -10 * np.log10(2 * sigma**2),
                             min_errors=10_000)
    assert result.ber == approx(stats.norm.sf(np.array(eyes) / sigma).mean(), rel=0.04)


def test_the_tail_of_a_batch_before_does_no_harm():
    taps = np.ones((1, 4, 1)) * np.r_[1, np.full(300, 0.004)]
    assert pmstsk.simulate("ook", taps, np.inf, max_bits=200_000).errors == 0


def test_checkpoints_tell_taps_apart():
    taps = np.ones((2, 4, 2))
    keys = [Scenario("cb1", each).key for each in (taps, taps.reshape(4, 4), taps.sum(axis=2))]
    assert len(set(keys)) == 3 and Scenario("cb1", taps.reshape(4, 4, 1)).key == keys[1]


def command(line, status=0):
    """All that it prints. It finds a file to send, named `in`."""
    Path("in").write_bytes(np.random.default_rng(5).bytes(6000))
    result = run(line, status)
    return result.output + result.errors


def test_a_file_crosses_the_office_at_25_million_slots_a_second(tmp_path):
    text = command("link in out --scene office --slot-rate 25e6")
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    snr_db = pmstsk.read_scene("office").budget(25e6).snr_db
    assert "31.25 Mbit/s" in text and f"{snr_db:.1f} dB, from the scene's 40 W" in text
    assert int(re.search(r"(\d+) taps", text)[1]) > 10


def test_the_slot_rate_decides_whether_a_folders_echo_matters(tmp_path):
    write_responses(tmp_path / "room", 1e-5 * (np.eye(4)[..., None] * [1, 0] + [0.01, 0.2]
                                               + np.eye(4)[::-1, :, None] * [0, 1.02]),
                    np.array([5.0, 900]))
    assert "intact" in command("link in out --channel room --slot-rate 1e5 --snr 170")
    assert "multipath ISI" in command("link in lost --channel room --slot-rate 1e8 --snr 170", 1)
    ber = "ber --channel room --snr 170 --max-bits 1e4 --slot-rate "
    assert "no errors" in command(ber + "1e3")
    assert "no errors" not in command(ber + "1e8")


def test_ber_takes_a_scenes_own_noise():
    text = command("ber --scene paper --slot-rate 1e9 --min-errors 3000")
    result = pmstsk.simulate("mixed32", *pmstsk.read_scene("paper").link_response(1e9),
                             min_errors=3000, max_bits=10**8)
    assert "1250 Mbit/s" in text
    assert re.search(f"{result.snr_db:.2f} .* {result.ber:.3e}", text) and result.errors


@pytest.mark.parametrize("line, message", [
    ("ber --slot-rate 0", "--slot-rate is 0"),
    ("link in out --scene paper --slot-rate 1e12", "--slot-rate is 1e+12: at 4e+12 samples"),
    ("ber --scene in", "it is not plain text; it must be a scene"),
    ("ber --channel wide.npy", "if its rows are LEDs, save those that you use as columns")])
def test_what_cannot_be_run_is_refused(line, message):
    np.save("wide.npy", np.ones((36, 4)))
    assert message in command(line, 2)


def test_slow_leds_are_blamed_before_echoes():
    assert "LEDs' bandwidth of 20 MHz" in command("link in out --scene office --slot-rate 400e6 "
                                                  "--snr 135", 1)


@pytest.mark.parametrize("strongest", [0, 2])
def test_taps_of_zero_do_not_change_the_isi_penalty(strongest):
    """A short channel is convolved directly, and a long one by FFT."""
    book, taps = pmstsk.codebook("mixed32"), 0.1 * np.random.default_rng(0).random((4, 4, 4))
    taps[..., strongest] += np.eye(4)
    penalty = isi_penalty(book, taps, 1e-4)
    assert penalty > 0.01
    assert isi_penalty(book, np.pad(taps, ((0, 0), (0, 0), (0, 40))), 1e-4) == approx(penalty)
