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
from typing import Iterator, Union

PathLike = Union[str, "os.PathLike[str]"]


def refuse_same_file(source: PathLike, output: PathLike) -> None:
    """Stops a command from writing over its own input, by whatever name or link."""
    with contextlib.suppress(OSError):
        if os.path.samefile(source, output):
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
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a scratch file with the same ending, which becomes `path` if all goes well.

    The caller may instead move or delete the scratch file, and `path` then stays as it was.
    A stream is not replaced: the finished file is copied into it.
    """
    if os.path.isdir(path):
        raise ValueError(f"{os.fspath(path)} is a folder; the output must be a file")
    special = is_stream(path)
    if not special and os.path.exists(path) and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    target = Path(os.path.realpath(path))
    try:
        folder = tempfile.TemporaryDirectory(prefix=".pmstsk-",
                                             dir=None if special else target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    with folder:
        scratch = Path(folder.name, Path(path).name)
        yield scratch
        if not scratch.exists():
            return
        if special:
            sys.stdout.flush()
            own = standard_stream(path)
            with open(scratch, "rb") as finished, open(os.dup(own) if own else path, "wb") as sink:
                shutil.copyfileobj(finished, sink)
            return
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
