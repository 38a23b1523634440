# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures without a header, as GNU Radio's file sink writes them."""

import os
import stat
from collections.abc import Sequence

import numpy as np
from gnuradio import blocks, gr

from .. import checks
from ..captures.opening import RAW_TYPES
from ..files.output import PathLike
from .base import Port, Source


def _check_capture(path: PathLike, item_bytes: int) -> None:
    if stat.S_ISFIFO(os.stat(path).st_mode):
        return
    with open(path, "rb") as capture:
        start = capture.read(max(item_bytes, 12))
    if start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE":
        raise ValueError(f"{os.fspath(path)} is a WAV file, not raw samples; read it as wav")
    if len(start) < item_bytes:
        raise ValueError(f"{os.fspath(path)} holds no samples")


class raw_source(Source):
    """Reads photodiodes from one or more raw files, which share them equally and in order.

    Within a file they are interleaved. So four photodiodes can be one file of float vectors, two
    of complex samples or four of floats. `sample_type` is "float32" or "int16".
    """

    def __init__(self, paths: PathLike | Sequence[PathLike], photodiodes: int = 4,
                 sample_type: str = "float32") -> None:
        super().__init__("pmstsk_raw_source", photodiodes)
        files = checks.paths("paths", paths)
        checks.choice("sample_type", sample_type, list(RAW_TYPES))
        if not files or self.photodiodes % len(files):
            raise ValueError(f"photodiodes is {photodiodes}; {len(files)} files cannot share "
                             "them equally")
        share = self.photodiodes // len(files)
        channels: list[Port] = []
        for path in files:
            item_bytes = share * np.dtype(RAW_TYPES[sample_type]).itemsize
            _check_capture(path, item_bytes)
            chain = [blocks.file_source(item_bytes, os.fsencode(path), False)]
            if sample_type == "int16":
                chain.append(blocks.short_to_float(share, 2**15))
            split = blocks.vector_to_streams(gr.sizeof_float, share)
            self.connect(*chain, split)
            channels += [(split, index) for index in range(share)]
        self._route(channels, list(range(self.photodiodes)))
