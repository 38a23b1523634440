# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting words, and the paper's ways to build them. Lists of words go to `codebook`."""
from __future__ import annotations

from typing import Any, Iterable

import numpy as np

from .. import _core, checks
from ..rooms.channel import ChannelLike, as_channel
from .book import word_as_text


def _leds(leds: object) -> int:
    return checks.integer("leds", leds, _core.MIN_LEDS, _core.MAX_LEDS)


def _texts(name: str, words: Iterable[Any]) -> list[str]:
    return [word_as_text(word) for word in checks.items(name, words, "a list of words")]


def count_codewords(leds: int, weight: int) -> int:
    """How many words light `weight` LEDs in every slot, and every LED in `weight` slots.

    It takes every weight up to 10 LEDs, and the weights 1 and `leds` - 1 up to 16.
    """
    return _core.count_words(_leds(leds), checks.integer("weight", weight, 1, leds - 1))


def count_derangements(leds: int) -> int:
    """How many permutations differ from a given one in every place, and so can be added to it."""
    return _core.count_derangements(_leds(leds))


def all_words(leds: int, weight: int) -> list[str]:
    """Every word of one weight, without duplicates, in the order of multi:L; at most 2**20."""
    return _core.all_words(_leds(leds), checks.integer("weight", weight, 1, leds - 1))


def cyclic_shifts(permutation: Any) -> list[str]:
    """A permutation and its shifts to the left, which are the rows of a Latin square."""
    return _core.cyclic_shifts(word_as_text(permutation))


def latin_words(rows: Iterable[Any], weight: int) -> list[str]:
    """Every sum of `weight` of these rows of a Latin square."""
    return _core.latin_words(_texts("rows", rows),
                             checks.integer("weight", weight, 1, _core.MAX_LEDS - 1))


def sort_by_gain(words: Iterable[Any], channel: ChannelLike, greatest: bool = False) -> list[str]:
    """The words by their channel gain, the sum of H * S: least first, unless `greatest`.

    Words of equal gain keep their order.
    """
    texts, channel = _texts("words", words), as_channel(channel)
    if channel.shape[0] != channel.shape[1]:
        raise ValueError(f"channel is {channel.shape[0]} x {channel.shape[1]}; a word's gain needs "
                         "one photodiode for each LED")
    # Gains that are equal by the room's symmetry differ in their last digits.
    keys = np.round(_core.word_gains(texts, channel) / (np.abs(channel).max() or 1), 9)
    return [texts[index] for index in np.argsort(-keys if greatest else keys, kind="stable")]
