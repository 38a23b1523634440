# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes tests/data/reference.csv from the NumPy model. It needs no build, and uses none."""
import csv
import itertools
import math

import numpy as np

import model

COLUMNS = "scheme levels tx_spacing fov offset_x snr_db method ber bit_errors".split()
BLOCKS, CHUNK = 2_000_000, 20_000
LEAST_ERRORS = 250  # a rate from fewer is too rough to test against

PERMUTATIONS = ["".join(order) for order in itertools.permutations("1234")]
WORDS = {
    "cb1": "4321 4132 3124 3412 2431 2143 2314 1342".split(),
    "cb2": "1234 2134 2143 3214 3124 3241 1342 1432".split(),
    "perm:4": PERMUTATIONS[:16],
    "double8": ("4132+2314 4321+2143 3124+1243 3412+1234 3421+1342 2431+1342 1423+2314 "
                "3421+4213").split(),
    "mixed32": PERMUTATIONS + ("2413+3241 1342+3421 2431+4312 1234+3412 1234+2143 1324+2413 "
                               "3241+4132 3124+4312").split(),
}
OF_WEIGHT_1 = ["ml", "brute-force", "branch-and-bound"]
METHODS = {("cb1", 1): OF_WEIGHT_1, ("cb2", 1): OF_WEIGHT_1, ("perm:4", 1): OF_WEIGHT_1,
           ("double8", 1): ["ml", "brute-force", "iterative"],
           ("mixed32", 1): ["ml", "brute-force known-weight"],
           ("cb1", 4): ["ml"], ("rc", 16): ["ml"], ("sm", 4): ["ml"]}
# LED spacing, field of view, the receiver's offset, and the SNR.
LINKS = [(0.2, 15, 0, 106), (0.6, 15, 0, 92), (0.6, 90, 0, 104), (0.6, 90, 0.2, 106)]


def room(tx_spacing, fov, offset_x):
    """Lambertian LEDs of 15 degrees, 1.75 m above photodiodes of 1 cm^2 that are 0.1 m apart."""
    corners = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 2
    across = (0.1 * corners + (offset_x, 0))[:, None] - tx_spacing * corners
    squared = (across**2).sum(2) + 1.75**2
    cosine = 1.75 / np.sqrt(squared)
    order = -math.log(2) / math.log(math.cos(math.radians(15)))
    gains = (order + 1) * 1e-4 / (2 * math.pi * squared) * cosine**(order + 1)
    return gains * (cosine >= math.cos(math.radians(fov)))


def points_of(scheme, levels):
    if scheme in WORDS:
        return model.constellation(WORDS[scheme], levels)
    steps = np.argsort([m ^ m >> 1 for m in range(levels)])
    if scheme == "rc":
        return np.array([np.full((4, 1), 2 * m / (levels - 1) / 4) for m in steps])
    return np.array([led[:, None] * 2 * (m + 1) / (levels + 1) for led in np.eye(4) for m in steps])


def branch_and_bound(words, y):
    """Each LED in turn takes its best free slot. A result outside the codebook is label 0."""
    scores = 2 * y - np.cumsum(y[:, ::-1], axis=1)[:, ::-1]
    lit = np.zeros(y.shape)
    for led in range(y.shape[1]):
        slots = np.where(lit.any(1), -np.inf, scores[:, led]).argmax(1)
        lit[np.arange(len(y)), led, slots] = 1
    return (model.sums_over(words, lit) == y.shape[1]).argmax(1)


def decide(method, scheme, points, channel, y, sent):
    if method == "ml":
        return model.distances(y, channel, points).argmin(1)
    words = WORDS[scheme]
    if method == "branch-and-bound":
        return branch_and_bound(words, y.astype(float))
    if method == "iterative":
        return model.iterative(words, y)
    weights = np.array([word.count("+") for word in words])
    return np.where(weights[sent, None] == weights, model.sums_over(words, y), -np.inf).argmax(1)


def count_errors(scheme, levels, channel, snr_db, blocks, seed):
    """Bit errors by method, all on the same blocks."""
    points, errors = points_of(scheme, levels), dict.fromkeys(METHODS[scheme, levels], 0)
    for chunk in range(blocks // CHUNK):
        sent = np.random.default_rng([seed, chunk, 1]).integers(len(points), size=CHUNK)
        y = model.receive(points[sent], channel, snr_db, [seed, chunk, 2])
        for method in errors:
            errors[method] += model.bit_errors(decide(method, scheme, points, channel, y, sent),
                                               sent)
    return errors


def rows(blocks, least_errors=LEAST_ERRORS):
    """As csv.DictReader gives them."""
    for seed, (link, (scheme, levels)) in enumerate(itertools.product(LINKS, METHODS)):
        channel, snr_db, points = room(*link[:3]), link[3], points_of(scheme, levels)
        results = [("bound", f"{model.union_bound(points, channel, snr_db):.6e}", "")]
        for method, errors in count_errors(scheme, levels, channel, snr_db, blocks, seed).items():
            if errors >= least_errors:
                results.append((method, f"{errors / (blocks * math.log2(len(points))):.3e}",
                                errors))
        for result in results:
            yield dict(zip(COLUMNS, map(str, (scheme, levels, *link, *result))))


if __name__ == "__main__":
    table = list(rows(BLOCKS))
    with open(model.DATA / "reference.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(table)
