# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes a stream's packets on to a pipe or a file as they come, in order and once."""
from __future__ import annotations

import hashlib
import os
import select
import threading
import time
from typing import Callable

from ..io.output import naming
from . import stream_packets
from .receiving import PacketSink
from .running import POLL_SECONDS
from .stream_packets import Kind, StreamPacket

#: Light cannot be asked to wait, so what a slow reader leaves beyond this is lost.
MOST_HELD_BYTES = 2**23
GAPS_KEPT = 20


class StreamCollector(PacketSink):
    """`open_output` gives a descriptor, and is called when the stream is first heard."""

    def __init__(self, name: str, open_output: Callable[[], int]) -> None:
        super().__init__()
        self.end: StreamPacket | None = None
        self.written = self.lost = self.overflowed = self.gap_count = 0
        #: The first and last byte of each of the first gaps.
        self.gaps: list[tuple[int, int]] = []
        self._name, self._open_output = name, open_output
        self._output = -1
        self._stream: int | None = None
        self._offset = 0  # of the next byte
        self._gap_start = self._gap_end = 0  # of the latest
        self._digest = hashlib.sha256()
        self._held = bytearray()
        self._lock = threading.Lock()

    @property
    def has_begun(self) -> bool:
        return self._stream is not None

    @property
    def complete(self) -> bool:
        return self.end is not None

    @property
    def progress(self) -> tuple[int, int | None]:
        return self.written, None

    @property
    def unwritten(self) -> int:
        return len(self._held)

    @property
    def has_senders_hash(self) -> bool:
        return self.end is not None and self.end.data == self._digest.digest()

    def take(self, payload: bytes) -> None:
        try:
            packet = stream_packets.parse(payload)
        except ValueError as error:
            self.ignore(error)
            return
        if self._stream is None:
            # The end of a stream that was not heard is no reason to stop listening.
            if packet.kind is not Kind.DATA and packet.offset:
                self.ignored += 1
                return
            self._output, self._stream = self._open_output(), packet.stream
        if packet.stream != self._stream:
            self.ignored += 1
            return
        self.heard_at = time.monotonic()
        if self.end is None and packet.offset >= self._offset:
            self._accept(packet)

    def _accept(self, packet: StreamPacket) -> None:
        self._skip_to(packet.offset)
        if packet.kind is not Kind.DATA:
            self.end = packet
        elif len(self._held) + len(packet.data) > MOST_HELD_BYTES:
            self.overflowed += len(packet.data)
            self._skip_to(packet.offset + len(packet.data))
        else:
            # A piece ends wherever the sender's input paused, so a gap may have to be widened.
            data = packet.data[-self.lost % stream_packets.ALIGNMENT:]
            self._skip_to(packet.offset + len(packet.data) - len(data))
            self._digest.update(data)
            self._offset += len(data)
            self._write(data)

    def _skip_to(self, offset: int) -> None:
        if offset == self._offset:
            return
        if not self.lost or self._gap_end != self._offset:
            self.gap_count += 1
            self._gap_start = self._offset
        if self.gap_count <= GAPS_KEPT:
            self.gaps[self.gap_count - 1:] = [(self._gap_start, offset - 1)]
        self.lost += offset - self._offset
        self._offset = self._gap_end = offset

    def _is_writable(self, seconds: float) -> bool:
        return bool(select.select([], [self._output], [], seconds)[1])

    def _write(self, data: bytes = b"") -> None:
        """Never waits: a pipe that is writable at all has room for PIPE_BUF bytes."""
        with self._lock, naming(self._name):
            self._held += data
            while self._held and self._is_writable(0):
                count = os.write(self._output, self._held[:select.PIPE_BUF])
                del self._held[:count]
                self.written += count

    def catch_up(self) -> bool:
        if self._held and not self.failure and self._is_writable(POLL_SECONDS):
            try:
                self._write()
            except OSError as error:
                self.failure = error
        return not self._held or self.failure is not None
