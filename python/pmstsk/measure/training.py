# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects training segments from a capture's decoded frames, or else from its preambles."""
from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..codebooks.book import Codebook, codebook
from ..io.captures import Capture
from ..modem import pattern
from ..modem.frames import Frame, StreamReceiver, frame_body, frame_light, frame_slots, transmit
from .bit_errors import FramedErrors
from .finding import MIN_EVIDENCE, sync_words
from .reader import Samples, SeekableReader
from .segments import SegmentCutter, TrainingSegment, stays_aligned
from .settings import SYNC_SLOTS_PER_LED, SyncWord

POOL_SLOTS = 2**17
_MAX_WORDS = 32
_SAME_RATE = 5e-3


def preamble_light(book: Codebook, cell: int = 0, **drive: Any) -> NDArray[np.float32]:
    light = transmit(book, [b""], 2, lead_slots=0, cell=cell, **drive)
    return light[:, :6 * _core.sync_slots(book):2]


def _with_sync_sent(segment: TrainingSegment, book: Codebook, cell: int) -> TrainingSegment:
    """With the bright sync word in place of the usual one, if the codebook has it and it fits best.

    The measure of a fit is the determinant of its residuals' covariance. That weighs the LEDs'
    contrast, in which the two words differ, like the far stronger light that they share.
    """
    if not book.has_permutations:
        return segment
    peak = 2 * book.levels / ((book.levels + 1) * min(book.weights))
    if peak >= 2 / book.leds:
        return segment
    sync_slots = _core.sync_slots(book)
    bright = segment.light.copy()
    bright[:, :sync_slots] = preamble_light(book, cell, mean_power=1,
                                            full_scale=peak)[:, :sync_slots]
    seen = np.diff(segment.seen[:, :3 * sync_slots].mean(axis=2))[:, 1:-1].T
    floor = np.diag(1e-9 * np.square(seen).sum(axis=0) + 1e-300)

    def misfit(light: NDArray[np.float64]) -> float:
        steps = np.diff(light[:, :3 * sync_slots])
        lagged = np.vstack([steps[:, :-2], steps[:, 1:-1], steps[:, 2:]]).T
        residuals = seen - lagged @ np.linalg.lstsq(lagged, seen, rcond=1e-6)[0]
        return float(np.linalg.slogdet(residuals.T @ residuals + floor)[1])

    return replace(segment, light=min(segment.light, bright, key=misfit))


def _is_decoded(packet: Frame) -> bool:
    return packet.intact or bool(packet.payload)


