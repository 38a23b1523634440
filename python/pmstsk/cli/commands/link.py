# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk link: a file through the simulated link, framed or bare."""
from __future__ import annotations

import argparse
import errno
import os
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..._core import simd_path
from ...blocks.channel import vlc_channel
from ...blocks.decoder import soft_decoder
from ...blocks.framing import receiver
from ...blocks.modulation import intensity_modulator, mapper
from ...codebooks.book import Codebook, typical_light
from ...io.output import replacing, set_aside
from ...modem.detection import detector_needs, usual_detector
from ...modem.frames import DEFAULT_FRAME_BYTES, DEFAULT_SAMPLES_PER_SLOT, frame_slots
from ...rooms.arrivals import strongest_tap
from ...rooms.channel import received_snr
from ...transfer import packets
from ...transfer.receiving import Collector
from ...transfer.running import Run
from ...transfer.sending import FileSender, open_seekable, watch
from .. import advice, options, transfers
from ..medium import Medium, megabits
from ..paths import Input, Output
from ..transfers import show

HELP = "Send a file through the simulated link."
MARGIN_DB = 8.0
DEFAULT_SNR_DB = 130.0
_CHUNK = 1 << 18


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Input, metavar="IN", help="the file to send")
    parser.add_argument("output", type=Output, metavar="OUT", help="where to write what arrives")
    options.add_codebook(parser)
    options.add_snr(parser, f"a scene's own; else {DEFAULT_SNR_DB:g}, or more where a scheme other "
                            "than PM-STSK needs it")
    options.add_slot_rate(parser)
    options.add_seed(parser)
    framed = parser.add_argument_group("framed link (the default)")
    transfers.add_samples_per_slot(framed)
    transfers.add_sending(framed)
    parser.add_argument("--raw", action="store_true",
                        help="use the bare link: the mapper, modulator, channel and decoder, with "
                             "perfect timing and no frames or equaliser; this allows a choice of "
                             "--detector, and counts bit errors")
    options.add_detector(parser, None)
    options.add_room(parser)


def _check_mode(args: argparse.Namespace) -> None:
    if args.detector and not args.raw:
        raise ValueError("--detector needs --raw; the framed receiver estimates H from preambles")
    framing = (args.samples_per_slot, args.frame_bytes, args.repeat, args.code,
               args.body, args.body_levels, args.bundle, args.cell)
    if args.raw and framing != (DEFAULT_SAMPLES_PER_SLOT, DEFAULT_FRAME_BYTES,
                                1, "none", None, None, 1, 0):
        raise ValueError("--raw has no frames, so it cannot go with --samples-per-slot, "
                         "--frame-bytes, --repeat, --code, --body, --body-levels, --bundle or "
                         "--cell")
    transfers.check_sending(args)


def _show_setting(mode: str, medium: Medium, snr_db: float, overhead: str = "") -> None:
    show("link", mode)
    if medium.is_timed:
        show("rate", medium.describe_rate() + overhead)
    origin = "" if medium.own_snr_db is None else f", {medium.describe_snr()}"
    show("transmit SNR", f"{snr_db:.1f} dB{origin}")
    show("received SNR", f"{received_snr(medium.channel, snr_db):.1f} dB")


def _show_speed(size: int, seconds: float) -> None:
    show("simulator", f"{8e-6 * size / seconds:.3g} Mbit per second of computing")
    show("vector path", simd_path())


def _default_snr(book: Codebook, room: NDArray[np.float64]) -> float:
    """DEFAULT_SNR_DB suits PM-STSK in the paper's room, where smp and gsm need far more."""
    if book.has_permutations or book.bits > advice.MOST_BITS_TO_BOUND:
        return DEFAULT_SNR_DB
    enough = advice.sufficient_snrs(book, room, DEFAULT_SNR_DB - MARGIN_DB)
    return float(enough[0]) + MARGIN_DB if enough.size else DEFAULT_SNR_DB


