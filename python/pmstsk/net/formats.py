# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two ends say to each other. docs/network.md specifies both formats."""
from __future__ import annotations

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core

VERSION = 1
TOKEN_BYTES = 8
#: Sequence numbers and numbers of datagrams both wrap here.
WRAP = 2**16
#: How many datagrams may be under way.
WINDOW = 256
#: Of how many packets a report tells whether they failed.
HISTORY = 32

_PACKET = struct.Struct(">BB8sIH")
_REPORT = struct.Struct(">B8sIHIhHBBB")
_LENGTH = struct.Struct(">H")
_ASKS, _HAS_REPORT = 1, 2
_GAIN = np.dtype(">i2")
_FULL_GAIN = 32767

HEADER_BYTES = _PACKET.size
LONGEST_REPORT = (_REPORT.size + WINDOW // 8
                  + _GAIN.itemsize * _core.MAX_PHOTODIODES * _core.MAX_LEDS)
LONGEST_DATAGRAM = _core.MAX_PAYLOAD - HEADER_BYTES - _LENGTH.size - LONGEST_REPORT


def ahead(number: int, of: int) -> int:
    """By how much one wrapping number is past another; negative if it is before it."""
    return (number - of + WRAP // 2) % WRAP - WRAP // 2


def _head(layout: struct.Struct, data: bytes, name: str) -> None:
    if len(data) < layout.size:
        raise ValueError(f"a {name} has at least {layout.size} bytes")
    if data[0] != VERSION:
        raise ValueError(f"a {name} of version {data[0]}; this release reads version {VERSION}")


@dataclass(frozen=True, eq=False)
class Report:
    """From the end that sees the light to the end that sends it."""

    token: bytes
    #: Drawn by the receiving end whenever it starts to count datagrams from 0.
    epoch: int
    #: The sequence number of the latest packet whose frame was found.
    heard: int
    #: Bit i is set if packet `heard` - i was found, and failed its CRC.
    failed: int
    received_snr_db: float
    #: The number of the first datagram that has not arrived.
    awaited: int
    #: Bit i is set if datagram `awaited` + i has.
    held: int
    #: H, at any scale.
    channel: NDArray[np.float64] | None = None

    def pack(self) -> bytes:
        held = self.held.to_bytes(-(-self.held.bit_length() // 8), "big")
        shape, gains = (0, 0), b""
        if self.channel is not None:
            scaled = self.channel * (_FULL_GAIN / np.abs(self.channel).max())
            shape, gains = (len(scaled), scaled.shape[1]), scaled.round().astype(_GAIN).tobytes()
        snr = round(100 * max(-300, min(self.received_snr_db, 300)))
        return _REPORT.pack(VERSION, self.token, self.epoch, self.heard, self.failed, snr,
                            self.awaited, len(held), *shape) + held + gains


def parse_report(data: bytes) -> Report:
    _head(_REPORT, data, "report")
    _, token, epoch, heard, failed, snr, awaited, held_bytes, rows, leds = _REPORT.unpack_from(data)
    end = _REPORT.size + held_bytes
    if (held_bytes > WINDOW // 8 or rows > _core.MAX_PHOTODIODES or leds > _core.MAX_LEDS
            or bool(rows) != bool(leds) or len(data) != end + _GAIN.itemsize * rows * leds):
        raise ValueError("the sizes in a report do not fit")
    channel = np.frombuffer(data, _GAIN, offset=end).reshape(rows, leds).astype(np.float64)
    if not epoch or rows and not channel.any():
        raise ValueError("a report's epoch, or all of its H, is 0")
    return Report(token, epoch, heard, failed, snr / 100, awaited,
                  int.from_bytes(data[_REPORT.size:end], "big"), channel if rows else None)


@dataclass(frozen=True)
class Packet:
    """One payload of a frame."""

    #: Drawn by the sending end whenever it starts.
    token: bytes
    #: From the latest report, or 0 before the first.
    epoch: int
    asks_for_report: bool = False
    number: int = 0
    #: An IP packet, or nothing.
    datagram: bytes = b""
    #: On the light that comes the other way, or nothing.
    report: bytes = b""

    def pack(self) -> bytes:
        flags = _ASKS * self.asks_for_report | _HAS_REPORT * bool(self.report)
        report = _LENGTH.pack(len(self.report)) + self.report if self.report else b""
        return (_PACKET.pack(VERSION, flags, self.token, self.epoch, self.number) + report
                + self.datagram)


def parse_packet(data: bytes) -> Packet:
    _head(_PACKET, data, "packet")
    _, flags, token, epoch, number = _PACKET.unpack_from(data)
    if flags & ~(_ASKS | _HAS_REPORT):
        raise ValueError(f"a packet with the unknown flags {flags}")
    start = end = _PACKET.size
    if flags & _HAS_REPORT:
        start += _LENGTH.size
        end = start + int.from_bytes(data[_PACKET.size:start], "big")
        if not start < end <= len(data):
            raise ValueError("the report does not fit its packet")
    return Packet(token, epoch, bool(flags & _ASKS), number, data[end:], data[start:end])
