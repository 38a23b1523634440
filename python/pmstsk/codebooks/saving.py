# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a codebook to a file."""
from __future__ import annotations

import os
from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..io.output import PathLike
from ..io.source import Unreadable, blamed_on
from .book import Codebook, codebook, is_matrix, modulate


def _write_light(path: PathLike, book: Codebook, comment: str) -> None:
    from ..io.codebooks import write_matrices  # slow to import

    with blamed_on("codebook", path):
        if not os.fspath(path).lower().endswith(".npy"):
            raise Unreadable(f"{book.name} cannot be listed as words; to save its matrices, end "
                             "the name in .npy")
        if comment:
            raise Unreadable("a .npy file has no place for a comment; leave it out")
    if isinstance(book.spec, np.ndarray):
        write_matrices(path, book.spec)
    else:
        write_matrices(path, modulate(book, np.arange(2**book.bits)))


def write_codebook(path: PathLike, words: Codebook | Sequence[str] | NDArray[Any],
                   levels: int | None = None, comment: str = "") -> None:
    """Writes permutation words as text, and any other codebook as a .npy array (Q, L, T).

    With `levels` None, a codebook keeps its own, and a list leaves them to the file's reader.
    An existing file is replaced only once the new one is complete.
    """
    from ..io.codebooks import write_words  # slow to import

    comment = "" if comment is None else checks.text("comment", comment)
    if not isinstance(words, Codebook) and not np.iterable(words):
        raise checks.wrong_type("words", words, "a codebook, a list of words or an array")
    if isinstance(words, (list, tuple, np.ndarray)) and len(words) and is_matrix(words[0]):
        words = codebook(words)
    if not isinstance(words, Codebook):
        write_words(path, words, levels, comment)
    elif not words.has_permutations:
        _write_light(path, codebook(words, levels), comment)
    else:
        with blamed_on("codebook", path):
            if words.size > _core.MAX_LISTED_WORDS:
                raise Unreadable(f"{words.name} cannot be listed; give it by its name")
        write_words(path, words.words, levels or words.levels, comment)
