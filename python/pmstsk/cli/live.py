# SPDX-License-Identifier: GPL-3.0-or-later
"""The devices of `inspect`: a source to listen to, and optionally a sink that sends test frames.

The sink sends frames back to back for as long as the flowgraph runs, and the recording starts once
the first has arrived. It therefore lies wholly within the transmission, whatever the devices'
latency, and the number of frames that it should hold is known.
"""
from __future__ import annotations

import argparse
import bisect
import gc
import itertools
import math

from gnuradio import gr

from .. import _core, checks
from .._blocks import sample_recorder
from ..blocks.framing import receiver, transmitter
from ..codebooks.book import Codebook, codebook
from ..devices.base import Sink, Source, TooFewChannels
from ..io.captures import Capture
from ..modem import pattern
from ..measure.inspection import Inspection
from ..modem.frames import DEFAULT_FRAME_BYTES, frame_slots
from ..transfer.running import Run, SinkStall
from . import endpoints, options, recordings, transfers

SECONDS = 3.0
MAX_VALUES = 2**25  # recorded from a device, over all photodiodes
_FRAME_SECONDS = 0.25
LEAST_FRAME_BYTES = 32
_LEAST_FRAMES = 10
# With no sink, the recording must hold a whole frame wherever it starts. This many of the
# longest that `send` makes with its default --frame-bytes are enough.
_UNKNOWN_FRAMES, _LONGEST_MODE = 2.1, ("perm:2", DEFAULT_FRAME_BYTES, "ldpc-1/2")
# How long the first test frame may take to arrive, beyond the sink's own buffers.
_ARRIVAL_SECONDS = 3.0
_QUEUED_SECONDS = 2.0
_CLOCK_TOLERANCE = 0.99


def _open(args: argparse.Namespace) -> tuple[Codebook, Sink | None, Source]:
    """A device with too few channels gets a smaller link, unless the options fix its size."""
    book = options.book_from(args)
    if args.sink and "latency" in args.sink.front_end.sink_options and args.latency is None:
        args.latency = math.inf  # full buffers are the best guard against underflows
    while True:
        gc.collect()  # closes a sink that the last try left open
        try:
            sink, source = endpoints.open_both(args, args.sink, args.endpoint, book.leds)
        except TooFewChannels as error:
            if args.given & {"codebook", "connectors"} or error.available >= book.leds:
                raise
            if error.available >= _core.MIN_LEDS:
                book = codebook(f"perm:{error.available}", args.levels)
                transfers.show("note", f"{error.fact}, so {error.available} are used")
            elif error.is_sink or args.photodiodes is not None:
                raise
            else:
                args.photodiodes = error.available
                transfers.show("note", f"{error.fact}, so one is used")
        else:
            assert source
            return book, sink, source


class TestFrames:
    """A transmitter that always has test frames to send. `samples` is the length of one."""

    def __init__(self, args: argparse.Namespace, book: Codebook, sink: Sink) -> None:
        if args.samples_per_slot % 1:
            raise checks.refuse("--samples-per-slot", args.samples_per_slot, "whole with --to")
        samples_per_slot = checks.oversampling(int(args.samples_per_slot))
        body = next(iter(transfers.bodies_from(args)), book)

        def samples(length: int) -> int:
            return frame_slots(book, length, args.code, body) * samples_per_slot

        lengths = range(LEAST_FRAME_BYTES, DEFAULT_FRAME_BYTES + 1)
        longest = bisect.bisect(lengths, _FRAME_SECONDS * sink.rate, lo=1, key=samples) - 1
        self.payload = pattern.payload(args.frame_bytes or lengths[longest])
        self.samples = samples(len(self.payload))
        self._queued = min(max(math.ceil(_QUEUED_SECONDS * sink.rate / self.samples), 2), 2**16)
        self.block = transmitter(book, samples_per_slot, args.code, body=body, full_scale=1.0,
                                 idle=False, queue_frames=self._queued, cell=args.cell)
        transfers.warn_of_flicker(book, body, args.code, itertools.repeat([self.payload]),
                                  sink.rate, samples_per_slot)
        self._stall = SinkStall(self.block, sink)
        self.top_up()

    def top_up(self) -> None:
        for _ in range(self._queued - self.block.queued()):
            self.block.send(self.payload, 0)

    def has_stalled(self) -> bool:
        """Whether the sink has stopped taking samples. Poll it while the flowgraph runs."""
        return self._stall(not self.block.nitems_written(0))


