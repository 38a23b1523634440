# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures without a header, as GNU Radio's file sink writes them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from .. import checks
from ..io.captures import Capture, open_capture
from ..io.captures.opening import RAW_TYPES
from ..io.output import PathLike
from .recording import RecordingSource


def _open(files: Sequence[PathLike], photodiodes: int, sample_type: str) -> Capture:
    capture = open_capture(files, raw_type=sample_type, raw_channels=photodiodes)
    if capture.channels != photodiodes:
        raise ValueError(f"{','.join(map(str, files))} is a {capture.format.upper()} file of "
                         f"{capture.channels} channels, not raw samples; read it with wav_source")
    return capture


class raw_source(RecordingSource):
    """Reads photodiodes from one or more raw files, which share them equally and in order.

    Within a file they are interleaved. So four photodiodes can be one file of float vectors, two
    of complex samples or four of floats. `sample_type` is "float32" or "int16". A named
    pipe is opened in the background, and a fault in it goes to GNU Radio's log.
    """

    def __init__(self, paths: PathLike | Sequence[PathLike], photodiodes: int = 4,
                 sample_type: str = "float32") -> None:
        super().__init__("pmstsk_raw_source", photodiodes)
        files = checks.paths("paths", paths)
        checks.choice("sample_type", sample_type, list(RAW_TYPES))
        if not files or self.photodiodes % len(files):
            raise ValueError(f"photodiodes is {photodiodes}; {len(files)} files cannot share "
                             "them equally")
        regular = [path for path in files if not Path(path).is_fifo()]
        # For a file that cannot be opened, this block raises OSError.
        for path in regular:
            open(path, "rb").close()
        opener = partial(_open, files, self.photodiodes, sample_type)
        if regular == files:
            capture = opener()
            self._play(lambda: capture)
        else:
            self._play(opener)
