# SPDX-License-Identifier: GPL-3.0-or-later
"""The pmstsk command. Each module of `commands` is one subcommand."""
from __future__ import annotations

import argparse
import contextlib
import gc
import importlib
import os
import sys
from typing import Container, Iterator, Sequence

from .._core import VERSION
from . import commands, terminal
from .parsing import Parser

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def build_parser(only: Container[str] | None = None) -> argparse.ArgumentParser:
    """With `only`, the other commands are listed, but are not imported and cannot be run."""
    parser = Parser(prog="pmstsk", description="PM-STSK for MIMO visible light communication.",
                    epilog="Exit status: 0 success; 1 data did not arrive whole, or a fault was "
                           "found; 2 bad input.")
    parser.add_argument("--version", action="version", version=f"pmstsk {VERSION}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in commands.summaries().items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if only is None or name in only:
            command = importlib.import_module(f"{commands.__name__}.{name}")
            subparser.set_defaults(run=command.run)
            command.configure(subparser)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return "out of memory" if isinstance(error, MemoryError) else str(error)


@contextlib.contextmanager
def _starting() -> Iterator[None]:
    """Sets up the libraries of a process that is only the command, around their first import."""
    if "numpy" in sys.modules:  # the caller is a longer program, whose settings are its own
        yield
        return
    # GNU Radio would log on standard output, amid a report or a stream, and chat about its set-up.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "warn")
    # OpenBLAS's idle threads would spin for 2^26 clock cycles, longer than a short run's work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    # The collector would search the modules' objects again and again, though they live to the end.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(arguments: Sequence[str]) -> int:
    with terminal.filtered_report(), contextlib.ExitStack() as stack:
        # No option before the command takes a value, so the command is the first other word.
        words = [argument for argument in arguments if not argument.startswith("-")]
        with _starting():
            args = build_parser(words[:1]).parse_args(arguments)
            from . import drivers, endpoints, paths  # NumPy and GNU Radio, which --help can skip

        paths.check(args)
        stack.enter_context(paths.claimed(args))
        if endpoints.names_a_device(args):
            stack.enter_context(drivers.messages_once())
            endpoints.choose_codebook(args)
        if paths.fill_standard_output(args):
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        status: int = args.run(args)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    with terminal.filtered_errors():
        try:
            return _run(sys.argv[1:] if arguments is None else arguments)
        except BrokenPipeError:
            return BROKEN_PIPE
        except (ValueError, OSError, MemoryError) as error:
            status, message = BAD_INPUT, _describe(error)
        except KeyboardInterrupt:
            status, message = INTERRUPTED, "interrupted"
        with contextlib.suppress(OSError):  # standard error itself may be what failed
            print(f"pmstsk: {terminal.one_line(message)}", file=sys.stderr)
        return status
