# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a short packet takes from `send` to a subscriber, in real time at 4 MS/s.

Its time on the air is not counted.
"""
from __future__ import annotations

import queue
import statistics
import time
from typing import Iterator

import numpy as np
import pmt
from gnuradio import blocks, gr, pmstsk

from harness import Result, table

RATE, PACKET_BYTES, PACKETS = 4e6, 84, 100


class Arrivals(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("arrivals", None, None)
        self.times: queue.Queue[float] = queue.Queue()
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.note)

    def note(self, _: object) -> None:
        self.times.put(time.perf_counter())


def delays(is_paced: bool) -> list[float]:
    """In seconds, beyond the frame's time on the air."""
    source = pmstsk.transmitter("manchester", body="mixed32", code="ldpc-3/4",
                                sample_rate=RATE if is_paced else None)
    channel, sink = pmstsk.vlc_channel(pmstsk.channel_matrix(), 120), pmstsk.receiver("manchester")
    graph, arrivals = gr.top_block(), Arrivals()
    for led in range(4):
        throttle = [] if is_paced or led else [blocks.throttle(gr.sizeof_float, RATE)]
        graph.connect((source, led), *throttle, (channel, led))
        graph.connect((channel, led), (sink, led))
    graph.msg_connect(sink, "pdus", arrivals, "pdus")
    graph.start()
    found = []
    try:
        for pause in np.random.default_rng(0).uniform(0.005, 0.015, PACKETS):
            time.sleep(pause)
            start = time.perf_counter()
            source.send(bytes(PACKET_BYTES))
            found.append(arrivals.times.get(timeout=10) - start)
    finally:
        graph.stop()
        graph.wait()
    return [seconds - source.frame_samples(PACKET_BYTES) / RATE for seconds in found]


def rows() -> Iterator[Result]:
    lines = []
    for name, is_paced in ("with `sample_rate`", True), ("behind a throttle", False):
        late = [1e3 * seconds for seconds in delays(is_paced)]
        lines.append((name, f"{statistics.median(late):.1f}", f"{np.percentile(late, 95):.1f}"))
    yield table(("Transmitter", "Median (ms)", "95 % within (ms)"), lines)
