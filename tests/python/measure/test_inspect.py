# SPDX-License-Identifier: GPL-3.0-or-later
"""What `inspect` measures, against what was simulated, and what it writes."""
import json
import tracemalloc

import numpy as np
import pytest
import spoil
from bench_links import ROOM, SLOT_RATE, capture, inspected, noise_for, pattern, thorough
from scipy.io import wavfile
from signals import received
from transfers import call, refusal, run

from gnuradio import pmstsk
from gnuradio.pmstsk.measure.measured_link import FREQUENCIES
from gnuradio.pmstsk.modem.pattern import payload as known_payload

BLOCKED = 1e4 * spoil.BLOCKED
PAPER = 1e4 * pmstsk.channel_matrix()


def error(measured, true):
    return np.linalg.norm(measured - true) / np.linalg.norm(true)


@pytest.mark.parametrize("book, channel, conditions", [
    ("mixed32", PAPER, dict(samples_per_slot=2.6, corner=0.01, ambient=10)),
    ("cb1", BLOCKED, dict(samples_per_slot=4.0004, corner=0.01, code="conv-1/2")),
    thorough("smp", ROOM, dict(samples_per_slot=41.7, corner=0.003)),
    thorough("mixed32", ROOM, dict(samples_per_slot=7.3, bandwidths=[0.5, 0.3, 2, 1],
                                   corner=0.01))])
def test_h_is_within_two_percent_and_the_noise_within_a_tenth(book, channel, conditions):
    gains = np.array([2, -0.5, 1, -1.4])
    noise = noise_for(book, channel, 6) * np.array([1, 1.5, 0.8, 1])
    link = inspected(capture(book, channel, noise, gains=gains, frames=6, **conditions)).link
    assert error(link.channel, channel * gains[:, None]) < 0.02
    np.testing.assert_allclose(link.noise, noise * abs(gains), rtol=0.1)
    np.testing.assert_allclose(link.response.corners / (2 * np.pi), conditions["corner"], rtol=0.3)


def test_the_margin_and_h_come_from_preambles_alone_when_no_frame_arrives():
    inspection = inspected(capture(noise=noise_for("mixed32", ROOM, -8), payloads=[bytes(99)] * 30))
    assert inspection.frames_good == 0
    assert error(inspection.link.channel, ROOM) < 0.05
    assert inspection.link.margin_db == pytest.approx(-8, abs=0.7)


@pytest.mark.parametrize("missing_slots", [2, 5, 9, 14, 22, 40])
def test_a_frame_that_the_captures_end_cuts_is_not_a_bad_one(missing_slots):
    light = pmstsk.transmit("mixed32", [known_payload(32)] * 4)
    end = pmstsk.receive("mixed32", light).frames[-1].sample + 4 * pmstsk.frame_slots("mixed32", 32)
    samples = light[:, :end - 4 * missing_slots]
    samples = samples + np.random.default_rng(0).normal(0, 0.01, samples.shape)
    frames = inspected(samples).frames
    assert frames.good >= 3 and frames.bad == 0


def test_each_leds_response_is_that_of_its_filter():
    bandwidths = np.array([0.2, 0.35, 0.5, 1.0])
    link = inspected(capture(samples_per_slot=16, bandwidths=bandwidths)).link
    np.testing.assert_allclose(link.gains, 1 / np.hypot(1, FREQUENCIES / bandwidths[:, None]),
                               atol=0.04)


def test_ook_shows_only_the_sum_of_the_leds():
    link = inspected(capture("ook")).link
    assert not link.response.separable
    assert error(link.channel, ROOM.mean(axis=1, keepdims=True).repeat(4, 1)) < 0.02


@pytest.mark.parametrize("book, channel, margin, names", [
    ("cb1", PAPER, -6, {"adaptive", "ml", "brute-force", "branch-and-bound", "iterative"}),
    thorough("mixed32", ROOM, -6, {"adaptive", "ml", "brute-force", "iterative"}),
    thorough("sm", ROOM, -6, {"ml"})])
def test_counted_rates_lie_between_those_simulated_with_and_without_the_links_loss(
        book, channel, margin, names):
    noise = noise_for(book, channel, margin)
    samples = capture(book, channel, noise, frames=8, length=1500, corner=0.001,
                      gains=[1, -2, 0.5, 1])[[2, 0, 3, 1]]
    rates = {rate.name: rate for rate in inspected(samples).error_rates}
    assert set(rates) == {"framed", *names}
    assert rates["framed"].counted.bits == 8 * 8 * 1500
    snr_db = -10 * np.log10(2 * noise**2)
    for name, rate in rates.items():
        ideal, lossy = pmstsk.sweep(book, channel, [snr_db, snr_db - 1.2],
                                    name.replace("framed", "ml"), min_errors=1000)
        for result in (rate.counted, rate.predicted):
            assert result.interval[1] > ideal.interval[0] and result.interval[0] < lossy.interval[1]


