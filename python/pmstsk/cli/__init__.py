# SPDX-License-Identifier: GPL-3.0-or-later
"""The pmstsk command. Each module of `commands` is one subcommand."""
from __future__ import annotations

import argparse
import contextlib
import importlib
import io
import os
import pkgutil
import sys
from typing import Sequence, TextIO, cast

from .._core import VERSION
from ..io.output import naming
from . import commands, paths
from .parsing import Parser

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
_REPORT = "standard output"


class _Report(io.TextIOBase):
    """Passes on what a command prints, and names the stream if that fails."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with naming(_REPORT):
            return self._stream.write(text)

    def flush(self) -> None:
        with naming(_REPORT):
            self._stream.flush()

    def close(self) -> None:
        """The stream is not ours to close."""


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(prog="pmstsk", description="PM-STSK for MIMO visible light communication.",
                    epilog="Exit status: 0 success, 1 data did not arrive whole, 2 bad input.")
    parser.add_argument("--version", action="version", version=f"pmstsk {VERSION}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(found.name, help=command.HELP, description=command.HELP)
        subparser.set_defaults(run=command.run)
        command.configure(subparser)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _abandon_standard_output() -> None:
    """Or Python would try to flush it again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(arguments)
    try:
        paths.check(args)
        report = _Report(sys.stderr if paths.fill_standard_output(args) else sys.stdout)
        with contextlib.redirect_stdout(cast(TextIO, report)):
            status: int = args.run(args)
        report.flush()
        return status
    except BrokenPipeError:
        _abandon_standard_output()
        return BROKEN_PIPE
    except (ValueError, OSError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename == _REPORT:
            _abandon_standard_output()
        print(f"pmstsk: {_describe(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("pmstsk: interrupted", file=sys.stderr)
        return INTERRUPTED
