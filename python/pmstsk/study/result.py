# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and the confidence limits that follow from them."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple, Protocol

from .._core import beta_quantile

CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2

# With more than this share of its blocks wrong, a detector now and then learns a wrong H.
_DOUBTFUL_BLOCK_RATE = 0.2
# With both parameters above this, a beta distribution is normal, and its quantile is slow.
_NORMAL_FROM = 1e5


class AnyBatch(Protocol):
    @property
    def evidence(self) -> int:
        """What it is sure to add to a tally's evidence."""


class AnyTally(Protocol):
    """The sum of a point's batches, in any kind of simulation: a named tuple of numbers."""

    @property
    def bits(self) -> int: ...

    @property
    def errors(self) -> int: ...

    @property
    def batches(self) -> int: ...

    @property
    def evidence(self) -> int:
        """What `min_errors` is held against."""

    def plus(self, batch: Any) -> "AnyTally": ...

    def is_possible(self) -> bool:
        """Whether some batches could have these sums, given that none is negative."""

    def _asdict(self) -> dict[str, Any]: ...


class Batch(NamedTuple):
    """What the core's simulator counts in one batch of blocks."""

    bits: int
    errors: int
    block_errors: int
    squared_errors: int
    erasures: int
    overruns: int

    @property
    def evidence(self) -> int:
        return self.errors


class Tally(NamedTuple):
    """The sum of a point's batches, from the first on and with none left out."""

    bits: int = 0
    errors: int = 0
    block_errors: int = 0
    squared_errors: int = 0
    erasures: int = 0
    overruns: int = 0
    batches: int = 0
    # The sum of errors^2 / bits over batches, from which their scatter follows.
    scatter: float = 0.0

    @property
    def evidence(self) -> int:
        return self.errors

    def is_possible(self) -> bool:
        return self.block_errors <= self.errors <= self.bits and 0 < self.batches <= self.bits

    def plus(self, batch: Batch) -> "Tally":
        return Tally(
            self.bits + batch.bits,
            self.errors + batch.errors,
            self.block_errors + batch.block_errors,
            self.squared_errors + batch.squared_errors,
            self.erasures + batch.erasures,
            self.overruns + batch.overruns,
            self.batches + 1,
            self.scatter + batch.errors**2 / batch.bits,
        )


def _inflation(errors: int, squared_errors: int, blocks: int, bits_per_block: int) -> float:
    """The variance of the error count, over what it would be if bits failed one by one."""
    independent = errors * (1 - errors / (blocks * bits_per_block))
    if independent <= 0:
        return bits_per_block
    inflation = (squared_errors - errors**2 / blocks) / independent
    return min(max(inflation, 1.0), bits_per_block)


def _batch_inflation(tally: Tally, block_inflation: float) -> float:
    """The same from whole batches, where they scatter beyond chance; otherwise 1.

    A detector that learns can go wrong for a whole batch, and its blocks then fail together.
    """
    rate, freedom = tally.errors / tally.bits, tally.batches - 1
    if freedom < 1 or not 0 < rate < 1:
        return 1.0
    inflation = (tally.scatter - tally.errors * rate) / (rate * (1 - rate) * freedom)
    return inflation if inflation > block_inflation * (1 + 4 * math.sqrt(2 / freedom)) else 1.0


