# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk receive: a file or a stream from photodiodes, or from a recording of them."""
from __future__ import annotations

import argparse
import contextlib
import math
import time
from typing import TYPE_CHECKING, Sequence

from gnuradio import gr

from ... import checks
from ..._blocks import sample_recorder
from ...blocks.framing import receiver
from ...devices.base import Source
from ...io.captures import Capture
from ...measure import Settings
from ...modem import StreamReceiver
from ...transfer.receiving import PacketSink
from ...transfer.running import Interruption, Run
from .. import endpoints, options, recordings, transfers
from ..parsing import warn
from ..paths import Output

if TYPE_CHECKING:
    from ...measure.diagnosis import Finding
    from ...measure.inspection import Inspection

HELP = "Receive a file or a stream through a sound card, an SDR or an Arduino, or from a recording."
_STALLED = "the device stopped giving samples"
_TIMEOUTS = {"wait": math.inf, "timeout": 15.0}
_INSPECTED_SAMPLES = 2**19  # a device's latest samples, which are diagnosed if no frame arrives


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Output, help="where to put the file")
    parser.add_argument("--stream", action="store_true",
                        help="write what send --stream sends as it comes, and skip what is lost")
    options.add_codebook(parser, receiving=True)
    transfers.add_bodies(parser)
    transfers.add_cell(parser)
    transfers.add_samples_per_slot(parser, receiving=True)
    parser.add_argument("--wait", type=float, default=_TIMEOUTS["wait"], metavar="SECONDS",
                        help="how long a device waits for the first frame (default: for ever)")
    parser.add_argument("--timeout", type=float, default=_TIMEOUTS["timeout"], metavar="SECONDS",
                        help="how long to wait for each later frame (default: %(default)g)")
    endpoints.add_source(parser)


def _listen(args: argparse.Namespace, flowgraph: gr.top_block, source: Source, frames: receiver,
            collector: PacketSink) -> str:
    """Receives from a device until the transfer ends or times out, and says why it stopped."""
    start = time.monotonic()
    with (transfers.reception_bar(collector, frames) as update_bar,
          Run(flowgraph, source.has_stalled) as run):
        while run.going() and not collector.complete and not collector.failure:
            since, limit = ((start, args.wait) if collector.last_packet_at is None
                            else (collector.last_packet_at, args.timeout))
            if time.monotonic() - since > limit:
                return f"no frame for {limit:g} s"
            if collector.flush():
                run.pause()
            update_bar()
    return "interrupted" if run.interrupted else _STALLED


def _replay(recording: recordings.Recording, frames: StreamReceiver, collector: PacketSink) -> str:
    """As `_listen`, from a recording and with no flowgraph.

    A read error is raised only if the transfer has not begun. Ctrl-C interrupts a wait for a silent
    pipe, but never the storing of a packet.
    """
    chunks, fault = recording.reader.signal(), None
    with transfers.reception_bar(collector, frames) as update_bar, Interruption() as signals:
        while not collector.complete and not collector.failure:
            try:
                chunk = signals.wait_for(lambda: next(chunks, None))
            except (OSError, ValueError) as error:
                chunk, fault = None, error
            for frame in frames.flush() if chunk is None else frames.run(chunk):
                collector.on_payload(frame.payload, frame.received_snr_db)
            while not collector.flush() and not signals.interrupted:
                update_bar()
            update_bar()
            if chunk is None:
                break
    if fault and not collector.has_begun:
        raise fault
    return str(fault) if fault else "interrupted" if signals.interrupted else "the recording ended"


def _check_options(args: argparse.Namespace) -> None:
    for name, usual in _TIMEOUTS.items():
        if not getattr(args, name) > 0:
            raise checks.refuse(f"--{name}", getattr(args, name), "a positive time, or inf")
        if args.endpoint.paths and getattr(args, name) != usual:
            warn(f"--{name} does not apply to {args.endpoint.name}: a recording is read to its end")


