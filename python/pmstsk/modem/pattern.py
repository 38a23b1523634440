# SPDX-License-Identifier: GPL-3.0-or-later
"""The payload of test frames. docs/inspect.md specifies it."""
from __future__ import annotations

import functools
import hashlib
import math

import numpy as np
from numpy.typing import NDArray

MAGIC = b"PMT"
VERSION = 1
# A damaged payload is a test frame if it fits this many standard deviations better than chance.
_SIGMAS = 6


@functools.lru_cache(maxsize=4)
def payload(length: int) -> bytes:
    """The same in every frame; the frame's scrambling makes the light differ."""
    prefix = MAGIC + bytes([VERSION])
    return (prefix + hashlib.shake_128(prefix).digest(length))[:length]


def wrong_bits(received: bytes) -> NDArray[np.uint8]:
    """1 for each bit that is not the pattern's."""
    return np.unpackbits(np.frombuffer(received, np.uint8)
                         ^ np.frombuffer(payload(len(received)), np.uint8))


def resembles(damaged: bytes) -> bool:
    bits = 8 * len(damaged)
    return int(wrong_bits(damaged).sum()) < (bits - _SIGMAS * math.sqrt(bits)) / 2


def is_of_another_version(intact: bytes) -> bool:
    return intact.startswith(MAGIC) and intact[len(MAGIC):][:1] > bytes([VERSION])
