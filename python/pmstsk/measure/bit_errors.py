# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the bit errors in test frames, and predicts them from the measured link."""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..codebooks import best_assignments
from ..modem.detection import DETECTORS, Detector, detect, detector_needs
from ..sim import SimulationResult, simulate
from ..sim.batch import Tally
from .baseline import without_baseline
from .measured_link import MeasuredLink
from .response import EARLIEST
from .segments import PHASES, Array, TrainingSegment

FRAMED = "framed"
_SPAN = 3  # slots that a photodiode's equaliser spans on either side
_PREDICTED_ERRORS = 400
_MIN_PREDICTED_BITS, _MAX_PREDICTED_BITS = 10**5, 10**6


@dataclass(frozen=True)
class ErrorRate:
    name: str
    counted: SimulationResult
    predicted: SimulationResult | None


def batch_of(wrong: NDArray[np.uint8], bits: int) -> Tally:
    """`wrong` has a 1 for each bit in error, and is cut into blocks of `bits`."""
    errors = np.add.reduceat(wrong.astype(np.int64), range(0, len(wrong), bits))
    return Tally(len(wrong), int(errors.sum()), np.count_nonzero(errors), int(errors @ errors))


class FramedErrors:
    """The payload bit errors in test packets, counted as `ber --framed` counts them."""

    def __init__(self) -> None:
        self.received = self.damaged = 0
        self._by_block = self._by_packet = Tally()

    def add(self, wrong: NDArray[np.uint8], intact: bool, bits_per_block: int) -> None:
        """`wrong` has a 1 for each of a packet's bits that is in error."""
        errors = int(wrong.sum())
        self.received += 1
        self.damaged += not intact
        self._by_block = self._by_block.plus(batch_of(wrong, bits_per_block))
        self._by_packet = self._by_packet.plus(Tally(
            len(wrong), errors, squared_errors=errors**2, frames=1, frame_errors=not intact,
            worst=errors))

    def result(self, lost: int, bits_per_block: int) -> SimulationResult:
        """Half the bits of each `lost` packet count as wrong. Errors then come a packet at a time,
        so the confidence interval is taken over packets."""
        if not lost:
            return SimulationResult(np.nan, self._by_block, bits_per_block)
        bits = self._by_packet.bits // self.received
        half = bits // 2
        return SimulationResult(np.nan, self._by_packet.plus(Tally(
            lost * bits, lost * half, squared_errors=lost * half**2, frames=lost,
            frame_errors=lost, lost_frames=lost, worst=half)), bits)


def _slot_filter(pulses: Array, gains: Array) -> Array:
    """The minimum-norm zero-forcing equaliser of one photodiode: no ISI, and the least noise.

    For rectangular pulses it is the mean over the slot.
    """
    pulse = np.tensordot(gains, pulses, 1) / max(float(gains @ gains), 1e-300)
    padded = np.pad(pulse, [(2 * _SPAN, 2 * _SPAN), (0, 0)])
    shifts = sliding_window_view(padded, 2 * _SPAN + 1, axis=0).transpose(0, 2, 1)
    own = EARLIEST + _SPAN
    near = shifts[own - _SPAN + 1:own + _SPAN].reshape(2 * _SPAN - 1, -1)
    return np.asarray(np.linalg.lstsq(near, np.eye(len(near))[_SPAN - 1], rcond=None)[0])


def slot_values(link: MeasuredLink, segment: TrainingSegment) -> Array:
    """A value for each photodiode and slot, as `link.whitened` times the light, plus noise.

    Each photodiode is equalised separately. Its baseline is estimated from the known signal.
    """
    seen = np.pad(link.response.restored(segment), [(0, 0), (_SPAN, _SPAN), (0, 0)], "edge")
    values = np.array([
        sliding_window_view(row.ravel(), (2 * _SPAN + 1) * PHASES)[::PHASES]
        @ _slot_filter(pulses, gains)
        for row, pulses, gains in zip(seen, link.response.pulses, link.channel)])
    expected = link.whitened @ segment.light
    return expected + without_baseline(values * (link.polarity / link.scales)[:, None] - expected,
                                       link.response.flicker)


