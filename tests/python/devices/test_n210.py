# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands through the real gr-uhd and libuhd, and emulated N210s."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from emulated_n210 import ADDRESSES, FAR, NEAR, EmulatedN210s
from isolation import isolated
from transfers import call, random_file, spawn, started

RATE = ("--rate", "250000")


def await_streaming(bench, process):
    """Waits until both of the far boards have taken a command to start."""
    while process.poll() is None and not all(
            counts["rx_start"] > counts["late_rx"] for counts in map(bench.counts, (2, 3))):
        time.sleep(0.05)


def send(*arguments, to=NEAR):
    result = spawn("send", *arguments, "--to", f"usrp:{to}", *RATE)
    print(result.output, result.errors)
    return result


def transfer(bench, *sending):
    """Sends the file `in` from the near pair to `out`, and gives both commands' outcomes."""
    with started("receive", "out", "--from", f"usrp:{FAR}", *RATE, "--wait", "60",
                 "--timeout", "60") as (process, wait):
        await_streaming(bench, process)
        return send("in", *sending), wait()


def assert_nothing_repeats(errors):
    lines = errors.splitlines()
    assert len(set(lines)) == len(lines) < 25


@isolated
def test_a_file_crosses_two_pairs_of_n210s_with_no_word_from_the_driver():
    content = random_file("in", 3000)
    with EmulatedN210s() as bench:
        sent, received = transfer(bench)
    assert (sent.status, received.status) == (0, 0)
    assert Path("out").read_bytes() == content
    # UHD rightly says so if a busy computer keeps the emulator from answering in time.
    assert not [line for line in (sent.errors + received.errors).splitlines()
                if "control" not in line.lower()]
    assert list(sent.report) == ["codebook", "bytes", "frames", "light", "SHA-256", "result"]


@isolated
def test_the_frames_that_a_lost_packet_may_have_spoiled_are_sent_again():
    content = random_file("in", 3000)
    with EmulatedN210s() as bench:
        bench.plant(1, "drop_tx", after=0.2)
        sent = send("in")
        assert bench.is_idle() and bench.counts(1)["drop_tx"] == 1
        light = bench.light()
    assert sent.status == 0 and "lost packets: 1" in sent.output and "sent again" in sent.report
    np.save("light.npy", light.T)
    assert call("receive", "out", "--from", "light.npy").status == 0
    assert Path("out").read_bytes() == content


@pytest.mark.thorough
@pytest.mark.parametrize("board, sending, receiving, after, named", [
    (0, "drop_tx", "drop_rx", 0.3, "lost packets"),
    (1, "underflow", "overflow", 0.3, "underflows"),
    (0, "late_tx", "late_rx", None, "late packets")])
@isolated
def test_a_file_sent_twice_survives_a_fault_at_each_end(board, sending, receiving, after, named):
    content = random_file("in", 12_000)
    with EmulatedN210s() as bench:
        bench.plant(board, sending, after)
        bench.plant(3 - board, receiving, after)
        sent, received = transfer(bench, "--repeat", "2")
        assert bench.counts(board)[sending] and bench.counts(3 - board)[receiving]
    assert (sent.status, received.status) == (0, 0)
    assert Path("out").read_bytes() == content
    assert named in sent.output
    assert after is None or "lost" in received.report["device"]
    assert_nothing_repeats(sent.errors)
    assert ":error:" not in sent.output + received.output


@pytest.mark.thorough
@pytest.mark.parametrize("what, to", [(["in", "--codebook", "perm:2"], f"addr={ADDRESSES[0]}"),
                                      (["--test-frames", "2"], NEAR)], ids=["file", "frames"])
@isolated
def test_what_the_device_dropped_as_late_is_not_called_sent(what, to):
    random_file("in", 100)
    with EmulatedN210s() as bench:
        bench.plant(0, "always_late")
        sent = send(*what, to=to)
        assert not bench.light()[:2].any()
    assert sent.status == 1 and "late packets" in sent.report["result"]
    assert "sent to" not in sent.output


@pytest.mark.thorough
@pytest.mark.parametrize("board, size", [(0, 100), (1, 100_000)])
@isolated
def test_an_unplugged_board_ends_both_commands_with_the_cause(board, size):
    random_file("in", size)
    with EmulatedN210s() as bench:
        bench.plant(board, "vanish", after=0.05)
        bench.plant(3 - board, "vanish", after=0.05)
        with started("receive", "--stream", "-", "--from", f"usrp:{FAR}", *RATE) as (process, wait):
            await_streaming(bench, process)
            sent, received = send("in"), wait()
    assert sent.status == 1 and "Ethernet cable" in sent.report["result"]
    assert received.status == 1 and "stopped giving samples" in received.errors
    assert "Ethernet cable" in received.errors and "--codebook" not in received.errors
    assert received.output == ""  # the stream goes there, so no driver's message may
    assert_nothing_repeats(sent.errors)


@pytest.mark.thorough
@isolated
def test_net_ends_when_its_source_is_unplugged():
    with EmulatedN210s() as bench:
        with started("net", "vlc0", "--to", f"usrp:{NEAR}", "--from", f"usrp:{FAR}",
                     *RATE) as (process, wait):
            await_streaming(bench, process)
            bench.plant(2, "vanish")
            unplugged_at = time.monotonic()
            result = wait()
            assert time.monotonic() - unplugged_at < 10
    assert result.status == 1 and "stopped giving samples" in result.report["stopped"]
    assert "Ethernet cable" in result.report["check"]


# After a pause of the host, the sink fails at once, as it asks the time. Otherwise it only stalls.
@pytest.mark.thorough
@pytest.mark.parametrize("back, pause", [(("--feedback", "127.0.0.1:5600"), 0),
                                         (("--from", f"usrp:{FAR}"), 0.3)], ids=["stalls", "fails"])
@isolated
def test_net_ends_when_its_sink_is_unplugged(back, pause):
    with EmulatedN210s() as bench:
        with started("net", "vlc0", "--to", f"usrp:{NEAR}", *back, *RATE) as (process, wait):
            while process.poll() is None and not bench.counts(0)["burst"]:
                time.sleep(0.05)
            process.send_signal(signal.SIGSTOP)
            bench.plant(0, "vanish")
            time.sleep(pause)
            process.send_signal(signal.SIGCONT)
            result = wait()
    assert result.status == 1 and "stopped taking samples" in result.report["stopped"]
    assert "Ethernet cable" in result.report["check"]


@isolated
def test_a_second_process_is_refused_and_leaves_the_first_its_device():
    with EmulatedN210s() as bench:
        with started("receive", "out", "--from", f"usrp:{FAR}", *RATE) as (process, _):
            await_streaming(bench, process)
            second = call("send", "--test-frames", 1, "--to", f"usrp:addr={ADDRESSES[3]}",
                          "--codebook", "perm:2")
            assert process.poll() is None and not bench.counts(3)["burst"]
    assert second.status == 2 and f"{ADDRESSES[3]} is in use by another process" in second.errors
    assert "inspect --to" in second.errors
