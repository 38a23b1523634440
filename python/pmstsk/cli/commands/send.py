# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk send: a file to LEDs, or to a file for a player or a generator."""
from __future__ import annotations

import argparse
import contextlib
import errno
import math
import shutil
import time
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio import gr

from ... import checks
from ...blocks import transmitter
from ...codes.book import Codebook
from ...files.output import replacing
from ...frontends.base import Sink
from ...lab import pattern
from ...modem.flicker import flicker_of_frames
from ...transfer import packets
from ...transfer.running import Run
from ...transfer.sending import FileSender, RepeatingSender, Sender, open_seekable
from .. import endpoints, options, transfers
from ..parsing import warn
from ..paths import Input

HELP = "Send a file through a sound card, a USRP or a Pluto, or into a waveform file."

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
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("file", metavar="FILE", type=Input, nargs="?", help="the file to send")
    what.add_argument("--test-frames", type=int, metavar="N",
                      help="in place of a file, N frames of known bits, for inspect to check")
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


def _warn_of_flicker(args: argparse.Namespace, book: Codebook, sender: Sender, rate: float) -> None:
    worst = flicker_of_frames(book, sender.payloads(), rate / args.samples_per_slot,
                              transfers.code_from(args))
    if worst and worst.modulation > worst.limit:
        remedy = ("raise --rate or lower --samples-per-slot" if book.is_steady
                  else "choose a codebook of steady light, such as the default with one level")
        warn(f"an LED will flicker by {100 * worst.modulation:.2g} % at "
             f"{worst.frequency:.3g} Hz, where IEEE 1789's low-risk limit is "
             f"{100 * worst.limit:.2g} %; keep it out of people's sight, or {remedy}")


def _transmit(args: argparse.Namespace, book: Codebook, sender: Sender, sink: Sink) -> _Outcome:
    _warn_of_flicker(args, book, sender, sink.rate)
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


def _check_room(scratch: Path, size: int) -> None:
    free = shutil.disk_usage(scratch.parent).free
    if size > free:
        raise OSError(errno.ENOSPC, f"needs {size:,} bytes, and {free:,} are free")


def _write_waveform(args: argparse.Namespace, book: Codebook, sender: Sender,
                    least_samples: int) -> _Outcome:
    with contextlib.ExitStack() as stack:
        scratches = [stack.enter_context(replacing(path)) for path in args.endpoint.paths]
        sink = endpoints.open_waveform_sink(args, list(map(str, scratches)), book.leds)
        sizes = sink.least_bytes(least_samples)
        for scratch in scratches:
            _check_room(scratch, sum(size for other, size in zip(scratches, sizes)
                                     if other.stat().st_dev == scratch.stat().st_dev))
        outcome = _transmit(args, book, sender, sink)
        sink.finish()
        if outcome.fault:
            for scratch in scratches:
                scratch.unlink()
    return outcome


def _write_wav(args: argparse.Namespace, book: Codebook, sender: Sender,
               least_samples: int) -> _Outcome:
    path = args.endpoint.address
    sample_bytes = max(args.connectors or [book.leds]) * _WAV_SAMPLE_BYTES
    size = least_samples * sample_bytes
    with replacing(path) as scratch:
        _check_room(scratch, size)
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
    description = None
    with contextlib.ExitStack() as stack:
        sender: Sender
        if args.test_frames is None:
            file = stack.enter_context(open_seekable(Path(args.file)))
            description = packets.describe(file, args.frame_bytes)
            sender = FileSender(file, description, args.repeat)
        else:
            frames = checks.integer("--test-frames", args.test_frames, 1, 10**9)
            sender = RepeatingSender(pattern.payload(args.frame_bytes), frames * args.repeat)
        if args.endpoint.paths:
            is_one_wav = args.endpoint.kind == "wav" and len(args.endpoint.paths) == 1
            write = _write_wav if is_one_wav else _write_waveform
            outcome = write(args, book, sender, sender.least_samples(framing))
        else:
            sink = endpoints.open_sink(args, args.endpoint.address, book.leds)
            outcome = _transmit(args, book, sender, sink)

    transfers.show("codebook", f"{book.name}, {book.bits} bits a block")
    transfers.show("bytes", description.size if description else sender.frames * args.frame_bytes)
    transfers.show("frames", sender.frames)
    transfers.show("light", f"{outcome.samples / outcome.rate:.2f} s at {outcome.rate:.10g} "
                            "samples a second")
    if description:
        transfers.show("SHA-256", description.sha256.hex())
    transfers.show("result", outcome.fault or f"sent to {args.endpoint}")
    return 1 if outcome.fault else 0
