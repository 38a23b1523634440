# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that a simulation's counts depend on, apart from the SNR and when to stop."""

import hashlib
from functools import cached_property, lru_cache
from typing import Any, Mapping, Optional

import numpy as np

from .. import _core, checks
from ..codes.book import Codebook, CodebookLike, codebook
from ..modem.detection import MeasuredDetector
from ..rooms.channel import ChannelLike, as_taps, summed
from .result import AnyBatch, AnyTally, Batch, SimulationResult, Tally

# A detector that learns starts afresh in each batch, so a batch must be long. It must also end
# soon after Ctrl-C, and the largest codebooks take far longer over a block.
_LONG_BATCH, SHORT_BATCH = 2**16, 2**13
_MOST_BITS_FOR_LONG_BATCH = 9
# For such a detector the first batch is split into this many, all of which are always run: a rate
# must not rest on one lucky or unlucky acquisition.
_LEAST_ACQUISITIONS = 4


@lru_cache(maxsize=4)
def book_digest(book: Codebook) -> bytes:
    words = book.words if book.size <= _core.MAX_LISTED_WORDS else ()
    identity = (book.name, book.leds, book.slots, book.levels, list(words))
    # Words tell which cells are lit, and not how brightly.
    light = book.spec.astype("<f8").tobytes() if isinstance(book.spec, np.ndarray) else b""
    return hashlib.sha256(ascii(identity).encode() + light).digest()


class Scenario:
    """Another kind of simulation overrides `simulator` and all that follows it."""

    code: Optional[str] = None
    framed = rare = False
    impairments: Mapping[str, Any] = {}  # for scenarios pickled without it
    rate = 1.0  # the bits that count, over those that the codebook carries meanwhile

    def __init__(
        self,
        book: CodebookLike,
        channel: ChannelLike,
        detector: str = "ml",
        known_weight: bool = False,
        seed: int = 0,
        impairments: Optional[Mapping[str, Any]] = None,
    ) -> None:
        """`impairments` are as `simulated_impairments` gives them."""
        self.book = codebook(book)
        self.taps = as_taps(channel, self.book.leds).copy()
        self.has_echoes = self.taps.shape[2] > 1
        self.channel = summed(self.taps)
        self.detector = checks.detector(detector)
        if known_weight not in (False, True):
            raise checks.refuse("known_weight", known_weight, "True or False")
        self.known_weight = bool(known_weight)
        self.seed = checks.seed(seed)
        self.impairments = dict(impairments or {})
        self.bits = self.book.bits
        self.batch_blocks = SHORT_BATCH if self.bits > _MOST_BITS_FOR_LONG_BATCH else _LONG_BATCH
        self.learns = self._learns()
        self.least_batches = _LEAST_ACQUISITIONS if self.learns else 1

    def _learns(self) -> bool:
        if self.known_weight and self.book.levels == 1:
            return False
        return MeasuredDetector(self.book, self.detector, self.channel).status().state is not None

    def blocks_before(self, batch: int) -> int:
        if batch < self.least_batches:
            return batch * self.batch_blocks // self.least_batches
        return (batch - self.least_batches + 1) * self.batch_blocks

    def batches_for(self, blocks: int) -> int:
        if blocks < self.batch_blocks:
            return -(-blocks * self.least_batches // self.batch_blocks)
        return -(-blocks // self.batch_blocks) + self.least_batches - 1

    @property
    def label(self) -> str:
        return self.detector + (", known weight" if self.known_weight else "")

    def simulator(self) -> Any:
        """A new simulator, for one thread. Raises ValueError if the parts do not go together."""
        return _core.Simulator(self.book, self.taps, self.detector, self.known_weight,
                               **self.impairments)

    def run_batch(self, simulator: Any, snr_db: float, index: int, blocks: int) -> AnyBatch:
        return Batch(*simulator.run(snr_db, self.seed, index, blocks))

    def empty_tally(self) -> AnyTally:
        return Tally()

    def result(self, snr_db: float, tally: Any) -> SimulationResult:
        return SimulationResult(snr_db, tally, self.bits, self.learns)

    @cached_property
    def key(self) -> str:
        """Equal for scenarios that give the same counts."""
        rest = repr((self.detector, self.known_weight, self.seed, self.batch_blocks))
        rest += repr(self.taps.shape) if self.has_echoes else ""
        rest += "rare" if self.rare else ""
        rest += repr(self.impairments) if self.impairments and not self.framed else ""
        parts = book_digest(self.book), self.taps.astype("<f8").tobytes(), rest.encode()
        return hashlib.sha256(b"".join(parts)).hexdigest()[:24]
