# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture from one sync word on."""
from __future__ import annotations

import itertools
import math
from typing import Iterator

import numpy as np

from .. import _core
from ..modem.frames import resample
from .reader import Samples, SeekableReader
from .settings import SyncWord

MARGIN_SLOTS = 32
SMOOTH_SAMPLES_PER_SLOT = 8


class Excerpt:
    """Its samples are `step` of the capture's apart, so that it is small at any rate.

    `start` and `samples_per_slot` are the sync word's, in those samples.
    """

    def __init__(self, reader: SeekableReader, word: SyncWord) -> None:
        self._reader = reader
        self._first = max(math.floor(word.start - MARGIN_SLOTS * word.samples_per_slot), 0)
        is_dense = word.samples_per_slot > _core.MAX_OVERSAMPLING + 1
        self.step = word.samples_per_slot / SMOOTH_SAMPLES_PER_SLOT if is_dense else 1.0
        self.start = (word.start - self._first - 0.5) / self.step + 0.5
        self.samples_per_slot = word.samples_per_slot / self.step
        self._rewind()

    def _rewind(self) -> None:
        chunks = self._reader.chunks(self._first)
        self._rest = chunks if self.step == 1 else resample(chunks, self.step)
        self._held: list[Samples] = []

    def head(self, slots: int) -> Samples:
        """As far as `slots` after the sync word's start, and a margin, if the capture has them."""
        wanted = math.ceil(self.start + (slots + MARGIN_SLOTS) * self.samples_per_slot)
        count = sum(piece.shape[1] for piece in self._held)
        while count < wanted and (piece := next(self._rest, None)) is not None:
            self._held.append(piece)
            count += piece.shape[1]
        if len(self._held) > 1:
            self._held = [np.hstack(self._held)]
        return self._held[0][:, :wanted]

    def all(self) -> Iterator[Samples]:
        """To the capture's end."""
        pieces = itertools.chain(self._held, self._rest)
        self._rewind()
        return pieces