def test_planted_bit_errors_are_counted_exactly():
    """Without FEC, the light of another payload differs by exactly the bits that were changed."""
    changed = bytearray(pattern(400))
    for place, bits in (10, 0b1), (77, 0b10110), (200, 0xFF), (390, 0b11):
        changed[place] ^= bits
    right, wrong = (capture(payloads=[pattern(400), middle, pattern(400)], samples_per_slot=4)
                    for middle in (pattern(400), bytes(changed)))
    # The CRC that follows the payload is left as it was, so that the packet fails it.
    differs = np.flatnonzero((abs(right - wrong) > 1e-3).any(axis=0))
    crc = differs[np.flatnonzero(np.diff(differs) > 100)[-1] + 1]
    inspection = inspected(np.hstack([wrong[:, :crc], right[:, crc:]]))
    assert (inspection.frames.good, inspection.frames.bad) == (2, 1)
    counted = inspection.error_rates[0].counted
    assert (counted.bits, counted.errors) == (3 * 3200, 1 + 3 + 8 + 2)


@pytest.mark.parametrize("into_frame", [-8, 3000])
def test_half_the_bits_of_a_lost_frame_count_as_wrong(into_frame):
    """A shadow hides 8 frames of 12. It starts before the first of them, or in its payload."""
    samples = capture(frames=12, length=200, samples_per_slot=4)
    starts = [frame.sample for frame in pmstsk.receive("mixed32", samples).frames]
    samples[:, starts[2] + into_frame:starts[10] - 8] = 0
    counted = inspected(samples).error_rates[0].counted
    assert counted.bits == 12 * 1600
    assert counted.ber == pytest.approx(8 / 12 / 2, abs=0.01 * (into_frame > 0))
    assert counted.interval[0] < 0.25 and counted.interval[1] > 0.4


@pytest.mark.parametrize("book, options, remedy", [
    ("gsm:4:2", "", "give the sender's --codebook"), ("sm", "", "gsm:4:2, gsm:4:3 would give"),
    ("double8", "", "such as perm:4"), ("ook", "--codebook ook", "such as perm:4")])
def test_an_h_that_the_signal_does_not_determine_is_not_saved(tmp_path, book, options, remedy):
    np.save("c.npy", capture(book, payloads=[bytes(99)]))
    (tmp_path / "h.txt").write_text("earlier")
    result = call(*f"inspect --from c.npy --save-channel h.txt --json r.json {options}".split())
    assert result.status == 2 and remedy in result.errors
    assert "standard error" not in result.output
    assert (tmp_path / "h.txt").read_text() == "earlier"
    assert json.loads((tmp_path / "r.json").read_text())["link"]["channel_error"] is None


def test_naming_the_codebook_determines_h():
    np.save("c.npy", capture("gsm:4:2", payloads=[bytes(99)] * 3))
    run("inspect --from c.npy --codebook gsm:4:2 --save-channel h.txt")
    assert error(pmstsk.read_channel("h.txt"), ROOM) < 0.02


@pytest.mark.parametrize("heading, unit, options, is_known", [
    (None, 1, "--rate 100000", False), (None, 1, "--rate 400000 --samples-per-slot 16", True),
    ("Time", 1e-3, "", False), ("Time", 1e-3, "--rate 100000", False),
    ("Time", 1, "--rate 100000", True), ("Time (ms)", 1e-3, "", True)])
def test_figures_are_in_hertz_only_if_the_captures_rate_is_known(tmp_path, heading, unit, options,
                                                                 is_known):
    """LEDs of 10 kHz, sent at 100 kS/s and recorded at 400 kS/s."""
    samples = capture(samples_per_slot=16, bandwidths=[0.4] * 4, payloads=[bytes(9)])
    if heading:
        times = np.arange(samples.shape[1]) / 400e3 / unit
        np.savetxt("c.csv", np.c_[times, samples.T], "%.9g", ",", header=f"{heading},A,B,C,D",
                   comments="")
    else:
        np.save("c.npy", samples)
    result = run(f"inspect --from c.{'csv' if heading else 'npy'} --json r.json {options}")
    data = json.loads((tmp_path / "r.json").read_text())
    assert data["slot_rate"] == (pytest.approx(SLOT_RATE, rel=1e-4) if is_known else None)
    assert ("Hz" in result.output, "S/s" in result.output) == (is_known, is_known)
    assert data["link"]["bandwidths"] == pytest.approx([0.4] * 4, rel=0.1)


