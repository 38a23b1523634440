# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks from bytes to light: the mapper and the intensity modulator."""
from __future__ import annotations

import math

from .. import _blocks, checks
from ..checks import Numbers
from ..codebooks.book import CodebookLike, codebook
from ..modem.drive import Drive
from .drive_controls import DriveControls


class mapper(_blocks.mapper):
    """Packed bytes in; out, a vector of L x T bytes for each block: m where lit, else 0.

    For a codebook of matrices, the first two bytes hold the label instead, high byte first.
    """

    def __init__(self, book: CodebookLike) -> None:
        super().__init__(codebook(book))


class intensity_modulator(DriveControls, _blocks.intensity_modulator):
    """The mapper's vectors in; out, a stream of intensities for each LED.

    With x the paper's intensity at mean power 1, LED l gets
    predistortion(bias + dimming * gains[l] * mean_power * x), which never exceeds `full_scale`.
    `bias` is what a dark LED gets, and `dimming` is from 0 to 1. `predistortion` lists 2 to 1,024
    DAC values that give light evenly spaced from 0 to `full_scale`, which must then be finite.
    """

    def __init__(self, book: CodebookLike, mean_power: float = 1.0, samples_per_slot: int = 1,
                 bias: float = 0.0, dimming: float = 1.0, gains: Numbers = (),
                 predistortion: Numbers = (), full_scale: float = math.inf) -> None:
        drive = Drive(mean_power, bias, dimming, gains, predistortion, full_scale)
        _blocks.intensity_modulator.__init__(
            self, codebook(book), drive.mean_power,
            checks.integer("samples_per_slot", samples_per_slot, 1, 1024))
        self._start_drive(drive)
