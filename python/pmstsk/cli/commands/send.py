# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk send: a file or a stream to LEDs, or to a file for a player or a generator."""
from __future__ import annotations

import argparse
import contextlib
import errno
import math
import shutil
from pathlib import Path
from typing import Any, NamedTuple, Sequence

from gnuradio import gr

from ... import checks
from ..._blocks import frame_recorder
from ...blocks.framing import transmitter
from ...codebooks.book import Codebook
from ...devices.base import FileSink, Sink
from ...devices.wav import wav_files_sink
from ...devices.waveform import waveform_sink
from ...io.output import is_stream, naming, replacing, set_aside, writing_through
from ...modem import pattern
from ...transfer.packets import FileChanged
from ...transfer.running import STALL_SECONDS, Run, SinkStall
from ...transfer.sending import FileSender, RepeatingSender, Sender, StreamSender, open_seekable
from .. import endpoints, options, transfers
from ..parsing import warn
from ..paths import Input

HELP = "Send a file or a stream through a sound card, an SDR or an Arduino, or to a waveform file."

# A device's first moments are lost to muting relays and settling amplifiers.
_WARM_UP_SECONDS = 0.1
_MIN_IDLE_SLOTS = 256
# How often the frames of a file that a device may have lost are sent again.
_MOST_RESENDS = 3
# A gap this near to a frame counts against it. That covers the rounding of the idle light before
# the first frame, and the span of a receiver's filters.
_GAP_MARGIN_SLOTS = 64
# The keep-alive interval of a stream whose input is idle. Keep-alive packets stop the receiver from
# timing out. In a pipe, they also push the last data through the reader's buffers.
_DEVICE_QUIET_SECONDS, _PIPE_QUIET_SECONDS = 1.0, 0.05
# Nothing is sent again after an underflow, so a stream has a long latency target, and a file none.
_STREAM_LATENCY = 0.4


class _Books(NamedTuple):
    base: Codebook
    body: Codebook


class _Outcome(NamedTuple):
    samples: int
    rate: float
    #: Why the transmission stopped short, or empty.
    fault: str
    #: The files that hold an interrupted stream, since it must not replace the existing ones.
    kept: str = ""
    #: The faults that the device reported, and what was done about them.
    notes: Sequence[tuple[str, str]] = ()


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
    parser.add_argument("--mean-power", type=float, metavar="I",
                        help="the mean light of all LEDs together, where one that is fully on "
                             "gives 1; give W for a codebook of weight W (default: 1, or the "
                             "most that fits)")
    endpoints.add_sink(parser)


def _idle_slots(samples: float, samples_per_slot: int) -> int:
    return _MIN_IDLE_SLOTS + math.ceil(samples / samples_per_slot)


def _feed(flowgraph: gr.top_block, source: transmitter, sender: Sender, sink: Sink,
          stall_seconds: float) -> tuple[bool, bool]:
    """Runs the transmission. Says whether it was interrupted, and whether the sink stalled."""
    has_stalled = SinkStall(source, sink, stall_seconds)

    def carry_on() -> bool:
        if running.interrupted and sender.stop():
            running.interrupted = False
        update_bar(source.frames_sent())
        awaits_input = not sender.has_ended and not source.backlog()
        return running.going() and not has_stalled(awaits_input)

    with transfers.sending_bar(sender.frames or None) as update_bar:
        with Run(flowgraph) as running:
            sender.feed(source, carry_on)
            while carry_on():
                running.pause()
            if running.going():  # said now, since a driver may abort the process as it is stopped
                warn("the device takes no more samples; stopping it")
            return running.interrupted, running.going()


