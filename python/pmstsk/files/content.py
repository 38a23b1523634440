# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the formats apart by content, since file names mislead: Octave's .mat is text."""

from functools import partial
from typing import Union

from .matlab import is_mat, mat_variables
from .npy import is_npy, read_npy
from .octave import is_octave, octave_variables
from .output import PathLike
from .source import decode, read_bytes
from .variables import Variable


def read_content(path: PathLike) -> Union[str, list[Variable]]:
    """The variables of a file that has them, or else its text."""
    data = read_bytes(path)
    if is_npy(data):
        return [Variable("", False, partial(read_npy, data))]
    if is_mat(data):
        return mat_variables(data)
    text = decode(data)
    return octave_variables(text) if is_octave(text) else text
