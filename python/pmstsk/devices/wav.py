# SPDX-License-Identifier: GPL-3.0-or-later
"""Multichannel WAV files."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from gnuradio import blocks, gr

from .. import _blocks, checks
from ..io.captures import open_capture
from ..io.captures.table import MAX_COLUMNS
from ..io.captures.writing import endless_wav_header
from ..io.output import PathLike
from . import audio
from .base import Sink, connector_indices, listed_connectors
from .recording import RecordingSource

_MOST_CHANNELS = 24
_SAMPLE_TYPES = ["int16", "int24", "int32", "float32"]


class wav_sink(Sink):
    """Writes each LED's drive to one channel of a WAV file.

    `swing` holds the samples for drives 0 and 1. `connectors` lists the channel of each LED, from
    1. `large` writes RF64, which a file of 4 GiB or more needs. A transmitter's idle light is
    recorded in real time, and all else as fast as it comes.
    """

    def __init__(self, path: PathLike, leds: int = 4,
                 rate: float = audio.DEFAULT_RATE, swing: Sequence[float] = (0.0, 0.9),
                 connectors: Sequence[int] | None = None, sample_type: str = "int16",
                 large: bool = False) -> None:
        path = checks.path("path", path)
        super().__init__("pmstsk_wav_sink", leds, rate)
        indices = connector_indices(connectors, self.leds, _MOST_CHANNELS)
        checks.choice("sample_type", sample_type, _SAMPLE_TYPES)
        levels = self._levels(swing)
        # For a file that cannot be written, this block raises OSError.
        open(path, "ab").close()
        file = _blocks.wav_writer(os.fsencode(path), max(indices) + 1, round(self.rate),
                                  sample_type, bool(large))
        self._route(levels, indices, file)


class wav_pipe_sink(Sink):
    """As `wav_sink` with 16 bits, into a descriptor and as the samples come."""

    def __init__(self, descriptor: int, leds: int = 4, rate: float = audio.DEFAULT_RATE,
                 swing: Sequence[float] = (0.0, 0.9), connectors: Sequence[int] | None = None,
                 sample_type: str = "int16") -> None:
        super().__init__("pmstsk_wav_pipe_sink", leds, rate)
        indices = connector_indices(connectors, self.leds, _MOST_CHANNELS)
        checks.choice("the sample_type of a stream into a pipe", sample_type, ["int16"])
        channels = max(indices) + 1
        joined = blocks.streams_to_vector(gr.sizeof_float, channels)
        self._route(self._levels(swing), indices, joined)
        os.write(descriptor, endless_wav_header(channels, self.rate))
        self.connect(joined, blocks.float_to_short(channels, 32767),
                     blocks.file_descriptor_sink(gr.sizeof_short * channels, os.dup(descriptor)))


class wav_source(RecordingSource):
    """Reads photodiodes from a WAV file, or any other recording that `open_capture` reads.

    `connectors` lists the channel of each photodiode, from 1. With neither it nor `photodiodes`,
    every channel is given out. A file or pipe that was cut short is read as far as it goes. The
    capture's notes go to GNU Radio's log, as does a fault deep in the file, which ends the stream.
    """

    def __init__(self, path: PathLike, photodiodes: int | None = None,
                 connectors: Sequence[int] | None = None) -> None:
        path, connectors = checks.path("path", path), listed_connectors(connectors)
        if photodiodes is not None:
            indices = connector_indices(connectors, checks.photodiodes(photodiodes), MAX_COLUMNS)
            connectors = [index + 1 for index in indices]
        # For a file that cannot be opened, this block raises OSError.
        if not Path(path).is_fifo():
            open(path, "rb").close()
        capture = open_capture(path, connectors)
        super().__init__("pmstsk_wav_source", capture.channels)
        self.rate = capture.rate or math.nan
        self._play(lambda: capture)
