# SPDX-License-Identifier: GPL-3.0-or-later
"""Goes through a capture's frames, or failing those its sync words, for passages of known light."""
from __future__ import annotations

import itertools
from typing import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..codes.book import Codebook, codebook
from ..modem.frames import Frame, StreamReceiver, frame_body, frame_light, transmit
from ..study.result import Tally
from . import pattern
from .bit_errors import batch_of
from .excerpt import Samples
from .finding import SAME_RATE, SURE_EVIDENCE, Recording, sync_words
from .passages import Cutter, Passage, keeps_step
from .settings import SyncWord

POOL_SLOTS = 2**17
_MOST_WORDS = 32


def preamble_light(book: Codebook) -> NDArray[np.float32]:
    return transmit(book, [b""], 2, lead_slots=0)[:, :6 * _core.sync_slots(book):2]


class FrameSurvey:
    """Its counts are whole once `passages` has ended."""

    def __init__(self, capture: Recording, book: Codebook, samples_per_slot: float) -> None:
        self._book, self._samples_per_slot = book, samples_per_slot
        self._receiver = StreamReceiver(book, samples_per_slot, capture.channels, keep_bad=True)
        self._sync_slots, self._preamble = _core.sync_slots(book), preamble_light(book)
        self._cutter = Cutter(capture.chunks(peek=True), samples_per_slot, self._sync_slots)
        self._test_length: int | None = None
        self._pooled = 0
        self.good = self.bad = self.missed = self.unsupported = 0
        #: Frames that the capture's end cut short, and test frames that lost their timing.
        self.unfinished = self.slipped = 0
        self.has_fec = self.has_newer_pattern = False
        #: The payload bits of test frames, a batch for each.
        self.tally = Tally()

    def _frames(self, chunks: Iterable[Samples]) -> Iterator[Frame]:
        for chunk in chunks:
            yield from self._receiver.run(chunk)
        before = self._receiver.status().bad
        last = self._receiver.flush()
        # A frame that ends early counts as bad, but is not given out.
        self.unfinished = (self._receiver.status().bad - before
                           - sum(not frame.intact for frame in last))
        yield from last

    def _is_test(self, frame: Frame) -> bool:
        length = len(frame.payload)
        if frame.intact:
            self.has_newer_pattern |= pattern.is_of_another_version(frame.payload)
            is_test = length > len(pattern.MAGIC) and frame.payload == pattern.payload(length)
        else:
            is_test = length == self._test_length or pattern.resembles(frame.payload)
        self._test_length = length if is_test else None
        return is_test

    def _passage(self, frame: Frame, is_test: bool) -> Passage | None:
        light = self._preamble
        if frame.packets == 1 and (is_test or frame.intact):
            sent = pattern.payload(len(frame.payload)) if is_test else frame.payload
            light = frame_light(self._book, frame, [sent], frame_body(self._book, frame))
        passage = self._cutter.cut(frame.sample,
                                   self._samples_per_slot * (1 + 1e-6 * frame.clock_ppm), light)
        if passage and is_test and not frame.intact and not keeps_step(passage, self._sync_slots):
            self.slipped += 1
            return passage.head(self._preamble.shape[1])
        return passage

    def passages(self, chunks: Iterable[Samples]) -> Iterator[tuple[Passage, bool]]:
        """Each, and whether it is a test frame. After POOL_SLOTS, only those that are."""
        for frame in self._frames(chunks):
            if is_test := self._is_test(frame):
                self.has_fec |= frame.fec
                self.tally = self.tally.plus(
                    batch_of(pattern.wrong_bits(frame.payload), self._book.bits))
            is_wanted = is_test or self._pooled < POOL_SLOTS
            if is_wanted and (passage := self._passage(frame, is_test)):
                self._pooled += passage.slots
                yield passage, is_test and passage.slots > self._preamble.shape[1]
        counts = self._receiver.status()
        self.good, self.bad = counts.good, counts.bad - self.unfinished
        self.missed, self.unsupported = counts.missed, counts.unsupported


def word_passages(capture: Recording, clearest: SyncWord, book: Codebook | None) -> list[Passage]:
    """The preambles that start with a word like `clearest`.

    With no codebook, their light is that of one LED: the sync word, and then its mean.
    """
    sync_slots = _core.sync_slots(book) if book else clearest.slots
    if book:
        light = preamble_light(book)
    else:
        word = preamble_light(codebook(f"ook:{sync_slots // 48}")).sum(axis=0, keepdims=True)
        light = np.pad(word[:, :sync_slots], [(0, 0), (0, 2 * sync_slots)], constant_values=1)
    alike = (word for word in sync_words(capture) if word.evidence > SURE_EVIDENCE
             and word.evidence > clearest.evidence / 2
             and abs(word.samples_per_slot / clearest.samples_per_slot - 1) < SAME_RATE)
    cutter = Cutter(capture.chunks(peek=True), clearest.samples_per_slot, sync_slots)
    passages, free_from = [], -np.inf
    for word in sorted([clearest, *itertools.islice(alike, _MOST_WORDS)], key=lambda w: w.start):
        if word.start >= free_from:
            free_from = word.start + light.shape[1] * word.samples_per_slot
            passages.append(cutter.cut(word.start, word.samples_per_slot, light, book is None))
    return [passage for passage in passages if passage]
