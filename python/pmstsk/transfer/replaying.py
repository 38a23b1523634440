# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes a recording into a file or a stream, with no flowgraph."""
from __future__ import annotations

from typing import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..modem.frames import StreamReceiver
from .receiving import PacketSink
from .running import Interruption


def replay(chunks: Iterator[NDArray[np.float32]], receiver: StreamReceiver, sink: PacketSink,
           progress: Callable[[], None]) -> str:
    """Runs until there is no more to gain, and says why that is.

    A fault in the recording is raised only if nothing of the transfer came before it. Ctrl-C cuts
    short a wait for a silent pipe, but never the storing of a piece.
    """
    fault = None
    with Interruption() as signals:
        while not sink.complete and not sink.failure:
            try:
                chunk = signals.wait_for(lambda: next(chunks, None))
            except (OSError, ValueError) as error:
                chunk, fault = None, error
            for frame in receiver.flush() if chunk is None else receiver.run(chunk):
                sink.hear(frame.payload, frame.received_snr_db)
            while not sink.catch_up() and not signals.interrupted:
                progress()
            progress()
            if chunk is None:
                break
    if fault and not sink.has_begun:
        raise fault
    return str(fault) if fault else "interrupted" if signals.interrupted else "the recording ended"
