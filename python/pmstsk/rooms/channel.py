# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices, the two ways to state an SNR, and the channel on arrays."""
from __future__ import annotations

import math
import os
from typing import Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..files import read_channel

ChannelLike = Union[ArrayLike, "os.PathLike[str]"]


def as_channel(channel: ChannelLike, leds: int | None = None) -> NDArray[np.float64]:
    """H as a checked (photodiodes, LEDs) array, from an array or a file."""
    if isinstance(channel, (str, os.PathLike)):
        channel = read_channel(channel)
    matrix = checks.real_array("channel", channel)
    if matrix.ndim != 2:
        raise ValueError(f"channel has the shape {matrix.shape}; it must be a matrix with a row "
                         "for each photodiode and a column for each LED")
    _core.check_gains(matrix)
    if leds is not None and matrix.shape[1] != leds:
        raise ValueError(f"channel is {matrix.shape[0]} x {matrix.shape[1]}, but the codebook has "
                         f"{leds} LEDs; it must have a column for each")
    return matrix


def received_snr(channel: ChannelLike, snr_db: float) -> float:
    """The SNR in dB of a photodiode's mean signal, for a transmit SNR."""
    return checks.number("snr_db", snr_db) + _core.path_gain_db(as_channel(channel))


def transmit_snr(channel: ChannelLike, received_snr_db: float) -> float:
    """The transmit SNR in dB, which every `snr_db` means, for a received SNR."""
    gain = _core.path_gain_db(as_channel(channel))
    if math.isinf(gain):
        raise ValueError("channel is all zeros, so no transmit SNR gives that received SNR")
    return checks.number("received_snr_db", received_snr_db) - gain


def noise_variance(snr_db: float, mean_power: float = 1.0) -> float:
    """N0 / 2, the variance of the noise on each received sample."""
    return _core.noise_variance(checks.number("snr_db", snr_db),
                                checks.positive("mean_power", mean_power))


def apply_channel(light: ArrayLike, channel: ChannelLike, snr_db: float,
                  seed: int = 0) -> NDArray[np.float32]:
    """Y = H S + noise, exactly as `vlc_channel` gives it for the same seed.

    `light` is (blocks, LEDs, slots), as from `modulate`, or (LEDs, samples).
    """
    matrix = as_channel(channel)
    sent = checks.real_array("light", light, np.float32)
    photodiodes, leds = matrix.shape
    if sent.ndim not in (2, 3) or sent.shape[-2] != leds:
        raise ValueError(f"light has the shape {sent.shape}; for this channel it must be "
                         f"(blocks, {leds}, slots) or ({leds}, samples)")
    streams = sent if sent.ndim == 2 else sent.transpose(1, 0, 2).reshape(leds, -1)
    received = _core.run_channel(matrix, streams, checks.number("snr_db", snr_db),
                                 checks.seed(seed))
    if sent.ndim == 2:
        return received
    blocks = received.reshape(photodiodes, len(sent), sent.shape[2])
    return np.ascontiguousarray(blocks.transpose(1, 0, 2))
