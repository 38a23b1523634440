# SPDX-License-Identifier: GPL-3.0-or-later
"""Octave's own text format, which its `save` writes by default whatever the file is called."""

import math
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_LEDS, MAX_LISTED_WORDS
from .source import Unreadable, excerpt
from .variables import Variable, check_count

# The elements of a cell array have such headers too, under a name that is no identifier.
_START = re.compile(r"^[#%] name: (\w+) *\n[#%] type: (?:global )?(.*)$", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (rows|columns|ndims): (\d{1,9}) *$", re.MULTILINE)
_STRING = re.compile(r"^[#%] length: \d+ *\n(.*)$", re.MULTILINE)
_COMMENT = re.compile(r"^[#%].*$", re.MULTILINE)
NUMERIC_TYPE = re.compile(r"(?:(?:float|bool|u?int\d+|diagonal|float diagonal) )?(?:matrix|scalar)")
_MAX_VALUES = MAX_LISTED_WORDS * MAX_LEDS


def is_octave(text: str) -> bool:
    first = _START.search(text)
    return first is not None and bool(re.search(r"matrix|scalar|string|cell|bool|range", first[2]))


def _numbers(kind: str, body: str, place: str) -> NDArray[Any]:
    fields = {name: int(value) for name, value in _FIELD.findall(body[:200])}
    cells = _COMMENT.sub("", body).split(maxsplit=_MAX_VALUES)
    if len(cells) > _MAX_VALUES:
        raise Unreadable(f"it holds more than the limit of {_MAX_VALUES} numbers", place)
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        raise Unreadable("it holds something that is not a number", place) from None
    shape = [fields.get("rows", 1), fields.get("columns", 1)]
    by_columns = "ndims" in fields
    if by_columns:
        axes = fields["ndims"]
        sizes, values = values[:axes], values[axes:]
        if axes not in (2, 3) or sizes.size != axes or not np.all((sizes > 0) & (sizes < 1e9)):
            raise Unreadable("it must have two or three dimensions", place)
        shape = [int(size) for size in sizes]
    if not 0 < math.prod(shape) <= _MAX_VALUES:
        size = " x ".join(map(str, shape))
        raise Unreadable(f"its size, {size}, is empty or past the limits", place)
    is_diagonal = "diagonal" in kind and len(shape) == 2
    expected = min(shape) if is_diagonal else math.prod(shape)
    if values.size != expected:
        raise Unreadable(f"its header promises {expected} numbers, but {values.size} follow", place)
    if is_diagonal:
        matrix = np.zeros(shape)
        np.fill_diagonal(matrix, values)
        return matrix
    return values.reshape(shape, order="F" if by_columns else "C")


def _strings(kind: str, body: str, place: str) -> NDArray[Any]:
    strings = _STRING.findall(body)
    if not 0 < len(strings) <= MAX_LISTED_WORDS or max(map(len, strings)) > 1024:
        raise Unreadable(f"it must hold from 1 to {MAX_LISTED_WORDS} words, one a string", place)
    array = np.array([string.encode("ascii", "replace") for string in strings])
    if kind != "cell":
        return array
    shape = [int(value) for _, value in _FIELD.findall(body[:200])[:2]]
    if len(shape) != 2 or math.prod(shape) != array.size:
        raise Unreadable("each of its cells must hold one word in quotes", place)
    return array.reshape(shape, order="F")


def _load(name: str, kind: str, body: str) -> NDArray[Any]:
    place = f"variable {excerpt(name)}"
    if NUMERIC_TYPE.fullmatch(kind):
        return _numbers(kind, body, place)
    if kind in ("string", "sq_string", "cell"):
        return _strings(kind, body, place)
    raise Unreadable(f"its type is {excerpt(kind)}; save a full, real matrix", place)


def octave_variables(text: str) -> list[Variable]:
    variables = []
    start = _START.search(text)
    while start:
        following = _START.search(text, start.end())
        name, kind = start[1], start[2].strip()
        body = text[start.end():following.start() if following else None]
        is_scalar = "scalar" in kind or kind == "bool"
        variables.append(Variable(name, is_scalar, partial(_load, name, kind, body)))
        check_count(variables)
        start = following
    return variables
