# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph while the main thread stays free to feed it, watch it and stop it."""

import signal
import threading
from types import FrameType

from gnuradio import gr

POLL_SECONDS = 0.05
_STOP_SECONDS = 6


class Run:
    """Starts `flowgraph` on entry and stops it on exit.

    In between, Ctrl-C and SIGTERM only end the run, so that the caller can still report on it.
    """

    def __init__(self, flowgraph: gr.top_block) -> None:
        self.interrupted = False
        self._flowgraph = flowgraph
        self._waiter = threading.Thread(target=flowgraph.wait, daemon=True)

    def __enter__(self) -> "Run":
        self._flowgraph.start()
        self._waiter.start()
        self._handlers = {number: signal.signal(number, self._interrupt)
                          for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self._flowgraph.stop()
        # A block can stick for ever: in a read of a silent pipe, or as GNU Radio's WAV sink does on
        # a full disk. Its flowgraph is then left to the daemon thread.
        self._waiter.join(_STOP_SECONDS)

    def going(self) -> bool:
        return self._waiter.is_alive() and not self.interrupted

    def pause(self) -> None:
        """Waits a moment, or until the flowgraph ends."""
        self._waiter.join(POLL_SECONDS)

    def _interrupt(self, _number: int, _frame: FrameType | None) -> None:
        self.interrupted = True
