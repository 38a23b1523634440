# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate` against NumPy, on two cores, on ten times the input, and with `rare`."""
from __future__ import annotations

import math
import os
import subprocess
import sys
from functools import partial
from typing import Iterator

import numpy as np

from gnuradio import pmstsk
from harness import Result, Row, race, require

BOOK = pmstsk.codebook("mixed32")
CHANNEL = pmstsk.channel_matrix()
SNR_DB = 111.0  # a BER near 1e-4
BLOCKS = 2**22

PEAK_MEMORY = """
import sys
from gnuradio import pmstsk
pmstsk.simulate("mixed32", pmstsk.channel_matrix(), float(sys.argv[1]), min_errors=2**62,
                max_bits=int(sys.argv[2]))
with open("/proc/self/status") as status:
    print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
"""


def ours(blocks: int, threads: int = 1) -> int:
    result = pmstsk.simulate(BOOK, CHANNEL, SNR_DB, min_errors=2**62, max_bits=blocks * BOOK.bits,
                             threads=threads)
    return int(result.errors)


def with_numpy(blocks: int, batch: int) -> int:
    """NumPy's best case: its fastest generator, H S from a table, and buffers that are reused."""
    points = (CHANNEL @ pmstsk.modulate(BOOK, np.arange(BOOK.size))).reshape(BOOK.size, -1)
    # In units of the noise, and without the common mode, which float32 could not afford.
    points = (points - points.mean(0)) / math.sqrt(pmstsk.noise_variance(SNR_DB))
    points = points.astype(np.float32)
    columns, half_energies = points.T.copy(), (points * points).sum(1) / 2
    ones = np.array([bin(label).count("1") for label in range(BOOK.size)])
    generator = np.random.Generator(np.random.SFC64(0))
    y, clean = np.empty((2, batch, points.shape[1]), np.float32)
    scores = np.empty((batch, BOOK.size), np.float32)
    errors = 0
    for _ in range(blocks // batch):
        labels = generator.integers(0, BOOK.size, batch)
        generator.standard_normal(dtype=np.float32, out=y)
        y += np.take(points, labels, 0, out=clean, mode="clip")
        np.matmul(y, columns, out=scores)
        scores -= half_energies
        errors += int(ones[scores.argmax(1) ^ labels].sum())
    return errors


def against_numpy() -> Row:
    batches = (512, 1024, 2048, 4096, 16384)
    times = race(*(partial(with_numpy, BLOCKS // 16, batch) for batch in batches), runs=3)
    batch = batches[times.index(min(times))]
    counts = ours(BLOCKS), with_numpy(BLOCKS, batch)
    require(abs(counts[0] - counts[1]) < 4 * math.sqrt(BOOK.bits * sum(counts)),
            f"{counts[0]} and {counts[1]} bit errors in {BLOCKS} blocks")
    our_time, peer_time = race(partial(ours, BLOCKS), partial(with_numpy, BLOCKS, batch))
    return Row("`simulate`, `mixed32`, `ml`", "vectorised NumPy", our_time, peer_time, BLOCKS,
               target=10)


def on_two_cores() -> Result:
    if len(os.sched_getaffinity(0)) < 2:
        return "simulate on two cores: not measured, since there is only one"
    blocks = 4 * BLOCKS
    require(ours(blocks, 2) == ours(blocks, 1), "the errors on one thread and on two")
    # Other work on the machine slows only the two-thread side, so this needs more runs.
    two, one = race(partial(ours, blocks, 2), partial(ours, blocks, 1), runs=21)
    return Row("`simulate`, two threads", "one thread", two, one, blocks, target=1.8,
               fixed_target=True)


def peak_mebibytes(blocks: int) -> float:
    command = [sys.executable, "-c", PEAK_MEMORY, str(SNR_DB), str(blocks * BOOK.bits)]
    return int(subprocess.check_output(command)) / 1024


def on_ten_times_the_input() -> str:
    once, tenfold = race(partial(ours, BLOCKS), partial(ours, 10 * BLOCKS), runs=5)
    return (f"simulate on ten times the input ({BLOCKS} to {10 * BLOCKS} blocks): "
            f"{tenfold / once:.2f} x the time (target: at most 11); peak memory of the process "
            f"{peak_mebibytes(BLOCKS):.1f} and {peak_mebibytes(10 * BLOCKS):.1f} MiB")


def rare_against_plain(book: str, detector: str, told: bool) -> Row:
    """A whole point at a BER of 1e-12, against one of 200 errors at 1e-5."""
    point = partial(pmstsk.simulate, book, CHANNEL, detector=detector, known_weight=told, threads=1)

    def snr_at(ber: float) -> float:
        low, high = 100.0, 160.0
        while high - low > 0.01:
            middle = (low + high) / 2
            low, high = (middle, high) if point(middle, rare=True).ber > ber else (low, middle)
        return high

    deep, shallow = snr_at(1e-12), snr_at(1e-5)
    result, (low, high) = point(deep, rare=True), point(shallow).interval
    require(0.7 * low < 1e-5 < 1.3 * high, f"{low:.2g} to {high:.2g} where rare gives 1e-5")
    require(all(abs(limit / result.ber - 1) < 0.05 for limit in result.interval), repr(result))
    rare, plain = race(partial(point, deep, rare=True), partial(point, shallow), runs=3)
    return Row(f"`rare` at 10⁻¹², `{book}`, `{detector}`", "plain at 10⁻⁵", rare, plain, 1, "point",
               target=1, fixed_target=True)


def rows() -> Iterator[Result]:
    yield against_numpy()
    yield rare_against_plain("mixed32", "ml", False)
    yield rare_against_plain("mixed32", "iterative", True)
    yield on_two_cores()
    yield on_ten_times_the_input()
