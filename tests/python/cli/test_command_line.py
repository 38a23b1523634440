# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for every command: no option is dropped, `-` is a stream, and failures are named."""
import argparse
import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import pmstsk
from gnuradio.pmstsk import cli
from flow import wait_for
from transfers import COMMAND, call, random_file, refusal, rows_of, run

QUICK = "--max-bits 1000 --threads 1"


@pytest.fixture(autouse=True)
def file_to_send():
    random_file("in", 3000)


@pytest.fixture
def piped(capfdbinary):
    """Runs a command with a pipe as standard input. Gives its status, output and errors."""
    def run_piped(command, given=b""):
        reading, writing = os.pipe()
        os.write(writing, given)
        os.close(writing)
        kept = os.dup(0)
        os.dup2(reading, 0)
        try:
            status = cli.main(command.split())
        finally:
            os.dup2(kept, 0)
            os.close(kept)
            os.close(reading)
        output, errors = capfdbinary.readouterr()
        assert not os.path.lexists("-")
        return status, output, errors.decode()
    return run_piped


def options_of(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from options_of(subparser)
        elif action.option_strings and action.nargs != 0:
            yield parser, action


def test_every_option_keeps_a_first_value_or_says_that_it_is_dropped(capsys):
    options = list(options_of(cli.build_parser()))
    assert len(options) > 100
    for parser, action in options:
        args, flag = argparse.Namespace(given=frozenset()), action.option_strings[0]
        action(parser, args, ["first"], flag)
        action(parser, args, ["second"], flag)
        warned = f"{flag} is given twice" in capsys.readouterr().err
        assert warned != ("first" in str(getattr(args, action.dest))), (parser.prog, flag)


def test_release_1s_command_lines_run_with_a_warning():
    sent = run("send in --to wav:a --codebook cb1 --codebook cb2")
    assert "--codebook is given twice" in sent.errors
    got = run("receive out --from wav:a --codebook cb2 --timeout 3")
    assert "--timeout does not apply to wav" in got.errors
    assert Path("out").read_bytes() == Path("in").read_bytes()


@pytest.mark.parametrize("command, message", [
    ("codebook show cb1 --codebook mixed32", "SPEC and --codebook"),
    ("codebook show ook --levels 1", "--levels is 1, but ook has at least 2"),
    ("link - out --channel -:H", "read only once"),
    ("receive out --from raw:-,-", "read only once"),
    ("ber --csv - --plot -", "must differ"),
    ("reproduce -", "must be a folder"),
    ("ber --channel in:H --csv in", "the input itself")])
def test_an_argument_that_would_be_lost_is_refused_by_name(command, message):
    assert message in refusal(command) and os.listdir() == ["in"]


def test_the_same_value_twice_is_taken_and_snrs_add_up():
    run(f"ber --seed 3 --snr 100 --seed 3 --snr 104 --csv r {QUICK}")
    assert [(row["snr_db"], row["seed"]) for row in rows_of("r")] == [("100", "3"), ("104", "3")]


@pytest.mark.parametrize("stream", ["-", "/dev/stdout"])
@pytest.mark.parametrize("command", [
    f"ber --snr 100 {QUICK} --csv {{}}", f"map --points 2 {QUICK} --csv {{}}",
    "codebook construct {}", "codebook design {} --bits 2", "send in --to wav:{}", "link in {}",
    "link in {} --raw"])
def test_standard_output_gets_the_data_alone(piped, command, stream):
    _, report, _ = piped(command.format("file"))
    status, output, errors = piped(command.format(stream))
    assert (status, output) == (0, Path("file").read_bytes())
    assert len(errors.splitlines()) == len(report.splitlines()) > 0


def test_a_plot_on_standard_output_is_a_png(piped):
    assert piped(f"ber --snr 100 {QUICK} --plot -")[1].startswith(b"\x89PNG")


@pytest.mark.parametrize("mode", ["", "--raw"])
def test_link_works_as_a_filter(piped, mode):
    assert piped(f"link - - {mode}", b"through the air")[:2] == (0, b"through the air")


def test_send_pipes_into_receive(piped):
    light = piped("send - --to wav:-", b"through the air")[1]
    assert piped("receive - --from wav:-", light)[:2] == (0, b"through the air")
    samples = light.partition(b"data")[2][4:]
    assert piped("receive - --from raw:- --sample-type int16", samples)[1] == b"through the air"


def test_standard_output_gets_nothing_of_an_incomplete_file(piped):
    assert call("send", "in", "--to", "wav:light.wav").status == 0
    os.truncate("light.wav", 400_000)
    status, output, errors = piped("receive - --from wav:light.wav")
    assert (status, output) == (1, b"") and "1450-2999" in errors


def test_codebooks_and_channels_come_from_standard_input(piped):
    assert b"4321" in piped("codebook show -", b"1234\n4321\n")[1]
    stored = io.BytesIO()
    scipy.io.savemat(stored, {"near": np.eye(4), "far": 1e-3 * np.eye(4)})
    # A mean gain of 1e-3 / 4 is -72.04 dB.
    assert b"27.96" in piped(f"ber --snr 100 {QUICK} --channel -:far", stored.getvalue())[1]
    assert piped("codebook construct out --weights 1:8,2:8 --gain least --channel -:far",
                 stored.getvalue())[0] == 0
    assert len(pmstsk.read_codebook("out")[0]) == 16


@pytest.mark.parametrize("command, status, hints", [
    ("ber --snr 0:30:10", 0, ["takes --snr 11", "--snr 30 is -50.0 dB at the photodiodes"]),
    ("ber --snr -100", 0, ["takes --snr 11"]),
    ("ber --snr 30 --codebook perm:6", 0, ["--received-snr"]),
    ("ber --snr 110 --offset 1,0", 0, ["no light"]),
    ("ber --offset 1,0", 2, ["no light"]),
    ("ber --received-snr 20 --offset 1,0", 2, ["no light"]),
    ("map --snr 30 --points 3 --csv m", 0, ["takes --snr 11"]),
    ("map --fov 0.1 --points 2 --csv m", 0, ["no light"]),
    ("ber --snr 30 --vary tx-spacing=0.2,0.6", 0, []),
    ("ber --snr 0,120", 0, []), ("map --points 3 --snr 130 --csv m", 0, [])])
def test_a_hopeless_simulation_says_what_to_change(piped, command, status, hints):
    result = piped(f"{command} --max-bits 1e5 --threads 1")
    said = result[1].decode() + result[2]
    assert result[0] == status and all(hint in said for hint in hints)
    assert ("check" in said.lower()) == bool(hints)


@pytest.mark.parametrize("command", [
    f"ber --snr 100 {QUICK} --csv /dev/full", "codebook construct /dev/full", "link in /dev/full",
    "link in /dev/full --raw", "send in --to wav:/dev/full"])
def test_a_full_device_is_named_and_no_success_is_reported(command):
    result = run(command, 2)
    assert "result" not in result.report
    assert "/dev/full" in result.errors and "No space left on device" in result.errors


def test_a_full_disk_is_blamed_on_the_file_that_was_asked_for(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(os, "pwrite", full)
    assert refusal(f"ber --snr 100 {QUICK} --csv r.csv") == (
        "pmstsk: r.csv: No space left on device\n")
    assert call("link", "in", "out").errors.endswith("/out: No space left on device\n")
    assert not list(Path().glob("out*"))


def test_a_report_that_cannot_be_written_says_so():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "codebook", "count"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (
        2, b"pmstsk: standard output: No space left on device\n")


def test_the_package_runs_as_the_command():
    printed = subprocess.check_output([*COMMAND, "--version"], text=True, timeout=120)
    assert printed == f"pmstsk {pmstsk.__version__}\n"


def test_a_table_too_short_for_a_capture_is_called_text(piped):
    Path("scope.csv").write_text("Time (µs),CH1\n" + "0.001,0.25\n" * 50)
    status, output, errors = piped("receive out --from wav:scope.csv")
    assert (status, output) == (2, b"") and "'scope.csv': it is text, but" in errors


def test_the_next_run_clears_what_a_killed_one_left_but_not_a_live_ones_work():
    Path(".pmstsk-notes").mkdir()
    stalled = ("import sys; from gnuradio.pmstsk import cli; from gnuradio.pmstsk.transfer.sending "
               "import Sender; Sender.feed = lambda *_: input(); cli.main(sys.argv[1:])")
    with subprocess.Popen([sys.executable, "-c", stalled, "send", "in", "--to", "wav:killed.wav"],
                          stdin=subprocess.PIPE) as process:
        scratch = wait_for(lambda: list(Path().glob(".pmstsk-*/killed.wav")))
        assert call("send", "in", "--to", "wav:light.wav").status == 0 and scratch[0].exists()
        process.kill()
    assert call("codebook", "construct", "words").status == 0
    assert sorted(os.listdir()) == [".pmstsk-notes", "in", "light.wav", "words"]
