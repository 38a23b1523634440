# SPDX-License-Identifier: GPL-3.0-or-later
"""Scratch folders that do not pile up when their processes are killed.

Each holds a file that its process keeps locked. The kernel frees the lock however the process ends,
so a folder whose lock can be taken is abandoned.
"""
from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import tempfile
from pathlib import Path
from typing import Iterator

_PREFIX = ".pmstsk-"
_LOCK = ".pmstsk-lock"


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(_PREFIX + "*"):
        with contextlib.suppress(OSError):
            if folder.lstat().st_uid == os.geteuid() and not folder.is_symlink():
                with open(folder / _LOCK, "r+b") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, where those that killed processes left are deleted first."""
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
