"""The intensity modulator block."""
from __future__ import annotations

import math

from . import _blocks, checks
from .book import CodebookLike, codebook
from .link.arguments import Numbers
from .link.drive import Drive, DriveControls


class intensity_modulator(DriveControls, _blocks.intensity_modulator):
    """The mapper's vectors in; out, a stream of intensities for each LED.

    With x the paper's intensity at mean power 1, LED l gets
    predistortion(bias + dimming * gains[l] * mean_power * x), which never exceeds `full_scale`.
    """

    def __init__(self, book: CodebookLike, mean_power: float = 1.0, samples_per_slot: int = 1,
                 bias: float = 0.0, dimming: float = 1.0, gains: Numbers = (),
                 predistortion: Numbers = (), full_scale: float = math.inf) -> None:
        drive = Drive(mean_power, bias, dimming, gains, predistortion, full_scale)
        _blocks.intensity_modulator.__init__(
            self, codebook(book), drive.mean_power,
            checks.integer("samples_per_slot", samples_per_slot, 1, 1024))
        self._start_drive(drive)
