# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's experiments: tables from the summary that `pmstsk reproduce` prints."""
from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from typing import Iterator

from harness import Result, table


class Summary:
    def __init__(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            printed = subprocess.check_output(
                [sys.executable, "-m", "gnuradio.pmstsk", "reproduce", folder], text=True)
        # For each figure and panel, and each curve: the SNRs at 1e-3 and 1e-4.
        self._panels: dict[tuple[str, str], dict[str, list[str]]] = {}
        for section in printed.split("\n\n")[:-1]:
            heading, *lines = (re.split("  +", line) for line in section.splitlines())
            for panel, curve, *snrs in lines:
                if panel:
                    curves = self._panels.setdefault((heading[0], panel), {})
                curves[curve] = snrs

    def snrs(self, figure: str, panel: str, *names: str, column: int = 0) -> list[str]:
        """Panels and curves go by the start of their names. A dash stands for no value."""
        (curves,) = (curves for key, curves in self._panels.items()
                     if key[0] == figure and key[1].startswith(panel))
        return [next((snrs[column] for curve, snrs in curves.items() if curve.startswith(name)),
                     "-") for name in names]


def rows() -> Iterator[Result]:
    snrs = Summary().snrs
    yield table(["Room", "Equal in", "PM", "RC", "SM"], (
        [room, rate, *snrs("baselines", f"{room}: {rate}", "PM", "RC", "SM", column=1)]
        for room in ("H0.2", "H0.6 unblocked")
        for rate in ("4 bits a symbol", "1 bit a slot", "2 bits a slot")))
    names = ["ml", "brute-force", "iterative", "branch-and-bound"]
    yield table(["H0.2", *(f"`{name}`" for name in names)], (
        [f"`{book}`", *snrs("detectors", book, *names)] for book in ("cb1", "cb2", "double8")))
    names = ["ml", "adaptive", "brute-force"]
    yield table(["Links", "Moved by", "`ml`", "`adaptive`", "`brute-force`, told the weight"], (
        [links, f"{offset} m", *snrs(figure, f"{panel} moved {offset} m", *names)]
        for links, figure, panel in (("Open", "moving-receiver", "View 90 degrees, receiver"),
                                     ("Blocked", "blockage", "Receiver"))
        for offset in (0, 0.2, 0.4)))
