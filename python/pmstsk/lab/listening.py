# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a stretch of a device's samples, as a capture."""
from __future__ import annotations

import collections
from typing import Iterator, Sequence

import numpy as np
from gnuradio import gr

from ..captures.capture import CHUNK_SAMPLES
from .reader import Samples


class HeldCapture:
    """Samples in memory, as (channels, n), that can stand for a `Capture`."""

    is_pipe = False
    full_scale: float | None = None

    def __init__(self, samples: Samples, rate: float | None, kind: str) -> None:
        self._samples = np.nan_to_num(samples)
        self.channels, self.rate, self.format = len(samples), rate, kind
        self.over_range = np.zeros(self.channels, np.int64)
        self.notes: list[str] = []

    def chunks(self, peek: bool = False) -> Iterator[Samples]:
        for first in range(0, self._samples.shape[1], CHUNK_SAMPLES):
            yield np.ascontiguousarray(self._samples[:, first:first + CHUNK_SAMPLES])


class Listener(gr.sync_block):
    """Holds the latest `length` samples of each input; if it `stops`, the first."""

    def __init__(self, channels: int, length: int, stops: bool) -> None:
        super().__init__("listener", [np.float32] * channels, None)
        self._length, self._stops = length, stops
        self._pieces: collections.deque[Samples] = collections.deque()
        self.held = 0

    def work(self, inputs: Sequence[Samples], _outputs: object) -> int:
        self._pieces.append(np.array(inputs))
        self.held += len(inputs[0])
        if self._stops:
            return -1 if self.held >= self._length else len(inputs[0])
        while self.held - self._pieces[0].shape[1] >= self._length:
            self.held -= self._pieces.popleft().shape[1]
        return len(inputs[0])

    def capture(self, rate: float, kind: str) -> HeldCapture:
        """Once the flowgraph has stopped, if any samples are held."""
        return HeldCapture(np.hstack(self._pieces)[:, :self._length], rate, kind)
