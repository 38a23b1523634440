"""pmstsk link: a file through the simulated link."""
from __future__ import annotations

import argparse
import os
import shutil
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from ..._core import simd_path
from ...blocks import mapper, soft_decoder, vlc_channel
from ...book import Codebook
from ...channel import received_snr
from ...modulator import intensity_modulator
from ...output import free_name, refuse_same_file, replacing
from .. import options

HELP = "Send a file through the simulated link."
DEFAULT_SNR_DB = 130.0
_CHUNK = 1 << 18


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="the file to send")
    parser.add_argument("output", metavar="OUT", help="where to write what arrives")
    options.add_codebook(parser)
    options.add_detector(parser)
    options.add_snr(parser, f"{DEFAULT_SNR_DB:g}")
    options.add_seed(parser)
    options.add_room(parser)


def _run_raw(source: str, sink: Path, book: Codebook, channel: vlc_channel,
             decoder: soft_decoder) -> None:
    graph = gr.top_block()
    modulator = intensity_modulator(book)
    reader = blocks.file_descriptor_source(1, os.open(source, os.O_RDONLY))
    writer = blocks.file_descriptor_sink(1, os.open(sink, os.O_WRONLY | os.O_CREAT, 0o666))
    chain = (reader, mapper(book), modulator)
    graph.connect(*chain)
    for led in range(book.leds):
        graph.connect((modulator, led), (channel, led))
    for photodiode in range(decoder.photodiodes()):
        graph.connect((channel, photodiode), (decoder, photodiode))
    graph.connect(decoder, writer)
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()


def _count_bit_errors(sent: str, received: Path) -> int:
    errors = 0
    with open(sent, "rb") as first, open(received, "rb") as second:
        while chunk := first.read(_CHUNK):
            other = second.read(len(chunk))
            if chunk != other:
                flips = np.frombuffer(chunk, np.uint8) ^ np.frombuffer(other, np.uint8)
                errors += int(np.unpackbits(flips).sum())
    return errors


def run(args: argparse.Namespace) -> int:
    size = os.stat(args.input).st_size
    if not os.path.isfile(args.input):
        raise ValueError(f"{args.input} must be an ordinary file")
    refuse_same_file(args.input, args.output)
    options.protect_inputs(args, args.output)
    book = options.book_from(args)
    gains = options.channel_from(args, book.leds)
    snr_db = options.snr_from(args, gains, DEFAULT_SNR_DB)
    channel = vlc_channel(gains, snr_db, args.seed)
    decoder = soft_decoder(book, args.detector, gains)

    written = args.output
    with replacing(args.output) as scratch:
        start = time.perf_counter()
        _run_raw(args.input, scratch, book, channel, decoder)
        seconds = time.perf_counter() - start
        if scratch.stat().st_size < size:
            raise OSError(f"{args.output}: could not write it all; is the disk full?")
        os.truncate(scratch, size)  # a label of more than 8 bits can pad the end
        errors = _count_bit_errors(args.input, scratch)
        if errors and os.path.isfile(args.output):
            written = shutil.move(scratch, free_name(args.output, ".damaged"))

    print(f"codebook      {book.name}, {book.bits} bits a block")
    print(f"detector      {args.detector}")
    print(f"transmit SNR  {snr_db:.1f} dB")
    print(f"received SNR  {received_snr(gains, snr_db):.1f} dB")
    print(f"bytes         {size}")
    print(f"bit errors    {errors}" + (f" (BER {errors / (8 * size):.2e})" if errors else ""))
    print(f"throughput    {8e-6 * size / seconds:.3g} Mbit/s")
    print(f"vector path   {simd_path()}")
    print(f"result        {'damaged' if errors else 'intact'}, in {written}")
    return 1 if errors else 0
