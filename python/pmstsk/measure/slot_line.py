# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot rate of light that has no sync word, such as idle light.

Light changes only between slots, so the square of its slope has a spectral line at the slot rate.
"""
from __future__ import annotations

from typing import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

_WINDOW = 2**18  # samples
_LEAST_WINDOW = 2**10
_FLOOR_BINS = 128  # whose median is the floor of a spectrum
_COARSER = 4
# Powers over the floor. Noise passes x in one bin of 2^x.
_TONE, _LINE = 16, 50
# The blocks' rate gives lines too, but with less than this share of the strongest's power.
_HARMONIC_SHARE = 0.35
# What must be left of a channel's power without its tones. A pulsed lamp has many, and those too
# weak to be removed would make a line.
_LEAST_SHARE, _PULSED_SHARE, _FEW_TONES = 1e-6, 0.25, 8


def _windows(chunks: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
    held, count = [], 0
    for chunk in chunks:
        held.append(chunk)
        count += chunk.shape[1]
        if count >= _WINDOW:
            yield np.hstack(held)
            held, count = [], 0
    if count >= _LEAST_WINDOW:
        yield np.hstack(held)


def _power(spectrum: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.asarray(np.abs(spectrum)**2, float)


def _over_floor(power: NDArray[np.float64]) -> NDArray[np.float64]:
    """For the bins from 1 on, of a transform whose length is a power of two."""
    groups = power[1:].reshape(-1, _FLOOR_BINS)
    floors = np.median(groups, axis=1, keepdims=True)
    return np.asarray(groups / np.maximum(floors, np.finfo(float).tiny ** 0.25)).ravel()


def _squared_slope(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without tones, whose squares would be lines too, and at a mean of 1."""
    spectrum = np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)))
    power = _power(spectrum)
    is_tone = np.convolve(_over_floor(power) > _TONE, np.ones(9, bool), "same")
    spectrum[1:][is_tone] = 0
    is_pulsed = np.count_nonzero(np.diff(is_tone)) > 2 * _FEW_TONES
    if not power[1:][~is_tone].sum() > (_PULSED_SHARE if is_pulsed else _LEAST_SHARE) * power.sum():
        return np.zeros(len(samples))
    squares = np.diff(np.fft.irfft(spectrum), prepend=0)**2
    return np.asarray(squares / squares.mean())


def _period(window: NDArray[np.float64]) -> float | None:
    power = _power(np.fft.rfft(sum(map(_squared_slope, window))))
    is_line = _over_floor(power) > _LINE
    is_line[:_FLOOR_BINS] = False  # where the light's own coming and going shows
    lines = np.flatnonzero(is_line) + 1
    if not lines.size:
        return None
    lowest = lines[power[lines] >= _HARMONIC_SHARE * power[lines].max()][0]
    near = lines[abs(lines - lowest) <= 3]
    return window.shape[1] / float(np.average(near, weights=power[near]))


def samples_per_slot(chunks: Iterable[NDArray[np.float32]]) -> float | None:
    """From the liveliest part of a capture. None if that has no such line."""
    loudest = max(_windows(chunks), default=None,
                  key=lambda part: part.shape[1] * part[:, ::7].var(axis=1, dtype=float).sum())
    if loudest is None:
        return None
    window = loudest[:, :1 << loudest.shape[1].bit_length() - 1].astype(float)
    width = 1
    while window.shape[1] >= _LEAST_WINDOW:
        if period := _period(window):
            return period * width
        window = window.reshape(len(window), -1, _COARSER).mean(axis=2)
        width *= _COARSER
    return None
