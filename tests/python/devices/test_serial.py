# SPDX-License-Identifier: GPL-3.0-or-later
"""The serial front end, against the shipped firmware on emulated boards."""
import contextlib
import fcntl
import gc
import os
import re
import shlex
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from emulated_uno import (CROSSTALK, FIRMWARE, WIRES, CommandDropper, Desk, Dropper, Port,
                          ReportDropper, lit_samples)
from gnuradio import blocks, gr, pmstsk
from serial_protocol import Identity, message
from transfers import COMMAND, call, random_file, refusal, run, started


@pytest.fixture(autouse=True)
def closed_ports():
    """A later test may get the same name for its pseudo-terminal."""
    yield
    gc.collect()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def loop(port, drives, **sink_options):
    """Plays the drives on a board while it records. Gives the sink, the source and the samples."""
    sink = pmstsk.serial_sink(port.path, len(drives), **sink_options)
    source = pmstsk.serial_source(port.path)
    playing, recording = gr.top_block(), gr.top_block()
    recorders = [blocks.vector_sink_f() for _ in range(4)]
    for led, drive in enumerate(drives):
        playing.connect(blocks.vector_source_f(drive), (sink, led))
    for photodiode, recorder in enumerate(recorders):
        recording.connect((source, photodiode), recorder)
    recording.start()
    wait_for(lambda: recorders[0].nitems_read(0))
    playing.run()
    # More than the host can have held back, however busy it is.
    wait_for(lambda: all(each.data()[-3000:] == [51 / 256] * 3000 for each in recorders))
    recording.stop()
    recording.wait()
    length = min(len(each.data()) for each in recorders)
    return sink, source, np.array([each.data()[:length] for each in recorders])


def random_drives(count):
    drives = np.random.default_rng(count).integers(0, 2, (4, count))
    drives[0] = 1
    return drives.astype(float)


def test_lost_bytes_on_either_line_change_no_sample():
    drives = random_drives(9001)
    with Desk(**WIRES) as desk:
        port, = desk.ports
        port.to_board, port.to_host = CommandDropper(401, burst=3), ReportDropper(1009)
        sink, source, samples = loop(port, drives)
    assert port.to_board.lost > 30 and port.to_host.lost > 30
    assert sink.confirm() == (True, [], "") and sink.samples_played() == 9002
    assert source.samples_lost() == 0
    assert np.array_equal(lit_samples(samples), drives)
    assert port.written_while_booting == b""


def test_lost_reports_are_counted_and_keep_the_timing():
    with Desk(**WIRES) as desk:
        port, = desk.ports
        dropper = Dropper(5000, burst=20, times=3)
        port.to_host = lambda data: dropper(data) if port.queued() else data
        _, source, samples = loop(port, np.ones((4, 6000)))
    assert source.samples_lost() in (96, 128, 160, 192)  # a burst may straddle two reports
    assert np.array_equal(lit_samples(samples), np.ones((4, 6000)))


def test_levels_between_on_and_off_keep_their_mean():
    levels = np.array([0.5, 0.25, 0.3, 0.0])
    with Desk(**WIRES) as desk:
        _, _, samples = loop(desk.ports[0], np.outer(levels, np.ones(2000)))
    lit = lit_samples(samples)
    assert lit.sum(axis=1).tolist() == [1000, 500, 600, 0]
    assert lit[0, :1996].reshape(-1, 4).sum(axis=1).tolist() == [2] * 499


def starve_once(desk, after):
    """The line to the board is dead from when that many bytes have been played until its queue is
    empty. Gives a list, which then gets the number of samples played."""
    port, cut = desk.ports[0], []

    def line(data):
        if cut or not port.report or port.report.played < after:
            return data
        desk.waits_for_host = bool(port.report.underruns)
        if port.report.underruns:
            cut.append(2 * port.report.played)
        return b""

    port.to_board = line
    return cut


def test_an_underrun_is_reported_at_its_sample():
    with Desk(**WIRES) as desk:
        port, = desk.ports
        cut = starve_once(desk, after=500)
        sink, _, samples = loop(port, np.ones((4, 8000)))
    confirmed = sink.confirm()
    assert confirmed.is_complete and confirmed.gaps == [(cut[0], cut[0] + 1)]
    assert confirmed.faults.startswith("1 underrun;")
    lit = lit_samples(samples)[0]
    assert lit.sum() == 8000 and lit.argmin() == cut[0]


