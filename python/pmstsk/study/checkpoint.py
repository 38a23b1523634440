# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of an unfinished run, kept so that running it again carries on from them."""

import hashlib
import json
import math
import os
from pathlib import Path
from typing import Any, Callable, Iterable, Sequence

from ..files.output import replacing
from .frames import FrameTally
from .points import Point
from .rare import RareTally
from .result import AnyTally, Tally
from .scenario import Scenario

FORMAT_NAME = "pmstsk-checkpoint"
FORMAT_VERSION = 1
# Part of every checkpoint's name. It is not the release: changing it orphans the stored ones.
_NAME_SALT = "1.0.0"
# The names of a point's counts tell which of these it is.
_TALLIES: tuple[Callable[..., AnyTally], ...] = (Tally, RareTally, FrameTally)


def checkpoint_path(scenarios: Sequence[Scenario], min_errors: int, max_bits: int) -> Path:
    """A name that changes with all that the counts depend on, the SNRs aside."""
    keys = sorted({scenario.key for scenario in scenarios})
    identity = repr((_NAME_SALT, keys, min_errors, max_bits))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return cache / "pmstsk" / f"sweep-{hashlib.sha256(identity.encode()).hexdigest()[:24]}.json"


def _tally(counts: dict[str, Any]) -> AnyTally:
    for kind in _TALLIES:
        empty = kind()._asdict()
        if set(counts) == set(empty) and all(
            type(counts[name]) in (int, type(zero)) and 0 <= counts[name] < math.inf
            for name, zero in empty.items()
        ):
            tally = kind(**counts)
            if tally.is_possible():
                return tally
    raise ValueError("impossible counts")


class Checkpoint:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.tallies: dict[tuple[str, float], AnyTally] = {}

    def load(self) -> None:
        remedy = "pass --fresh to start again"
        try:
            stored = json.loads(self.path.read_bytes())
            version = stored["format"], stored["version"]
            if version == (FORMAT_NAME, FORMAT_VERSION):
                self.tallies = {
                    (point["scenario"], float(point["snr_db"])): _tally(point["counts"])
                    for point in stored["points"]
                }
                return
        except OSError:
            return
        except (ValueError, TypeError, KeyError):
            raise ValueError(f"checkpoint '{self.path}' is damaged; {remedy}") from None
        raise ValueError(
            f"checkpoint '{self.path}' has version {version[1]}, and this release reads version "
            f"{FORMAT_VERSION}; use a newer gr-pmstsk, or {remedy}"
        )

    def restore(self, point: Point) -> None:
        point.tally = self.tallies.get((point.scenario.key, point.snr_db), point.tally)

    def note(self, points: Iterable[Point]) -> None:
        for point in points:
            if point.tally.batches:
                self.tallies[point.scenario.key, point.snr_db] = point.tally

    def save(self) -> None:
        # JSON has no infinity, so the SNR is a string.
        points = [
            {"scenario": key, "snr_db": repr(snr_db), "counts": tally._asdict()}
            for (key, snr_db), tally in self.tallies.items()
        ]
        stored = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "points": points}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path) as temporary:
            temporary.write_text(json.dumps(stored) + "\n", encoding="ascii")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
