# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the names that options take into those that a journal would print."""

import re
import sys
import textwrap
from typing import Sequence

from ..codebooks.information import RATE_KINDS
from ..sim.series import PLAIN_ROOM, Names

_PERMUTATIONS = re.compile(r"cb1|cb2|double8|mixed32|coded32|(perm|multi):\d+")
_BASELINE = re.compile(r"(ook|manchester|rc|sm|smp|gsm)(?::(\d+))?(?::(\d+))?")
_ROOM_OPTIONS = {
    "tx-spacing": "LED spacing {} m", "rx-spacing": "photodiode spacing {} m",
    "height": "height {} m", "semi-angle": "semi-angle {}°", "fov": "FOV {}°", "tilt": "tilt {}°",
    "photodiodes": "{} photodiodes", "offset": "offset {} m", "velocity": "velocity {} m/s",
    "duration": "duration {} s", "slot-rate": "{} slots/s",
}
_SPACE_IN_A_QUANTITY = re.compile(r"(?<=[\d)]) (?=(?:m|s|dB|slots)\b)|(?<=\d,) (?=[-+.e\d]+\))")


def _scheme(name: str, among_baselines: bool) -> str:
    book, comma, levels = name.partition(", M = ")
    if found := _BASELINE.fullmatch(book):
        kind, leds, lit = found.groups()
        book = kind.title() if kind == "manchester" else kind.upper()
        book += f" ({lit} of {leds})" if lit else f" ({leds} LEDs)" if leds else ""
    elif among_baselines and _PERMUTATIONS.fullmatch(book):
        book = f"PM-STSK ({book})"
    return book + comma + levels


def _room(name: str) -> str:
    if not name.startswith(PLAIN_ROOM):
        return name
    return re.sub(rf"({'|'.join(_ROOM_OPTIONS)}) ([-+.e\d]+|\([-+.e\d, ]+\))",
                  lambda found: _ROOM_OPTIONS[found[1]].format(found[2]), name)


def _detector(name: str) -> str:
    """A curve of information rates has "by words" or "by bits" in place of a detector."""
    return RATE_KINDS.get(name.removeprefix("by ")) or re.sub("^ml", "ML", name)


def wrapped(text: str, letters: int, most_lines: int = sys.maxsize) -> list[str]:
    """Breaks no line between a number and its unit, or within a pair of coordinates."""
    lines = textwrap.wrap(_SPACE_IN_A_QUANTITY.sub("\N{NO-BREAK SPACE}", text), letters,
                          max_lines=most_lines, placeholder="…")
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def for_print(names: Sequence[Names]) -> list[Names]:
    baselines = any(_BASELINE.fullmatch(each.scheme.partition(",")[0]) for each in names)
    return [each._replace(scheme=_scheme(each.scheme, baselines), room=_room(each.room),
                          code=each.code.replace("ldpc-", "LDPC ").replace("conv-", "conv. "),
                          detector=_detector(each.detector))
            for each in names]
