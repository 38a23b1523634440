# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a codebook to a file."""
from __future__ import annotations

from typing import Sequence

from .. import _core
from ..files.codebooks import write_words
from ..files.output import PathLike
from ..files.source import Unreadable, blamed_on
from .book import Codebook


def write_codebook(path: PathLike, words: Codebook | Sequence[str], levels: int | None = None,
                   comment: str = "") -> None:
    """Writes a codebook, or a list of words, as text.

    With `levels` None, a codebook keeps its own, and a list leaves them to the file's reader.
    An existing file is replaced only once the new one is complete.
    """
    if isinstance(words, Codebook):
        with blamed_on("codebook", path):
            if words.slots != words.leds or words.size > _core.MAX_LISTED_WORDS:
                raise Unreadable(f"{words.name} cannot be listed; give it by its name")
        levels = levels or words.levels
        words = words.words
    write_words(path, words, levels, comment)
