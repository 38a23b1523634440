"""How intensities become the values for the LEDs' DACs."""
from __future__ import annotations

import dataclasses
import math
import threading
from typing import Any

from .. import _link, checks
from .arguments import Numbers, numbers


@dataclasses.dataclass
class Drive:
    """The settings of pmstsk/drive.h. The core checks their ranges."""

    mean_power: float = 1.0
    bias: float = 0.0
    dimming: float = 1.0
    gains: Numbers = ()
    predistortion: Numbers = ()
    full_scale: float = math.inf

    def __post_init__(self) -> None:
        for name in ("mean_power", "bias", "dimming", "full_scale"):
            setattr(self, name, checks.number(name, getattr(self, name)))
        self.gains = numbers("gains", self.gains)
        self.predistortion = numbers("predistortion", self.predistortion)


class DriveControls:
    """The setters of a block that drives LEDs. Any thread may call them while the block runs, and
    one that fails changes nothing."""

    def _start_drive(self, drive: Drive) -> None:
        self._drive_lock = threading.Lock()
        self._drive = drive
        self._peak, self._mean = _link.set_drive(self, drive)

    def _change_drive(self, **changes: Any) -> None:
        with self._drive_lock:
            drive = dataclasses.replace(self._drive, **changes)
            self._peak, self._mean = _link.set_drive(self, drive)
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
