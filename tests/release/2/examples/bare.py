#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: The bare link, with each kind of decoder
# GNU Radio version: 3.10.5.1

from gnuradio import blocks
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import pmstsk




class bare(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "The bare link, with each kind of decoder", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.room = room = pmstsk.channel_matrix((0.2), (0.1), (1.75), ((0, 0)), (15), (15), ((1e-4)), **{'leds': (4), 'photodiodes': (None), 'led_normals': ((0, 0, -1)), 'photodiode_normals': ((0, 0, 1)), 'blocked': ([]), 'tilt': (0)})
        self.book = book = pmstsk.codebook(('mixed32'), (None))

        ##################################################
        # Blocks
        ##################################################

        self.channel = pmstsk.vlc_channel((room), (120), seed=(0), mean_power=(1.0))
        self.source = blocks.vector_source_b(list(b"Light carries this text. " * 400), False, 1, [])
        self.modulator = pmstsk.intensity_modulator((book), (1.0), (1), bias=(0.0), dimming=(1.0), gains=([]), predistortion=([]), full_scale=(float('inf')))
        self.ml_sink = blocks.vector_sink_b(1, 1024)
        self.ml_llr_sink = blocks.vector_sink_f(1, 1024)
        self.ml_llr = pmstsk.soft_decoder((book), 'ml', output='llr', channel=(room), mean_power=(1.0), noise_variance=(0) or None)
        self.ml = pmstsk.soft_decoder((book), 'ml', output='bytes', channel=(room), mean_power=(1.0))
        self.mapper = pmstsk.mapper((book))
        self.llr_sink = blocks.vector_sink_f(1, 1024)
        self.llr = pmstsk.soft_decoder((book), 'adaptive', output='llr', photodiodes=(0) or None, noise_variance=(0) or None)
        self.brute_force_sink = blocks.vector_sink_b(1, 1024)
        self.brute_force = pmstsk.soft_decoder((book), 'brute-force', output='bytes')
        self.adaptive_sink = blocks.vector_sink_b(1, 1024)
        self.adaptive = pmstsk.soft_decoder((book), 'adaptive', output='bytes', photodiodes=(0) or None)


        ##################################################
        # Connections
        ##################################################
        self.connect((self.adaptive, 0), (self.adaptive_sink, 0))
        self.connect((self.brute_force, 0), (self.brute_force_sink, 0))
        self.connect((self.channel, 2), (self.adaptive, 2))
        self.connect((self.channel, 1), (self.adaptive, 1))
        self.connect((self.channel, 0), (self.adaptive, 0))
        self.connect((self.channel, 3), (self.adaptive, 3))
        self.connect((self.channel, 0), (self.brute_force, 0))
        self.connect((self.channel, 1), (self.brute_force, 1))
        self.connect((self.channel, 2), (self.brute_force, 2))
        self.connect((self.channel, 3), (self.brute_force, 3))
        self.connect((self.channel, 3), (self.llr, 3))
        self.connect((self.channel, 0), (self.llr, 0))
        self.connect((self.channel, 1), (self.llr, 1))
        self.connect((self.channel, 2), (self.llr, 2))
        self.connect((self.channel, 0), (self.ml, 0))
        self.connect((self.channel, 2), (self.ml, 2))
        self.connect((self.channel, 3), (self.ml, 3))
        self.connect((self.channel, 1), (self.ml, 1))
        self.connect((self.channel, 3), (self.ml_llr, 3))
        self.connect((self.channel, 2), (self.ml_llr, 2))
        self.connect((self.channel, 1), (self.ml_llr, 1))
        self.connect((self.channel, 0), (self.ml_llr, 0))
        self.connect((self.llr, 0), (self.llr_sink, 0))
        self.connect((self.mapper, 0), (self.modulator, 0))
        self.connect((self.ml, 0), (self.ml_sink, 0))
        self.connect((self.ml_llr, 0), (self.ml_llr_sink, 0))
        self.connect((self.modulator, 3), (self.channel, 3))
        self.connect((self.modulator, 1), (self.channel, 1))
        self.connect((self.modulator, 0), (self.channel, 0))
        self.connect((self.modulator, 2), (self.channel, 2))
        self.connect((self.source, 0), (self.mapper, 0))


    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.channel.set_channel((self.room))
        self.ml.set_channel((self.room))
        self.ml_llr.set_channel((self.room))

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=bare, options=None):
    tb = top_block_cls()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()


if __name__ == '__main__':
    main()
