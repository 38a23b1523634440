# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph while the main thread stays free to feed it, watch it and stop it."""
from __future__ import annotations

import signal
import threading
import time
from types import FrameType
from typing import TYPE_CHECKING, Callable, TypeVar

from gnuradio import gr

if TYPE_CHECKING:
    from ..blocks.framing import transmitter
    from ..devices.base import Sink

POLL_SECONDS = 0.05
STALL_SECONDS = 5.0
_STOP_SECONDS, _STALLED_STOP_SECONDS = 6, 2
_Result = TypeVar("_Result")


class Interruption:
    """While it is entered, Ctrl-C and SIGTERM only set `interrupted`, so that the caller can stop
    between two steps and still report."""

    def __init__(self) -> None:
        self.interrupted = False
        self._waiting = False

    def __enter__(self) -> Interruption:
        self._handlers = {number: signal.signal(number, self._interrupt)
                          for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def wait_for(self, slow: Callable[[], _Result]) -> _Result | None:
        """For a call that may never return, such as a read of a pipe. None if interrupted."""
        try:
            try:
                self._waiting = True
                return None if self.interrupted else slow()
            finally:
                self._waiting = False
        except KeyboardInterrupt:
            return None

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.interrupted = True
        if self._waiting:
            self._waiting = False
            raise KeyboardInterrupt


class SinkStall:
    """Tells whether a device has stopped taking the samples of its transmitter."""

    def __init__(self, source: transmitter, sink: Sink, seconds: float = STALL_SECONDS) -> None:
        self._source, self._sink, self._seconds = source, sink, seconds
        self._last, self._moved_at = -1, 0.0

    def __call__(self, is_excused: bool = False) -> bool:
        """Poll it while the flowgraph runs. A pause that `is_excused` does not count."""
        count = self._source.nitems_written(0) + self._sink.samples_played()
        if count != self._last or is_excused:
            self._last, self._moved_at = count, time.monotonic()
        return time.monotonic() - self._moved_at > self._seconds


class Run(Interruption):
    """Starts `flowgraph` on entry and stops it on exit. An interruption only ends `going`.

    So does `has_stalled`, since the block of a device that has stopped may never end.
    """

    def __init__(self, flowgraph: gr.top_block,
                 has_stalled: Callable[[], bool] = lambda: False) -> None:
        super().__init__()
        self._flowgraph, self._has_stalled = flowgraph, has_stalled
        self._waiter = threading.Thread(target=flowgraph.wait, daemon=True)

    def __enter__(self) -> Run:
        self._flowgraph.start()
        self._waiter.start()
        super().__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._flowgraph.stop()
        # A driver's block can hang if its device has gone. Its flowgraph is then left to the
        # daemon thread.
        self._waiter.join(_STALLED_STOP_SECONDS if self._has_stalled() else _STOP_SECONDS)

    def going(self) -> bool:
        return self._waiter.is_alive() and not self.interrupted and not self._has_stalled()

    def pause(self) -> None:
        """Waits a moment, or until the flowgraph ends."""
        self._waiter.join(POLL_SECONDS)
