"""What a block costs each detector, measured against the number of LEDs and of words."""

import math
import time
from typing import Iterator, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..._core import simd_path
from ...book import Codebook, codebook, modulate
from ...channel import apply_channel
from ...detection import DETECTORS, Detector
from ..plots import DETECTOR_STYLES, marks
from ..tables import Record

_LEDS = (3, 4, 5, 6, 8, 10, 12, 16)
_LISTED_LEDS = 8
_LISTED_WORDS = (2, 8, 32, 128, 512, 2048, 8192, 32768)

# Each photodiode sees its own LED with gain 1 and the others with this, so all detectors work.
_CROSSTALK = 0.5
# Half the distance between two words that differ by one swap, in standard deviations of the noise.
_MARGIN = 4.0
_BLOCKS = 8192
_TRIAL_SECONDS = 0.004
_TRIALS = 3


class Cost(NamedTuple):
    varied: str
    signal: str
    detector: str
    leds: int
    words: int
    nanoseconds: float
    overrun_share: float

    def record(self) -> Record:
        return {**self._asdict(), "vector_path": simd_path()}


def _random_book(words: int, generator: np.random.Generator) -> Codebook:
    everything = codebook(f"perm:{_LISTED_LEDS}").words
    return codebook([everything[i] for i in generator.choice(len(everything), words, False)])


def _time_blocks(detector: Detector, y: NDArray[np.float32]) -> tuple[float, float]:
    """The least CPU time a block over a few trials, and the share of searches that overran."""

    def seconds(count: int) -> float:
        started = time.thread_time()
        detector.run(y[:count])
        return time.thread_time() - started

    count = 16
    while count < len(y) and seconds(count) < _TRIAL_SECONDS:
        count = min(4 * count, len(y))
    least = min(seconds(count) for _ in range(_TRIALS))
    status = detector.status()
    return least / count, status.overruns / max(status.blocks, 1)


def _costs_of(varied: str, book: Codebook, seed: int) -> Iterator[Cost]:
    generator = np.random.default_rng(seed)
    channel = np.where(np.eye(book.leds), 1.0, _CROSSTALK)
    snr_db = -10 * math.log10(2 * ((1 - _CROSSTALK) / _MARGIN) ** 2)
    light = modulate(book, generator.integers(0, book.size, _BLOCKS))
    signals = {
        "link": apply_channel(light, channel, snr_db, seed),
        "noise": apply_channel(0 * light, channel, snr_db, seed),
    }
    for signal, y in signals.items():
        for name in DETECTORS:
            if name == "adaptive" and signal == "noise":
                continue
            detector = Detector(book, name, channel)
            if name == "adaptive":
                detector.run(y)
                if detector.status().state != "locked":
                    continue
            seconds, overran = _time_blocks(detector, y)
            yield Cost(varied, signal, name, book.leds, book.size, seconds * 1e9, overran)


def measure_costs(seed: int) -> list[Cost]:
    generator = np.random.default_rng(seed)
    books = [("leds", codebook(f"perm:{leds}")) for leds in _LEDS]
    books += [("words", _random_book(words, generator)) for words in _LISTED_WORDS]
    return [cost for varied, book in books for cost in _costs_of(varied, book, seed)]


def draw_costs(costs: list[Cost]) -> Figure:
    figure = Figure(figsize=(9.5, 7.4), layout="constrained")
    figure.suptitle(f"Measured cost of detection (one thread, {simd_path()})")
    grid = figure.subplots(2, 2, sharey=True)
    for row, (signal, described) in zip(grid, (("link", "A good link"), ("noise", "Pure noise"))):
        for axes, varied in zip(row, ("leds", "words")):
            for name, style in DETECTOR_STYLES.items():
                chosen = [cost for cost in costs if cost[:3] == (varied, signal, name)]
                points = [(getattr(cost, varied), cost.nanoseconds) for cost in chosen]
                if points:
                    label = "adaptive, in lock" if name == "adaptive" else name
                    axes.loglog(*zip(*points), label=label, **marks(style))
            ticks = _LEDS if varied == "leds" else _LISTED_WORDS
            books = "perm:L" if varied == "leds" else f"Q random words of {_LISTED_LEDS} LEDs"
            axes.set_title(f"{described}: {books}", fontsize="medium")
            axes.set_xlabel("LEDs, L" if varied == "leds" else "Words, Q")
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_xticks([], minor=True)
            axes.grid(color="0.87")
        row[0].set_ylabel("CPU time a block (ns)")
    grid[0, 0].legend(fontsize="small")
    return figure
