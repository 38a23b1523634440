# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks, and the light that their labels stand for."""
from __future__ import annotations

import itertools
import numbers
import os
import re
from typing import Any, Iterable, Iterator, Sequence, Union, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..io.content import split_variable

PRESETS = ", ".join(_core.PRESETS)
# "ook[:L]" becomes ook(:\w*)*, and "gsm:L:A" gsm(:\w*)+. The core checks the numbers.
_PRESET = re.compile("|".join(
    re.sub(r"(\[?):.*", lambda numbers: r"(:\w*)" + ("*" if numbers[1] else "+"), form)
    for form in _core.PRESETS), re.ASCII)
_WORD_LIST = re.compile(r"[0-9.+]+([\s,]+[0-9.+]+)+")


class ComputedWords(Sequence[str]):
    """The words of a codebook too large to list. Each is worked out when it is asked for."""

    def __init__(self, book: _core.Codebook) -> None:
        self._book = book

    def __len__(self) -> int:
        return self._book.size

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        indices = range(self._book.size)
        if isinstance(index, slice):
            return [_core.word_text(self._book, each) for each in indices[index]]
        return _core.word_text(self._book, indices[index])

    def __iter__(self) -> Iterator[str]:
        return (_core.word_text(self._book, index) for index in range(self._book.size))

    def __repr__(self) -> str:
        return f"[{self[0]!r}, {self[1]!r}, ... {self._book.size} words]"


