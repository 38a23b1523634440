"""Turns arguments into what the core takes, or raises a ValueError that names the argument."""
from __future__ import annotations

import numbers
import reprlib
from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray


def refuse(name: str, value: object, allowed: str) -> ValueError:
    return ValueError(f"{name} is {reprlib.repr(value)}; it must be {allowed}")


def integer(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise refuse(name, value, f"a whole number from {least} to {most}")
    return int(value)


def seed(value: object) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def number(name: str, value: object) -> float:
    """A real number, which may be infinite."""
    if not isinstance(value, numbers.Real) or value != value:
        raise refuse(name, value, "a number")
    return float(value)


def positive(name: str, value: object) -> float:
    if not 0 < number(name, value) < np.inf:
        raise refuse(name, value, "positive and finite")
    return number(name, value)


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise refuse(name, value, "one of " + ", ".join(allowed))
    return value


def real_array(name: str, value: object, dtype: type = np.float64) -> NDArray[Any]:
    """A contiguous array. Complex, ragged and text values are refused, not converted."""
    try:
        kind = np.asarray(value).dtype.kind
    except ValueError:
        kind = "O"
    if kind not in "biuf":
        raise refuse(name, value, "an array of real numbers, with rows of one length")
    return np.asarray(value, dtype=dtype, order="C")
