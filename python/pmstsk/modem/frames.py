# SPDX-License-Identifier: GPL-3.0-or-later
"""The framed link on NumPy arrays, without a flowgraph."""
from __future__ import annotations

import dataclasses
from typing import Any, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..checks import Payload
from ..codes.book import Codebook, CodebookLike, codebook
from .drive import Drive

FEC_CODES = _core.FEC_CODES


@dataclasses.dataclass(frozen=True, eq=False)
class Frame:
    payload: bytes
    sequence: int
    fec: bool
    intact: bool  # passed its CRC
    sample: int  # where it starts
    received_snr_db: float  # of a slot, with distortion counted as noise
    snr_db: float  # the transmit SNR, if the samples are in the units of H
    clock_ppm: float  # by how much the receiver's clock is faster
    channel: NDArray[np.float64]  # H times the mean power, in the units of the samples


@dataclasses.dataclass(frozen=True)
class Reception:
    """The frames of a recording, and the counts that `receiver` keeps."""

    frames: list[Frame]
    good: int
    bad: int
    missed: int
    unsupported: int


def frame_slots(book: CodebookLike, length: int, fec: bool = False, code: str | None = None) -> int:
    """The slots in a frame with a payload of `length` bytes."""
    book = codebook(book)
    length = checks.integer("length", length, 0, _core.MAX_PAYLOAD)
    return book.slots * _core.frame_blocks(book, length, checks.code(code, fec))


def transmit(book: CodebookLike, payloads: Iterable[Payload], samples_per_slot: int = 4,
             fec: bool = False, lead_slots: int = 256, tail_slots: int = 256,
             code: str | None = None, **drive: Any) -> NDArray[np.float32]:
    """The light of a frame for each payload, as (LEDs, samples).

    The arguments are those of `transmitter`, which gives the same samples with `idle=False`.
    """
    book = codebook(book)
    if isinstance(payloads, (bytes, bytearray, str)) or not np.iterable(payloads):
        raise checks.wrong_type("payloads", payloads, "a list of bytes objects")
    return _core.transmit(book, [checks.payload_bytes(payload) for payload in payloads],
                          checks.oversampling(samples_per_slot), checks.code(code, fec),
                          Drive(**drive),
                          -(-checks.slot_count("lead_slots", lead_slots) // book.slots),
                          -(-checks.slot_count("tail_slots", tail_slots) // book.slots), 0)


def frame_light(book: Codebook, frame: Frame, payload: bytes) -> NDArray[np.float32]:
    """What was sent for a frame, if this was its payload: (LEDs, slots) at mean power 1."""
    code, held = checks.code(None, frame.fec), _core.MIN_OVERSAMPLING
    light = _core.transmit(book, [payload], held, code, Drive(), 0, 0, frame.sequence)
    return light[:, :held * frame_slots(book, len(payload), code=code):held]


class StreamReceiver:
    """`receive` for a recording that comes in pieces, in memory that does not grow."""

    def __init__(self, book: CodebookLike, samples_per_slot: float = 4,
                 photodiodes: int | None = None, keep_bad: bool = False) -> None:
        book = codebook(book)
        self._core = _core.Receiver(
            book, book.leds if photodiodes is None else checks.photodiodes(photodiodes),
            checks.any_oversampling(samples_per_slot), checks.flag("keep_bad", keep_bad))

    def run(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next (photodiodes, samples), and gives the frames that are now complete."""
        return [Frame(**fields) for fields in self._core.run(checks.recording(samples))]

    def flush(self) -> list[Frame]:
        """Ends the recording, and gives its last frames."""
        return [Frame(**fields) for fields in self._core.run(None)]

    def status(self) -> Reception:
        """The counts so far, with no frames."""
        return Reception([], **self._core.counts())

    def locked(self) -> bool:
        """Whether it is in a frame with a valid header, or at most 65,536 slots after one."""
        return self._core.locked()


def receive(book: CodebookLike, samples: ArrayLike, samples_per_slot: float = 4,
            keep_bad: bool = False) -> Reception:
    """Decodes a recording of shape (photodiodes, samples). `samples_per_slot` need not be whole.

    `keep_bad` also returns the frames whose CRC is wrong, so that bit errors can be counted.
    """
    streams = checks.recording(samples)
    receiver = StreamReceiver(book, samples_per_slot, len(streams), keep_bad)
    frames = receiver.run(streams) + receiver.flush()
    return dataclasses.replace(receiver.status(), frames=frames)


def resample(pieces: Iterable[ArrayLike], step: float) -> Iterator[NDArray[np.float32]]:
    """A recording in pieces of (photodiodes, samples), at another rate, as receivers resample it.

    Output j is the input at sample j * `step`. The pieces that come out have other lengths.
    """
    resampler = None
    for piece in map(checks.recording, pieces):
        resampler = resampler or _core.Resampler(len(piece), checks.positive("step", step))
        yield resampler.run(piece)
    if resampler:
        yield resampler.run(None)