class Codebook(_core.Codebook):
    """The light that each label stands for: a matrix of L LEDs by T slots.

    Make one with `codebook`. `spec` is what it was made from: a preset's name, words or matrices.
    In "smp" and in an array, every label counts as a word of its own.
    """

    def __init__(self, spec: str | list[str] | NDArray[np.float64], levels: int, name: str) -> None:
        levels = checks.baseline_levels(levels)
        if not isinstance(spec, np.ndarray):
            try:
                super().__init__(spec, levels)
            except TypeError:
                raise checks.wrong_type("spec", spec, "a preset, words or an array") from None
        elif levels == 1:
            spec = np.array(spec, np.float64, order="C")
            spec.flags.writeable = False
            super().__init__(spec)
        else:
            raise checks.refuse("levels", levels, "1 for matrices, which hold their own levels")
        self.spec = spec
        self.name = name

    @property
    def words(self) -> Sequence[str]:
        """The words in label order, such as "2314" or "2314+3142".

        Without permutations, they list the lit LEDs of each slot, as in "1+2|-", and leave out how
        bright those are; `modulate` gives that.
        """
        words = ComputedWords(self)
        return list(words) if self.size <= _core.MAX_LISTED_WORDS else words

    @property
    def weights(self) -> tuple[int, ...]:
        """The numbers of LEDs that words light at once."""
        return tuple(w for w in range(self.leds + 1) if _core.weight_mask(self) >> w & 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return Codebook, (self.spec, self.levels, self.name)

    def __str__(self) -> str:
        return self.name + (f", M={self.levels}" if self.levels > 1 else "")

    def __repr__(self) -> str:
        slots = "" if self.has_permutations else f"T={self.slots}, "
        return (f"<codebook {self.name}: L={self.leds}, {slots}Q={self.size}, M={self.levels}, "
                f"{self.bits} bits per block>")


CodebookLike = Union[Codebook, str, "os.PathLike[str]", Iterable[Any]]


def word_as_text(word: Any) -> str:
    """A word given as "2314", "2 3 1 4", 2314 or (2, 3, 1, 4)."""
    if np.iterable(word) and not isinstance(word, (str, bytes)):
        word = ".".join(str(symbol) for symbol in word)
    elif not isinstance(word, (str, numbers.Integral)):
        raise checks.wrong_type("a word", word, 'like "2314", "2314+3142" or (2, 3, 1, 4)')
    text = "+".join(".".join(part.split()) for part in str(word).split("+"))
    return re.sub(r"[^ -~]", "?", text)


def _from_matrices(matrices: object, levels: int, name: str | None) -> Codebook:
    light = checks.real_array("codebook", matrices)
    if light.ndim != 3:
        raise ValueError(f"codebook has the shape {light.shape}; it must be (Q, L, T): Q matrices "
                         "with a row for each LED and a column for each slot")
    return Codebook(light, levels, name or f"{len(light)} matrices")


def is_matrix(item: object) -> bool:
    if isinstance(item, (list, tuple)):
        return bool(item) and isinstance(item[0], (list, tuple, np.ndarray))
    return getattr(item, "ndim", 0) >= 2


def _from_list(spec: Iterable[Any], levels: int, name: str | None = None) -> Codebook:
    """Of words, or of matrices."""
    if isinstance(spec, np.ndarray) and spec.ndim not in (1, 2):
        return _from_matrices(spec, levels, name)
    items = list(itertools.islice(spec, _core.MAX_LISTED_WORDS + 1))
    if items and is_matrix(items[0]):
        return _from_matrices(items, levels, name)
    if len(items) > _core.MAX_LISTED_WORDS:
        raise ValueError(f"the codebook has more than {_core.MAX_LISTED_WORDS} words, which is the "
                         "limit")
    try:
        return Codebook(list(map(word_as_text, items)), levels, name or f"{len(items)} words")
    except ValueError as error:
        if getattr(spec, "ndim", 0) != 2:
            raise
        raise ValueError(f"{error}; if the rows are intensities, not words, give the array the "
                         "shape (Q, L, 1)") from None


def _from_file(path: str, levels: int | None) -> Codebook:
    from ..io.codebooks import read_codebook  # slow to import

    if not os.path.exists(split_variable(path)[0]):
        raise ValueError(f"codebook is {path!r}, which is neither a file nor a preset; "
                         f"the presets are {PRESETS}")
    listed, stored_levels = read_codebook(path)
    try:
        return _from_list(listed, levels or stored_levels or 1, os.path.basename(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def codebook(spec: CodebookLike, levels: int | None = None) -> Codebook:
    """A codebook from a preset's name, a file, a list of words, or an array (Q, L, T).

    The array holds intensities in label order, and is scaled as a whole to mean power 1.

    `levels` is M: 1, 2, 4, 8 or 16, or for rc and smp up to 256, and for sm, gsm and manchester up
    to 128. Left out, it is 1, unless a file or a codebook has its own.
    "ook" and "smp" have at least 2, and an array has 1.
    """
    if levels is not None:
        levels = checks.baseline_levels(levels)
    if isinstance(spec, Codebook):
        same = levels is None or levels == spec.levels
        return spec if same else Codebook(spec.spec, levels or 1, spec.name)
    if isinstance(spec, str) and _PRESET.fullmatch(spec):
        return Codebook(spec, levels or 1, spec)
    if isinstance(spec, str) and _WORD_LIST.fullmatch(spec.strip()) and not os.path.exists(spec):
        return _from_list(spec.replace(",", " ").split(), levels or 1)
    if isinstance(spec, (str, os.PathLike)):
        return _from_file(os.fspath(spec), levels)
    if isinstance(spec, (bytes, set, frozenset)) or not isinstance(spec, Iterable):
        raise checks.refuse("codebook", spec, f"a file, a list of words, an array (Q, L, T), or "
                                              f"one of {PRESETS}")
    return _from_list(spec, levels or 1)


def _as_labels(book: Codebook, labels: ArrayLike) -> NDArray[np.uint64]:
    # NumPy would turn a list that mixes small and 64-bit integers into floats.
    values = np.atleast_1d(labels if isinstance(labels, np.ndarray) else np.array(labels, object))
    whole = values.dtype.kind in "iu" or all(isinstance(v, numbers.Integral) for v in values.flat)
    if values.ndim != 1 or not whole:
        raise checks.refuse("labels", labels, "a list of whole numbers")
    for extreme in (values.min(), values.max()) if values.size else ():
        checks.integer("a label", int(extreme), 0, 2**book.bits - 1)
    return values.astype(np.uint64, copy=False)


def modulate(book: CodebookLike, labels: ArrayLike,
             differential: bool = False) -> NDArray[np.float32]:
    """The light of each label at mean power 1, as (blocks, LEDs, slots).

    With `differential`, for the detector of that name, n labels give n + 1 blocks: the identity,
    and then each block times the next word. That needs words of weight 1, at one level.
    """
    book = codebook(book)
    return _core.modulate(book, _as_labels(book, labels), checks.flag("differential", differential))


def typical_light(book: Codebook) -> NDArray[np.float32]:
    """The light of all labels, or of an even sample where they are too many."""
    count = 2**book.bits if book.bits <= 16 else 2**13
    # An odd stride near the golden ratio spreads over words and levels alike, and repeats none.
    stride = 0x9E3779B97F4A7C15 >> (64 - book.bits) | 1
    return modulate(book, np.arange(count, dtype=np.uint64) * np.uint64(stride)
                    & np.uint64(2**book.bits - 1))
