# SPDX-License-Identifier: GPL-3.0-or-later
"""The workers of a Dask cluster."""

import pickle
import re
import sys
import time
import warnings
from concurrent.futures import CancelledError
from functools import lru_cache
from typing import Any, Callable

from .._core import VERSION
from .batch import Model
from .fingerprint import is_library
from .workers import Outcome, Pending, Task, Threads, Workers, run_task

_ADDRESS = re.compile(r"tcp://(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})")
_RECOUNT_SECONDS = 1.0


@lru_cache(maxsize=16)
def _unpack(packed: bytes) -> Model:
    """Our own client's message, like the task that carries it; a codebook is built only once."""
    return pickle.loads(packed)


def _run_packed(client_release: str, packed: bytes, task: Task) -> Outcome:
    if client_release != VERSION:
        raise ValueError(
            f"a worker has gr-pmstsk {VERSION} and this machine {client_release}; "
            "their counts cannot be mixed"
        )
    return run_task(_unpack(packed), task)


def _pack(model: Model) -> bytes:
    """A user's functions travel as code, as do the user's modules outside packages."""
    if not model.calls_functions:
        return pickle.dumps(model)
    import cloudpickle  # which Dask depends on

    registered = cloudpickle.list_registry_pickle_by_value()
    scripts = [module for name, module in list(sys.modules.items())
               if str(getattr(module, "__file__", "")).endswith(".py") and not module.__package__
               and module.__name__ == name and name not in registered and not is_library(name)]
    for module in scripts:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(model))
    except (pickle.PicklingError, TypeError) as error:
        raise ValueError(f"your function cannot be sent to a cluster ({error}); create that object "
                         "inside the function, or leave out the scheduler") from error
    finally:
        for module in scripts:
            cloudpickle.unregister_pickle_by_value(module)


class _Call:
    """Unpickling one runs its task.

    A recent Dask unpickles each job on the scheduler, and again where an error ends the worker. A
    job of `pickle.loads` and bytes needs our module only once it runs, and can fail like any other.
    """

    def __init__(self, packed: bytes, task: Task) -> None:
        self._arguments = VERSION, packed, task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_packed, self._arguments


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning)


class Cluster:
    """Dask reruns the tasks of a lost worker, and a batch counts the same wherever it runs."""

    task_seconds = 0.25

    def __init__(self, address: str, say: Callable[[str], None] = _warn) -> None:
        match = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
        if not match or not 0 < int(match[1]) < 65536:
            raise ValueError(f"scheduler is {address!r}; it must be tcp://HOST:PORT")
        try:
            import distributed
        except ImportError:
            raise ValueError("a scheduler needs Dask; install python3-distributed with apt, or "
                             "distributed with conda") from None
        self._address, self._say = address, say
        self._failures = (OSError, CancelledError, distributed.KilledWorker)
        try:
            self._client = distributed.Client(address, set_as_default=False)
        except OSError:
            raise ValueError(
                f"no Dask scheduler answers at {address}; start one with 'dask scheduler'"
            ) from None
        self._pack = lru_cache(maxsize=16)(_pack)
        self._threads, self._counted_at = -1, -_RECOUNT_SECONDS  # not yet counted

    def _lost(self, error: BaseException) -> ConnectionError:
        return ConnectionError(f"the cluster at {self._address} failed ({type(error).__name__})")

    def count(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            self._check_running()
            try:
                threads = sum(self._client.nthreads().values())
            except self._failures as error:
                raise self._lost(error) from error
            if threads == 0 and self._threads != 0:
                self._say("the cluster has no workers; waiting for one "
                          f"('dask worker {self._address}')")
            self._threads, self._counted_at = threads, time.monotonic()
        return self._threads

    def _check_running(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(f"the scheduler at {self._address} no longer answers")

    def submit(self, model: Model, task: Task) -> Pending:
        self._check_running()
        call = pickle.dumps(_Call(self._pack(model), task))
        return self._client.submit(pickle.loads, call, pure=False)

    def outcome(self, pending: Pending) -> Outcome:
        try:
            return pending.result()
        except ImportError as error:
            if error.name and not error.name.startswith("gnuradio"):
                raise ValueError(f"a worker of {self._address} cannot import {error.name}; install "
                                 "it on every worker") from error
            raise ValueError(
                f"a worker of {self._address} cannot import gr-pmstsk ({error}); install "
                f"release {VERSION} on every worker, for the Python that runs 'dask worker'"
            ) from error
        except self._failures as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self._client.close()


def open_workers(threads: int | None = None, scheduler: str | None = None,
                 say: Callable[[str], None] = _warn) -> Workers:
    """The cluster if there is a `scheduler`, and otherwise this machine's threads.

    `say` tells the user when a cluster has no workers.
    """
    if scheduler is None:
        return Threads(threads)
    if threads is not None:
        raise ValueError(f"threads is {threads!r}; with a scheduler, its workers set the threads")
    return Cluster(scheduler, say)
