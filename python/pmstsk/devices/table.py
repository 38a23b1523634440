# SPDX-License-Identifier: GPL-3.0-or-later
"""Every front end, and the options that it takes. The commands are built from this."""
from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Callable, Mapping, Sequence

from ..io.captures.opening import RAW_TYPES
from . import audio, pluto, recording, serial, usrp, wav, waveform
from .base import Sink, Source
from .latency import DEFAULT_LATENCY
from .usrp_setup import SYNC_CHOICES


@dataclass(frozen=True)
class Option:
    """An argument of some front ends. `kind` is float, int, str, list (of ints) or tuple (of two
    floats)."""

    meaning: str
    kind: type
    metavar: str | None = None
    choices: Sequence[object] | None = None


@dataclass(frozen=True)
class FrontEnd:
    """The options map each name in OPTIONS to its default, as a user would read it."""

    example: str
    is_file: bool = False
    #: The file extensions by which `send` recognises this kind of file.
    endings: Sequence[str] = ()
    sink: Callable[..., Sink] | None = None
    sink_options: Mapping[str, str] = field(default_factory=dict)
    source: Callable[..., Source] | None = None
    source_options: Mapping[str, str] = field(default_factory=dict)
    #: The default codebook of a command that names it, if the usual one does not suit it.
    codebook: str | None = None


OPTIONS = {
    "rate": Option("samples per second on each LED, as the sender plays them", float, "S/S"),
    "connectors": Option("the channels to use, from 1, such as 1,2,5,6", list, "LIST"),
    "sync": Option("the MIMO cable, or shared 10 MHz and PPS", str, choices=SYNC_CHOICES),
    "frequency": Option("the centre of the subcarriers", float, "HZ"),
    "rf_channels": Option("how many to use", int, choices=(1, 2)),
    "attenuation": Option("of the transmitter", float, "DB"),
    "swing": Option("output levels, as fractions of full scale", tuple, "DARK,BRIGHT"),
    "latency": Option("the most light that waits before the LEDs; raise it if the device "
                      "underflows. send and inspect allow more than the default", float, "SECONDS"),
    "gain": Option("of the receiver", float, "DB"),
    "photodiodes": Option("how many", int, "N"),
    "sample_type": Option("complex files are float32 too", str, choices=tuple(RAW_TYPES)),
}

_ONE_EACH = {"photodiodes": "one for each LED"}
_LIVE = {"latency": f"{DEFAULT_LATENCY}"}
_SOUND = {"rate": f"{audio.DEFAULT_RATE}", "connectors": "the first"}
_WAVEFORM = {**_SOUND, "swing": "0,0.9"}
_CARD = {**_SOUND, "rate": f"{audio.DEFAULT_RATE}, or else one that the card has"}
_SERIAL = {"rate": f"{serial.DEFAULT_RATE}"}
_USRP = {"rate": f"{usrp.DEFAULT_RATE}", "sync": "mimo"}
_PLUTO = {"rate": f"{pluto.DEFAULT_RATE}", "frequency": f"{pluto.DEFAULT_FREQUENCY / 1e6:g}e6",
          "rf_channels": "1"}

FRONT_ENDS = {
    "wav": FrontEnd(
        "wav:PATH", is_file=True, endings=[".wav"],
        sink=wav.wav_sink, sink_options=_WAVEFORM,
        source=recording.wav_source,
        source_options={"connectors": "the first", "photodiodes": "all"}),
    **{kind: FrontEnd(f"{kind}:PATH", is_file=True, endings=endings,
                      sink=partial(waveform.waveform_sink, kind), sink_options=_WAVEFORM)
       for kind, endings in [("csv", [".csv"]), ("npy", [".npy"]), ("mat", [".mat"]),
                             ("sigmf", [".sigmf", ".sigmf-meta", ".sigmf-data"])]},
    "raw": FrontEnd(
        "raw:PATH[,PATH...]", is_file=True,
        source=recording.raw_source,
        source_options={"photodiodes": "found", "sample_type": "float32"}),
    "audio": FrontEnd(
        "audio:plughw:1,0",
        sink=audio.audio_sink, sink_options={**_CARD, **_LIVE, "swing": "-0.9,0.9"},
        source=audio.audio_source, source_options={**_CARD, **_ONE_EACH}),
    "serial": FrontEnd(
        "serial:/dev/ttyACM0", codebook=serial.CODEBOOK,
        sink=serial.serial_sink,
        sink_options={**_SERIAL, "latency": f"{serial.DEFAULT_LATENCY}"},
        source=serial.serial_source, source_options={**_SERIAL, **_ONE_EACH}),
    "usrp": FrontEnd(
        "usrp:addr=192.168.10.2",
        sink=usrp.usrp_sink, sink_options={**_USRP, **_LIVE, "swing": "0,0.7"},
        source=usrp.usrp_source, source_options={**_USRP, **_ONE_EACH}),
    "pluto": FrontEnd(
        "pluto:ip:192.168.2.1",
        sink=pluto.pluto_sink, sink_options={**_PLUTO, **_LIVE, "attenuation": "10"},
        source=pluto.pluto_source, source_options={**_PLUTO, **_ONE_EACH, "gain": "20"}),
}
