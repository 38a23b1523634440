# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmit SNR at which the bound of a designed codebook is 1e-4."""
from __future__ import annotations

from typing import Iterator

from gnuradio import pmstsk

from harness import Result, table

BITS = range(3, 7)


def rows() -> Iterator[Result]:
    rooms = {"H0.2": pmstsk.channel_matrix(), "H0.6 blocked": pmstsk.channel_matrix(0.6)}
    yield table(["Bits per block", *map(str, BITS)], (
        [name, *(f"{pmstsk.required_snr(pmstsk.design(room, bits), room):.1f}" for bits in BITS)]
        for name, room in rooms.items()))
