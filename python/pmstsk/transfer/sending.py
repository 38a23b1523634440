# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds the packets of a file or a stream, or test frames, to a transmitter."""

import abc
import bisect
import contextlib
import copy
import hashlib
import itertools
import os
import secrets
import select
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from ..blocks.framing import transmitter
from ..io.output import naming
from . import packets
from .packets import Kind, StreamPacket
from .running import POLL_SECONDS


def _knows_its_size(file: IO[bytes]) -> bool:
    """Those in /proc and /sys do not: their content is made up as it is read."""
    size = os.fstat(file.fileno()).st_size
    return len(os.pread(file.fileno(), 2, max(size - 1, 0))) == min(size, 1)


def watch(file: IO[bytes]) -> Callable[[], None]:
    """Gives a function that raises FileChanged if `file` has been written to since."""
    def version() -> tuple[int, int]:
        status = os.fstat(file.fileno())
        return status.st_size, status.st_mtime_ns

    def check() -> None:
        if version() != first:
            raise packets.FileChanged

    first = version()
    return check


@contextlib.contextmanager
def open_seekable(path: Path) -> Iterator[IO[bytes]]:
    """The hash goes before the data, so a pipe is first copied to a temporary file."""
    with naming(path), open(path, "rb") as file:
        if path.is_file() and _knows_its_size(file):
            yield file
            return
        if path.is_char_device() and not path.samefile("/dev/null"):
            raise ValueError(f"{path} is a device; give a file or a pipe")
        with naming(tempfile.gettempdir()), tempfile.TemporaryFile() as spool:
            shutil.copyfileobj(file, spool)
            spool.flush()
            yield spool


def _bundles(payloads: Iterator[bytes], size: int) -> Iterator[list[bytes]]:
    while bundle := list(itertools.islice(payloads, size)):
        yield bundle


def _run_samples(source: transmitter, count: int, full: int, last: int) -> int:
    """The samples that `count` packets take, if each has `full` bytes and the last `last`."""
    frames, rest = divmod(count - 1, source.bundle())
    return (frames * source.frame_samples([full] * source.bundle())
            + source.frame_samples([full] * rest + [last]))


class Sender(abc.ABC):
    """Has `frames` packets for a transmitter, which carry `size` bytes with this `sha256`."""

    frames = size = 0
    sha256 = b""
    #: Whether all packets have been queued, and whether `stop` cut the input short.
    has_ended = stopped = False

    def least_samples(self, source: transmitter) -> int:
        """The length of all frames together, on each LED, without the pauses between them."""
        return 0

    @abc.abstractmethod
    def bundles(self, size: int) -> Iterator[list[bytes]]:
        """The packets of each frame. An empty list means that none is ready yet."""

    def sample(self, size: int) -> Iterator[list[bytes]]:
        """Frames like the first that will be sent."""
        return self.bundles(size)

    def stop(self) -> bool:
        """Asks for an orderly early end. False if there is none, and the caller must abort."""
        return False

    def feed(self, source: transmitter, carry_on: Callable[[], bool]) -> None:
        """Queues every packet, or gives up once `carry_on`, which is polled, returns False."""
        for bundle in self.bundles(source.bundle()):
            while True:
                if not carry_on():
                    return
                if not bundle or source.send_frame(bundle, source.code(), source.body(),
                                                   POLL_SECONDS):
                    break
        self.has_ended = True
        source.finish()


class RepeatingSender(Sender):
    """Sends one payload in every packet."""

    def __init__(self, payload: bytes, frames: int) -> None:
        self._payload, self.frames, self.size = payload, frames, frames * len(payload)

    def least_samples(self, source: transmitter) -> int:
        return _run_samples(source, self.frames, len(self._payload), len(self._payload))

    def bundles(self, size: int) -> Iterator[list[bytes]]:
        return _bundles(itertools.repeat(self._payload, self.frames), size)