def test_half_a_frame_is_enough_to_measure():
    assert error(inspected(capture()[:, :12_000]).link.channel, ROOM) < 0.02


def test_a_file_is_no_test_pattern():
    assert inspected(capture(payloads=[bytes(400)])).error_rates == []


def test_send_writes_the_documented_pattern():
    assert run("send --test-frames 3 --frame-bytes 100 --to wav:t.wav").report["frames"] == "3"
    assert received("mixed32", wavfile.read("t.wav")[1].T) == [pattern(100)] * 3


def test_the_command_writes_json_a_page_and_a_channel_that_others_read(tmp_path):
    samples = capture("cb1", samples_per_slot=10 * (1 + 150e-6), gains=[1, -1, 1, 1], noise=0.03)
    wavfile.write("scope.wav", 10 * SLOT_RATE, np.float32(samples.T))
    result = call("inspect", "--from", "scope.wav", "--json", "r.json", "--plot", "r.png",
                  "--save-channel", "h.txt")
    data = json.loads((tmp_path / "r.json").read_text())
    assert (result.status, result.report["result"]) == (0, "nothing is wrong")
    assert [data[key] for key in ("version", "format", "codebook", "levels", "frames_good",
                                  "findings")] == [1, "wav", "cb1", 1, 3, []]
    assert data["slot_rate"] == pytest.approx(SLOT_RATE / (1 + 150e-6), rel=1e-5)
    assert data["clock_ppm"] == pytest.approx(150, abs=10)
    assert data["inputs"][1]["lowest"] == pytest.approx(samples[1].min())
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert error(pmstsk.read_channel("h.txt"), ROOM) < 0.02
    snr_db = float(result.report["channel"].split()[-1])
    assert snr_db == pytest.approx(-10 * np.log10(2 * 0.03**2), abs=0.5)


def test_the_report_says_why_a_detector_is_not_run():
    run("send --test-frames 2 --frame-bytes 100 --to light.wav")
    assert run("inspect --from light.wav").report["not run"] == (
        "branch-and-bound: takes only words of weight 1, but the codebook has weight 2")


@pytest.mark.thorough
def test_a_dark_capture_gets_its_page_and_json_but_no_channel(tmp_path):
    np.save("dark.npy", np.zeros((4, 3000)))
    result = call("inspect", "--from", "dark.npy", "--json", "r.json", "--plot", "r.png",
                  "--save-channel", "h.txt")
    data = json.loads((tmp_path / "r.json").read_text())
    assert (result.status, data["codebook"], data["findings"][0]["code"]) == (1, None, "no-signal")
    assert (tmp_path / "r.png").exists() and not (tmp_path / "h.txt").exists()


@pytest.mark.parametrize("command, message", [
    ("inspect --from a.wav --seconds 2", "does not apply"),
    ("inspect --from a.wav --json x.png --plot x.png", "must differ"),
    ("inspect --from a.wav --save-channel h.npy", "written as text"),
    ("send --to wav:a.wav", "FILE --test-frames is required"),
    ("send --test-frames 0 --to wav:a.wav", "--test-frames is 0")])
def test_bad_usage_is_refused(command, message):
    assert message in refusal(command)


@pytest.mark.thorough
def test_memory_does_not_grow_with_the_capture(tmp_path):
    peaks = []
    for frames in (14, 35):
        np.save(tmp_path / "light.npy", np.float32(capture(frames=frames, length=1500).T).copy())
        tracemalloc.start()
        result = call("inspect", "--from", tmp_path / "light.npy")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert result.report["frames"].startswith(f"{frames} good")
    assert peaks[1] < 1.1 * peaks[0]


def test_a_body_is_measured_in_its_own_codebook(tmp_path):
    room, snr_db = pmstsk.channel_matrix(), 108
    light = pmstsk.transmit("manchester", [known_payload(400)] * 12, body="mixed32", bundle=3)
    np.save(tmp_path / "capture", spoil.spoil(light, room, snr_db, clock_ppm=50, aliases=False))
    call("inspect", "--from", tmp_path / "capture.npy", "--json", tmp_path / "found.json")
    data = json.loads((tmp_path / "found.json").read_text())
    assert (data["codebook"], data["link"]["codebook"]) == ("manchester", "mixed32")
    assert data["bodies"] == [{"codebook": "mixed32", "levels": 1, "code": "none"}]
    np.testing.assert_allclose(data["link"]["channel"], room, rtol=0.01)
    ideal = pmstsk.simulate("mixed32", room, snr_db, "ml", min_errors=1000).ber
    for name in ("framed", "ml"):
        assert data["error_rates"][name]["counted"]["ber"] == pytest.approx(ideal, rel=0.5)
