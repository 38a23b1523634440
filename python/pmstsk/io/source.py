# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a user's file as bytes or text, within a size limit, and names the file in errors."""

import os
from contextlib import contextmanager
from typing import Iterator

from .output import PathLike, refuse_planned_output

BLOCK_BYTES = 2**18
MAX_BYTES = 16 * 2**20
MAX_BYTES_TEXT = "the limit of 16 MiB"

_UNSUPPORTED: tuple[tuple[bytes | tuple[bytes, ...], str], ...] = (
    (b"PK\x03\x04", "a spreadsheet or .npz archive; save it as CSV, or with numpy.save"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"Octave-1-", "in Octave's binary format; save it with -v7 or -text"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a pickle, which can run code and is never loaded; save it with numpy.save",
    ),
)


class Unreadable(ValueError):
    """A fault in a file's content. `blamed_on` adds the file's name."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause)
        self.place = place


class _WrongKind(Unreadable):
    """An unsupported format. Its remedy assumes a file of numbers, so `read_text` rewords it."""


class Source:
    """Bytes that are read by position. These are in memory; a capture's stay in its file."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def drain(self) -> int:
        """The size, once all the bytes have arrived."""
        return len(self._data)

    def _some(self, at: int, most: int) -> bytes:
        return self._data[at:at + most]

    def blocks(self, at: int = 0, size: int | None = None) -> Iterator[bytes]:
        """Up to `size` bytes from `at`. A pipe's are given as they arrive."""
        end = 2**63 if size is None else at + size
        while at < end and (block := self._some(at, min(BLOCK_BYTES, end - at))):
            at += len(block)
            yield block

    def read(self, at: int, size: int) -> bytes:
        return b"".join(self.blocks(at, size))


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
    refuse_planned_output(path := os.path.expanduser(path))
    with open(path, "rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    refuse_unsupported(data)
    if len(data) > MAX_BYTES:
        raise Unreadable(f"it is larger than {MAX_BYTES_TEXT}")
    return data


def to_unicode(data: bytes) -> tuple[str, str]:
    """The text and the name of its encoding. A byte-order mark comes before the listed ones."""
    if data.isascii():  # there is nothing to detect, and the import takes 50 ms
        return (data or b"\n").decode(), "utf-8"
    from bs4 import UnicodeDammit

    # Latin-1 takes any byte. Numbers are ASCII in every code page, so only a title can be garbled.
    found = UnicodeDammit(data, user_encodings=["utf-8", "cp1252", "latin-1"])
    return found.unicode_markup or "", found.original_encoding or "utf-8"


def decode(data: bytes) -> str:
    """Text with LF line ends, plain spaces and plain minus signs."""
    text = to_unicode(data)[0]
    if text.rstrip("\r\n").endswith("\x1a"):  # DOS's end of file
        text = text.rstrip("\r\n").rstrip("\x1a")
    # Loggers pad a file with NULs. Unmarked UTF-16 has them throughout, and is still refused.
    text = text.rstrip("\0")
    if any(chr(code) in text for code in range(9)):
        raise _WrongKind("it is neither text, a .npy file nor a MAT-file; save it as one of those, "
                         "and text as UTF-8")
    return plain(text)


def read_text(path: PathLike, expected: str) -> str:
    """For a format that is only ever text."""
    try:
        return decode(read_bytes(path))
    except _WrongKind:
        raise Unreadable(f"it is not plain text; it must be {expected}") from None


def plain(text: str) -> str:
    for old, new in (
        ("\r\r\n", "\n"),
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\u2028", "\n"),
        ("\ufeff", ""),
        ("\u200b", ""),
        ("\u00a0", " "),
        ("\u202f", " "),
        ("\u2212", "-"),
    ):
        if old[0] in text:  # far quicker than a search for several characters
            text = text.replace(old, new)
    return text
