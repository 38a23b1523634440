# SPDX-License-Identifier: GPL-3.0-or-later
"""The serving cell at one place, and its margin and rate while the other cells send too.

All cells send random blocks of the same codebook. The framed receiver estimates the covariance of
noise and interference between its photodiodes, and whitens it (interference rejection combining):

    R = sigma^2 I + sum over the other cells' taps G of  G C G',     W = sigma R^(-1/2),

where C is the covariance of a cell's LEDs in one slot. We treat the whitened interference as
Gaussian noise. The link is then that of one cell with the taps W H, and its margin is the number
of dB by which noise and interference together may rise.

Sync words set two more limits on the margin. They switch all of a cell's LEDs together, so they
are far stronger than its data, and the whitening does not remove them.

1. The receiver's own sync word must be found. The search hard-limits each of the N photodiodes.
   With the powers P of that word and I of the other cells' words at each, simulation shows that it
   needs the sum of P / (P + I) to reach 0.4 sqrt(N).
2. Unless the cells' frames are aligned, every long frame is hit by the neighbours' sync words.
   Each must leave the whitened blocks inside their decision regions.
"""
from __future__ import annotations

import functools
import math
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ...blocks.net.ladder import Mcs, make_ladder
from ...codebooks.book import Codebook, typical_light
from ...codebooks.interference import burst_headroom, required_snr_with_isi
from ...rooms.arrivals import Arrivals, strongest_tap
from ...rooms.channel import noise_variance
from ...rooms.delay_profiles import DelayProfiles, Sight
from ...rooms.scene import Scene

_Array = NDArray[np.float64]
_SYNC_THRESHOLD = 0.4
_BURST_DEVIATIONS = 2  # of the noise, allowed for on top of a neighbour's sync word
_RISES_DB = np.arange(150.0, -101, -1)


class Service(NamedTuple):
    cell: int
    margin_db: float


@functools.lru_cache(maxsize=32)
def _led_covariance(book: Codebook) -> _Array:
    """C, for cells whose blocks start together, as they do under one controller.

    The slots of a block are correlated, so an aligned interferer's power gathers in the directions
    that tell blocks apart. C is raised by that factor, which is T / (T - 1) for permutations.
    """
    light = typical_light(book).astype(float)
    varying = (light - light.mean(axis=(0, 2), keepdims=True)).reshape(len(light), -1)
    of_block = varying.T @ varying / len(light)
    of_slot = np.einsum("atbt->ab", of_block.reshape(2 * light.shape[1:])) / book.slots
    differences = of_block - np.outer(varying.mean(axis=0), varying.mean(axis=0))
    if_white = (differences * np.kron(of_slot, np.eye(book.slots))).sum()
    return np.asarray(of_slot * (max((differences * of_block).sum() / if_white, 1)
                                 if if_white > 0 else 1))


@functools.lru_cache(maxsize=32)
def _ladder(book: Codebook) -> tuple[list[Mcs], _Array]:
    """The codes that rate adaptation tries, and the bits per slot of each."""
    ladder = list(make_ladder([book]))
    return ladder, np.array([mcs.bits_per_slot for mcs in ladder])


def _whitening(book: Codebook, interferers: list[_Array], snr_db: float) -> _Array:
    """W, for interferers that each have taps of shape (photodiodes, LEDs, taps)."""
    taps = np.concatenate(interferers, axis=2)
    covariance = np.einsum("nlk,mlk->nm", _led_covariance(book) @ taps, taps)
    powers, axes = np.linalg.eigh(covariance * 2 * 10 ** (snr_db / 10))
    return np.asarray((axes / np.sqrt(1 + np.maximum(powers, 0))).T)


def _sync_margin(taps: _Array, interferers: list[_Array]) -> float:
    """The dB by which the interference may rise before frames are no longer found."""
    wanted, *unwanted = (each.sum(axis=2).mean(axis=1) ** 2 for each in (taps, *interferers))
    if not np.any(unwanted):
        return math.inf
    totals = wanted + 10 ** (_RISES_DB[:, None] / 10) * np.sum(unwanted, axis=0)
    scores = (wanted / np.maximum(totals, 1e-300)).sum(axis=1)
    return float(np.interp(_SYNC_THRESHOLD * math.sqrt(len(taps)), scores, _RISES_DB, math.inf,
                           -math.inf))


