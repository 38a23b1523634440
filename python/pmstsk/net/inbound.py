# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of a link that sees the light: it puts datagrams in order, and reports."""
from __future__ import annotations

import math
import random

import numpy as np
from numpy.typing import NDArray

from .formats import HISTORY, WINDOW, WRAP, Packet, Report, ahead

#: The weight of a new measurement.
_SMOOTHING = 0.2
#: A larger step is a change of the light, and no error of measurement.
_JUMP_DB = 3
#: One report in so many has H, as has each answer to a packet without a datagram.
_CHANNEL_REPORTS = 8


def _differs_by_led(channel: NDArray[np.float64]) -> bool:
    return bool(np.ptp(channel, axis=1).max() > 1e-4 * np.abs(channel).max())


class Inbound:
    def __init__(self, draws: random.Random) -> None:
        self._draws = draws
        self._token = b""
        self._epoch = self._awaited = self._heard = self._failed = self._reports = 0
        self._held: dict[int, bytes] = {}
        self._channel: NDArray[np.float64] | None = None
        self._channels = 0
        self.received_snr_db: float | None = None
        self.owes_report = False

    def measure(self, received_snr_db: float, channel: NDArray[np.float64]) -> None:
        """Takes what a frame showed, whether its packets pass or fail."""
        scale = np.abs(channel).mean()
        if not 0 < scale < math.inf or math.isnan(received_snr_db):
            return
        received_snr_db = max(-100, min(received_snr_db, 100))
        if self.received_snr_db is None or abs(received_snr_db - self.received_snr_db) > _JUMP_DB:
            # What failed in other light says nothing of this.
            self.received_snr_db, self._failed = received_snr_db, 0
            self._channels = self._reports = 0
        self.received_snr_db += _SMOOTHING * (received_snr_db - self.received_snr_db)
        if self._channel is None:
            self._channel = channel / scale
        elif _differs_by_led(channel):
            self._channels += 1
            self._channel += max(1 / self._channels, _SMOOTHING) * (channel / scale - self._channel)

    def fail(self, sequence: int) -> None:
        """Takes a packet that failed its CRC."""
        self._note(sequence, True)
        self.owes_report = bool(self._token)

    def take(self, sequence: int, packet: Packet) -> list[bytes]:
        """Gives the datagrams that are now in order."""
        if packet.token != self._token:
            # With a new epoch, nothing that was delivered before can be taken again.
            self._token, self._epoch = packet.token, self._draws.randrange(1, 2**32)
            self._awaited, self._held, self._failed, self._heard = 0, {}, 0, sequence
        self._note(sequence, False)
        self.owes_report |= packet.asks_for_report
        if packet.asks_for_report and not packet.datagram:
            self._reports = 0
        if (packet.datagram and packet.epoch == self._epoch
                and 0 <= ahead(packet.number, self._awaited) < WINDOW):
            self._held[packet.number] = packet.datagram
        ready = []
        while self._awaited in self._held:
            ready.append(self._held.pop(self._awaited))
            self._awaited = (self._awaited + 1) % WRAP
        return ready

    def report(self) -> bytes:
        """The report that is owed, or nothing."""
        if not self.owes_report:
            return b""
        channel = None if self._reports % _CHANNEL_REPORTS else self._channel
        self.owes_report, self._reports = False, self._reports + 1
        held = sum(1 << ahead(number, self._awaited) for number in self._held)
        return Report(self._token, self._epoch, self._heard, self._failed,
                      self.received_snr_db or 0, self._awaited, held, channel).pack()

    def _note(self, sequence: int, failed: bool) -> None:
        step = (sequence - self._heard) % WRAP
        self._failed = (self._failed << min(step, HISTORY) | failed) % 2**HISTORY
        self._heard = sequence
