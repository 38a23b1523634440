# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that carry a stream. docs/transfer.md specifies them."""

import enum
import struct
from dataclasses import dataclass

from . import packets

VERSION = 1
_HEADER = struct.Struct(">3sBBIQ")
HEADER_BYTES = _HEADER.size
_SHA256_BYTES = 32
#: Gaps and full pieces are whole frames of the usual raw audio formats, lest the samples shift.
ALIGNMENT = 24


class Kind(enum.IntEnum):
    DATA = 0
    END = 1
    STOPPED = 2  # an end before the input's


@dataclass(frozen=True)
class StreamPacket:
    kind: Kind
    stream: int
    offset: int
    #: At either kind of end, the SHA-256 of all that was sent.
    data: bytes

    def pack(self) -> bytes:
        return _HEADER.pack(packets.STREAM_MAGIC, VERSION, self.kind, self.stream,
                            self.offset) + self.data


def piece_bytes(packet_bytes: int) -> int:
    return (packet_bytes - HEADER_BYTES) // ALIGNMENT * ALIGNMENT


def parse(payload: bytes) -> StreamPacket:
    """Raises ValueError unless the fields agree with each other and with the length."""
    if payload.startswith(packets.MAGIC):
        raise packets.Refused("they are of a file, and not of a stream; leave --stream out")
    packets.check_start(payload, "stream", packets.STREAM_MAGIC, VERSION, HEADER_BYTES)
    _, _, kind, stream, offset = _HEADER.unpack_from(payload)
    packet = StreamPacket(Kind(kind), stream, offset, payload[HEADER_BYTES:])
    if packet.kind is not Kind.DATA and len(packet.data) != _SHA256_BYTES:
        raise ValueError("an end without its hash")
    return packet
