# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts the parts whose light is known out of a capture, and lines them up with that light."""
from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Iterable

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..modem.frames import resample
from .excerpt import SMOOTH_SAMPLES_PER_SLOT as FINE
from .tape import Samples

Array = NDArray[np.float64]
PHASES = 4
MOST_SLOTS = 2**15
_MARGIN_SLOTS = 8
_PACED_SLOTS = 2000  # a passage this long shows the slot rate better than it was known
_SURE_FIT = 40  # noise variances that the light must explain; chance gives one for each LED
_PARTS = 8


@dataclass(frozen=True)
class Passage:
    """From the start of a frame."""

    light: Array  # (LEDs, slots), at mean power 1
    seen: Array  # (photodiodes, slots, PHASES): the mean of each part of each slot
    samples_per_slot: float  # in the capture
    #: The slots at which the measured codebook's training starts and ends. From the first on, the
    #: light is all in that codebook.
    training: tuple[int, int]

    @property
    def slots(self) -> int:
        return self.light.shape[1]

    def head(self, slots: int) -> Passage:
        return replace(self, light=self.light[:, :slots], seen=self.seen[:, :slots])


def _basis(light: Array) -> Array:
    """Orthonormal rows that span the light's steps. Steps leave ambient light out."""
    steps = np.diff(light)
    powers, axes = np.linalg.eigh(steps @ steps.T)
    used = powers > 1e-9 * powers[-1]
    return np.asarray((axes[:, used] / np.sqrt(powers[used])).T @ steps)


def _lateness(samples: Samples, start: float, pace: float, light: Array) -> float | None:
    """In slots, up to one either way. None if no photodiode clearly sees this light."""
    slots, basis = light.shape[1], _basis(light)
    sums = np.cumsum(_core.slot_means(samples, start - pace * (1 + 1 / FINE), pace / FINE,
                                      (slots + 2) * FINE + 1), axis=1)
    steps = sums[:, 2 * FINE:] - 2 * sums[:, FINE:-FINE] + sums[:, :-2 * FINE]
    tried = [np.ascontiguousarray(steps[:, shift::FINE][:, :slots - 1])
             for shift in range(2 * FINE + 1)]
    explained = np.array([np.square(each @ basis.T).sum(axis=1) for each in tried])
    peaks = explained.argmax(axis=0).clip(1, 2 * FINE - 1)
    before, at, after = (explained[peaks + side, range(len(peaks))] for side in (-1, 0, 1))
    clear = at > _SURE_FIT * np.square(tried[FINE]).mean(axis=1)
    clear &= 2 * at > before + after
    if not clear.any():
        return None
    before, at, after = before[clear], at[clear], after[clear]
    places = peaks[clear] + ((after - before) / (2 * (2 * at - before - after))).clip(-1, 1)
    return float(np.average(places, weights=at / np.square(tried[FINE][clear]).sum(axis=1))
                 / FINE - 1)


def _timed(samples: Samples, start: float, pace: float, light: Array, sync_slots: int,
           knows_pace: bool) -> tuple[float, float]:
    """A better start, and if the light allows, a better number of samples a slot."""
    slots = light.shape[1]
    parts = [(0, slots)]
    if slots >= _PACED_SLOTS:
        parts = [(sync_slots, slots // 2), (slots // 2, slots)]
    elif not knows_pace and slots > sync_slots:
        parts = [(0, sync_slots), (2 * sync_slots, slots)]
    found = [((first + last) / 2, late) for first, last in parts
             if (late := _lateness(samples, start + first * pace, pace,
                                   light[:, first:last])) is not None]
    if not found:
        return start, pace
    (early, first_late), (later, last_late) = found[0], found[-1]
    drift = (last_late - first_late) / (later - early) if later > early else 0.0
    return start + pace * (first_late - drift * early), pace * (1 + drift)


def keeps_step(passage: Passage) -> bool:
    """False if the light stops fitting part of the way, as after lost samples."""
    shares = []
    for part in np.array_split(np.arange(passage.training[0], passage.slots), _PARTS):
        steps = np.diff(passage.seen[:, part].mean(axis=2))
        fitted = np.square(steps @ _basis(passage.light[:, part]).T).sum(axis=1)
        shares.append(np.sum(fitted / np.maximum(np.square(steps).sum(axis=1), 1e-300)))
    return bool(min(shares) > 0.5 * max(shares))


class Cutter:
    """Reads a capture once, no further than is asked, and holds one passage of it."""

    def __init__(self, chunks: Iterable[Samples], samples_per_slot: float, sync_slots: int) -> None:
        self._step = samples_per_slot / FINE
        self._pieces = resample(chunks, self._step)
        self._sync_slots = sync_slots
        self._held: list[Samples] = []
        self._first = self._end = 0

    def _between(self, first: int, end: int) -> Samples:
        """From the sample that is then the first held, which is `first` if the capture has it."""
        while True:
            while self._held and self._first + self._held[0].shape[1] <= first:
                self._first += self._held.pop(0).shape[1]
            if self._end >= end or (piece := next(self._pieces, None)) is None:
                break
            self._held.append(piece)
            self._end += piece.shape[1]
        if not self._held:
            return np.empty((0, 0), np.float32)
        skipped = max(first - self._first, 0)
        self._first += skipped
        self._held = [np.hstack(self._held)[:, skipped:]]
        return np.ascontiguousarray(self._held[0][:, :end - self._first])

    def cut(self, start: float, samples_per_slot: float, light: NDArray[np.float32],
            knows_pace: bool = True, training: tuple[int, int] | None = None) -> Passage | None:
        """Starts must come in order. None if the capture does not hold the whole passage.

        `training` is that of a body with a codebook of its own.
        """
        known = light[:, :MOST_SLOTS].astype(float)
        start, pace = (start - 0.5) / self._step + 0.5, samples_per_slot / self._step
        slots = known.shape[1]
        samples = self._between(math.floor(start - _MARGIN_SLOTS * pace),
                                math.ceil(start + (slots + _MARGIN_SLOTS) * pace))
        start -= self._first
        if start < -pace or start + slots * pace > samples.shape[1] + pace:
            return None
        for _ in range(1 if knows_pace else 2):
            start, pace = _timed(samples, start, pace, known, self._sync_slots, knows_pace)
        seen = _core.slot_means(samples, start, pace / PHASES, slots * PHASES)
        return Passage(known, seen.reshape(len(seen), slots, PHASES), pace * self._step,
                       training or (self._sync_slots, 3 * self._sync_slots))
