# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that appear whole or not at all."""
from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Container, Iterator, Union

from .scratch import scratch_folder

PathLike = Union[str, "os.PathLike[str]"]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def naming(path: PathLike, codes: Container[int] | None = None) -> Iterator[None]:
    """Puts `path` into an OSError that names no file, as those of reads and writes do not.

    With `codes`, only into those of these numbers.
    """
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None and (codes is None or error.errno in codes):
            error.filename = os.fspath(path)
        raise


def _is_two_way(path: PathLike) -> bool:
    """Such as a terminal, which does not give back what is written to it."""
    return Path(path).is_char_device() or Path(path).is_socket()


def refuse_same_file(source: PathLike, output: PathLike) -> None:
    """Stops a command from writing over its own input, by whatever name or link."""
    with contextlib.suppress(OSError):
        if os.path.samefile(source, output) and not _is_two_way(source):
            raise ValueError(f"{os.fspath(output)} is the input itself; choose another output")


def free_name(path: PathLike, suffix: str) -> Path:
    """`path` with `suffix` added, and a number if that name is taken."""
    name, number = os.fspath(path) + suffix, 1
    while os.path.lexists(name):
        number += 1
        name = f"{os.fspath(path)}{suffix}{number}"
    return Path(name)


def standard_stream(path: PathLike) -> int | None:
    """1 or 2 if this process's standard output or error goes to `path`."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """Whether `path` must be written to, not replaced: a device, a pipe or our own output."""
    return os.path.exists(path) and not os.path.isfile(path) or standard_stream(path) is not None


@contextlib.contextmanager
def _standard_output_reserved() -> Iterator[None]:
    """Sends what libraries print, such as GNU Radio's log, to standard error meanwhile."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@contextlib.contextmanager
def _scratch_file(parent: Path, name: str, blamed: PathLike) -> Iterator[Path]:
    """Its errors name `blamed`, since the user knows nothing of the scratch file."""
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(scratch_folder(parent))
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(blamed)) from None
        try:
            with naming(blamed, _NO_ROOM):
                yield folder / name
        except OSError as error:
            if str(error.filename).startswith(str(folder)):
                raise OSError(error.errno, error.strerror, os.fspath(blamed)) from None
            raise


@contextlib.contextmanager
def _copied_into(stream: PathLike) -> Iterator[Path]:
    own, temporary = standard_stream(stream), Path(tempfile.gettempdir())
    sys.stdout.flush()
    with _scratch_file(temporary, Path(stream).name, temporary) as scratch:
        with _standard_output_reserved() if own == 1 else contextlib.nullcontext():
            yield scratch
        if scratch.exists():
            with naming(stream), open(scratch, "rb") as finished:
                with open(os.dup(own) if own else stream, "wb") as sink:
                    shutil.copyfileobj(finished, sink)


@contextlib.contextmanager
def writing_through(stream: PathLike) -> Iterator[int]:
    """A descriptor of something that `is_stream`, for data that must not wait for its end."""
    own = standard_stream(stream)
    sys.stdout.flush()
    descriptor = os.dup(own) if own else os.open(stream, os.O_WRONLY)
    try:
        with _standard_output_reserved() if own == 1 else contextlib.nullcontext():
            yield descriptor
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a scratch file with the same ending, which becomes `path` if all goes well.

    The caller may instead move or delete the scratch file, and `path` then stays as it was.
    A stream is not replaced: the finished file is copied into it.
    """
    if os.path.isdir(path):
        raise ValueError(f"{os.fspath(path)} is a folder; the output must be a file")
    if is_stream(path):
        with _copied_into(path) as scratch:
            yield scratch
        return
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    target = Path(os.path.realpath(path))
    with _scratch_file(target.parent, Path(path).name, path) as scratch:
        yield scratch
        if scratch.exists():
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
