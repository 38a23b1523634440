# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a user's file: how many are allowed, what kind they are, and who is to blame."""

import codecs
import os
from contextlib import contextmanager
from typing import Iterator

from .output import PathLike

MAX_BYTES = 16 * 2**20
MAX_BYTES_TEXT = "the limit of 16 MiB"

_UNSUPPORTED: tuple[tuple[bytes | tuple[bytes, ...], str], ...] = (
    (b"PK\x03\x04", "a spreadsheet or .npz archive; save it as CSV, or with numpy.save"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x89HDF", "an HDF5 file; save it with save('-v7', ...), or as text"),
    (b"Octave-1-", "in Octave's binary format; save it with -v7 or -text"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a pickle, which can run code and is never loaded; save it with numpy.save",
    ),
)

# The UTF-32 marks come first because one of them begins with a UTF-16 mark.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Unreadable(ValueError):
    """A fault in a file's content. `blamed_on` adds the file's name."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause)
        self.place = place


class _WrongKind(Unreadable):
    """Its remedy suits a file of numbers."""


@contextmanager
def blamed_on(kind: str, path: PathLike, noun: str = "file") -> Iterator[None]:
    """Turns any fault in reading `path` into a ValueError that names the file."""
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path is {path!r}; it must be the name of a {kind} file")
    name = f"{kind} {noun} '{os.fspath(path)}'"
    try:
        yield
    except Unreadable as fault:
        place = f", {fault.place}" if fault.place else ""
        raise ValueError(f"{name}{place}: {fault}") from None
    except OSError as error:
        raise ValueError(f"{name}: {error.strerror or error}") from error


def excerpt(text: str) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def refuse_unsupported(data: bytes) -> None:
    for signature, what in _UNSUPPORTED:
        if data.startswith(signature):
            raise _WrongKind(f"it is {what}")


def read_bytes(path: PathLike) -> bytes:
    """The whole file. Works on pipes too, so the size is found by reading."""
    with open(os.path.expanduser(path), "rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    # MATLAB also wrote such files under the heading "MATLAB 7.0".
    if data.startswith(b"MATLAB 7.3") or data.startswith(b"MATLAB") and data[512:516] == b"\x89HDF":
        raise _WrongKind("it is an HDF5 (version 7.3) MAT-file; save it with save(..., '-v7')")
    refuse_unsupported(data)
    if len(data) > MAX_BYTES:
        raise Unreadable(f"it is larger than {MAX_BYTES_TEXT}")
    return data


def encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode(data: bytes) -> str:
    """Text with LF line ends, plain spaces and plain minus signs."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise _WrongKind(f"it is cut short, or is not the {encoding} it seems to be") from None
        # Numbers are ASCII in every code page, so a wrong guess can only garble a title.
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")
    if any(chr(code) in text for code in range(9)):
        raise _WrongKind("it is neither text, a .npy file nor a MAT-file")
    return plain(text)


def read_text(path: PathLike, expected: str) -> str:
    """For a format that is only ever text."""
    try:
        return decode(read_bytes(path))
    except _WrongKind:
        raise Unreadable(f"it is not plain text; it must be {expected}") from None


def plain(text: str) -> str:
    for old, new in (
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\u2028", "\n"),
        ("\ufeff", ""),
        ("\u200b", ""),
        ("\u00a0", " "),
        ("\u202f", " "),
        ("\u2212", "-"),
    ):
        text = text.replace(old, new)
    return text
