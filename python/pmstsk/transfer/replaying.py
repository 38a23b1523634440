# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a recording into a file, with no flowgraph."""
from __future__ import annotations

import signal
from types import FrameType
from typing import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..modem.frames import StreamReceiver
from .receiving import Collector

Chunks = Iterator[NDArray[np.float32]]


class _Reader:
    """While it is entered, Ctrl-C and SIGTERM only end the chunks. So they cut short a wait for a
    silent pipe, but never the storing of a piece."""

    def __init__(self, chunks: Chunks) -> None:
        self.reason = "the recording ended"
        self.fault: OSError | ValueError | None = None
        self._chunks = chunks
        self._waiting = self._interrupted = False

    def __enter__(self) -> _Reader:
        self._handlers = {number: signal.signal(number, self._interrupt)
                          for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.reason, self._interrupted = "interrupted", True
        if self._waiting:
            self._waiting = False
            raise KeyboardInterrupt

    def read(self) -> NDArray[np.float32] | None:
        try:
            self._waiting = True
            chunk = None if self._interrupted else next(self._chunks, None)
            self._waiting = False
            return chunk
        except (OSError, ValueError) as error:
            self._waiting = False
            self.reason, self.fault = str(error), error
        except KeyboardInterrupt:
            pass
        return None


def replay(chunks: Chunks, receiver: StreamReceiver, collector: Collector,
           progress: Callable[[], None]) -> str:
    """Runs until there is no more to gain, and says why that is.

    A fault in the recording is raised only if nothing of the file came before it.
    """
    with _Reader(chunks) as reader:
        while not collector.complete and not collector.failure:
            chunk = reader.read()
            for frame in receiver.flush() if chunk is None else receiver.run(chunk):
                collector.hear(frame.payload, frame.received_snr_db)
            progress()
            if chunk is None:
                break
    if reader.fault and collector.partial is None:
        raise reader.fault
    return reader.reason