def test_blocks_on_one_port_need_one_rate_which_the_board_can_make():
    with Desk() as desk:
        path = desk.ports[0].path
        with pytest.raises(ValueError, match="rate is 96000; this board takes from 1000 to 12500"):
            pmstsk.serial_sink(path, rate=96_000)
        os.symlink(path, "alias")
        sink = pmstsk.serial_sink(path, rate=12_000)
        assert sink.rate == pmstsk.serial_source("alias", rate=12_000).rate == 4e6 / 333
        with pytest.raises(ValueError, match="another block has the board at 12000"):
            pmstsk.serial_source(path)
        with pytest.raises(ValueError, match="leds is 5; .* from 1 to 4"):
            pmstsk.serial_sink(path, 5)
        del sink
        assert pmstsk.serial_source(path).rate == 12_500


def assert_clean_link(result):
    good, bad, missed = map(int, re.findall(r"\d+", result.report["frames"]))
    assert good >= 3 and (bad, missed) == (0, 0), result.output
    assert result.report["codebook"] == "perm:4"
    assert (result.status, result.report["result"]) == (0, "nothing is wrong"), result.output


def test_inspect_counts_only_good_frames_on_one_board():
    with Desk() as desk:
        port, = desk.ports
        result = call("inspect", "--to", port.address, "--from", port.address, "--save-channel",
                      "h.txt")
    assert_clean_link(result)
    # At this slot rate, the daylight's flicker must not be taken for a part of the channel.
    assert np.loadtxt("h.txt", delimiter=",") == pytest.approx(CROSSTALK / 5, abs=0.01)
    assert "AC coupling" not in result.report
    assert float(result.report["slots"].split()[0]) == pytest.approx(3125, rel=1e-4)


@pytest.mark.thorough
def test_the_distortion_of_half_levels_is_not_taken_for_ac_coupling():
    with Desk() as desk:
        address = desk.ports[0].address
        result = run(f"inspect --to {address} --from {address} --codebook mixed32")
    assert "AC coupling" not in result.report


def test_a_file_arrives_through_one_board():
    content = random_file("sent", 600)
    with Desk() as desk:
        path = desk.ports[0].path
        sender, collector = pmstsk.file_sender("sent"), pmstsk.file_receiver("copy")
        transmitter, receiver = pmstsk.transmitter("perm:4"), pmstsk.receiver("perm:4")
        sink, source = pmstsk.serial_sink(path), pmstsk.serial_source(path)
        flowgraph = gr.top_block()
        flowgraph.msg_connect(sender, "pdus", transmitter, "pdus")
        flowgraph.msg_connect(receiver, "pdus", collector, "pdus")
        for channel in range(4):
            flowgraph.connect((transmitter, channel), (sink, channel))
            flowgraph.connect((source, channel), (receiver, channel))
        flowgraph.start()
        try:
            wait_for(lambda: Path("copy").exists() or receiver.status().bad)
        finally:
            flowgraph.stop()
            flowgraph.wait()
    assert Path("copy").read_bytes() == content


def lose_bytes(desk):
    for port in desk.ports:
        port.to_board, port.to_host = CommandDropper(997), ReportDropper(5003)


@pytest.mark.thorough
@pytest.mark.parametrize("clock_errors", [(0.005, -0.005), (-0.005, 0.005)])
def test_a_file_crosses_two_boards_with_unequal_clocks_and_lossy_lines(clock_errors):
    content = random_file("sent", 1600)
    with Desk(clock_errors=clock_errors) as desk:
        lose_bytes(desk)
        first, second = desk.ports
        with started("receive", "copy", "--from", second.address, "--timeout", "90") as (_, finish):
            wait_for(lambda: second.report and second.report.sequence > 200)
            sent = run(f"send sent --to {first.address}")
            received = finish()
    assert sent.report["result"] == f"sent to {first.address}"
    assert received.status == 0, received.output + received.errors
    assert received.report["frames"].endswith("0 bad, 0 missed")
    assert Path("copy").read_bytes() == content
    assert first.to_board.lost > 10 and second.to_host.lost > 10


@pytest.mark.thorough
def test_inspect_counts_only_good_frames_between_two_such_boards():
    with Desk(clock_errors=(0.005, -0.005)) as desk:
        lose_bytes(desk)
        result = call("inspect", "--to", desk.ports[0].address, "--from", desk.ports[1].address)
    assert_clean_link(result)
    assert float(result.report["slots"].split()[0]) == pytest.approx(3125 * 1.005 / 0.995, rel=1e-4)


