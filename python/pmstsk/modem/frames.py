# SPDX-License-Identifier: GPL-3.0-or-later
"""The framed link on NumPy arrays, without a flowgraph."""
from __future__ import annotations

import dataclasses
from typing import Any, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..checks import Payload
from ..codebooks.book import Codebook, CodebookLike, codebook
from .drive import Drive

FEC_CODES = _core.FEC_CODES
DEFAULT_FRAME_BYTES, DEFAULT_SAMPLES_PER_SLOT = 1500, 4


@dataclasses.dataclass(frozen=True, eq=False)
class Frame:
    """One packet, with its frame's header fields and channel estimate."""

    payload: bytes
    sequence: int
    intact: bool  #: passed its CRC
    sample: int  #: where its frame starts
    received_snr_db: float  #: of a slot, with distortion counted as noise
    snr_db: float  #: the transmit SNR, if the samples are in the units of H
    clock_ppm: float  #: by how much the receiver's clock is faster
    channel: NDArray[np.float64]  #: H times the mean power, in the units of the samples
    code: str = "none"  #: one of FEC_CODES
    codebook: str = ""  #: the body's `identity`
    levels: int = 1
    version: int = 1  #: of the frame's format
    index: int = 0  #: among its frame's packets
    packets: int = 1  #: how many those are
    cell: int = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 1 has no `code`, but a flag `fec` that means conv-1/2."""
        vars(self).update({"code": "conv-1/2" if state.pop("fec", False) else "none", **state})


@dataclasses.dataclass(frozen=True)
class Reception:
    """The frames of a recording, and the counts that `receiver` keeps."""

    frames: list[Frame]
    good: int
    bad: int
    missed: int
    unsupported: int
    unknown: int = 0


def body_of(book: Codebook, body: CodebookLike | None) -> Codebook:
    return book if body is None else codebook(body)


def body_list(bodies: Iterable[CodebookLike]) -> list[Codebook]:
    return [codebook(body) for body in checks.items("bodies", bodies, "a list of codebooks")]


def bundle_size(bundle: int) -> int:
    return checks.integer("bundle", bundle, 1, _core.MAX_BUNDLE)


def payload_list(payloads: Iterable[Payload]) -> list[bytes]:
    return [checks.payload_bytes(payload)
            for payload in checks.items("payloads", payloads, "a list of bytes objects")]


def frame_slots(book: CodebookLike, length: int | Iterable[int], code: str | None = None,
                body: CodebookLike | None = None) -> int:
    """The slots in a frame with a payload of `length` bytes, or with a packet for each of a list.

    The few idle blocks that follow it do not count.
    """
    book = codebook(book)
    several = np.iterable(length) and not isinstance(length, (str, bytes))
    given: Any = length
    lengths = [checks.integer("length", each, 0, _core.MAX_PAYLOAD)
               for each in (given if several else [given])]
    return _core.frame_slots(book, lengths, checks.code(code), body_of(book, body))


def transmit(book: CodebookLike, payloads: Iterable[Payload], samples_per_slot: int = 4,
             code: str | None = None, lead_slots: int = 256, tail_slots: int = 256,
             body: CodebookLike | None = None, bundle: int = 1, cell: int = 0,
             **drive: Any) -> NDArray[np.float32]:
    """The light of the payloads, `bundle` to a frame, as (LEDs, samples).

    The arguments are those of `transmitter`, which gives the same samples with `idle=False`.
    """
    book, packets, bundle = codebook(book), payload_list(payloads), bundle_size(bundle)
    return _core.transmit(book, [packets[at:at + bundle] for at in range(0, len(packets), bundle)],
                          checks.oversampling(samples_per_slot), checks.code(code),
                          body_of(book, body), Drive(**drive),
                          -(-checks.slot_count("lead_slots", lead_slots) // book.slots),
                          -(-checks.slot_count("tail_slots", tail_slots) // book.slots), 0,
                          checks.cell(cell))


def frame_body(book: Codebook, frame: Frame, bodies: Iterable[Codebook] = ()) -> Codebook:
    """The codebook of a packet that a receiver with these `bodies` decoded."""
    known = {each.identity: each for each in (*bodies, book)}
    return codebook(known.get(frame.codebook, frame.codebook), frame.levels)


def frame_light(book: Codebook, frame: Frame, payloads: Sequence[bytes],
                body: Codebook) -> NDArray[np.float32]:
    """What was sent for a frame, if these were all its packets: (LEDs, slots) at mean power 1."""
    held, first = _core.MIN_OVERSAMPLING, (frame.sequence - frame.index) % 65536
    light = _core.transmit(book, [list(payloads)], held, frame.code, body, Drive(), 0, 0, first,
                           frame.cell)
    return light[:, :held * frame_slots(book, map(len, payloads), code=frame.code, body=body):held]


class StreamReceiver:
    """`receive` for a recording that comes in pieces, in memory that does not grow.

    `keep_lost` also gives, with no payload, each packet that a valid header promised and that is
    not given otherwise.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: float = 4,
                 photodiodes: int | None = None, keep_bad: bool = False,
                 bodies: Iterable[CodebookLike] = (), keep_lost: bool = False,
                 cell: int = 0) -> None:
        book, self._cell = codebook(book), checks.cell(cell)
        self._core = _core.Receiver(
            book, book.leds if photodiodes is None else checks.photodiodes(photodiodes),
            checks.any_oversampling(samples_per_slot), checks.flag("keep_bad", keep_bad),
            body_list(bodies), checks.flag("keep_lost", keep_lost), self._cell)

    def run(self, samples: ArrayLike) -> list[Frame]:
        """Takes the next (photodiodes, samples), and gives the frames that are now complete."""
        return self._frames(checks.recording(samples))

    def flush(self) -> list[Frame]:
        """Ends the recording, and gives its last frames."""
        return self._frames(None)

    def _frames(self, samples: NDArray[np.float32] | None) -> list[Frame]:
        return [Frame(**fields, cell=self._cell) for fields in self._core.run(samples)]

    def status(self) -> Reception:
        """The counts so far, with no frames."""
        return Reception([], **self._core.counts())

    def locked(self) -> bool:
        """Whether it is in a frame with a valid header, or at most 65,536 slots after one."""
        return self._core.locked()


def receive(book: CodebookLike, samples: ArrayLike, samples_per_slot: float = 4,
            keep_bad: bool = False, bodies: Iterable[CodebookLike] = (),
            cell: int = 0) -> Reception:
    """Decodes a recording of shape (photodiodes, samples). `samples_per_slot` need not be whole.

    `keep_bad` also returns the frames whose CRC is wrong, so that bit errors can be counted.
    `bodies` are the sender's codebooks that are neither presets nor `book`. Only the frames of
    `cell` are received.
    """
    streams = checks.recording(samples)
    receiver = StreamReceiver(book, samples_per_slot, len(streams), keep_bad, bodies, cell=cell)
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
