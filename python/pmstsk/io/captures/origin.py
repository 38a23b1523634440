# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a capture, from a file or a pipe. It avoids mmap, to keep resident memory low."""

import io
import os
import stat
import tempfile
import weakref
from typing import Any

from ..content import split_variable
from ..output import PathLike, refuse_planned_output
from ..source import BLOCK_BYTES, Source, Unreadable

#: Enough to detect the format.
START_BYTES = 4096
#: How much of a pipe can be read again. It is kept in a temporary file.
REPLAY_BYTES = 128 * 2**20
# A reader may be this far ahead of the samples that it has given.
_READ_AHEAD_BYTES = 8 * 2**20
# A reader of a pipe may always step back this far.
_STEP_BACK_BYTES = 16


class Origin(Source):
    """A file that is read by position. `size` is None for a pipe that has not been drained.

    `variable` is the NAME of a path given as FILE:NAME.
    """

    def __init__(self, path: PathLike, notes: list[str]) -> None:
        self.path, self.variable = split_variable(os.path.expanduser(path))
        self.notes = notes
        self.assumes_seconds = False  # whether its times were taken as seconds for want of a unit
        refuse_planned_output(self.path)
        with open(self.path, "rb", buffering=0) as file:
            self._file = self._own(file)
        status = os.fstat(self._file)
        self.is_pipe = not stat.S_ISREG(status.st_mode)
        self.size = None if self.is_pipe else status.st_size
        if self.is_pipe:
            with tempfile.TemporaryFile() as copy:
                self._pipe, self._file = self._file, self._own(copy)
        self._latest, self._arrived, self._keeps_all = b"", 0, False

    def _own(self, file: Any) -> int:
        descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, descriptor)
        return descriptor

    def note(self, text: str) -> None:
        """Tells the user, once, what was assumed."""
        if (note := f"{self.path}: {text}") not in self.notes:
            self.notes.append(note)

    @property
    def replay_is_full(self) -> bool:
        return self.size is None and self._arrived > REPLAY_BYTES - _READ_AHEAD_BYTES

    def _pull(self) -> bool:
        block = os.read(self._pipe, BLOCK_BYTES)
        self._latest = self._latest[-_STEP_BACK_BYTES:] + block
        self._arrived += len(block)
        if self._keeps_all or self._arrived <= REPLAY_BYTES:
            try:
                with open(self._file, "ab", closefd=False) as copy:
                    copy.write(block)
            except OSError as error:
                raise Unreadable(f"a pipe is copied into {tempfile.gettempdir()}, which failed "
                                 f"({error.strerror}); make room, or set TMPDIR") from None
        return bool(block)

    def drain(self) -> int:
        """The size. A pipe is first copied whole, for a format that is not read in order."""
        if self.size is None:
            self._keeps_all = True
            while self._pull():
                pass
            self.size = self._arrived
        return self.size

    def _some(self, at: int, most: int) -> bytes:
        if self.size is not None:
            return os.pread(self._file, min(most, self.size - at), at) if at < self.size else b""
        while at >= self._arrived:
            if not self._pull():
                return b""
        if self._arrived - at <= len(self._latest):
            return self._latest[at - self._arrived:][:most]
        if self._arrived > REPLAY_BYTES:
            raise Unreadable(f"it is a pipe, and cannot start over after {REPLAY_BYTES >> 20} MiB; "
                             "save it to a file")
        return os.pread(self._file, most, at)


class View(io.RawIOBase):
    """An origin as a file object with a position of its own, for libraries."""

    def __init__(self, origin: Origin) -> None:
        self._origin, self._size, self._at = origin, origin.drain(), 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def read(self, size: int = -1) -> bytes:
        # The inherited one would allocate whatever size a damaged header asks for.
        data = self._origin.read(self._at, self._size if size < 0 else size)
        self._at += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[:len(data)] = data
        return len(data)
