# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin and the rate of several codebooks over random drops, on threads or a cluster."""
from __future__ import annotations

import collections
import time
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ...codebooks.book import Codebook
from ...rooms.delay_profiles import DelayProfiles
from ..batch import Model, Tally
from ..confidence import confidence_interval
from ..workers import Pending, Task, Workers, check_cancelled
from .cells import downlink_at
from .drops import draw_drop, sight_of

_Array = NDArray[np.float64]
MAX_DROPS = 1_000_000


class Results(NamedTuple):
    """Each has a row for each drop."""

    places: _Array  # x, y and z
    angles: _Array  # the polar angle and the azimuth
    cells: NDArray[np.int64]  # for each codebook, like the rest
    margins_db: _Array
    bit_rates: _Array

    def outage(self, book: int) -> tuple[float, float, float]:
        """The share of drops whose margin is below 0 dB, and its Clopper-Pearson interval."""
        drops, failed = len(self.places), int((self.margins_db[:, book] < 0).sum())
        return failed / drops, *confidence_interval(Tally(drops, failed, failed, failed), 1)


@dataclass(eq=False)
class Study(Model):
    """A block of this model is one drop, which depends only on the seed and its own number."""

    light: DelayProfiles
    books: Sequence[Codebook]
    orientation: str
    people: int
    bounces: int | None
    slot_rate: float
    target_ber: float
    seed: int = 0
    batch_blocks: int = 25

    def simulator(self) -> Study:
        return self

    def _drop(self, seed: int, index: int) -> tuple[Any, ...]:
        check_cancelled()
        scene = self.light.scene
        drop = draw_drop(scene, self.orientation, self.people, seed, index)
        link, served = downlink_at(self.light, sight_of(scene, drop, self.bounces), self.slot_rate,
                                   self.books, self.target_ber)
        cells, margins = zip(*served)
        return (drop.place, (drop.polar, drop.azimuth), cells, margins,
                list(map(link.bit_rate, self.books, cells)))

    def run(self, snr_db: float, seed: int, batch: int, blocks: int) -> dict[str, Any]:
        """The scene sets the SNR, so `snr_db` is not used."""
        rows = [self._drop(seed, self.blocks_before(batch) + index) for index in range(blocks)]
        return {"samples": Results._make(map(np.array, zip(*rows)))}


def run_study(study: Study, drops: int, workers: Workers,
              on_drops: Callable[[int], object]) -> Results:
    batches: list[Results] = []
    pending: collections.deque[Pending] = collections.deque()
    total = study.batches_for(drops)
    while len(batches) < total:
        # Two tasks for each thread keep it busy, and leave little to cancel.
        last = min(len(batches) + 2 * workers.count(), total)
        for index in range(len(batches) + len(pending), last):
            pending.append(workers.submit(study, Task(0, range(index, index + 1), drops, 1)))
        if not pending:  # a cluster that has no workers yet
            time.sleep(workers.task_seconds)
            continue
        batches += workers.outcome(pending.popleft()).samples
        on_drops(len(batches[-1].places))
    return Results._make(map(np.concatenate, zip(*batches)))
