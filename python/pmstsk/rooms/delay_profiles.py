# SPDX-License-Identifier: GPL-3.0-or-later
"""A scene's impulse responses at many places, from a few traces.

At every place, each link's direct gain, direct delay and reflected gain are its own. Only the
delay profile, which says how long after the direct light the reflected light arrives, is that of
the nearest traced place. Those places are chosen by farthest-point sampling. A figure that proves
sensitive to the delays gets a trace at its own place.
"""
from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable, NamedTuple, Sequence, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrivals import Arrivals
from .parts import Box, Photodiode, Receiver
from .scene import Scene

_Array = NDArray[np.float64]
# Late arrivals are merged in groups whose delays differ by at most this factor.
_GROUP_RATIO = 1.02
# A borrowed profile is good enough if all its delays together move a figure by no more than this.
_SENSITIVE_DB = 1.0
_Result = TypeVar("_Result")


class _Profile(NamedTuple):
    delays: _Array  # (LEDs, groups), in seconds after the direct light
    shares: _Array  # (photodiodes, LEDs, groups), which sum to 1 for each link


def _traced(scene: Scene, boxes: tuple[Box, ...], place: _Array, direct: _Array, reflected: _Array,
            bounces: int | None) -> _Profile:
    # A dark photodiode may be inside a box, where a scene cannot have it.
    lit = np.flatnonzero(reflected.any(axis=1))
    x, y, z = place.tolist()
    there = replace(scene, boxes=boxes, receiver=Receiver((x, y, z)),
                    photodiodes=tuple(scene.photodiodes[index] for index in lit))
    taps, rate = there.fine_response(bounces)
    light = np.zeros((*direct.shape, taps.shape[2]))
    # The direct light is the earliest.
    light[lit] = np.diff(np.maximum(taps.cumsum(axis=2) - direct[lit, :, None], 0), prepend=0)
    # A link that is dark here may be lit nearby. It gets the mean profile of the others.
    light[~light.any(axis=2)] = light.mean(axis=(0, 1)) if light.any() else 1
    light /= light.sum(axis=2, keepdims=True)
    count = np.flatnonzero(light.any(axis=(0, 1)))[-1] + 1
    starts = np.unique(np.geomspace(1, count, 2 + int(math.log(count, _GROUP_RATIO))).astype(int))
    shares, moments = (np.add.reduceat(each, starts - 1, axis=2)
                       for each in (light, light * np.arange(taps.shape[2]) / rate))
    delays = moments.sum(axis=0) / np.maximum(shares.sum(axis=0), 1e-300)
    return _Profile(np.maximum(delays - scene.flight_times(place)[:, None], 0), shares)


class Sight(NamedTuple):
    """The optical gains of a receiver at one place, however it is turned."""

    place: _Array
    photodiodes: Sequence[Photodiode]
    direct: _Array  # (photodiodes, LEDs)
    gains: _Array  # direct and reflected


class DelayProfiles:
    """For a receiver at each of `places`, (count, 3), of which at most `traces` are traced.

    `room` has the scene's LEDs and the boxes to count, and keeps its trace for later calls.
    """

    def __init__(self, scene: Scene, places: _Array, bounces: int | None, traces: int = 16,
                 room: Scene | None = None) -> None:
        self.scene, self._places, room = scene, places, room or scene
        self._room, self._bounces = room, bounces
        self._direct = room.gains(scene.photodiodes, places, 0)
        self.gains = room.gains(scene.photodiodes, places, bounces)
        reflected = np.maximum(self.gains - self._direct, 0)
        self._profiles: dict[int, _Profile] = {}  # by the index of the traced place
        gaps = np.where(reflected.any(axis=(1, 2)), math.inf, 0)
        for _ in range(traces):
            if not gaps[chosen := gaps.argmax()]:
                break
            self._profiles[int(chosen)] = _traced(scene, room.boxes, places[chosen],
                                                  self._direct[chosen], reflected[chosen], bounces)
            gaps = np.minimum(gaps, np.linalg.norm(places - places[chosen], axis=1))

    def _undelayed(self) -> _Profile:
        leds = len(self.scene.leds)
        return _Profile(np.zeros((leds, 1)), np.ones((1, leds, 1)))

    def _nearest(self, place: _Array) -> _Profile:
        if not (traced := list(self._profiles)):
            return self._undelayed()
        return self._profiles[traced[np.linalg.norm(self._places[traced] - place, axis=1).argmin()]]

    def _own(self, sight: Sight) -> _Profile:
        # The sight's direct light may be blocked by people whom the trace does not have.
        direct = self._room.gains(sight.photodiodes, sight.place, 0)
        x, y, z = sight.place.tolist()
        there = replace(self.scene, receiver=Receiver((x, y, z)), boxes=(),
                        photodiodes=tuple(sight.photodiodes))
        return _traced(there, self._room.boxes, sight.place, direct,
                       np.maximum(sight.gains - sight.direct, 0), self._bounces)

    def _arrivals(self, sight: Sight, profile: _Profile,
                  slot_rate: float) -> tuple[Arrivals, float]:
        scene, place = self.scene, sight.place
        reflected = np.maximum(sight.gains - sight.direct, 0)
        light = scene.arrivals(place + [each.offset for each in sight.photodiodes], sight.direct,
                               scene.flight_times(place)[:, None] + profile.delays,
                               reflected[..., None] * profile.shares)
        _, weights, snr_db = scene.budget(slot_rate, sight.gains)
        return replace(light, gains=light.gains * weights[..., None]), float(snr_db)

    def sight(self, index: int) -> Sight:
        return Sight(self._places[index], self.scene.photodiodes, self._direct[index],
                     self.gains[index])

    def arrivals(self, index: int, slot_rate: float) -> tuple[Arrivals, float]:
        """At one place, weighted as `Scene.link` weights H; and the transmit SNR of a slot."""
        return self._arrivals(self.sight(index), self._nearest(self._places[index]), slot_rate)

    def evaluate(self, sight: Sight, slot_rate: float,
                 measure: Callable[[Arrivals, float], tuple[_Result, Sequence[float]]]) -> _Result:
        """What `measure` makes of the `arrivals` at a receiver anywhere, however it is turned.

        `measure` also gives figures in dB. If the delays matter to those, the place is traced.
        """
        result, borrowed_db = measure(*self._arrivals(sight, self._nearest(sight.place), slot_rate))
        _, undelayed_db = measure(*self._arrivals(sight, self._undelayed(), slot_rate))
        if np.allclose(borrowed_db, undelayed_db, rtol=0, atol=_SENSITIVE_DB):
            return result
        return measure(*self._arrivals(sight, self._own(sight), slot_rate))[0]

    def slot_taps(self, index: int, slot_rate: float) -> _Array:
        return self.arrivals(index, slot_rate)[0].slot_taps(slot_rate)
