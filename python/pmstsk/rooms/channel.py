# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices and taps, the two ways to state an SNR, and the channel on arrays."""
from __future__ import annotations

import math
import os
from typing import Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..io.output import PathLike
from ..io.responses import is_folder, read_responses
from .arrivals import Arrivals
from .trajectory import Trajectory

ChannelLike = Union[ArrayLike, "os.PathLike[str]"]


def _array_of(channel: ChannelLike | Trajectory) -> NDArray[np.float64]:
    if isinstance(channel, Trajectory) and len(channel.channels) > 1:
        raise checks.WrongType("channel is a trajectory, which only vlc_channel and apply_channel "
                               "follow; give one H, such as its `start`")
    return checks.real_array("channel", starting_channel(channel))


def starting_channel(channel: ChannelLike | Trajectory) -> ChannelLike:
    return channel.start if isinstance(channel, Trajectory) else channel


def as_channel(channel: ChannelLike, leds: int | None = None) -> NDArray[np.float64]:
    """H as a checked (photodiodes, LEDs) array, from an array or a file."""
    if isinstance(channel, (str, os.PathLike)):
        from ..io.channels import read_channel  # slow to import

        channel = read_channel(channel)
    matrix = _array_of(channel)
    if matrix.ndim != 2:
        raise ValueError(f"channel has the shape {matrix.shape}; it must be a matrix with a row "
                         "for each photodiode and a column for each LED")
    _core.check_gains(matrix)
    check_leds(matrix, leds)
    return matrix


def check_leds(gains: NDArray[np.float64], leds: int | None) -> None:
    if leds is not None and gains.shape[1] != leds:
        raise ValueError(f"channel is {gains.shape[0]} x {gains.shape[1]}, but the codebook has "
                         f"{leds} LEDs; it must have a column for each")


def read_taps(path: PathLike, sample_rate: float | None = None) -> NDArray[np.float64]:
    """(photodiodes, LEDs, taps), from a file that holds them or H, or from a folder.

    The folder holds IEEE 802.11bb's responses, as S1/D1/Run1.mat, and needs a `sample_rate`.
    """
    from ..io.channels import read_gains  # slow to import

    if not is_folder(path):
        taps = np.atleast_3d(read_gains(path, taps=True))
        if sample_rate is not None:
            raise checks.refuse("sample_rate", sample_rate, "None, since a file's taps are taken "
                                "as they are")
        return taps
    if sample_rate is None:
        raise ValueError(f"'{os.fspath(path)}' is a folder, whose responses need a sample rate; "
                         "use read_taps(folder, sample_rate)")
    return Arrivals(*read_responses(path)).taps(checks.positive("sample_rate", sample_rate))


def as_taps(channel: ChannelLike, leds: int | None = None) -> NDArray[np.float64]:
    """A checked (photodiodes, LEDs, taps) array, from one or from H, or from a file of either."""
    if isinstance(channel, (str, os.PathLike)):
        channel = read_taps(channel)
    taps = _array_of(channel)
    if taps.ndim not in (2, 3):
        raise ValueError(f"channel has the shape {taps.shape}; it must be a matrix with a row for "
                         "each photodiode and a column for each LED, or have a third axis of taps")
    taps = np.atleast_3d(taps)
    _core.check_taps(taps)
    check_leds(taps, leds)
    return taps


def summed(taps: NDArray[np.float64]) -> NDArray[np.float64]:
    """H, the sum of the taps. One tap is copied exactly, -0 too, since checkpoints hash it."""
    return taps[..., 0] if taps.shape[2] == 1 else taps.sum(axis=2)


def _path_gain_db(channel: ChannelLike | Trajectory) -> float:
    return _core.path_gain_db(summed(as_taps(starting_channel(channel))))


def received_snr(channel: ChannelLike | Trajectory, snr_db: float) -> float:
    """The SNR in dB of a photodiode's mean signal, for a transmit SNR; at a trajectory's start."""
    return checks.number("snr_db", snr_db) + _path_gain_db(channel)


def transmit_snr(channel: ChannelLike | Trajectory, received_snr_db: float) -> float:
    """The transmit SNR in dB, which every `snr_db` means, for a received SNR."""
    gain = _path_gain_db(channel)
    if math.isinf(gain):
        raise ValueError("channel is all zeros, so no transmit SNR gives that received SNR")
    return checks.number("received_snr_db", received_snr_db) - gain


def noise_variance(snr_db: float, mean_power: float = 1.0) -> float:
    """N0 / 2, the variance of the noise on each received sample."""
    return _core.noise_variance(checks.number("snr_db", snr_db),
                                checks.positive("mean_power", mean_power))


def apply_channel(light: ArrayLike, channel: ChannelLike | Trajectory, snr_db: float,
                  seed: int | None = None) -> NDArray[np.float32]:
    """Y = H S + noise, exactly as `vlc_channel` gives it for the same seed.

    `light` is (blocks, LEDs, slots), as from `modulate`, or (LEDs, samples). `channel` is H, or
    (photodiodes, LEDs, taps) a sample apart, or a `Trajectory`; blocks pass through it one after
    another. Calls with no `seed` add independent noise, the same in each run of a script.
    """
    taps = as_taps(starting_channel(channel))
    path = (channel.channels, channel.samples) if isinstance(channel, Trajectory) else None
    sent = checks.real_array("light", light, np.float32)
    leds = taps.shape[1]
    if sent.ndim not in (2, 3) or sent.shape[-2] != leds:
        raise ValueError(f"light has the shape {sent.shape}; for this channel it must be "
                         f"(blocks, {leds}, slots) or ({leds}, samples)")
    return _core.run_channel(taps, sent, checks.number("snr_db", snr_db), checks.noise_seed(seed),
                             path)
