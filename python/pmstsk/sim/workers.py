# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of batches, and the threads that work on them."""

import os
import sys
import threading
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, Optional, Protocol, Sequence

from .. import _core, checks
from .batch import FunctionError, Model, Tally

_MAX_THREADS = 1024

_this_thread = threading.local()


@dataclass(frozen=True)
class Task:
    """Consecutive batches of one point. The task ends early once it has `enough_errors`."""

    snr_db: float
    batches: range
    max_blocks: int
    enough_errors: int


class Outcome(NamedTuple):
    batches: list[Tally]
    seconds: float
    error: Optional[FunctionError] = None  #: what stopped the batch after `batches`
    samples: Sequence[Any] = ()  #: of the batches that give any


# Dask's futures have all the methods of these that are used.
Pending = Future[Outcome]


class Workers(Protocol):
    # Long enough to hide the cost of handing a task over, short enough to stop promptly.
    task_seconds: float

    def count(self) -> int: ...

    def submit(self, model: Model, task: Task) -> Pending: ...

    def outcome(self, pending: Pending) -> Outcome: ...

    def close(self) -> None: ...


def check_cancelled() -> None:
    """Raises CancelledError on a thread whose work is no longer wanted."""
    if (closed := getattr(_this_thread, "closed", None)) and closed.is_set():
        raise CancelledError


def _start_thread(closed: threading.Event) -> None:
    _this_thread.closed = closed
    _core.set_thread_check(check_cancelled)


def run_task(model: Model, task: Task) -> Outcome:
    if getattr(_this_thread, "model", None) is not model:
        _this_thread.simulator = model.simulator()
        _this_thread.model = model
    started = time.perf_counter()
    batches: list[Tally] = []
    samples, errors = [], 0
    for index in task.batches:
        end = min(model.blocks_before(index + 1), task.max_blocks)
        blocks = end - model.blocks_before(index)
        try:
            counts = dict(_this_thread.simulator.run(task.snr_db, model.seed, index, blocks))
        except FunctionError as error:
            return Outcome(batches, time.perf_counter() - started, error)
        if "samples" in counts:
            samples.append(counts.pop("samples"))
        batches.append(batch := Tally(**counts))
        # Under importance sampling, a batch can widen the confidence interval, so none counts.
        errors += 0 if batch.rare else batch.effective_errors
        if errors >= task.enough_errors and index + 1 >= model.least_batches:
            break
    return Outcome(batches, time.perf_counter() - started, samples=samples)


def thread_count(threads: Optional[int]) -> int:
    """One for each core, unless it is given."""
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        threads = min(cores, _MAX_THREADS)
    return checks.integer("threads", threads, 1, _MAX_THREADS)


class Threads:
    """This machine's cores. The simulator releases the GIL, so threads are enough."""

    task_seconds = 0.025

    def __init__(self, threads: Optional[int]) -> None:
        self._count = thread_count(threads)
        self._closed = threading.Event()
        self._pool = ThreadPoolExecutor(self._count, "pmstsk-simulate", _start_thread,
                                        (self._closed,))

    def count(self) -> int:
        return self._count

    def submit(self, model: Model, task: Task) -> Pending:
        return self._pool.submit(run_task, model, task)

    def outcome(self, pending: Pending) -> Outcome:
        return pending.result()

    def close(self) -> None:
        self._closed.set()  # stops a long batch
        self._pool.shutdown(cancel_futures=True)
