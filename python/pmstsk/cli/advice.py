# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user can change when the channel alone explains a failure."""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..codebooks import union_bound
from ..codebooks.book import Codebook
from ..rooms.channel import received_snr, transmit_snr
from ..rooms.scene import Scene

MOST_BITS_TO_BOUND = 8
DARK_ROOM = "the room: no light reaches the photodiodes; try a wider --fov"
_HOPELESS_RECEIVED_DB = -20.0


def sufficient_snrs(book: Codebook, room: NDArray[np.float64], least: float) -> NDArray[np.float64]:
    """The transmit SNRs from `least` up at which the union bound is below 1e-7."""
    snrs = least + np.arange(0, 150, 0.5)
    return snrs[np.asarray(union_bound(book, room, snrs)) < 1e-7]


def what_smears(scene: Scene | None = None, slot_rate: float = 0) -> str:
    """The likely cause of ISI, where noise alone does not explain the errors."""
    slowest = min((led.bandwidth for led in scene.leds if led.bandwidth),
                  default=math.inf) if scene else math.inf
    cause = "the multipath ISI" if slot_rate else "the ISI of multipath or slow LEDs"
    if slowest < slot_rate / 2:
        cause = f"the LEDs' bandwidth of {slowest / 1e6:g} MHz, and any multipath"
    return f"{cause}, since noise alone does not explain it; try a lower slot rate"


def what_to_check(book: Codebook, room: NDArray[np.float64], snr_db: float) -> str:
    """Empty if the channel is not to blame, as far as can be told."""
    if not room.any():
        return DARK_ROOM
    causes = []
    if book.bits <= MOST_BITS_TO_BOUND:
        least = max(snr_db, round(transmit_snr(room, _HOPELESS_RECEIVED_DB)))
        enough = sufficient_snrs(book, room, least)
        if len(enough) == 0:
            return "the room: some codewords are indistinguishable at any SNR"
        if enough[0] > snr_db:
            causes.append("with perfect timing and CSI, an uncoded BER of 1e-7 takes --snr "
                          f"{enough[0]:.1f} here")
    if (received := received_snr(room, snr_db)) < 0:
        causes.append(f"--snr {snr_db:g} is {received:.1f} dB at the photodiodes, which "
                      "--received-snr sets")
    return "the SNR: " + "; ".join(causes) if causes else ""