def _show_advice(book: Codebook, medium: Medium, snr_db: float, has_isi: bool) -> None:
    """Shows why data was lost, if the channel alone explains it."""
    if cause := advice.what_to_check(book, medium.channel, snr_db):
        lamps = "; raise the LEDs' power, or lower --slot-rate"
        show("check", cause + ("" if medium.own_snr_db is None else lamps))
    elif has_isi and book.bits <= advice.MOST_BITS_TO_BOUND:
        show("check", advice.what_smears(medium.scene, medium.slot_rate))


def _padded(source: IO[bytes], length: int) -> int:
    """A descriptor of a copy, with `length` random bytes before the data and after it."""
    padding = np.random.RandomState(0).bytes(length)
    with tempfile.TemporaryFile() as copy:
        copy.write(padding)
        source.seek(0)
        shutil.copyfileobj(source, copy)
        copy.write(padding)
        return os.dup(copy.fileno())


def _run_bare(source: IO[bytes], sink: Path, book: Codebook, channel: vlc_channel,
              decoder: soft_decoder, differential: bool) -> bool:
    """False if it was interrupted.

    As in `simulate`, the decoder is synchronised to the strongest tap, and the mean light of the
    other taps is subtracted. Padding fills the channel's memory before the file, and flushes it.
    """
    graph = gr.top_block()
    modulator, taps = intensity_modulator(book, differential=differential), channel.taps()
    strongest = strongest_tap(taps)
    mean_light = typical_light(book).mean(axis=(0, 2), dtype=float)
    offsets = (taps.sum(axis=2) - taps[..., strongest]) @ mean_light
    # In eights of blocks, which are whole bytes.
    lead = 2 + taps.shape[2] // (8 * book.slots) if taps.shape[2] > 1 else 0
    descriptor = _padded(source, lead * book.bits) if lead else os.dup(source.fileno())
    os.lseek(descriptor, 0, os.SEEK_SET)
    file_source = blocks.file_descriptor_source(1, descriptor)
    file_sink = blocks.file_descriptor_sink(1, os.open(sink, os.O_WRONLY | os.O_CREAT, 0o666))
    graph.connect(file_source, mapper(book), modulator)
    for led in range(book.leds):
        graph.connect((modulator, led), (channel, led))
    for photodiode, offset in enumerate(offsets):
        aligning = [blocks.skiphead(gr.sizeof_float, 8 * lead * book.slots + strongest),
                    blocks.add_const_ff(-offset)] if lead else []
        graph.connect((channel, photodiode), *aligning, (decoder, photodiode))
    graph.connect(decoder, file_sink)
    with Run(graph) as running:
        while running.going():
            running.pause()
    return not running.interrupted


def _count_bit_errors(sent: IO[bytes], received: Path) -> int:
    errors = 0
    with open(received, "rb") as copy:
        while chunk := os.pread(sent.fileno(), _CHUNK, copy.tell()):
            other = copy.read(len(chunk))
            if chunk != other:
                flips = np.frombuffer(chunk, np.uint8) ^ np.frombuffer(other, np.uint8)
                errors += int(np.unpackbits(flips).sum())
    return errors