# Frames are not sent differentially. A linear detector's BER turns on the weakest direction of H,
# which a capture does not measure well enough to predict it.
_NOT_COUNTED = ("differential", "zf", "mmse")


def _facing(channel: Array) -> list[int]:
    """The photodiode for each LED that maximises the product of gains; or all, if fewer."""
    photodiodes, leds = channel.shape
    if photodiodes < leds:
        return list(range(photodiodes))
    costs = np.zeros((photodiodes, photodiodes))
    costs[:leds] = -np.log(np.maximum(channel.T, 1e-3 * abs(channel).max()))
    return list(best_assignments(costs)[0][1][:leds])


class _Counter:
    """Counts one detector's bit errors on the photodiodes `rows`."""

    def __init__(self, link: MeasuredLink, name: str, rows: list[int]) -> None:
        self.rows, self.tally, self._bits = rows, Tally(), link.book.bits
        csi = link.whitened[rows] if detector_needs(name, "channel") else None
        self._detector = Detector(link.book, name, csi, photodiodes=len(rows))
        self._awaited = np.empty(0, np.uint64)

    def run(self, blocks: Array, labels: NDArray[np.uint64]) -> None:
        self._awaited = np.r_[self._awaited, labels]
        self._count(self._detector.run(blocks[:, self.rows]))

    def finish(self) -> None:
        self._count(self._detector.flush())

    def _count(self, decided: NDArray[np.uint64]) -> None:
        if len(decided):
            sent, self._awaited = np.split(self._awaited, [len(decided)])
            places = np.arange(self._bits, dtype=np.uint64)
            wrong = ((sent ^ decided)[:, None] >> places & np.uint64(1)).astype(np.uint8)
            self.tally = self.tally.plus(batch_of(wrong.ravel(), self._bits))


class Detectors:
    """The detectors that can take the link's codebook and photodiodes."""

    def __init__(self, link: MeasuredLink) -> None:
        self._link = link
        self.facing = _facing(link.whitened)
        #: The names of the other detectors, grouped by the reason that they cannot.
        self.refusals: dict[str, list[str]] = {}
        self._counters: dict[str, _Counter] = {}
        spare = [row for row in range(len(link.noise)) if row not in self.facing]
        for name in DETECTORS:
            if name in _NOT_COUNTED:
                continue
            try:
                rows = self.facing + ([] if detector_needs(name, "square") else spare)
                self._counters[name] = _Counter(link, name, rows)
            except ValueError as error:
                self._refuse(name, str(error).removeprefix(f"detector {name!r} "))

    def _refuse(self, name: str, message: str) -> None:
        self.refusals.setdefault(message.partition(";")[0], []).append(name)
        self._counters.pop(name, None)

    def run(self, segment: TrainingSegment) -> None:
        """Detects the blocks after the training, except the last, whose ISI is unknown."""
        book = self._link.book
        first = segment.training[1]
        end = first + (segment.slots - _SPAN - first) // book.slots * book.slots
        seen, sent = (rows[:, first:end].reshape(len(rows), -1, book.slots).transpose(1, 0, 2)
                      for rows in (slot_values(self._link, segment), segment.light))
        labels = detect(book, sent, "ml", np.eye(book.leds))
        for name, counter in list(self._counters.items()):
            try:
                counter.run(seen, labels)
            except ValueError as error:  # a blind detector may refuse the data itself
                self._refuse(name, f"finds that {error}")

    def rates(self) -> list[ErrorRate]:
        book, snr_db, rates = self._link.book, self._link.snr_for(self._link.whitened), []
        for name, counter in list(self._counters.items()):
            try:
                counter.finish()
            except ValueError as error:
                self._refuse(name, f"finds that {error}")
                continue
            if counter.tally.bits:
                most = min(max(counter.tally.bits, _MIN_PREDICTED_BITS), _MAX_PREDICTED_BITS)
                predicted = simulate(book, self._link.whitened[counter.rows], snr_db, name,
                                     min_errors=_PREDICTED_ERRORS, max_bits=most)
                rates.append(ErrorRate(name, SimulationResult(snr_db, counter.tally, book.bits),
                                       predicted))
        return rates
