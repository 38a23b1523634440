# SPDX-License-Identifier: GPL-3.0-or-later
"""The documented order of perm:L and multi:L in plain Python, sharing no code with the module."""
import functools
import itertools
import math

import numpy as np


@functools.lru_cache(None)
def completions(remaining, weight):
    """The ways to finish a word in which each LED must still be lit `remaining` times."""
    if not any(remaining):
        return 1
    if weight == 1:
        return math.factorial(sum(remaining))
    return sum(completions(tuple(sorted(rest)), weight) for _, rest in choices(remaining, weight))


def choices(remaining, weight):
    waiting = [led for led, times in enumerate(remaining) if times]
    for lit in itertools.combinations(waiting, weight):
        yield lit, tuple(times - (led in lit) for led, times in enumerate(remaining))


def nth_word(leds, index):
    """The LEDs lit in each slot, from 0."""
    weight = 1
    while index >= completions((weight,) * leds, weight):
        index -= completions((weight,) * leds, weight)
        weight += 1
    remaining, slots = (weight,) * leds, []
    for _ in range(leds):
        for lit, rest in choices(remaining, weight):
            skipped = completions(tuple(sorted(rest)), weight)
            if index < skipped:
                break
            index -= skipped
        slots.append(lit)
        remaining = rest
    return slots


def every_word(leds, weight):
    """By trying every pattern in every slot, with no counting."""
    def extend(remaining, slots):
        if len(slots) == leds:
            yield slots
        for lit, rest in choices(remaining, weight):
            yield from extend(rest, slots + [lit])

    return list(extend((weight,) * leds, []))


def slots_of(matrix):
    return [tuple(np.flatnonzero(column).tolist()) for column in np.transpose(matrix)]


def light_of(slots):
    light = np.zeros((len(slots), len(slots)))
    for slot, lit in enumerate(slots):
        light[list(lit), slot] = 1 / len(lit)
    return light
