# SPDX-License-Identifier: GPL-3.0-or-later
"""What `inspect` and a fruitless `receive` share: inspecting a source, and showing findings."""
from __future__ import annotations

import argparse
from typing import Sequence

from ..measure import find_settings
from ..measure.diagnosis import Finding
from ..measure.inspection import Inspection, inspect_capture
from ..measure.reader import CaptureLike
from . import options, transfers
from .recordings import Recording

_SETTINGS = {"codebook", "levels", "samples_per_slot"}


def of_recording(args: argparse.Namespace, recording: Recording) -> Inspection:
    found = recording.found or find_settings(recording.capture, recording.book,
                                             recording.book.levels, recording.samples_per_slot,
                                             recording.bodies)
    return inspect_capture(recording.capture, found, bool(args.given & {*_SETTINGS, "rate"}),
                           recording.rate, recording.bodies)


def of_device(args: argparse.Namespace, capture: CaptureLike, with_defaults: bool) -> Inspection:
    """`with_defaults` holds the signal to the settings that a device's receiver would use."""
    told = _SETTINGS if with_defaults else _SETTINGS & args.given
    book, bodies = options.book_from(args), transfers.bodies_from(args)
    found = find_settings(capture, book if "codebook" in told else None,
                          book.levels if "levels" in told else None,
                          args.samples_per_slot if "samples_per_slot" in told else None, bodies)
    return inspect_capture(capture, found, bool(told), bodies=bodies)


def show_findings(findings: Sequence[Finding]) -> None:
    for code, text in findings:
        transfers.show("finding", f"{code}: {text}")
