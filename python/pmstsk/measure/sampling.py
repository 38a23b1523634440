# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels the aliasing and the timing error that a time-invariant model mistakes for noise.

Unless the capture's clock is locked to the sender's, the light's edges move across the sampling
grid, so the sampled pulse changes from slot to slot. What a fixed pulse leaves is a linear function
of the steps in the known signal s = H x:

    residual[n, k, p] = sum over j of c[j, p](u[k]) * (s[n, k - j] - s[n, k - j - 1]),

for photodiode n, slot k and phase p. The photodiodes share a clock, and so share the taps c. These
are fitted by least squares as piecewise polynomials in u, which is either the slot's position
between two samples or its time.
"""
from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from .baseline import without_baseline
from .response import EARLIEST, LATEST, fit_response
from .segments import PHASES, Array, TrainingSegment

Slots = NDArray[np.intp]


class _Model(NamedTuple):
    reach: int  # slots by which a step's error may lead and trail
    degree: int  # of the taps in u
    piece_slots: int  # the fewest in a piece
    max_pieces: int

    def pieces(self, slots: Slots) -> list[Slots]:
        return np.array_split(slots, min(max(len(slots) // self.piece_slots, 1), self.max_pieces))


_ALIASING = _Model(4, 2, 256, 48)  # by position
_TIMING = _Model(4, 2, 256, 128)  # by time, within each segment
_RINGING = _Model(12, 1, 1024, 6)  # by position: the weak, long tails that resampling gives a step
# The errors disturb the fit of the pulse, so both fits are repeated, until a pass removes less than
# this share of the residual's power.
_MAX_PASSES, _NEGLIGIBLE = 3, 0.1


def _fitted(model: _Model, steps: Array, residual: Array, coordinate: Array,
            pieces: Sequence[Slots]) -> Array:
    """The part of `residual` (PHASES, photodiodes, slots) that `steps` (photodiodes, slots)
    explain. The slots come last, since NumPy is fastest along a long, contiguous axis.

    James-Stein shrinkage leaves out a fit that is no better than chance, which would remove noise.
    """
    padded = np.pad(steps, [(0, 0), (model.reach - 1, model.reach)])
    lags = np.arange(2 * model.reach)[:, None]
    fitted = np.zeros_like(residual)
    for slots in pieces:
        ramp = coordinate[slots] - coordinate[slots].mean()
        ramp /= max(ramp.std(), 1e-6)
        terms = np.empty((model.degree + 1, len(lags), len(steps), len(slots)))
        terms[0] = padded.take(slots + lags, axis=1).transpose(1, 0, 2)
        for power in range(model.degree):
            np.multiply(terms[power], ramp, out=terms[power + 1])
        wanted = residual.take(slots, axis=2).reshape(PHASES, -1)
        rows = terms.reshape(-1, wanted.shape[1])
        fit = np.linalg.lstsq(rows @ rows.T, rows @ wanted.T, rcond=1e-9)[0].T @ rows
        chance = len(rows) * np.square(wanted - fit).mean(axis=1)
        kept = np.maximum(1 - chance / np.maximum(np.square(fit).sum(axis=1), 1e-100), 0)
        fitted[:, :, slots] = (fit * kept[:, None]).reshape(PHASES, -1, len(slots))
    return fitted


def _errors(segments: Sequence[TrainingSegment]) -> tuple[list[Array], float]:
    """The sampling errors in each segment's `seen`, and their share of the residual's power."""
    response = fit_response(segments)
    residuals = [without_baseline(response.residual(segment).transpose(0, 2, 1), response.tones)
                 for segment in segments]
    # The segments are laid end to end. A residual lacks the slots at its segment's ends.
    residual = np.concatenate([np.pad(each, [(0, 0), (0, 0), (LATEST, EARLIEST)])
                               for each in residuals], axis=2).transpose(1, 0, 2)
    scales = np.sqrt(np.square(residual).mean(axis=(0, 2)))[:, None] + 1e-100
    residual = np.divide(residual, scales, order="C")
    steps = response.channel / scales @ np.hstack([
        np.diff(segment.light, prepend=segment.light[:, :1]) for segment in segments])
    position = np.concatenate([segment.start + segment.samples_per_slot * np.arange(segment.slots)
                               for segment in segments]) % 1
    time = np.arange(residual.shape[2])
    spans = np.split(time, np.cumsum([segment.slots for segment in segments])[:-1])
    # The sync word is often far stronger than data, and would dominate any fit that they shared.
    syncs, rests = zip(*(np.split(span[LATEST:-EARLIEST], [segment.training[0]])
                         for segment, span in zip(segments, spans)))
    data = np.concatenate(rests)
    by_position = data[np.argsort(position[data])]
    by_time = [piece for span in syncs + rests for piece in _TIMING.pieces(span)]

    errors = np.zeros_like(residual)
    for model, coordinate, pieces in ((_ALIASING, position, _ALIASING.pieces(by_position)),
                                      (_TIMING, time.astype(float), by_time),
                                      (_RINGING, position, _RINGING.pieces(by_position))):
        errors += _fitted(model, steps, residual - errors, coordinate, pieces)
    return ([(errors[:, :, span[0]:span[-1] + 1] * scales).transpose(1, 2, 0) for span in spans],
            float(np.square(errors).mean()))


def without_sampling_errors(segments: Sequence[TrainingSegment]) -> Sequence[TrainingSegment]:
    """The segments, as a clock that is locked to the sender's would have sampled them."""
    for _ in range(_MAX_PASSES):
        errors, share = _errors(segments)
        segments = [replace(segment, seen=segment.seen - error)
                    for segment, error in zip(segments, errors)]
        if share < _NEGLIGIBLE:
            break
    return segments
