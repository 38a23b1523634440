# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that changes with time."""
from __future__ import annotations

from typing import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks


def check_steps(steps: int, shape: Sequence[int]) -> None:
    most = _core.MAX_TRAJECTORY_GAINS // max(shape[0] * shape[1], 1)
    if not 1 <= steps <= most:
        raise ValueError(f"the trajectory has {steps} steps; at {shape[0]} x {shape[1]} it must "
                         f"have 1 to {most}")


class Trajectory:
    """`channels` is (steps, photodiodes, LEDs). Each H holds for `samples` samples, and the last
    for ever."""

    def __init__(self, channels: ArrayLike, samples: int) -> None:
        self.channels = checks.real_array("channels", channels)
        if self.channels.ndim != 3:
            raise ValueError(f"channels has the shape {self.channels.shape}; it must be (steps, "
                             "photodiodes, LEDs)")
        check_steps(len(self.channels), self.channels.shape[1:])
        self.samples = checks.count("samples", samples, 1, 2**63)

    @property
    def start(self) -> NDArray[np.float64]:
        """The first H."""
        return np.array(self.channels[0])

    def __repr__(self) -> str:
        steps, photodiodes, leds = self.channels.shape
        return f"<Trajectory: {steps} steps of {self.samples} samples, {photodiodes} x {leds}>"
