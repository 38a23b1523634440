# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole frame receiver, against GNU Radio's timing recovery alone."""
from __future__ import annotations

import math
import time
from typing import Iterator

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, pmstsk
from numpy.typing import NDArray

from harness import Result, Row, race, require, table

SAMPLES_PER_SLOT = 4
FRAMES = 80
Samples = NDArray[np.float32]


def recording(payloads: list[bytes], code: str) -> Samples:
    """Blocked H0.6 at 6 dB of margin, with delay, a clock offset and AC coupling."""
    chain = [pmstsk.vlc_channel(pmstsk.channel_matrix(tx_spacing=0.6),
                                102 - 10 * math.log10(SAMPLES_PER_SLOT)),
             pmstsk.impairments(4, delay=100.4, clock_ppm=100, ac_corner=2500)]
    graph, sinks = gr.top_block(), [blocks.vector_sink_f() for _ in range(4)]
    for port, light in enumerate(pmstsk.transmit("mixed32", payloads, SAMPLES_PER_SLOT, code)):
        graph.connect(blocks.vector_source_f(light.tolist()), (chain[0], port))
        graph.connect((chain[0], port), (chain[1], port), sinks[port])
    graph.run()
    samples = np.array([np.float32(sink.data()) for sink in sinks])
    # The stock timing loop's gain assumes symbols of about this size.
    return np.asarray(samples / samples.std(), np.float32)


class Replay:
    """A flowgraph that plays a recording at each call, and notes the processor time."""

    def __init__(self, samples: Samples) -> None:
        self.graph = gr.top_block()
        self.sources = [blocks.vector_source_f(stream.tolist()) for stream in samples]
        self.seconds: list[float] = []

    def __call__(self) -> None:
        for source in self.sources:
            source.rewind()
        start = time.process_time()
        self.graph.run()
        self.seconds.append(time.process_time() - start)

    def processor_time(self) -> float:
        return float(np.median(self.seconds[1:]))


def our_receiver(samples: Samples, payloads: list[bytes]) -> Replay:
    replay, receiver = Replay(samples), pmstsk.receiver("mixed32", SAMPLES_PER_SLOT)
    sink = blocks.message_debug()
    for port, source in enumerate(replay.sources):
        replay.graph.connect(source, (receiver, port))
    replay.graph.msg_connect(receiver, "pdus", sink, "store")
    replay()
    heard = [bytes(pmt.u8vector_elements(pmt.cdr(sink.get_message(index))))
             for index in range(sink.num_messages())]
    require(heard == payloads, "the receiver's payloads are not those sent")
    return replay


def stock_timing(samples: Samples, detector: object) -> Replay:
    replay = Replay(samples)
    for source in replay.sources:
        recovery = digital.symbol_sync_ff(detector, SAMPLES_PER_SLOT, 0.01, 1.0, 1.0, 0.01, 1,
                                          digital.constellation_bpsk().base(),
                                          digital.IR_MMSE_8TAP, 128, [])
        replay.graph.connect(source, recovery, blocks.null_sink(gr.sizeof_float))
    replay()
    symbols = recovery.nitems_written(0)
    require(abs(symbols * SAMPLES_PER_SLOT / samples.shape[1] - 1) < 0.01,
            "symbol_sync_ff does not give a symbol for each slot")
    return replay


def rows() -> Iterator[Result]:
    random = np.random.default_rng(0)
    payloads = [random.bytes(1500) for _ in range(FRAMES)]
    samples = recording(payloads, "none")
    coded_samples = recording(payloads[:FRAMES // 2], "conv-1/2")
    ours, coded = our_receiver(samples, payloads), our_receiver(coded_samples,
                                                                payloads[:FRAMES // 2])
    peers = [stock_timing(samples, detector) for detector in
             (digital.TED_MUELLER_AND_MULLER, digital.TED_GARDNER)]
    elapsed, coded_elapsed, *_ = race(ours, coded, *peers)

    # The four stock blocks spread over the cores, so processor time compares the work.
    yield Row("the whole `receiver`, 4 samples a slot (processor time)",
              "four `symbol_sync_ff` alone, the faster of two detectors", ours.processor_time(),
              min(peer.processor_time() for peer in peers), samples.shape[1] // SAMPLES_PER_SLOT,
              "slot", target=4)
    rate = samples.shape[1] / elapsed / 1e6
    coded_rate = coded_samples.shape[1] / coded_elapsed / 1e6
    yield table(("Code", "MS/s on each of four channels"),
                [("`none`", f"{rate:.0f}"), ("`conv-1/2`", f"{coded_rate:.0f}")])
