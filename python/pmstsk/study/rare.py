# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulations that draw their noise near errors, and correct for that."""

from typing import Any, NamedTuple

from .._core import LEAST_RATE, RareSimulator
from ..codes.book import CodebookLike
from ..rooms.channel import ChannelLike
from .result import TAIL, SimulationResult, Tally, beta_limit
from .scenario import SHORT_BATCH, Scenario

# A point ends when it is as sharp as this many independent errors for each of `min_errors`.
_ERRORS_FOR_ONE = 10


class RareBatch(NamedTuple):
    """The counts of the biased blocks, then their scores: see pmstsk/rare.h."""

    bits: int
    errors: int
    block_errors: int
    erasures: int
    overruns: int
    blocks: int
    score: float
    squared_score: float
    scale: float

    @property
    def evidence(self) -> int:
        return 0  # a batch can widen the limits


class RareTally(NamedTuple):
    bits: int = 0
    errors: int = 0
    block_errors: int = 0
    erasures: int = 0
    overruns: int = 0
    blocks: int = 0
    score: float = 0.0
    squared_score: float = 0.0
    scale: float = 0.0
    batches: int = 0

    def moments(self, extra: int) -> tuple[float, float]:
        """The mean score and its variance, had there been one more block that scored `extra`."""
        blocks = self.blocks + 1
        mean = (self.score + extra) / blocks
        return mean, max((self.squared_score + extra) / blocks - mean**2, 0) / (blocks + 1)

    @property
    def evidence(self) -> int:
        variance = max(self.moments(0)[1], self.moments(1)[1])
        if not variance:
            return 2**63 if self.batches else 0
        return int((self.score / self.blocks) ** 2 / variance / _ERRORS_FOR_ONE)

    def is_possible(self) -> bool:
        return (
            self.squared_score <= self.score <= self.block_errors <= self.blocks <= self.bits
            and self.block_errors <= self.errors <= self.bits
            and (self.score > 0) == (self.errors > 0)
            and (LEAST_RATE <= self.scale <= 1 if self.blocks else self.scale == 0)
            and self.batches > 0
        )

    def plus(self, batch: RareBatch) -> "RareTally":
        sums = (ours + theirs for ours, theirs in zip(self, batch))
        return RareTally._make([*sums, self.batches + 1])._replace(scale=batch.scale)


class RareResult(SimulationResult):
    rare = True

    def __init__(self, snr_db: float, tally: RareTally, bits_per_block: int) -> None:
        counts = {name: getattr(tally, name) for name in Tally._fields if name in tally._fields}
        super().__init__(snr_db, Tally(**counts), bits_per_block)
        self._scores = tally

    @property
    def ber(self) -> float:
        """The estimate. If `is_upper_limit`, all that is known is that it is below interval[1]."""
        scores = self._scores
        return scores.scale * (scores.score / scores.blocks) if scores.blocks else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """95% confidence limits, each allowing for one more block with the least or greatest score.

        Where every score is 0 or 1, they are Clopper and Pearson's.
        """
        scores = self._scores
        if not scores.blocks:
            return 0.0, LEAST_RATE
        low, high = beta_limit(*scores.moments(0), TAIL), beta_limit(*scores.moments(1), 1 - TAIL)
        return scores.scale * low, scores.scale * high


class RareScenario(Scenario):
    rare = True

    def __init__(self, book: CodebookLike, channel: ChannelLike, detector: str = "ml",
                 known_weight: bool = False, seed: int = 0) -> None:
        super().__init__(book, channel, detector, known_weight, seed)
        self.batch_blocks = SHORT_BATCH
        if self.has_echoes:
            raise ValueError("rare needs each block to arrive by itself, but echoes mix it with "
                             "its neighbours; leave out the echoes, or rare")
        self.simulator()  # refuses what it cannot be trusted with

    def simulator(self) -> Any:
        return RareSimulator(self.book, self.channel, self.detector, self.known_weight)

    def run_batch(self, simulator: Any, snr_db: float, index: int, blocks: int) -> RareBatch:
        return RareBatch(*simulator.run(snr_db, self.seed, index, blocks))

    def empty_tally(self) -> RareTally:
        return RareTally()

    def result(self, snr_db: float, tally: Any) -> RareResult:
        return RareResult(snr_db, tally, self.bits)
