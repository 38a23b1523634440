# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the framed link."""
from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from .. import _blocks, _core, checks
from ..checks import Numbers, Payload
from ..codebooks.book import Codebook, CodebookLike, codebook
from ..modem.drive import Drive
from ..modem.frames import body_list, body_of, bundle_size, frame_slots, payload_list
from .modulation import DriveControls

# Ctrl-C cannot interrupt a wait in C++, so long waits are split into steps of this many seconds.
_LONGEST_WAIT = 0.1


def _wait(attempt: Callable[[float], bool | None], timeout: float | None) -> bool:
    """Repeats `attempt(seconds)`, which returns None if it times out, until `timeout` passes."""
    end = math.inf if timeout is None else time.monotonic() + checks.number("timeout", timeout)
    while True:
        left = max(end - time.monotonic(), 0)
        done = attempt(min(left, _LONGEST_WAIT))
        if done is not None or left <= _LONGEST_WAIT:
            return bool(done)


class transmitter(DriveControls, _blocks.transmitter):
    """Sends the PDUs of the port "pdus" as frames, on an output for each LED.

    The drive's settings are those of `intensity_modulator`. While no data waits it sends idle
    light, or with `idle=False` nothing. `lead_slots` and `tail_slots` of idle light stand before
    the first frame and after the last. `code` is one of FEC_CODES.

    By default no PDU is dropped: the queue grows up to 256 MiB, and then the flowgraph stops with
    an error. With `queue_frames`, a PDU that finds that many others waiting is dropped. `send` and
    `packetizer` wait while `queue_frames` packets, or by default 256, are queued.

    The packets are modulated with the codebook `body`, if one is given, and up to `bundle` queued
    packets are aggregated into one frame. `bodies` lists codebooks that it will use later, so that
    their peaks fit under `full_scale` too. With `sample_rate` it paces itself to real time, which
    adds less latency to a simulation than a throttle does.

    `samples_per_slot` is whole, from 2 to 32. A frame's first sample has the tag "frame", with its
    first packet's sequence number. `finish()` ends the stream after the queued frames and the tail.
    `frames_sent()` counts packets, and `queued()` those that wait. With `vector`, it has one output
    of float vectors.

    `cell`, from 0 to 7, chooses the preamble and the scrambling. Give neighbouring luminaires
    different cells, and each receiver the cell of its own.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: int = 4, code: str | None = None,
                 mean_power: float | None = None, bias: float = 0.0, dimming: float = 1.0,
                 gains: Numbers = (), predistortion: Numbers = (), full_scale: float = math.inf,
                 idle: bool = True, lead_slots: int = 256, tail_slots: int = 256,
                 queue_frames: int | None = None, body: CodebookLike | None = None,
                 bundle: int = 1, bodies: Iterable[CodebookLike] = (),
                 sample_rate: float | None = None, vector: bool = False,
                 cell: int = 0) -> None:
        book, samples_per_slot = codebook(book), checks.oversampling(samples_per_slot)
        _blocks.transmitter.__init__(
            self, book, samples_per_slot, checks.flag("idle", idle),
            checks.slot_count("lead_slots", lead_slots),
            checks.slot_count("tail_slots", tail_slots),
            0 if queue_frames is None else checks.integer("queue_frames", queue_frames, 2, 2**20),
            checks.flag("vector", vector), checks.cell(cell))
        self._set_code(checks.code(code))
        self._book, self._samples_per_slot = book, samples_per_slot
        self.set_body(body)
        self.set_bundle(bundle)
        for each in (self._body, *body_list(bodies)):
            self._allow_body(each)
        if sample_rate is not None:
            self._set_sample_rate(checks.positive("sample_rate", sample_rate))
        self._start_drive(Drive(mean_power, bias, dimming, gains, predistortion, full_scale))

    def set_code(self, code: str) -> None:
        """Takes effect from the next frame."""
        self._set_code(checks.choice("code", code, _core.FEC_CODES))

    def set_body(self, body: CodebookLike | None) -> None:
        """Takes effect from the next frame. None is the base codebook.

        Once the light has begun, a body is refused if its peak would lower the mean light.
        """
        chosen = body_of(self._book, body)
        self._set_body(chosen)
        self._body = chosen

    def body(self) -> Codebook:
        return self._body

    def set_bundle(self, bundle: int) -> None:
        """Takes effect from the next frame."""
        self._set_bundle(bundle_size(bundle))

    def send(self, payload: Payload, timeout: float | None = None) -> bool:
        """Queues a packet, and waits for room if there is none.

        False if it was not queued: `timeout` seconds passed, `finish` was called in this run, or
        the queue is full and the flowgraph has stopped. Between runs, it queues for the next.
        """
        data = checks.payload_bytes(payload)
        return _wait(lambda seconds: self._send(data, seconds), timeout)

    def send_frame(self, payloads: Iterable[Payload], code: str | None = None,
                   body: CodebookLike | None = None, timeout: float | None = None) -> bool:
        """As `send`, for one whole frame. The block's own code, body and bundle do not apply."""
        frame = payload_list(payloads), checks.code(code), body_of(self._book, body)
        return _wait(lambda seconds: self._send_frame(*frame, seconds), timeout)

    def wait_for_backlog(self, slots: int, timeout: float | None = None) -> bool:
        """Waits until `backlog()`, the slots of frames that are yet to be written, is at most this.

        False if `timeout` seconds passed, or the flowgraph has stopped.
        """
        slots = checks.slot_count("slots", slots)
        return _wait(lambda seconds: self._wait_for_backlog(slots, seconds), timeout)

    def has_stopped(self) -> bool:
        """Whether its flowgraph has stopped, or whatever took its samples has ended."""
        return self._wait_for_backlog(0, 0) is False

    def frame_samples(self, length: int | Iterable[int]) -> int:
        """The samples in a frame with a payload of `length` bytes, or with a list of those."""
        slots = frame_slots(self._book, length, code=self.code(), body=self._body)
        return slots * self._samples_per_slot


