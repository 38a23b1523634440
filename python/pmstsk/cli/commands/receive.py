# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk receive: a file from photodiodes, or from a recording of them."""
from __future__ import annotations

import argparse
import contextlib
import math
import time
from pathlib import Path

from gnuradio import gr

from ... import checks
from ...blocks import receiver
from ...files.output import refuse_same_file
from ...frontends.base import Source
from ...transfer.receiving import Collector, checked_target
from ...transfer.running import Run
from .. import endpoints, options, transfers

HELP = "Receive a file through a sound card, a USRP or a Pluto, or from a recording."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="where to put the file")
    options.add_codebook(parser)
    transfers.add_samples_per_slot(parser)
    parser.add_argument("--wait", type=float, default=math.inf, metavar="SECONDS",
                        help="how long a device waits for the first frame (default: for ever)")
    parser.add_argument("--timeout", type=float, default=15.0, metavar="SECONDS",
                        help="how long it waits for each later one (default: %(default)g)")
    endpoints.add_source(parser)


def _samples_per_slot(args: argparse.Namespace, source: Source) -> int:
    """A WAV file may have been recorded at another rate than the sender's `--rate`."""
    if args.rate is None or math.isnan(source.rate):
        return int(args.samples_per_slot)
    samples = args.samples_per_slot * source.rate / checks.positive("--rate", args.rate)
    if not math.isclose(samples, round(samples), rel_tol=1e-4):
        raise ValueError(f"{args.endpoint.address} has {source.rate:.10g} samples a second, which "
                         f"at --rate {args.rate:.10g} is {samples:.4g} a slot; resample it to "
                         "give a whole number")
    return int(round(samples))


def _patience_ended(args: argparse.Namespace, collector: Collector, start: float) -> str:
    if args.endpoint.paths:
        return ""
    since, limit = ((start, args.wait) if collector.heard_at is None
                    else (collector.heard_at, args.timeout))
    return f"no frame for {limit:g} s" if time.monotonic() - since > limit else ""


def _listen(args: argparse.Namespace, flowgraph: gr.top_block, frames: receiver,
            collector: Collector) -> str:
    """Runs until there is no more to gain, and says why that is."""
    start = time.monotonic()
    with contextlib.closing(transfers.ReceptionBar(collector, frames)) as bar:
        with Run(flowgraph) as run:
            while run.going() and not collector.complete and not collector.failure:
                if reason := _patience_ended(args, collector, start):
                    return reason
                run.pause()
                bar.update()
    if run.interrupted:
        return "interrupted"
    if collector.failure:
        return "the file could not be written"
    return "the recording ended" if args.endpoint.paths else "the device stopped giving samples"


def run(args: argparse.Namespace) -> int:
    for name in ("wait", "timeout"):
        if not getattr(args, name) > 0:
            raise checks.refuse(f"--{name}", getattr(args, name), "a positive time, or inf")
    for capture in args.endpoint.paths:
        refuse_same_file(capture, args.file)
    options.protect_inputs(args, args.file)
    book = options.book_from(args)
    collector = Collector(checked_target(args.file))
    source = endpoints.open_source(args, book.leds)
    frames = receiver(book, _samples_per_slot(args, source), photodiodes=source.photodiodes)

    flowgraph = gr.top_block()
    for photodiode in range(source.photodiodes):
        flowgraph.connect((source, photodiode), (frames, photodiode))
    flowgraph.msg_connect(frames, "pdus", collector, "pdus")
    reason = _listen(args, flowgraph, frames, collector)

    transfers.show("frames", transfers.frame_counts(frames))
    if collector.received_snr_db is not None:
        transfers.show("received SNR", f"{collector.received_snr_db:.1f} dB")
    if collector.partial is not None:
        transfers.show("bytes", collector.partial.description.size)
    if not collector.complete:
        transfers.show("stopped", reason)
    if frames.unsupported() > frames.bad():  # a damaged header can claim any version
        transfers.show("unsupported", f"{frames.unsupported()} frames of a newer format; upgrade "
                                      "gr-pmstsk")
    elif frames.bad() and not frames.good():
        transfers.show("check", "the light: frames are found, but it is too weak or clipped, or "
                                "the photodiodes all see much the same; --fec at the sender helps")
    elif not frames.good():
        transfers.show("check", "that --codebook, --levels, --rate and --samples-per-slot are the "
                                "sender's, and that light reaches the photodiodes")
    return transfers.conclude(collector, str(args.file))
