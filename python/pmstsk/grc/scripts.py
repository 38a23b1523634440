# SPDX-License-Identifier: GPL-3.0-or-later
"""What the scripts that GNU Radio Companion (GRC) generates call, as `pmstsk.grc.NAME`.

Users' scripts and saved flowgraphs hold these names and arguments, so they must not change.
"""
from __future__ import annotations

import contextlib
import functools
import os
import sys
from typing import Iterable, Iterator

import numpy as np

from .. import checks
from ..codebooks.book import Codebook, CodebookLike, codebook
from ..codebooks.designer import design
from ..io.content import split_variable
from ..rooms.channel import ChannelLike, as_taps, starting_channel, summed
from ..rooms.trajectory import Trajectory


@contextlib.contextmanager
def keeping(block: str) -> Iterator[None]:
    """Surrounds a setter's call. PyQt ends the program if an exception leaves a slider's slot."""
    try:
        yield
    except Exception as error:
        print(f"{block} keeps its last good setting: {error}", file=sys.stderr, flush=True)


def fixed(block: str, field: str, _control: object) -> None:
    """Answers a control that is tied to a field with no setter."""
    print(f'{block} keeps its setting: "{field}" cannot change while the flowgraph runs',
          file=sys.stderr, flush=True)


def beside(flowgraph: str, path: str) -> str:
    """The file of that name in the flowgraph's folder if there is one, and otherwise `path`."""
    near = os.path.join(os.path.dirname(flowgraph), path)
    return near if path and os.path.isfile(split_variable(near)[0]) else path


@functools.lru_cache(maxsize=16)
def _design(gains: bytes, leds: int, bits: int, weights: tuple[int, ...] | None) -> Codebook:
    return design(np.frombuffer(gains).reshape(-1, leds), bits, weights=weights)


def designed(channel: ChannelLike | Trajectory, bits: int,
             weights: Iterable[int] | None) -> list[str]:
    """The words of `design`. They are remembered, since GRC asks for them at every edit."""
    gains = summed(as_taps(starting_channel(channel)))
    listed = None if weights is None else tuple(checks.items("weights", weights, "a list")) or None
    return list(_design(gains.astype(float).tobytes(), gains.shape[1], bits, listed).words)


def optional_codebook(spec: CodebookLike | None) -> Codebook | None:
    """For a field in which None means no codebook."""
    return None if spec is None else codebook(spec)
