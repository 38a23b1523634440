# SPDX-License-Identifier: GPL-3.0-or-later
"""What `send`, `receive` and `link` share: framing options, progress and the closing report."""
from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import os
import sys
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator

from .. import checks
from .._core import CELLS, MAX_BUNDLE, MAX_PAYLOAD
from ..blocks.framing import receiver, transmitter
from ..codebooks.book import Codebook, codebook
from ..io.output import is_stream, replacing, writing_through
from ..modem import FEC_CODES, StreamReceiver
from ..modem.flicker import Flicker, flicker_of_frames
from ..modem.frames import DEFAULT_FRAME_BYTES, DEFAULT_SAMPLES_PER_SLOT
from ..transfer.packets import HEADER_BYTES
from ..transfer.partial import StreamFile
from ..transfer.receiving import Collector, PacketSink, StreamCollector, checked_target
from ..transfer.running import Interruption
from .parsing import warn
from .paths import Input
from .terminal import one_line

_QUEUED_PACKETS = 256


def add_samples_per_slot(parser: argparse._ActionsContainer, receiving: bool = False) -> None:
    meaning = ("the source's, or the sender's if a recording has another --rate; need not be whole "
               "(default: found in a recording, else %(default)s)" if receiving else
               "2 to 32 (default: %(default)s)")
    parser.add_argument("--samples-per-slot", type=float if receiving else int,
                        default=DEFAULT_SAMPLES_PER_SLOT, metavar="N", help=meaning)


def add_cell(parser: argparse._ActionsContainer, default: int | None = 0) -> None:
    """A `default` of None stands for whichever cell is found."""
    parser.add_argument("--cell", type=int, choices=range(CELLS), default=default, metavar="N",
                        help=f"0 to {CELLS - 1}: the same at both ends of a link, and another for "
                             "each neighbouring luminaire (default: "
                             + ("found; 0 with --to)" if default is None else "%(default)s)"))


def add_sending(parser: argparse._ActionsContainer) -> None:
    add_cell(parser)
    parser.add_argument("--repeat", type=int, default=1, metavar="N",
                        help="send the file N times, so that the receiver can fill its gaps; a "
                             "stream repeats each packet instead")
    parser.add_argument("--code", choices=FEC_CODES, default="none", metavar="NAME",
                        help=f"error correction: {', '.join(FEC_CODES)}; the receiver needs no "
                             "option (default: none)")
    parser.add_argument("--body", type=Input, metavar="SPEC",
                        help="send the data in this codebook, after a header in --codebook; the "
                             "receiver needs no option if it is a preset")
    parser.add_argument("--body-levels", type=int, metavar="M",
                        help="the data's PAM levels, if not the header's")
    parser.add_argument("--bundle", type=int, default=1, metavar="N",
                        help=f"packets that share a preamble, up to {MAX_BUNDLE}; reports count "
                             "each as a frame (default: 1)")
    parser.add_argument("--frame-bytes", type=int, default=DEFAULT_FRAME_BYTES, metavar="N",
                        help=f"payload of a packet, up to {MAX_PAYLOAD}; {HEADER_BYTES} bytes of "
                             "it describe the file. Shorter frames lose less data to each error "
                             "(default: %(default)s)")


def add_bodies(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--body", type=Input, action="append", metavar="SPEC",
                        help="the sender's --body, if that is not a preset; may be given again")


def bodies_from(args: argparse.Namespace) -> list[Codebook]:
    return [codebook(str(spec)) for spec in args.body or ()]


def check_sending(args: argparse.Namespace) -> None:
    checks.integer("--bundle", args.bundle, 1, MAX_BUNDLE)
    checks.integer("--repeat", args.repeat, 1, 10**9)
    checks.integer("--frame-bytes", args.frame_bytes, HEADER_BYTES + 1, MAX_PAYLOAD)


