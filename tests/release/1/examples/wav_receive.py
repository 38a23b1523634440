#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Receive from a WAV file
# Description: Prints the frames in the file that wav_transmit wrote.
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




class wav_receive(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "Receive from a WAV file", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.book = book = pmstsk.codebook('mixed32', None)

        ##################################################
        # Blocks
        ##################################################

        self.receiver = pmstsk.receiver(book, 4, 0 or None)
        self.printer = blocks.message_debug(True)
        self.photodiodes = pmstsk.wav_source('light.wav', photodiodes=book.leds, connectors=[])


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.receiver, 'pdus'), (self.printer, 'print'))
        self.connect((self.photodiodes, 3), (self.receiver, 3))
        self.connect((self.photodiodes, 1), (self.receiver, 1))
        self.connect((self.photodiodes, 2), (self.receiver, 2))
        self.connect((self.photodiodes, 0), (self.receiver, 0))


    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=wav_receive, options=None):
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
