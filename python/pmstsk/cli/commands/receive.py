# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk receive: a file from photodiodes, or from a recording of them."""
from __future__ import annotations

import argparse
import contextlib
import math
import time

from gnuradio import gr

from ... import checks
from ...blocks import receiver
from ...codes.book import Codebook
from ...frontends.base import Source
from ...transfer.receiving import Collector
from ...transfer.running import Run
from .. import endpoints, options, transfers
from ..paths import Output

HELP = "Receive a file through a sound card, a USRP or a Pluto, or from a recording."
_PATIENCE = {"wait": math.inf, "timeout": 15.0}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Output, help="where to put the file")
    options.add_codebook(parser)
    transfers.add_samples_per_slot(parser)
    parser.add_argument("--wait", type=float, default=_PATIENCE["wait"], metavar="SECONDS",
                        help="how long a device waits for the first frame (default: for ever)")
    parser.add_argument("--timeout", type=float, default=_PATIENCE["timeout"], metavar="SECONDS",
                        help="how long it waits for each later one (default: %(default)g)")
    endpoints.add_source(parser)


def _samples_per_slot(args: argparse.Namespace, source: Source) -> int:
    """A WAV file may have been recorded at another rate than the sender's `--rate`."""
    if args.rate is None:
        return int(args.samples_per_slot)
    if math.isnan(source.rate):
        raise ValueError(f"--rate does not apply to {args.endpoint.kind}: the recording does not "
                         "state its own; give its --samples-per-slot")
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


def _check_options(args: argparse.Namespace) -> None:
    for name, usual in _PATIENCE.items():
        if not getattr(args, name) > 0:
            raise checks.refuse(f"--{name}", getattr(args, name), "a positive time, or inf")
        if args.endpoint.paths and getattr(args, name) != usual:
            raise ValueError(f"--{name} does not apply to {args.endpoint.kind}: a recording is "
                             "read to its end")


def _receive(args: argparse.Namespace, book: Codebook, collector: Collector) -> None:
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


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    book = options.book_from(args)
    return transfers.collect(args.file, lambda collector: _receive(args, book, collector))
