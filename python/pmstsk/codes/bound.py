# SPDX-License-Identifier: GPL-3.0-or-later
"""How far apart a channel leaves a codebook's blocks."""
from __future__ import annotations

from typing import Sequence, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, checks
from ..rooms.channel import ChannelLike, as_channel
from .book import CodebookLike, codebook


@overload
def union_bound(book: CodebookLike, channel: ChannelLike, snr_db: float) -> float: ...


@overload
def union_bound(book: CodebookLike, channel: ChannelLike,
                snr_db: Sequence[float] | NDArray[np.float64]) -> NDArray[np.float64]: ...


def union_bound(book: CodebookLike, channel: ChannelLike,
                snr_db: ArrayLike) -> float | NDArray[np.float64]:
    """The union bound on the bit error rate of "ml", at one transmit SNR or an array of them.

    It passes 1 at low SNR, and is not clipped. The codebook may have up to 13 bits.
    """
    book = codebook(book)
    snrs = checks.real_array("snr_db", snr_db)
    bounds = _core.union_bound(book, as_channel(channel, book.leds), snrs.ravel())
    return bounds.reshape(snrs.shape) if snrs.ndim else float(bounds[0])


def least_distance(book: CodebookLike, channel: ChannelLike) -> float:
    """The least Frobenius norm of H (S - S') over all pairs of labels, at mean power 1.

    The codebook may have up to 13 bits, or be any perm:L with one level.
    """
    book = codebook(book)
    return _core.least_distance(book, as_channel(channel, book.leds))
