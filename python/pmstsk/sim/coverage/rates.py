# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest slot rate at each place, found by running the framed transmitter and receiver.

A rate passes if at most one of FRAMES uncoded frames is lost to the place's own multipath, LED
bandwidth and noise. The search is exponential and then binary, on a geometric grid of rates, and
it starts from the result at the previous place. A first search sends only the first few frames,
which rules out the rates that lose two of those. The second goes down from there with all frames.
"""
from __future__ import annotations

import functools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Callable

import numpy as np
from numpy.typing import NDArray

from ...codebooks.book import Codebook
from ...modem.frames import DEFAULT_SAMPLES_PER_SLOT
from ...rooms.arrivals import Arrivals, TooLong, late_share
from ...rooms.budget import DEFAULT_SLOT_RATE, MAX_SLOT_RATE
from ...rooms.delay_profiles import DelayProfiles
from ..scenario import Scenario
from ..workers import thread_count

_Array = NDArray[np.float64]
LEAST_RATE, FRAMES = 1e3, 30
_RATES = np.geomspace(LEAST_RATE, MAX_SLOT_RATE, 9 * 36 + 1)  # 6.6 % apart
_LONGEST_STEP = 16
# Noise is the limiting factor if, without ISI, the rate would rise by less than this factor.
_SMALL_GAIN = 1.4
_PLACES_A_TASK = 16
_FIRST_FRAMES = 4
# If those arrive with this much less SNR, then all the frames would with the full SNR.
_SURE_DB = 6
# For each limiting factor as CSV files store it, its name in reports.
FACTOR_NAMES = {"noise": "noise", "LED bandwidth": "LED bandwidth", "echoes": "multipath",
                "no link": "no link"}


def frames_arrive(book: Codebook, taps: _Array, snr_db: float, seed: int,
                  most_lost: int = 1, code: str = "none",
                  samples_per_slot: int = DEFAULT_SAMPLES_PER_SLOT, frames: int = FRAMES) -> bool:
    """Whether the receiver loses no more than so many `frames`. `snr_db` is that of a slot."""
    if not (taps.any() and snr_db >= -100):
        return False
    simulator = Scenario(book, taps, code=code, framed=True, seed=seed,
                         samples_per_slot=samples_per_slot).simulator()
    lost = frame = 0
    while lost <= most_lost < lost + frames - frame:
        lost += simulator.run(snr_db, seed, frame, 1)["frame_errors"]
        frame += 1
    return lost <= most_lost


def _last_passing(passes: Callable[[float], bool], start: int, bad: int = len(_RATES)) -> int:
    """An index into _RATES below `bad`, or -1 if the lowest rate fails."""
    good, step, trial = -1, 1, start
    while bad - good > 1:
        if passes(_RATES[trial]):
            good, trial = trial, trial + step
        else:
            bad, trial = trial, trial - step
        if not good < trial < bad:
            trial = (good + bad) // 2
        step = min(2 * step, _LONGEST_STEP)
    return good


class _Place:
    def __init__(self, light: DelayProfiles, index: int, book: Codebook, seed: int) -> None:
        self._light, self._index, self._book, self._seed = light, index, book, seed

    def passes(self, rate: float, frames: int) -> bool:
        arrivals, snr_db = self._light.arrivals(self._index, rate)
        try:
            taps = arrivals.link_taps(rate, DEFAULT_SAMPLES_PER_SLOT)
        except TooLong:
            return False
        return frames_arrive(self._book, taps, snr_db, self._seed, frames=frames)

    def limiting_factor(self, rate: float) -> str:
        arrivals, snr_db = self._light.arrivals(self._index, min(_SMALL_GAIN * rate, MAX_SLOT_RATE))
        flat = arrivals.gains.sum(axis=2)
        if not (frames_arrive(self._book, flat, snr_db - _SURE_DB, self._seed, frames=_FIRST_FRAMES)
                or frames_arrive(self._book, flat, snr_db, self._seed)):
            return "noise"
        leds = Arrivals(np.zeros(1), arrivals.gains.sum(axis=2, keepdims=True), arrivals.bandwidths)
        room = replace(arrivals, bandwidths=math.inf)
        by_leds, by_room = (late_share(each.slot_taps(rate)) for each in (leds, room))
        return "LED bandwidth" if by_leds > by_room else "echoes"


def highest_rates(light: DelayProfiles, book: Codebook, seed: int, threads: int | None,
                  on_place: Callable[[], object]) -> tuple[_Array, list[str]]:
    """Each place's highest slot rate, or 0 below `LEAST_RATE`; and its limiting factor."""
    count = len(light.gains)
    rates, limits, stopping = np.zeros(count), ["no link"] * count, threading.Event()

    def passes(place: _Place, frames: int, rate: float) -> bool:
        return not stopping.is_set() and place.passes(rate, frames)

    def search(first: int) -> None:
        start = int(np.searchsorted(_RATES, DEFAULT_SLOT_RATE))
        for index in range(first, min(first + _PLACES_A_TASK, count)):
            place = _Place(light, index, book, seed)
            found = _last_passing(functools.partial(passes, place, _FIRST_FRAMES), start)
            found = _last_passing(functools.partial(passes, place, FRAMES), found, found + 1)
            if found >= 0 and not stopping.is_set():
                start, rates[index] = found, _RATES[found]
                limits[index] = place.limiting_factor(rates[index])
            on_place()

    with ThreadPoolExecutor(thread_count(threads)) as pool:
        try:
            list(pool.map(search, range(0, count, _PLACES_A_TASK)))
        finally:
            stopping.set()
    return rates, limits
