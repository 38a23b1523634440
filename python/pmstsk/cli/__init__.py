# SPDX-License-Identifier: GPL-3.0-or-later
"""The pmstsk command. Each module of `commands` is one subcommand."""
from __future__ import annotations

import argparse
import importlib
import os
import pkgutil
import re
import sys
from typing import Any, Sequence

from .._core import VERSION
from . import commands

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option could break, and takes -0.2,0 as a value."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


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


def main(arguments: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(arguments)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (ValueError, OSError, MemoryError) as error:
        print(f"pmstsk: {_describe(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("pmstsk: interrupted", file=sys.stderr)
        return INTERRUPTED