def _report(frames: receiver | StreamReceiver, collector: PacketSink, reason: str,
            findings: Sequence[Finding], found: Settings | None = None,
            advice: str = "") -> None:
    """`advice` says what to check if the device is known to be at fault."""
    counts = frames.status()
    transfers.show("frames", transfers.frame_counts(frames))
    if collector.received_snr_db is not None:
        transfers.show("received SNR", f"{collector.received_snr_db:.1f} dB")
    if collector.size is not None:
        transfers.show("bytes", collector.size)
    if not collector.complete:
        transfers.show("stopped", "the file could not be written" if collector.failure else reason)
    if advice and not collector.complete:
        transfers.show("check", advice)
    elif counts.unknown:
        transfers.show("unknown", f"{counts.unknown} packets in a codebook that is not a preset; "
                                  "give the sender's --body")
    elif counts.unsupported > counts.bad:  # a damaged header can claim any version
        transfers.show("unsupported", f"{counts.unsupported} frames of a newer format; upgrade "
                                      "gr-pmstsk")
    elif any(code in ("no-frames", "other-cell", "shared-cell") for code, _ in findings):
        pass  # the advice below would mislead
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
    recordings.show_findings(findings)


def _needs_inspecting(frames: receiver | StreamReceiver) -> bool:
    return not frames.status().good and not frames.status().unknown


def _diagnose(inspection: Inspection) -> Sequence[Finding]:
    from ...measure.diagnosis import diagnose  # slow to import, and needed only after a failure

    return diagnose(inspection)


def _from_device(args: argparse.Namespace, collector: PacketSink) -> str:
    book = options.book_from(args)
    source = endpoints.open_source(args, book.leds)
    frames = receiver(book, args.samples_per_slot, source.photodiodes, transfers.bodies_from(args),
                      cell=args.cell)
    recorder = sample_recorder(source.photodiodes, _INSPECTED_SAMPLES, False)

    flowgraph = gr.top_block()
    for photodiode in range(source.photodiodes):
        flowgraph.connect((source, photodiode), (frames, photodiode))
        flowgraph.connect((source, photodiode), (recorder, photodiode))
    flowgraph.msg_connect(frames, "pdus", collector.block(), "pdus")
    reason = _listen(args, flowgraph, source, frames, collector)
    findings: Sequence[Finding] = ()
    if reason != _STALLED and recorder.held() and _needs_inspecting(frames):
        capture = Capture.from_array(recorder.samples(), source.rate, args.endpoint.kind)
        findings = _diagnose(recordings.inspect_device(args, capture, True))
    advice = source.advice if reason == _STALLED else ""
    if lost := source.samples_lost():
        transfers.show("device", f"lost {lost} samples to overflows or lost packets")
        if frames.status().good:
            advice = advice or (f"{source.advice_on_loss}; or lower --rate. --repeat at the sender "
                                "makes up for lost frames")
    _report(frames, collector, reason, findings, advice=advice)
    return reason


def _from_recording(args: argparse.Namespace, collector: PacketSink) -> str:
    recording = recordings.open_recording(args)
    capture = recording.capture
    recordings.show(recording)
    frames = StreamReceiver(recording.book, recording.samples_per_slot, capture.channels,
                            bodies=recording.bodies, cell=args.cell)
    reason = _replay(recording, frames, collector)
    for note in capture.notes:
        transfers.show("note", note)
    findings: Sequence[Finding] = ()
    if _needs_inspecting(frames) and reason != "interrupted":
        with contextlib.suppress(ValueError):  # a long pipe cannot be read again
            findings = _diagnose(recordings.inspect_recording(args, recording))
    _report(frames, collector, reason, findings, recording.found)
    return reason


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    receive = _from_recording if args.endpoint.paths else _from_device
    if args.stream:
        return transfers.collect_stream(args.file,
                                        lambda stream: receive(args, stream) == "interrupted")
    return transfers.collect(args.file, lambda collector: receive(args, collector))
