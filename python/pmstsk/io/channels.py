# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel matrix, or an array of taps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LEDS, MAX_PHOTODIODES, MAX_TAPS, MIN_LEDS
from .content import read_content
from .output import PathLike
from .source import Unreadable, blamed_on
from .table import read_table
from .variables import choose

CHANNEL_NAMES = ("H", "channel")


def _check_size(rows: int, columns: int, place: str) -> None:
    if rows <= MAX_PHOTODIODES and MIN_LEDS <= columns <= MAX_LEDS:
        return
    remedy = ""
    if rows >= MIN_LEDS and columns <= MAX_PHOTODIODES:
        remedy = ("; if its rows are LEDs, save those that you use as columns, as with "
                  "numpy.save('H.npy', M[[0, 1, 2, 3]].T) or MATLAB's H = M([1 2 3 4], :)'")
    raise Unreadable(
        f"the matrix is {rows} x {columns}; the limits are 1 to {MAX_PHOTODIODES} rows "
        f"(photodiodes) and {MIN_LEDS} to {MAX_LEDS} columns (LEDs){remedy}",
        place,
    )


def _checked(array: NDArray[Any], place: str, taps: bool) -> NDArray[np.float64]:
    if array.dtype.kind not in "biuf":
        kind = "complex numbers" if array.dtype.kind == "c" else "text"
        raise Unreadable(f"it holds {kind}; gains are real numbers", place)
    if array.ndim == 1:
        array = array[np.newaxis]
    if not (array.ndim == 2 or taps and array.ndim == 3 and 1 <= array.shape[2] <= MAX_TAPS):
        more = f", or that x up to {MAX_TAPS} taps" if taps else ""
        raise Unreadable(f"its shape is {array.shape}; it must be photodiodes x LEDs{more}", place)
    _check_size(array.shape[0], array.shape[1], place)
    with np.errstate(all="ignore"):
        gains = np.array(array, np.float64, order="C")
    for at in np.argwhere(~np.isfinite(gains))[:1]:
        raise Unreadable(
            f"row {at[0] + 1}, column {at[1] + 1} is {gains[tuple(at)]}; gains must be finite",
            place,
        )
    return gains


def read_gains(path: PathLike, taps: bool) -> NDArray[np.float64]:
    """`taps` allows a third axis."""
    with blamed_on("channel", path):
        content, name = read_content(path)
        if isinstance(content, str):
            return _checked(np.array(read_table(content)), "", taps)
        variable = choose(content, CHANNEL_NAMES, name)
        return _checked(variable.load(), variable.place, taps)


def read_channel(path: PathLike) -> NDArray[np.float64]:
    """The channel matrix in a text, .npy, MATLAB or Octave file: photodiodes x LEDs.

    FILE:NAME picks one of a file's variables.
    Raises ValueError, with the line and the cause, if the file is faulty or ambiguous.
    """
    return read_gains(path, taps=False)
