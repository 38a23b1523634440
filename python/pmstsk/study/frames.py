# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulations that send frames: through a code alone, or through the whole receiver."""

import hashlib
from functools import cached_property
from typing import Any, Mapping, NamedTuple, Optional

from .. import _core, checks
from ..codes.book import CodebookLike
from ..modem.impairments import Impairments
from ..rooms.channel import ChannelLike
from .result import TAIL, SimulationResult, Tally, beta_limit
from .scenario import Scenario

_BATCH_BITS, _MOST_BATCH_FRAMES = 2**17, 64
# Viterbi's decoder goes astray for a few constraint lengths at a time, in bits.
_LONGEST_DETOUR = 100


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

    def __init__(self, snr_db: float, tally: FrameTally, frame_bits: int, piece_bits: int,
                 framed: bool) -> None:
        """`piece_bits` is the most that one mishap can spoil."""
        counts = Tally(tally.bits, tally.errors, tally.frame_errors, batches=tally.batches)
        super().__init__(snr_db, counts, frame_bits)
        self.frames, self.frame_errors = tally.frames, tally.frame_errors
        self.lost_frames = tally.lost_frames
        self._frames, self._piece_bits, self._framed = tally, piece_bits, framed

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
        shown = 0 if self._framed else min(self.frame_errors, self.errors)  # not by a CRC alone
        unseen = self._piece_bits / (1 + shown) ** 2
        return min(max(2 * self._frames.worst, unseen / 2), self._bits_per_block)

    @property
    def interval(self) -> tuple[float, float]:
        """95% confidence limits from the scatter of whole frames.

        The lower allows for one more frame with no error, and the upper for one more bad one.
        """
        return self._limit(0, TAIL), self._limit(self._feared_errors(), 1 - TAIL)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}; {self.frame_errors} of {self.frames} frames bad>"


class FrameScenario(Scenario):
    """Its blocks are frames, and its bits those of their payloads."""

    def __init__(
        self,
        book: CodebookLike,
        channel: ChannelLike,
        seed: int,
        code: Optional[str],
        frame_bytes: int,
        samples_per_slot: Optional[int],
        impairments: Mapping[str, Any],
    ) -> None:
        """With `samples_per_slot`, the whole receiver runs. `impairments` are already checked."""
        super().__init__(book, channel, seed=seed, impairments=impairments)
        self.code = checks.code(code)
        self.frame_bytes = checks.integer("frame_bytes", frame_bytes, 1, _core.MAX_PAYLOAD)
        self.framed = samples_per_slot is not None
        self.samples_per_slot = checks.oversampling(samples_per_slot) if self.framed else 1
        if self.impairments and not self.framed:
            raise ValueError("a code with impairments needs the receiver, which measures the gain, "
                             "offset and noise that the decoder's LLRs depend on; add framed "
                             "(--framed), or leave out the code")
        if self.has_echoes and not self.framed:
            raise ValueError("a code with echoes needs the receiver's equaliser; add framed "
                             "(--framed), or leave out the echoes")
        self.bits = 8 * self.frame_bytes
        self.batch_blocks = max(1, min(_BATCH_BITS // self.bits, _MOST_BATCH_FRAMES))
        self.rate = self.bits * self.book.slots / (self.simulator().slots() * self.book.bits)

    @property
    def label(self) -> str:
        return ("uncoded" if self.code == "none" else str(self.code)) + ", framed" * self.framed

    def simulator(self) -> Any:
        parts = self.book, self.taps if self.framed else self.channel, self.code, self.frame_bytes
        if self.framed:
            faults = Impairments(**self.impairments)
            return _core.FramedSimulator(*parts, self.samples_per_slot, faults)
        return _core.CodedSimulator(*parts)

    def run_batch(self, simulator: Any, snr_db: float, index: int, blocks: int) -> FrameTally:
        return FrameTally(*simulator.run(snr_db, self.seed, index, blocks))

    def empty_tally(self) -> FrameTally:
        return FrameTally()

    def result(self, snr_db: float, tally: Any) -> FrameResult:
        # An LDPC code's words share their blocks and help each other, so they fail together.
        pieces = {} if self.framed else {"none": 2 * self.book.bits, "conv-1/2": _LONGEST_DETOUR}
        piece = min(pieces.get(str(self.code), self.bits), self.bits)
        return FrameResult(snr_db, tally, self.bits, piece, self.framed)

    @cached_property
    def key(self) -> str:
        parts = super().key, self.code, self.frame_bytes, self.samples_per_slot, self.impairments
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