@pytest.mark.thorough
def test_send_repeats_the_frame_that_an_underrun_spoilt():
    content = random_file("sent", 400)
    with Desk(clock_errors=(0, 0)) as desk:
        first, second = desk.ports
        starve_once(desk, after=6000)
        with started("receive", "copy", "--from", second.address, "--timeout", "90") as (_, finish):
            wait_for(lambda: second.report and second.report.sequence > 200)
            sent = run(f"send sent --frame-bytes 200 --to {first.address}")
            assert finish().status == 0
    assert sent.report["device"].startswith("1 underrun;") and "sent again" in sent.report
    assert Path("copy").read_bytes() == content


def test_send_does_not_report_success_if_the_board_is_unplugged_near_the_end():
    random_file("sent", 100)
    with Desk() as desk:
        port, = desk.ports
        whole = run(f"send sent --to {port.address}")
        played = round(float(whole.report["light"].split()[0]) * 12_500 / 2)
        wait_for(lambda: not port.is_open() or gc.collect() < 0)

        def unplug(data):
            port.is_unplugged = bool(port.queued() and port.report.played > played - 1000)
            return data

        port.to_host = unplug
        result = run(f"send sent --to {port.address}", 1)
    assert "did not confirm" in result.report["result"]
    assert "unplugged; check its USB cable" in result.report["result"]


def test_receive_ends_when_the_board_is_unplugged():
    with Desk() as desk, started("receive", "copy", "--from", desk.ports[0].address) as (_, finish):
        wait_for(lambda: desk.ports[0].report and desk.ports[0].report.sequence > 200)
        desk.ports[0].is_unplugged = True
        result = finish()
    assert result.status == 1 and "USB cable" in result.report["check"]


def test_the_leds_go_dark_when_the_host_dies_and_the_next_host_takes_over():
    with Desk() as desk:
        port, = desk.ports
        with started("send", "--test-frames", "100", "--to", port.address):
            wait_for(port.queued)
        with open(port.path, "rb", 0):  # emulated time passes only while the port is open
            desk.waits_for_host = False
            wait_for(lambda: port.report.underruns)
        assert not port.report.is_playing
        assert pmstsk.serial_source(port.path).rate == 12_500
    assert desk.bench.measure().pins == 0


def test_a_port_that_cannot_be_used_gets_its_cause_and_remedy():
    Path("plain").touch()
    assert "no such port; check the USB cable" in refusal("inspect --from serial:absent")
    assert "not a serial port" in refusal("send plain --to serial:plain")
    with contextlib.closing(Port(0)) as port, open(port.path, "rb", 0) as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        assert "another program has the port" in refusal(f"receive copy --from {port.address}")


def test_a_missing_permission_names_the_group():
    Path("port").touch(0)
    # In a user namespace of its own, even root has no right to the file.
    prefix = ["unshare", "--user"] if os.access("port", os.R_OK) else []
    if prefix and subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("root may open any port, and cannot make a user namespace here")
    done = subprocess.run([*prefix, *COMMAND, "inspect", "--from", "serial:port"],
                          capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "usermod -aG dialout" in done.stderr


def complaint(chatter):
    """The error for a device that keeps sending these bytes, and what was written to it."""
    with contextlib.closing(Port(0)) as port, ThreadPoolExecutor() as pool:
        opening, written = pool.submit(pmstsk.serial_source, port.path), b""
        while not opening.done():
            with contextlib.suppress(OSError):
                os.write(port.master, chatter)
                written += os.read(port.master, 4096)
            time.sleep(0.05)
        return str(opening.exception()), written


@pytest.mark.parametrize("chatter, cause", [
    (message(Identity(2, 4_000_000, 320, 4000, 1536)), "has version 2 of the protocol"),
    pytest.param(b"Hello, world\r\n", "runs other firmware", marks=pytest.mark.thorough),
    pytest.param(b"", "nothing answers", marks=pytest.mark.thorough),
], ids=["newer", "other", "silent"])
def test_other_firmware_is_left_alone_and_gets_the_command_that_flashes_ours(chatter, cause):
    error, written = complaint(chatter)
    assert cause in error and written == b""
    command = shlex.split(error.split("`")[-2])
    assert command[0] == "avrdude"
    assert Path(command[-1].split(":")[2]).read_bytes() == (FIRMWARE / "uno.hex").read_bytes()


@pytest.mark.parametrize("block", [pmstsk.serial_sink, pmstsk.serial_source])
@pytest.mark.parametrize("arguments", [(None,), (" ",), ("absent", 0.5), ("absent", 4, "x"),
                                       ("absent", 4, -1), ("absent", 4, 12_500, "x")])
def test_a_bad_argument_is_refused_before_the_port_is_opened(block, arguments):
    with pytest.raises(ValueError, match="it must be|name is empty"):
        block(*arguments)
