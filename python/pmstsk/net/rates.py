# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the rung that should carry most.

H predicts the SNR that each rung needs. By how much that is wrong is a belief, which each packet
that arrives or fails updates by Bayes' rule, and which slowly returns to what it was at first.
"""
from __future__ import annotations

from typing import Sequence

import numpy as np
from numpy.typing import NDArray

from .ladder import Rung, needed_snrs

_ERRORS_DB = np.arange(-10, 40, 0.25)
#: In simulation, rungs need about this much more than is predicted, give or take as much.
_USUAL_ERROR_DB = 0.5
#: The chance that a prediction is far out, and the scale of that error.
_FAR_CHANCE, _FAR_DB = 0.1, 3.0
#: The odds of a packet's arrival grow e-fold in this much SNR.
_SLOPE_DB = 0.2
#: The share of packets that may fail for reasons that no rung would mend.
_BAD_LUCK = 0.1
_MEMORY_PACKETS = 3000
_LEAST_CHANCE = 0.3
_SAFETY_DB = 2
#: One frame in so many tries a faster rung, if that has at least this chance.
_TRIAL_FRAMES, _TRIAL_CHANCE = 32, 0.02
#: The share by which the differences between LEDs must change for a new prediction.
_NEW_CHANNEL = 0.04


def _first_belief(is_predicted: bool) -> NDArray[np.float64]:
    close = np.exp(-(_ERRORS_DB / _USUAL_ERROR_DB - 1) ** 2 / 2)
    far = 1 / (1 + (_ERRORS_DB / _FAR_DB) ** 2)
    belief = ((1 - _FAR_CHANCE) * close / close.sum() + _FAR_CHANCE * far / far.sum()
              if is_predicted else np.ones_like(far))
    return np.asarray(belief / belief.sum())


def _contrast(channel: NDArray[np.float64]) -> float:
    return float(np.linalg.norm(channel - channel.mean(axis=1, keepdims=True)))


class RateControl:
    def __init__(self, ladder: Sequence[Rung]) -> None:
        self._ladder = ladder
        self._rates = np.array([rung.bits_per_slot for rung in ladder])
        self._first = np.array([_first_belief(rung.is_predicted) for rung in ladder])
        self._beliefs = self._first.copy()
        self._channel: NDArray[np.float64] | None = None
        self._needed = np.full(len(ladder), np.inf)
        self._chances = np.zeros(len(ladder))
        self._frames = 0
        #: As the far end last measured it.
        self.received_snr_db: float | None = None
        #: For a full frame; and for a short one, which has little to gain by a risk.
        self.best = self.safe = ladder[0]

    def measure(self, received_snr_db: float, channel: NDArray[np.float64] | None) -> None:
        self.received_snr_db = received_snr_db
        if channel is None or channel.shape[1] != self.best.book.leds:
            return
        gains, before = channel / np.abs(channel).mean(), self._channel
        if (before is None or before.shape != gains.shape
                or np.linalg.norm(gains - before) > _NEW_CHANNEL * _contrast(before)):
            self._channel, self._needed = gains, needed_snrs(self._ladder, gains)

    def learn(self, rung: Rung, arrived: bool) -> None:
        """From a packet whose frame was found, at the SNR last measured."""
        place = self._ladder.index(rung)
        chance = (1 - _BAD_LUCK) * self._arrival(self._needed[place])
        belief = self._beliefs[place] * (chance + 1e-9 if arrived else 1 - chance)
        self._beliefs[place] = belief / belief.sum()
        self._beliefs += (self._first - self._beliefs) / _MEMORY_PACKETS

    def choose(self) -> None:
        """Sets `best` and `safe`, after what was measured and learnt."""
        self._chances, self.best = self._judge(0)
        _, self.safe = self._judge(_SAFETY_DB)

    def trial(self) -> Rung | None:
        """Ask before each frame of data. Now and then it gives a rung that may be better."""
        self._frames += 1
        if self._frames % _TRIAL_FRAMES:
            return None
        place = self._ladder.index(self.best)
        gains = self._chances * (self._rates - self._chances[place] * self._rates[place])
        gains[(self._chances < _TRIAL_CHANCE) | (self._rates <= self._rates[place])] = 0
        return self._ladder[int(gains.argmax())] if gains.max() > 0 else None

    def _judge(self, spare_db: float) -> tuple[NDArray[np.float64], Rung]:
        chances = (self._beliefs * self._arrival(self._needed[:, None] + spare_db)).sum(axis=1)
        # Where nothing is likely to work, the first rung is the best hope.
        worth = np.where(chances > _LEAST_CHANCE, chances * self._rates, 0)
        return chances, self._ladder[int(worth.argmax())]

    def _arrival(self, needed: NDArray[np.float64]) -> NDArray[np.float64]:
        """The chance of a packet, for each error of the prediction."""
        margin = (self.received_snr_db or 0) - needed - _ERRORS_DB
        return np.asarray(1 / (1 + np.exp(np.clip(-margin / _SLOPE_DB, -30, 300)) / 9))
