# SPDX-License-Identifier: GPL-3.0-or-later
"""The SINK of `send` and the SOURCE of `receive`, and the options of their front ends."""
from __future__ import annotations

import argparse
import os
import re
from dataclasses import dataclass
from typing import Any, Callable, Collection, Mapping

from ..devices import audio, waveform
from ..devices.base import Sink, Source
from ..devices.table import FRONT_ENDS, OPTIONS, FrontEnd
from .options import pair_of, whole_numbers
from .parsing import flag_of
from .paths import Input, Output

_SINKS = {kind: row.sink for kind, row in FRONT_ENDS.items() if row.sink}
_SOURCES = {kind: row.source for kind, row in FRONT_ENDS.items() if row.source}
# A source that is named by its path alone. Its kind is "".
_RECORDING = FrontEnd("PATH[,PATH...]", is_file=True,
                      source_options=FRONT_ENDS["wav"].source_options)
_KINDS = {"": _RECORDING, **FRONT_ENDS}


@dataclass(frozen=True)
class Endpoint:
    kind: str
    address: str
    #: Its files: none for a device.
    paths: list[str]

    def __str__(self) -> str:
        return f"{self.kind}:{self.address}" if self.kind else self.address

    @property
    def name(self) -> str:
        return self.kind or self.address

    @property
    def front_end(self) -> FrontEnd:
        return _KINDS[self.kind]


def _add_options(parser: argparse.ArgumentParser, taken: Mapping[str, Mapping[str, str]]) -> None:
    """`taken` holds the options of each kind of front end."""
    own_books = [f"With {kind}:, the default codebook is {_KINDS[kind].codebook}."
                 for kind in taken if _KINDS[kind].codebook]
    group = parser.add_argument_group("front end", " ".join(own_books) or None)
    for name, option in OPTIONS.items():
        users: dict[str, list[str]] = {}
        for kind, defaults in taken.items():
            if name in defaults:
                users.setdefault(defaults[name], []).append(kind or "PATH")
        if users:
            parsers: dict[type, Callable[[str], object]] = {
                list: whole_numbers("1,2,5,6"),
                tuple: pair_of(float, f"{option.metavar}, like 0,0.5")}
            usual = "; ".join(f"{', '.join(kinds)}: {value}" for value, kinds in users.items())
            group.add_argument(flag_of(name), type=parsers.get(option.kind, option.kind),
                               metavar=option.metavar, choices=option.choices,
                               help=f"{option.meaning} (default for {usual})")


_SOURCE_FORMS = " | ".join(_KINDS[kind].example for kind in ("", *_SOURCES))


def _source(text: str) -> Endpoint:
    kind, colon, address = text.partition(":")
    if not (colon and kind in _SOURCES):
        is_mistyped = re.match(r"\w+:", text) and not os.path.exists(text.split(",")[0])
        kind, address = "", "" if is_mistyped and not os.path.exists(text) else text
    if not address.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must be a file, or give a kind and an address: "
                                         f"{_SOURCE_FORMS}")
    if not _KINDS[kind].is_file:
        return Endpoint(kind, address, [])
    # Commas separate files, unless a file has that name. A shell does not expand wav:~/a.
    names = [address] if os.path.exists(os.path.expanduser(address)) else address.split(",")
    paths: list[str] = [Input(os.path.expanduser(name)) for name in names]
    return Endpoint(kind, ",".join(paths), paths)


_SINK_FORMS = (" | ".join(FRONT_ENDS[kind].example for kind in _SINKS)
               + "; a PATH with such an ending needs no kind, and PATH,PATH... writes one "
               "file for each channel")


def _sink(text: str) -> Endpoint:
    kind, _, address = text.partition(":")
    if kind not in _SINKS:
        address = text
        kind = next((kind for kind in _SINKS
                     if text.lower().endswith(tuple(FRONT_ENDS[kind].endings))), "")
    if not kind or not address.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must give a kind and an address: {_SINK_FORMS}")
    if not FRONT_ENDS[kind].is_file:
        return Endpoint(kind, address, [])
    paths: list[str] = [Output(os.path.expanduser(name))
                        for name in waveform.files_of(address, FRONT_ENDS[kind].endings)]
    if address == text and any("," in path for path in paths):
        raise argparse.ArgumentTypeError(f"the files of {text!r} must all have one ending; for one "
                                         f"file with a comma in its name, put {kind}: before it")
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise argparse.ArgumentTypeError(f"{text!r} names a file twice; name each channel's once")
    return Endpoint(kind, ",".join(paths), paths)


def add_sink(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--to", dest="endpoint", type=_sink, required=True, metavar="SINK",
                        help=_SINK_FORMS)
    _add_options(parser, {kind: FRONT_ENDS[kind].sink_options for kind in _SINKS})


