# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a receiver's PDUs back into a file, trusting none of them."""

import errno
import os
import time
from pathlib import Path

import pmt
from gnuradio import gr

from ..io.output import naming
from . import packets
from .partial import PartialFile, TooLarge


def checked_target(path: Path) -> Path:
    """Where the file will be put. Fails now if it could not be, and not after the transfer."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    if not os.access(target.parent, os.W_OK) or target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    return target


class PacketSink(gr.basic_block):
    """Takes the first transfer heard of on port "pdus", and ignores all other traffic.

    A subclass has `take`, which gets each payload.
    """

    def __init__(self) -> None:
        super().__init__("pmstsk_collector", None, None)
        self.ignored = 0
        #: Why the last transfer that was offered could not be taken.
        self.refusal = ""
        #: What stopped the writing, to be raised in the main thread.
        self.failure: OSError | ValueError | None = None
        #: `time.monotonic()` at the last packet of this transfer, or at the first of anything.
        self.heard_at: float | None = None
        self._snr_total = 0.0
        self._snr_count = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._on_pdu)

    @property
    def has_begun(self) -> bool:
        raise NotImplementedError

    @property
    def complete(self) -> bool:
        """Whether nothing more is to come."""
        raise NotImplementedError

    @property
    def progress(self) -> tuple[int, int | None]:
        """The bytes that have arrived, and how many there are in all if that is known."""
        raise NotImplementedError

    @property
    def received_snr_db(self) -> float | None:
        """The mean of the frames' own estimates."""
        return self._snr_total / self._snr_count if self._snr_count else None

    def take(self, payload: bytes) -> None:
        raise NotImplementedError

    def catch_up(self) -> bool:
        """Writes what is held back, for a moment at most. False if some still is."""
        return True

    def ignore(self, error: ValueError) -> None:
        self.ignored += 1
        if isinstance(error, packets.Refused):
            self.refusal = str(error)

    def hear(self, payload: bytes, received_snr_db: float | None) -> None:
        """Takes a frame. What goes wrong is kept in `failure`."""
        if self.heard_at is None:
            self.heard_at = time.monotonic()
        if received_snr_db is not None:
            self._snr_total += received_snr_db
            self._snr_count += 1
        if self.failure is None:
            try:
                self.take(payload)
            except (OSError, ValueError) as error:
                self.failure = error

    def _on_pdu(self, pdu: object) -> None:
        snr = pmt.dict_ref(pmt.car(pdu), pmt.intern("received_snr_db"), pmt.PMT_NIL)
        self.hear(bytes(pmt.u8vector_elements(pmt.cdr(pdu))),
                  pmt.to_double(snr) if pmt.is_real(snr) else None)


class Collector(PacketSink):
    """Stores a file."""

    def __init__(self, target: Path) -> None:
        super().__init__()
        self.target = target
        self.partial: PartialFile | None = None
        #: Bytes that an earlier run had left in the partial file.
        self.resumed_bytes = 0

    @property
    def has_begun(self) -> bool:
        return self.partial is not None

    @property
    def complete(self) -> bool:
        return self.partial is not None and self.partial.pieces_missing == 0

    @property
    def progress(self) -> tuple[int, int | None]:
        partial = self.partial
        return (partial.bytes_present, partial.description.size) if partial else (0, None)

    def take(self, payload: bytes) -> None:
        try:
            packet = packets.parse(payload)
        except ValueError as error:
            self.ignore(error)
            return
        with naming(self.partial.path if self.partial else self.target):
            self._store(packet)

    def _store(self, packet: packets.Packet) -> None:
        if self.partial is None:
            self._begin(packet.description)
        if self.partial is None or packet.description != self.partial.description:
            self.ignored += 1
            return
        self.partial.add(packet)
        self.heard_at = time.monotonic()

    def _begin(self, description: packets.Description) -> None:
        try:
            self.partial = PartialFile(self.target, description)
        except TooLarge as error:
            self.refusal = str(error)
        else:
            self.resumed_bytes = self.partial.bytes_present
