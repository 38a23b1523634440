#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Framed links with FEC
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




class framed(gr.top_block):

    def __init__(self):
        gr.top_block.__init__(self, "Framed links with FEC", catch_exceptions=True)

        ##################################################
        # Variables
        ##################################################
        self.use_fec = use_fec = True
        self.room = room = pmstsk.channel_matrix((0.2), (0.1), (1.75), ((0, 0)), (15), (15), ((1e-4)), **{'leds': (4), 'photodiodes': (None), 'led_normals': ((0, 0, -1)), 'photodiode_normals': ((0, 0, 1)), 'blocked': ([]), 'tilt': (0)})
        self.book = book = pmstsk.codebook(('mixed32'), (None))

        ##################################################
        # Blocks
        ##################################################

        self.switched_transmitter = pmstsk.transmitter((book), (4), fec=bool((use_fec)), code=None, mean_power=(1.0), bias=(0.0), dimming=(1.0), gains=([]), predistortion=([]), full_scale=(float('inf')), idle=bool((True)), lead_slots=(256), tail_slots=(256), queue_frames=(256), body=(None), bundle=(1), bodies=([]), sample_rate=(0) or None)
        self.switched_sink = blocks.message_debug(True)
        self.switched_receiver = pmstsk.receiver((book), (4), (0) or None, ([]))
        self.switched_packetizer = pmstsk.packetizer((1500), (0) or None)
        self.switched_channel = pmstsk.vlc_channel((room), (120), seed=(0), mean_power=(1.0))
        self.source = blocks.vector_source_b(list(b"Light carries this text. " * 400), False, 1, [])
        self.named_transmitter = pmstsk.transmitter((book), (4), fec=bool((False)), code='ldpc-3/4', mean_power=(1.0), bias=(0.0), dimming=(1.0), gains=([]), predistortion=([]), full_scale=(float('inf')), idle=bool((True)), lead_slots=(256), tail_slots=(256), queue_frames=(256), body=(None), bundle=(1), bodies=([]), sample_rate=(0) or None)
        self.named_sink = blocks.message_debug(True)
        self.named_receiver = pmstsk.receiver((book), (4), (0) or None, ([]))
        self.named_packetizer = pmstsk.packetizer((1500), (0) or None)
        self.named_channel = pmstsk.vlc_channel((room), (120), seed=(0), mean_power=(1.0))


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.named_packetizer, 'pdus'), (self.named_transmitter, 'pdus'))
        self.msg_connect((self.named_receiver, 'pdus'), (self.named_sink, 'store'))
        self.msg_connect((self.switched_packetizer, 'pdus'), (self.switched_transmitter, 'pdus'))
        self.msg_connect((self.switched_receiver, 'pdus'), (self.switched_sink, 'store'))
        self.connect((self.named_channel, 3), (self.named_receiver, 3))
        self.connect((self.named_channel, 1), (self.named_receiver, 1))
        self.connect((self.named_channel, 2), (self.named_receiver, 2))
        self.connect((self.named_channel, 0), (self.named_receiver, 0))
        self.connect((self.named_transmitter, 0), (self.named_channel, 0))
        self.connect((self.named_transmitter, 2), (self.named_channel, 2))
        self.connect((self.named_transmitter, 3), (self.named_channel, 3))
        self.connect((self.named_transmitter, 1), (self.named_channel, 1))
        self.connect((self.source, 0), (self.named_packetizer, 0))
        self.connect((self.source, 0), (self.switched_packetizer, 0))
        self.connect((self.switched_channel, 3), (self.switched_receiver, 3))
        self.connect((self.switched_channel, 1), (self.switched_receiver, 1))
        self.connect((self.switched_channel, 0), (self.switched_receiver, 0))
        self.connect((self.switched_channel, 2), (self.switched_receiver, 2))
        self.connect((self.switched_transmitter, 0), (self.switched_channel, 0))
        self.connect((self.switched_transmitter, 3), (self.switched_channel, 3))
        self.connect((self.switched_transmitter, 1), (self.switched_channel, 1))
        self.connect((self.switched_transmitter, 2), (self.switched_channel, 2))


    def get_use_fec(self):
        return self.use_fec

    def set_use_fec(self, use_fec):
        self.use_fec = use_fec
        self.switched_transmitter.set_fec(bool((self.use_fec)))

    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.named_channel.set_channel((self.room))
        self.switched_channel.set_channel((self.room))

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=framed, options=None):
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
