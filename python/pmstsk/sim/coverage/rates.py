# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest slot rate at each place, for a receiver with an ideal equaliser.

Such a receiver is rid of the light that comes after its slot, and gains nothing from it. So slow
LEDs and echoes each take a share of H, which grows with the rate as the noise does.
"""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ...codebooks.book import Codebook
from ...codebooks.bound import required_snr
from ...rooms.budget import MAX_SLOT_RATE
from ...rooms.scene import LIGHT_SPEED, Scene

_Array = NDArray[np.float64]
LEAST_RATE = 1e3
_RATES = np.geomspace(LEAST_RATE, MAX_SLOT_RATE, 55)
# When the direct light arrives, in slots before the slot in which it is counted.
_TIMINGS = np.linspace(0, 1, 6)
# Noise is named as the limit if nothing else takes more of the rate than this.
_SMALL_LOSS = 0.2


class _Light:
    """Direct and reflected gains at each place. Echoes fade as at the scene's receiver."""

    def __init__(self, scene: Scene, places: _Array, bounces: int | None) -> None:
        self.direct = scene.channel(0, positions=places)
        self.reflected = scene.channel(bounces, positions=places) - self.direct
        (taps, rate), direct = scene.fine_response(bounces), scene.channel(0)
        self.echoes = []  # of each LED: delays after its direct light, and their shares
        for index, led in enumerate(scene.leds):
            first = math.dist(led.position, scene.receiver.position) / LIGHT_SPEED
            # The direct light is the earliest.
            sofar = np.maximum(taps[:, index].sum(axis=0).cumsum() - direct[:, index].sum(), 0)
            shares = np.diff(sofar, prepend=0) / (sofar[-1] or 1)
            lit = np.flatnonzero(shares)
            self.echoes.append((np.maximum(lit / rate - first, 0), shares[lit]))

    def in_slot(self, rate: float, bandwidths: list[float], echoes: bool) -> _Array:
        """The gains of the light that one slot catches, at each place's best timing."""
        def shares(arrivals: list[tuple[_Array, _Array]]) -> _Array:
            return np.array([[_core.sample_arrivals(delays * rate + 1 - timing, gains,
                                                    bandwidth / rate, 3)[1]
                              for (delays, gains), bandwidth in zip(arrivals, bandwidths)]
                             for timing in _TIMINGS])

        prompt = shares([(np.zeros(1), np.ones(1))] * len(bandwidths))
        late = shares(self.echoes) if echoes else prompt
        best = (self.direct.sum(axis=1) @ prompt.T + self.reflected.sum(axis=1) @ late.T).argmax(1)
        return np.asarray(self.direct * prompt[best, None] + self.reflected * late[best, None],
                          float)


def _highest(scene: Scene, book: Codebook, light: _Light, target_ber: float, slow_leds: bool,
             echoes: bool) -> _Array:
    bandwidths = [led.bandwidth if slow_leds and led.bandwidth else math.inf for led in scene.leds]
    whole = light.direct + light.reflected
    highest, spare = np.zeros(len(whole)), np.zeros(len(whole))
    working = np.arange(len(whole))
    for rate in _RATES:
        caught = light.in_slot(rate, bandwidths, echoes)[working]
        # All the light makes shot noise, whenever it comes.
        channels, snr_db = scene.link(rate, whole[working])
        channels *= np.divide(caught, whole[working], out=0 * caught, where=whole[working] > 0)
        margin = snr_db - required_snr(book, channels, target_ber)
        ended, short = working[margin < 0], margin[margin < 0]
        highest[ended] *= (_RATES[1] / _RATES[0]) ** (spare[ended] / (spare[ended] - short))
        working = working[margin >= 0]
        highest[working], spare[working] = rate, margin[margin >= 0]
        if not len(working):
            break
    return highest


def highest_rates(scene: Scene, book: Codebook, places: _Array, target_ber: float,
                  bounces: int | None) -> tuple[_Array, list[str]]:
    """Slots a second, or 0 below `LEAST_RATE`; and what limits each."""
    light = _Light(scene, places, bounces)
    rates = {(slow_leds, echoes): _highest(scene, book, light, target_ber, slow_leds, echoes)
             for slow_leds in (False, True) for echoes in (False, True)}
    highest = rates[True, True]
    limits = np.where(highest >= (1 - _SMALL_LOSS) * rates[False, False], "noise",
                      np.where(rates[True, False] < rates[False, True], "LED bandwidth", "echoes"))
    return highest, np.where(highest > 0, limits, "no link").tolist()
