# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a capture into a flowgraph.

The readers are Python, and may wait for a live pipe. They therefore run in a thread of their own,
which passes the samples through a pipe to a C++ block that can always be stopped.
"""

import contextlib
import os
import threading
from collections.abc import Callable

from gnuradio import gr

from .. import _blocks
from ..io.captures import Capture
from .base import Source


def _decode_into(descriptor: int, opener: Callable[[], Capture], log: gr.logger) -> None:
    with contextlib.suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        try:
            capture, logged = opener(), 0
            for chunk in capture.chunks():
                for note in capture.notes[logged:]:
                    log.warn(note)
                logged = len(capture.notes)
                pipe.write(chunk.T.tobytes())
                pipe.flush()
        except ValueError as error:
            log.error(str(error))


class RecordingSource(Source):
    def _play(self, opener: Callable[[], Capture]) -> None:
        """`opener` runs in the thread, and gives a capture with a channel for each photodiode."""
        reading, writing = os.pipe()
        streams = _blocks.pipe_source(reading, self.photodiodes)
        for channel in range(self.photodiodes):
            self.connect((streams, channel), (self, channel))
        threading.Thread(target=_decode_into, args=(writing, opener, gr.logger(self.name())),
                         daemon=True).start()
