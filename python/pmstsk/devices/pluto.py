# SPDX-License-Identifier: GPL-3.0-or-later
"""The ADALM-Pluto, through gr-iio, with a subcarrier for each LED or photodiode.

gr-iio's generic device blocks do the streaming. Its Pluto blocks add a watchdog thread that aborts
the process when the cable is pulled and can hang on exit; the generic ones end the flowgraph in
good order, so frames still in its buffers are decoded.
"""

import math
from dataclasses import dataclass

from gnuradio import gr

from .. import checks
from .._blocks import least_oversampling
from ..blocks.subcarriers import offsets, subcarrier_demodulator, subcarrier_modulator
from .base import Sink, Source
from .latency import DEFAULT_LATENCY, LatencyTarget
from .pluto_radio import BUFFER_SAMPLES, FREQUENCY_TOLERANCE, Setting, open_stream

DEFAULT_RATE = 400_000
DEFAULT_FREQUENCY = 433.92e6

_QUEUED_BUFFERS = 4
_BUFFER_STEP = 256  # samples; DMA needs aligned lengths
# The AD9361 goes slower than 25 MHz / 12 only with a FIR filter loaded.
_LEAST_RF_RATE = 2_083_334
_MOST_RF_RATE = 30_720_000
_ATTENUATION_STEP_DB = 0.25
_GAIN_STEP_DB = 1.0


@dataclass(frozen=True)
class Plan:
    """How streams are spread over the RF channels."""

    #: The LEDs or photodiodes, from 0, of each RF channel.
    groups: list[range]
    oversampling: int
    rf_rate: int
    #: The centre frequency of each stream's subcarrier, in Hz.
    subcarriers: list[float]


def _plan(streams: int, rf_channels: int, rate: float, frequency: float) -> Plan:
    rf_channels = checks.integer("rf_channels", rf_channels, 1, min(2, streams))
    frequency = checks.in_range("frequency", frequency, 70e6, 6e9, "Hz")
    share = math.ceil(streams / rf_channels)
    rate = checks.in_range("rate", rate, 10_000, _MOST_RF_RATE // least_oversampling(share),
                           f"samples per second with {share} subcarriers")
    oversampling = max(least_oversampling(share), math.ceil(_LEAST_RF_RATE / rate))
    groups = [range(first, min(first + share, streams)) for first in range(0, streams, share)]
    subcarriers = [frequency + offset * rate for group in groups for offset in offsets(len(group))]
    return Plan(groups, oversampling, round(rate * oversampling), subcarriers)


def _oscillator(file: str, frequency: float) -> Setting:
    return Setting("frequency", file, round(float(frequency)),
                   FREQUENCY_TOLERANCE * float(frequency))


class pluto_sink(Sink):
    """Sends each LED's drive as the envelope of a subcarrier near `frequency` (Hz).

    `rate` is that of each LED's stream, and also the spacing of the subcarriers. With two RF
    channels, the first half of the LEDs take TX1. `attenuation` is in dB. `plan.subcarriers` lists
    the frequencies to tune the LEDs' filters to. `latency` is as for `audio_sink`.
    """

    def __init__(self, uri: str, leds: int = 4, rate: float = DEFAULT_RATE,
                 frequency: float = DEFAULT_FREQUENCY, rf_channels: int = 1,
                 attenuation: float = 10.0, vector: bool = False,
                 latency: float = DEFAULT_LATENCY) -> None:
        from gnuradio import blocks  # slow to import

        super().__init__("pmstsk_pluto_sink", leds, rate, vector)
        self.plan = _plan(self.leds, rf_channels, rate, frequency)
        attenuation = checks.in_range("attenuation", attenuation, 0, 89.75, "dB")
        settings = [Setting("transmit gain", f"out_voltage{channel}_hardwaregain", -attenuation,
                            _ATTENUATION_STEP_DB) for channel in range(rf_channels)]
        settings.append(_oscillator("out_altvoltage1_TX_LO_frequency", frequency))
        target = LatencyTarget(latency)
        # One more buffer is being filled while the others are queued.
        buffer = min(target.in_driver * self.plan.rf_rate / (_QUEUED_BUFFERS + 1), BUFFER_SAMPLES)
        self.device = open_stream(uri, "out", rf_channels, self.plan.rf_rate, settings,
                                  int(buffer) // _BUFFER_STEP * _BUFFER_STEP)
        target.hold_before(self.device, self.plan.rf_rate)

        for channel, group in enumerate(self.plan.groups):
            modulator = subcarrier_modulator(len(group), self.plan.oversampling)
            for index, led in enumerate(group):
                self.connect(self._led(led), (modulator, index))
            split = blocks.complex_to_float()
            self.connect(modulator, split)
            for part in range(2):
                self.connect((split, part), blocks.float_to_short(1, 2**15),
                             (self.device, 2 * channel + part))
        self.padding = (_QUEUED_BUFFERS + 2) * BUFFER_SAMPLES // self.plan.oversampling


class pluto_source(Source):
    """Takes each photodiode's signal from the envelope of a subcarrier near `frequency` (Hz).

    `gain` is the fixed receive gain in dB. The rest is as for `pluto_sink`.
    """

    def __init__(self, uri: str, photodiodes: int = 4, rate: float = DEFAULT_RATE,
                 frequency: float = DEFAULT_FREQUENCY, rf_channels: int = 1,
                 gain: float = 20.0, vector: bool = False) -> None:
        from gnuradio import blocks  # slow to import

        super().__init__("pmstsk_pluto_source", photodiodes, vector)
        self.plan = _plan(self.photodiodes, rf_channels, rate, frequency)
        gain = checks.in_range("gain", gain, -1, 73, "dB")
        settings = [
            _oscillator("out_altvoltage0_RX_LO_frequency", frequency),
            Setting("quadrature tracking", "in_voltage_quadrature_tracking_en", 1),
            Setting("RF DC tracking", "in_voltage_rf_dc_offset_tracking_en", 0),
            Setting("baseband DC tracking", "in_voltage_bb_dc_offset_tracking_en", 0)]
        for channel in range(rf_channels):
            settings += [Setting("gain mode", f"in_voltage{channel}_gain_control_mode", "manual"),
                         Setting("gain", f"in_voltage{channel}_hardwaregain", gain, _GAIN_STEP_DB)]
        self.device = open_stream(uri, "in", rf_channels, self.plan.rf_rate, settings)

        for channel, group in enumerate(self.plan.groups):
            join = blocks.float_to_complex()
            for part in range(2):
                port = (self.device, 2 * channel + part)
                if channel == part == 0:
                    port = self._watched(port, gr.sizeof_short, self.plan.rf_rate)
                self.connect(port, blocks.short_to_float(1, 2**11), (join, part))
            demodulator = subcarrier_demodulator(len(group), self.plan.oversampling)
            self.connect(join, demodulator)
            for index, photodiode in enumerate(group):
                self.connect((demodulator, index), self._photodiode(photodiode))
        self.rate = float(rate)
