# SPDX-License-Identifier: GPL-3.0-or-later
"""`pmstsk link`, framed and raw."""
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pmstsk
from flow import wait_for
from transfers import COMMAND, blanked, call, missing_ranges, random_file, refusal, run

both_modes = pytest.mark.parametrize("mode", [[], ["--raw"]], ids=["framed", "raw"])


@both_modes
@pytest.mark.parametrize("size", [0, 1, 7, 30_003])
def test_a_file_comes_back_identical_with_a_report(mode, size):
    content = random_file("in", size)
    result = call("link", "in", "out", *mode)
    assert (result.status, Path("out").read_bytes()) == (0, content)
    assert sorted(os.listdir()) == ["in", "out"]
    assert result.report["bytes"] == str(size)
    assert result.report["bit errors" if mode else "frame errors"].split()[0] == "0"
    # The mean gain of the paper's room is 0.9952e-4.
    assert (result.report["transmit SNR"], result.report["received SNR"]) == ("130.0 dB", "50.0 dB")
    assert result.report["simulator"].endswith("Mbit per second of computing")
    assert result.report["vector path"] == pmstsk.simd_path()


# A child's ru_maxrss starts at its parent's peak, so the command reports its own.
REPORT_PEAK = """
import sys
from gnuradio.pmstsk import cli
assert cli.main(sys.argv[1:]) == 0
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@both_modes
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_says_so_and_keeps_an_old_output(mode, stop):
    with open("in", "wb") as file:
        file.truncate(100_000_000)
    Path("out").write_text("old")
    with subprocess.Popen([*COMMAND, "link", "in", "out", *mode], stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as process:
        wait_for(lambda: process.poll() is not None
                 or any(file.stat().st_size for file in Path().glob(".pmstsk-*/out"))
                 or [*Path().glob("*.map")])
        time.sleep(0.2)
        process.send_signal(stop)
        assert "interrupted" in process.communicate()[0] and process.returncode == 1
    assert Path("out").read_text() == "old" and not list(Path().glob(".pmstsk-*"))


@both_modes
def test_standard_output_as_the_output_is_added_to_and_not_replaced(mode):
    Path("in").write_text("sent\n")
    Path("log").write_text("precious\n")
    with open("log", "a") as log:
        subprocess.run([*COMMAND, "link", "in", "/dev/stdout", *mode], stdout=log, check=True)
    assert Path("log").read_text() == "precious\nsent\n"


@both_modes
@pytest.mark.parametrize("options, advice", [
    (["--snr", "30"], "takes --snr 11"), (["--offset", "1,0"], "no light"),
    (["--tx-spacing", "0.6", "--offset", "0.2,0"], "indistinguishable")])
def test_a_failure_comes_with_its_cause(mode, options, advice):
    random_file("in", 1000)
    result = call("link", "in", "out", *mode, *options)
    assert result.status == 1 and advice in result.report["check"]


@both_modes
@pytest.mark.thorough
def test_memory_does_not_grow_with_the_file(mode):
    def peak_kilobytes(size):
        random_file("in", size)
        options = mode or ["--samples-per-slot", "2"]
        printed = subprocess.check_output([sys.executable, "-c", REPORT_PEAK, "link", "in", "out",
                                           *options], text=True)
        assert Path("out").read_bytes() == Path("in").read_bytes()
        return int(printed.split()[-2])

    assert peak_kilobytes(10_000_003) - peak_kilobytes(1_000_000) < 4000


def test_raw_counts_the_bits_that_differ_and_keeps_an_old_output():
    content = random_file("in", 20_000)
    Path("out").write_text("old")
    result = call("link", "in", "out", "--raw", "--detector", "ml", "--snr", "100")
    flips = np.frombuffer(content, np.uint8) ^ np.fromfile("out.damaged", np.uint8)
    assert result.status == 1 and Path("out").read_text() == "old"
    assert int(result.report["bit errors"].split()[0]) == np.unpackbits(flips).sum() > 0


def test_raw_says_why_the_decoder_stopped():
    Path("in").write_bytes(bytes(2000))
    assert "too uniform" in refusal("link in out --raw --levels 4") and os.listdir() == ["in"]


def test_frames_that_fail_are_named_and_never_written():
    content = random_file("in", 20_000)
    result = call("link", "in", "out", "--tx-spacing", "0.6", "--snr", "96.5")
    assert result.status == 1 and not Path("out").exists()
    gaps = missing_ranges(result)
    assert Path("out.partial").read_bytes() == blanked(content, gaps)
    lost = sum(-(-(last + 1 - first) // 1450) for first, last in gaps)
    assert result.report["frame errors"] == f"{lost} of 14"


def test_error_correction_carries_a_file_where_frames_fail_without_it():
    random_file("in", 20_000)
    run("link in out --tx-spacing 0.6 --snr 96.5 --code conv-1/2")


@both_modes
def test_a_device_as_the_output_is_written_to_and_not_replaced(mode):
    content = random_file("in", 100)
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert call("link", "in", "pipe", *mode).status == 0
    assert os.read(reader, 1000) == content and Path("pipe").is_fifo()
    os.close(reader)


@pytest.mark.parametrize("command, message", [
    ("absent out", "absent: No such file"), ("in in", "the input itself"), ("in .", "is a folder"),
    ("in in --raw", "the input itself"), ("in out --detector ml", "needs --raw"),
    ("in out --raw --code conv-1/2", "has no frames"), ("in nowhere/out", "No such folder")])
def test_a_mistake_is_named_and_writes_nothing(command, message):
    content = random_file("in", 10)
    assert message in refusal(f"link {command}")
    assert os.listdir() == ["in"] and Path("in").read_bytes() == content
