"""The stream blocks. Each class checks Python's arguments for its C++ base."""
from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from . import _blocks, _core, checks
from .book import CodebookLike, codebook
from .channel import ChannelLike, as_channel
from .detection import DETECTORS, Status, core_variance


class mapper(_blocks.mapper):
    """Packed bytes in; out, a vector of L x L bytes for each block: m where lit, else 0."""

    def __init__(self, book: CodebookLike) -> None:
        super().__init__(codebook(book))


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

    def channel(self) -> NDArray[np.float64]:
        return np.array(self._channel())


class soft_decoder(_blocks.soft_decoder):
    """A stream for each photodiode in, a sample a slot; out, packed bytes or LLRs.

    `output` is "bytes" or "llr". Only "ml" uses `channel` and `mean_power`. There is an input for
    each row of `channel`, or else for each LED, unless `photodiodes` is given.
    """

    def __init__(self, book: CodebookLike, detector: str = "adaptive",
                 channel: ChannelLike | None = None, output: str = "bytes",
                 noise_variance: float | None = None, photodiodes: int | None = None,
                 mean_power: float = 1.0) -> None:
        book = codebook(book)
        ports = 0 if photodiodes is None else checks.integer("photodiodes", photodiodes, 1,
                                                             _core.MAX_PHOTODIODES)
        super().__init__(book, checks.choice("detector", detector, DETECTORS),
                         [] if channel is None else as_channel(channel, book.leds).tolist(),
                         checks.choice("output", output, ("bytes", "llr")),
                         core_variance(noise_variance), ports,
                         checks.positive("mean_power", mean_power))
        self._leds = book.leds

    def set_channel(self, channel: ChannelLike) -> None:
        self._set_channel(as_channel(channel, self._leds).tolist())

    def status(self) -> Status:
        return Status(**self._status(self._leds))