def body_from(args: argparse.Namespace, book: Codebook) -> Codebook:
    if args.body_levels is not None:
        checks.levels(args.body_levels, "--body-levels")
    body = codebook(book if args.body is None else str(args.body), args.body_levels)
    if args.body_levels not in (None, body.levels):
        raise ValueError(f"--body-levels is {args.body_levels}, but {body.name} has at least "
                         f"{body.levels}")
    return body


def transmitter_from(args: argparse.Namespace, book: Codebook, body: Codebook,
                     **more: Any) -> transmitter:
    """For a parser with `add_samples_per_slot` and `add_sending`."""
    settings: dict[str, Any] = {"queue_frames": _QUEUED_PACKETS // args.bundle, **more}
    return transmitter(book, args.samples_per_slot, code=args.code, body=body,
                       bundle=args.bundle, cell=args.cell, **settings)


def warn_of_flicker(book: Codebook, body: Codebook, code: str, frames: Iterable[list[bytes]],
                    rate: float, samples_per_slot: int) -> None:
    """`frames` gives the payloads of each frame that will be sent."""
    def excess(samples: int) -> Flicker | None:
        nonlocal frames
        frames, copy = itertools.tee(frames)
        worst = flicker_of_frames(book, copy, rate / samples, code, body)
        return worst if worst and worst.modulation > worst.limit else None

    if not (worst := excess(samples_per_slot)):
        return
    if book.is_steady and body.is_steady:
        # Shorter slots come first, because a device such as an Arduino has no higher rate.
        fewer = next((each for each in (4, 2) if each < samples_per_slot and not excess(each)), 0)
        remedy = (f"give --samples-per-slot {fewer} at both ends" if fewer else
                  "raise --rate, with a faster device if need be")
    else:
        remedy = "choose a flicker-free codebook, such as the default with one level"
    warn(f"an LED will flicker by {100 * worst.modulation:.2g} % at {worst.frequency:.3g} Hz, "
         f"where IEEE 1789's low-risk limit is {100 * worst.limit:.2g} %; keep it out of people's "
         f"sight, or {remedy}")


def _progress_bar(**options: object) -> Any:
    """Drawn on standard error. Callers skip it unless that is a terminal, as its import is slow."""
    from tqdm import tqdm

    return tqdm(leave=False, dynamic_ncols=True, **options)


def show(name: str, value: object) -> None:
    print(f"{name:<14}{one_line(str(value))}")


def show_codebooks(book: Codebook, body: Codebook) -> None:
    show("codebook", f"{book.name}, {book.bits} bits per block")
    if (body.identity, body.levels) != (book.identity, book.levels):
        show("body", f"{body}, {body.bits} bits per block")


def _show_ignored(sink: PacketSink, noun: str) -> None:
    if sink.ignored:
        cause = f": {sink.refusal}" if sink.refusal else f" that are not part of this {noun}"
        show("ignored", f"{sink.ignored} frames{cause}")


def frame_counts(frames: receiver | StreamReceiver) -> str:
    counts = frames.status()
    return f"{counts.good} good, {counts.bad} bad, {counts.missed} missed"


@contextlib.contextmanager
def sending_bar(frames: int | None) -> Iterator[Callable[[int], object]]:
    """Gives a function that shows how many of the `frames` have been sent."""
    if not sys.stderr.isatty():
        yield lambda sent: None
        return
    with _progress_bar(desc="sending", total=frames, unit="frame") as bar:
        yield lambda sent: bar.update(sent - bar.n)


@contextlib.contextmanager
def reception_bar(sink: PacketSink,
                  frames: receiver | StreamReceiver) -> Iterator[Callable[[], None]]:
    """Gives a function that shows the bytes stored, the frame counts and the SNR so far."""
    if not sys.stderr.isatty():
        yield lambda: None
        return

    def update() -> None:
        if sink.size is not None and bar.total is None:
            bar.bar_format = "{percentage:3.0f}%|{bar}| {n_fmt}B, {remaining} left{postfix}"
            bar.reset(sink.size)
        quality = "" if sink.received_snr_db is None else f"SNR {sink.received_snr_db:.1f} dB, "
        bar.set_postfix_str(quality + frame_counts(frames), refresh=False)
        bar.update(sink.written - bar.n)

    with _progress_bar(desc="listening: ", unit="B", unit_scale=True, miniters=0,
                       bar_format="{desc}{n_fmt}B{postfix}") as bar:
        yield update


def conclude(collector: Collector, name: str, kept: bool = True) -> int:
    """Puts a whole file in place, says how the transfer ended, and gives the exit status.

    `kept` is false if the partial file is in a folder that will be deleted.
    """
    partial = collector.partial
    _show_ignored(collector, "file")
    if partial is None:
        if collector.failure:
            raise collector.failure
        show("result", "nothing arrived")
        return 1
    remains = f"; what arrived is in {partial.path}" if kept else ""
    try:
        if collector.resumed_bytes:
            show("resumed", f"{collector.resumed_bytes} bytes from {partial.path}")
        if partial.pieces_missing:
            if collector.failure:
                cause = getattr(collector.failure, "strerror", None) or str(collector.failure)
                print(one_line(f"pmstsk: cannot write {partial.path}: {cause}"), file=sys.stderr)
            show("missing", collector.losses(lists_all=kept))
        if fault := collector.finish():
            show("result", fault + remains)
            return 1
        show("SHA-256", partial.description.sha256.hex())
        show("result", f"intact, in {name}")
        return 0
    finally:
        partial.close()


def collect(output: str, receive: Callable[[Collector], object]) -> int:
    """Has `receive` gather a file for `output`, says how that ended, and gives the exit status."""
    if os.path.isdir(output):
        raise ValueError(f"{output} is a folder, not a regular file")
    if not is_stream(output):
        collector = Collector(checked_target(Path(output)))
        receive(collector)
        return conclude(collector, output)
    ending = io.StringIO()  # printed only once the file has been copied into the stream
    with replacing(output) as scratch:
        collector = Collector(scratch)
        receive(collector)
        with contextlib.redirect_stdout(ending):
            status = conclude(collector, output, kept=False)
    print(ending.getvalue(), end="")
    return status


def _show_losses(stream: StreamCollector) -> None:
    if stream.lost:
        show("missing", stream.losses())
    if stream.overflowed:
        show("check", f"the program that reads the output: {stream.overflowed} of those bytes "
                      "arrived, but it was too slow to take them")
    if stream.unwritten:
        show("unwritten", f"{stream.unwritten} bytes that the output had yet to take")


def _conclude_stream(stream: StreamCollector, name: str, file: StreamFile | None) -> int:
    _show_ignored(stream, "stream")
    if stream.failure:
        raise stream.failure
    if not stream.has_begun:
        show("result", "nothing arrived")
        return 1
    show("bytes", stream.written)
    _show_losses(stream)
    if not (fault := stream.finish(file)):
        assert stream.end
        show("SHA-256", stream.end.data.hex())
        show("result", f"intact, in {name}")
        return 0
    kept = file.path if file and file.path != file.target else name
    show("result", f"{fault}; what arrived is in {kept}")
    return 1


def _pass_on(stream: StreamCollector,
             receive: Callable[[StreamCollector], bool]) -> StreamCollector:
    """Receives, and then waits for the output to take the backlog."""
    if not receive(stream):
        with Interruption() as signals:
            while not stream.flush() and not signals.interrupted:
                pass
    return stream


def collect_stream(output: str, receive: Callable[[StreamCollector], bool]) -> int:
    """Has `receive` pass a stream to `output`, says how that ended, and gives the exit status.

    `receive` says whether it was interrupted. Only a whole stream replaces an existing file.
    """
    if os.path.isdir(output):
        raise ValueError(f"{output} is a folder, not a file or a pipe")
    if is_stream(output):
        with writing_through(output) as descriptor:
            stream = _pass_on(StreamCollector(output, lambda: descriptor), receive)
        return _conclude_stream(stream, output, None)
    with contextlib.closing(StreamFile(checked_target(Path(output)))) as file:
        return _conclude_stream(_pass_on(StreamCollector(output, file.open), receive), output, file)
