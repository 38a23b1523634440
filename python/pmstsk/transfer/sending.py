"""Feeds a file's packets to a transmitter."""

import contextlib
import itertools
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from . import packets
from .packets import Description, Packet
from .running import POLL_SECONDS


@contextlib.contextmanager
def open_seekable(path: Path) -> Iterator[IO[bytes]]:
    """The hash goes before the data, so a pipe is first copied to a temporary file."""
    with open(path, "rb") as file:
        if path.is_file():
            yield file
            return
        if path.is_char_device() and not path.samefile("/dev/null"):
            raise ValueError(f"{path} is a device; give a file or a pipe")
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy


class Sender:
    """Sends a file `repeat` times."""

    def __init__(self, file: IO[bytes], description: Description, repeat: int = 1) -> None:
        self._file = file
        self._description = description
        self._repeat = repeat
        self._lead = 0

    @property
    def frames(self) -> int:
        return self._lead + self._repeat * self._description.pieces

    def lead_with(self, transmitter: Any, samples: int) -> None:
        """Puts spare copies of the first packet in front, enough to last `samples`."""
        self._lead = math.ceil(samples / self._frame_samples(transmitter, 0))

    def samples(self, transmitter: Any) -> int:
        """The length of all frames together, on each LED."""
        last = self._description.pieces - 1
        return ((self._lead + self._repeat * last) * self._frame_samples(transmitter, 0)
                + self._repeat * self._frame_samples(transmitter, last))

    def feed(self, transmitter: Any, carry_on: Callable[[], bool]) -> None:
        """Queues every packet, or gives up once `carry_on`, asked often, says no."""
        for packet in self._packets():
            payload = packet.pack()
            while carry_on():
                if transmitter.send(payload, POLL_SECONDS):
                    break
            else:
                return
        transmitter.finish()

    def _packets(self) -> Iterator[Packet]:
        yield from itertools.repeat(next(packets.split(self._file, self._description)), self._lead)
        for _ in range(self._repeat):
            yield from packets.split(self._file, self._description)

    def _frame_samples(self, transmitter: Any, index: int) -> int:
        payload_bytes = packets.HEADER_BYTES + self._description.length(index)
        return int(transmitter.frame_samples(payload_bytes))
