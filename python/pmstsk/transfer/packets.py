# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that carry a file or a stream. docs/transfer.md specifies them."""

import enum
import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from ..modem import pattern

MAGIC, STREAM_MAGIC = b"PMF", b"PMS"
VERSION = 1
MAX_PIECES = 2**24

_DESCRIPTION = struct.Struct(">HQ32s")
_INDEX = struct.Struct(">I")
_PREFIX = MAGIC + bytes([VERSION])

DESCRIPTION_BYTES = _DESCRIPTION.size
HEADER_BYTES = len(_PREFIX) + DESCRIPTION_BYTES + _INDEX.size

_STREAM_HEADER = struct.Struct(">3sBBIQ")
_SHA256_BYTES = 32
#: A stream's gaps and full pieces are multiples of this, so that a lost packet does not shift the
#: samples of the usual raw audio formats.
ALIGNMENT = 24

_WRONG_KIND = {
    MAGIC: "they carry a file, not a stream; leave --stream out",
    STREAM_MAGIC: "they carry a stream, not a file; add --stream",
    pattern.MAGIC: "they are test frames, whose errors 'pmstsk inspect' counts",
}


class FileChanged(ValueError):
    def __init__(self) -> None:
        super().__init__("the file changed while it was sent; send it again when nothing writes to "
                         "it, or send a copy")


class Refused(ValueError):
    """The data is in one of our formats but cannot be accepted. The user is shown the reason."""


@dataclass(frozen=True)
class Description:
    """The file's metadata, which every packet repeats. It identifies the transfer."""

    piece_bytes: int
    size: int
    sha256: bytes

    def __post_init__(self) -> None:
        if not 1 <= self.piece_bytes <= 0xFFFF:
            raise ValueError(f"a piece of {self.piece_bytes} bytes; it must have 1 to 65535")
        if self.pieces > MAX_PIECES:
            raise ValueError(f"a file of {self.size:,} bytes; in pieces of {self.piece_bytes} "
                             f"the limit is {MAX_PIECES * self.piece_bytes:,}")

    @property
    def pieces(self) -> int:
        """An empty file has one, empty, piece."""
        return max(1, -(-self.size // self.piece_bytes))

    def offset(self, index: int) -> int:
        """Where piece `index` starts, and so where the one before it ends."""
        return min(index * self.piece_bytes, self.size)

    def length(self, index: int) -> int:
        return self.offset(index + 1) - self.offset(index)

    def pack(self) -> bytes:
        return _DESCRIPTION.pack(self.piece_bytes, self.size, self.sha256)


@dataclass(frozen=True)
class Packet:
    description: Description
    index: int
    data: bytes

    def pack(self) -> bytes:
        return _PREFIX + self.description.pack() + _INDEX.pack(self.index) + self.data


def _check_header(payload: bytes, noun: str, magic: bytes, header_bytes: int) -> None:
    """Raises ValueError unless it begins with a whole header of this format and version."""
    start = payload[:len(magic)]
    if start != magic and start in _WRONG_KIND:
        raise Refused(_WRONG_KIND[start])
    if start != magic or len(payload) == len(magic):
        raise ValueError(f"not a {noun} packet")
    if (version := payload[len(magic)]) > VERSION:
        raise Refused(f"the sender uses version {version} of the {noun} format, and this "
                      f"release reads version {VERSION}; upgrade gr-pmstsk")
    if version != VERSION or len(payload) < header_bytes:
        raise ValueError("a damaged packet header")


def parse(payload: bytes) -> Packet:
    """Raises ValueError unless every field agrees with the others and with the length."""
    _check_header(payload, "file", MAGIC, HEADER_BYTES)
    description = Description(*_DESCRIPTION.unpack_from(payload, len(_PREFIX)))
    (index,) = _INDEX.unpack_from(payload, HEADER_BYTES - _INDEX.size)
    data = payload[HEADER_BYTES:]
    if index >= description.pieces or len(data) != description.length(index):
        raise ValueError("a piece that does not fit its file")
    return Packet(description, index, data)


def describe(file: IO[bytes], packet_bytes: int) -> Description:
    """Reads the whole of a seekable file, to be sent in packets of `packet_bytes`."""
    size = file.seek(0, 2)
    # Checks the limits before the long read.
    Description(packet_bytes - HEADER_BYTES, size, b"")
    return Description(packet_bytes - HEADER_BYTES, size, sha256(file))


def sha256(file: IO[bytes]) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1 << 16):
        digest.update(chunk)
    return digest.digest()


def split(file: IO[bytes], description: Description) -> Iterator[Packet]:
    """One pass over the file. Raises FileChanged before the last piece, if the hash is wrong."""
    file.seek(0)
    digest = hashlib.sha256()
    for index in range(description.pieces):
        data = file.read(description.length(index))
        digest.update(data)
        if len(data) != description.length(index) or (
                index == description.pieces - 1 and digest.digest() != description.sha256):
            raise FileChanged
        yield Packet(description, index, data)


class Kind(enum.IntEnum):
    DATA = 0
    END = 1
    STOPPED = 2  # the sender was interrupted before its input ended


@dataclass(frozen=True)
class StreamPacket:
    kind: Kind
    stream: int
    offset: int
    #: In END and STOPPED packets, the SHA-256 of all that was sent.
    data: bytes

    def pack(self) -> bytes:
        return _STREAM_HEADER.pack(STREAM_MAGIC, VERSION, self.kind, self.stream,
                                   self.offset) + self.data


def stream_piece_bytes(packet_bytes: int) -> int:
    return (packet_bytes - _STREAM_HEADER.size) // ALIGNMENT * ALIGNMENT


def parse_stream(payload: bytes) -> StreamPacket:
    """Raises ValueError unless the fields agree with each other and with the length."""
    _check_header(payload, "stream", STREAM_MAGIC, _STREAM_HEADER.size)
    _, _, kind, stream, offset = _STREAM_HEADER.unpack_from(payload)
    packet = StreamPacket(Kind(kind), stream, offset, payload[_STREAM_HEADER.size:])
    if packet.kind is not Kind.DATA and len(packet.data) != _SHA256_BYTES:
        raise ValueError("an end without its hash")
    return packet
