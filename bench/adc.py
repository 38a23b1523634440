# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADC on a clock of its own, and a receiver that is told that clock, in NumPy and SciPy."""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

Floats = NDArray[np.floating]


def means_between(rows: Floats, edges: Floats) -> Floats:
    """The means of staircases, whose step i lasts from i to i + 1. Their ends are held."""
    before, after = max(0, -math.floor(edges[0])), max(0, math.ceil(edges[-1]) - rows.shape[1])
    rows = np.pad(rows.astype(float), [(0, 0), (before, after + 1)], "edge")
    step, part = np.divmod(edges + before, 1)
    index = step.astype(int)
    areas = np.cumsum(rows, 1)[:, index] - (1 - part) * rows[:, index]
    return np.asarray(np.diff(areas) / np.diff(edges))


class Recording:
    """Blocks (n, N, T) of square slots, sampled by the mean over each sample's own time.

    A slot lasts `rate` samples, and the first starts `delay` samples in.
    """

    def __init__(self, blocks: Floats, rate: float, delay: float = 0, seed: int = 0) -> None:
        count, self._photodiodes, self._slots = blocks.shape
        self._rate = rate
        self.edges = delay + rate * np.arange(count * self._slots + 1)
        self.clean = means_between(blocks.transpose(1, 0, 2).reshape(self._photodiodes, -1),
                                   (np.arange(math.ceil(self.edges[-1]) + 1) - delay) / rate)
        self._noise = np.random.default_rng(seed).standard_normal(self.clean.shape, np.float32)

    def samples(self, sigma: float) -> Floats:
        """With white noise whose mean over a slot has the deviation `sigma`."""
        return np.asarray(self.clean + sigma * math.sqrt(self._rate) * self._noise)

    def ambient(self, level: float, flicker: bool = True) -> Floats:
        """Ten times `level`, unequal between photodiodes, and a shared flicker as strong as it.

        The flicker's period is 120 slots, as that of 100 Hz is at 12,000 slots a second.
        """
        slots = np.arange(self.clean.shape[1]) / self._rate
        steady = 10 + np.arange(self._photodiodes)[:, None]
        return np.asarray(level * (steady + flicker * np.sin(2 * np.pi * slots / 120)))

    def perfectly_timed(self, samples: Floats) -> Floats:
        """The least-squares blocks, given every slot's true edges and the ADC's response."""
        part = self.edges[1:-1] % 1
        shared = part * (1 - part) / self._rate  # by the two slots that meet in one sample
        normal = np.array([np.r_[0, shared], 1 - np.r_[0, shared] - np.r_[shared, 0]])
        rows = solveh_banded(normal, means_between(samples, self.edges).T).T
        return np.asarray(rows.reshape(self._photodiodes, -1, self._slots).transpose(1, 0, 2))