class FrameScan:
    """Runs a receiver over a capture. The counts are final once `segments` has ended."""

    def __init__(self, capture: Capture, book: Codebook, samples_per_slot: float,
                 bodies: Sequence[Codebook] = (), cell: int = 0) -> None:
        self._book, self._samples_per_slot = book, samples_per_slot
        self._bodies = [body for body in bodies if body.leds == book.leds]
        self._receiver = StreamReceiver(book, samples_per_slot, capture.channels, keep_bad=True,
                                        bodies=self._bodies, keep_lost=True, cell=cell)
        self._sync_slots = _core.sync_slots(book)
        self._cutter = SegmentCutter(capture.chunks(peek=True), samples_per_slot, self._sync_slots)
        self._test_length: int | None = None
        self._pooled = 0
        #: The codebook that the segments are for: that of the first frame's body.
        self.body = book
        #: The codebook, levels and code of the frames, in order of appearance.
        self.modes: dict[tuple[str, int, str], None] = {}
        self.good = self.bad = self.missed = self.unsupported = self.unknown = 0
        #: Packets that the capture's end cut short, and test frames that lost their timing.
        self.unfinished = self.slipped = 0
        self.has_fec = self.has_newer_pattern = self.has_version_2 = False
        self.tests = FramedErrors()

    @property
    def lost(self) -> int:
        """The packets that were sent, and are neither intact nor recognisable as test packets."""
        return self.missed + self.bad - self.tests.damaged

    def _packets(self, chunks: Iterable[Samples]) -> Iterator[Frame]:
        samples = 0
        for chunk in chunks:
            samples += chunk.shape[1]
            yield from self._receiver.run(chunk)
        before = self._receiver.status().bad
        last = [packet for packet in self._receiver.flush() if not self._is_cut(packet, samples)]
        # A packet that ends early counts as bad, but has no payload.
        self.unfinished = (self._receiver.status().bad - before
                           - sum(not packet.intact and bool(packet.payload) for packet in last))
        yield from last

    def _is_cut(self, packet: Frame, samples: int) -> bool:
        """Whether it failed for want of its last few slots, which the flush made up."""
        if packet.intact or not packet.payload or packet.packets > 1:
            return False
        slots = frame_slots(self._book, len(packet.payload), packet.code,
                            frame_body(self._book, packet, self._bodies))
        per_slot = self._samples_per_slot * (1 + 1e-6 * packet.clock_ppm)
        return packet.sample + (slots - 1) * per_slot > samples

    def _frames(self, chunks: Iterable[Samples]) -> Iterator[list[Frame]]:
        """The packets of each frame that has a decoded packet, or training for its body."""
        known = {each.identity for each in (self._book, *self._bodies)}
        frame: list[Frame] = []
        for packet in self._packets(chunks):
            frame = [*frame[:packet.index], packet]
            is_known = packet.codebook in known or not packet.codebook.startswith("own-")
            if len(frame) == packet.packets and is_known and (
                    self._has_own_training(packet) or any(map(_is_decoded, frame))):
                yield frame

    def _has_own_training(self, packet: Frame) -> bool:
        return (packet.codebook, packet.levels) != (self._book.identity, self._book.levels)

    def _is_test(self, frame: Frame) -> bool:
        length = len(frame.payload)
        if frame.intact:
            self.has_newer_pattern |= pattern.is_of_another_version(frame.payload)
            is_test = length > len(pattern.MAGIC) and frame.payload == pattern.payload(length)
        else:
            is_test = length == self._test_length or pattern.resembles(frame.payload)
        self._test_length = length if is_test else None
        return is_test

    def _sent(self, packet: Frame) -> tuple[bytes | None, bool]:
        """The payload sent, if known, and whether it is a test packet. Counts its bit errors."""
        if not _is_decoded(packet) or not self._is_test(packet):
            return packet.payload if packet.intact else None, False
        self.has_fec |= packet.code != "none"
        self.tests.add(pattern.wrong_bits(packet.payload), packet.intact, self.body.bits)
        return pattern.payload(len(packet.payload)), True

    def _segment(self, frame: list[Frame], sent: Sequence[bytes | None]) -> TrainingSegment | None:
        first = frame[0]
        start = _core.body_start(self._book) if self._has_own_training(first) else self._sync_slots
        training = start, start + 2 * _core.sync_slots(self.body)
        light = frame_light(self._book, first, [payload or b"" for payload in sent], self.body)
        segment = self._cutter.cut(first.sample,
                                   self._samples_per_slot * (1 + 1e-6 * frame[-1].clock_ppm),
                                   light[:, :training[1] if None in sent else None],
                                   training=training)
        segment = segment and _with_sync_sent(segment, self._book, first.cell)
        if (segment and None not in sent and not all(packet.intact for packet in frame)
                and not stays_aligned(segment)):
            self.slipped += 1
            return segment.head(training[1])
        return segment

    def segments(self, chunks: Iterable[Samples]) -> Iterator[tuple[TrainingSegment, bool]]:
        """Each segment, and whether it is a test frame. After POOL_SLOTS, only test frames."""
        for frame in self._frames(chunks):
            first = frame[0]
            if not self.modes:
                self.body = frame_body(self._book, first, self._bodies)
            self.modes[first.codebook, first.levels, first.code] = None
            self.has_version_2 |= first.version > 1
            if (first.codebook, first.levels) != (self.body.identity, self.body.levels):
                continue
            sent, tests = zip(*map(self._sent, frame))
            is_wanted = all(tests) or self._pooled < POOL_SLOTS
            if is_wanted and (segment := self._segment(frame, sent)):
                self._pooled += segment.slots
                yield segment, all(tests) and segment.slots > segment.training[1]
        counts = self._receiver.status()
        self.good, self.bad = counts.good, counts.bad - self.unfinished
        self.missed, self.unsupported = counts.missed, counts.unsupported
        self.unknown = counts.unknown


def word_segments(capture: Capture, strongest: SyncWord,
                  book: Codebook | None) -> list[TrainingSegment]:
    """The preambles that start with a sync word like `strongest`.

    With no codebook, their light is that of one LED: the sync word, and then its mean.
    """
    sync_slots = _core.sync_slots(book) if book else strongest.slots
    if book:
        light = preamble_light(book, strongest.cell)
    else:
        together = codebook(f"ook:{sync_slots // SYNC_SLOTS_PER_LED}")
        word = preamble_light(together, strongest.cell).sum(axis=0, keepdims=True)
        light = np.pad(word[:, :sync_slots], [(0, 0), (0, 2 * sync_slots)], constant_values=1)
    words = sync_words(SeekableReader(capture), cells=[strongest.cell])
    alike = (word for word in words if word.evidence > MIN_EVIDENCE
             and word.evidence > strongest.evidence / 2
             and abs(word.samples_per_slot / strongest.samples_per_slot - 1) < _SAME_RATE)
    cutter = SegmentCutter(capture.chunks(peek=True), strongest.samples_per_slot, sync_slots)
    segments, free_from = [], -np.inf
    for word in sorted([strongest, *itertools.islice(alike, _MAX_WORDS)], key=lambda w: w.start):
        if word.start >= free_from:
            free_from = word.start + light.shape[1] * word.samples_per_slot
            segments.append(cutter.cut(word.start, word.samples_per_slot, light, book is not None))
    return [_with_sync_sent(segment, book, strongest.cell) if book else segment
            for segment in segments if segment]
