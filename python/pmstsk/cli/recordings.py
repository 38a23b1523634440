# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and inspects what `--from` recorded, and finds the settings that the options leave out."""
from __future__ import annotations

import argparse
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Sequence

import numpy as np

from .. import _core, checks
from ..codebooks.book import Codebook
from ..devices.base import connector_indices
from ..io.captures import Capture, open_capture
from ..measure import Settings, Stage, find_settings
from ..measure.candidates import MAX_SEARCH_LEDS
from ..measure.finding import MAX_CLOCK_OFFSET
from ..measure.reader import SeekableReader
from ..modem.frames import DEFAULT_SAMPLES_PER_SLOT
from . import endpoints, options, transfers

if TYPE_CHECKING:  # a recording that decodes is not inspected, and these are slow to import
    from ..measure.diagnosis import Finding
    from ..measure.inspection import Inspection

_SETTINGS = {"codebook", "levels", "samples_per_slot"}
_ADVICE = {
    Stage.OTHER_RATE: "--samples-per-slot and --rate",
    Stage.SYNC: "--codebook and --levels",
    Stage.HEADERS: "--codebook, and a stronger --code at the sender",
}


@dataclass(frozen=True)
class Recording:
    """`book` and `samples_per_slot` are as given, or else as found, or else the sender's defaults.

    `found` is None if nothing was left to find, and `rate` if the capture's is not known.
    """

    capture: Capture
    rate: float | None
    book: Codebook
    samples_per_slot: float
    found: Settings | None
    reader: SeekableReader
    bodies: list[Codebook]


def _open(args: argparse.Namespace, raw_channels: int) -> Capture:
    # For a recording, --rate is the sender's, and is not passed to the reader.
    given = endpoints.settings(args, {"rate", *args.endpoint.front_end.source_options})
    connectors = given.get("connectors")
    if "photodiodes" in given:
        raw_channels = checks.photodiodes(args.photodiodes)
        connectors = [index + 1 for index in connector_indices(connectors, raw_channels, 2**16)]
    raw_type = given.get("sample_type", "float32") if args.endpoint.kind == "raw" else None
    capture = open_capture(args.endpoint.paths, connectors, raw_type, raw_channels)
    if capture.channels > _core.MAX_PHOTODIODES:
        raise ValueError(f"{args.endpoint.address} has {capture.channels} channels; pick at most "
                         f"{_core.MAX_PHOTODIODES} with --connectors")
    return capture


def _raw_channels(args: argparse.Namespace, book: Codebook) -> list[int]:
    """The channel counts to try for a raw file, the most likely first."""
    files = len(args.endpoint.paths)
    others = range(files, max(MAX_SEARCH_LEDS, files) + 1, files)
    return [count for count in dict.fromkeys((book.leds, *others)) if count % files == 0]


def _roughness(capture: Capture) -> float:
    """The sum of squared steps between samples. A wrong channel count may still decode a frame,
    but it deals each channel's samples out among the others, which makes the steps larger."""
    return sum(float(np.nansum(np.diff(chunk).astype(float) ** 2)) for chunk in capture.chunks())


def _scale(args: argparse.Namespace, capture: Capture) -> float:
    """The capture's sample rate divided by the sender's."""
    return capture.rate / args.rate if capture.rate and args.rate else 1.0


def _given_samples_per_slot(args: argparse.Namespace, capture: Capture, senders: float) -> float:
    samples = senders * _scale(args, capture)
    if math.isclose(samples, round(samples), rel_tol=1e-4):
        samples = round(samples)
    if _scale(args, capture) != 1 and samples < _core.MIN_RESAMPLED_OVERSAMPLING:
        raise ValueError(f"{args.endpoint.address} has {capture.rate:.10g} samples per second, so "
                         f"at --rate {args.rate:.10g} it has {samples:.3g} per slot; about 2 "
                         "are needed")
    return checks.any_oversampling(samples, "--samples-per-slot")


def _is_whole(samples_per_slot: float) -> bool:
    return math.isclose(samples_per_slot, round(samples_per_slot), rel_tol=MAX_CLOCK_OFFSET)


def _known_rate(args: argparse.Namespace, capture: Capture, found: Settings | None) -> float | None:
    """The capture's sample rate, if the file states it or the sender's settings confirm it."""
    if capture.stated_rate or not args.rate:
        return capture.stated_rate
    if "samples_per_slot" in args.given:
        return (capture.rate or args.rate) if not found or found.stage >= Stage.SYNC else None
    senders = args.rate / found.slot_rate if found and found.slot_rate else 0
    fits = _is_whole(senders) and _core.MIN_OVERSAMPLING <= round(senders) <= _core.MAX_OVERSAMPLING
    return capture.rate if fits else None


