# SPDX-License-Identifier: GPL-3.0-or-later
"""`pmstsk receive`, with no option but the recording."""
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
from gnuradio import pmstsk
from gnuradio.pmstsk.modem import pattern
from scipy.signal import resample_poly
from capture_files import save_version_7_3
from transfers import call, random_file, run

RESAMPLED = Path(__file__).parents[2] / "data" / "resampled"
RATE = 250_000


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """A file's content, and its light at RATE as (samples, photodiodes)."""
    folder = tmp_path_factory.mktemp("sent")
    content = random_file(folder / "in", 100)
    assert call("send", folder / "in", "--to", f"wav:{folder / 'light.wav'}", "--codebook", "cb2",
                "--levels", 2).status == 0
    light = resample_poly(soundfile.read(folder / "light.wav")[0], 125, 48)
    return content, np.float32(light @ (0.5 * np.eye(4) + 0.1))


def save_sigmf(name, samples):
    samples.astype("<f4").tofile("a.sigmf-data")
    Path(name).write_text(json.dumps({"captures": [], "annotations": [], "global": {
        "core:datatype": "rf32_le", "core:version": "1.0.0", "core:num_channels": 4,
        "core:sample_rate": RATE}}))


def save_csv(name, samples):
    np.savetxt(name, np.c_[np.arange(len(samples)) / RATE, samples], "%.5e", ",",
               header="TIME (s),CH1,CH2,CH3,CH4", comments="")


def save_sound(names, samples):
    files = names.split(",")
    for name, part in zip(files, np.hsplit(samples, len(files))):
        soundfile.write(name, part, RATE)


@pytest.mark.parametrize("source, save, has_rate", [
    ("a.wav", save_sound, True), ("a.flac", save_sound, True),
    ("1.wav,2.wav,3.wav,4.wav", save_sound, True), ("wav:1.wav,2.wav", save_sound, True),
    ("raw:1.wav,2.wav,3.wav,4.wav", save_sound, True),
    ("a.csv", save_csv, True), ("raw:a.csv", save_csv, True), ("a.sigmf-meta", save_sigmf, True),
    ("a.npy", np.save, False), ("raw:a.npy", lambda name, x: np.save(name, x.T), False),
    ("a.mat", lambda name, x: scipy.io.savemat(name, {"x": x, "fs": float(RATE)}), True),
    ("b.mat", lambda name, x: scipy.io.savemat(name, dict(zip("ABCD", x.T))), False),
    ("c.mat", lambda name, x: save_version_7_3(name, {"x": x}, compression=None), False),
    ("raw:a.dat", lambda name, x: x.tofile(name), False),
    ("raw:five.dat", lambda name, x: np.c_[x, 0 * x[:, 0]].tofile(name), False)])
def test_each_format_needs_no_option(sent, source, save, has_rate):
    save(source.rpartition(":")[2], sent[1])
    result = call("receive", "out", "--from", source)
    assert result.status == 0 and Path("out").read_bytes() == sent[0]
    assert result.report["codebook"] == "cb2, M=2"
    assert result.report["slots"] == "24000 per second, " * has_rate + "10.42 samples each"


@pytest.mark.parametrize("name, book", [
    ("sox.wav", "multi:4, M=2"), ("ffmpeg.flac", "perm:3, M=4"), ("octave.mat", "smp:3, M=2")])
def test_what_other_programs_resampled_needs_no_option(name, book):
    result = call("receive", "out", "--from", RESAMPLED / name)
    assert result.report["codebook"] == book and Path("out").read_text() == "light"


@pytest.mark.parametrize("options", [
    "--rate 96000", "--rate 48000", "--rate 48000 --samples-per-slot 2", "--codebook cb2",
    "--samples-per-slot 10.4167", "--levels 2", "--connectors 4,2,1,3",
    "--codebook cb2 --levels 2 --rate 96000 --samples-per-slot 4"])
def test_true_options_change_nothing(sent, options):
    save_sound("a.wav", sent[1])
    run(f"receive out --from a.wav {options}")


@pytest.mark.parametrize("options, advice", [
    ("--rate 100000", "10.42 samples per slot, not the 10 "), ("--levels 4", "--levels"),
    ("--samples-per-slot 4", "10.42 samples per slot, not the 4 "),
    ("--codebook mixed32", "--codebook")])
def test_false_options_win_and_are_questioned(sent, options, advice):
    save_sound("a.wav", sent[1])
    assert advice in run(f"receive out --from a.wav {options}", 1).report["check"]


def test_rate_is_the_captures_only_if_the_samples_per_slot_confirm_it(sent):
    sent[1].tofile("a.dat")
    line = f"receive out --from raw:a.dat --rate {RATE}"
    assert run(line).report["slots"] == "10.42 samples each"
    assert run(f"{line} --samples-per-slot 10.4167").report["slots"].startswith("24000 per second")


def test_noise_is_called_noise():
    np.save("a.npy", np.random.default_rng(0).standard_normal((4, 50_000)))
    assert "only noise" in run("receive out --from a.npy", 1).report["check"]


@pytest.mark.parametrize("payloads, keep, key, text", [
    ([pattern.payload(60)] * 3, None, "ignored", "test frames"),
    ([bytes(1500)], 2400, "finding", "no-frames")])
def test_what_no_setting_would_mend_is_named_alone(tmp_path, payloads, keep, key, text):
    light = pmstsk.transmit("mixed32", payloads)[:, :keep]
    np.save(tmp_path / "seen.npy", pmstsk.apply_channel(light, np.eye(4) + 0.1, 40))
    report = call("receive", tmp_path / "copy", "--from", tmp_path / "seen.npy").report
    assert text in report[key] and "check" not in report
