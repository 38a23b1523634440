# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a USRP's timed streams on time across pauses.

With several streams gr-uhd stamps each packet with the start time plus the samples sent so far.
After one pause every packet is late, and the device drops it. Unstamped, the streams would not
line up. So what comes after a pause becomes a new burst, with a time of its own.
"""

import math
import time
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

# From now to the start of a new burst.
_LEAD_SECONDS = 0.1
# What samples may take from here to the device.
_TRANSIT_SECONDS = 0.02

# GNU Radio crashes if a Python block is collected while its flowgraph lives.
_every_timer: list["burst_timer"] = []


class burst_timer(gr.sync_block):
    """Goes before the first input of `device`, whose tags gr-uhd applies to all."""

    def __init__(self, device: Any, rate: float) -> None:
        super().__init__("pmstsk_burst_timer", [np.complex64], [np.complex64])
        _every_timer.append(self)
        self._rate = rate
        self._device, self._find_device = device, weakref.ref(device)
        self._clock_offset = 0.0
        self._called_at = -math.inf
        #: The device's time at which the next sample goes out.
        self._due = -math.inf
        self._burst_has_ended = False

    def start(self) -> bool:
        self._device = self._find_device()
        self._called_at = self._due = -math.inf
        return True

    def stop(self) -> bool:
        self._device = None  # this block lives for ever, and must not keep the device claimed
        return True

    def _now(self, ask_device: bool) -> float:
        """The device's time. Asking takes a round trip, so the host's clock stands in between."""
        if ask_device and self._device is not None:
            now: float = self._device.get_time_now(0).get_real_secs()
            self._clock_offset = now - time.monotonic()
            return now
        return time.monotonic() + self._clock_offset

    def _is_late(self) -> bool:
        # A wait for the device to take samples is always shorter than the time they have in hand.
        waited = time.monotonic() - self._called_at
        margin = min(_TRANSIT_SECONDS, waited / 2)
        in_doubt = waited > _TRANSIT_SECONDS or self._due - self._now(False) < margin
        return in_doubt and self._due - self._now(True) < margin

    def _tag(self, key: str, value: object) -> None:
        self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)

    def work(self, input_items: Sequence[NDArray[Any]],
             output_items: Sequence[NDArray[Any]]) -> int:
        count = len(output_items[0])
        if self._burst_has_ended:
            self._burst_has_ended = False
            self._due = self._now(True) + _LEAD_SECONDS
            seconds, fraction = divmod(self._due, 1)
            self._tag("tx_sob", pmt.PMT_T)
            self._tag("tx_time", pmt.make_tuple(pmt.from_uint64(int(seconds)),
                                                pmt.from_double(fraction)))
        elif self._is_late():
            # A burst's end needs a sample to carry it. This one is given up.
            self._burst_has_ended, count = True, 1
            self._tag("tx_eob", pmt.PMT_T)
        output_items[0][:count] = input_items[0][:count]
        self._due += count / self._rate
        self._called_at = time.monotonic()
        return count
