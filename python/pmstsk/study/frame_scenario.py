# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios that send frames: through a code alone, or through the whole receiver."""

import dataclasses
import hashlib
from functools import cached_property
from typing import Any, Mapping, Optional

from .. import _core, checks
from ..codes.book import CodebookLike
from ..modem.impairments import Impairments
from ..rooms.channel import ChannelLike
from .frame_result import FrameResult, FrameTally
from .scenario import Scenario

FRAME_BYTES, SAMPLES_PER_SLOT = 1500, 4
_BATCH_BITS, _MOST_BATCH_FRAMES = 2**17, 64
_NO_IMPAIRMENTS = dataclasses.asdict(Impairments())
# Each frame is a recording of its own, with its own seed.
_IMPAIRMENTS = [name for name in _NO_IMPAIRMENTS if name not in ("gaps", "seed")]


def _checked_impairments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not at their defaults, in one order."""
    if not isinstance(given, Mapping):
        raise checks.wrong_type("impairments", given, "a dict such as {'clock_ppm': 100}")
    for name in given:
        checks.choice("a key of impairments", name, _IMPAIRMENTS)
    settings = dataclasses.asdict(Impairments(**given))
    return {name: value for name, value in settings.items() if value != _NO_IMPAIRMENTS[name]}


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
        """With `samples_per_slot`, the whole receiver runs."""
        super().__init__(book, channel, seed=seed)
        self.code = checks.code(code)
        self.frame_bytes = checks.integer("frame_bytes", frame_bytes, 1, _core.MAX_PAYLOAD)
        self.framed = samples_per_slot is not None
        self.samples_per_slot = checks.oversampling(samples_per_slot) if self.framed else 1
        self.impairments = _checked_impairments(impairments)
        if self.has_echoes and not self.framed:
            raise ValueError("a code with echoes needs the receiver's equaliser; add framed "
                             "(--framed), or leave out the echoes")
        self.bits = 8 * self.frame_bytes
        self.batch_blocks = max(1, min(_BATCH_BITS // self.bits, _MOST_BATCH_FRAMES))
        self.rate = self.bits * self.book.slots / (self.simulator().slots() * self.book.bits)

    @property
    def label(self) -> str:
        return ("no code" if self.code == "none" else str(self.code)) + ", framed" * self.framed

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
        return FrameResult(snr_db, tally, self.bits, self.framed)

    @cached_property
    def key(self) -> str:
        parts = super().key, self.code, self.frame_bytes, self.samples_per_slot, self.impairments
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def make_scenario(
    book: CodebookLike,
    channel: ChannelLike,
    detector: str = "ml",
    known_weight: bool = False,
    seed: int = 0,
    rare: bool = False,
    *,
    code: Optional[str] = None,
    framed: bool = False,
    frame_bytes: Optional[int] = None,
    samples_per_slot: Optional[int] = None,
    impairments: Optional[Mapping[str, Any]] = None,
) -> Scenario:
    """The kind of scenario that `simulate` runs for these arguments."""
    if not checks.flag("framed", framed):
        if samples_per_slot is not None or impairments:
            raise ValueError("samples_per_slot and impairments act on the whole receiver; add "
                             "framed=True")
        if code is None and frame_bytes is not None:
            raise ValueError("frame_bytes needs frames; add a code, which may be 'none'")
        if code is None:
            return Scenario(book, channel, detector, known_weight, seed, rare)
    elif samples_per_slot is None:
        samples_per_slot = SAMPLES_PER_SLOT
    if checks.flag("rare", rare):
        raise ValueError("rare needs each block decided by itself, but a frame's blocks are "
                         "decoded together; leave out rare, or the code and framed")
    if checks.detector(detector) != "ml" or checks.flag("known_weight", known_weight):
        raise ValueError("frames are always detected by ml, which is not told the weight; leave "
                         "out the detector and known_weight. With framed (--framed), it learns H "
                         "from each preamble")
    return FrameScenario(book, channel, seed, code,
                         FRAME_BYTES if frame_bytes is None else frame_bytes, samples_per_slot,
                         {} if impairments is None else impairments)
