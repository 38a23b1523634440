"""The blocks of the framed link. Each class checks Python's arguments for its C++ base."""
from __future__ import annotations

import math
import time

from .. import _core, _link, checks
from ..book import CodebookLike, codebook
from .arguments import Numbers, Payload, flag, oversampling, payload_bytes, slots
from .arrays import frame_slots
from .drive import Drive, DriveControls

# Seconds that send() stays in C++, where Ctrl-C cannot reach it.
_LONGEST_WAIT = 0.1


class transmitter(DriveControls, _link.transmitter):
    """PDUs in, on the port "pdus"; out, a stream of framed light for each LED.

    The drive's settings are those of `intensity_modulator`. While no data waits it sends idle
    light, or with `idle=False` nothing. `lead_slots` and `tail_slots` of idle light stand before
    the first frame and after the last. A PDU that finds `queue_frames` others waiting is dropped;
    `send` and `packetizer` wait instead.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: int = 4, fec: bool = False,
                 mean_power: float = 1.0, bias: float = 0.0, dimming: float = 1.0,
                 gains: Numbers = (), predistortion: Numbers = (), full_scale: float = math.inf,
                 idle: bool = True, lead_slots: int = 256, tail_slots: int = 256,
                 queue_frames: int = 256) -> None:
        book, samples_per_slot = codebook(book), oversampling(samples_per_slot)
        _link.transmitter.__init__(
            self, book, samples_per_slot, flag("fec", fec), flag("idle", idle),
            slots("lead_slots", lead_slots), slots("tail_slots", tail_slots),
            checks.integer("queue_frames", queue_frames, 2, 2**20))
        self._book, self._samples_per_slot = book, samples_per_slot
        self._start_drive(Drive(mean_power, bias, dimming, gains, predistortion, full_scale))

    def send(self, payload: Payload, timeout: float | None = None) -> bool:
        """Queues a frame, and waits for room if there is none.

        False if it was not queued: `timeout` seconds passed, `finish` was called, or the queue is
        full and the flowgraph has stopped.
        """
        data = payload_bytes(payload)
        end = math.inf if timeout is None else time.monotonic() + checks.number("timeout", timeout)
        while True:
            left = max(end - time.monotonic(), 0)
            queued = self._send(data, min(left, _LONGEST_WAIT))
            if queued is not None or left <= _LONGEST_WAIT:
                return bool(queued)

    def frame_samples(self, length: int) -> int:
        """The samples in a frame with a payload of `length` bytes."""
        return frame_slots(self._book, length, self.fec()) * self._samples_per_slot


class packetizer(_link.packetizer):
    """Bytes in; out, on the port "pdus", PDUs of `frame_bytes`. The last may be short.

    It waits for a subscriber that is behind, and the end of its stream ends a transmitter.
    """

    def __init__(self, frame_bytes: int = 1500) -> None:
        super().__init__(checks.integer("frame_bytes", frame_bytes, 1, _link.MAX_PAYLOAD))


class receiver(_link.receiver):
    """A stream for each photodiode in, of any scale, offset and polarity.

    Frames that pass their CRC go out on the port "pdus", and reports for a monitor on "status".
    There is an input for each LED, unless `photodiodes` is given.
    """

    def __init__(self, book: CodebookLike, samples_per_slot: int = 4,
                 photodiodes: int | None = None) -> None:
        ports = 0 if photodiodes is None else checks.integer("photodiodes", photodiodes, 1,
                                                             _core.MAX_PHOTODIODES)
        super().__init__(codebook(book), oversampling(samples_per_slot), ports)

    def good(self) -> int:
        return int(self._status()["good"])

    def bad(self) -> int:
        """Frames with a valid header, and then a wrong CRC or an early end."""
        return int(self._status()["bad"])

    def missed(self) -> int:
        """Sequence numbers skipped between two valid headers."""
        return int(self._status()["missed"])

    def unsupported(self) -> int:
        """Frames of a format that this release does not know."""
        return int(self._status()["unsupported"])

    def locked(self) -> bool:
        return bool(self._status()["locked"])

    def received_snr_db(self) -> float:
        """Of a slot in the latest frame; NaN before the first."""
        return float(self._status()["received_snr_db"])

    def snr_db(self) -> float:
        """The transmit SNR, if the samples are in the units of H."""
        return float(self._status()["snr_db"])
