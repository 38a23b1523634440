# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser block."""
from __future__ import annotations

import dataclasses

from .. import _blocks, checks
from ..codebooks.book import CodebookLike, codebook


@dataclasses.dataclass(frozen=True)
class SynchroniserStatus:
    """A synchroniser's state, and how many blocks, locks and losses of lock it has had."""

    state: str  #: "searching", "ambiguous" or "locked"
    blocks: int
    locks: int
    losses: int
    clock_ppm: float  #: by how much the receiver's clock is faster; NaN unless locked


class synchroniser(_blocks.synchroniser):
    """A stream for each photodiode in, as an ADC gives it; out, what `soft_decoder` needs.

    While locked it gives a sample a slot, from a block's start, and the first of each lock has the
    tag "lock". `samples_per_slot` is from 2 to 32, whole or not. The codebook must be steady.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: float,
                 photodiodes: int | None = None) -> None:
        super().__init__(codebook(book), checks.sample_ratio(samples_per_slot),
                         0 if photodiodes is None else checks.photodiodes(photodiodes))

    def status(self) -> SynchroniserStatus:
        return SynchroniserStatus(**self._status())
