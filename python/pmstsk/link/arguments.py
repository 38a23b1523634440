"""Checks that the link's blocks and functions share."""
from __future__ import annotations

from typing import Any, Sequence, Union

import numpy as np
from numpy.typing import NDArray

from .. import _link, checks

Numbers = Union[Sequence[float], NDArray[Any]]
Payload = Union[bytes, bytearray, memoryview, NDArray[np.uint8]]


def numbers(name: str, value: object) -> tuple[float, ...]:
    values = checks.real_array(name, value)
    if values.ndim != 1:
        raise checks.refuse(name, value, "a list of numbers")
    return tuple(values.tolist())


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_)) or value not in (0, 1):
        raise checks.refuse(name, value, "True or False")
    return bool(value)


def oversampling(value: object) -> int:
    return checks.integer("samples_per_slot", value, _link.MIN_OVERSAMPLING, _link.MAX_OVERSAMPLING)


def slots(name: str, value: object) -> int:
    return checks.integer(name, value, 0, 2**32 - 1)


def payload_bytes(value: Payload) -> bytes:
    try:
        view = memoryview(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        view = None
    if view is None or view.itemsize != 1:
        raise checks.refuse("payload", value, "bytes, or an array of uint8")
    if view.nbytes > _link.MAX_PAYLOAD:
        raise ValueError(f"the payload has {view.nbytes} bytes; "
                         f"a frame holds at most {_link.MAX_PAYLOAD}")
    return view.tobytes()
