# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a Pluto for streaming, once the radio has confirmed every setting.

gr-iio only warns of a write that fails, so the settings are made through libiio's own binding.
"""

import contextlib
import errno
import re
import socket
import warnings
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from gnuradio import gr

from .. import checks

BUFFER_SAMPLES = 32_768

_IIOD_PORT = 30431
_CONNECT_SECONDS = 2
_RADIO = "ad9361-phy"
_CONVERTERS = {"out": "cf-ad9361-dds-core-lpc", "in": "cf-ad9361-lpc"}
# The radio's synthesisers and dividers are off by a few Hz.
FREQUENCY_TOLERANCE = 1e-5

#: gr-iio's blocks that are alive, each with its address and its radio's number of RF channels.
_opened: "weakref.WeakKeyDictionary[gr.basic_block, tuple[str, int]]" = weakref.WeakKeyDictionary()

#: libiio's attributes, by the name of their device and their own name in sysfs.
_Attributes = dict[tuple[str, str], Any]


class Setting(NamedTuple):
    #: The setting's name in error messages.
    meaning: str
    #: The attribute's name in sysfs.
    file: str
    value: float | str
    tolerance: float = 0.0
    device: str = _RADIO

    @property
    def text(self) -> str:
        if isinstance(self.value, float):
            return f"{self.value:.2f}"
        return str(self.value)

    def agrees_with(self, answer: str) -> bool:
        if isinstance(self.value, str):
            return answer == self.value
        number = re.match(r"-?\d+(\.\d+)?", answer)  # a gain reads "-10.000000 dB"
        return number is not None and abs(float(number[0]) - self.value) <= self.tolerance


def _check_uri(uri: str) -> None:
    """Refuses an address that would make libiio search, or wait long for an answer."""
    if re.fullmatch(r"usb:\d+\.\d+(\.\d+)?|local:", checks.text("uri", uri)):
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


def _connect(uri: str) -> Any:
    try:
        import iio
    except ImportError as error:
        raise ValueError("libiio's Python binding is missing; install python3-libiio with apt, or "
                         "pylibiio with conda") from error
    return iio.Context(uri)


def _count_rf_channels(context: Any) -> int:
    channels = {(device.name, channel.id, channel.output)
                for device in context.devices for channel in device.channels}
    if (_RADIO, "altvoltage0", True) not in channels:
        return 0
    return sum(all((converter, last, direction == "out") in channels
                   for direction, converter in _CONVERTERS.items())
               for last in ("voltage1", "voltage3"))


def _attributes(context: Any) -> _Attributes:
    """They are valid while `context` lives. A shared attribute is taken from the first channel."""
    return {(device.name, attribute.filename): attribute for device in context.devices
            for owner in (device, *reversed(device.channels)) for attribute in owner.attrs.values()}


def _check_rf_channels(present: int, needed: int) -> None:
    """Checked here, because on a missing channel gr-iio frees its context and then uses it."""
    if not present:
        raise ValueError("it has no AD9361 radio")
    if needed > present:
        raise ValueError("it has one RF channel; two need revision C or later in 2r2t mode")


def _available_range(attributes: _Attributes, setting: Setting) -> str:
    with contextlib.suppress(KeyError, OSError):
        offered = attributes[setting.device, setting.file + "_available"].value.strip()
        if limits := re.fullmatch(r"\[(\S+) \S+ (\S+)\]", offered):
            return f"; it offers {limits[1]} to {limits[2]}"
    return ""


def _apply(attributes: _Attributes, settings: Sequence[Setting]) -> None:
    """Writes all the settings before it reads any back, since one can change another."""
    for setting in settings:
        if (setting.device, setting.file) not in attributes:
            raise ValueError(f"its {setting.device} has no attribute {setting.file}")
        with contextlib.suppress(OSError):
            attributes[setting.device, setting.file].value = setting.text
    for setting in settings:
        try:
            answer = attributes[setting.device, setting.file].value.strip()
        except OSError as error:
            raise ValueError(f"{setting.file} cannot be read back: {error.strerror}") from error
        if not setting.agrees_with(answer):
            raise ValueError(f"it did not take the {setting.meaning} {setting.text}, and has "
                             f"{answer}{_available_range(attributes, setting)}")


def _set_up(uri: str, rf_channels: int, settings: Sequence[Setting]) -> tuple[int, bool]:
    """The radio's number of RF channels, and whether the settings were made."""
    try:
        context = _connect(uri)
    except OSError as error:
        present = dict(_opened.values()).get(uri)
        if error.errno != errno.EBUSY or present is None:
            raise ValueError(error.strerror) from error
        _check_rf_channels(present, rf_channels)
        warnings.warn(f"{uri} takes one connection, which another block holds, so this block's "
                      "settings cannot be read back; use an ip: address", RuntimeWarning, 4)
        return present, False
    try:
        present = _count_rf_channels(context)
        _check_rf_channels(present, rf_channels)
        _apply(_attributes(context), settings)
    finally:
        del context  # closes the connection, which a traceback would otherwise keep open
    return present, True


def open_stream(uri: str, direction: str, rf_channels: int, rf_rate: int,
                settings: Sequence[Setting],
                buffer_samples: int = BUFFER_SAMPLES) -> gr.basic_block:
    """gr-iio's sink for the direction "out", or its source for "in"."""
    from gnuradio import iio

    _check_uri(uri)
    converter = _CONVERTERS[direction]
    rate = Setting("RF sample rate", f"{direction}_voltage_sampling_frequency", rf_rate,
                   FREQUENCY_TOLERANCE * rf_rate)
    settings = [
        # The FIR filter can be bypassed only at a rate that does not need it, but while it is on,
        # it may prevent that rate. So the rate is written both before and after the bypass.
        rate, Setting("FIR filter switch", "in_out_voltage_filter_fir_en", 0), rate,
        Setting("RF bandwidth", f"{direction}_voltage_rf_bandwidth", rf_rate, 0.01 * rf_rate),
        *settings,
        # An earlier program may have left the FPGA's own divider by 8 on.
        rate._replace(device=converter)]

    def block(device: str, to_write: Sequence[Setting]) -> Any:
        make = iio.device_sink if direction == "out" else iio.device_source
        return make(uri, converter, [f"voltage{index}" for index in range(2 * rf_channels)], device,
                    [iio.iio_param_t(f"{each.file}={each.text}") for each in to_write
                     if each.device == device], buffer_samples)

    try:
        present, made = _set_up(uri, rf_channels, settings)
        if not made:
            block(_RADIO, settings)  # a block writes to one device, over the shared connection
        stream = block(converter, [] if made else settings)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"cannot use the Pluto at {uri}: {str(error).strip()}") from error
    _opened[stream] = uri, present
    return stream
