# SPDX-License-Identifier: GPL-3.0-or-later
"""Locks that keep other processes off an output or a device.

Each function gives a descriptor, or raises BlockingIOError if the lock is held. The lock lasts
until that descriptor is closed, so the kernel frees it however its process ends. On Linux a lock
needs no file, and holds against every user. Elsewhere it is an empty file in the temporary folder,
and holds against the same user's processes.
"""
from __future__ import annotations

import contextlib
import errno
import fcntl
import hashlib
import os
import socket
import struct
import sys
import tempfile
from pathlib import Path

# Linux's numbers. A Python that was built for an old C library, as conda's is, lacks their names.
_F_OFD_GETLK, _F_OFD_SETLK = 36, 37
_FLOCK = struct.Struct("hhqqi4x")  # Linux's struct flock: type, whence, start, length and pid


def _digest(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()


def _lock_file(name: str) -> int:
    path = Path(tempfile.gettempdir(), f"pmstsk-{os.geteuid()}-{_digest(name)}.lock")
    with open(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.dup(file.fileno())


def lock_address(address: str) -> int:
    """Locks a device's network address.

    On Linux the lock is an abstract socket. Like an address, that belongs to a network namespace.
    """
    if sys.platform != "linux":
        return _lock_file(address)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as lock:
        try:
            lock.bind(f"\0pmstsk-{_digest(address)}")
        except OSError as error:
            raise BlockingIOError() if error.errno == errno.EADDRINUSE else error
        return lock.detach()


def lock_path(path: Path) -> int:
    """Locks a real path, whether or not its file exists.

    On Linux the lock is on one byte of the folder, at a hash of the name. A folder takes only
    shared locks, so each claimant sets one, and then asks whether anyone else holds one.
    """
    if sys.platform != "linux":
        return _lock_file(str(path))

    def lock(command: int, kind: int) -> int:
        request = _FLOCK.pack(kind, os.SEEK_SET, int(_digest(path.name)[:12], 16), 1, 0)
        return int(_FLOCK.unpack(fcntl.fcntl(folder, command, request))[0])

    with contextlib.ExitStack() as undo:
        folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
        undo.callback(os.close, folder)
        lock(_F_OFD_SETLK, fcntl.F_RDLCK)
        if lock(_F_OFD_GETLK, fcntl.F_WRLCK) != fcntl.F_UNLCK:
            raise BlockingIOError
        undo.pop_all()
    return folder