class LiveLink:
    """Opens the devices, and sets `args.codebook` if it had to choose another."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self.book, self.sink, self.source = _open(args)
        if self.book.leds != options.book_from(args).leds:
            args.codebook = self.book.name
        self.flowgraph = gr.top_block()
        self.tests = TestFrames(args, self.book, self.sink) if self.sink else None
        if self.tests:
            for led in range(self.book.leds):
                self.flowgraph.connect((self.tests.block, led), (self.sink, led))
        #: If a device has stopped: which, and what to check.
        self.fault = ""

    def attach(self, block: gr.basic_block) -> None:
        for photodiode in range(self.source.photodiodes):
            self.flowgraph.connect((self.source, photodiode), (block, photodiode))

    def add_receiver(self, book: Codebook, samples_per_slot: float, cell: int) -> receiver:
        frames = receiver(book, samples_per_slot, self.source.photodiodes,
                          transfers.bodies_from(self._args), cell=cell)
        self.attach(frames)
        return frames

    def add_recorder(self, samples: int, stops: bool) -> sample_recorder:
        recorder = sample_recorder(self.source.photodiodes, samples, stops)
        self.attach(recorder)
        return recorder

    def enough_samples(self) -> int:
        """The length of a recording that is sure to show what the link does."""
        least = (_LEAST_FRAMES * self.tests.samples if self.tests else
                 _UNKNOWN_FRAMES * frame_slots(*_LONGEST_MODE) * self._args.samples_per_slot)
        return min(round(max(least, SECONDS * self.source.rate)), self.most_samples())

    def most_samples(self) -> int:
        return MAX_VALUES // self.source.photodiodes

    def run(self) -> Run:
        return Run(self.flowgraph, self.source.has_stalled)

    def carries_on(self, running: Run) -> bool:
        """Keeps the frames coming for a moment. False once it is interrupted, or has a `fault`."""
        if self.tests:
            self.tests.top_up()
        running.pause()
        if running.interrupted:
            return False
        if self.sink and self.tests and self.tests.has_stalled() and running.going():
            self.fault = f"{self._args.sink} stopped taking samples; check {self.sink.advice}"
        elif not running.going():
            self.fault = f"{self._args.endpoint} stopped giving samples; check {self.source.advice}"
        return not self.fault

    def capture(self, recorder: sample_recorder) -> Capture:
        return Capture.from_array(recorder.samples(), self.source.rate, self._args.endpoint.kind)


def _listen(link: LiveLink, length: int) -> Capture | None:
    """The source's first `length` samples, or as many as came."""
    recorder = link.add_recorder(length, True)
    with link.run() as running:
        while link.carries_on(running) and recorder.held() < length:
            pass
    if recorder.held() == length:
        link.fault = ""
    elif running.interrupted and not recorder.held():
        raise KeyboardInterrupt
    return link.capture(recorder) if recorder.held() else None


def _loop_back(link: LiveLink, args: argparse.Namespace, length: int) -> Capture | None:
    """`length` samples from after the first test frame, or from after it was due."""
    assert link.sink and link.tests
    recorder = link.add_recorder(length, False)
    frames = link.add_receiver(link.book, args.samples_per_slot, args.cell)
    start = link.sink.padding + link.tests.samples + _ARRIVAL_SECONDS * link.source.rate
    with link.run() as running:
        while link.carries_on(running):
            status, received = frames.status(), recorder.nitems_read(0)
            if status.good or status.bad:
                start = min(start, received)
            if received >= start + length:
                return link.capture(recorder)
    if running.interrupted:
        raise KeyboardInterrupt
    return None


def inspect_devices(args: argparse.Namespace) -> tuple[Inspection | None, str]:
    """Also gives the fault of a device that stopped. There may then be nothing to inspect."""
    link = LiveLink(args)
    rate, tests = link.source.rate, link.tests
    wanted = link.enough_samples() if args.seconds is None else max(round(args.seconds * rate), 1)
    length = min(wanted, link.most_samples())
    if tests:
        if length < 2 * tests.samples:
            raise ValueError(f"a test frame lasts {tests.samples / rate:.3g} s, and the recording "
                             f"of {length / rate:.3g} s must be twice as long; give more --seconds "
                             "or fewer --frame-bytes")
        transfers.show("sending", f"test frames of {len(tests.payload)} bytes in {link.book} to "
                                  f"{args.sink}, for {length / rate:.3g} s")
        print(end="", flush=True)
    capture = _loop_back(link, args, length) if tests else _listen(link, length)
    if capture is None:
        return None, link.fault
    held = sum(chunk.shape[1] for chunk in capture.chunks(peek=True))
    if held < wanted:
        cause = ("no more are held in memory" if held == length else
                 "the samples stopped" if link.fault else "it was interrupted")
        capture.notes.append(f"only {held / rate:.3g} s were inspected, since {cause}")
    if lost := link.source.samples_lost():
        capture.notes.append(f"the device lost {lost} samples to overflows or lost packets")
    whole_frames = int(_CLOCK_TOLERANCE * length / tests.samples) - 1 if tests else 0
    return recordings.inspect_device(args, capture, bool(tests), whole_frames), link.fault
