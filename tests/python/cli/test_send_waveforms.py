# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that `send` writes for generators, and its warning of flicker."""
import json
import os
import tarfile

import numpy as np
import pytest
import scipy.io
from capture_files import samples_of
from gnuradio import pmstsk
from gnuradio.pmstsk.io.captures import writing
from gnuradio.pmstsk.modem.flicker import worst_flicker
from scipy.io import wavfile
from transfers import call, random_file, refusal, run


def each(ending):
    return ",".join(f"led{number}.{ending}" for number in range(1, 5))


def read_wav(path):
    return wavfile.read(path)[1] / 2**15


@pytest.fixture(autouse=True)
def file_to_send():
    random_file("in", 101)


@pytest.fixture
def light():
    run("send in --to light.wav")
    return read_wav("light.wav")


def read_csv(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, 0], np.arange(len(table)) / 125e3, atol=1e-12)
    return table[:, 1:]


def read_mat(path):
    variables = scipy.io.loadmat(path)
    assert variables["fs"] == 125e3
    return variables["samples"].T


def read_archive(path):
    with tarfile.open(path) as archive:
        folder, *files = archive
        assert folder.isdir() and [file.name for file in files] == [
            f"{folder.name}/{folder.name}.sigmf-{half}" for half in ("meta", "data")]
        meta, data = (archive.extractfile(file).read() for file in files)
    assert json.loads(meta)["global"]["core:datatype"] == "rf32_le"
    return np.frombuffer(data, "<f4").reshape(-1, 4)


def read_pair(path):
    return np.fromfile(path.replace("meta", "data"), "<f4").reshape(-1, 4)


@pytest.mark.parametrize("sink, read, rate", [
    ("a.CSV", read_csv, 125e3), ("csv:a.txt", read_csv, 125e3), ("a.mat", read_mat, 125e3),
    ("a.npy", lambda path: np.load(path).T, None), ("a.sigmf", read_archive, 125e3),
    ("a.sigmf-meta", read_pair, 125e3), (each("csv"), np.loadtxt, None),
    (each("npy"), np.load, None), ("wav:" + each("wav"), read_wav, 125e3),
    (each("mat"), read_mat, 125e3),
    (each("sigmf-data"), lambda path: np.fromfile(path, "<f4"), 125e3)])
def test_each_file_holds_the_light_for_other_readers_and_for_ours(light, sink, read, rate):
    assert run(f"send in --to {sink} --rate 125e3").errors == ""
    paths = sink.rpartition(":")[2].split(",")
    np.testing.assert_allclose(np.column_stack([read(path) for path in paths]), light, atol=1e-4)
    capture = pmstsk.open_capture(paths)
    np.testing.assert_allclose(samples_of(capture), light, atol=1e-4)
    assert (capture.rate, capture.notes) == (rate, [])


@pytest.mark.parametrize("sink, rate", [("a.csv", 2e9), ("a.mat", 120e9), ("a.sigmf", 65e9),
                                        (each("wav"), 2e9)])
def test_a_file_can_be_for_a_generator_of_many_gigasamples_a_second(sink, rate):
    run(f"send in --to {sink} --rate {rate}")
    assert pmstsk.open_capture(sink.split(",")).rate == pytest.approx(rate, rel=1e-6)


def test_swing_and_connectors_apply(light):
    call("send", "in", "--to", "a.npy", "--swing=-0.45,0.45", "--connectors", "5,1,2,3")
    np.testing.assert_allclose(np.load("a.npy")[[4, 0, 1, 2]].T, light - 0.45, atol=1e-4)
    assert not np.load("a.npy")[3].any()


@pytest.mark.parametrize("arguments, message", [
    ("in --to old.csv,b.csv", "2 files are named for 4 channels"),
    ("in --to old.csv,b.csv,c.csv,./b.csv", "names a file twice"),
    ("in --to old.csv,b.npy", "must all have one ending"),
    ("in --to old.csv,b.csv,c.csv,none/d.csv", "none/d.csv"),
    ("in --to a.xlsx", "csv:PATH"),
    ("in --to UP.SIGMF-META", "write .sigmf-meta or .sigmf-data in place of .SIGMF-META"),
    ("in --to up.SigMF-data", "lower case"),
    ("in --to wav:old.csv --rate 6e8", "at most 536870911 samples a second"),  # 2**32 / 8 bytes
    ("in --to wav:old.csv --rate 1e12", "at most 536870911"),
    ("in --to wav:- --stream --rate 6e8", "at most 536870911"),
    (f"in --to {each('wav')} --rate 3e9", "at most 2147483647"),
    ("in --to a.mat --repeat 1000000", "a .mat file holds 2,147,483,520; write .npy"),
    ("old.csv --to a.csv,old.csv,c.csv,d.csv", "is the input itself"),
])
def test_a_refusal_leaves_every_file_as_it_was(tmp_path, arguments, message):
    (tmp_path / "old.csv").write_text("old")
    assert message in refusal(f"send {arguments}")
    assert sorted(os.listdir()) == ["in", "old.csv"] and (tmp_path / "old.csv").read_text() == "old"


@pytest.mark.parametrize("command", ["inspect --from a.sigmf-meta --json a.sigmf-data",
                                     "receive a.sigmf-data --from a.sigmf-meta"])
def test_an_output_may_not_replace_the_other_half_of_a_recording(tmp_path, command):
    run("send in --to a.sigmf-meta")
    samples = (tmp_path / "a.sigmf-data").read_bytes()
    assert "a.sigmf-data is the input itself" in refusal(command)
    assert (tmp_path / "a.sigmf-data").read_bytes() == samples


def test_a_full_disk_stops_the_flowgraph_and_keeps_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.npy").write_text("old")
    monkeypatch.setattr(writing.Writer, "write", full)
    result = call("send", "in", "--to", "old.npy", "--repeat", 1000)
    assert result.status == 2 and "old.npy" in result.errors and "No space" in result.errors
    assert (tmp_path / "old.npy").read_text() == "old"


@pytest.mark.parametrize("frequency, limit",
                         [(10, 0.0025), (89, 0.02225), (91, 0.0728), (999, 0.7992)])
def test_a_sine_is_measured_and_held_to_the_standards_limit(frequency, limit):
    light = np.ones((2, 8000))
    light[1] = 3 * (1 + 0.01 * np.sin(2 * np.pi * frequency * np.arange(8000) / 8000))
    assert worst_flicker(light, 8000) == pytest.approx((frequency, 0.01, limit), rel=1e-3)


@pytest.mark.parametrize("options, remedy", [
    ("", None), ("--rate 48000", None), ("--rate 192000 --code conv-1/2", None),
    ("--rate 12500 --codebook perm:4", "give --samples-per-slot 2 at both ends"),
    ("--rate 12500 --codebook perm:4 --samples-per-slot 2", None),
    ("--rate 4000", "raise --rate"), ("--levels 2", "flicker-free"),
    ("--codebook ook", "flicker-free")])
def test_only_light_that_breaks_the_limit_is_warned_of(options, remedy):
    random_file("in", 5000)
    errors = run(f"send in --to a.npy {options}").errors
    assert remedy in errors and "IEEE 1789" in errors if remedy else not errors
