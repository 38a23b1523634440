# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds the spectrum of framed light to IEEE 1789's low-risk limit on flicker."""

from typing import Iterable, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes.book import Codebook
from .frames import frame_slots, transmit

_MOST_SLOTS = 2**20
# A Hann window smears the lowest bins.
_FIRST_BIN = 3
_HIGHEST_HZ = 1250


class Flicker(NamedTuple):
    """One LED's spectral line. `modulation` and `limit` are amplitudes over the mean light."""

    frequency: float
    modulation: float
    limit: float


def worst_flicker(light: NDArray[np.float32], rate: float) -> Flicker | None:
    """The line of `light`, (LEDs, samples), that is nearest its limit or furthest past it."""
    frequencies = np.fft.rfftfreq(light.shape[1], 1 / rate)[_FIRST_BIN:]
    frequencies = frequencies[frequencies <= _HIGHEST_HZ]
    if not frequencies.size:
        return None
    limits = np.where(frequencies < 90, 0.025, 0.08) * frequencies / 100
    window = np.hanning(light.shape[1])
    modulations = np.zeros(frequencies.size)
    for led in light:
        if (mean := led.mean(dtype=np.float64)) > 0:
            lines = np.abs(np.fft.rfft((led - mean) * window)[_FIRST_BIN:][:frequencies.size])
            modulations = np.maximum(modulations, 2 * lines / window.sum() / mean)
    worst = np.argmax(modulations / limits)
    return Flicker(float(frequencies[worst]), float(modulations[worst]), float(limits[worst]))


def flicker_of_frames(book: Codebook, payloads: Iterable[bytes], slot_rate: float,
                      code: str) -> Flicker | None:
    """The worst flicker in the first second of these frames, or in their first 2^20 slots."""
    most = max(min(round(slot_rate), _MOST_SLOTS), 1)
    first, slots = [], 0
    for payload in payloads:
        first.append(payload)
        slots += frame_slots(book, len(payload), code=code)
        if slots >= most:
            break
    return worst_flicker(transmit(book, first, 2, code=code)[:, :2 * most], 2 * slot_rate)
