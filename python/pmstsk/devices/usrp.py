# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs with LFTX and LFRX boards, through gr-uhd.

At a centre frequency of exactly 0, I and Q are a board's connectors A and B, so each complex
stream carries two LEDs or two photodiodes.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .. import _blocks, checks
from .base import Confirmation, Sink, Source
from .latency import DEFAULT_LATENCY, LatencyTarget
from .usrp_setup import open_device

DEFAULT_RATE = 1_000_000

# Covers the host's socket buffers and the device's own queue.
_BUFFERED_SECONDS = 0.25
# Buffered after the burst timer, which pauses whenever it reads the device's clock.
_TIMER_BUFFER_SECONDS = 0.05
_MOST_TIMER_BUFFER_SAMPLES = 2**20
# The longest wait for a device to play what it holds, and to report that.
_CONFIRM_SECONDS = 5.0
# A receiver is restarted once its clock is this far past the sample that it owes.
_OVERDUE_SECONDS = 0.3
_RESTART_LEAD_SECONDS = 0.1
# After each timeout the scheduler rests for 250 ms, so the timeout outlasts a timed start.
_RECEIVE_TIMEOUT_SECONDS = 0.3
_ADVICE = "the USRP's power and its Ethernet cable"


def _describe_faults(sequence_errors: int, underflows: int, late: int, restarts: int) -> str:
    counts = {"lost packets": sequence_errors, "underflows": underflows, "late packets": late,
              "pauses of the host": restarts}
    if not any(counts.values()):
        return ""
    remedies = [remedy for remedy, applies in (
        ("check the Ethernet cable and any switch", sequence_errors),
        ("lower the rate, or free the processor", underflows or late or restarts)) if applies]
    return "; ".join([", ".join(f"{name}: {count}" for name, count in counts.items() if count),
                      *remedies])


def _restarter(device: Any) -> Callable[[float], None]:
    """For the watchdog. An N210 stays stopped after an overflow, or a start that came late."""
    from gnuradio import uhd

    started = -math.inf

    def restart(due: float) -> None:
        nonlocal started
        # Every board is asked, so that one which has gone raises before any is sent a command.
        now = min(device.get_time_now(board).get_real_secs()
                  for board in range(device.get_num_mboards()))
        if now < max(due, started) + _OVERDUE_SECONDS:
            return
        device.issue_stream_cmd(uhd.stream_cmd_t(uhd.STREAM_MODE_STOP_CONTINUOUS))
        started = device.get_time_now(0).get_real_secs() + _RESTART_LEAD_SECONDS
        start = uhd.stream_cmd_t(uhd.STREAM_MODE_START_CONTINUOUS)
        start.stream_now, start.time_spec = False, uhd.time_spec(started)
        device.issue_stream_cmd(start)
    return restart


class usrp_sink(Sink):
    """Drives LEDs 1 and 2 from connectors A and B of the first LFTX, 3 and 4 from the next.

    `swing` holds the output for drives 0 and 1, as fractions of full scale. `sync` says how two
    devices are joined: "mimo" for the MIMO cable, "external" for shared 10 MHz and PPS. `latency`
    is as for `audio_sink`.
    """

    advice = _ADVICE

    def __init__(self, address: str, leds: int = 4, rate: float = DEFAULT_RATE,
                 swing: Sequence[float] = (0.0, 0.7), sync: str = "mimo",
                 vector: bool = False, latency: float = DEFAULT_LATENCY) -> None:
        from gnuradio import blocks  # slow to import

        super().__init__("pmstsk_usrp_sink", leds, rate, vector)
        target = LatencyTarget(latency)
        levels = self._levels(swing)
        pairs = [levels[first:first + 2] for first in range(0, self.leds, 2)]
        peak = max(abs(end) for end in checks.number_list("swing", swing))
        self.device = device = open_device("TX", address, len(pairs), rate, sync, peak)
        self._timer = _blocks.burst_timer(lambda: device.get_time_now(0).get_real_secs(),
                                          device.get_samp_rate(), len(pairs))
        self.msg_connect(device, "async_msgs", self._timer, "reports")
        # The timer limits what UHD holds. UHD's own settings for that differ between models.
        self._timer.set_most_ahead(target.in_driver)
        target.hold_before(self._timer, self.rate)
        buffered = min(round(_TIMER_BUFFER_SECONDS * self.rate), _MOST_TIMER_BUFFER_SAMPLES)
        for stream, pair in enumerate(pairs):
            join = blocks.float_to_complex()
            for part, level in enumerate(pair):
                self.connect(level, (join, part))
            chain = [join] if stream else [join, self._timer]
            chain[-1].set_min_output_buffer(0, buffered)
            self.connect(*chain, (self.device, stream))
        self.padding = round(_BUFFERED_SECONDS * self.rate)

    def confirm(self) -> Confirmation:
        """Waits until every board has played its last sample, and gives what they reported."""
        deadline = time.monotonic() + _CONFIRM_SECONDS
        while True:
            is_complete, gaps, *faults = self._timer.transmitted()
            if is_complete or time.monotonic() > deadline:
                return Confirmation(is_complete, gaps, _describe_faults(*faults))
            time.sleep(0.01)


class usrp_source(Source):
    """Reads photodiodes 1 and 2 from connectors A and B of the first LFRX, 3 and 4 from the next.

    `sync` is as for `usrp_sink`.
    """

    advice = _ADVICE

    def __init__(self, address: str, photodiodes: int = 4, rate: float = DEFAULT_RATE,
                 sync: str = "mimo", vector: bool = False) -> None:
        from gnuradio import blocks  # slow to import

        super().__init__("pmstsk_usrp_source", photodiodes, vector)
        streams = math.ceil(self.photodiodes / 2)
        self.device = open_device("RX", address, streams, rate, sync)
        self.device.set_recv_timeout(_RECEIVE_TIMEOUT_SECONDS, True)
        connectors = []
        for stream in range(streams):
            split = blocks.complex_to_float()
            port = (self.device, stream)
            if stream == 0:
                port = self._watched(port, gr.sizeof_gr_complex, self.device.get_samp_rate(),
                                     _restarter(self.device))
            self.connect(port, split)
            connectors += [(split, 0), (split, 1)]
        self._route(connectors, list(range(self.photodiodes)))
        self.rate = float(rate)
