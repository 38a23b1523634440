# SPDX-License-Identifier: GPL-3.0-or-later
"""libsndfile itself, for two things that GNU Radio's WAV source gets wrong.

That block never ends on a pipe that is shorter than its header says, and logs a wrong cause for a
file that it cannot read.
"""

import contextlib
import ctypes
import os
import threading
from typing import BinaryIO

_READ = 0x10
_CONTAINER, _SAMPLE_TYPE, _BYTE_ORDER = 0x0FFF0000, 0xFFFF, 0x30000000
_WAV, _RAW, _EXTENSIBLE_WAV, _RF64 = 0x010000, 0x040000, 0x130000, 0x220000
_LITTLE_ENDIAN = 0x10000000
_UNCOMPRESSED = range(1, 8)
# A program that writes to a pipe cannot know the length, and states 0 or 2 to 4 GiB.
_PLACEHOLDER_SAMPLES = 2**27
_FRAMES_A_READ = 1024


class _Info(ctypes.Structure):
    _fields_ = [("frames", ctypes.c_int64), ("samplerate", ctypes.c_int),
                ("channels", ctypes.c_int), ("format", ctypes.c_int), ("sections", ctypes.c_int),
                ("seekable", ctypes.c_int)]


class SoundFile:
    """The header of `file`, which it takes over. A ValueError gives libsndfile's own reason."""

    def __init__(self, file: BinaryIO) -> None:
        self._library = ctypes.CDLL("libsndfile.so.1")
        self._library.sf_open_fd.restype = ctypes.c_void_p
        self._library.sf_strerror.restype = ctypes.c_char_p
        self._library.sf_readf_float.restype = ctypes.c_int64
        self._file, self._info = file, _Info()
        self._open()
        self.channels: int = self._info.channels
        self.rate: int = self._info.samplerate

    def _open(self) -> None:
        # libsndfile gets a descriptor of its own, since it closes one that it cannot read.
        self._handle = ctypes.c_void_p(self._library.sf_open_fd(
            os.dup(self._file.fileno()), _READ, ctypes.byref(self._info), True))
        if not self._handle:
            self._file.close()
            raise ValueError(self._library.sf_strerror(None).decode().rstrip("."))

    def close(self) -> None:
        self._library.sf_close(self._handle)
        self._file.close()

    def stream(self) -> int:
        """A descriptor that gives a pipe's samples as interleaved floats, and ends with it."""
        form = self._info.format
        if (form & _CONTAINER in (_WAV, _EXTENSIBLE_WAV, _RF64)
                and form & _SAMPLE_TYPE in _UNCOMPRESSED
                and not 0 < self._info.frames * self.channels < _PLACEHOLDER_SAMPLES):
            self._library.sf_close(self._handle)
            self._info.format = _RAW | form & _SAMPLE_TYPE | (form & _BYTE_ORDER or _LITTLE_ENDIAN)
            self._open()
        reading, writing = os.pipe()
        threading.Thread(target=self._decode_into, args=(writing,), daemon=True).start()
        return reading

    def _decode_into(self, descriptor: int) -> None:
        samples = (ctypes.c_float * (_FRAMES_A_READ * self.channels))()
        with contextlib.closing(self), contextlib.suppress(BrokenPipeError):
            with open(descriptor, "wb") as pipe:
                while frames := self._library.sf_readf_float(self._handle, samples,
                                                             ctypes.c_int64(_FRAMES_A_READ)):
                    pipe.write(memoryview(samples)[:frames * self.channels])
                    pipe.flush()
