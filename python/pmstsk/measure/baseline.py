# SPDX-License-Identifier: GPL-3.0-or-later
"""The ambient light in a signal of one value per slot: a slow drift, and tones.

The drift is a polynomial over each run of slots, which follows up to about half a cycle a run.
At a few thousand slots a second, the mains' flicker and its harmonics are faster than that. So each
tone is a sinusoid over a block of runs, with a linear change of amplitude and phase that allows for
an error in its frequency. Both are fitted jointly, by least squares.
"""
from __future__ import annotations

import functools
import itertools
from typing import Callable, Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .segments import Array

#: Frequencies, in cycles per slot.
Tones = tuple[float, ...]

_RUN_SLOTS, _DEGREE = 72, 5
_BLOCK_SLOTS = 8 * _RUN_SLOTS
_NEGLIGIBLE = 1e-5  # of a tone: if the polynomials leave less, it needs no term of its own
_LOWEST_TONE = 0.25 / _RUN_SLOTS
_MAX_TONES = 16
_PEAK = 10  # times the median of the periodogram
_PIECE_SLOTS, _MAX_PIECES, _TRANSFORM = 2048, 16, 8192
_KAISER = 12  # the window's beta, which puts its side lobes 90 dB down
_SIDE_LOBES = 1e-8


def _parts(rows: Array, length: int) -> list[Array]:
    """The slots as (..., parts, length), and then the rest as one part of under twice that.

    The parts of a contiguous array are views of it.
    """
    even = max(rows.shape[-1] // length - 1, 0) * length
    last = rows[..., None, even:]
    return [rows[..., :even].reshape(*rows.shape[:-1], -1, length), last] if even else [last]


def _without(rows: Array, length: int, basis_of: Callable[[int], Array]) -> Array:
    """Projects the columns of a basis out of each part of about `length` slots."""
    rows = np.ascontiguousarray(rows, float)
    left = np.empty_like(rows)
    for parts, out in zip(_parts(rows, length), _parts(left, length)):
        basis = basis_of(parts.shape[-1])
        np.matmul(parts @ basis, basis.T, out=out)
    return np.subtract(rows, left, out=left)


@functools.lru_cache(maxsize=8)
def _polynomials(slots: int) -> Array:
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, slots), _DEGREE + 1))[0])


@functools.lru_cache(maxsize=8)
def _sinusoids(slots: int, tones: Tones) -> Array:
    """Orthonormal columns that span what the polynomials leave of the tones."""
    angles = 2 * np.pi * np.outer(tones, np.arange(slots))
    waves = np.vstack([np.cos(angles), np.sin(angles)])
    left = without_baseline(np.vstack([waves, waves * np.linspace(-1, 1, slots)]))
    axes, sizes, _ = np.linalg.svd(left.T, full_matrices=False)
    return np.asarray(axes[:, sizes > _NEGLIGIBLE * np.sqrt(slots)])


def without_baseline(rows: Array, tones: Tones = ()) -> Array:
    """Subtracts the drift and the tones. The slots lie along the last axis."""
    rows = _without(rows, _RUN_SLOTS, _polynomials)
    return _without(rows, _BLOCK_SLOTS, lambda slots: _sinusoids(slots, tones)) if tones else rows


def free_slots(slots: int, tones: Tones) -> float:
    """The degrees of freedom that `without_baseline` leaves."""
    return slots * (1 - (_DEGREE + 1) / _RUN_SLOTS) - sum(
        len(blocks) * _sinusoids(blocks.shape[-1], tones).shape[1]
        for blocks in _parts(np.empty(slots), _BLOCK_SLOTS) if tones)


def find_tones(signals: Iterable[Array]) -> Tones:
    """The strongest peaks of the averaged periodogram of signals (channels, slots)."""
    pieces = list(itertools.islice(
        (piece for signal in signals
         for piece in np.array_split(signal, -(-signal.shape[1] // _PIECE_SLOTS), axis=1)),
        _MAX_PIECES))
    longest = max(piece.shape[1] for piece in pieces)
    powers = np.sum([abs(np.fft.rfft(piece * np.kaiser(piece.shape[1], _KAISER), _TRANSFORM))**2
                     for piece in pieces if 2 * piece.shape[1] > longest], axis=0) + 1e-200
    power = (powers / np.median(powers, axis=1, keepdims=True)).mean(axis=0)
    reach = 2 * _TRANSFORM // longest
    nearby = sliding_window_view(np.pad(power, reach), 2 * reach + 1).max(axis=1)
    peaks = np.flatnonzero((power == nearby) & (power > max(_PEAK, _SIDE_LOBES * power.max())))
    peaks = peaks[(peaks > _LOWEST_TONE * _TRANSFORM) & (peaks < len(power) - 1)]
    peaks = peaks[np.argsort(-power[peaks])[:_MAX_TONES]]
    before, at, after = (np.log(power[peaks + side]) for side in (-1, 0, 1))
    offsets = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-12)
    return tuple(((peaks + offsets) / _TRANSFORM).tolist())
