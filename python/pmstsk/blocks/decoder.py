# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft decoder block."""
from __future__ import annotations

from .. import _blocks, checks
from ..codes.book import CodebookLike, codebook
from ..modem.detection import Status
from ..rooms.channel import ChannelLike, as_channel


def _variance(value: float | None) -> float:
    return 0.0 if value is None else checks.number("noise_variance", value)


class soft_decoder(_blocks.soft_decoder):
    """A stream for each photodiode in, a sample a slot; out, packed bytes, bits or LLRs.

    `output` is "bytes", "bits" (a byte a bit) or "llr". Only "ml" uses `channel` and `mean_power`.
    There is an input for each row of `channel`, or else for each LED, unless `photodiodes` is
    given. Codebooks that are not of permutations need "ml". LLRs are positive for 1, and are scaled
    by `noise_variance`, which is estimated if it is None or 0.
    """

    def __init__(self, book: CodebookLike, detector: str = "adaptive",
                 channel: ChannelLike | None = None, output: str = "bytes",
                 noise_variance: float | None = None, photodiodes: int | None = None,
                 mean_power: float = 1.0) -> None:
        book = codebook(book)
        ports = 0 if photodiodes is None else checks.photodiodes(photodiodes)
        super().__init__(book, checks.detector(detector),
                         [] if channel is None else as_channel(channel, book.leds).tolist(),
                         checks.choice("output", output, ("bytes", "bits", "llr")),
                         _variance(noise_variance), ports,
                         checks.positive("mean_power", mean_power))
        self._leds = book.leds

    def set_channel(self, channel: ChannelLike) -> None:
        self._set_channel(as_channel(channel, self._leds).tolist())

    def set_mean_power(self, mean_power: float) -> None:
        self._set_mean_power(checks.number("mean_power", mean_power))

    def set_noise_variance(self, noise_variance: float | None) -> None:
        """None or 0 has it estimated."""
        self._set_noise_variance(_variance(noise_variance))

    def status(self) -> Status:
        """The counters and estimates, at any time."""
        return Status(**self._status(self._leds))
