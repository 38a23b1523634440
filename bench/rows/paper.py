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
    """In the order of the tables in docs/results.md."""
    snrs = Summary().snrs
    rooms, schemes = ("H0.2", "H0.6 unblocked"), ("PM", "RC", "SM")
    detectors = ["ml", "brute-force", "iterative", "branch-and-bound"]
    headings = [f"`{name}`" for name in detectors]

    def both_sets(figure: str, heading: str, panels: dict[str, str]) -> Result:
        return table([heading, "Words", *headings[:3]], (
            [name, shown, *snrs(figure, panel, *(f"{words}: {each}" for each in detectors[:3]))]
            for name, panel in panels.items()
            for words, shown in (("mixed32", "`mixed32`"), ("second set", "Second set"))))

    positions = {f"{offset} m": f"Receiver offset {offset} m" for offset in (0, 0.2, 0.4)}
    yield table(["Room", *schemes],
                ([room, *snrs("figure-3", room, *schemes, column=1)] for room in rooms))
    yield both_sets("figure-4", "Room", {room: room for room in rooms})
    yield table(["Words", *headings], (
        [f"`{book}`", *snrs("figure-5", book, *detectors)] for book in ("cb1", "cb2", "double8")))
    yield both_sets("figure-7", "Offset", positions)
    yield both_sets("figure-8", "Offset", positions)
    yield table(["Room", "Spectral efficiency", *schemes], (
        [room, rate, *snrs("equal-rate", f"{room}: {rate}", *schemes, column=1)]
        for room in rooms for rate in ("1 bit per slot", "2 bits per slot")))
