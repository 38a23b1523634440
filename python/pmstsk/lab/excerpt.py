# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture from one sync word on."""
from __future__ import annotations

import itertools
import math
from typing import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..modem.frames import resample
from .settings import SyncWord

Samples = NDArray[np.float32]
MARGIN_SLOTS = 32
SMOOTH_SAMPLES_PER_SLOT = 8


def _skipping(chunks: Iterable[Samples], count: int) -> Iterator[Samples]:
    for chunk in chunks:
        if count < chunk.shape[1]:
            yield chunk[:, max(count, 0):]
        count -= chunk.shape[1]


class Excerpt:
    """Its samples are `step` of the capture's apart, so that it is small at any rate.

    `start` and `samples_per_slot` are the sync word's, in those samples.
    """

    def __init__(self, read: Callable[[], Iterable[Samples]], word: SyncWord) -> None:
        self._read = read
        self._first = max(math.floor(word.start - MARGIN_SLOTS * word.samples_per_slot), 0)
        is_dense = word.samples_per_slot > _core.MAX_OVERSAMPLING + 1
        self.step = word.samples_per_slot / SMOOTH_SAMPLES_PER_SLOT if is_dense else 1.0
        self.start = (word.start - self._first - 0.5) / self.step + 0.5
        self.samples_per_slot = word.samples_per_slot / self.step
        self._rewind()

    def _rewind(self) -> None:
        def pieces() -> Iterator[Samples]:
            chunks = _skipping(self._read(), self._first)
            yield from chunks if self.step == 1 else resample(chunks, self.step)

        self._held: list[Samples] = []
        self._rest = pieces()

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
        """To the capture's end. Any later use has to read the capture again."""
        pieces = itertools.chain(self._held, self._rest)
        self._rewind()
        return pieces
