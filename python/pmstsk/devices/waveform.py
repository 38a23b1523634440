# SPDX-License-Identifier: GPL-3.0-or-later
"""Files for waveform generators: CSV, .npy, .mat and SigMF, or a file for each channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..io.captures.sigmf import DATA, META
from ..io.captures.table import MAX_COLUMNS
from ..io.captures.writing import Writer
from . import audio
from .base import FileSink

_WORK_DONE = -1
_PAIR = (META, DATA)


def files_of(address: str, endings: Sequence[str]) -> list[str]:
    """The files that `address` names. It is split at commas only if every part has one of
    `endings`. The name of either file of a SigMF pair stands for both."""
    parts = address.split(",")
    are_several = all(part.lower().endswith(tuple(endings)) for part in parts)
    files = []
    for name in parts if are_several else [address]:
        is_half = META in endings and name.endswith(_PAIR)
        files += [name[:-len(META)] + META, name[:-len(META)] + DATA] if is_half else [name]
    return files


class _WriterSink(gr.sync_block):
    """Gives each writer its columns. It stores a failure, since raising would hang the graph."""

    def __init__(self, channels: int, writers: Sequence[tuple[Writer, slice]]) -> None:
        super().__init__("pmstsk_waveform_tap", [(np.float32, (channels,))], None)
        self._channels, self._writers = channels, writers
        self.failure: Exception | None = None

    def work(self, inputs: Any, _: Any) -> int:
        rows = inputs[0].reshape(-1, self._channels)
        try:
            for writer, columns in self._writers:
                writer.write(rows[:, columns])
        except (OSError, ValueError) as error:
            self.failure = error
            return _WORK_DONE
        return len(rows)


class waveform_sink(FileSink):
    """Writes the drives to one file of the format `kind`, or to one for each channel.

    `paths` is what `files_of` gives. The files are whole only after `finish`.
    """

    def __init__(self, kind: str, paths: Sequence[str], leds: int = 4,
                 rate: float = audio.DEFAULT_RATE, swing: Sequence[float] = (0.0, 0.9),
                 connectors: Sequence[int] | None = None, vector: bool = False) -> None:
        from gnuradio import blocks  # slow to import

        super().__init__("pmstsk_waveform_sink", leds, rate, swing, connectors, MAX_COLUMNS, vector)
        channels = self._channels
        for path in paths:
            if kind == "sigmf" and path.lower().endswith(_PAIR) and not path.endswith(_PAIR):
                raise ValueError(f"SigMF's endings are in lower case; write {META} or {DATA} in "
                                 f"place of {path[-len(META):]}")
        forms = [path[-len(META):] if kind == "sigmf" and path.endswith(_PAIR) else kind
                 for path in paths]
        files = len(forms) - forms.count(META)
        per_file, first = self._channels_per_file(files), 0
        self._writers = []
        for path, form in zip(paths, forms):
            writer = Writer(path, "values" if form == "csv" and files > 1 else form, per_file,
                            self.rate)
            self._writers.append((writer, slice(first, first + per_file)))
            first += per_file * (form != META)
        self._sink = _WriterSink(channels, self._writers)
        self.connect(self._route(blocks.streams_to_vector(gr.sizeof_float, channels)), self._sink)

    def least_bytes(self, samples: int) -> list[int]:
        return [writer.least_bytes(samples) for writer, _ in self._writers]

    def finish(self) -> None:
        super().finish()
        if self._sink.failure:
            raise self._sink.failure
        for writer, _ in self._writers:
            writer.finish()
