# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that drive LEDs share."""
from __future__ import annotations

import dataclasses
import threading
from typing import Any

from .. import _blocks
from ..checks import Numbers
from ..modem.drive import Drive


class DriveControls:
    """The setters of a block that drives LEDs. Any thread may call them while the block runs, and
    one that fails changes nothing."""

    def _start_drive(self, drive: Drive) -> None:
        self._drive_lock = threading.Lock()
        self._drive = drive
        self._peak, self._mean = _blocks.set_drive(self, drive)

    def _change_drive(self, **changes: Any) -> None:
        with self._drive_lock:
            drive = dataclasses.replace(self._drive, **changes)
            self._peak, self._mean = _blocks.set_drive(self, drive)
            self._drive = drive

    def set_mean_power(self, mean_power: float) -> None:
        self._change_drive(mean_power=mean_power)

    def set_bias(self, bias: float) -> None:
        self._change_drive(bias=bias)

    def set_dimming(self, dimming: float) -> None:
        self._change_drive(dimming=dimming)

    def set_gains(self, gains: Numbers) -> None:
        self._change_drive(gains=gains)

    def set_predistortion(self, predistortion: Numbers) -> None:
        self._change_drive(predistortion=predistortion)

    def mean_power(self) -> float:
        return self._drive.mean_power

    def peak(self) -> float:
        """The output for the brightest slot of the strongest LED."""
        return self._peak

    def mean(self) -> float:
        """The mean over time and over the LEDs, before predistortion."""
        return self._mean
