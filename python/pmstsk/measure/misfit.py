# SPDX-License-Identifier: GPL-3.0-or-later
"""What the expected light leaves unexplained in preambles whose frames did not arrive.

The sync word is the same for all codebooks, so it shows how much is noise.
"""
from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from .measured_link import decibels
from .response import LATEST, fit_response, without_baseline
from .segments import TrainingSegment

# What is left in the training, over that in the sync word, that long runs of noise stay below.
_CHANCE_EXCESS = 2.0


class Misfit(NamedTuple):
    #: Whether some mixture of the photodiodes has more than noise left in the training.
    has_strange_light: bool
    #: The mean light over all that is left there, at the best photodiode.
    snr_db: float


def misfit(segments: Sequence[TrainingSegment], sync_slots: int) -> Misfit:
    preambles = [segment.head(3 * sync_slots) for segment in segments]
    response = fit_response(preambles)
    left = [response.residue(preamble).mean(axis=2) for preamble in preambles]
    sync, training = (np.hstack([without_baseline(rows[:, part]) for rows in left])
                      for part in (slice(sync_slots - 2 * LATEST), slice(sync_slots, None)))
    scales = np.maximum(np.hypot(sync.std(axis=1), training.std(axis=1)), 1e-100)[:, None]
    noise, light = (np.atleast_2d(np.cov(rows / scales)) for rows in (sync, training))
    excess = np.linalg.eigvals(np.linalg.solve(noise + 1e-6 * np.eye(len(noise)), light)).real.max()
    means = abs(response.channel @ preambles[0].light.mean(axis=1))
    return Misfit(bool(excess > _CHANCE_EXCESS * (1 + 6 * np.sqrt(len(noise) / sync.shape[1]))),
                  decibels(np.max(means / np.maximum(training.std(axis=1), 1e-100))))
