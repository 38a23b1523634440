# SPDX-License-Identifier: GPL-3.0-or-later
"""BER curves: a scenario over a range of SNRs."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Callable, Optional, Sequence

import numpy as np

from ..codes import union_bound
from ..codes.book import Codebook
from ..rooms.channel import received_snr, transmit_snr
from .result import SimulationResult
from .scenario import Scenario

# An automatic sweep runs from a received SNR of 0 dB until the BER is this low, or the span ends.
LOWEST_BER = 1e-5
_AUTOMATIC_SPAN_DB = 60


@dataclass
class Curve:
    label: str
    scenario: Scenario
    channel_name: str
    results: list[SimulationResult] = field(default_factory=list)

    def received_snr(self, snr_db: float) -> float:
        return received_snr(self.scenario.channel, snr_db)

    def bound(self, snr_db: float) -> Optional[float]:
        """The union bound for ML detection, or None for a codebook too large to have one."""
        return _bound(self.scenario.book, self.scenario.channel.tobytes(), snr_db)

    def snr_at(self, ber: float) -> Optional[float]:
        """Where the curve first falls to `ber`, interpolated in log BER; None if it does not."""
        for before, after in zip(self.results, self.results[1:]):
            if before.ber > ber >= after.ber > 0:
                share = math.log(before.ber / ber) / math.log(before.ber / after.ber)
                return before.snr_db + share * (after.snr_db - before.snr_db)
        return None


@lru_cache(maxsize=4096)
def _bound(book: Codebook, channel: bytes, snr_db: float) -> Optional[float]:
    try:
        return union_bound(book, np.frombuffer(channel).reshape(-1, book.leds), snr_db)
    except ValueError:
        return None


# Gives the SNRs that a curve needs next, from what it has so far; none once it is complete.
Plan = Callable[[Curve], Sequence[float]]


def fixed(snrs: Sequence[float]) -> Plan:
    return lambda curve: [] if curve.results else snrs


def downhill(curve: Curve, first_db: float, last_db: float) -> Sequence[float]:
    """Steps of 1 dB where the curve is steep and 2 dB elsewhere, until it is low enough."""
    if not curve.results:
        return [first_db]
    latest = curve.results[-1]
    if latest.ber < LOWEST_BER or latest.snr_db >= last_db:
        return []
    before = curve.results[-2:][0]
    is_steep = latest.ber < min(0.03, 0.8 * before.ber)
    # Landing on even SNRs keeps the curves of one plot in step.
    return [latest.snr_db + (1 if is_steep or latest.snr_db % 2 else 2)]


def automatic(curve: Curve) -> Sequence[float]:
    first = 2.0 * round(transmit_snr(curve.scenario.channel, 0.0) / 2)
    return downhill(curve, first, first + _AUTOMATIC_SPAN_DB)
