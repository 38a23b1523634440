# SPDX-License-Identifier: GPL-3.0-or-later
"""Fields of GNU Radio Companion (GRC) as C++ expressions, for the `cpp_templates` in grc/.

GRC evaluates every field in Python, whatever the output language. Codebooks, channels and lists are
written into the C++ source as those values, so the program needs no file and no Python. A number
whose field is just the id of a variable or a Parameter stays that id.
"""
from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..codebooks.book import Codebook

_NUMBERS = ("snr_db", "received_snr_db", "seed", "mean_power", "dimming", "bias", "full_scale",
            "noise_variance", "llr_scale", "samples_per_slot")


def stays_an_id(field: Any) -> bool:
    return field.key in _NUMBERS and field.value.strip() in {
        each.name for each in field.parent_flowgraph.iter_enabled_blocks()}


def _codebook(book: Codebook) -> str:
    if isinstance(book.spec, np.ndarray):
        arguments = (f"std::vector<double>{literal(book.spec.ravel())}.data(), "
                     + ", ".join(map(str, book.spec.shape)))
    else:
        kind = "std::string" if isinstance(book.spec, str) else "std::vector<std::string>"
        words = [book.spec] if isinstance(book.spec, str) else book.spec
        arguments = f"{kind}{literal(words)}, {book.levels}"
    return f"gr::pmstsk::codebook({arguments})"


def literal(value: Any) -> str:
    """Sequences become lists in braces. Text is a name or a codeword, and needs no escapes."""
    if value is None:
        return "std::nullopt"
    if isinstance(value, Codebook):
        return _codebook(value)
    if isinstance(value, str):
        return f'"{value}"'
    if np.ndim(value):
        return "{" + ", ".join(map(literal, value)) + "}"
    if math.isinf(value):
        return "std::numeric_limits<double>::infinity()"
    if value == int(value) and 0 <= value < 2 ** 64:
        return f"{int(value)}{'u' if value >= 2 ** 63 else ''}"
    return repr(float(value))


def cpp(argument: Any, *unset: str) -> str:
    """A template's argument in C++. The texts in `unset` mean None, as in the Python template."""
    if stays_an_id(argument._param):
        return str(argument)
    return literal(None if str(argument) in unset else argument())
