# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebooks that a capture may have been sent with."""
from __future__ import annotations

import contextlib
import functools
from typing import Iterable, Iterator

from .. import _core, checks
from ..codebooks.book import Codebook, CodebookLike, codebook
from .settings import SYNC_SLOTS_PER_LED

MOST_LEDS = 8
_PAPER_LEDS = 4


def _names(leds: int) -> Iterator[str]:
    for form in _core.PRESETS:
        family = form.replace("[", ":").partition(":")[0]
        if form.endswith(":A"):
            yield from (f"{family}:{leds}:{active}" for active in range(1, leds))
        elif leds == _PAPER_LEDS and not form.endswith(":L"):
            yield family
        elif family != form:
            yield f"{family}:{leds}"


def _at_each_level(spec: CodebookLike) -> Iterator[Codebook]:
    for levels in checks.LEVELS:
        with contextlib.suppress(ValueError):  # not every codebook comes in every size
            book = codebook(spec, levels)
            if book.levels == levels and book.bits:
                yield book


@functools.lru_cache(maxsize=None)
def _presets(sync_slots: int) -> tuple[Codebook, ...]:
    """Of those that send the same, the most usual comes first."""
    leds = sync_slots // SYNC_SLOTS_PER_LED
    sizes = (leds, *range(_core.MIN_LEDS, leds)) if leds == _PAPER_LEDS else (leds,)
    books = (book for size in sizes if size <= MOST_LEDS
             for name in _names(size) for book in _at_each_level(name))
    return tuple(book for book in books if _core.sync_slots(book) == sync_slots)


class Candidates:
    """The presets, or one codebook; at the `levels` given, or at each that it allows."""

    def __init__(self, spec: CodebookLike | None, levels: int | None,
                 bodies: Iterable[Codebook] = ()) -> None:
        self._bodies = list(bodies)
        self._levels = None if levels is None else checks.levels(levels)
        self._given: list[Codebook] = []
        if spec is not None:
            book = codebook(spec, levels)
            least = codebook(book.spec).levels if isinstance(book.spec, str) else 1
            is_open = levels is None and book.levels == least
            self._given = list(_at_each_level(book)) if is_open else []
            self._given = self._given or [book]

    def bodies(self, book: Codebook) -> list[Codebook]:
        """Those of the user's own that can follow a header in `book`."""
        return [body for body in self._bodies if body.leds == book.leds]

    def groups(self, sync_slots: int) -> Iterable[list[Codebook]]:
        """For a sync word that seems this long, the likeliest first. Each group has one length."""
        if self._given:
            yield self._given
            return
        for change in (0, -SYNC_SLOTS_PER_LED, SYNC_SLOTS_PER_LED):
            if books := [book for book in _presets(sync_slots + change)
                         if self._levels in (None, book.levels)]:
                yield books
