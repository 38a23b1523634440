# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds a file's packets, or test frames, to a transmitter."""

import abc
import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ..blocks import transmitter
from ..files.output import naming
from . import packets
from .packets import Description
from .running import POLL_SECONDS


@contextlib.contextmanager
def open_seekable(path: Path) -> Iterator[IO[bytes]]:
    """The hash goes before the data, so a pipe is first copied to a temporary file."""
    with naming(path), open(path, "rb") as file:
        if path.is_file():
            yield file
            return
        if path.is_char_device() and not path.samefile("/dev/null"):
            raise ValueError(f"{path} is a device; give a file or a pipe")
        with naming(tempfile.gettempdir()), tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            yield copy


class Sender(abc.ABC):
    """Has `frames` payloads for a transmitter."""

    frames: int

    @abc.abstractmethod
    def least_samples(self, source: transmitter) -> int:
        """The length of all frames together, on each LED, without the pauses between them."""

    @abc.abstractmethod
    def payloads(self) -> Iterator[bytes]:
        """From the first, each time."""

    def feed(self, source: transmitter, carry_on: Callable[[], bool]) -> None:
        """Queues every packet, or gives up once `carry_on`, asked often, says no."""
        for payload in self.payloads():
            while True:
                if not carry_on():
                    return
                if source.send(payload, POLL_SECONDS):
                    break
        source.finish()


class RepeatingSender(Sender):
    """Sends one payload in every frame."""

    def __init__(self, payload: bytes, frames: int) -> None:
        self._payload, self.frames = payload, frames

    def least_samples(self, source: transmitter) -> int:
        return self.frames * source.frame_samples(len(self._payload))

    def payloads(self) -> Iterator[bytes]:
        return itertools.repeat(self._payload, self.frames)


class FileSender(Sender):
    """Sends a file `repeat` times."""

    def __init__(self, file: IO[bytes], description: Description, repeat: int = 1) -> None:
        self._file = file
        self._description = description
        self._repeat = repeat
        self.frames = repeat * description.pieces

    def least_samples(self, source: transmitter) -> int:
        last = self._description.pieces - 1
        full, short = (source.frame_samples(packets.HEADER_BYTES + self._description.length(index))
                       for index in (0, last))
        return self._repeat * (last * full + short)

    def payloads(self) -> Iterator[bytes]:
        for _ in range(self._repeat):
            for packet in packets.split(self._file, self._description):
                yield packet.pack()
