# SPDX-License-Identifier: GPL-3.0-or-later
"""Multichannel WAV files."""

import contextlib
import math
import os
import threading
from collections.abc import Sequence
from pathlib import Path

from gnuradio import blocks, gr

from .. import checks
from ..captures import Capture, open_capture
from ..captures.table import MAX_COLUMNS
from ..captures.writing import endless_wav_header
from ..files.output import PathLike
from . import audio
from .base import Sink, Source, connector_indices, listed_connectors

# GNU Radio's WAV sink takes no more.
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


def _decode_into(descriptor: int, capture: Capture) -> None:
    """A thread feeds a pipe, since a block written in Python would die with its last reference."""
    log, told = gr.logger("pmstsk_wav_source"), 0
    with contextlib.suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        try:
            for chunk in capture.chunks():
                for note in capture.notes[told:]:
                    log.warn(note)
                told = len(capture.notes)
                pipe.write(chunk.T.tobytes())
                pipe.flush()
        except ValueError as error:
            log.error(str(error))


class wav_source(Source):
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
        reading, writing = os.pipe()
        streams = blocks.vector_to_streams(gr.sizeof_float, capture.channels)
        self.connect(blocks.file_descriptor_source(gr.sizeof_float * capture.channels, reading),
                     streams)
        for channel in range(capture.channels):
            self.connect((streams, channel), (self, channel))
        threading.Thread(target=_decode_into, args=(writing, capture), daemon=True).start()
