# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel block."""
from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _blocks, checks
from ..rooms.channel import ChannelLike, as_taps


class vlc_channel(_blocks.vlc_channel):
    """A stream for each LED in, a stream for each photodiode out: Y = H S + noise.

    `channel` is H, or (photodiodes, LEDs, taps) a sample apart.
    `snr_db` is the transmit SNR for light of `mean_power`; math.inf turns the noise off.
    The block remembers its light from when it first has several taps. Its time grows with the taps
    that are not zero, so at thousands of them GNU Radio's `fft_filter_fff` is faster.
    """

    def __init__(self, channel: ChannelLike, snr_db: float, seed: int = 0,
                 mean_power: float = 1.0) -> None:
        taps = as_taps(channel)
        super().__init__(taps[..., 0].tolist(), checks.number("snr_db", snr_db),
                         checks.seed(seed), checks.positive("mean_power", mean_power))
        self.set_channel(taps)

    def set_channel(self, channel: ChannelLike) -> None:
        """The number of taps may change."""
        self._set_taps(as_taps(channel).tolist())

    def set_snr_db(self, snr_db: float) -> None:
        self._set_snr_db(checks.number("snr_db", snr_db))

    def set_mean_power(self, mean_power: float) -> None:
        self._set_mean_power(checks.number("mean_power", mean_power))

    def channel(self) -> NDArray[np.float64]:
        """H, which is the sum of the taps."""
        return np.array(self._channel())

    def taps(self) -> NDArray[np.float64]:
        return np.array(self._taps())