class FileSender(Sender):
    """Sends a file `repeat` times."""

    def __init__(self, file: IO[bytes], packet_bytes: int, repeat: int) -> None:
        self._file, self._check_file = file, watch(file)
        self._description = description = packets.describe(file, packet_bytes)
        self._repeat = repeat
        self.frames = repeat * description.pieces
        self.size, self.sha256 = description.size, description.sha256
        # The pieces that each pass sends, in order.
        self._pieces: Sequence[int] = range(description.pieces)

    def least_samples(self, source: transmitter) -> int:
        return self._repeat * _run_samples(source, len(self._pieces), self._packet_bytes(0),
                                           self._packet_bytes(-1))

    def _packet_bytes(self, place: int) -> int:
        return packets.HEADER_BYTES + self._description.length(self._pieces[place])

    def remainder(self, source: transmitter, starts: Sequence[int],
                  gaps: Iterable[tuple[int, int]]) -> "FileSender":
        """A sender of those pieces whose every copy met a gap. It may have no frames.

        `starts` holds the first sample of each frame that was sent, and `gaps` holds ranges
        [first, end) of samples.
        """
        size = source.bundle()
        length = source.frame_samples([self._packet_bytes(0)] * size)
        spoiled: set[int] = set()
        for first, end in gaps:
            spoiled.update(range(bisect.bisect(starts, first - length),
                                 bisect.bisect_left(starts, end)))
        copies = Counter(frame % (len(starts) // self._repeat) for frame in spoiled)
        lost = [frame for frame, count in copies.items() if count == self._repeat]
        rest = copy.copy(self)
        rest._pieces = [piece for each in sorted(lost)
                        for piece in self._pieces[each * size:(each + 1) * size]]
        rest._repeat, rest.frames, rest.has_ended = 1, len(rest._pieces), False
        return rest

    def bundles(self, size: int) -> Iterator[list[bytes]]:
        wanted = self._pieces if isinstance(self._pieces, range) else set(self._pieces)
        for _ in range(self._repeat):
            pieces = enumerate(packets.split(self._file, self._description))
            for bundle in _bundles((each.pack() for at, each in pieces if at in wanted), size):
                self._check_file()  # before a wrong piece can reach a receiver's partial file
                yield bundle


class StreamSender(Sender):
    """Sends what a descriptor gives, as it comes, each packet `repeat` times.

    After `quiet_seconds` with no data, it sends an empty keep-alive packet. `frames`, `size` and
    `sha256` describe what has been read so far.
    """

    _END_COPIES = 3

    def __init__(self, descriptor: int, packet_bytes: int, repeat: int,
                 quiet_seconds: float) -> None:
        self._descriptor, self._repeat, self._quiet_seconds = descriptor, repeat, quiet_seconds
        self._piece_bytes = packets.stream_piece_bytes(packet_bytes)
        self._stream = secrets.randbits(32)
        self._frames_of_lengths: Counter[tuple[int, ...]] = Counter()
        self._digest = hashlib.sha256()
        self.sha256 = self._digest.digest()
        self.is_read = False

    def least_samples(self, source: transmitter) -> int:
        """Of what has been read so far. A receiver needs only the first of the end packets."""
        end = [len(self._packet(Kind.END, self.sha256))]
        return self.is_read * source.frame_samples(end) + sum(
            count * source.frame_samples(lengths)
            for lengths, count in self._frames_of_lengths.items())

    def sample(self, size: int) -> Iterator[list[bytes]]:
        return itertools.repeat([self._packet(Kind.DATA, bytes(self._piece_bytes))] * size)

    def stop(self) -> bool:
        if self.stopped or self.is_read:
            return False
        self.stopped = True
        return True

    def _packet(self, kind: Kind, data: bytes) -> bytes:
        return StreamPacket(kind, self._stream, self.size, data).pack()

    def _pieces(self, data: bytes) -> Iterator[bytes]:
        self._digest.update(data)
        self.sha256 = self._digest.digest()
        for at in range(0, len(data), self._piece_bytes):
            piece = data[at:at + self._piece_bytes]
            yield self._packet(Kind.DATA, piece)
            self.size += len(piece)

    def _copies(self, payloads: list[bytes], size: int) -> Iterator[list[bytes]]:
        """A packet's copies are consecutive, since a receiver cannot fill an earlier gap."""
        self.frames += self._repeat * len(payloads)
        for bundle in _bundles((each for each in payloads for _ in range(self._repeat)), size):
            if not self.is_read:
                self._frames_of_lengths[tuple(map(len, bundle))] += 1
            yield bundle

    def bundles(self, size: int) -> Iterator[list[bytes]]:
        sent_at = time.monotonic()
        while not self.stopped:
            if select.select([self._descriptor], [], [], POLL_SECONDS)[0]:
                if not (data := os.read(self._descriptor, size * self._piece_bytes)):
                    break
                yield from self._copies(list(self._pieces(data)), size)
            elif time.monotonic() - sent_at >= self._quiet_seconds:
                yield from self._copies([self._packet(Kind.DATA, b"")], size)
            else:
                yield []
                continue
            sent_at = time.monotonic()
        self.is_read = True
        end = self._packet(Kind.STOPPED if self.stopped else Kind.END, self.sha256)
        yield from self._copies([end] * self._END_COPIES, 1)
