# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a channel matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LEDS, MAX_PHOTODIODES, MIN_LEDS
from .content import read_content
from .output import PathLike
from .source import Unreadable, blamed_on
from .table import read_table
from .variables import choose

CHANNEL_NAMES = ("H", "channel")


def _checked(array: NDArray[Any], place: str) -> NDArray[np.float64]:
    if array.dtype.kind not in "biuf":
        kind = "complex numbers" if array.dtype.kind == "c" else "text"
        raise Unreadable(f"it holds {kind}; gains are real numbers", place)
    if array.ndim == 1:
        array = array[np.newaxis]
    if array.ndim != 2:
        raise Unreadable(f"its shape is {array.shape}; it must be photodiodes x LEDs", place)
    rows, columns = array.shape
    if not (rows <= MAX_PHOTODIODES and MIN_LEDS <= columns <= MAX_LEDS):
        raise Unreadable(
            f"the matrix is {rows} x {columns}; the limits are 1 to {MAX_PHOTODIODES} rows "
            f"(photodiodes) and {MIN_LEDS} to {MAX_LEDS} columns (LEDs)",
            place,
        )
    with np.errstate(all="ignore"):
        matrix = np.array(array, np.float64, order="C")
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise Unreadable(
            f"row {row + 1}, column {column + 1} is {matrix[row, column]}; gains must be finite",
            place,
        )
    return matrix


def read_channel(path: PathLike) -> NDArray[np.float64]:
    """The channel matrix in a text, .npy, MATLAB or Octave file: photodiodes x LEDs.

    FILE:NAME picks one of a file's variables.
    Raises ValueError, with the line and the cause, if the file is faulty or ambiguous.
    """
    with blamed_on("channel", path):
        content, name = read_content(path)
        if isinstance(content, str):
            return _checked(np.array(read_table(content)), "")
        variable = choose(content, CHANNEL_NAMES, name)
        return _checked(variable.load(), variable.place)
