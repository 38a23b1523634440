# SPDX-License-Identifier: GPL-3.0-or-later
"""What `receive --stream` does with its output, and its closing report."""
from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Callable

from ..io.output import is_stream, writing_through
from ..transfer.receiving import checked_target
from ..transfer.running import Interruption
from ..transfer.stream_packets import Kind
from ..transfer.stream_receiving import StreamCollector
from .transfers import list_ranges, show, show_ignored


def _show_losses(stream: StreamCollector) -> None:
    if stream.lost:
        shown = list_ranges(stream.gaps, stream.gap_count - len(stream.gaps))
        show("missing", f"{stream.lost} bytes: {shown}")
    if stream.overflowed:
        show("check", f"the program that reads the output: {stream.overflowed} of those bytes "
                      "arrived, but it was too slow to take them")
    if stream.unwritten:
        show("unwritten", f"{stream.unwritten} bytes that the output had yet to take")


def _conclude(stream: StreamCollector, name: str) -> int:
    show_ignored(stream, "stream")
    if stream.failure:
        raise stream.failure
    if not stream.has_begun:
        show("result", "nothing arrived")
        return 1
    show("bytes", stream.written)
    _show_losses(stream)
    if stream.end is None:
        fault = "incomplete: the stream's end was not heard, so more may have been sent"
    elif stream.lost or stream.unwritten:
        fault = "incomplete"
    elif not stream.has_senders_hash:
        fault = "damaged: the SHA-256 is not the sender's"
    elif stream.end.kind is Kind.STOPPED:
        fault = "the sender was interrupted, and all that it sent arrived"
    else:
        show("SHA-256", stream.end.data.hex())
        show("result", f"intact, in {name}")
        return 0
    show("result", f"{fault}; what arrived is in {name}")
    return 1


def pass_on(output: str, receive: Callable[[StreamCollector], bool]) -> int:
    """Has `receive` pass a stream to `output`, says how that ended, and gives the exit status.

    `receive` says whether it was interrupted. A file is left alone until the stream is heard.
    """
    if os.path.isdir(output):
        raise ValueError(f"{output} is a folder, not a file or a pipe")
    with contextlib.ExitStack() as stack:
        if is_stream(output):
            descriptor = stack.enter_context(writing_through(output))
            stream = StreamCollector(output, lambda: descriptor)
        else:
            target = checked_target(Path(output))
            stream = StreamCollector(output,
                                     lambda: stack.enter_context(open(target, "wb")).fileno())
        if not receive(stream):
            with Interruption() as signals:
                while not stream.catch_up() and not signals.interrupted:
                    pass
    return _conclude(stream, output)
