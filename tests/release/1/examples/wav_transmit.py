#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Transmit to a WAV file
# Description: Writes three frames of text to light.wav, and ends.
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




class wav_transmit(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "Transmit to a WAV file", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.samp_rate = samp_rate = 96000
        self.book = book = pmstsk.codebook('mixed32', None)

        ##################################################
        # Blocks
        ##################################################

        self.transmitter = pmstsk.transmitter(book, 4, fec=False, mean_power=1.0, bias=0.0, dimming=1.0, gains=[], predistortion=[], full_scale=1.0, idle=False, lead_slots=256, tail_slots=256, queue_frames=256)
        self.text = blocks.vector_source_b(list(b'Hello from the LEDs!' * 3), False, 1, [])
        self.packetizer = pmstsk.packetizer(20)
        self.leds = pmstsk.wav_sink('light.wav', leds=book.leds, rate=samp_rate, swing=(0.0, 0.9), connectors=[], sample_type='int16', large=False)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.packetizer, 'pdus'), (self.transmitter, 'pdus'))
        self.connect((self.text, 0), (self.packetizer, 0))
        self.connect((self.transmitter, 2), (self.leds, 2))
        self.connect((self.transmitter, 1), (self.leds, 1))
        self.connect((self.transmitter, 3), (self.leds, 3))
        self.connect((self.transmitter, 0), (self.leds, 0))


    def get_samp_rate(self):
        return self.samp_rate

    def set_samp_rate(self, samp_rate):
        self.samp_rate = samp_rate

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=wav_transmit, options=None):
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
