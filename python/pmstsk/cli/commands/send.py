# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk send: a file or a stream to LEDs, or to a file for a player or a generator."""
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
from ...codebooks.book import Codebook
from ...devices.base import Sink
from ...io.output import is_stream, replacing, writing_through
from ...measure import pattern
from ...modem.flicker import flicker_of_frames
from ...transfer import packets
from ...transfer.running import Run
from ...transfer.sending import FileSender, RepeatingSender, Sender, StreamSender, open_seekable
from .. import endpoints, options, transfers
from ..parsing import warn
from ..paths import Input

HELP = "Send a file or a stream through a sound card, a USRP or a Pluto, or into a waveform file."

# A device's first moments are lost to muting relays and settling amplifiers.
_WARM_UP_SECONDS = 0.1
_LEAST_IDLE_SLOTS = 256
_STALL_SECONDS = 10
# How long a stream's input may be silent before an empty packet goes out. A device's keep the
# receiver from timing out; a pipe's also push the last data through its reader's buffers.
_DEVICE_QUIET_SECONDS, _PIPE_QUIET_SECONDS = 1.0, 0.05
_LIVE_BUFFER_SECONDS = 0.02
_WAV_SAMPLE_BYTES = 2
# Leaves room under 4 GiB for the pauses between frames.
_MOST_WAV_BYTES = 3_000_000_000


class _Books(NamedTuple):
    base: Codebook
    body: Codebook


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
    parser.add_argument("--stream", action="store_true",
                        help="send a pipe as it comes, for receive --stream")
    options.add_codebook(parser)
    transfers.add_samples_per_slot(parser)
    transfers.add_sending(parser)
    endpoints.add_sink(parser)


def _idle_slots(samples: float, samples_per_slot: int) -> int:
    return _LEAST_IDLE_SLOTS + math.ceil(samples / samples_per_slot)


class _Watch:
    """Shows progress, and notices a sink that has stopped taking samples."""

    def __init__(self, run: Run, source: transmitter, sender: Sender, bar: Any) -> None:
        self._run, self._source, self._sender, self._bar = run, source, sender, bar
        self._samples = 0
        self._moved_at = time.monotonic()

    def _awaits_input(self) -> bool:
        return not self._sender.has_ended and not self._source.backlog()

    def carry_on(self) -> bool:
        if self._run.interrupted and self._sender.stop():
            self._run.interrupted = False
        self._bar.update(self._source.frames_sent() - self._bar.n)
        samples = self._source.nitems_written(0)
        if samples != self._samples or self._awaits_input():
            self._samples, self._moved_at = samples, time.monotonic()
        return self._run.going() and time.monotonic() - self._moved_at < _STALL_SECONDS


def _warn_of_flicker(args: argparse.Namespace, book: Codebook, body: Codebook, sender: Sender,
                     rate: float) -> None:
    worst = flicker_of_frames(book, sender.sample(args.bundle), rate / args.samples_per_slot,
                              args.code, body)
    if worst and worst.modulation > worst.limit:
        remedy = ("raise --rate or lower --samples-per-slot" if book.is_steady and body.is_steady
                  else "choose a codebook of steady light, such as the default with one level")
        warn(f"an LED will flicker by {100 * worst.modulation:.2g} % at "
             f"{worst.frequency:.3g} Hz, where IEEE 1789's low-risk limit is "
             f"{100 * worst.limit:.2g} %; keep it out of people's sight, or {remedy}")


def _transmit(args: argparse.Namespace, books: _Books, sender: Sender, sink: Sink) -> _Outcome:
    _warn_of_flicker(args, *books, sender, sink.rate)
    warm_up = 0 if args.endpoint.paths else round(_WARM_UP_SECONDS * sink.rate)
    is_live = args.stream and not args.endpoint.paths
    source = transfers.transmitter_from(
        args, books.base, books.body, full_scale=1.0, idle=is_live,
        lead_slots=_idle_slots(warm_up, args.samples_per_slot),
        tail_slots=_idle_slots(sink.padding, args.samples_per_slot),
        **({"queue_frames": 2} if args.stream else {}))
    if is_live:
        source.set_max_output_buffer(max(round(_LIVE_BUFFER_SECONDS * sink.rate), 1024))
    flowgraph = gr.top_block()
    for led in range(sink.leds):
        flowgraph.connect((source, led), (sink, led))
    with transfers.progress_bar(desc="sending", total=sender.frames or None, unit="frame") as bar:
        with Run(flowgraph) as running:
            watch = _Watch(running, source, sender, bar)
            sender.feed(source, watch.carry_on)
            while watch.carry_on():
                running.pause()
            stalled = running.going()

    samples, frames = source.nitems_written(0), source.frames_sent()
    fault = ""
    if running.interrupted:
        fault = f"interrupted after {frames} frames"
    elif (isinstance(sender, StreamSender) and sender.is_read and _streams_into_pipe(args)
          and not stalled and frames > sender.frames - sender.end_frames):
        pass  # a receiver closes its pipe at the first end that it hears
    elif (stalled or frames < sender.frames or not sender.has_ended
          or samples < warm_up + sender.least_samples(source) + sink.padding):
        fault = f"{args.endpoint} stopped taking samples after about {frames} frames"
    return _Outcome(samples, sink.rate, fault)


