# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns arguments into what the core takes, or raises a ValueError that names the argument."""
from __future__ import annotations

import itertools
import math
import numbers
import os
import reprlib
from typing import Any, Iterator, Sequence, SupportsFloat, Union

import numpy as np
from numpy.typing import NDArray

from . import _core

Numbers = Union[Sequence[float], NDArray[Any]]
Payload = Union[bytes, bytearray, memoryview, NDArray[np.uint8]]


class WrongType(ValueError, TypeError):
    """A bad argument whose very type is wrong. Either `except` catches it."""


def refuse(name: str, value: object, allowed: str) -> ValueError:
    return ValueError(f"{name} is {reprlib.repr(value)}; it must be {allowed}")


def wrong_type(name: str, value: object, allowed: str) -> WrongType:
    return WrongType(*refuse(name, value, allowed).args)


def integer(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, numbers.Integral) and least <= int(value) <= most:
        return int(value)
    error = refuse if isinstance(value, numbers.Integral) else wrong_type
    raise error(name, value, f"a whole number from {least} to {most}")


def count(name: str, value: object, least: int, most: int) -> int:
    """A whole number that may be large, and so may be written as 1e5."""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        value = int(value)
    return integer(name, value, least, most)


def seed(value: object) -> int:
    return integer("seed", value, 0, 2**64 - 1)


# Far from the seeds that people type, and from those that vlc_channel gives itself.
_unused_seeds = itertools.count(2**63)


def noise_seed(value: object) -> int:
    """None takes the next of a fixed sequence, so that each source of noise is independent of the
    others, and a script is still reproducible."""
    return next(_unused_seeds) if value is None else seed(value)


def number(name: str, value: object) -> float:
    """A real number, which may be infinite. A Decimal or an array of one number will do."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.item() if value.size == 1 else value
    # The test against the protocol alone would do, but is slow.
    if isinstance(value, np.ndarray) or not isinstance(value, (float, int, SupportsFloat)):
        raise wrong_type(name, value, "a number")
    try:
        converted = float(value)
    except OverflowError:
        raise wrong_type(name, value, "a number that a float can hold") from None
    if math.isnan(converted):
        raise refuse(name, value, "a number")
    return converted


def positive(name: str, value: object) -> float:
    if not 0 < number(name, value) < np.inf:
        raise refuse(name, value, "positive and finite")
    return number(name, value)


def mean_power(value: object) -> float | None:
    """None leaves it to the modulator's tags."""
    return None if value is None else positive("mean_power", value)


def in_range(name: str, value: object, least: float, most: float, unit: str) -> float:
    if not least <= number(name, value) <= most:
        raise refuse(name, value, f"from {least:.10g} to {most:.10g} {unit}")
    return number(name, value)


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        error = refuse if isinstance(value, str) else wrong_type
        raise error(name, value, "one of " + ", ".join(allowed))
    return value


def real_array(name: str, value: object, dtype: type = np.float64) -> NDArray[Any]:
    """A contiguous array. Complex, ragged and text values are refused, not converted."""
    try:
        kind = np.asarray(value).dtype.kind
    except ValueError:
        kind = "O"
    if kind not in "biuf":
        raise wrong_type(name, value, "an array of real numbers, with rows of one length")
    return np.asarray(value, dtype=dtype, order="C")


def number_list(name: str, value: object) -> tuple[float, ...]:
    values = real_array(name, value)
    if values.ndim != 1:
        raise wrong_type(name, value, "a list of numbers")
    return tuple(values.tolist())


def items(name: str, value: Any, allowed: str) -> Iterator[Any]:
    """An iterator over any iterable except text and bytes."""
    if isinstance(value, (str, bytes, bytearray)) or not np.iterable(value):
        raise wrong_type(name, value, allowed)
    return iter(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "text")
    return value


def path(name: str, value: object) -> str:
    if not isinstance(value, (str, bytes, os.PathLike)):
        raise wrong_type(name, value, "the name of a file")
    return os.fsdecode(value)


def paths(name: str, value: object) -> list[str]:
    """One file's name, or several."""
    is_one = isinstance(value, (str, bytes, os.PathLike))
    return [path(name, each)
            for each in ([value] if is_one else items(name, value, "one or more names of files"))]


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_)) or value not in (0, 1):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def truth(name: str, value: object) -> bool:
    """As `flag`, but any number will do, and None is False."""
    return value is not None and number(name, value) != 0


def oversampling(value: object) -> int:
    return integer("samples_per_slot", value, _core.MIN_OVERSAMPLING, _core.MAX_OVERSAMPLING)


def any_oversampling(value: object, name: str = "samples_per_slot") -> float:
    """Samples per slot for a receiver, which resamples, so they need not be whole."""
    return in_range(name, value, _core.MIN_RESAMPLED_OVERSAMPLING, _core.MAX_RESAMPLED_OVERSAMPLING,
                    "samples per slot")


def sample_ratio(value: float) -> float:
    """Samples per slot for the synchroniser. They need not be whole."""
    return in_range("samples_per_slot", value, _core.MIN_OVERSAMPLING, _core.MAX_OVERSAMPLING,
                    "samples per slot")


def recording(value: object) -> NDArray[np.float32]:
    streams = real_array("samples", value, np.float32)
    if streams.ndim != 2 or not 1 <= len(streams) <= _core.MAX_PHOTODIODES:
        raise ValueError(f"samples has shape {streams.shape}; it must have a row for each of 1 to "
                         f"{_core.MAX_PHOTODIODES} photodiodes")
    return streams


def slot_count(name: str, value: object) -> int:
    return integer(name, value, 0, 2**32 - 1)


def payload_bytes(value: Payload) -> bytes:
    try:
        view = memoryview(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        view = None
    if view is None or view.itemsize != 1:
        raise wrong_type("payload", value, "bytes, or an array of uint8")
    if view.nbytes > _core.MAX_PAYLOAD:
        raise ValueError(f"the payload has {view.nbytes} bytes; "
                         f"a frame holds at most {_core.MAX_PAYLOAD}")
    return view.tobytes()


def photodiodes(value: object) -> int:
    return integer("photodiodes", value, 1, _core.MAX_PHOTODIODES)


def cell(value: object, name: str = "cell") -> int:
    return integer(name, value, 0, _core.CELLS - 1)


LEVELS = (1, 2, 4, 8, 16)


def levels(value: object, name: str = "levels") -> int:
    if not isinstance(value, numbers.Integral) or value not in LEVELS:
        error = refuse if isinstance(value, numbers.Integral) else wrong_type
        raise error(name, value, "1, 2, 4, 8 or 16")
    return int(value)


def baseline_levels(value: object) -> int:
    """The levels that some codebook may have. The core knows which may have more than 16."""
    if not isinstance(value, numbers.Integral) or value not in (*LEVELS, 32, 64, 128, 256):
        error = refuse if isinstance(value, numbers.Integral) else wrong_type
        raise error("levels", value, "1, 2, 4, 8 or 16, or a power of two up to 256 for rc")
    return int(value)


def noise_variance(value: object) -> float:
    """None, for a variance that is to be estimated, is the core's 0."""
    return 0.0 if value is None else positive("noise_variance", value)


def detector(value: object) -> str:
    return choice("detector", value, tuple(_core.DETECTORS))


def code(value: object) -> str:
    """The name of an error-correcting code; None means "none"."""
    return "none" if value is None else choice("code", value, _core.FEC_CODES)
