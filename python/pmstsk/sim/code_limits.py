# SPDX-License-Identifier: GPL-3.0-or-later
"""The least SNR at which any code of a curve's rate could work."""

import math
from functools import lru_cache

import numpy as np

from ..codebooks.book import Codebook
from ..codebooks.bound import is_estimated
from ..codebooks.information import snr_for_rate
from .curves import Curve
from .scenario import Scenario

WAYS = ("words", "bits")


@lru_cache(maxsize=256)
def _limit(book: Codebook, channel: bytes, code: str, frame_bytes: int, by: str) -> float:
    gains = np.frombuffer(channel).reshape(-1, book.leds)
    # That of the code alone: a preamble costs energy, but protects nothing.
    rate = Scenario(book, gains, code=code, frame_bytes=frame_bytes).rate
    return snr_for_rate(book, gains, rate * book.bits, by)


def limits_of(curve: Curve) -> dict[str, float]:
    """Transmit SNRs, by words and by bits. None without a code, or for too large a codebook."""
    scenario = curve.scenario
    if scenario.code in (None, "none") or is_estimated(scenario.book):
        return {}
    found = {}
    for by in WAYS:
        rest = scenario.code, scenario.frame_bytes, by
        snr_db = _limit(scenario.book, scenario.channel.tobytes(), *rest)
        if math.isfinite(snr_db):  # again, since lamps give another H there
            found[by] = _limit(scenario.book, curve.scenario_at(snr_db).channel.tobytes(), *rest)
    return found
