# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's kernels against VOLK's. The races are in C++, in bench/native/."""
from __future__ import annotations

import os
import subprocess
from typing import Iterator

from harness import Result, Row


def rows() -> Iterator[Result]:
    program = subprocess.run([os.environ["PMSTSK_RACE_VOLK"]], stdout=subprocess.PIPE, text=True)
    if program.returncode:
        raise SystemExit(program.returncode)
    for line in program.stdout.splitlines():
        if "\t" in line:
            work, peer, unit, count, ours, theirs = line.split("\t")
            yield Row(work, peer, float(ours), float(theirs), int(count), unit)
        else:
            yield line