class Downlink:
    """`arrivals` are from all the scene's LEDs, weighted for the transmit SNR `snr_db`."""

    def __init__(self, scene: Scene, arrivals: Arrivals, snr_db: float, slot_rate: float) -> None:
        self._cells, self._arrivals = scene.cells, arrivals
        self._snr_db, self._slot_rate = snr_db, slot_rate
        self._sampled: dict[int, _Array] = {}

    def _split(self, taps: _Array, cell: int) -> tuple[_Array, list[_Array]]:
        """The taps of a cell, and those of each of the others."""
        parts = {each: taps.take(leds, axis=1) for each, leds in self._cells.items()}
        return parts.pop(cell), list(parts.values())

    def _taps(self, cell: int) -> tuple[_Array, list[_Array]]:
        """As `_split`, for a receiver that is synchronised to this cell."""
        if cell not in self._sampled:
            self._sampled[cell] = self._arrivals.slot_taps(self._slot_rate, self._cells[cell])
        return self._split(self._sampled[cell], cell)

    def _burst_margin(self, book: Codebook, whitening: _Array, taps: _Array,
                      others: list[_Array]) -> float:
        """The dB by which noise and interference may rise before sync words cause errors."""
        if not any(each.any() for each in others):
            return math.inf
        words = np.array([whitening @ each.sum(axis=2).mean(axis=1) for each in others])
        return burst_headroom(book, whitening @ taps[..., strongest_tap(taps)], words,
                              _BURST_DEVIATIONS * noise_variance(self._snr_db) ** 0.5)

    def _margin(self, book: Codebook, ber: float, taps: _Array, others: list[_Array]) -> float:
        whitening = _whitening(book, others, self._snr_db) if others else np.eye(len(taps))
        needed = required_snr_with_isi(book, np.tensordot(whitening, taps, 1), ber)
        if not math.isfinite(needed):
            return -needed
        return min(self._snr_db - needed, _sync_margin(taps, others),
                   self._burst_margin(book, whitening, taps, others))

    def _best_cell(self, book: Codebook, ber: float) -> int:
        """The one with the highest margin on the DC gains or, among equals, the most light."""
        gains = self._arrivals.gains.sum(axis=2, keepdims=True)

        def merit(cell: int) -> tuple[float, float]:
            own, others = self._split(gains, cell)
            return self._margin(book, ber, own, others), own.sum()

        return max(self._cells, key=merit) if len(self._cells) > 1 else min(self._cells)

    def serve(self, book: Codebook, ber: float) -> Service:
        """The margin is for a union bound of `ber`, with the ISI penalty of no equaliser."""
        cell = self._best_cell(book, ber)
        return Service(cell, self._margin(book, ber, *self._taps(cell)))

    def bit_rate(self, book: Codebook, cell: int) -> float:
        """Bits per second before framing, with the best code that rate adaptation predicts to work.

        ISI counts as interference. The rate is NaN if the codebook is too large for a prediction.
        """
        taps, others = self._taps(cell)
        main = strongest_tap(taps)
        whitening = _whitening(book, [np.delete(taps, main, axis=2), *others], self._snr_db)
        ladder, bits_per_slot = _ladder(book)
        needed = np.array(_core.mcs_thresholds(ladder, whitening @ taps[..., main]))
        if np.isnan(needed).any():
            return math.nan
        works = (needed <= self._snr_db) & (_sync_margin(taps, others) >= 0)
        if works.any() and self._burst_margin(book, whitening, taps, others) < 0:
            works &= [mcs.code != "none" for mcs in ladder]
        return float(self._slot_rate * bits_per_slot[works].max(initial=0))


def downlink_at(light: DelayProfiles, sight: Sight, slot_rate: float, books: Sequence[Codebook],
                ber: float, snr_db: float | None = None) -> tuple[Downlink, list[Service]]:
    """The link, and how it serves each codebook. The SNR is the scene's, unless one is given."""
    def measure(arrivals: Arrivals,
                own_snr_db: float) -> tuple[tuple[Downlink, list[Service]], list[float]]:
        link = Downlink(light.scene, arrivals, own_snr_db if snr_db is None else snr_db, slot_rate)
        served = [link.serve(book, ber) for book in books]
        return (link, served), [each.margin_db for each in served]

    return light.evaluate(sight, slot_rate, measure)
