# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that name files. Their types tell the command what it will read and write."""
from __future__ import annotations

import argparse
import contextlib
import os
import sys
from pathlib import Path
from typing import Iterator, TypeVar

from ..io.content import split_variable
from ..io.output import claiming, planning, refuse_same_file, standard_stream

_STANDARD_INPUT = "/dev/stdin"


class Input(str):
    """A file to read. "-" is standard input, also as the FILE of FILE:NAME."""

    def __new__(cls, text: str) -> Input:
        is_standard = text == "-" or text.startswith("-:")
        return super().__new__(cls, _STANDARD_INPUT + text[1:] if is_standard else text)


class Output(str):
    """A file to write. "-" is standard output."""

    def __new__(cls, text: str) -> Output:
        return super().__new__(cls, "/dev/stdout" if text == "-" else text)


_Kind = TypeVar("_Kind", Input, Output)


def _named(args: argparse.Namespace, kind: type[_Kind]) -> list[_Kind]:
    values = [getattr(value, "paths", value) for value in vars(args).values()]
    return [each for value in values for each in (value if isinstance(value, list) else [value])
            if isinstance(each, kind)]


def check(args: argparse.Namespace) -> None:
    """Refuses an output that is also an input, and two readers of standard input."""
    inputs = [os.path.expanduser(split_variable(path)[0]) for path in _named(args, Input)]
    if inputs.count(_STANDARD_INPUT) > 1:
        raise ValueError("standard input can be read only once; give a file for all but one -")
    if _STANDARD_INPUT in inputs and sys.stdin is None:
        raise ValueError("standard input is closed; give a file in place of -")
    for output in _named(args, Output):
        for source in inputs:
            refuse_same_file(source, output)


@contextlib.contextmanager
def claimed(args: argparse.Namespace) -> Iterator[None]:
    """Keeps other commands from writing to this one's outputs, and this one from reading them.

    Devices may be shared.
    """
    outputs = {os.path.realpath(path): path for path in _named(args, Output)
               if not standard_stream(path) and not Path(path).is_char_device()}
    with planning(outputs.values()), contextlib.ExitStack() as stack:
        for path in outputs.values():
            stack.enter_context(claiming(path))
        yield


def fill_standard_output(args: argparse.Namespace) -> bool:
    return any(standard_stream(path) == 1 and not os.path.samefile(path, os.devnull)
               for path in _named(args, Output))
