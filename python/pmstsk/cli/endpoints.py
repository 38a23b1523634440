"""The SINK of `send` and the SOURCE of `receive`, and the options of their front ends."""
from __future__ import annotations

import argparse
import inspect
import os
from dataclasses import dataclass
from typing import Any, Callable, Mapping

from .. import frontends
from ..frontends.base import Sink, Source
from ..frontends.raw import SAMPLE_BYTES
from ..frontends.usrp import SYNC_CHOICES
from .options import pair_of

SINKS: Mapping[str, Callable[..., Sink]] = {
    "wav": frontends.wav_sink, "audio": frontends.audio_sink,
    "usrp": frontends.usrp_sink, "pluto": frontends.pluto_sink}
SOURCES: Mapping[str, Callable[..., Source]] = {
    "wav": frontends.wav_source, "raw": frontends.raw_source, "audio": frontends.audio_source,
    "usrp": frontends.usrp_source, "pluto": frontends.pluto_source}

_FORMS = {"wav": "wav:PATH", "raw": "raw:PATH[,PATH...]", "audio": "audio:plughw:1,0",
          "usrp": "usrp:addr=192.168.10.2", "pluto": "pluto:ip:192.168.2.1"}
_SETTINGS = ("rate", "connectors", "swing", "sync", "frequency", "rf_channels", "attenuation",
             "gain", "sample_type", "photodiodes")


@dataclass(frozen=True)
class Endpoint:
    kind: str
    address: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.address}"

    @property
    def paths(self) -> list[str]:
        """Its files: none for a device. Commas part raw files, unless they are in a real name."""
        if self.kind == "raw" and not os.path.exists(self.address):
            return self.address.split(",")
        return [self.address] if self.kind in ("wav", "raw") else []


def _add_endpoint(parser: argparse.ArgumentParser, flag: str, metavar: str,
                  kinds: Mapping[str, object]) -> None:
    forms = " | ".join(_FORMS[kind] for kind in kinds)

    def endpoint(text: str) -> Endpoint:
        kind, _, address = text.partition(":")
        if kind not in kinds or not address.strip():
            raise argparse.ArgumentTypeError(f"{text!r} must give a kind and an address: {forms}")
        # A shell leaves the tilde of wav:~/light.wav alone.
        return Endpoint(kind, os.path.expanduser(address))

    parser.add_argument(flag, dest="endpoint", type=endpoint, required=True, metavar=metavar,
                        help=forms)


def _connectors(text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be numbers, like 1,2,5,6") from None


_swing = pair_of(float, "DARK,BRIGHT, like 0,0.5")


def _add_shared(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("front end")
    group.add_argument("--rate", type=float, metavar="S/S",
                       help="samples a second on each LED (default: 96000 for wav and audio, "
                            "1e6 for usrp, 400e3 for pluto)")
    group.add_argument("--connectors", type=_connectors, metavar="LIST",
                       help="wav, audio: the channels to use, from 1, such as 1,2,5,6")
    group.add_argument("--sync", choices=SYNC_CHOICES,
                       help="usrp: the MIMO cable, or shared 10 MHz and PPS (default: mimo)")
    group.add_argument("--frequency", type=float, metavar="HZ",
                       help="pluto: the centre of the subcarriers (default: 433.92e6)")
    group.add_argument("--rf-channels", type=int, choices=(1, 2), help="pluto (default: 1)")
    return group


def add_sink(parser: argparse.ArgumentParser) -> None:
    _add_endpoint(parser, "--to", "SINK", SINKS)
    group = _add_shared(parser)
    group.add_argument("--attenuation", type=float, metavar="DB", help="pluto (default: 10)")
    group.add_argument("--swing", type=_swing, metavar="DARK,BRIGHT",
                       help="output levels, as fractions of full scale (default: 0,0.9 for wav, "
                            "-0.9,0.9 for audio, 0,0.7 for usrp)")


def add_source(parser: argparse.ArgumentParser) -> None:
    _add_endpoint(parser, "--from", "SOURCE", SOURCES)
    group = _add_shared(parser)
    group.add_argument("--gain", type=float, metavar="DB", help="pluto (default: 20)")
    group.add_argument("--photodiodes", type=int, metavar="N",
                       help="how many (default: all in a WAV file, else one for each LED)")
    group.add_argument("--sample-type", choices=SAMPLE_BYTES,
                       help="raw: complex files are float32 too (default: float32)")


def _settings(args: argparse.Namespace, block: Callable[..., object],
              skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """The options that were given, as arguments of `block`, which must have a use for each."""
    given = {name: getattr(args, name) for name in _SETTINGS
             if name not in skip and getattr(args, name, None) is not None}
    for name in given:
        if name not in inspect.signature(block.__init__).parameters:  # type: ignore[misc]
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {args.endpoint.kind}:")
    return given


def open_sink(args: argparse.Namespace, address: str, leds: int, **more: object) -> Sink:
    block = SINKS[args.endpoint.kind]
    return block(address, leds=leds, **_settings(args, block), **more)


def open_source(args: argparse.Namespace, leds: int) -> Source:
    endpoint: Endpoint = args.endpoint
    block = SOURCES[endpoint.kind]
    settings = _settings(args, block, skip=("rate",) if endpoint.paths else ())
    if endpoint.kind != "wav":
        settings.setdefault("photodiodes", len(args.connectors) if args.connectors else leds)
    return block(endpoint.paths if endpoint.kind == "raw" else endpoint.address, **settings)
