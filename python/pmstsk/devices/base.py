# SPDX-License-Identifier: GPL-3.0-or-later
"""What all front ends share: ports, output levels and connector routing."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gnuradio import gr

from .. import _blocks, checks
from .._core import MAX_LEDS, MIN_LEDS
from ..blocks.ports import stream_signature

#: A block and one of its ports, as `connect` takes them.
Port = tuple[gr.basic_block, int]


class TooFewChannels(ValueError):
    """A device has only `available` channels for a link of more LEDs or photodiodes."""

    def __init__(self, fact: str, available: int, is_sink: bool) -> None:
        remedies = []
        if available >= MIN_LEDS:
            remedies.append(f"use a codebook for {available} LEDs at both ends (--codebook "
                            f"perm:{available})")
        if not is_sink:
            remedies.append(f"receive with fewer photodiodes (--photodiodes {available})")
        super().__init__(f"{fact}; {', or '.join(remedies) or 'use a device with more'}")
        self.fact, self.available, self.is_sink = fact, available, is_sink


def listed_connectors(connectors: Sequence[int] | None) -> list[int]:
    """Empty if the choice is left to the front end."""
    if connectors is None:
        return []
    return [checks.integer("a connector", number, 1, 2**16)
            for number in checks.items("connectors", connectors, "a list of channels, from 1")]


def connector_indices(connectors: Sequence[int] | None, streams: int, most: int) -> list[int]:
    """The device channel, from 0, of each stream. Users count connectors from 1."""
    chosen = listed_connectors(connectors) or list(range(1, streams + 1))
    if len(chosen) != streams or len(set(chosen)) != streams:
        raise ValueError(f"connectors is {chosen}; it must name {streams} different channels")
    return [checks.integer("a connector", number, 1, most) - 1 for number in chosen]


class Confirmation(NamedTuple):
    """What a device says of the samples that one run of a flowgraph gave it."""

    #: Whether it has reported the end of them.
    is_complete: bool = True
    #: The ranges [first, end) of samples that may not have gone out as they should.
    gaps: Sequence[tuple[int, int]] = ()
    #: Its faults in words, with their remedies. Empty if there were none.
    faults: str = ""


class Sink(gr.hier_block2):
    """Drives `leds` LEDs at `rate` samples per second each.

    A drive runs from 0 to 1. That of a transmitter or a modulator is scaled down if its peak is
    higher, unless the user has set its level: then it is clipped, with an error in the log.

    Drivers discard what they still hold when a flowgraph ends, so a finite transmission must
    end with `padding` samples of filler. With `vector`, it has one input of float vectors.
    """

    _MOST_RATE = 1e9
    #: What to check if the device stops.
    advice = "its cable and its power"

    def __init__(self, name: str, leds: int, rate: float, vector: bool = False) -> None:
        self.leds = checks.integer("leds", leds, 1, MAX_LEDS)
        self.rate = checks.in_range("rate", rate, 1, self._MOST_RATE, "samples per second")
        self.padding = 0
        super().__init__(name, stream_signature(self.leds, checks.flag("vector", vector)),
                         gr.io_signature(0, 0, 0))
        self._splitter = _blocks.port_adapter(self.leds, False) if vector else None
        if self._splitter:
            self.connect(self, self._splitter)

    def _led(self, led: int) -> Port:
        """Where an LED's stream comes from."""
        return self._splitter or self, led

    def samples_played(self) -> int:
        """Of each LED in this run, if the device reports them as it goes. Otherwise 0."""
        return 0

    def confirm(self) -> Confirmation:
        """Call it once the flowgraph has ended. A device that reports nothing has no faults."""
        return Confirmation()

    def _levels(self, swing: Sequence[float], most: float = 0.999) -> list[Port]:
        """The drives, mapped linearly from the range 0 to 1 onto `swing`."""
        swing = checks.number_list("swing", swing)
        # ALSA's sink turns +1.0 into -1.0, so full scale itself is usually out of bounds.
        if len(swing) != 2 or swing[0] == swing[1] or not all(abs(end) <= most for end in swing):
            raise ValueError(f"swing is {swing}; it must be two different levels "
                             f"from -{most:g} to {most:g} of full scale")
        self._scaler = scaler = _blocks.level_scaler(self.leds, *swing)
        for led in range(self.leds):
            self.connect(self._led(led), (scaler, led))
        return [(scaler, led) for led in range(self.leds)]


