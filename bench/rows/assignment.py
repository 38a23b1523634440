# SPDX-License-Identifier: GPL-3.0-or-later
"""The assignment solver and the iterative detector, against SciPy called once for each block."""
from __future__ import annotations

import itertools
from typing import Any, Iterator

import numpy as np
from gnuradio import pmstsk
from gnuradio.pmstsk._core import Simulator
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from harness import Result, Row, race, require

BLOCKS = 20_000
BER_BLOCKS = 1_000_000
RANKED_PROBLEMS = 2_000
RESULTS = 16
# Transmit SNR in dB at which `iterative` has a bit error rate of 1e-4 in the room below.
LINK_SNR_DB = {8: 95.3, 16: 95.7}


def _room(leds: int) -> NDArray[np.float64]:
    """Each photodiode under its own LED, with crosstalk from the neighbours."""
    return pmstsk.channel_matrix(leds=leds, tx_spacing=0.4, rx_spacing=0.4)


def _solve_each(costs: list[NDArray[np.float64]]) -> list[Any]:
    """SciPy's best case: contiguous float64 matrices, already sliced and with the right sign."""
    return [linear_sum_assignment(cost)[1] for cost in costs]


def _link_rows(leds: int) -> Iterator[Result]:
    book = pmstsk.codebook(f"perm:{leds}")
    channel, snr_db = _room(leds), LINK_SNR_DB[leds]
    sent = np.random.default_rng(leds).integers(book.size, size=BLOCKS, dtype=np.uint64)
    y = pmstsk.apply_channel(pmstsk.modulate(book, sent), channel, snr_db)
    costs = list(-y.astype(np.float64))
    detector = pmstsk.Detector(book, "iterative")

    # SciPy knows nothing of the cut, so its rare answers outside the codebook are left out.
    ours = pmstsk.modulate(book, detector.run(y)).argmax(axis=1)
    theirs = np.argsort(_solve_each(costs), axis=1)
    last = pmstsk.modulate(book, [book.size - 1])[0].argmax(axis=0).tolist()
    require(all(a == b or b > last for a, b in zip(ours.tolist(), theirs.tolist())),
            f"iterative on perm:{leds}")

    our_seconds, peer_seconds = race(lambda: detector.run(y), lambda: _solve_each(costs))
    yield Row(f"`iterative`, `perm:{leds}`", "SciPy's `linear_sum_assignment`", our_seconds,
              peer_seconds, BLOCKS, target=20)
    counts = Simulator(book, channel, "iterative", False).run(snr_db, 0, 0, BER_BLOCKS)
    ber = counts["errors"] / counts["bits"]
    yield f"The perm:{leds} link is at {snr_db} dB, where its BER is {ber:.1e}."


def _random_rows(leds: int, target: float) -> Iterator[Result]:
    stack = np.random.default_rng(leds).random((BLOCKS, leds, leds), np.float32)
    exact = stack.astype(np.float64)
    costs = list(exact)
    totals, _ = pmstsk.best_assignments_batch(stack)
    least = np.take_along_axis(exact, np.array(_solve_each(costs))[..., np.newaxis], 2).sum((1, 2))
    require(np.allclose(totals[:, 0], least, rtol=1e-5, atol=0), f"best assignment, L = {leds}")

    few = exact[:RANKED_PROBLEMS]
    ranked, _ = pmstsk.best_assignments_batch(few, RESULTS)
    require(np.allclose(ranked[:, 0], least[:RANKED_PROBLEMS]), f"Murty's ranking, L = {leds}")
    if leds <= 8:
        every = few[0][np.arange(leds), list(itertools.permutations(range(leds)))].sum(axis=1)
        require(np.allclose(ranked[0], np.sort(every)[:RESULTS]), f"Murty's ranking, L = {leds}")

    ours, peer, double, murty = race(lambda: pmstsk.best_assignments_batch(stack),
                                     lambda: _solve_each(costs),
                                     lambda: pmstsk.best_assignments_batch(exact),
                                     lambda: pmstsk.best_assignments_batch(few, RESULTS))
    yield Row(f"best assignment, L = {leds}", "the same, on uniform costs", ours,
              peer, BLOCKS, target=target)
    yield (f"Best assignment in float64, L = {leds}: {1e9 * double / BLOCKS:.0f} ns a block, "
           f"{peer / double:.1f} x as fast as SciPy.")
    each = murty / RANKED_PROBLEMS
    yield (f"Murty's ranking, L = {leds}: {1e9 * each / RESULTS:.0f} ns a result; {RESULTS} "
           f"results take as long as {each / (peer / BLOCKS):.1f} SciPy calls.")


def rows() -> Iterator[Result]:
    for leds in (8, 16):
        yield from _link_rows(leds)
    for leds, target in ((8, 10), (16, 3)):
        yield from _random_rows(leds, target)
