# SPDX-License-Identifier: GPL-3.0-or-later
"""Random drops: a receiver's place and orientation, and the people around it.

The polar angles are those that Soltani, Purwita, Zeng, Haas and Safari (2019) measured on people
who held a phone. The device is pitched about its own x axis by the polar angle, and then turned
about the vertical by a uniform azimuth.
"""
from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...rooms.delay_profiles import Sight
from ...rooms.scene import Scene
from ...rooms.walking import PERSON_HEIGHT, PERSON_WIDTH, occupied
from .floor import fits

_Array = NDArray[np.float64]
# In degrees, before they are cut to the range from 0 to 90. A Laplace distribution's scale is its
# standard deviation over the root of 2.
_POLAR_ANGLES: dict[str, Callable[[np.random.Generator], float]] = {
    "sitting": lambda rng: rng.laplace(41.39, 7.68 / math.sqrt(2)),
    "walking": lambda rng: rng.normal(29.67, 7.78)}
ORIENTATIONS = ("fixed", *_POLAR_ANGLES)
_MOST_TRIES = 10_000


class Drop(NamedTuple):
    place: _Array
    polar: float  # degrees from the vertical
    azimuth: float  # degrees from +x towards +y, of the side to which the device leans
    people: _Array  # (count, 2)


def draw_angles(orientation: str, rng: np.random.Generator) -> tuple[float, float]:
    """The polar angle and the azimuth. Those of "fixed" leave the receiver as the scene has it."""
    if orientation == "fixed":
        return 0.0, 270.0
    while not 0 <= (polar := _POLAR_ANGLES[orientation](rng)) <= 90:
        pass
    return polar, rng.uniform(0, 360)


def rotation(polar: float, azimuth: float) -> _Array:
    """From the device's axes to the room's. The pitch alone leans the device towards -y."""
    pitch, yaw = math.radians(polar), math.radians(azimuth - 270)
    (c, s), (u, v) = ((math.cos(angle), math.sin(angle)) for angle in (pitch, yaw))
    return np.array([[u, -v * c, v * s], [v, u * c, -u * s], [0, s, c]])


def _draw_place(scene: Scene, offsets: _Array, rng: np.random.Generator) -> _Array:
    # A receiver that lies on a desk is lifted as it tilts, so that no photodiode enters the desk.
    lift = max(scene.offsets[:, 2].min() - offsets[:, 2].min(), 0)
    for _ in range(_MOST_TRIES):
        place = np.append(rng.uniform(0, scene.room.size[:2]), scene.receiver.position[2] + lift)
        if fits(scene, place + offsets):
            return place
    raise ValueError(f"at its height of {scene.receiver.position[2]:g} m, the receiver fits almost "
                     "nowhere between the boxes and walls; raise or lower it")


def _draw_people(scene: Scene, parts: _Array, count: int, rng: np.random.Generator) -> _Array:
    """Each stands on free floor, clear of the others, the LEDs and the receiver's `parts`."""
    half = PERSON_WIDTH / 2
    taken: list[tuple[ArrayLike, ArrayLike]]
    taken = [(box.low, box.high) for box in scene.boxes if box.low[2] < PERSON_HEIGHT]
    for led in scene.leds:
        reach = math.hypot(*np.subtract(led.array, 1)) * led.pitch / 2
        if led.position[2] - reach < PERSON_HEIGHT:
            taken.append((np.subtract(led.position, reach), np.add(led.position, reach)))
    taken.append((parts.min(axis=0), parts.max(axis=0)))
    # The rectangles in which no person's centre may be.
    low, high = np.array(taken)[..., :2].swapaxes(0, 1) + [[[-half]], [[half]]]
    free = np.subtract(scene.room.size[:2], PERSON_WIDTH)
    people: list[_Array] = []
    for _ in range(_MOST_TRIES if (free >= 0).all() else 0):
        spot = half + free * rng.random(2)
        if not ((low <= spot) & (spot <= high)).all(axis=1).any():
            people.append(spot)
            if len(people) == count:
                return np.array(people)
            low, high = np.vstack([low, spot - 2 * half]), np.vstack([high, spot + 2 * half])
    raise ValueError(f"the free floor has no room for {count} people, each {PERSON_WIDTH:g} m "
                     "wide; ask for fewer")


def draw_drop(scene: Scene, orientation: str, people: int, seed: int, index: int) -> Drop:
    """Drop number `index`. Its place is uniform over the floor, at the receiver's height.

    Places, angles and people have their own random streams, so that studies which differ in one
    of them share the others.
    """
    for_place, for_angles, for_people = map(
        np.random.default_rng, np.random.SeedSequence(seed, spawn_key=(index,)).spawn(3))
    polar, azimuth = draw_angles(orientation, for_angles)
    offsets = scene.offsets @ rotation(polar, azimuth).T
    place = _draw_place(scene, offsets, for_place)
    return Drop(place, polar, azimuth, _draw_people(scene, place + offsets, people, for_people)
                if people else np.zeros((0, 2)))


def sight_of(scene: Scene, drop: Drop, bounces: int | None) -> Sight:
    """People block the direct light. The reflected light is that of the room without them."""
    turn = rotation(drop.polar, drop.azimuth)
    offsets = scene.offsets @ turn.T
    photodiodes = [replace(each, offset=tuple(offset), direction=tuple(turn @ each.direction))
                   for each, offset in zip(scene.photodiodes, offsets)]
    direct = scene.gains(photodiodes, drop.place, 0)
    gains = scene.gains(photodiodes, drop.place, bounces)
    if len(drop.people):
        reflected = np.maximum(gains - direct, 0)
        direct = occupied(scene, drop.people.tolist()).gains(photodiodes, drop.place, 0)
        gains = direct + reflected
    return Sight(drop.place, photodiodes, direct, gains)