def confidence_limits(tally: Tally, bits_per_block: int) -> tuple[float, float]:
    """Clopper-Pearson limits on counts deflated for bursts (Korn and Graubard, 1998).

    The upper limit allows for one more block with every bit wrong (Fay and Feuer, 1997), since a
    few errors say little about how long bursts get.
    """
    errors, bits, burst = tally.errors, tally.bits, bits_per_block
    seen = _inflation(errors, tally.squared_errors, bits // burst, burst)
    feared = _inflation(errors + burst, tally.squared_errors + burst**2, bits // burst + 1, burst)
    of_batches = _batch_inflation(tally, seen)
    seen, feared = max(seen, of_batches), max(feared, of_batches)
    low, high = 0.0, 1.0
    if errors > 0:
        low = beta_quantile(errors / seen, (bits - errors) / seen + 1, TAIL)
    if errors < bits:
        one_more = max(burst, of_batches)
        high = beta_quantile((errors + one_more) / feared, (bits - errors) / feared, 1 - TAIL)
    return low, high


def beta_limit(mean: float, variance: float, probability: float) -> float:
    """A quantile of the beta distribution with these moments."""
    if not (variance > 0 and 0 < mean < 1):
        return mean
    size = mean * (1 - mean) / variance - 1
    if min(mean, 1 - mean) * size > _NORMAL_FROM:
        return NormalDist(mean, math.sqrt(variance)).inv_cdf(probability)
    return beta_quantile(mean * size, (1 - mean) * size, probability)


def _allow_for_acquisitions(low: float, high: float, batches: int) -> tuple[float, float]:
    """Widens the limits for a kind of acquisition too rare to be among those that were run.

    The scatter of a few batches says nothing of the one in a hundred that learns a wrong H and
    loses half its bits; nor, if all went wrong, of the one that does not.
    """
    unseen = 1 - (1 - CONFIDENCE) ** (1 / batches)
    return low * (1 - unseen), high + unseen * max(0.5 - high, 0)


class SimulationResult:
    """The bit error rate at one SNR.

    - `snr_db`: the transmit SNR.
    - `bits`, `errors`: bits sent, and bits decoded wrongly.
    - `blocks`, `block_errors`: blocks sent, and blocks with a wrong bit.
    - `erasures`: blocks for which the detector found no word.
    - `overruns`: blocks on which a search ran out of its budget.
    - `rare`: whether the blocks were drawn near errors. The counts are then those of the biased
      blocks, and `ber` is not errors / bits.
    - `frames`, `frame_errors`: frames sent, and those with a wrong payload or CRC, or lost. They
      are 0 without a code or `framed`; with one, the blocks are frames.
    - `lost_frames`: those that the receiver never gave. Half their bits count as wrong.
    """

    rare = False
    frames = frame_errors = lost_frames = 0
    _learns = False  # for results pickled without it
    _acquisitions = 0  # how often a detector that learns started afresh, if not once a batch

    def __init__(
        self, snr_db: float, tally: Tally, bits_per_block: int, learns: bool = False,
        acquisitions: int = 0,
    ) -> None:
        self.snr_db = snr_db
        self.bits = tally.bits
        self.errors = tally.errors
        self.blocks = tally.bits // bits_per_block
        self.block_errors = tally.block_errors
        self.erasures = tally.erasures
        self.overruns = tally.overruns
        self._tally = tally
        self._bits_per_block = bits_per_block
        if learns:
            self._learns = True
            if acquisitions:
                self._acquisitions = acquisitions

    @property
    def ber(self) -> float:
        """errors / bits. If `is_upper_limit`, all that is known is that it is below interval[1]."""
        return self.errors / self.bits

    @property
    def ber_or_limit(self) -> float:
        """What to show or plot, never 0: the BER, or its upper limit if there were no errors."""
        return self.ber or self.interval[1]

    @property
    def is_upper_limit(self) -> bool:
        """Whether there were no errors. `ber` is then 0, and only interval[1] means anything."""
        return self.errors == 0

    @property
    def interval(self) -> tuple[float, float]:
        """95% confidence limits that allow for errors coming in bursts, and for a wrong H."""
        limits = confidence_limits(self._tally, self._bits_per_block)
        if self._learns and self.block_errors > _DOUBTFUL_BLOCK_RATE * self.blocks:
            return _allow_for_acquisitions(*limits, self._acquisitions or self._tally.batches)
        return limits

    @property
    def fer(self) -> float:
        """frame_errors / frames, or NaN if no frames were sent."""
        return self.frame_errors / self.frames if self.frames else math.nan

    @property
    def frame_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% limits on `fer`."""
        bad = self.frame_errors
        return confidence_limits(Tally(self.frames, bad, bad, bad), 1) if self.frames else (0, 1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SimulationResult) and vars(self) == vars(other)

    def __repr__(self) -> str:
        low, high = self.interval
        rate = f"{self.ber:.3e} ({low:.2e} to {high:.2e})" if self.errors else f"< {high:.2e}"
        counts = f"{self.errors} errors in {self.bits} {'biased ' * self.rare}bits"
        return f"<BER {rate} at {self.snr_db:g} dB: {counts}>"
