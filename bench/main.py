# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the benchmarks named on the command line, or all of them, and prints a Markdown table."""
from __future__ import annotations

import argparse
import importlib
import platform
import re
from pathlib import Path

from gnuradio import pmstsk

from harness import Row


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()


def table_line(row: Row) -> str:
    goal = ""
    if row.target is not None:
        whole = row.fixed_target or pmstsk.simd_path() == "avx512"
        target = row.target if whole else row.target / 2
        goal = f"{target:g}" + ("" if row.ratio >= target else ", missed")
    ours, peer = (f"{1e9 * seconds / row.count:,.1f}"
                  for seconds in (row.our_seconds, row.peer_seconds))
    return f"| {row.work} | {row.peer} | {row.unit} | {ours} | {peer} | {row.ratio:.2f} | {goal} |"


def main() -> None:
    groups = sorted(path.stem for path in Path(__file__).parent.glob("rows/[!_]*.py"))
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(groups))
    chosen = parser.parse_args().groups or groups
    if unknown := set(chosen) - set(groups):
        parser.error(f"no benchmark is called {', '.join(unknown)}; there are {', '.join(groups)}")

    print(f"{processor()}, vector path {pmstsk.simd_path()}\n")
    print("| Work | Peer | Per | Ours (ns) | Peer (ns) | Ratio | Goal |")
    print("|---|---|---|---:|---:|---:|---:|")
    notes = []
    for group in chosen:
        for result in importlib.import_module(f"rows.{group}").rows():
            if isinstance(result, Row):
                print(table_line(result), flush=True)
            else:
                notes.append(f"- {result}")
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
