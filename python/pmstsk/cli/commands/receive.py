# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk receive: a file or a stream from photodiodes, or from a recording of them."""
from __future__ import annotations

import argparse
import contextlib
import math
import time
from typing import Sequence

from gnuradio import gr

from ... import checks
from ..._blocks import sample_recorder
from ...blocks import receiver
from ...measure import Settings
from ...measure.diagnosis import Finding, diagnose
from ...measure.listening import HeldCapture
from ...modem import StreamReceiver
from ...transfer.receiving import PacketSink
from ...transfer.replaying import replay
from ...transfer.running import Run
from .. import endpoints, inspections, options, recordings, streams, transfers
from ..parsing import warn
from ..paths import Output

HELP = "Receive a file or a stream through a sound card, a USRP or a Pluto, or from a recording."
_PATIENCE = {"wait": math.inf, "timeout": 15.0}
_INSPECTED_SAMPLES = 2**19  # the latest of a device, if no frame arrives


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Output, help="where to put the file")
    parser.add_argument("--stream", action="store_true",
                        help="write what send --stream sends as it comes, and skip what is lost")
    options.add_codebook(parser, receiving=True)
    transfers.add_bodies(parser)
    transfers.add_samples_per_slot(parser, receiving=True)
    parser.add_argument("--wait", type=float, default=_PATIENCE["wait"], metavar="SECONDS",
                        help="how long a device waits for the first frame (default: for ever)")
    parser.add_argument("--timeout", type=float, default=_PATIENCE["timeout"], metavar="SECONDS",
                        help="how long to wait for each later frame (default: %(default)g)")
    endpoints.add_source(parser)


def _patience_ended(args: argparse.Namespace, collector: PacketSink, start: float) -> str:
    since, limit = ((start, args.wait) if collector.heard_at is None
                    else (collector.heard_at, args.timeout))
    return f"no frame for {limit:g} s" if time.monotonic() - since > limit else ""


def _listen(args: argparse.Namespace, flowgraph: gr.top_block, frames: receiver,
            collector: PacketSink) -> str:
    """Runs until there is no more to gain, and says why that is."""
    start = time.monotonic()
    with contextlib.closing(transfers.ReceptionBar(collector, frames)) as bar:
        with Run(flowgraph) as run:
            while run.going() and not collector.complete and not collector.failure:
                if reason := _patience_ended(args, collector, start):
                    return reason
                if collector.catch_up():
                    run.pause()
                bar.update()
    return "interrupted" if run.interrupted else "the device stopped giving samples"


def _check_options(args: argparse.Namespace) -> None:
    for name, usual in _PATIENCE.items():
        if not getattr(args, name) > 0:
            raise checks.refuse(f"--{name}", getattr(args, name), "a positive time, or inf")
        if args.endpoint.paths and getattr(args, name) != usual:
            warn(f"--{name} does not apply to {args.endpoint.name}: a recording is read to its end")


def _report(frames: receiver | StreamReceiver, collector: PacketSink, reason: str,
            findings: Sequence[Finding], found: Settings | None = None) -> None:
    counts = frames.status()
    transfers.show("frames", transfers.frame_counts(frames))
    if collector.received_snr_db is not None:
        transfers.show("received SNR", f"{collector.received_snr_db:.1f} dB")
    if (size := collector.progress[1]) is not None:
        transfers.show("bytes", size)
    if not collector.complete:
        transfers.show("stopped", "the file could not be written" if collector.failure else reason)
    if counts.unknown:
        transfers.show("unknown", f"{counts.unknown} packets in a codebook that is no preset; give "
                                  "the sender's --body")
    elif counts.unsupported > counts.bad:  # a damaged header can claim any version
        transfers.show("unsupported", f"{counts.unsupported} frames of a newer format; upgrade "
                                      "gr-pmstsk")
    elif any(code == "no-frames" for code, _ in findings):
        pass  # no setting would have helped
    elif not counts.good and found and found.trouble and (found.book or not counts.bad):
        transfers.show("check", recordings.trouble(found))
    elif counts.bad and not counts.good:
        transfers.show("check", "the light: frames are found, but it is too weak or clipped, or "
                                "the photodiodes all see much the same; a stronger --code at the "
                                "sender helps")
    elif not counts.good:
        transfers.show("check", "that --codebook, --levels, --rate and --samples-per-slot are the "
                                "sender's, and that light reaches the photodiodes")
    elif (counts.bad or counts.missed) and not collector.complete:
        transfers.show("check", "the link, with 'pmstsk inspect'; a stronger --code, or --repeat, "
                                "at the sender makes up for lost frames")
    inspections.show_findings(findings)


def _needs_inspecting(frames: receiver | StreamReceiver) -> bool:
    return not frames.status().good and not frames.status().unknown


def _from_device(args: argparse.Namespace, collector: PacketSink) -> str:
    book = options.book_from(args)
    source = endpoints.open_source(args, book.leds)
    frames = receiver(book, args.samples_per_slot, source.photodiodes, transfers.bodies_from(args))
    recorder = sample_recorder(source.photodiodes, _INSPECTED_SAMPLES, False)

    flowgraph = gr.top_block()
    for photodiode in range(source.photodiodes):
        flowgraph.connect((source, photodiode), (frames, photodiode))
        flowgraph.connect((source, photodiode), (recorder, photodiode))
    flowgraph.msg_connect(frames, "pdus", collector, "pdus")
    reason = _listen(args, flowgraph, frames, collector)
    findings: Sequence[Finding] = ()
    if recorder.held() and _needs_inspecting(frames):
        capture = HeldCapture(recorder.samples(), source.rate, args.endpoint.kind)
        findings = diagnose(inspections.of_device(args, capture, True))
    _report(frames, collector, reason, findings)
    return reason


def _from_recording(args: argparse.Namespace, collector: PacketSink) -> str:
    recording = recordings.open_recording(args)
    capture = recording.capture
    recordings.show(recording)
    frames = StreamReceiver(recording.book, recording.samples_per_slot, capture.channels,
                            bodies=recording.bodies)
    with contextlib.closing(transfers.ReceptionBar(collector, frames)) as bar:
        reason = replay(recording.reader.signal(), frames, collector, bar.update)
    for note in capture.notes:
        transfers.show("note", note)
    findings: Sequence[Finding] = ()
    if _needs_inspecting(frames) and reason != "interrupted":
        with contextlib.suppress(ValueError):  # a long pipe cannot be read again
            findings = diagnose(inspections.of_recording(args, recording))
    _report(frames, collector, reason, findings, recording.found)
    return reason


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    receive = _from_recording if args.endpoint.paths else _from_device
    if args.stream:
        return streams.pass_on(args.file, lambda stream: receive(args, stream) == "interrupted")
    return transfers.collect(args.file, lambda collector: receive(args, collector))
