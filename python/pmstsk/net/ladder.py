# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes that a link may choose from."""
from __future__ import annotations

import functools
import os
import re
from dataclasses import dataclass
from typing import Iterable, Sequence, Union

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..codes.book import Codebook, CodebookLike, codebook, modulate
from ..modem.frames import frame_slots

MOST_RUNGS = 64
#: The Es/N0 in dB at which nine packets of 1,500 bytes in ten arrive, with antipodal bits.
_ANTIPODAL_DB = {"ldpc-1/2": -1.0, "ldpc-2/3": 0.8, "ldpc-3/4": 1.8, "ldpc-5/6": 3.0,
                 "conv-1/2": 1.3, "none": 9.6}
_USUAL_CODES = ("ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6", "none")
_USUAL_BYTES = 1500
_SAMPLED_LABELS = 256
_MOST_PREDICTED_BITS = 10


def mode_name(book: str, levels: int, code: str) -> str:
    return f"{book}*{levels}@{code}" if levels > 1 else f"{book}@{code}"


@dataclass(frozen=True, eq=False)
class Rung:
    book: Codebook
    code: str

    @functools.cached_property
    def bits_per_slot(self) -> float:
        """Of payload, in the body of a frame."""
        slots = [frame_slots(self.book, packets * [_USUAL_BYTES], code=self.code)
                 for packets in (2, 18)]
        return 8 * 16 * _USUAL_BYTES / (slots[1] - slots[0])

    @functools.cached_property
    def shows_channel(self) -> bool:
        """Whether its LEDs differ, so that a receiver can measure H."""
        light = modulate(self.book, list(range(min(2**self.book.bits, _SAMPLED_LABELS))))
        return bool((light != light[:, :1]).any())

    @property
    def is_predicted(self) -> bool:
        return self.book.bits <= _MOST_PREDICTED_BITS

    def __str__(self) -> str:
        return mode_name(self.book.name, self.book.levels, self.code)


RungLike = Union[str, Codebook, Rung, tuple[CodebookLike, str]]
LadderLike = Union[None, str, Iterable[RungLike]]


def _rungs(spec: RungLike) -> list[Rung]:
    if isinstance(spec, Rung):
        return [spec]
    code = None
    if isinstance(spec, str):
        name, at, code = spec.strip().rpartition("@")
        name, code = (name, code) if at else (code, None)
        stem, star, levels = name.rpartition("*")
        book = codebook(stem, int(levels)) if star and levels.isdecimal() else codebook(name)
    elif isinstance(spec, Codebook):
        book = spec
    elif isinstance(spec, (tuple, list)) and len(spec) == 2:
        book, code = codebook(spec[0]), spec[1]
    else:
        raise checks.wrong_type("a rung", spec, 'like "mixed32@ldpc-3/4", a codebook, or a pair of '
                                                "a codebook and a code")
    codes = _USUAL_CODES if code is None else [checks.choice("code", code, _core.FEC_CODES)]
    return [Rung(book, each) for each in codes]


def _usual(leds: int) -> list[str]:
    if leds == 4:
        return ["manchester", "cb1", "perm:4", "mixed32", "multi:4"]
    families = ["manchester", "perm"] + ["multi"] * (2 < leds <= _core.MAX_MULTI_LEDS)
    return [f"{family}:{leds}" for family in families]


def make_ladder(spec: LadderLike = None, leds: int = 4) -> Sequence[Rung]:
    """The rungs of `spec`, or the usual ones for `leds` LEDs.

    The first is the one to fall back on, and its codebook is the base of every frame.
    """
    if spec is None:
        spec = _usual(checks.integer("leds", leds, _core.MIN_LEDS, _core.MAX_LEDS))
    items = spec.split(",") if isinstance(spec, str) else checks.items("ladder", spec, "a list")
    for item in items if isinstance(spec, str) else ():
        if re.fullmatch("[0-9.+]+", item.strip()) and not os.path.exists(item.strip()):
            raise checks.refuse("ladder", spec, "rungs with commas between them, and spaces "
                                                "between the words of one, as in 'cb1,1234 2143'")
    rungs = [rung for item in items for rung in _rungs(item)]
    if not 1 <= len(rungs) <= MOST_RUNGS:
        raise ValueError(f"the ladder has {len(rungs)} rungs; it must have from 1 to {MOST_RUNGS}")
    for rung in rungs:
        if rung.book.leds != rungs[0].book.leds:
            raise ValueError(f"the rung {rung} has {rung.book.leds} LEDs, and {rungs[0]} has "
                             f"{rungs[0].book.leds}; all must have as many")
        if not rung.book.bits:
            raise ValueError(f"the rung {rung} carries no bits; give it more words or levels")
    books = {rung.book.identity + str(rung.book.levels): rung.book for rung in rungs}
    return [Rung(books[rung.book.identity + str(rung.book.levels)], rung.code) for rung in rungs]


def needed_snrs(ladder: Sequence[Rung], channel: NDArray[np.float64]) -> NDArray[np.float64]:
    """The transmit SNR for each rung, in dB. A codebook too large to judge is taken to need what
    the others need at most."""
    needed = np.full(len(ladder), np.nan)
    for book in {rung.book for rung in ladder if rung.is_predicted}:
        places = [place for place, rung in enumerate(ladder) if rung.book is book]
        needed[places] = _core.thresholds(
            book, channel, np.array([_ANTIPODAL_DB[ladder[place].code] for place in places]))
    needed[np.isnan(needed)] = needed[np.isfinite(needed)].max(initial=0)
    return needed