def _raw(args: argparse.Namespace, file: IO[bytes], book: Codebook, medium: Medium,
         snr_db: float) -> int:
    check_file = watch(file)
    size = os.fstat(file.fileno()).st_size
    detector = args.detector or usual_detector(book)
    taps = medium.taps(1)
    channel = vlc_channel(taps, snr_db, args.seed)
    decoder = soft_decoder(book, detector, taps[..., strongest_tap(taps)])

    written = args.output
    with replacing(args.output) as scratch:
        start = time.perf_counter()
        if not _run_bare(file, scratch, book, channel, decoder,
                         detector_needs(detector, "differential")):
            scratch.unlink()
            show("result", "interrupted; nothing was written")
            return 1
        seconds = time.perf_counter() - start
        if cause := decoder.status().error:
            raise ValueError(f"the decoder stopped: {cause}; or leave out --raw")
        check_file()
        if scratch.stat().st_size < size:
            raise OSError(errno.ENOSPC, "could not write it all; is the disk full?")
        os.truncate(scratch, size)  # a label of more than 8 bits can pad the end
        errors = _count_bit_errors(file, scratch)
        check_file()
        if errors:
            written = set_aside(scratch, args.output, ".damaged")

    state = decoder.status().state
    mode = f"raw, {detector} detector" + (f", {state}" if errors and state else "")
    transfers.show_codebooks(book, book)
    _show_setting(mode + f", {taps.shape[2]} taps, no equaliser" * (taps.shape[2] > 1), medium,
                  snr_db)
    show("bytes", size)
    show("bit errors", f"{errors} (BER {errors / (8 * size):.2e})" if errors else 0)
    _show_speed(size, seconds)
    if errors:
        _show_advice(book, medium, snr_db, taps.shape[2] > 1)
    show("result", f"{'damaged' if errors else 'intact'}, in {written}")
    return 1 if errors else 0


def _framed(args: argparse.Namespace, file: IO[bytes], book: Codebook, body: Codebook,
            medium: Medium, snr_db: float, collector: Collector) -> None:
    source = transfers.transmitter_from(args, book, body, idle=False)
    taps = medium.taps(args.samples_per_slot)
    channel = vlc_channel(taps, snr_db, args.seed, samples_per_slot=args.samples_per_slot)
    frames = receiver(book, args.samples_per_slot, len(taps), [body], cell=args.cell)
    graph = gr.top_block()
    for led in range(book.leds):
        graph.connect((source, led), (channel, led))
    for photodiode in range(len(taps)):
        graph.connect((channel, photodiode), (frames, photodiode))
    graph.msg_connect(frames, "pdus", collector.block(), "pdus")

    start = time.perf_counter()
    sender = FileSender(file, args.frame_bytes, args.repeat)
    with transfers.reception_bar(collector, frames) as update_bar, Run(graph) as running:
        def carry_on() -> bool:
            update_bar()
            return running.going() and not collector.failure

        sender.feed(source, carry_on)
        while carry_on():
            running.pause()
    if running.interrupted:
        show("stopped", "interrupted")
    seconds = time.perf_counter() - start

    coding = f", FEC {source.code()}" if source.code() != "none" else ""
    multipath = f", {taps.shape[2]} taps" if taps.shape[2] > 1 else ""
    slots = frame_slots(book, [args.frame_bytes] * args.bundle, code=source.code(), body=body)
    packet_rate = args.bundle * medium.slot_rate / slots
    net = megabits(8 * (args.frame_bytes - packets.HEADER_BYTES) * packet_rate)
    transfers.show_codebooks(book, body)
    _show_setting(f"framed, {args.samples_per_slot} samples per slot{coding}{multipath}", medium,
                  snr_db, f"; {net} of the file in full frames")
    show("bytes", sender.size)
    sent = source.frames_sent()
    show("frame errors", f"{sent - frames.good()} of {sent}")
    show("bit errors", 0 if collector.complete else "not counted: bad frames are dropped whole")
    _show_speed(collector.written - collector.resumed_bytes, seconds)
    if not collector.complete:
        _show_advice(body, medium, snr_db, bool(multipath))


def run(args: argparse.Namespace) -> int:
    _check_mode(args)
    book = options.book_from(args)
    body = transfers.body_from(args, book)
    frame_slots(book, 0, body=body)  # refuses a body of other LEDs
    medium = Medium(args, body)
    snr_db = medium.own_snr_db
    if snr_db is None:
        snr_db = options.snr_from(args, medium.channel, max(
            _default_snr(each, medium.channel) for each in {book, body}))
    with open_seekable(Path(args.input)) as file:
        if args.raw:
            return _raw(args, file, book, medium, snr_db)
        return transfers.collect(args.output,
                                 partial(_framed, args, file, book, body, medium, snr_db))