class MultichannelSink(Sink):
    """A sink whose LEDs take the channels `connectors`, of a device that has at most `most`.

    The device gets `_channels` streams, and those between the LEDs' are silent.
    """

    def __init__(self, name: str, leds: int, rate: float, swing: Sequence[float],
                 connectors: Sequence[int] | None, most: int, vector: bool = False) -> None:
        super().__init__(name, leds, rate, vector)
        indices = connector_indices(connectors, self.leds, most)
        self._ports = dict(zip(indices, self._levels(swing)))
        self._channels = max(indices) + 1

    def _channel(self, channel: int) -> Port:
        from gnuradio import blocks  # slow to import

        if channel in self._ports:
            return self._ports[channel]
        silence = blocks.multiply_const_ff(0)
        self.connect(self._ports[max(self._ports)], silence)
        return silence, 0

    def _route(self, device: gr.basic_block) -> gr.basic_block:
        """Connects each channel to its input of `device`, and returns that block."""
        for channel in range(self._channels):
            self.connect(self._channel(channel), (device, channel))
        return device


class FileSink(MultichannelSink):
    """A sink that writes one file for all its channels, or a file for each."""

    _MOST_RATE = 1e12

    def _channels_per_file(self, files: int) -> int:
        if files not in (1, self._channels):
            raise ValueError(f"{files} files are named for {self._channels} channels; name one for "
                             "all, or one for each")
        return self._channels // files

    def least_bytes(self, samples: int) -> list[int]:
        """The least size of each file, for that many samples on each channel."""
        raise NotImplementedError

    def finish(self) -> None:
        """Call it once the flowgraph has ended. Raises whatever stopped or spoilt the writing."""
        if cause := self._scaler.error():
            raise ValueError(cause)


class Source(gr.hier_block2):
    """Gives the samples of `photodiodes` photodiodes. `rate` is NaN where it is not known.

    With `vector`, it has one output of float vectors.
    """

    #: What to check if the device stops.
    advice = "its cable and its power"
    #: What to check if it loses samples.
    advice_on_loss = ("the network and the processor's load, and that `sysctl net.core.rmem_max` "
                      "is 50000000")
    _watchdog: _blocks.watchdog | None = None

    def __init__(self, name: str, photodiodes: int, vector: bool = False) -> None:
        self.photodiodes = checks.photodiodes(photodiodes)
        self.rate = math.nan
        super().__init__(name, gr.io_signature(0, 0, 0),
                         stream_signature(self.photodiodes, checks.flag("vector", vector)))
        self._joiner = _blocks.port_adapter(self.photodiodes, True) if vector else None
        if self._joiner:
            self.connect(self._joiner, self)

    def _photodiode(self, photodiode: int) -> Port:
        """Where a photodiode's stream goes."""
        return self._joiner or self, photodiode

    def has_stalled(self) -> bool:
        """Whether the device has given no sample for four seconds. The outputs then end."""
        return self._watchdog is not None and self._watchdog.has_expired()

    def samples_lost(self) -> int:
        """Of each photodiode in this run, as far as the device's time stamps show."""
        return self._watchdog.items_lost() if self._watchdog else 0

    def _watched(self, port: Port, item_size: int, rate: float,
                 restart: Callable[[float], None] | None = None) -> Port:
        """Puts a watchdog after one of a device's ports, which must feed a photodiode's output."""
        self._watchdog = _blocks.watchdog(item_size, rate, self.advice, restart)
        self.connect(port, self._watchdog)
        return self._watchdog, 0

    def _route(self, channels: list[Port], indices: list[int]) -> None:
        """Gives out the channels `indices`, and discards the rest."""
        from gnuradio import blocks  # slow to import

        for channel, port in enumerate(channels):
            if channel in indices:
                self.connect(port, self._photodiode(indices.index(channel)))
            else:
                self.connect(port, blocks.null_sink(gr.sizeof_float))
