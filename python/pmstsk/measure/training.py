# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds one frame's preamble against the preambles of codebooks."""
from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..codebooks.book import Codebook
from ..modem.frames import resample
from .excerpt import SMOOTH_SAMPLES_PER_SLOT, Excerpt

_PREAMBLE_SYNC_WORDS = 3
_RIVALS, _CLOSE, _WIDE_MARGIN = 4, 300, 1.2
# By how many slots the end of the preamble is moved, in turn.
_MOVES = [0.25, 0.25] + [2.0**-power for power in range(3, 10)]


@dataclass(frozen=True)
class Match:
    evidence: float  # positive if the training fits better than chance
    books: list[Codebook]  # which no capture could tell apart


class Preamble:
    """Of codebooks whose sync word has `sync_slots`, at the start of an excerpt."""

    def __init__(self, excerpt: Excerpt, sync_slots: int) -> None:
        self._slots = _PREAMBLE_SYNC_WORDS * sync_slots
        self._pivot = sync_slots / 2  # the slot whose time the sync word gives best
        # With few samples a slot, a slot's mean would depend on where it falls between them.
        step = excerpt.samples_per_slot / SMOOTH_SAMPLES_PER_SLOT
        self._samples = np.hstack(list(resample([excerpt.head(self._slots)], step)))
        self._start = (excerpt.start - 0.5) / step + 0.5

    def _means(self, stretch: float) -> NDArray[np.float64]:
        slot = SMOOTH_SAMPLES_PER_SLOT * stretch
        start = self._start - self._pivot * (slot - SMOOTH_SAMPLES_PER_SLOT)
        return _core.slot_means(self._samples, start, slot, self._slots)

    def matches(self, books: Sequence[Codebook]) -> list[Match]:
        """The best first."""
        means = self._means(1)
        matches: list[Match] = []
        for book in books:
            evidence = _core.preamble_evidence(book, means, False)
            for match in matches:
                if (math.isclose(match.evidence, evidence, rel_tol=1e-4)
                        and match.books[0].bits == book.bits):
                    match.books.append(book)
                    break
            else:
                matches.append(Match(evidence, [book]))
        matches.sort(key=lambda match: -match.evidence)
        # In a nearly singular room the training of sm is that of smp:2, but its sync word is not.
        # That may be clipped, so it only settles a close call, and only by a wide margin.
        wholes = [_core.preamble_evidence(match.books[0], means, True)
                  for match in matches[:_RIVALS] if match.evidence > matches[0].evidence - _CLOSE]
        if max(wholes) > _WIDE_MARGIN * wholes[0] > 0:
            matches.insert(0, matches.pop(wholes.index(max(wholes))))
        return matches

    def stretch(self, book: Codebook) -> float:
        """How much longer its slots are than the sync word alone suggested."""
        def tried(stretch: float) -> tuple[float, float]:
            return _core.preamble_evidence(book, self._means(stretch), True), stretch

        best = tried(1)
        for move in _MOVES:
            change = move / (self._slots - self._pivot)
            best = max(best, tried(best[1] - change), tried(best[1] + change),
                       key=lambda trial: trial[0])
        return best[1]
