# SPDX-License-Identifier: GPL-3.0-or-later
"""What `adaptive` loses against `ml` with perfect H, on the same data and noise."""
from __future__ import annotations

import math
from typing import Any, Iterator, Sequence

import numpy as np
from gnuradio import pmstsk
from numpy.typing import NDArray

from harness import Result, table

STEP_DB = 0.2
ERRORS = 2000
ROOMS = {"H0.2": pmstsk.channel_matrix(), "blocked H0.6": pmstsk.channel_matrix(0.6),
         "H0.6": pmstsk.channel_matrix(0.6, fov=90)}
Path = Sequence[NDArray[np.float64]]  # H for each equal part of a stream


def moved(x: float, y: float = 0) -> NDArray[np.float64]:
    return np.asarray(pmstsk.channel_matrix(0.6, offset=(x, y), fov=90))


def snr_for(book: Any, path: Path, ber: float) -> float:
    grid = np.arange(60, 180, 0.05)
    bound = np.mean([pmstsk.union_bound(book, h, grid) for h in path[::max(len(path) // 20, 1)]], 0)
    return float(grid[np.argmax(bound < ber)])


def stream(book: Any, path: Path, blocks: int, snr_db: float,
           seed: int) -> tuple[NDArray[np.uint64], list[NDArray[np.float32]]]:
    labels = np.random.default_rng(seed).integers(0, 2**book.bits, blocks, dtype=np.uint64)
    parts = np.split(pmstsk.modulate(book, labels), len(path))
    return labels, [pmstsk.apply_channel(part, h, snr_db, seed * len(path) + i)
                    for i, (part, h) in enumerate(zip(parts, path))]


def bit_errors(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> int:
    return int(np.unpackbits((a ^ b)[a != b].view(np.uint8)).sum())


def loss_db(book: Any, path: Path, ber: float, blocks: int) -> float:
    """The extra errors, turned into decibels by the slope of ML's own curve."""
    snr_db = snr_for(book, path, ber)
    adaptive, ml, seed = 0, [0, 0], 0
    while ml[0] < ERRORS:
        for step in (1, 0):
            labels, parts = stream(book, path, blocks, snr_db - step * STEP_DB, seed)
            told = [pmstsk.detect(book, y, "ml", h) for y, h in zip(parts, path)]
            ml[step] += bit_errors(np.concatenate(told), labels)
        adaptive += bit_errors(pmstsk.detect(book, np.concatenate(parts)), labels)
        seed += 1
    return STEP_DB * math.log(adaptive / ml[0]) / math.log(ml[1] / ml[0])


def worst_loss(name: str, cases: list[tuple[Any, Path]], blocks: int = 20_000) -> list[str]:
    losses = (max(loss_db(book, path, ber, blocks) for book, path in cases) for ber in (1e-3, 1e-4))
    return [name, *(f"{round(loss, 2) + 0:.2f}" for loss in losses)]  # + 0 turns -0.0 into 0.0


def recovery(book: Any) -> str:
    rng, longest = np.random.default_rng(1), 0
    for seed in range(100):
        first, second = (moved(*rng.uniform(-0.4, 0.4, 2)) for _ in range(2))
        snr_db = max(snr_for(book, [h], 1e-12) for h in (first, second))
        blocks = int(rng.integers(5000, 30_000))
        labels, parts = stream(book, [first, second], 2 * blocks, snr_db, seed)
        wrong = np.flatnonzero((pmstsk.detect(book, np.concatenate(parts)) != labels)[blocks:])
        longest = max(longest, wrong[-1] + 1 if len(wrong) else 0)
    return f"`adaptive`, 100 sudden moves: right again after at most {longest} blocks"


def rows() -> Iterator[Result]:
    mixed = pmstsk.codebook("mixed32")
    books = mixed, pmstsk.codebook("cb1"), pmstsk.codebook("cb1", 4)
    places = [(0.2, 0), (0.4, 0), *np.random.default_rng(0).uniform(-0.5, 0.5, (12, 2))]
    path = [moved(x) for x in np.linspace(0, 0.4, 500)]
    yield table(["Worst loss in dB, at a BER of", "10⁻³", "10⁻⁴"], [
        worst_loss("`mixed32`, and `cb1` at one and four levels, in the three rooms",
                   [(book, [h]) for book in books for h in ROOMS.values()]),
        worst_loss("`mixed32` at 14 places up to 0.5 m off centre on each axis",
                   [(mixed, [moved(*place)]) for place in places]),
        worst_loss("`mixed32`, moving 0.4 m in 100,000 blocks",
                   [(mixed, path), (mixed, path[::-1])], 100_000)])
    yield recovery(mixed)
