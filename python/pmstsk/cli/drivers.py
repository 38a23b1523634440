# SPDX-License-Identifier: GPL-3.0-or-later
"""What devices' drivers print while a command runs.

Drivers write straight to the standard error descriptor, and repeat themselves for as long as a
fault lasts. That descriptor is therefore led through a pipe, and each line is passed on once.
"""
from __future__ import annotations

import contextlib
import gc
import os
import re
import sys
import threading
from typing import Iterator, TextIO

from . import terminal

# Lines that differ only in their numbers count as one message.
_NUMBERS = re.compile(r"\d+")
_COLOURS = re.compile("\x1b\\[[0-9;]*m")
# gr-audio prints these letters for each fault, with no end of line.
_LETTERS = {"aU": "the sound card ran out of samples (an underrun); lower --rate",
            "aO": "the sound card lost samples (an overrun); lower --rate"}
_DRAIN_SECONDS = 1.0


def _lines(text: TextIO) -> Iterator[str]:
    line = ""
    while letter := text.read(1):
        line += letter
        if letter == "\n" or line in _LETTERS:
            yield f"{line}: {_LETTERS[line]}" if line in _LETTERS else line
            line = ""
    yield line


def _pass_on(pipe: int, errors: TextIO) -> None:
    seen = {""}
    with open(pipe, errors="replace") as text:
        for line in _lines(text):
            line = _COLOURS.sub("", line).strip()
            if (message := _NUMBERS.sub("0", line)) not in seen:
                seen.add(message)
                with contextlib.suppress(OSError):
                    print(terminal.one_line(line), file=errors, flush=True)


@contextlib.contextmanager
def messages_once() -> Iterator[None]:
    """What Python prints goes round the pipe."""
    with contextlib.ExitStack() as stack:
        errors = stack.enter_context(open(os.dup(2), "w", buffering=1, errors="backslashreplace"))
        with contextlib.suppress(OSError):  # a caller's own stream may have no descriptor
            if sys.stderr.fileno() == 2:
                stack.enter_context(contextlib.redirect_stderr(errors))
                stack.enter_context(terminal.filtered_errors())
        pipe, inlet = os.pipe()
        reader = threading.Thread(target=_pass_on, args=(pipe, errors), daemon=True)
        reader.start()
        os.dup2(inlet, 2)
        os.close(inlet)
        try:
            yield
        finally:
            gc.collect()  # a driver whose device has gone complains as it is destroyed
            os.dup2(errors.fileno(), 2)
            reader.join(_DRAIN_SECONDS)
