# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP blocks in a flowgraph, through the real gr-uhd and libuhd, and emulated N210s."""

import gc
import re
import time

import numpy as np
import pmt
import pytest
import flow
import transfers
from emulated_n210 import ADDRESSES, FAR, NEAR, EmulatedN210s
from gnuradio import blocks, gr, pmstsk
from gnuradio.pmstsk import _blocks
from isolation import isolated

RATE = 250_000
ONE = f"addr={ADDRESSES[0]}"
BASIC_BOARDS = (0x0000, 0x0001)


def numbered(count):
    """Drives for two boards, whose connectors spell each sample's number in base 1000."""
    numbers = np.arange(count)
    return np.tile([numbers % 1000 + 1, numbers // 1000 + 1], (2, 1)) / 1000


def numbers_in(levels):
    """What each of two boards spells with a swing of 0.7. Negative where it is dark."""
    digits = np.rint(np.asarray(levels) / 0.7 * 1000).astype(int) - 1
    return digits[0::2] + 1000 * digits[1::2]


def feed(flowgraph, sink, drives):
    for led, drive in enumerate(drives):
        flowgraph.connect(blocks.vector_source_f(drive), (sink, led))


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.thorough)])
@isolated
def test_after_any_faults_the_boards_are_aligned_and_every_loss_is_accounted_for(seed):
    random, count = np.random.default_rng(seed), 3 * RATE
    with EmulatedN210s(channel=np.eye(4), noise=0) as bench:
        for fault in ("drop_tx", "underflow", "late_tx", "drop_rx", "overflow"):
            board = int(random.integers(2)) + (2 if fault in ("drop_rx", "overflow") else 0)
            bench.plant(board, fault, random.uniform(0, 0.6), random.uniform(0.01, 0.3))
        flowgraph = gr.top_block()
        sink = pmstsk.usrp_sink(NEAR, rate=RATE, vector=True)
        source, taken = pmstsk.usrp_source(FAR, rate=RATE, vector=True), blocks.vector_sink_f(4)
        flowgraph.connect(blocks.vector_source_f(numbered(count).T.ravel(), False, 4), sink)
        flowgraph.connect(source, taken)
        flowgraph.start()
        flow.wait_for(lambda device=sink.device: device.nitems_read(0) == count
                      and bench.counts(1)["burst_end"] and bench.is_idle())
        flowgraph.stop()
        flowgraph.wait()
        confirmed, light = sink.confirm(), bench.light()
        lost = source.samples_lost()
        del flowgraph, sink, source

    assert confirmed.is_complete and "underflows" in confirmed.faults
    vouched = np.ones(count, bool)
    for first, end in confirmed.gaps:
        vouched[first:end] = False
    assert vouched.sum() > RATE / 2 and lost > 0
    sent, seen = numbers_in(light), numbers_in(np.reshape(taken.data(), (-1, 4)).T)
    for board in sent:
        assert np.isin(np.flatnonzero(vouched), board).all()
    for first, second in (sent, seen):
        both = (first >= 0) & (second >= 0)
        np.testing.assert_array_equal(first[both], second[both])
        assert first[both].max() > count - RATE


@pytest.mark.thorough
@isolated
def test_a_frame_after_a_pause_starts_a_new_burst_on_both_boards():
    payloads = [b"before", b"after"]
    with EmulatedN210s() as bench:
        source = pmstsk.transmitter("mixed32", full_scale=1.0, idle=False, tail_slots=256)
        flowgraph = gr.top_block()
        # Nothing else refers to the sink, as in many a user's script.
        flow.connect_all(flowgraph, source, pmstsk.usrp_sink(NEAR, rate=RATE, sync="external"))
        flowgraph.start()
        source.send(payloads[0] * 200)
        flow.wait_for(lambda: bench.counts(0)["underflow"] and bench.counts(1)["underflow"])
        source.send(payloads[1] * 200)
        source.finish()
        flowgraph.wait()
        flow.wait_for(bench.is_idle)
        light = bench.light()
        del flowgraph
    frames = pmstsk.receive("mixed32", np.pad(light, [(0, 0), (0, 1000)])).frames
    assert [frame.payload for frame in frames] == [each * 200 for each in payloads]


@pytest.mark.thorough
@isolated
def test_a_flowgraph_ends_when_its_source_is_unplugged(capfd):
    with EmulatedN210s() as bench:
        flowgraph, source = gr.top_block(), pmstsk.usrp_source(FAR, rate=RATE)
        taken = flow.sinks(flowgraph, source)
        flowgraph.start()
        flow.wait_for(lambda: taken[0].nitems_read(0))
        bench.plant(3, "vanish")
        unplugged_at = time.monotonic()
        flow.finish(flowgraph)
        assert source.has_stalled() and time.monotonic() - unplugged_at < 10
        del flowgraph, source
    assert "stopped giving samples; check the USRP's power" in "".join(capfd.readouterr())


