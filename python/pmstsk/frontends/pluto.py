# SPDX-License-Identifier: GPL-3.0-or-later
"""The ADALM-Pluto, through gr-iio, with a subcarrier for each LED or photodiode.

gr-iio's generic device blocks do the streaming. Its Pluto blocks add a watchdog thread that aborts
the process when the cable is pulled and can hang on exit; the generic ones end the flowgraph in
good order, so frames still in its buffers are decoded.
"""

import math
import re
import socket
from collections.abc import Callable
from dataclasses import dataclass

from gnuradio import blocks, gr

from .. import checks
from .base import Sink, Source
from .subcarriers import (least_oversampling, offsets, subcarrier_demodulator,
                          subcarrier_modulator)

DEFAULT_RATE = 400_000
DEFAULT_FREQUENCY = 433.92e6

_IIOD_PORT = 30431
_CONNECT_SECONDS = 2
_BUFFER_SAMPLES = 32_768
_QUEUED_BUFFERS = 4
# The AD9361 goes slower than 25 MHz / 12 only with a FIR filter loaded.
_LEAST_RF_RATE = 2_083_334
_MOST_RF_RATE = 30_720_000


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
    checks.in_range("frequency", frequency, 70e6, 6e9, "Hz")
    share = math.ceil(streams / rf_channels)
    checks.in_range("rate", rate, 10_000, _MOST_RF_RATE // least_oversampling(share),
                    f"samples a second with {share} subcarriers")
    oversampling = max(least_oversampling(share), math.ceil(_LEAST_RF_RATE / rate))
    groups = [range(first, min(first + share, streams)) for first in range(0, streams, share)]
    subcarriers = [frequency + offset * rate for group in groups for offset in offsets(len(group))]
    return Plan(groups, oversampling, round(rate * oversampling), subcarriers)


def _check_uri(uri: str) -> None:
    """Refuses an address that would make libiio search, or wait long for an answer."""
    if re.fullmatch(r"usb:\d+\.\d+(\.\d+)?|local:", uri):
        return
    network = re.fullmatch(r"ip:([\w.-]+)(?::(\d{1,5}))?", uri)
    port = int(network[2] or _IIOD_PORT) if network else 0
    if not network or not 0 < port < 65536:
        raise ValueError(f"the Pluto's address is {uri!r}; it must name one device, as in "
                         "ip:192.168.2.1 or usb:1.4.5 (`iio_info -S usb` lists them)")
    try:
        socket.create_connection((network[1], port), _CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise ValueError(f"no Pluto answers at {uri}: {error}") from error


def _open(make: Callable[..., gr.basic_block], uri: str, converter: str, direction: str,
          plan: Plan, settings: dict[str, object]) -> gr.basic_block:
    """Opens `converter` for streaming. `settings` are attributes of the radio, by sysfs name."""
    from gnuradio import iio

    _check_uri(uri)
    rate: dict[str, object] = {f"{direction}_voltage_sampling_frequency": plan.rf_rate}
    # The FIR filter may be bypassed only once the rate is one that does without it.
    radio: dict[str, object] = {
        **rate, "in_out_voltage_filter_fir_en": 0,
        f"{direction}_voltage_rf_bandwidth": plan.rf_rate, **settings}
    channels = [f"voltage{index}" for index in range(2 * len(plan.groups))]
    try:
        device = make(uri, converter, channels, "ad9361-phy",
                      [iio.iio_param_t(f"{name}={value}") for name, value in radio.items()],
                      _BUFFER_SAMPLES)
        # An earlier program may have left the FPGA's own divider by 8 on. A source that is never
        # started writes the converter's rate over the connection that is already open.
        iio.device_source(uri, converter, [], converter,
                          [iio.iio_param_t(f"{name}={value}") for name, value in rate.items()])
    except RuntimeError as error:
        hint = ("; two RF channels need revision C or later in 2r2t mode"
                if "Channel" in str(error) else "")
        raise ValueError(f"cannot use {uri} as a Pluto: {str(error).strip()}{hint}") from error
    return device


class pluto_sink(Sink):
    """Sends each LED's drive as the envelope of a subcarrier near `frequency` (Hz).

    `rate` is that of each LED's stream, and also the spacing of the subcarriers. With two RF
    channels, the first half of the LEDs take TX1. `attenuation` is in dB. `plan.subcarriers` lists
    the frequencies to tune the LEDs' filters to.
    """

    def __init__(self, uri: str, leds: int = 4, rate: float = DEFAULT_RATE,
                 frequency: float = DEFAULT_FREQUENCY, rf_channels: int = 1,
                 attenuation: float = 10.0) -> None:
        from gnuradio import iio

        super().__init__("pmstsk_pluto_sink", leds, rate)
        self.plan = _plan(self.leds, rf_channels, rate, frequency)
        checks.in_range("attenuation", attenuation, 0, 89.75, "dB")
        settings: dict[str, object] = {"out_altvoltage1_TX_LO_frequency": round(frequency)}
        for channel in range(rf_channels):
            settings[f"out_voltage{channel}_hardwaregain"] = f"{-attenuation:.2f}"
        device = _open(iio.device_sink, uri, "cf-ad9361-dds-core-lpc", "out", self.plan, settings)

        for channel, group in enumerate(self.plan.groups):
            modulator = subcarrier_modulator(len(group), self.plan.oversampling)
            for index, led in enumerate(group):
                self.connect((self, led), (modulator, index))
            split = blocks.complex_to_float()
            self.connect(modulator, split)
            for part in range(2):
                self.connect((split, part), blocks.float_to_short(1, 2**15),
                             (device, 2 * channel + part))
        self.padding = (_QUEUED_BUFFERS + 2) * _BUFFER_SAMPLES // self.plan.oversampling


class pluto_source(Source):
    """Takes each photodiode's signal from the envelope of a subcarrier near `frequency` (Hz).

    `gain` is the fixed receive gain in dB. The rest is as for `pluto_sink`.
    """

    def __init__(self, uri: str, photodiodes: int = 4, rate: float = DEFAULT_RATE,
                 frequency: float = DEFAULT_FREQUENCY, rf_channels: int = 1,
                 gain: float = 20.0) -> None:
        from gnuradio import iio

        super().__init__("pmstsk_pluto_source", photodiodes)
        self.plan = _plan(self.photodiodes, rf_channels, rate, frequency)
        checks.in_range("gain", gain, -1, 73, "dB")
        settings: dict[str, object] = {
            "out_altvoltage0_RX_LO_frequency": round(frequency),
            "in_voltage_quadrature_tracking_en": 1,
            "in_voltage_rf_dc_offset_tracking_en": 0,
            "in_voltage_bb_dc_offset_tracking_en": 0,
        }
        for channel in range(rf_channels):
            settings[f"in_voltage{channel}_gain_control_mode"] = "manual"
            settings[f"in_voltage{channel}_hardwaregain"] = f"{gain:.2f}"
        device = _open(iio.device_source, uri, "cf-ad9361-lpc", "in", self.plan, settings)

        for channel, group in enumerate(self.plan.groups):
            join = blocks.float_to_complex()
            for part in range(2):
                self.connect((device, 2 * channel + part), blocks.short_to_float(1, 2**11),
                             (join, part))
            demodulator = subcarrier_demodulator(len(group), self.plan.oversampling)
            self.connect(join, demodulator)
            for index, photodiode in enumerate(group):
                self.connect((demodulator, index), (self, photodiode))
        self.rate = float(rate)
