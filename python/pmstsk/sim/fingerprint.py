# SPDX-License-Identifier: GPL-3.0-or-later
"""A hash of a user's function, so that a checkpoint is resumed only by the same computation.

It covers the function's bytecode, defaults and closure, and the global variables that it names. It
follows these into the user's other functions, classes, objects and modules. An installed library
counts by its name and version, and text that names a file also by that file's size and time.

A pickle would not do, since it stores an importable function by its name alone.
"""
from __future__ import annotations

import contextlib
import copyreg
import dis
import hashlib
import importlib.util
import os
import re
import stat
import sys
import sysconfig
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, Iterator

import numpy as np

from .._core import VERSION

_MOST_OBJECTS = 200_000  # which take a fraction of a second
_LIBRARY_FOLDER = re.compile(
    rf"{re.escape(sysconfig.get_path('stdlib'))}/|.*/(site|dist)-packages/")
# What Python keeps in a module or a class for its own use.
_BOOKKEEPING = {"__builtins__", "__cached__", "__dict__", "__doc__", "__file__", "__loader__",
                "__path__", "__slotnames__", "__spec__", "__warningregistry__", "__weakref__",
                "__dataclass_fields__", "__dataclass_params__", "__annotations__", "_abc_impl",
                "__firstlineno__"}


def is_library(module: str | None) -> bool:
    """Whether the module of this name is installed, and so is not the user's own code."""
    if module is None or module == "__main__" or module not in sys.modules:
        return False
    if module.partition(".")[0] in ("gnuradio", *sys.builtin_module_names):
        return True
    path = getattr(sys.modules[module], "__file__", None)
    return isinstance(path, str) and bool(_LIBRARY_FOLDER.match(path))


def _in_library(module: str, name: str = "") -> str:
    version = getattr(sys.modules.get(module.partition(".")[0]), "__version__", "")
    return f"{module} {version} {name}"


def _file_state(path: str) -> tuple[int, ...]:
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return status.st_size, status.st_mtime_ns
    return ()


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of inner functions too."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _function_parts(function: FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    module = function.__globals__.get("__name__")
    if is_library(module):
        yield _in_library(str(module))
        return
    for step in _instructions(function.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            # It may not be loaded yet. Its file is no guide to the modules that it imports.
            spec = importlib.util.find_spec(step.argval.partition(".")[0])
            if not (spec and (is_library(spec.name) or _LIBRARY_FOLDER.match(spec.origin or ""))):
                raise LookupError("the function imports the user's code as it runs")
            yield spec.origin


def _parts(value: Any) -> Iterator[object]:
    """The objects that make up a compound one."""
    if type(value) in (list, tuple):
        yield from value
    elif type(value) in (dict, MappingProxyType):
        yield from value.items()
    elif type(value) in (set, frozenset):
        yield from sorted(value, key=repr)
    elif type(value) is np.ndarray and not value.dtype.hasobject:
        yield from (str(value.dtype), value.shape, value.tobytes())
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames,
                    value.co_argcount, getattr(value, "co_exceptiontable", None))
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
    elif isinstance(value, ModuleType) and is_library(value.__name__):
        yield _in_library(value.__name__)
    elif isinstance(value, type) and is_library(value.__module__):
        yield _in_library(value.__module__, value.__qualname__)
    elif isinstance(value, (type, ModuleType)):
        yield getattr(value, "__bases__", None) or getattr(value, "__file__", None)
        yield from (item for item in vars(value).items() if item[0] not in _BOOKKEEPING)
    elif isinstance(value, property):
        yield from (value.fget, value.fset)
    elif hasattr(value, "__wrapped__"):  # such as a static method, or a cached function
        yield value.__wrapped__
    else:
        yield os.fspath(value) if isinstance(value, os.PathLike) else None
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        for part in [reduced] if isinstance(reduced, str) else reduced:
            yield list(part) if isinstance(part, Iterator) else part


def fingerprint(*functions: object) -> str | None:
    """None if they hold something whose state cannot be read, such as a lock or an open file."""
    digest = hashlib.sha256(f"{sys.version} {VERSION}".encode())
    seen: dict[int, tuple[int, object]] = {}  # it keeps the objects, so that no id is reused
    budget = iter(range(_MOST_OBJECTS))

    def add(value: object) -> None:
        next(budget)
        digest.update(f"({type(value).__qualname__} ".encode())
        if type(value) is bytes:
            digest.update(hashlib.sha256(value).digest())
        elif type(value) is str:
            digest.update(ascii((value, _file_state(value))).encode())
        elif value is None or type(value) in (bool, int, float, complex):
            digest.update(repr(value).encode())
        elif id(value) in seen:
            digest.update(f"#{seen[id(value)][0]}".encode())
        else:
            if type(value) not in (tuple, frozenset):  # whose sharing is the compiler's choice
                seen[id(value)] = len(seen), value
            for part in _parts(value):
                add(part)
        digest.update(b")")

    try:
        add(functions)
    except Exception:  # an object's own __reduce__ may raise anything
        return None
    return digest.hexdigest()
