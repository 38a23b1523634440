# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a receiver's PDUs back into a file, trusting none of them."""

import errno
import os
import time
from pathlib import Path

import pmt
from gnuradio import gr

from ..files.output import naming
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


class Collector(gr.basic_block):
    """Stores the first file heard of on port "pdus", and ignores all other traffic."""

    def __init__(self, target: Path) -> None:
        super().__init__("pmstsk_file_collector", None, None)
        self.target = target
        self.partial: PartialFile | None = None
        #: Bytes that an earlier run had left in the partial file.
        self.resumed_bytes = 0
        self.ignored = 0
        #: Why the last file that was offered could not be taken.
        self.refusal = ""
        #: What stopped the writing, to be raised in the main thread.
        self.failure: OSError | ValueError | None = None
        #: `time.monotonic()` at the last packet of this file, or at the first of anything.
        self.heard_at: float | None = None
        self._snr_total = 0.0
        self._snr_count = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._on_pdu)

    @property
    def complete(self) -> bool:
        return self.partial is not None and self.partial.pieces_missing == 0

    @property
    def received_snr_db(self) -> float | None:
        """The mean of the frames' own estimates."""
        return self._snr_total / self._snr_count if self._snr_count else None

    def take(self, payload: bytes) -> None:
        if self.heard_at is None:
            self.heard_at = time.monotonic()
        try:
            packet = packets.parse(payload)
        except ValueError as error:
            self.ignored += 1
            if isinstance(error, packets.NewerVersion):
                self.refusal = str(error)
            return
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

    def hear(self, payload: bytes, received_snr_db: float | None) -> None:
        """Takes a frame. What goes wrong is kept in `failure`."""
        if received_snr_db is not None:
            self._snr_total += received_snr_db
            self._snr_count += 1
        if self.failure is None:
            try:
                with naming(self.partial.path if self.partial else self.target):
                    self.take(payload)
            except (OSError, ValueError) as error:
                self.failure = error

    def _on_pdu(self, pdu: object) -> None:
        snr = pmt.dict_ref(pmt.car(pdu), pmt.intern("received_snr_db"), pmt.PMT_NIL)
        self.hear(bytes(pmt.u8vector_elements(pmt.cdr(pdu))),
                  pmt.to_double(snr) if pmt.is_real(snr) else None)
