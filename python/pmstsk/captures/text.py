# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture's text, some whole lines at a time."""

import codecs
import io
import re
from typing import Iterator

from ..files.source import Unreadable, encoding_of, plain
from .origin import START_BYTES, Origin

_MAX_LINE = 2**16
TRANSPOSE = "a row must hold one sample of each channel; if it holds a channel, transpose the table"


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Numbers are ASCII in every code page, so a wrong guess can only garble a label."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start:error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pmstsk-code-page", _as_code_page)


def _decoder(start: bytes) -> io.IncrementalNewlineDecoder:
    decoder = codecs.getincrementaldecoder(encoding_of(start))("pmstsk-code-page")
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
    decoder, rest = _decoder(origin.read(0, START_BYTES)), ""
    for block in origin.blocks():
        lines, newline, rest = (rest + plain(decoder.decode(block))).rpartition("\n")
        if newline:
            yield lines + newline
        if len(rest) > _MAX_LINE:
            raise Unreadable(f"it has a line of more than {_MAX_LINE} characters; {TRANSPOSE}")
    if rest := (rest + decoder.decode(b"", final=True)).rstrip("\0\x1a"):
        yield rest