def add_source(parser: argparse.ArgumentParser, sink_purpose: str = "") -> None:
    """With `sink_purpose`, which begins its help, there is an optional --to for a device too."""
    parser.add_argument("--from", dest="endpoint", type=_source, required=True, metavar="SOURCE",
                        help=_SOURCE_FORMS)
    taken = {kind: _KINDS[kind].source_options for kind in ("", *_SOURCES)}
    if sink_purpose:
        _add_device_sink(parser, sink_purpose)
        taken |= {kind: {**row.sink_options, **row.source_options}
                  for kind, row in _devices(_SINKS).items()}
    _add_options(parser, taken)


def names_a_device(args: argparse.Namespace) -> bool:
    return any(isinstance(value, Endpoint) and not value.paths for value in vars(args).values())


def choose_codebook(args: argparse.Namespace) -> None:
    """Makes the default --codebook one that the devices can carry."""
    for value in [] if "codebook" in args.given else list(vars(args).values()):
        if isinstance(value, Endpoint) and value.front_end.codebook:
            args.codebook = value.front_end.codebook


def _given(args: argparse.Namespace, taken: Collection[str]) -> dict[str, Any]:
    """The options among those `taken` that the user gave."""
    return {name: getattr(args, name) for name in taken if getattr(args, name, None) is not None}


def refuse_settings(args: argparse.Namespace, taken: Collection[str], user: str) -> None:
    for name in _given(args, OPTIONS):
        if name not in taken:
            raise ValueError(f"{flag_of(name)} does not apply to {user}")


def settings(args: argparse.Namespace, taken: Collection[str]) -> dict[str, Any]:
    """The options that the user gave, which must all be among those `taken` by the endpoint."""
    refuse_settings(args, taken, f"{args.endpoint.name}:")
    return _given(args, taken)


def _open_source(endpoint: Endpoint, given: dict[str, Any], leds: int) -> Source:
    given.setdefault("photodiodes", len(given.get("connectors", ())) or leds)
    return _SOURCES[endpoint.kind](endpoint.address, **given)


def open_source(args: argparse.Namespace, leds: int) -> Source:
    """A device. `recordings` opens files."""
    return _open_source(args.endpoint, settings(args, args.endpoint.front_end.source_options), leds)


def _devices(kinds: Collection[str]) -> dict[str, FrontEnd]:
    return {kind: FRONT_ENDS[kind] for kind in kinds if not FRONT_ENDS[kind].is_file}


def _add_device_sink(parser: argparse.ArgumentParser, purpose: str = "") -> None:
    parser.add_argument("--to", dest="sink", type=_sink, metavar="SINK",
                        help=purpose + " | ".join(row.example for row in _devices(_SINKS).values()))


def add_both(parser: argparse.ArgumentParser) -> None:
    """A device to send with, one to receive with, or both. --photodiodes is the caller's to add."""
    _add_device_sink(parser)
    parser.add_argument("--from", dest="source", type=_source, metavar="SOURCE",
                        help=" | ".join(row.example for row in _devices(_SOURCES).values()))
    _add_options(parser, {kind: {name: usual for name, usual in
                                 {**row.sink_options, **row.source_options}.items()
                                 if name != "photodiodes"}
                          for kind, row in _devices(_SINKS).items()})


def open_both(args: argparse.Namespace, to: Endpoint | None, from_: Endpoint | None,
              leds: int) -> tuple[Sink | None, Source | None]:
    """Each device takes those of the options that apply to it. They have one sample rate."""
    given = [each for each in (to, from_) if each]
    for endpoint in given:
        if endpoint.paths:
            raise ValueError(f"{endpoint} is a file, which cannot carry a live link; give a device")
    taken = to.front_end.sink_options if to else {}, from_.front_end.source_options if from_ else {}
    refuse_settings(args, {*taken[0], *taken[1]}, " or ".join(map(str, given)))
    sending, receiving = (_given(args, each) for each in taken)
    if to and from_ and to.kind == from_.kind == "audio" and args.rate is None:
        outputs = max(args.connectors or [leds])
        inputs = max(args.connectors or [args.photodiodes or leds])
        sending["rate"] = receiving["rate"] = audio.shared_rate(to.address, outputs, from_.address,
                                                                inputs)
    sink = _SINKS[to.kind](to.address, leds, **sending) if to else None
    source = _open_source(from_, receiving, leds) if from_ else None
    if sink and source and sink.rate != source.rate:
        raise ValueError(f"the sink takes {sink.rate:.10g} samples per second, and the source "
                         f"gives {source.rate:.10g}; give a --rate that both have")
    return sink, source
