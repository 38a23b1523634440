#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Loopback
# Description: The bare link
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


def snipfcn_report(self):
    sent = self.text.encode()
    received = bytes(self.sink.data())
    print(f"Sent {len(sent)} bytes and received {len(received)}.")
    print("The data came back", "intact." if received == sent else "damaged.")


def snippets_main_after_stop(tb):
    snipfcn_report(tb)


class loopback(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "Loopback", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.text = text = "Light carries this text. " * 400
        self.room = room = pmstsk.channel_matrix(0.2, 0.1, 1.75, (0, 0), 15, 15, (1e-4), leds=4, photodiodes=None, led_normals=(0, 0, -1), photodiode_normals=(0, 0, 1), blocked=[])
        self.book = book = pmstsk.codebook('mixed32', None)

        ##################################################
        # Blocks
        ##################################################

        self.source = blocks.vector_source_b(list(text.encode()), False, 1, [])
        self.sink = blocks.vector_sink_b(1, 1024)
        self.modulator = pmstsk.intensity_modulator(book, 1.0, 1, bias=0.0, dimming=1.0, gains=[], predistortion=[], full_scale=float('inf'))
        self.mapper = pmstsk.mapper(book)
        self.decoder = pmstsk.soft_decoder(book, 'adaptive', output='bytes', photodiodes=(0) or None)
        self.channel = pmstsk.vlc_channel(room, 120, seed=0, mean_power=1.0)


        ##################################################
        # Connections
        ##################################################
        self.connect((self.channel, 3), (self.decoder, 3))
        self.connect((self.channel, 0), (self.decoder, 0))
        self.connect((self.channel, 2), (self.decoder, 2))
        self.connect((self.channel, 1), (self.decoder, 1))
        self.connect((self.decoder, 0), (self.sink, 0))
        self.connect((self.mapper, 0), (self.modulator, 0))
        self.connect((self.modulator, 2), (self.channel, 2))
        self.connect((self.modulator, 1), (self.channel, 1))
        self.connect((self.modulator, 0), (self.channel, 0))
        self.connect((self.modulator, 3), (self.channel, 3))
        self.connect((self.source, 0), (self.mapper, 0))


    def get_text(self):
        return self.text

    def set_text(self, text):
        self.text = text

    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.channel.set_channel(self.room)

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=loopback, options=None):
    tb = top_block_cls()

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
