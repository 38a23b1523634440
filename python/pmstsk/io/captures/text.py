# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture's text, some whole lines at a time."""

import codecs
import io
import re
from typing import Iterator

from ..source import Unreadable, plain, to_unicode
from .origin import Origin

_MAX_LINE = 2**16
# Enough to reach the headings, whose units may be the only characters that are not ASCII.
_FIRST_BLOCK_BYTES = 2**16
TRANSPOSE = "a row must hold one sample of each channel; if it holds a channel, transpose the table"


def _decoder(start: bytes) -> io.IncrementalNewlineDecoder:
    # `start` may end within a character. A line's end, at an even offset for UTF-16, does not.
    end = max(start.rfind(b"\n"), start.rfind(b"\r"))
    _, encoding = to_unicode(start[:end + end % 2] if end > 2 else start)
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    return io.IncrementalNewlineDecoder(decoder, translate=True)


def as_text(start: bytes) -> str:
    """The start of a file as text; empty if it is more likely raw samples."""
    text = plain(_decoder(start).decode(start))
    if re.search(r"[\0-\x08\x0e-\x19\x1c-\x1f]", text) or text.startswith("{\\rtf"):
        return ""
    # A steady float, or small 16-bit integers, can be printable throughout.
    is_varied = len(set(text)) > 8 and b"\0" not in start
    has_lines = "\n" in text and (len(set(text)) > 4 or text.isascii())
    return text if is_varied or has_lines else ""


def texts(origin: Origin) -> Iterator[str]:
    """Runs of lines. Each ends with a newline, unless the file does not."""
    decoder, rest = _decoder(origin.read(0, _FIRST_BLOCK_BYTES)), ""
    for block in origin.blocks():
        lines, newline, rest = (rest + plain(decoder.decode(block))).rpartition("\n")
        if newline:
            yield lines + newline
        if len(rest) > _MAX_LINE:
            raise Unreadable(f"it has a line of more than {_MAX_LINE} characters; {TRANSPOSE}")
    if rest := (rest + decoder.decode(b"", final=True)).rstrip("\0\x1a"):
        yield rest
