# SPDX-License-Identifier: GPL-3.0-or-later
"""Atomic output: a file is written in a scratch folder, and renamed when it is complete.

Each scratch folder holds a file that its process keeps locked. The kernel frees the lock however
the process ends, so a folder whose lock can be taken is abandoned, and the next run deletes it.

Whatever replaces a file, or stands in for it, gets that file's access rights.
"""
from __future__ import annotations

import contextlib
import contextvars
import errno
import fcntl
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from pathlib import Path
from typing import BinaryIO, Container, Iterable, Iterator, Union

from .locks import lock_path

PathLike = Union[str, "os.PathLike[str]"]

_planned: contextvars.ContextVar[tuple[PathLike, ...]] = contextvars.ContextVar("planned",
                                                                                default=())

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PREFIX, _LOCK = ".pmstsk-", ".pmstsk-lock"
_ACL = "system.posix_acl_access"


@contextlib.contextmanager
def naming(path: PathLike, codes: Container[int] | None = None) -> Iterator[None]:
    """Puts `path` into an OSError that names no file, as those of reads and writes do not.

    With `codes`, it changes only errors with one of those errno values.
    """
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None and (codes is None or error.errno in codes):
            error.filename = os.fspath(path)
        raise


def refuse_same_file(source: PathLike, output: PathLike) -> None:
    """Stops a command from writing over its own input, by whatever name or link."""
    with contextlib.suppress(OSError):
        is_duplex = Path(source).is_char_device() or Path(source).is_socket()  # such as a terminal
        if os.path.samefile(source, output) and not is_duplex:
            raise ValueError(f"{os.fspath(output)} is the input itself; choose another output")


@contextlib.contextmanager
def planning(outputs: Iterable[PathLike]) -> Iterator[None]:
    """While it is entered, `refuse_planned_output` refuses these files."""
    token = _planned.set(tuple(outputs))
    try:
        yield
    finally:
        _planned.reset(token)


def refuse_planned_output(source: PathLike) -> None:
    """Readers call it, since one input may name another, as a scene names its lamps' files."""
    for output in _planned.get():
        refuse_same_file(source, output)


def name_beside(path: PathLike, suffix: str, number: int = 1, spare: int = 0) -> Path:
    """`path` with `suffix` added, and then `number` unless it is 1.

    If that would not leave `spare` bytes under the file system's limit, the end of the name is
    replaced by a hash of the name.
    """
    path, ending = Path(path), suffix + (str(number) if number != 1 else "")
    name, room = path.name, os.pathconf(path.parent, "PC_NAME_MAX") - len(ending) - spare
    if len(os.fsencode(name)) > room:
        mark = "-" + hashlib.sha256(os.fsencode(name)).hexdigest()[:12]
        name = os.fsencode(name)[:room - len(mark)].decode(errors="ignore") + mark
    return path.with_name(name + ending)


def free_name(path: PathLike, suffix: str) -> Path:
    """`path` with `suffix` added, and a number if that name is taken."""
    number = 1
    while os.path.lexists(name := name_beside(path, suffix, number)):
        number += 1
    return name


def share_access(target: PathLike, descriptor: int, owners_bits: int = 0) -> None:
    """Gives an open file the owner, group and mode of `target`, if it exists.

    On Linux it gets the access control list too. Only root may give a file away. If the group
    cannot be kept either, the new one gets no access.
    """
    try:
        wanted = os.stat(target)
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(wanted.st_mode) | owners_bits
    for user, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.fchown(descriptor, user, group)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # most files have no list, and some file systems none
            os.removexattr(descriptor, _ACL)
        with contextlib.suppress(OSError):
            os.setxattr(descriptor, _ACL, os.getxattr(target, _ACL))
    got = os.fstat(descriptor)
    if got.st_gid != wanted.st_gid:
        mode &= ~(stat.S_IRWXG | stat.S_ISGID)
    if got.st_uid != wanted.st_uid:
        mode &= ~stat.S_ISUID
    if stat.S_IMODE(got.st_mode) != mode:
        os.fchmod(descriptor, mode)


def create_like(target: PathLike, path: PathLike) -> BinaryIO:
    """A new, unbuffered file at `path`, which nobody can read who cannot read `target`."""
    mode = 0o600 if os.path.exists(target) else 0o666
    file = open(path, "x+b", buffering=0, opener=lambda name, flags: os.open(name, flags, mode))
    share_access(target, file.fileno(), 0o600)
    return file