def _run_once(args: argparse.Namespace, books: _Books, sender: Sender,
              sink: Sink) -> tuple[_Outcome, Sender | None]:
    """Also gives a sender of the frames that must go again, if there are any."""
    warm_up = 0 if args.endpoint.paths else round(_WARM_UP_SECONDS * sink.rate)
    is_live = args.stream and not args.endpoint.paths
    lead, tail = (_idle_slots(each, args.samples_per_slot) for each in (warm_up, sink.padding))
    source = transfers.transmitter_from(
        args, books.base, books.body, mean_power=args.mean_power, full_scale=1.0, idle=is_live,
        lead_slots=lead, tail_slots=tail,
        **({"queue_frames": 2} if args.stream else {}))
    flowgraph = gr.top_block()
    for led in range(sink.leds):
        flowgraph.connect((source, led), (sink, led))
    recorder = frame_recorder()
    if isinstance(sender, FileSender) and not args.endpoint.paths:
        flowgraph.connect(source, recorder)
    # A device that takes no samples has failed, but a pipe's reader or a disk may pause.
    interrupted, stalled = _feed(flowgraph, source, sender, sink,
                                 math.inf if args.endpoint.paths else STALL_SECONDS)

    samples, frames = source.nitems_written(0), source.frames_sent()
    fault = ""
    if interrupted:
        fault = f"interrupted after {frames} frames"
    elif (stalled or frames < sender.frames or not sender.has_ended
          or samples < warm_up + sender.least_samples(source) + sink.padding):
        fault = f"{args.endpoint} stopped taking samples after about {frames} frames"
        fault += "" if args.endpoint.paths else f"; check {sink.advice}"
    if fault:
        return _Outcome(samples, sink.rate, fault), None

    confirmed = sink.confirm()
    outcome = _Outcome(samples, sink.rate, "",
                       notes=[("device", confirmed.faults)] if confirmed.faults else [])
    if not confirmed.is_complete:
        reported = f" ({confirmed.faults})" if confirmed.faults else ""
        return outcome._replace(fault=f"{args.endpoint} did not confirm that the last samples "
                                      f"went out{reported}; check {sink.advice}"), None
    margin = _GAP_MARGIN_SLOTS * args.samples_per_slot
    gaps = [(first - margin, end + margin) for first, end in confirmed.gaps]
    unconfirmed = outcome._replace(
        fault=f"{args.endpoint} may have lost frames ({confirmed.faults})")
    if gaps and isinstance(sender, FileSender):
        flowgraph.disconnect_all()
        rest = sender.remainder(source, recorder.starts(), gaps)
        return (unconfirmed, rest) if rest.frames else (outcome, None)
    start, stop = lead * args.samples_per_slot, samples - tail * args.samples_per_slot
    is_spoiled = any(first < stop and end > start for first, end in gaps)
    return unconfirmed if is_spoiled else outcome, None


def _transmit(args: argparse.Namespace, books: _Books, sender: Sender, sink: Sink) -> _Outcome:
    transfers.warn_of_flicker(*books, args.code, sender.sample(args.bundle), sink.rate,
                              args.samples_per_slot)
    outcome, rest = _run_once(args, books, sender, sink)
    for _ in range(_MOST_RESENDS):
        if rest is None:
            break
        notes = [*outcome.notes, ("sent again", f"{rest.frames} frames that it may have lost")]
        again, rest = _run_once(args, books, rest, sink)
        outcome = again._replace(samples=outcome.samples + again.samples,
                                 notes=[*notes, *again.notes])
    return outcome


def _streams_into_pipe(args: argparse.Namespace) -> bool:
    endpoint = args.endpoint
    return bool(args.stream and endpoint.kind == "wav" and len(endpoint.paths) == 1
                and is_stream(endpoint.address))


def _check_space(paths: list[Path], sizes: list[int]) -> None:
    for path in paths:
        free = shutil.disk_usage(path.parent).free
        needed = sum(size for other, size in zip(paths, sizes)
                     if other.parent.stat().st_dev == path.parent.stat().st_dev)
        if needed > free:
            raise OSError(errno.ENOSPC, f"needs {needed:,} bytes, and {free:,} are free")


