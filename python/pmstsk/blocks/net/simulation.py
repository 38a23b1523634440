# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of the network in one flowgraph, with a simulated room each way, in real time."""
from __future__ import annotations

import contextlib
import time
from typing import Sequence

from gnuradio import gr

from ... import checks
from ...rooms.channel import ChannelLike
from ..channel import vlc_channel
from .block import network
from .ladder import LadderLike


class SimulatedNetwork(gr.top_block):
    """`snr_db` is the transmit SNR of a slot. `rooms[i]` carries the light of `ends[i]`."""

    def __init__(self, interfaces: Sequence[str], channel: ChannelLike, snr_db: float,
                 sample_rate: float, ladder: LadderLike = None, samples_per_slot: int = 4,
                 seed: int = 0, cell: int = 0) -> None:
        super().__init__("pmstsk_simulated_network")
        self._rate = sample_rate
        self.rooms = [vlc_channel(channel, snr_db, (checks.seed(seed) + way) % 2**64,
                                  samples_per_slot=checks.oversampling(samples_per_slot))
                      for way in range(2)]
        photodiodes, leds = self.rooms[0].channel().shape[:2]
        with contextlib.ExitStack() as undo:
            self.ends = [undo.enter_context(contextlib.closing(network(
                name, sample_rate, ladder=ladder, leds=leds, photodiodes=photodiodes,
                samples_per_slot=samples_per_slot, paced=True, cell=cell)))
                for name in interfaces]
            undo.pop_all()
        for near, room, far in zip(self.ends, self.rooms, self.ends[::-1]):
            for led in range(leds):
                self.connect((near, led), (room, led))
            for photodiode in range(photodiodes):
                self.connect((room, photodiode), (far, photodiode))
        self._last_check = (time.monotonic(), 0)

    def set_snr_db(self, snr_db: float) -> None:
        for room in self.rooms:
            room.set_snr_db(snr_db)

    def pace(self) -> float:
        """Its speed since the last call, as a fraction of real time."""
        (then, before), now = self._last_check, time.monotonic()
        self._last_check = (now, min(room.nitems_written(0) for room in self.rooms))
        return float((self._last_check[1] - before) / self._rate / (now - then))

    def close(self) -> None:
        for end in self.ends:
            end.close()
