# SPDX-License-Identifier: GPL-3.0-or-later
"""What a detector did with one block.

The core reports what it tried, in order, and counts the operations. This module names each
candidate and restates its cost as the paper defines it, in double precision. The detectors
themselves compare shifted forms of those costs, which rank the candidates in the same way.
"""
from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..codebooks.book import Codebook, CodebookLike, codebook, modulate
from ..rooms.channel import ChannelLike, as_channel
from .detection import detect

_Matrix = NDArray[np.float64]


class Candidate(NamedTuple):
    """A word, a permutation or a node of the tree, in which "_" is a slot that is still free."""

    word: str
    cost: float


@dataclass(frozen=True, eq=False)
class Explanation:
    """The trace of one decision.

    `label` is the decision, and `word` its word. If the search ended outside the codebook, `word`
    is None and `label` is 0. `operations` counts the matrix entries that the search took into a
    sum or a comparison. `method` names the algorithm that the core ran.

    `candidates` holds (word, cost) in the order tried. The cost is |Y - H S|^2 for "ml", and for
    the other detectors minus the sum of Y over the lit entries. `kept` says for each candidate
    whether the detector kept it: a node that survived, the first permutation found of a component
    codebook, or the word decided. `finalists` holds the whole words that "iterative" compared
    after its ranking, if it had to.

    `y` is the block. `weight` is the weight that a blind detector searched, and None for "ml".
    """

    book: Codebook
    detector: str
    method: str
    y: _Matrix
    weight: int | None
    label: int
    word: str | None
    operations: int
    candidates: list[Candidate]
    kept: list[bool]
    finalists: list[Candidate]

    def __repr__(self) -> str:
        return (f"<{self.detector} decided label {self.label} ({self.word or 'an erasure'}): "
                f"{len(self.candidates)} candidates, {self.operations} operations>")


def _text_of(led_of: Sequence[int]) -> str:
    return ("." if len(led_of) > 9 else "").join(str(led + 1) if led >= 0 else "_"
                                                 for led in led_of)


def _node_cost(y: _Matrix, led_of: Sequence[int]) -> float:
    """The entries chosen so far, and all those in both a later row and a free slot."""
    free = [slot for slot, led in enumerate(led_of) if led < 0]
    chosen = sum(y[led, slot] for slot, led in enumerate(led_of) if led >= 0)
    return -float(chosen + y[len(led_of) - len(free):, free].sum())


def _costs(y: _Matrix, light: NDArray[np.floating], gains: _Matrix | None) -> list[float]:
    """The cost of each matrix of `light`. A dark entry of Y does not count, even if it is NaN."""
    if gains is None:
        return list(map(float, -np.where(light > 0, y, 0).sum(axis=(1, 2))))
    return list(map(float, ((y - gains @ light) ** 2).sum(axis=(1, 2))))


def _words(book: Codebook, y: _Matrix, labels: list[int], gains: _Matrix | None) -> list[Candidate]:
    piece = 4096  # of labels, so that their matrices stay small
    costs = [cost for first in range(0, len(labels), piece)
             for cost in _costs(y, modulate(book, labels[first:first + piece]), gains)]
    return [Candidate(word_of(book, label), cost) for label, cost in zip(labels, costs)]


def word_of(book: Codebook, label: int) -> str:
    """The codeword that a label sends, whatever its PAM level."""
    return _core.word_text(book, label // (2**book.bits // book.size))


def _first_stage(book: Codebook, blocks: NDArray[np.float32], index: int,
                 weight: int | None) -> tuple[int, int]:
    """The weight and the level's code that a blind detector starts from, as in `detect`."""
    if weight is None and len(book.weights) == 1:
        weight = book.weights[0]
    if not book.has_permutations or (weight is not None and book.levels == 1):
        return weight or 0, 0
    label = int(detect(book, blocks, "adaptive")[index])
    if weight is None and len(blocks) == 1:
        warnings.warn("the weight was estimated from this one block, and may be wrong; give "
                      "weight, or a stream of blocks", RuntimeWarning, stacklevel=3)
    return weight or word_of(book, label).count("+") + 1, label % book.levels


def explain(book: CodebookLike, y: ArrayLike, detector: str, channel: ChannelLike | None = None,
            weight: int | None = None, block: int = 0) -> Explanation:
    """Traces the decision that `detect` makes on one block.

    `detector` is "brute-force", "branch-and-bound", "iterative" or "ml", which needs `channel`.
    `y` is one block, (photodiodes, slots), or a stream, (blocks, photodiodes, slots), of which
    number `block` is traced.

    With several weights or PAM levels, a blind detector first estimates them from the stream, and
    one block is too little for that. Give a stream, or give the `weight` that was sent, as the
    paper assumes.
    """
    book, detector = codebook(book), checks.detector(detector)
    _core.check_explainable(detector)
    given = checks.real_array("y", y, np.float32)
    blocks = given[None] if given.ndim == 2 else given
    if blocks.ndim != 3 or blocks.shape[2] != book.slots or not blocks.size:
        raise ValueError(f"y has the shape {given.shape}; it must be one block, (photodiodes, "
                         f"{book.slots} slots), or a stream of such blocks")
    index = checks.integer("block", block, 0, len(blocks) - 1)
    gains, level_code = None, 0
    if weight is not None:
        weight = checks.integer("weight", weight, 1, book.leds)
    if detector != "ml":
        weight, level_code = _first_stage(book, blocks, index, weight)
    elif weight is not None:
        raise ValueError("weight is for the blind detectors; 'ml' compares words of every weight")
    elif channel is not None:
        gains = as_channel(channel, book.leds)
    method, operations, decision, steps = _core.explain(book, detector, blocks[index], gains,
                                                        weight or 0)
    step = 1 if detector == "ml" else book.levels  # a blind detector reports words, not labels
    label = 0 if decision is None else decision * step + level_code
    scored = [value * step + level_code for kind, value, _ in steps if kind == "word"]
    if method == "linear assignment":  # it chooses the word first, and then the level
        scored = [each - each % book.levels + label % book.levels for each in scored]
    received = blocks[index].astype(np.float64)
    candidates, kept = [], []
    with np.errstate(all="ignore"):
        for kind, value, led_of in steps:
            if kind == "node":
                cost = _node_cost(received, led_of)
            elif kind == "permutation":
                light = np.eye(book.leds)[None, :, led_of] * modulate(book, [label]).max()
                cost = _costs(received, light, gains)[0]
            else:
                continue
            candidates.append(Candidate(_text_of(led_of), cost))
            kept.append(bool(value))
        if detector == "iterative":
            finalists = _words(book, received, list(dict.fromkeys(scored)), gains)
            if weight == 1 and any(kept):  # the permutation found is the word itself
                finalists = []
        else:
            finalists = []
            candidates += _words(book, received, scored, gains)
            kept += [decision is not None and each == label for each in scored]
    return Explanation(book, detector, method, received, weight, label,
                       None if decision is None else word_of(book, label), operations, candidates,
                       kept, finalists)
