# SPDX-License-Identifier: GPL-3.0-or-later
"""The sums of simulated frames, and the rates and limits that follow from them."""

from typing import NamedTuple

from .result import TAIL, SimulationResult, Tally, beta_limit

# Without a receiver to lose it, a frame fails in pieces. The longest is an LDPC word.
_LONGEST_PIECE = 1944


class FrameTally(NamedTuple):
    """The counts of pmstsk/frame_counts.h, for one batch or for several."""

    bits: int = 0
    errors: int = 0
    frames: int = 0
    frame_errors: int = 0
    lost_frames: int = 0
    squared_errors: int = 0
    worst: int = 0
    batches: int = 0

    @property
    def evidence(self) -> int:
        return self.frame_errors

    def is_possible(self) -> bool:
        return (
            self.lost_frames <= self.frame_errors <= self.frames <= self.bits
            and self.worst <= self.errors <= min(self.worst * self.frame_errors, self.bits)
            and self.errors <= self.squared_errors <= self.worst * self.errors
            and 0 < self.batches <= self.frames
        )

    def plus(self, batch: "FrameTally") -> "FrameTally":
        sums = FrameTally._make(ours + theirs for ours, theirs in zip(self, batch))
        return sums._replace(worst=max(self.worst, batch.worst), batches=self.batches + 1)


class FrameResult(SimulationResult):
    """Its blocks are frames."""

    def __init__(self, snr_db: float, tally: FrameTally, frame_bits: int, framed: bool) -> None:
        counts = Tally(tally.bits, tally.errors, tally.frame_errors, batches=tally.batches)
        super().__init__(snr_db, counts, frame_bits)
        self.frames, self.frame_errors = tally.frames, tally.frame_errors
        self.lost_frames = tally.lost_frames
        self._frames, self._framed = tally, framed

    def _limit(self, extra: float, probability: float) -> float:
        """A limit on the BER, had there been one more frame with `extra` bits wrong."""
        bits, frames = self._bits_per_block, self.frames + 1
        mean = (self.errors + extra) / (frames * bits)
        mean_square = (self._frames.squared_errors + extra**2) / (frames * bits**2)
        return beta_limit(mean, (mean_square - mean**2) / (frames + 1), probability)

    def _feared_errors(self) -> float:
        """Those of a frame worse than any that was seen.

        The receiver can lose a whole frame, however mildly the others failed. A decoder alone can
        lose a piece, but many bad frames show how bad they get.
        """
        bits = self._bits_per_block
        unseen = bits if self._framed else min(bits, _LONGEST_PIECE) / (1 + self.frame_errors) ** 2
        return min(max(2 * self._frames.worst, unseen / 2), bits)

    @property
    def interval(self) -> tuple[float, float]:
        """95% confidence limits from the scatter of whole frames.

        The lower allows for one more frame with no error, and the upper for one more bad one.
        """
        return self._limit(0, TAIL), self._limit(self._feared_errors(), 1 - TAIL)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}; {self.frame_errors} of {self.frames} frames bad>"
