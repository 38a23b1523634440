# SPDX-License-Identifier: GPL-3.0-or-later
"""Large codebooks, and a channel for each block, against NumPy. All are in processor time."""
from __future__ import annotations

import time
from typing import Any, Callable, Iterator

import numpy as np
from gnuradio import pmstsk
from numpy.typing import NDArray

from harness import Result, Row, race, require

BLOCKS = 2048
NUMPY_BATCH = 32  # blocks whose scores stay in the cache


def _row(work: str, peer: str, ours: Callable[[], object], theirs: Callable[[], object],
         count: int = BLOCKS) -> Row:
    our_seconds, peer_seconds = race(ours, theirs, runs=5, clock=time.process_time)
    return Row(f"{work} (processor time)", peer, our_seconds, peer_seconds, count, target=2)


def _link(book: pmstsk.Codebook, snr_db: float) -> tuple[NDArray[Any], NDArray[np.float32]]:
    """Each photodiode under its own LED, with a tenth of the light from each other one."""
    generator = np.random.default_rng(0)
    channel = np.eye(book.leds) + generator.uniform(0.05, 0.15, (book.leds, book.leds))
    light = pmstsk.modulate(book, generator.integers(2**book.bits, size=BLOCKS))
    return channel, pmstsk.apply_channel(light, channel, snr_db, seed=0)


def _scorer(book: pmstsk.Codebook, channel: NDArray[Any]) -> Callable[[NDArray[Any]], Any]:
    """Gives -|Y - H S|^2 / 2 of every label, up to a constant, by one matrix product."""
    points = (channel @ pmstsk.modulate(book, range(2**book.bits))).reshape(2**book.bits, -1)
    columns = np.ascontiguousarray(points.T, np.float32)
    half_energies = np.square(columns).sum(axis=0) / 2
    return lambda y: y.reshape(len(y), -1) @ columns - half_energies


def hard_decisions() -> Row:
    book = pmstsk.codebook("multi:5")
    channel, y = _link(book, 16)
    detector, scores = pmstsk.Detector(book, "ml", channel), _scorer(book, channel)

    def with_numpy() -> NDArray[Any]:
        return np.hstack([scores(part).argmax(1) for part in np.split(y, BLOCKS // NUMPY_BATCH)])

    require(bool(np.mean(detector.run(y) == with_numpy()) > 0.999), "ml on multi:5")
    return _row("`ml`, `multi:5`", "NumPy product and argmax", lambda: detector.run(y), with_numpy)


def soft_output() -> Row:
    book, snr_db = pmstsk.codebook("perm:8"), 10
    channel, y = _link(book, snr_db)
    y, variance = y[:BLOCKS // 8], pmstsk.noise_variance(snr_db)
    detector, scores = pmstsk.Detector(book, "ml", channel, "llr", variance), _scorer(book, channel)

    def llrs_of(best: NDArray[Any]) -> NDArray[Any]:
        gaps = []
        while best.shape[1] > 1:
            zeros, ones = np.split(best, 2, axis=1)
            gaps.append(ones.max(axis=1) - zeros.max(axis=1))
            best = np.maximum(zeros, ones)
        return np.transpose(gaps) / variance

    def with_numpy() -> NDArray[Any]:
        return np.vstack([llrs_of(scores(part)) for part in np.split(y, len(y) // NUMPY_BATCH)])

    require(np.allclose(detector.run(y), with_numpy(), atol=0.01), "LLRs of perm:8")
    return _row("exact LLRs, `perm:8`", "NumPy product and maxima", lambda: detector.run(y),
                with_numpy, len(y))


def imperfect_csi() -> Row:
    book, snr_db, error, count = pmstsk.codebook("mixed32"), 8, 0.1, 32 * BLOCKS
    channel = _link(book, snr_db)[0].astype(np.float32)
    light = pmstsk.modulate(book, range(book.size))
    words = light.reshape(book.size, -1).T
    grams = (light @ light.transpose(0, 2, 1)).reshape(book.size, -1).T / 2
    sigma, spread = pmstsk.noise_variance(snr_db)**0.5, error * float(channel.mean())
    ones = np.array([bin(label).count("1") for label in range(book.size)])

    def ours() -> int:
        return int(pmstsk.simulate(book, channel, snr_db, min_errors=2**62, threads=1,
                                   max_bits=count * book.bits, csi_error=error).errors)

    def with_numpy() -> int:
        generator, errors = np.random.Generator(np.random.SFC64(0)), 0
        for _ in range(count // BLOCKS):
            sent = generator.integers(book.size, size=BLOCKS)
            noise, deviations = generator.standard_normal((2, BLOCKS, 4, 4), np.float32)
            y, h = (channel @ light)[sent] + sigma * noise, channel + spread * deviations
            adjoint = np.ascontiguousarray(h.transpose(0, 2, 1))
            scores = ((adjoint @ y).reshape(BLOCKS, -1) @ words
                      - (adjoint @ h).reshape(BLOCKS, -1) @ grams)
            errors += int(ones[scores.argmax(1) ^ sent].sum())
        return errors

    require(0.85 < ours() / with_numpy() < 1.15, "the BER with csi_error")
    return _row("`simulate` with `csi_error`, `mixed32`", "vectorised NumPy", ours, with_numpy,
                count)


def rows() -> Iterator[Result]:
    yield hard_decisions()
    yield soft_output()
    yield imperfect_csi()
