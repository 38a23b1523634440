# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel block."""
from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _blocks, checks
from ..rooms.channel import ChannelLike, as_channel


class vlc_channel(_blocks.vlc_channel):
    """A stream for each LED in, a stream for each photodiode out: Y = H S + noise.

    `snr_db` is the transmit SNR for light of `mean_power`; math.inf turns the noise off.
    """

    def __init__(self, channel: ChannelLike, snr_db: float, seed: int = 0,
                 mean_power: float = 1.0) -> None:
        super().__init__(as_channel(channel).tolist(), checks.number("snr_db", snr_db),
                         checks.seed(seed), checks.positive("mean_power", mean_power))

    def set_channel(self, channel: ChannelLike) -> None:
        self._set_channel(as_channel(channel).tolist())

    def set_snr_db(self, snr_db: float) -> None:
        self._set_snr_db(checks.number("snr_db", snr_db))

    def set_mean_power(self, mean_power: float) -> None:
        self._set_mean_power(checks.number("mean_power", mean_power))

    def channel(self) -> NDArray[np.float64]:
        return np.array(self._channel())