class packetizer(_blocks.packetizer):
    """Cuts a byte stream into PDUs of `frame_bytes`, on the port "pdus". The last may be short.

    It waits for a subscriber that is behind, and the end of its stream ends a transmitter. A
    short PDU goes out once the input has been quiet for half a second. With `flush_time`, it goes
    out once its first byte has waited that many seconds, so `math.inf` keeps every PDU whole.
    Message blocks may stand between it and the transmitter, if each turns one PDU into one at once,
    and `queue_frames` is at least their number plus 2.
    """

    def __init__(self, frame_bytes: int = 1500, flush_time: float | None = None) -> None:
        seconds = None if flush_time is None else checks.number("flush_time", flush_time)
        super().__init__(checks.integer("frame_bytes", frame_bytes, 1, _core.MAX_PAYLOAD), seconds)

    def set_frame_bytes(self, frame_bytes: int) -> None:
        """Takes effect from the next PDU."""
        self._set_frame_bytes(checks.integer("frame_bytes", frame_bytes, 1, _core.MAX_PAYLOAD))


@dataclass(frozen=True)
class ReceiverStatus:
    """A receiver's packet counts, and its channel estimates from the latest valid header."""

    good: int
    bad: int  #: a valid header, and then a wrong CRC or an early end
    missed: int  #: sequence numbers skipped between two valid headers
    unsupported: int  #: frames of a format that this release does not know
    state: str  #: "searching" or "locked"
    channel: NDArray[np.float64] | None = None  #: H times the mean power, in the samples' units
    snr_db: float | None = None  #: the transmit SNR, if the samples are in the units of H
    received_snr_db: float | None = None  #: per slot, at the photodiodes
    unknown: int = 0  #: in a codebook that is neither a preset nor among `bodies`
    #: The SNR margin, as `pmstsk inspect` defines it. None if the codebook is too large.
    margin_db: float | None = None


class receiver(_blocks.receiver):
    """Receives frames from a stream for each photodiode, of any scale, offset and polarity.

    Packets that pass their CRC go out on the port "pdus", the metadata of the others that a valid
    header promised on "losses", and reports for a monitor on "status". There is an input for each
    LED, unless `photodiodes` is given. `samples_per_slot` need not be whole. `bodies` are the
    sender's codebooks that are neither presets nor `book`; one entry serves at all levels. With
    `vector`, it has one input of float vectors. It receives only the frames of its `cell`.

    The packets of `pmstsk send` have headers of their own, so store those with `file_receiver`.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: float = 4,
                 photodiodes: int | None = None, bodies: Iterable[CodebookLike] = (),
                 vector: bool = False, cell: int = 0) -> None:
        ports = 0 if photodiodes is None else checks.photodiodes(photodiodes)
        book = codebook(book)
        super().__init__(book, checks.any_oversampling(samples_per_slot), ports,
                         checks.flag("vector", vector), checks.cell(cell))
        self._leds = book.leds
        for body in body_list(bodies):
            self._add_body(body)

    def status(self) -> ReceiverStatus:
        """A consistent snapshot. Any thread may call this."""
        return ReceiverStatus(**self._status(self._leds))

    def good(self) -> int:
        return self.status().good

    def bad(self) -> int:
        """Packets with a valid header, and then a wrong CRC or an early end."""
        return self.status().bad

    def missed(self) -> int:
        """Sequence numbers skipped between two valid headers.

        A number lower than the last normally means that the sender restarted, and adds nothing. It
        counts as a wrap-around if the last was within 64 of 65,535, or if the new one is at least
        64 and enough time has passed for the frames in between.
        """
        return self.status().missed

    def unsupported(self) -> int:
        """Frames of a format that this release does not know; rarely, a damaged header."""
        return self.status().unsupported

    def unknown(self) -> int:
        """Packets in a codebook that is neither a preset nor among `bodies`."""
        return self.status().unknown

    def locked(self) -> bool:
        """Whether it is in a frame with a valid header, or at most 65,536 slots after one."""
        return self.status().state == "locked"

    def received_snr_db(self) -> float:
        """The SNR per slot at the photodiodes, in the latest frame; NaN before the first."""
        return float(self._status(self._leds).get("received_snr_db", math.nan))

    def snr_db(self) -> float:
        """The transmit SNR, if the samples are in the units of H."""
        return float(self._status(self._leds).get("snr_db", math.nan))
