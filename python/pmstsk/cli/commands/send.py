# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk send: a file to LEDs, or to a WAV file."""
from __future__ import annotations

import argparse
import errno
import math
import shutil
import time
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio import gr

from ...blocks import transmitter
from ...codes.book import Codebook
from ...files.output import replacing
from ...frontends.base import Sink
from ...transfer import packets
from ...transfer.running import Run
from ...transfer.sending import Sender, open_seekable
from .. import endpoints, options, transfers
from ..paths import Input

HELP = "Send a file through a sound card, a USRP or a Pluto, or into a WAV file."

# A device's first moments are lost to muting relays and settling amplifiers.
_WARM_UP_SECONDS = 0.1
_LEAST_IDLE_SLOTS = 256
_STALL_SECONDS = 10
_WAV_SAMPLE_BYTES = 2
# Leaves room under 4 GiB for the pauses between frames.
_MOST_WAV_BYTES = 3_000_000_000


class _Outcome(NamedTuple):
    samples: int
    rate: float
    #: Why the transmission stopped short, or empty.
    fault: str


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Input, help="the file to send")
    options.add_codebook(parser)
    transfers.add_samples_per_slot(parser)
    transfers.add_sending(parser)
    endpoints.add_sink(parser)


def _idle_slots(samples: float, samples_per_slot: int) -> int:
    return _LEAST_IDLE_SLOTS + math.ceil(samples / samples_per_slot)


class _Watch:
    """Shows progress, and notices a sink that has stopped taking samples."""

    def __init__(self, run: Run, source: transmitter, bar: Any) -> None:
        self._run, self._source, self._bar = run, source, bar
        self._samples = 0
        self._moved_at = time.monotonic()

    def carry_on(self) -> bool:
        self._bar.update(self._source.frames_sent() - self._bar.n)
        samples = self._source.nitems_written(0)
        if samples != self._samples:
            self._samples, self._moved_at = samples, time.monotonic()
        return self._run.going() and time.monotonic() - self._moved_at < _STALL_SECONDS


def _transmit(args: argparse.Namespace, book: Codebook, sender: Sender, sink: Sink) -> _Outcome:
    warm_up = 0 if args.endpoint.paths else round(_WARM_UP_SECONDS * sink.rate)
    source = transmitter(book, args.samples_per_slot, code=transfers.code_from(args),
                         full_scale=1.0, idle=False,
                         lead_slots=_idle_slots(warm_up, args.samples_per_slot),
                         tail_slots=_idle_slots(sink.padding, args.samples_per_slot))
    flowgraph = gr.top_block()
    for led in range(book.leds):
        flowgraph.connect((source, led), (sink, led))
    with transfers.progress_bar(desc="sending", total=sender.frames, unit="frame") as bar:
        with Run(flowgraph) as running:
            watch = _Watch(running, source, bar)
            sender.feed(source, watch.carry_on)
            while watch.carry_on():
                running.pause()
            stalled = running.going()

    samples, frames = source.nitems_written(0), source.frames_sent()
    fault = ""
    if running.interrupted:
        fault = f"interrupted after {frames} frames"
    elif (stalled or frames < sender.frames
          or samples < warm_up + sender.least_samples(source) + sink.padding):
        fault = f"{args.endpoint} stopped taking samples after about {frames} frames"
    return _Outcome(samples, sink.rate, fault)


def _write_wav(args: argparse.Namespace, book: Codebook, sender: Sender,
               least_samples: int) -> _Outcome:
    path = args.endpoint.address
    sample_bytes = max(args.connectors or [book.leds]) * _WAV_SAMPLE_BYTES
    size = least_samples * sample_bytes
    with replacing(path) as scratch:
        free = shutil.disk_usage(scratch.parent).free
        if size > free:
            raise OSError(errno.ENOSPC, f"needs {size:,} bytes, and {free:,} are free")
        sink = endpoints.open_sink(args, str(scratch), book.leds, large=size > _MOST_WAV_BYTES)
        outcome = _transmit(args, book, sender, sink)
        unwritten = max(size, outcome.samples * sample_bytes) - scratch.stat().st_size
        if unwritten > (shutil.disk_usage(scratch.parent).free if outcome.fault else 0):
            raise OSError(errno.ENOSPC, "could not write it all; is the disk full?")
        if outcome.fault:
            scratch.unlink()
    return outcome


def run(args: argparse.Namespace) -> int:
    transfers.check_sending(args)
    book = options.book_from(args)
    # Checks the framing before a device is opened.
    framing = transmitter(book, args.samples_per_slot, code=transfers.code_from(args))
    with open_seekable(Path(args.file)) as file:
        description = packets.describe(file, args.frame_bytes)
        sender = Sender(file, description, args.repeat)
        if args.endpoint.paths:
            outcome = _write_wav(args, book, sender, sender.least_samples(framing))
        else:
            sink = endpoints.open_sink(args, args.endpoint.address, book.leds)
            outcome = _transmit(args, book, sender, sink)

    transfers.show("codebook", f"{book.name}, {book.bits} bits a block")
    transfers.show("bytes", description.size)
    transfers.show("frames", sender.frames)
    transfers.show("light", f"{outcome.samples / outcome.rate:.2f} s at {outcome.rate:.10g} "
                            "samples a second")
    transfers.show("SHA-256", description.sha256.hex())
    transfers.show("result", outcome.fault or f"sent to {args.endpoint}")
    return 1 if outcome.fault else 0