def _into_pipe(args: argparse.Namespace, books: _Books, sender: StreamSender, framing: transmitter,
               settings: dict[str, Any]) -> _Outcome:
    with writing_through(args.endpoint.address) as descriptor, naming(args.endpoint.address):
        sink = wav_files_sink([descriptor], books.base.leds, **settings)
        outcome = _transmit(args, books, sender, sink)
        try:
            sink.finish()
        except BrokenPipeError:
            # A receiver closes its pipe at the first end packet, and then nothing is lost.
            needed = _MIN_IDLE_SLOTS * args.samples_per_slot + sender.least_samples(framing)
            if not sender.is_read or sink.written() < needed:
                raise
            return outcome._replace(fault="")
    return outcome


def _into_files(args: argparse.Namespace, books: _Books, sender: Sender, framing: transmitter,
                settings: dict[str, Any]) -> _Outcome:
    kind, paths = args.endpoint.kind, args.endpoint.paths
    with contextlib.ExitStack() as stack:
        scratches = [stack.enter_context(replacing(path)) for path in paths]
        names, leds = list(map(str, scratches)), books.base.leds
        sink: FileSink = (wav_files_sink(names, leds, **settings) if kind == "wav"
                          else waveform_sink(kind, names, leds, **settings))
        _check_space(scratches, sink.least_bytes(sender.least_samples(framing)))
        outcome = _transmit(args, books, sender, sink)
        sink.finish()
        if outcome.fault:
            for scratch in scratches:
                scratch.unlink()
        elif sender.stopped:
            kept = [str(set_aside(*each, ".partial")) for each in zip(scratches, paths)]
            return outcome._replace(kept="" if kept == paths else ",".join(kept))
    return outcome


def _send(args: argparse.Namespace, books: _Books, sender: Sender,
          framing: transmitter) -> _Outcome:
    endpoint = args.endpoint
    settings = endpoints.settings(args, endpoint.front_end.sink_options)
    if not endpoint.paths:
        if "latency" in endpoint.front_end.sink_options:
            settings.setdefault("latency", _STREAM_LATENCY if args.stream else math.inf)
        sink = endpoint.front_end.sink(endpoint.address, books.base.leds, **settings)
        return _transmit(args, books, sender, sink)
    if isinstance(sender, StreamSender) and _streams_into_pipe(args):
        return _into_pipe(args, books, sender, framing, settings)
    return _into_files(args, books, sender, framing, settings)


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
    framing = transfers.transmitter_from(args, *books, mean_power=args.mean_power, full_scale=1.0)
    with contextlib.ExitStack() as stack:
        sender: Sender
        if args.test_frames is not None:
            frames = checks.integer("--test-frames", args.test_frames, 1, 10**9)
            sender = RepeatingSender(pattern.payload(args.frame_bytes), frames * args.repeat)
        elif args.stream:
            sender = StreamSender(stack.enter_context(open(args.file, "rb", 0)).fileno(),
                                  args.frame_bytes, args.repeat, _quiet_seconds(args))
        else:
            file = stack.enter_context(open_seekable(Path(args.file)))
            sender = FileSender(file, args.frame_bytes, args.repeat)
        try:
            outcome = _send(args, books, sender, framing)
        except FileChanged as error:
            transfers.show("result", error)
            return 1
    fault = outcome.fault
    if sender.stopped and not fault:
        fault = f"interrupted; the input read so far was sent to {outcome.kept or args.endpoint}"

    transfers.show_codebooks(*books)
    transfers.show("bytes", sender.size)
    transfers.show("frames", sender.frames)
    transfers.show("light", f"{outcome.samples / outcome.rate:.2f} s at {outcome.rate:.10g} "
                            "samples per second")
    if sender.sha256:
        transfers.show("SHA-256", sender.sha256.hex())
    for note in outcome.notes:
        transfers.show(*note)
    transfers.show("result", fault or f"sent to {args.endpoint}")
    return 1 if fault else 0
