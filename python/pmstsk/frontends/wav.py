# SPDX-License-Identifier: GPL-3.0-or-later
"""Multichannel WAV files, through GNU Radio's blocks and so libsndfile."""

import os
import re
import shutil
import tempfile
from collections.abc import Sequence

from gnuradio import blocks, gr

from .. import checks
from ..files.output import PathLike, naming
from . import audio
from .base import Sink, Source, connector_indices, listed_connectors
from .sndfile import SoundFile

# GNU Radio's WAV blocks take no more.
_MOST_CHANNELS = 24
_SAMPLE_TYPES = {
    "int16": blocks.FORMAT_PCM_16,
    "int24": blocks.FORMAT_PCM_24,
    "int32": blocks.FORMAT_PCM_32,
    "float32": blocks.FORMAT_FLOAT,
}


class wav_sink(Sink):
    """Writes each LED's drive to one channel of a WAV file.

    `swing` holds the samples for drives 0 and 1. `connectors` lists the channel of each LED, from
    1. `large` writes RF64, which a file of 4 GiB or more needs.
    """

    def __init__(self, path: PathLike, leds: int = 4,
                 rate: float = audio.DEFAULT_RATE, swing: Sequence[float] = (0.0, 0.9),
                 connectors: Sequence[int] | None = None, sample_type: str = "int16",
                 large: bool = False) -> None:
        path = checks.path("path", path)
        super().__init__("pmstsk_wav_sink", leds, rate)
        indices = connector_indices(connectors, self.leds, _MOST_CHANNELS)
        checks.choice("sample_type", sample_type, list(_SAMPLE_TYPES))
        levels = self._levels(swing)
        # Python's error names the path and the cause; GNU Radio's names neither.
        open(path, "ab").close()
        file = blocks.wavfile_sink(os.fsencode(path), max(indices) + 1, round(self.rate),
                                   blocks.FORMAT_RF64 if large else blocks.FORMAT_WAV,
                                   _SAMPLE_TYPES[sample_type])
        self._route(levels, indices, file)


def _open_unfinished(path: PathLike) -> gr.basic_block:
    """Reads a file whose recorder died before it filled in the length, through a mended copy."""
    with open(path, "rb") as original, tempfile.TemporaryFile() as copy:
        header, marker, samples = original.read(1 << 16).partition(b"data\0\0\0\0")
        if not marker or not samples:
            raise ValueError(f"{os.fspath(path)} holds no samples")
        with naming(tempfile.gettempdir()):
            copy.write(header + b"data\xff\xff\xff\xff" + samples)
            shutil.copyfileobj(original, copy)
            copy.flush()
        try:
            return blocks.wavfile_source(f"/proc/self/fd/{copy.fileno()}", False)
        except RuntimeError as error:
            raise ValueError(f"{os.fspath(path)} holds no samples") from error


def _open_recording(path: PathLike) -> gr.basic_block:
    try:
        return blocks.wavfile_source(os.fsencode(path), False)
    except RuntimeError:
        return _open_unfinished(path)


def _read_header(path: PathLike) -> SoundFile:
    try:
        header = SoundFile(open(path, "rb", buffering=0))
    except ValueError as error:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                start = file.read(256)
            if start and not re.search(rb"[\0-\x08]", start):
                raise ValueError(f"{os.fspath(path)} is text, not a WAV file") from None
        raise ValueError(f"{os.fspath(path)} is not a WAV file, or its header is damaged "
                         f"({error}); read the files of GNU Radio's file sink as raw") from None
    if header.channels > _MOST_CHANNELS:
        header.close()
        raise ValueError(f"{os.fspath(path)} has more than {_MOST_CHANNELS} channels; keep fewer, "
                         "or convert it to raw samples")
    return header


class wav_source(Source):
    """Reads photodiodes from a WAV file: 8 to 32-bit integer or float, plain, extensible or RF64.

    `connectors` lists the channel of each photodiode, from 1. With neither it nor `photodiodes`,
    every channel is given out. A file or pipe that was cut short is read as far as it goes.
    """

    def __init__(self, path: PathLike, photodiodes: int | None = None,
                 connectors: Sequence[int] | None = None) -> None:
        path = checks.path("path", path)
        connectors = listed_connectors(connectors)
        header = _read_header(path)
        channels = header.channels
        if os.path.isfile(path):
            header.close()
        if photodiodes is None:
            photodiodes = len(connectors) if connectors else channels
        super().__init__("pmstsk_wav_source", photodiodes)
        indices = connector_indices(connectors, self.photodiodes, _MOST_CHANNELS)
        if max(indices) >= channels:
            raise ValueError(f"{os.fspath(path)} has {channels} channels, and channel "
                             f"{max(indices) + 1} is needed")
        if os.path.isfile(path):
            recording = _open_recording(path)
        else:
            recording = blocks.vector_to_streams(gr.sizeof_float, channels)
            self.connect(blocks.file_descriptor_source(gr.sizeof_float * channels, header.stream()),
                         recording)
        self._route([(recording, channel) for channel in range(channels)], indices)
        self.rate = float(header.rate)
