# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of an unfinished run, kept so that running it again carries on from them."""

import hashlib
import json
import math
import os
from pathlib import Path
from typing import Any, Iterable, Sequence

from .._core import LEAST_RATE
from ..io.output import replacing
from .batch import Tally
from .points import Point
from .scenario import Scenario

FORMAT_NAME = "pmstsk-checkpoint"
FORMAT_VERSION = 1
# Part of every checkpoint's name. It is not the release: changing it orphans the stored ones.
_NAME_SALT = "1.0.0"
# The counts that are stored for each kind of simulation. Their names tell a point's kind.
_OF_BLOCKS = "bits errors block_errors squared_errors erasures overruns batches scatter".split()
_OF_FRAMES = "bits errors frames frame_errors lost_frames squared_errors worst batches".split()
_OF_RARE = ("bits errors block_errors erasures overruns blocks score squared_score scale "
            "batches").split()


def checkpoint_path(scenarios: Sequence[Scenario], min_errors: int, max_bits: int) -> Path:
    """A name that changes with all that the counts depend on, the SNRs aside."""
    keys = sorted({scenario.key for scenario in scenarios})
    identity = repr((_NAME_SALT, keys, min_errors, max_bits))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return cache / "pmstsk" / f"sweep-{hashlib.sha256(identity.encode()).hexdigest()[:24]}.json"


def _stored(tally: Tally) -> dict[str, Any]:
    names = _OF_RARE if tally.rare else _OF_FRAMES if tally.frames else _OF_BLOCKS
    return {name: getattr(tally, name) for name in names}


def _is_possible(t: Tally) -> bool:
    """Whether some batches could have these sums, given that none is negative."""
    if t.frames:
        return (t.lost_frames <= t.frame_errors <= t.frames <= t.bits
                and t.worst <= t.errors <= min(t.worst * t.frame_errors, t.bits)
                and t.errors <= t.squared_errors <= t.worst * t.errors
                and 0 < t.batches <= t.frames)
    if t.rare:
        return (t.squared_score <= t.score <= t.block_errors <= t.blocks <= t.bits
                and t.block_errors <= t.errors <= t.bits
                and (t.score > 0) == (t.errors > 0)
                and (LEAST_RATE <= t.scale <= 1 if t.blocks else t.scale == 0)
                and t.batches > 0)
    return t.block_errors <= t.errors <= t.bits and 0 < t.batches <= t.bits


def _tally(counts: dict[str, Any]) -> Tally:
    tally = Tally(**counts, rare="score" in counts)
    are_counts = all(type(value) in (int, type(zero)) and 0 <= value < math.inf
                     for value, zero in zip(tally, Tally()))
    if not (are_counts and _stored(tally) == counts and _is_possible(tally)):
        raise ValueError("impossible counts")
    return tally


class Checkpoint:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.tallies: dict[tuple[str, float], Tally] = {}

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
        point.tally = self.tallies.get((point.model.key, point.snr_db), point.tally)

    def note(self, points: Iterable[Point]) -> None:
        for point in points:
            if point.tally.batches:
                self.tallies[point.model.key, point.snr_db] = point.tally

    def save(self) -> None:
        # JSON has no infinity, so the SNR is a string.
        points = [
            {"scenario": key, "snr_db": repr(snr_db), "counts": _stored(tally)}
            for (key, snr_db), tally in self.tallies.items()
        ]
        stored = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "points": points}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path) as temporary:
            temporary.write_text(json.dumps(stored) + "\n", encoding="ascii")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
