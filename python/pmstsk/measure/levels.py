# SPDX-License-Identifier: GPL-3.0-or-later
"""The range of each channel's samples, and whether they pile up at its ends."""
from __future__ import annotations

import math
from typing import Iterable, Iterator

import numpy as np

from .reader import Samples

_LEAST_ARRIVALS = 20
_PILE = 3  # times the count of the next value, which noise alone makes the greater
_LEAST_BETWEEN = 0.05  # of the samples; with fewer, the light itself has only two values


class _End:
    """The greatest of some samples, and how they behave there."""

    def __init__(self) -> None:
        self.value = self._next = -math.inf
        self.count = self.repeats = self._next_count = 0

    def add(self, samples: Samples) -> None:
        top = float(samples.max())
        if top > self.value:
            self._next, self._next_count = self.value, self.count
            self.value, self.count, self.repeats = top, 0, 0
        there = samples == self.value
        self.count += np.count_nonzero(there)
        self.repeats += np.count_nonzero(there[1:] & there[:-1])
        below = float(samples.max(where=~there, initial=-math.inf))
        if below > self._next:
            self._next, self._next_count = below, 0
        self._next_count += np.count_nonzero(samples == self._next)

    @property
    def is_piled(self) -> bool:
        return (self.count - self.repeats >= _LEAST_ARRIVALS
                and self.count > _PILE * self._next_count)


class Level:
    """Of one channel, in the units of its samples."""

    def __init__(self) -> None:
        self._ends = _End(), _End()
        self._count = self._repeats = 0
        self.mean = self._squares = 0.0

    def add(self, samples: Samples) -> None:
        self._ends[0].add(-samples)
        self._ends[1].add(samples)
        self._repeats += np.count_nonzero(samples[1:] == samples[:-1])
        step, share = samples.mean(dtype=float) - self.mean, len(samples) / (
            self._count + len(samples))
        self._squares += len(samples) * samples.var(dtype=float) + step**2 * self._count * share
        self.mean += float(step * share)
        self._count += len(samples)

    @property
    def lowest(self) -> float:
        return -self._ends[0].value

    @property
    def highest(self) -> float:
        return self._ends[1].value

    @property
    def deviation(self) -> float:
        return math.sqrt(self._squares / self._count)

    @property
    def clipped(self) -> float:
        """The share of the samples at an end where, unlike elsewhere, noise does not move them.

        A waveform with no noise rests at all its levels alike, and is not clipped.
        """
        between = self._count - sum(end.count for end in self._ends)
        if between < _LEAST_BETWEEN * self._count:
            return 0.0
        resting = (self._repeats - sum(end.repeats for end in self._ends)) / between
        return sum(end.count for end in self._ends
                   if end.is_piled and end.repeats / end.count > 2 * resting) / self._count


def metered(chunks: Iterable[Samples], levels: list[Level]) -> Iterator[Samples]:
    """Passes the chunks on, and adds each channel to its level."""
    for chunk in chunks:
        for level, samples in zip(levels, chunk):
            level.add(samples)
        yield chunk
