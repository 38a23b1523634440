# SPDX-License-Identifier: GPL-3.0-or-later
"""The words and numbers that the printed and the drawn form of an explanation share."""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..modem.explanation import Explanation, word_of

_METHODS = {
    "exhaustive search": "The detector scores every word, and decides for the least cost.",
    "ranked assignments": "The detector ranks the permutations by cost, with the Hungarian "
                          "algorithm and then Murty's, until one is in the codebook.",
    "greedy tree search": "Each LED in turn takes the free slot of least cost, and the search "
                          "never goes back. A node's cost adds the entries chosen so far to all "
                          "those that later LEDs could still take.",
    "linear assignment": "The Hungarian algorithm finds the best permutation. If that is not in "
                         "the codebook, a few more assignments find the best word that is.",
    "Viterbi search": "The words are the paths of a trellis, and the Viterbi algorithm finds the "
                      "cheapest without scoring the others.",
    "search with Lagrangian bounds": "Lower bounds rule out most words unscored. Each word shown "
                                     "was the best so far.",
}


def is_tree(trace: Explanation) -> bool:
    return trace.detector == "branch-and-bound"


def _terms_met(trace: Explanation) -> dict[int, str]:
    """For each place in the sum, counted from 1, the permutation that the ranking found for it."""
    terms = {term for word, _ in trace.finalists for term in enumerate(word.split("+"), 1)}
    met: dict[int, str] = {}
    for (word, _), kept in zip(trace.candidates, trace.kept):
        for place in range(1, (trace.weight or 0) + 1):
            if kept and (place, word) in terms:
                met.setdefault(place, word)
    return met


def describe_method(trace: Explanation) -> str:
    """What the detector does, and what its cost is."""
    method = _METHODS[trace.method]
    if trace.detector == "iterative" and trace.weight != 1:
        method = (f"This word is a sum of {trace.weight} permutations, its terms. The detector "
                  "ranks the permutations by cost until it has met one for each term, and then "
                  "compares the words that have them.")
    elif trace.weight and len(trace.book.weights) > 1:
        method += f" Only words of weight {trace.weight} compete."
    if trace.detector == "iterative" and trace.finalists and len(_terms_met(trace)) != trace.weight:
        method += " Here the ranking grew too long, so it searched the codebook directly."
    if trace.detector == "ml":
        return f"A word's cost is |Y - HS|², where S is its light. {method}"
    if is_tree(trace):
        return f"A node lists the LED of each slot, with _ for a free slot. {method}"
    return ("A permutation lists the LED that is lit in each slot, and its cost is the sum of "
            f"those entries of the cost matrix. {method}")


def matrix_of(trace: Explanation) -> tuple[str, str, NDArray[np.float64]]:
    """The matrix that the detector works on: its name, the name of its rows, and its entries."""
    if trace.detector == "ml":
        return "Received block Y", "photodiode", trace.y
    return "Cost matrix -Y", "LED", -trace.y


def exponent_of(values: ArrayLike) -> int:
    """The power of ten in whose units the largest of these has three digits before the point."""
    largest = float(np.abs(values).max(where=np.isfinite(values), initial=0))
    return math.floor(math.log10(largest)) - 2 if largest else 0


def cost_exponent(trace: Explanation) -> int:
    """A blind detector's costs are sums of the cost matrix's entries, so they share its unit."""
    return exponent_of([cost for _, cost in trace.candidates] if trace.detector == "ml"
                       else trace.y)


def notes_of(trace: Explanation) -> list[str]:
    """What became of each candidate."""
    if is_tree(trace):
        yes, no = "survives", ""
    elif trace.detector != "iterative":
        yes, no = "decided", ""
    elif trace.weight == 1:
        yes, no = "in the codebook", "not in the codebook"
    else:
        met = _terms_met(trace)
        places = [" and ".join(str(place) for place in met if met[place] == word)
                  for word, _ in trace.candidates]
        return [f"term {place} of a word" if place else "no new term" for place in places]
    notes = [yes if kept else no for kept in trace.kept]
    if is_tree(trace):
        notes[-1] = "in the codebook" if trace.word else "not in the codebook"
    return notes


def describe_outcome(trace: Explanation, sent: int) -> str:
    book = trace.book
    decided = f"decided {trace.word} (label {trace.label})"
    if trace.word is None:
        decided = "found no word, and gave label 0 (an erasure)"
    wrong = bin(trace.label ^ sent).count("1")
    verdict = f"{wrong} of {book.bits} bits wrong" if wrong else "no bit wrong"
    return f"Sent {word_of(book, sent)} (label {sent}); {decided}: {verdict}"