def put_in_place(finished: Path, target: PathLike, like: PathLike | None = None) -> None:
    """Renames a file to `target`, once the disk has confirmed its content.

    It gets the access rights of `like`, which by default is the file that it replaces.
    """
    with open(finished, "rb") as file, naming(finished):
        os.fsync(file.fileno())
        share_access(like or target, file.fileno())
    os.replace(finished, target)


def set_aside(scratch: Path, path: PathLike, suffix: str) -> PathLike:
    """Keeps the imperfect result in a scratch file of `replacing` from replacing a file.

    Gives the name that the result will have, which is `path` if there is nothing to lose.
    """
    if not os.path.exists(path) or is_stream(path):
        return path
    kept = free_name(os.path.realpath(path) if os.path.islink(path) else path, suffix)
    put_in_place(scratch, kept, like=path)
    return kept


@contextlib.contextmanager
def claiming(path: PathLike) -> Iterator[None]:
    """Reserves an output's name, and raises ValueError if another command has reserved it."""
    with contextlib.ExitStack() as stack:
        try:
            stack.callback(os.close, lock_path(Path(os.path.realpath(path))))
        except BlockingIOError:
            raise ValueError(f"{os.fspath(path)} is being written by another pmstsk command; "
                             "wait for it to end, or choose another output") from None
        except OSError:
            pass  # the writer will say what is wrong with the folder
        yield


def standard_stream(path: PathLike) -> int | None:
    """1 or 2 if this process's standard output or error goes to `path`."""
    for descriptor, name in (1, "/dev/stdout"), (2, "/dev/stderr"):
        with contextlib.suppress(OSError):
            # Outside Linux, that name is no link, and need not have the status of the stream.
            if os.fspath(path) == name or os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """Whether `path` must be written to, not replaced: a device, a pipe or our own output."""
    return os.path.exists(path) and not os.path.isfile(path) or standard_stream(path) is not None


@contextlib.contextmanager
def _reserved(stream: PathLike) -> Iterator[None]:
    """If `stream` is standard output, diverts what libraries print to standard error meanwhile."""
    sys.stdout.flush()
    kept = os.dup(1)
    if standard_stream(stream) == 1:
        os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(_PREFIX + "*"):
        with contextlib.suppress(OSError):
            if folder.lstat().st_uid == os.geteuid() and not folder.is_symlink():
                with open(folder / _LOCK, "r+b") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)


@contextlib.contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """A new hidden folder in `parent`. Abandoned ones there are deleted first."""
    _clear_abandoned(parent)
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent) as name:
        # The lock gets its name only once it is held. Where files cannot be locked, it never does.
        unheld = Path(name, _LOCK + "-new")
        with open(unheld, "wb") as lock:
            with contextlib.suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                unheld.rename(Path(name, _LOCK))
            try:
                yield Path(name)
            finally:
                Path(name, _LOCK).unlink(missing_ok=True)


@contextlib.contextmanager
def _scratch_file(parent: Path, name: str, blamed: PathLike) -> Iterator[Path]:
    """Its errors name `blamed`, since the user knows nothing of the scratch file."""
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(_scratch_folder(parent))
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(blamed)) from None
        try:
            with naming(blamed, _NO_SPACE):
                yield folder / name
        except OSError as error:
            if str(error.filename).startswith(str(folder)):
                raise OSError(error.errno, error.strerror, os.fspath(blamed)) from None
            raise


@contextlib.contextmanager
def _copied_into(stream: PathLike) -> Iterator[Path]:
    temporary = Path(tempfile.gettempdir())
    with _scratch_file(temporary, Path(stream).name, temporary) as scratch:
        with _reserved(stream):
            yield scratch
        if scratch.exists():
            with naming(stream), writing_through(stream) as descriptor:
                with open(scratch, "rb") as finished, open(descriptor, "wb", closefd=False) as sink:
                    shutil.copyfileobj(finished, sink)


@contextlib.contextmanager
def writing_through(stream: PathLike) -> Iterator[int]:
    """A descriptor of something that `is_stream`, to write data as it is produced."""
    own = standard_stream(stream)
    descriptor = os.dup(own) if own else os.open(stream, os.O_WRONLY)
    try:
        with _reserved(stream):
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
            put_in_place(scratch, target)


def check_writable(path: PathLike) -> None:
    """Raises now whatever `replacing` would raise after a long computation. It writes nothing."""
    with replacing(path):
        pass
