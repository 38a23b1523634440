# SPDX-License-Identifier: GPL-3.0-or-later
"""An Arduino Uno with our firmware, or another board that speaks its serial protocol."""

import gc
import json
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from .. import _blocks, checks
from .base import Confirmation, Sink, Source
from .latency import LatencyTarget

#: The most that an Uno can do.
DEFAULT_RATE = 12_500
#: As much as an Uno's queue holds. A frame lasts longer, so less would gain little.
DEFAULT_LATENCY = 0.3
#: Its data switch each LED fully on or off, as a pin does.
CODEBOOK = "perm:4"

_ADVICE = "its USB cable and its power"
# The usual buffer before the board would take over a second to play.
_BUFFER_SAMPLES = 1024
_Block = TypeVar("_Block")


def firmware_path() -> Path:
    package = Path(os.path.abspath(__file__)).parents[1]
    folder = json.loads((package / "layout.json").read_text(encoding="utf-8"))["firmware"]
    return Path(os.path.normpath(package / folder / "uno.hex"))


def _connect(port: str, make: Callable[[str], _Block]) -> _Block:
    if not checks.text("port", port).strip():
        raise ValueError("the serial port's name is empty; give one such as /dev/ttyACM0")
    port = os.path.expanduser(port.strip())
    gc.collect()  # a block that is no longer used would keep the board at its own rate
    try:
        return make(port)
    except ValueError as error:
        if "firmware" not in str(error).removeprefix(port):
            raise
        command = ["avrdude", "-p", "atmega328p", "-c", "arduino", "-P", port,
                   "-U", f"flash:w:{firmware_path()}:i"]
        raise ValueError(f"{error}. To flash an Uno, run `{shlex.join(command)}`") from None


class serial_sink(Sink):
    """Drives up to four LEDs from pins D8 to D11 of an Arduino Uno.

    A pin is either on or off, so a level in between becomes pulses with the same mean. `rate` is
    rounded to one that the board's timer can make. `latency` is as for `audio_sink`. A
    `serial_source` in the same process may use the same port, at the same rate.
    """

    advice = _ADVICE

    def __init__(self, port: str, leds: int = 4, rate: float = DEFAULT_RATE, vector: bool = False,
                 latency: float = DEFAULT_LATENCY) -> None:
        super().__init__("pmstsk_serial_sink", leds, rate, vector)
        target = LatencyTarget(latency)
        self._player = _connect(port, lambda path: _blocks.serial_player(
            path, self.leds, self.rate, target.in_driver))
        self.rate = self._player.rate()
        target.hold_before(self._player, self.rate)
        for led, level in enumerate(self._levels((0, 1), most=1)):
            self.connect(level, (self._player, led))
        self._scaler.set_max_output_buffer(_BUFFER_SAMPLES)

    def samples_played(self) -> int:
        return self._player.played()

    def confirm(self) -> Confirmation:
        is_complete, gaps = self._player.has_played_all(), self._player.underruns()
        faults = [] if is_complete else [self._player.error()]
        if gaps:
            faults.append(f"{len(gaps)} underrun{'s' * (len(gaps) > 1)}; free the processor, or "
                          "lower the rate")
        return Confirmation(is_complete, gaps, "; ".join(filter(None, faults)))


class serial_source(Source):
    """Records up to four photodiodes from inputs A0 to A3 of an Arduino Uno.

    A sample is a fraction of the 5 V supply, in steps of 1/256. The inputs are sampled in turn, a
    quarter of a sample apart, which the receiver's channel estimate takes in.
    """

    advice = _ADVICE
    advice_on_loss = "the USB cable, and try a socket without a hub"

    def __init__(self, port: str, photodiodes: int = 4, rate: float = DEFAULT_RATE,
                 vector: bool = False) -> None:
        super().__init__("pmstsk_serial_source", photodiodes, vector)
        rate = checks.in_range("rate", rate, 1, 1e9, "samples per second")
        self._sampler = _connect(port, lambda path: _blocks.serial_sampler(
            path, self.photodiodes, rate))
        self.rate = self._sampler.rate()
        for photodiode in range(self.photodiodes):
            self.connect((self._sampler, photodiode), self._photodiode(photodiode))

    def has_stalled(self) -> bool:
        """Whether the board has fallen silent, been reset or been unplugged. The log says which."""
        return bool(self._sampler.error())

    def samples_lost(self) -> int:
        return self._sampler.samples_lost()
