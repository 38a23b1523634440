# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of a link that sends the light: it fills frames, and repeats what was lost.

Light keeps packets in order. So a report that has heard a later packet proves an earlier one lost,
and nothing is ever repeated on a timer: when reports stay away, short packets ask for one.
"""
from __future__ import annotations

import hmac
import math
import random
from collections import deque
from dataclasses import dataclass
from typing import Callable, NamedTuple, Sequence

from ..modem.frames import frame_slots
from .formats import (HEADER_BYTES, HISTORY, LONGEST_DATAGRAM, TOKEN_BYTES, WINDOW, WRAP, Packet,
                      Report, ahead)
from .ladder import Rung
from .queues import FairQueue
from .rates import RateControl

_MOST_PACKETS = 16
_REMEMBERED_PACKETS = 4096
#: With less than this waiting, a frame goes at a safer rung.
_SHORT_BYTES = 400


class _Span(NamedTuple):
    """A time that is at least so many seconds, and at least so many slots."""

    seconds: float
    slots: int


#: The most that a frame's packets take, unless it has only one.
_FRAME = _Span(0.005, 42_000)
#: Between asks: while an answer is missing, and while all is well.
_ASKING, _RESTING = _Span(0.01, 10_000), _Span(0.25, 100_000)
#: How late an answer may be before the link counts as silent, and before all is given up.
_PATIENCE, _DESPAIR = _Span(0.1, 100_000), _Span(30, 2_000_000)


class Burst(NamedTuple):
    """The packets of one frame."""

    rung: Rung
    payloads: list[bytes]


@dataclass
class _Unconfirmed:
    datagram: bytes
    #: The packet that last carried it, and that packet's rung. None while it waits to be sent.
    sequence: int | None = None
    rung: Rung | None = None


class Outbound:
    """Packets are numbered from 0 as they are given out, as the transmitter numbers them."""

    def __init__(self, ladder: Sequence[Rung], slot_rate: float, draws: random.Random) -> None:
        self._ladder, self._slot_rate, self._draws = ladder, slot_rate, draws
        self._prober = next((rung for rung in ladder if rung.shows_channel), None)
        self.rates = RateControl(ladder)
        self.queue = FairQueue(self._bytes_a_second(ladder[0]))
        self._window: dict[int, _Unconfirmed] = {}
        self._sequence = self._number = 0
        self._heard = -1
        #: The sequence number and the end of each packet whose ask has had no answer.
        self._asks: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_PACKETS)
        #: The sequence number and the rung of each packet with no datagram, until it is reported.
        self._empties: deque[tuple[int, Rung]] = deque(maxlen=_REMEMBERED_PACKETS)
        self._free_at = self._asked_at = self._probed_at = self._waiting_since = -math.inf
        self._delay = 0.0
        self.sent = self.lost = self.confirmed_bytes = 0
        self._start()

    def put(self, datagram: bytes) -> None:
        if 0 < len(datagram) <= LONGEST_DATAGRAM:
            self.queue.put(datagram)
        else:
            self.queue.dropped += 1

    def is_answered(self, now: float) -> bool:
        late = now - self._waiting_since - 2 * self._delay if self._asks else 0
        return bool(self._epoch) and late < self._seconds(_PATIENCE)

    def ask_due(self) -> float:
        """When `burst` will next have something, if no datagram or report comes before."""
        if self._asks or not self._epoch:
            return self._asked_at + min(2 * self._delay + self._seconds(_ASKING),
                                        self._seconds(_RESTING))
        return min(self._asked_at + self._seconds(_RESTING), self._probe_due())

    def burst(self, now: float, owed_report: Callable[[], bytes]) -> Burst | None:
        """The next frame, if there is anything to send. Its last packet carries the report."""
        if self._asks and now - self._waiting_since > self._seconds(_DESPAIR):
            self.queue.clear()
            self._start()
        rung, gamble, numbers = self._ladder[0], None, []
        if self.is_answered(now):
            rung = self.rates.safe
            if now >= self._probe_due():
                gamble, self._probed_at = self._prober, now
            elif waiting := self._waiting_bytes():
                if waiting >= _SHORT_BYTES:
                    rung, gamble = self.rates.best, self.rates.trial()
                numbers = self._fill(gamble or rung, 1 if gamble else _MOST_PACKETS)
        report = b"" if gamble else owed_report()  # which must not go in a frame that may well fail
        asks = bool(numbers or gamble) or now >= self.ask_due()
        if not asks and not report:
            return None
        if not numbers:
            self._empties.append((self._sequence, gamble or rung))
        contents = [(number % WRAP, self._window[number].datagram) for number in numbers]
        *first, last = contents or [(0, b"")]
        packets = [Packet(self.token, self._epoch, asks, *each) for each in first]
        packets.append(Packet(self.token, self._epoch, asks, *last, report))
        return self._count(Burst(gamble or rung, [packet.pack() for packet in packets]), asks, now)

    def take(self, report: Report, now: float) -> bool:
        """False if the report is not about this light, or is out of date."""
        heard = self._sequence + ahead(report.heard, self._sequence)
        is_new = report.epoch != self._epoch
        oldest = next(iter(self._window), self._number)
        awaited = oldest + ahead(report.awaited, oldest)
        if (not hmac.compare_digest(report.token, self.token)
                or not self._heard + is_new <= heard < self._sequence
                or not is_new and awaited > self._number):
            return False
        self._heard = heard
        self._time_answer(heard, now)
        self.rates.measure(report.received_snr_db, report.channel)
        if is_new:
            self._forget(report.epoch)
        else:
            self._confirm(report, awaited)
        self._learn_from_empties(report)
        self.rates.choose()
        self.queue.rate = self._bytes_a_second(self.rates.best)
        return True

    def _start(self) -> None:
        self.token = self._draws.randbytes(TOKEN_BYTES)
        self._asks.clear()
        self._forget(0)

    def _forget(self, epoch: int) -> None:
        """The far end may have delivered any of the window, and would not know it again."""
        self.queue.dropped += len(self._window)
        self._epoch, self._number, self._window = epoch, 0, {}

    def _seconds(self, span: _Span) -> float:
        return max(span.seconds, span.slots / self._slot_rate)

    def _bytes_a_second(self, rung: Rung) -> float:
        return rung.bits_per_slot * self._slot_rate / 8

    def _probe_due(self) -> float:
        """A rung whose LEDs all do the same cannot show whether others would work."""
        is_blind = self._prober and not self.rates.safe.shows_channel
        return self._probed_at + self._seconds(_RESTING) if is_blind else math.inf

    def _has_room(self) -> bool:
        return self._number - next(iter(self._window), self._number) < WINDOW

    def _waiting_bytes(self) -> int:
        lost = sum(len(each.datagram) for each in self._window.values() if each.sequence is None)
        return lost + self.queue.size * self._has_room()

    def _fill(self, rung: Rung, most: int) -> list[int]:
        """The numbers of a frame's datagrams: the lost ones first."""
        room = self._seconds(_FRAME) * self._bytes_a_second(rung)
        lost = deque(number for number, each in self._window.items() if each.sequence is None)
        numbers: list[int] = []
        while len(numbers) < most:
            longest = room - HEADER_BYTES if numbers else math.inf
            if lost:
                if len(self._window[lost[0]].datagram) > longest:
                    break
                numbers.append(lost.popleft())
            elif self._has_room() and (datagram := self.queue.take(longest)):
                numbers.append(self._number)
                self._window[self._number] = _Unconfirmed(datagram)
                self._number += 1
            else:
                break
            entry = self._window[numbers[-1]]
            entry.sequence, entry.rung = self._sequence + len(numbers) - 1, rung
            room -= HEADER_BYTES + len(entry.datagram)
        self.sent += len(numbers)
        return numbers

    def _count(self, burst: Burst, asks: bool, now: float) -> Burst:
        slots = frame_slots(self._ladder[0].book, [len(payload) for payload in burst.payloads],
                            code=burst.rung.code, body=burst.rung.book)
        # A frame waits for one other at most, so a wrong `slot_rate` cannot add up.
        start = min(max(now, self._free_at), now + self._seconds(_FRAME))
        self._free_at = start + slots / self._slot_rate
        self._sequence += len(burst.payloads)
        if asks:
            if not self._asks:
                self._waiting_since = self._free_at
            self._asks.append((self._sequence - 1, self._free_at))
            self._asked_at = self._free_at
        return burst

    def _time_answer(self, heard: int, now: float) -> None:
        while self._asks and self._asks[0][0] <= heard:
            sequence, end = self._asks.popleft()
            if sequence == heard:
                delay = max(now - end, 0)
                self._delay += (delay - self._delay) / (8 if self._epoch else 1)
        if self._asks:
            self._waiting_since = self._asks[0][1]

    def _learn_from_empties(self, report: Report) -> None:
        """Or an end with only reports to send would never leave a rung that fails."""
        while self._empties and self._empties[0][0] <= self._heard:
            sequence, rung = self._empties.popleft()
            failed = report.failed >> self._heard - sequence & 1
            if failed or sequence == self._heard:
                self.rates.learn(rung, not failed)

    def _confirm(self, report: Report, awaited: int) -> None:
        for number, entry in list(self._window.items()):
            arrived = number < awaited or bool(report.held >> number - awaited & 1)
            age = -1 if entry.sequence is None else self._heard - entry.sequence
            if entry.rung and 0 <= age < HISTORY and (arrived or report.failed >> age & 1):
                self.rates.learn(entry.rung, arrived)
            if arrived:
                self.confirmed_bytes += len(self._window.pop(number).datagram)
            elif age >= 0:
                entry.sequence = None
                self.lost += 1
