# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser on NumPy arrays, without a flowgraph."""
from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..codebooks.book import CodebookLike, codebook


def synchronise(book: CodebookLike, samples: ArrayLike,
                samples_per_slot: float) -> NDArray[np.float32]:
    """The blocks in a recording of shape (photodiodes, samples), as `detect` takes them.

    The result has shape (blocks, photodiodes, slots). It warns if it finds none, or if the lock was
    lost and found again, since blocks may then be missing between the others.
    """
    book, streams = codebook(book), checks.recording(samples)
    rows, slots, locks, ambiguous = _core.synchronise(book, streams,
                                                      checks.sample_ratio(samples_per_slot))
    if not locks and ambiguous:
        warnings.warn("found slots, but no one start of the blocks; check the codebook, and "
                      "scramble the data if it is uniform", RuntimeWarning, stacklevel=2)
    elif not locks:
        warnings.warn("found no slots; check samples_per_slot and the light, and record at least "
                      "1,024 blocks", RuntimeWarning, stacklevel=2)
    elif len(locks) > 1:
        warnings.warn(f"the lock was lost and found again {len(locks) - 1} time(s), first at block "
                      f"{locks[1][0]} of the result (sample {locks[1][1]}); blocks may be missing "
                      "or wrong there", RuntimeWarning, stacklevel=2)
    blocks = rows[:, :slots].reshape(len(rows), -1, book.slots)
    return np.ascontiguousarray(blocks.transpose(1, 0, 2))
