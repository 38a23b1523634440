# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that carry a file. docs/transfer.md specifies them."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from ..measure import pattern

MAGIC, STREAM_MAGIC = b"PMF", b"PMS"
VERSION = 1
MOST_PIECES = 2**24

_DESCRIPTION = struct.Struct(">HQ32s")
_INDEX = struct.Struct(">I")
_PREFIX = MAGIC + bytes([VERSION])

DESCRIPTION_BYTES = _DESCRIPTION.size
HEADER_BYTES = len(_PREFIX) + DESCRIPTION_BYTES + _INDEX.size


class Refused(ValueError):
    """The data is ours, but cannot be taken, and the user should hear why."""


class NewerVersion(Refused):
    """The data is ours, but of a version that this release cannot read."""


@dataclass(frozen=True)
class Description:
    """What every packet says of its file. Equal descriptions mean one transfer."""

    piece_bytes: int
    size: int
    sha256: bytes

    def __post_init__(self) -> None:
        if not 1 <= self.piece_bytes <= 0xFFFF:
            raise ValueError(f"a piece of {self.piece_bytes} bytes; it must have 1 to 65535")
        if self.pieces > MOST_PIECES:
            raise ValueError(f"a file of {self.size:,} bytes; in pieces of {self.piece_bytes} "
                             f"the limit is {MOST_PIECES * self.piece_bytes:,}")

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


def check_start(payload: bytes, noun: str, magic: bytes, version: int, header_bytes: int) -> None:
    """Raises ValueError unless it begins with a whole header of this format and version."""
    if payload.startswith(pattern.MAGIC):
        raise Refused("they are test frames, whose errors 'pmstsk inspect' counts")
    if len(payload) <= len(magic) or not payload.startswith(magic):
        raise ValueError(f"not a {noun} packet")
    if (senders := payload[len(magic)]) > version:
        raise NewerVersion(f"the sender uses version {senders} of the {noun} format, and this "
                           f"release reads version {version}; upgrade gr-pmstsk")
    if senders != version or len(payload) < header_bytes:
        raise ValueError("a damaged packet header")


def parse(payload: bytes) -> Packet:
    """Raises ValueError unless every field agrees with the others and with the length."""
    if payload.startswith(STREAM_MAGIC):
        raise Refused("they are of a stream, and not of a file; add --stream")
    check_start(payload, "file", MAGIC, VERSION, HEADER_BYTES)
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
    """One pass over the file."""
    file.seek(0)
    for index in range(description.pieces):
        data = file.read(description.length(index))
        if len(data) != description.length(index):
            raise ValueError("the file became shorter while it was being sent")
        yield Packet(description, index, data)
