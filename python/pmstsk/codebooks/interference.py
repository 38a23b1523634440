# SPDX-License-Identifier: GPL-3.0-or-later
"""What intersymbol interference (ISI) costs a detector that has no equaliser.

The method is a semi-analytic union bound: the ISI is simulated, and the noise is integrated. A
fixed random sequence of blocks passes through the taps, and each block S gets its own interference
I, with the mean removed. The detector knows the strongest tap H, so it mistakes S for S' with the
probability Q(m / sigma), where

    d = H (S' - S),    m = |d| / 2 - <I, d> / |d|.

The sum over the nearest S' is solved for sigma, with I and without it. The penalty is the ratio of
the two, in which the effect of leaving out the distant S' mostly cancels.
"""
from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rooms.arrivals import strongest_tap
from .book import Codebook, modulate
from .bound import is_estimated, required_snr

_Array = NDArray[np.float64]
# A result that is computed for one H is refused if ISI would move it by more than this.
NEGLIGIBLE_DB = 0.25
# The BER at which ISI is weighed: for a decoder's input, and for the far end of a curve.
CODED_BER, LOWEST_BER = 1e-2, 1e-12
# Each label is sent equally often: at least _REPEATS times, and in at least _BLOCKS blocks in all.
_BLOCKS, _REPEATS, _MOST_LABELS, _NEAREST = 4096, 32, 512, 12
_ROUNDING, _LEAST_BER = 1e-6, 1e-280
_ARGUMENTS = np.linspace(-6, 37, 861)
_LOG_Q = np.log([math.erfc(x / math.sqrt(2)) / 2 for x in _ARGUMENTS])
# 1 / sigma is sought on a coarse grid and then a fine one, in dB above 1 / the least distance.
_COARSE_DB, _FINE_DB = np.arange(-60, 70, 4.0), np.linspace(-4, 0, 17)
_GROUP_WIDTH = 0.01
_MOST_DIRECT_TAPS = 16  # longer channels are convolved by FFT


class _Sequence(NamedTuple):
    blocks: NDArray[np.intp]  # for each row of `light`, the blocks that send it
    stream: _Array  # each LED's light over all the blocks, less its mean
    spectrum: NDArray[np.complex128]  # of that
    light: _Array  # S: (labels, LEDs, slots)
    rivals: _Array  # S': (labels or 1, rivals, LEDs, slots)
    wrong_bits: _Array  # (labels, rivals), as a fraction of a label