def _checked_against_rate(args: argparse.Namespace, capture: Capture, found: Settings) -> Settings:
    """`--rate` must give the sender a whole number of samples per slot."""
    if (not (args.rate and capture.stated_rate and found.slot_rate and found.stage >= Stage.SYNC)
            or _is_whole(args.rate / found.slot_rate)):
        return found
    usual = DEFAULT_SAMPLES_PER_SLOT
    return replace(found, stage=Stage.OTHER_RATE, book=None, alike=(),
                   samples_per_slot=_given_samples_per_slot(args, capture, usual))


def _resolve(args: argparse.Namespace, capture: Capture, book: Codebook, always: bool) -> Recording:
    samples_per_slot = None
    if "samples_per_slot" in args.given:
        samples_per_slot = _given_samples_per_slot(args, capture, args.samples_per_slot)
    found, reader, bodies = None, SeekableReader(capture), transfers.bodies_from(args)
    if always or not _SETTINGS <= args.given:
        found = find_settings(reader, book if "codebook" in args.given else None, args.levels,
                              samples_per_slot, bodies, args.cell)
        if samples_per_slot is None:
            found = _checked_against_rate(args, capture, found)
        book, samples_per_slot = found.book or book, found.samples_per_slot
    usual = DEFAULT_SAMPLES_PER_SLOT * _scale(args, capture)
    usual = min(max(usual, _core.MIN_RESAMPLED_OVERSAMPLING), _core.MAX_RESAMPLED_OVERSAMPLING)
    return Recording(capture, _known_rate(args, capture, found), book, samples_per_slot or usual,
                     found, reader, bodies)


def open_recording(args: argparse.Namespace, always_find: bool = False) -> Recording:
    """Needs `add_codebook`, `add_bodies`, `add_cell`, `add_samples_per_slot` and `add_source`."""
    if args.rate is not None:
        checks.positive("--rate", args.rate)
    book = options.book_from(args)
    attempts: list[tuple[Stage, Recording]] = []
    for channels in _raw_channels(args, book):
        capture = _open(args, channels)
        attempt = _resolve(args, capture, book, always_find)
        if (not (found := attempt.found) or capture.is_pipe or capture.format != "raw"
                or args.photodiodes is not None or found.stage is Stage.FRAMES and not attempts):
            return attempt
        attempts.append((max(found.stage, Stage.SLOT_RATE), attempt))
    if decoded := [attempt for stage, attempt in attempts if stage is Stage.FRAMES]:
        return min(decoded, key=lambda attempt: _roughness(attempt.capture))
    return max(attempts, key=lambda pair: pair[0])[1]


def show_capture(capture: Capture, rate: float | None) -> None:
    at = f" at {rate:.10g} S/s" if rate else ""
    transfers.show("capture", f"{capture.format}, {capture.channels} "
                              f"channel{'s' * (capture.channels != 1)}{at}")


def show(recording: Recording) -> None:
    """What was read and found."""
    found = recording.found
    show_capture(recording.capture, recording.rate)
    if found and (samples := found.measured_samples_per_slot):
        slots = f"{recording.rate / samples:.5g} per second, " if recording.rate else ""
        transfers.show("slots", f"{slots}{samples:.4g} samples each")
    if found and found.book:
        alike = ", ".join(book.name for book in found.alike)
        transfers.show("codebook", f"{found.book}" + (f" (or the equivalent {alike})"
                                                      if alike else ""))


def trouble(found: Settings) -> str:
    """`found.trouble`, with the options that are relevant to it."""
    return found.trouble + (f" (see {_ADVICE[found.stage]})" if found.stage in _ADVICE else "")


def inspect_recording(args: argparse.Namespace, recording: Recording) -> Inspection:
    from ..measure.inspection import inspect_capture

    found = recording.found or find_settings(recording.capture, recording.book,
                                             recording.book.levels, recording.samples_per_slot,
                                             recording.bodies, args.cell)
    return inspect_capture(recording.capture, found, bool(args.given & {*_SETTINGS, "rate"}),
                           recording.rate, recording.bodies)


def find_on_device(args: argparse.Namespace, capture: Capture, with_defaults: bool) -> Settings:
    """`with_defaults` treats the default settings as given, as a device's receiver does."""
    fixed = _SETTINGS if with_defaults else _SETTINGS & args.given
    book = options.book_from(args)
    return find_settings(capture, book if "codebook" in fixed else None,
                         book.levels if "levels" in fixed else None,
                         args.samples_per_slot if "samples_per_slot" in fixed else None,
                         transfers.bodies_from(args), args.cell)


def inspect_device(args: argparse.Namespace, capture: Capture, with_defaults: bool,
                   least_packets: int = 0, found: Settings | None = None) -> Inspection:
    """`found` is the result of `find_on_device`, if the caller has it."""
    from ..measure.inspection import inspect_capture

    inspection = inspect_capture(capture, found or find_on_device(args, capture, with_defaults),
                                 with_defaults or bool(_SETTINGS & args.given), None,
                                 transfers.bodies_from(args), least_packets)
    inspection.needs_settings = with_defaults
    return inspection


def show_findings(findings: Sequence[Finding]) -> None:
    for code, text in findings:
        transfers.show("finding", f"{code}: {text}")
