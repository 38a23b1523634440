# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of a device's samples, as a capture."""
from __future__ import annotations

from typing import Iterator

import numpy as np

from ..io.captures.capture import CHUNK_SAMPLES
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
