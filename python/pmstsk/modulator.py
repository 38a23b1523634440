"""The intensity modulator block."""
from __future__ import annotations

from . import _blocks, checks
from .book import CodebookLike, codebook


class intensity_modulator(_blocks.intensity_modulator):
    """The mapper's vectors in; out, a stream of intensities for each LED."""

    def __init__(self, book: CodebookLike, mean_power: float = 1.0,
                 samples_per_slot: int = 1) -> None:
        super().__init__(codebook(book), checks.number("mean_power", mean_power),
                         checks.integer("samples_per_slot", samples_per_slot, 1, 1024))