@functools.lru_cache(maxsize=2)
def _sequence(book: Codebook) -> _Sequence:
    """If the labels are too many to list, a rival differs in one bit or by a swap of two LEDs."""
    random = np.random.RandomState(0)
    labels = np.arange(min(2**book.bits, _MOST_LABELS), dtype=np.uint64)
    if is_estimated(book):  # its words are all alike, so a few stand for the rest
        labels = random.randint(2**book.bits, size=_BLOCKS // _REPEATS, dtype=np.uint64)
    elif 2**book.bits > _MOST_LABELS:
        labels = random.permutation(2**book.bits)[:_MOST_LABELS].astype(np.uint64)
    light, bits = modulate(book, labels).astype(float), np.arange(book.bits, dtype=np.uint64)
    others, swaps = labels[:, None] ^ np.uint64(1) << bits, []
    if is_estimated(book):
        swaps = [light[:, None, [{a: b, b: a}.get(led, led) for led in range(book.leds)]]
                 for a, b in itertools.combinations(range(book.leds), 2)]
    else:
        others = np.arange(2**book.bits, dtype=np.uint64)[None]
    rivals = modulate(book, others.ravel()).reshape(*others.shape, book.leds, book.slots)
    wrong = sum((labels[:, None] ^ others) >> bit & np.uint64(1) for bit in bits) / book.bits
    sent = random.permutation(max(_BLOCKS, _REPEATS * len(labels))) % len(labels)
    stream = light[sent].swapaxes(0, 1).reshape(book.leds, -1)
    stream = stream - stream.mean(axis=1, keepdims=True)
    return _Sequence(sent.argsort().reshape(len(labels), -1), stream, np.fft.rfft(stream), light,
                     np.concatenate([rivals, *swaps], axis=1, dtype=float),
                     np.pad(wrong, ((0, 0), (0, len(swaps))), constant_values=0.5))


def _nearest_rivals(main: _Array, sequence: _Sequence) -> tuple[_Array, _Array]:
    """Each label's d, as (labels, rivals, values), and their weights.

    A rival that H itself cannot tell apart is no fault of the ISI, and has the weight 0.
    """
    own = (main @ sequence.light).reshape(len(sequence.light), -1, 1)
    rivals = (main @ sequence.rivals).reshape(*sequence.rivals.shape[:2], -1)
    squares = (rivals**2).sum(axis=2) - 2 * (rivals @ own)[..., 0] + (own**2).sum(axis=1)
    squares[squares <= _ROUNDING**2 * (own**2).sum(axis=1).max()] = math.inf
    count = min(_NEAREST, squares.shape[1])
    rows, columns = np.arange(len(own))[:, None], squares.argpartition(count - 1)[:, :count]
    return (rivals[rows % len(rivals), columns] - own.swapaxes(1, 2),
            sequence.wrong_bits[rows, columns] * np.isfinite(squares[rows, columns]))


def _interference(taps: _Array, sequence: _Sequence) -> _Array:
    """(photodiodes, slots), from all taps but the strongest. The sequence is taken to repeat."""
    strongest, slots, count = strongest_tap(taps), sequence.stream.shape[1], taps.shape[2]
    if count <= _MOST_DIRECT_TAPS:
        return np.asarray(sum(np.roll(taps[..., k] @ sequence.stream, k - strongest, axis=1)
                              for k in range(count) if k != strongest))
    others = taps * (np.arange(count) != strongest)
    received = np.fft.irfft([(np.fft.rfft(row, slots) * sequence.spectrum).sum(axis=0)
                             for row in others])
    return np.roll(received, -strongest, axis=1)


def _needed_db(margins: _Array, weights: _Array, ber: float) -> float:
    """1 / sigma in dB at which the sum of weights * Q(margins / sigma) is `ber`."""
    groups = (np.arcsinh(margins / _GROUP_WIDTH) / _GROUP_WIDTH).astype(int)
    grouped, moments = (np.bincount(groups - groups.min(), each)
                        for each in (weights, weights * margins))
    means, grouped = moments[grouped > 0] / grouped[grouped > 0], grouped[grouped > 0]

    def log_sums(trials_db: _Array) -> _Array:
        arguments = means * 10 ** (trials_db[:, None] / 20)
        return np.asarray(np.log(np.exp(np.interp(arguments, _ARGUMENTS, _LOG_Q)) @ grouped))

    coarse = log_sums(_COARSE_DB)
    # A sum that is cut to the nearest rivals may never be as high as a high BER.
    target = min(math.log(max(ber, _LEAST_BER)), coarse[0] - math.log(2))
    if not (first := int((coarse < target).argmax())):
        return math.inf
    fine_db = _COARSE_DB[first] + _FINE_DB
    return float(np.interp(-target, -log_sums(fine_db), fine_db))


def isi_penalty(book: Codebook, taps: _Array, ber: float) -> float:
    """The dB by which the other slot-spaced taps raise the SNR that the strongest needs for `ber`.

    It is inf if ISI alone causes more errors than that.
    """
    if taps.shape[2] == 1 or not book.bits:
        return 0.0
    sequence, main = _sequence(book), taps[..., strongest_tap(taps)]
    differences, weights = _nearest_rivals(main, sequence)
    if not (counted := weights > 0).any():
        return 0.0
    distances = np.where(counted, np.linalg.norm(differences, axis=2), math.inf)
    least, (labels, repeats) = distances.min(), sequence.blocks.shape
    blocks = labels * repeats
    by_block = _interference(taps, sequence).reshape(len(main), blocks, -1).swapaxes(0, 1)
    by_label = by_block[sequence.blocks].reshape(labels, repeats, -1)
    pushes = (differences / distances[..., None]) @ by_label.swapaxes(1, 2)
    margins = (distances[..., None] / 2 - pushes)[counted].ravel()
    return (_needed_db(margins / least, np.repeat(weights[counted] / blocks, repeats), ber)
            - _needed_db(distances[counted] / 2 / least, weights[counted] / len(weights), ber))


def burst_headroom(book: Codebook, channel: _Array, bursts: _Array, spread: float) -> float:
    """The dB by which a burst may grow before it turns some block into one of its nearest rivals.

    This is a peak-distortion limit. A row of `bursts` is added to each slot's samples with the
    worst sign. `spread` is an allowance for noise, which grows with the burst.
    """
    differences, weights = _nearest_rivals(channel, _sequence(book))
    differences = differences[weights > 0].reshape(-1, len(channel), book.slots)
    distances = np.linalg.norm(differences, axis=(1, 2))
    pushes = abs(bursts @ differences).sum(axis=2).max(axis=1) / distances
    return 20 * math.log10((distances / 2 / (pushes + spread)).min(initial=math.inf))


def required_snr_with_isi(book: Codebook, taps: _Array, ber: float) -> float:
    """`required_snr` for slot-spaced taps."""
    needed = float(required_snr(book, taps[..., strongest_tap(taps)], ber))
    return needed + isi_penalty(book, taps, ber) if math.isfinite(needed) else needed


def memoryless(book: Codebook, taps: _Array, ber: float, what: str, remedy: str) -> _Array:
    """The strongest tap, as the H for `what`. It is refused if the ISI of the others matters."""
    if abs(penalty := isi_penalty(book, taps, ber)) > NEGLIGIBLE_DB:
        effect = (f"moves the SNR for a BER of {ber:g} by {abs(penalty):.2f} dB"
                  if math.isfinite(penalty) else f"alone keeps the BER above {ber:g}")
        raise ValueError(f"{what} cannot count intersymbol interference, which here {effect}; "
                         f"{remedy}, or lower the slot rate")
    return taps[..., strongest_tap(taps)]
