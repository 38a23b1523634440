#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Coded link
# Description: Soft decisions
# GNU Radio version: 3.10.5.1

from gnuradio import analog
from gnuradio import blocks
from gnuradio import fec
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import pmstsk


def snipfcn_report(self):
    import numpy as np

    for stage, sent, received in (
            ("Before decoding", self.coded_bits.data(), np.array(self.llrs.data()) > 0),
            ("After decoding", self.sent.data(), np.array(self.received.data()))):
        errors = np.count_nonzero(received != sent)
        print(f"{stage}: {errors} errors in {len(received)} bits")


def snippets_main_after_stop(tb):
    snipfcn_report(tb)


class coded(gr.top_block):

    def __init__(self, snr_db=106):
        gr.top_block.__init__(self, "Coded link", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.snr_db = snr_db

        ##################################################
        # Variables
        ##################################################
        self.frame_bits = frame_bits = 2000
        self.viterbi = viterbi = fec.cc_decoder.make(frame_bits,7, 2, [79,109], 0, (-1), fec.CC_TAILBITING, False)
        self.room = room = pmstsk.channel_matrix(0.2, 0.1, 1.75, (0, 0), 15, 15, (1e-4), leds=4, photodiodes=None, led_normals=(0, 0, -1), photodiode_normals=(0, 0, 1), blocked=[])
        self.encoder = encoder = fec.cc_encoder_make(frame_bits,7, 2, [79,109], 0, fec.CC_TAILBITING, False)
        self.book = book = pmstsk.codebook('mixed32', None)

        ##################################################
        # Blocks
        ##################################################

        self.source = analog.random_uniform_source_b(0, 2, 1)
        self.sent = blocks.vector_sink_b(1, 1024)
        self.scale = blocks.multiply_const_ff(0.25)
        self.received = blocks.vector_sink_b(1, 1024)
        self.pack = blocks.pack_k_bits_bb(8)
        self.modulator = pmstsk.intensity_modulator(book, 1.0, 1, bias=0.0, dimming=1.0, gains=[], predistortion=[], full_scale=float('inf'))
        self.mapper = pmstsk.mapper(book)
        self.llrs = blocks.vector_sink_f(1, 1024)
        self.interleave = blocks.matrix_interleaver(
            itemsize=gr.sizeof_char * 1, rows=50, cols=(2 * frame_bits // 50), deint=False
        )
        self.head = blocks.head(gr.sizeof_char*1, (100 * frame_bits))
        self.encode = fec.extended_encoder(encoder_obj_list=encoder, threading= None, puncpat='11')
        self.deinterleave = blocks.matrix_interleaver(
            itemsize=gr.sizeof_float * 1, rows=50, cols=(2 * frame_bits // 50), deint=True
        )
        self.decoder = pmstsk.soft_decoder(book, 'adaptive', output='llr', photodiodes=(0) or None, noise_variance=(0) or None)
        self.decode = fec.extended_decoder(decoder_obj_list=viterbi, threading= None, ann=None, puncpat='11', integration_period=10000)
        self.coded_bits = blocks.vector_sink_b(1, 1024)
        self.channel = pmstsk.vlc_channel(room, snr_db, seed=0, mean_power=1.0)


        ##################################################
        # Connections
        ##################################################
        self.connect((self.channel, 0), (self.decoder, 0))
        self.connect((self.channel, 2), (self.decoder, 2))
        self.connect((self.channel, 1), (self.decoder, 1))
        self.connect((self.channel, 3), (self.decoder, 3))
        self.connect((self.decode, 0), (self.received, 0))
        self.connect((self.decoder, 0), (self.deinterleave, 0))
        self.connect((self.deinterleave, 0), (self.llrs, 0))
        self.connect((self.deinterleave, 0), (self.scale, 0))
        self.connect((self.encode, 0), (self.coded_bits, 0))
        self.connect((self.encode, 0), (self.interleave, 0))
        self.connect((self.head, 0), (self.encode, 0))
        self.connect((self.head, 0), (self.sent, 0))
        self.connect((self.interleave, 0), (self.pack, 0))
        self.connect((self.mapper, 0), (self.modulator, 0))
        self.connect((self.modulator, 2), (self.channel, 2))
        self.connect((self.modulator, 0), (self.channel, 0))
        self.connect((self.modulator, 1), (self.channel, 1))
        self.connect((self.modulator, 3), (self.channel, 3))
        self.connect((self.pack, 0), (self.mapper, 0))
        self.connect((self.scale, 0), (self.decode, 0))
        self.connect((self.source, 0), (self.head, 0))


    def get_snr_db(self):
        return self.snr_db

    def set_snr_db(self, snr_db):
        self.snr_db = snr_db
        self.channel.set_snr_db(self.snr_db)

    def get_frame_bits(self):
        return self.frame_bits

    def set_frame_bits(self, frame_bits):
        self.frame_bits = frame_bits
        self.deinterleave.set_rowsandcols(50, (2 * self.frame_bits // 50), True)
        self.head.set_length((100 * self.frame_bits))
        self.interleave.set_rowsandcols(50, (2 * self.frame_bits // 50), False)

    def get_viterbi(self):
        return self.viterbi

    def set_viterbi(self, viterbi):
        self.viterbi = viterbi

    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.channel.set_channel(self.room)

    def get_encoder(self):
        return self.encoder

    def set_encoder(self, encoder):
        self.encoder = encoder

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book



def argument_parser():
    description = 'Soft decisions'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--snr-db", dest="snr_db", type=eng_float, default=eng_notation.num_to_str(float(106)),
        help="Set Transmit SNR (dB) [default=%(default)r]")
    return parser


def main(top_block_cls=coded, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(snr_db=options.snr_db)

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()
        snippets_main_after_stop(tb)
        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()
    snippets_main_after_stop(tb)

if __name__ == '__main__':
    main()
