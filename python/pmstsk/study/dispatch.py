# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses who does a simulation's work: this machine, or a cluster."""

from typing import Optional

from .cluster import Cluster
from .workers import Threads, Workers


def open_workers(threads: Optional[int] = None, scheduler: Optional[str] = None) -> Workers:
    if scheduler is None:
        return Threads(threads)
    if threads is not None:
        raise ValueError(f"threads is {threads!r}; with a scheduler, its workers set the threads")
    return Cluster(scheduler)
