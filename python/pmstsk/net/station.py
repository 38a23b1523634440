# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the network, with no clock, thread or socket of its own."""
from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from .formats import parse_packet, parse_report
from .inbound import Inbound
from .ladder import Rung
from .outbound import Burst, Outbound

_RATE_SECONDS = 1.0
_SIGHT_SECONDS, _SIGHT_SLOTS = 1.0, 400_000


class Arrival(NamedTuple):
    """A packet, as the receiver gives it."""

    sequence: int
    #: Its place in its frame.
    place: int
    #: None if it failed its CRC.
    payload: bytes | None
    mode: str
    received_snr_db: float
    channel: NDArray[np.float64]


@dataclass(frozen=True)
class Direction:
    """The light that an end sends, or that which it sees."""

    #: Such as "mixed32@ldpc-3/4"; empty while the far end is not heard.
    mode: str
    #: At the photodiodes; None before the first frame.
    received_snr_db: float | None
    #: Of IP packets that arrived, over about the last second.
    bits_per_second: float
    #: Out: datagrams sent, repeats included. In: packets whose frames were found.
    packets: int
    #: Those of them that did not arrive.
    lost: int

    def describe(self, silence: str) -> str:
        if not self.mode:
            return silence
        snr = "" if self.received_snr_db is None else f", SNR {self.received_snr_db:.1f} dB"
        return (f"{self.mode}{snr}, {self.bits_per_second / 1e3:.0f} kbit/s, "
                f"lost {self.lost} of {self.packets}")


@dataclass(frozen=True)
class NetworkStatus:
    """As text, it is the status line. A direction that the end lacks is None."""

    sending: Direction | None
    receiving: Direction | None
    #: Datagrams given up: from a long queue, at a restart, or for want of a way to send them.
    dropped: int
    #: Packets and reports that were malformed, out of date or another link's.
    ignored: int

    def parts(self) -> list[str]:
        """The text for each direction. The first also has the counts, unless they are 0."""
        parts = [f"{name} {direction.describe(silence)}" for name, direction, silence in
                 (("out", self.sending, "no answer"), ("in", self.receiving, "no frames"))
                 if direction]
        counts = (("dropped", self.dropped), ("ignored", self.ignored))
        parts[0] += "".join(f", {name} {count}" for name, count in counts if count)
        return parts

    def __str__(self) -> str:
        return "; ".join(self.parts())


class Station:
    """With both `sends` and `receives`, reports go by light. Otherwise the caller carries them.

    `now` is in seconds. `draws` is for tests: tokens must not be guessable.
    """

    def __init__(self, ladder: Sequence[Rung], slot_rate: float, sends: bool = True,
                 receives: bool = True, draws: random.Random | None = None) -> None:
        draws = draws or random.SystemRandom()
        self.outbound = Outbound(ladder, slot_rate, draws) if sends else None
        self._in = Inbound(draws) if receives else None
        self._sight = max(_SIGHT_SECONDS, _SIGHT_SLOTS / slot_rate)
        self._seen_at, self._seen_mode = -math.inf, ""
        self._seen = self._failed = self._delivered_bytes = self._unsent = self._ignored = 0
        self._marked_at: float | None = None
        self._marks, self._rates = np.zeros(2), np.zeros(2)

    def put(self, datagram: bytes) -> None:
        """Takes an IP packet for the far end."""
        if self.outbound:
            self.outbound.put(datagram)
        else:
            self._unsent += 1

    def burst(self, now: float) -> Burst | None:
        """Call it whenever the transmitter is about to be free."""
        return self.outbound.burst(now, self.report) if self.outbound else None

    def due(self) -> float:
        """When `burst` will next have something, if nothing comes before."""
        return self.outbound.ask_due() if self.outbound else math.inf

    def hear(self, arrival: Arrival, now: float) -> list[bytes]:
        """Gives the IP packets that are now in order."""
        assert self._in
        try:
            packet = None if arrival.payload is None else parse_packet(arrival.payload)
        except ValueError:
            self._ignored += 1
            return []
        if packet and self.outbound and packet.token == self.outbound.token:
            self._ignored += 1  # our own light, reflected
            return []
        if arrival.place == 0:
            self._in.measure(arrival.received_snr_db, arrival.channel)
        self._seen, self._seen_at = self._seen + 1, now
        if packet is None:
            self._failed += 1
            self._in.fail(arrival.sequence)
            return []
        self._seen_mode = arrival.mode
        if packet.report:
            self.take_report(packet.report, now)
        datagrams = self._in.take(arrival.sequence, packet)
        self._delivered_bytes += sum(map(len, datagrams))
        return datagrams

    def report(self) -> bytes:
        """What the far end is owed, or nothing."""
        return self._in.report() if self._in else b""

    def take_report(self, data: bytes, now: float) -> None:
        try:
            report = parse_report(data)
        except ValueError:
            report = None
        self._ignored += not (report and self.outbound and self.outbound.take(report, now))

    def status(self, now: float) -> NetworkStatus:
        out, sending, receiving = self.outbound, None, None
        totals = 8.0 * np.array([out.confirmed_bytes if out else 0, self._delivered_bytes])
        if self._marked_at is None or now - self._marked_at >= _RATE_SECONDS:
            if self._marked_at is not None:
                self._rates = (totals - self._marks) / (now - self._marked_at)
            self._marked_at, self._marks = now, totals
        if out:
            sending = Direction(str(out.rates.best) if out.is_answered(now) else "",
                                out.rates.received_snr_db, float(self._rates[0]), out.sent,
                                out.lost)
        if self._in:
            receiving = Direction(self._seen_mode if now - self._seen_at < self._sight else "",
                                  self._in.received_snr_db, float(self._rates[1]), self._seen,
                                  self._failed)
        return NetworkStatus(sending, receiving, self._unsent + (out.queue.dropped if out else 0),
                             self._ignored)
