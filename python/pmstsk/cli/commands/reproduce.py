# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk reproduce"""
from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from ...io.output import check_writable, claiming
from ...sim.tables import printable
from .. import experiment

HELP = "Run the paper's experiments, and write their CSV files and plots to a folder."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR",
                        help="the output folder, which is created if necessary")
    parser.add_argument("--figure", metavar="N",
                        help="only this figure: its number in the paper (3, 4, 5, 7 or 8), or the "
                             "name of an extra one, such as equal-rate (default: all)")
    experiment.add_effort(parser, min_errors="1000", max_bits="1e7")


def run(args: argparse.Namespace) -> int:
    if str(args.folder) == "-":
        raise ValueError("DIR must be a folder, so it cannot be standard output")
    from ...plot.paper.report import Report

    report = Report(args.seed, args.figure)
    if args.folder.exists() and not args.folder.is_dir():
        raise ValueError(f"{args.folder} is a file; DIR must be a folder")
    args.folder.mkdir(parents=True, exist_ok=True)
    check_writable(args.folder / report.file_names[-1])
    with contextlib.ExitStack() as stack:
        for name in report.file_names:
            stack.enter_context(claiming(args.folder / name))
        experiment.simulate(args, report.plans, lambda: report.results(args.folder),
                            reports_partial=False)
    print(f"Wrote {len(report.file_names)} files to {printable(str(args.folder))}")
    return 0