@pytest.mark.thorough
@isolated
def test_a_flowgraph_ends_when_its_sink_is_unplugged(capfd):
    with EmulatedN210s() as bench:
        flowgraph, source = gr.top_block(), pmstsk.transmitter("mixed32")
        flow.connect_all(flowgraph, source, pmstsk.usrp_sink(NEAR, rate=RATE))
        flowgraph.start()
        flow.wait_for(lambda: bench.played(1))
        bench.plant(1, "vanish")  # the first board still tells the time
        flow.finish(flowgraph, 30)
        del flowgraph
    assert "stopped taking samples; check its power" in "".join(capfd.readouterr())


class ReportingSink(gr.sync_block):
    """Has the ports of gr-uhd's sink. If it is stuck, its every attempt to send times out."""

    def __init__(self, is_stuck):
        super().__init__("reporting", [np.complex64], None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.is_stuck = is_stuck

    def work(self, inputs, outputs):
        time.sleep(0.1)
        return 0 if self.is_stuck else len(inputs[0])


def run_timer_into(sink):
    flowgraph, timer = gr.top_block(), _blocks.burst_timer(time.monotonic, RATE, 1)
    flowgraph.connect(blocks.vector_source_c(np.ones(100)), timer, sink)
    flowgraph.msg_connect(sink, "async_msgs", timer, "reports")
    flow.run(flowgraph, seconds=30)
    assert pmt.length(sink.message_subscribers(pmt.intern("async_msgs"))) == 1


@pytest.mark.thorough
def test_a_flowgraph_ends_when_its_sink_never_takes_the_last_samples(capfd):
    run_timer_into(ReportingSink(is_stuck=True))
    assert "stopped taking samples" in "".join(capfd.readouterr())


def test_a_device_may_still_report_once_its_flowgraph_has_been_deleted():
    sink, port = ReportingSink(is_stuck=False), pmt.intern("async_msgs")
    run_timer_into(sink)
    gc.collect()
    sink.message_port_pub(port, pmt.PMT_NIL)  # it throws if a subscriber has gone
    assert pmt.is_null(sink.message_subscribers(port))


def peak_through(rate, swing):
    """The highest level that one N210 puts out for a drive of 1."""
    with EmulatedN210s() as bench:
        flowgraph, sink = gr.top_block(), pmstsk.usrp_sink(ONE, 2, rate, (0, swing))
        feed(flowgraph, sink, np.ones((2, 1000)))
        flowgraph.run()
        assert sink.confirm() == (True, [], "")
        del flowgraph, sink
        return bench.light().max()


@isolated
def test_a_rate_that_would_clip_or_cannot_be_carried_is_refused_with_one_that_works():
    with EmulatedN210s():
        assert "clips above 0.5" in transfers.refusal(
            f"send --test-frames 1 --to usrp:{NEAR} --rate 297619.0476 --levels 4")
        with pytest.raises(ValueError, match="cannot make") as refusal:
            pmstsk.usrp_sink(ONE, 2, 3e6)
        with pytest.raises(ValueError, match="gigabit Ethernet"):
            pmstsk.usrp_source(ONE, 2, 50e6)
        with pytest.raises(ValueError, match="2 connectors each way.*perm:2"):
            pmstsk.usrp_sink(ONE)
        advised = float(re.search(r"suits it is ([\d.]+)", str(refusal.value))[1])
        del refusal
    assert advised == pytest.approx(3e6, rel=0.1)
    assert peak_through(advised, 0.9) == pytest.approx(0.9, abs=1e-3)
    assert peak_through(297619.0476, 0.5) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.thorough
@isolated
def test_a_missing_device_cable_or_daughterboard_is_named():
    for settings, address, sync, message in [
            ({}, "addr=127.0.0.9", "mimo", "USRP at 'addr=127.0.0.9'.*No devices found"),
            ({"locks": False}, NEAR, "mimo", "USRP 1 does not lock.*MIMO cable"),
            ({"shares_time": False}, NEAR, "mimo", "time of USRP 1 is.*MIMO cable"),
            ({"shares_time": False}, NEAR, "external", "time of USRP 1 is.*PPS cable"),
            ({"daughterboards": BASIC_BOARDS}, NEAR, "mimo", "USRP 0 holds a BasicRX")]:
        with EmulatedN210s(**settings), pytest.raises(ValueError, match=message):
            pmstsk.usrp_source(address, 4, sync=sync)