def _check_room(scratch: Path, size: int) -> None:
    free = shutil.disk_usage(scratch.parent).free
    if size > free:
        raise OSError(errno.ENOSPC, f"needs {size:,} bytes, and {free:,} are free")


def _write_waveform(args: argparse.Namespace, books: _Books, sender: Sender,
                    least_samples: int) -> _Outcome:
    with contextlib.ExitStack() as stack:
        scratches = [stack.enter_context(replacing(path)) for path in args.endpoint.paths]
        sink = endpoints.open_waveform_sink(args, list(map(str, scratches)), books.base.leds)
        sizes = sink.least_bytes(least_samples)
        for scratch in scratches:
            _check_room(scratch, sum(size for other, size in zip(scratches, sizes)
                                     if other.stat().st_dev == scratch.stat().st_dev))
        outcome = _transmit(args, books, sender, sink)
        sink.finish()
        if outcome.fault:
            for scratch in scratches:
                scratch.unlink()
    return outcome


def _write_wav(args: argparse.Namespace, books: _Books, sender: Sender,
               least_samples: int) -> _Outcome:
    path = args.endpoint.address
    sample_bytes = max(args.connectors or [books.base.leds]) * _WAV_SAMPLE_BYTES
    size = least_samples * sample_bytes
    with replacing(path) as scratch:
        _check_room(scratch, size)
        sink = endpoints.open_sink(args, str(scratch), books.base.leds,
                                   large=size > _MOST_WAV_BYTES or args.stream)
        outcome = _transmit(args, books, sender, sink)
        unwritten = max(size, outcome.samples * sample_bytes) - scratch.stat().st_size
        if unwritten > (shutil.disk_usage(scratch.parent).free if outcome.fault else 0):
            raise OSError(errno.ENOSPC, "could not write it all; is the disk full?")
        if outcome.fault:
            scratch.unlink()
    return outcome


def _is_one_wav(args: argparse.Namespace) -> bool:
    return bool(args.endpoint.kind == "wav" and len(args.endpoint.paths) == 1)


def _streams_into_pipe(args: argparse.Namespace) -> bool:
    return bool(args.stream and _is_one_wav(args) and is_stream(args.endpoint.address))


def _send(args: argparse.Namespace, books: _Books, sender: Sender,
          framing: transmitter) -> _Outcome:
    leds, address = books.base.leds, args.endpoint.address
    if not args.endpoint.paths:
        return _transmit(args, books, sender, endpoints.open_sink(args, address, leds))
    if _streams_into_pipe(args):
        with writing_through(address) as descriptor:
            return _transmit(args, books, sender, endpoints.open_pipe_sink(args, descriptor, leds))
    write = _write_wav if _is_one_wav(args) else _write_waveform
    return write(args, books, sender, sender.least_samples(framing))


def _quiet_seconds(args: argparse.Namespace) -> float:
    if not args.endpoint.paths:
        return _DEVICE_QUIET_SECONDS
    return _PIPE_QUIET_SECONDS if _streams_into_pipe(args) else math.inf


def run(args: argparse.Namespace) -> int:
    transfers.check_sending(args)
    if args.stream and args.test_frames is not None:
        raise ValueError("--stream cannot go with --test-frames; give a pipe, or - for standard "
                         "input")
    book = options.book_from(args)
    books = _Books(book, transfers.body_from(args, book))
    # Checks the framing before a device is opened.
    framing = transfers.transmitter_from(args, *books)
    sha256 = None
    with contextlib.ExitStack() as stack:
        sender: Sender
        if args.test_frames is not None:
            frames = checks.integer("--test-frames", args.test_frames, 1, 10**9)
            sender = RepeatingSender(pattern.payload(args.frame_bytes), frames * args.repeat)
            size = sender.frames * args.frame_bytes
        elif args.stream:
            sender = StreamSender(stack.enter_context(open(args.file, "rb", 0)).fileno(),
                                  args.frame_bytes, args.repeat, _quiet_seconds(args))
        else:
            file = stack.enter_context(open_seekable(Path(args.file)))
            description = packets.describe(file, args.frame_bytes)
            sender = FileSender(file, description, args.repeat)
            size, sha256 = description.size, description.sha256
        outcome = _send(args, books, sender, framing)
    fault = outcome.fault
    if isinstance(sender, StreamSender):
        size, sha256 = sender.size, sender.digest.digest()
        if sender.stopped and not fault:
            fault = f"interrupted; what had come was sent to {args.endpoint}"

    transfers.show_codebooks(*books)
    transfers.show("bytes", size)
    transfers.show("frames", sender.frames)
    transfers.show("light", f"{outcome.samples / outcome.rate:.2f} s at {outcome.rate:.10g} "
                            "samples a second")
    if sha256:
        transfers.show("SHA-256", sha256.hex())
    transfers.show("result", fault or f"sent to {args.endpoint}")
    return 1 if fault else 0
