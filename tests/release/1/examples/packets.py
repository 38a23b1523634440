#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Packet link
# Description: Framed data
# GNU Radio version: 3.10.5.1

from packaging.version import Version as StrictVersion

if __name__ == '__main__':
    import ctypes
    import sys
    if sys.platform.startswith('linux'):
        try:
            x11 = ctypes.cdll.LoadLibrary('libX11.so')
            x11.XInitThreads()
        except:
            print("Warning: failed to XInitThreads()")

from PyQt5 import Qt
from gnuradio import analog
from gnuradio import blocks
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import gr, pdu
from gnuradio import pmstsk
from gnuradio.qtgui import Range, RangeWidget
from PyQt5 import QtCore


def snipfcn_window_size(self):
    self.setMinimumSize(520, 580)


def snippets_main_after_init(tb):
    snipfcn_window_size(tb)

from gnuradio import qtgui

class packets(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "Packet link", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("Packet link")
        qtgui.util.check_set_qss()
        try:
            self.setWindowIcon(Qt.QIcon.fromTheme('gnuradio-grc'))
        except:
            pass
        self.top_scroll_layout = Qt.QVBoxLayout()
        self.setLayout(self.top_scroll_layout)
        self.top_scroll = Qt.QScrollArea()
        self.top_scroll.setFrameStyle(Qt.QFrame.NoFrame)
        self.top_scroll_layout.addWidget(self.top_scroll)
        self.top_scroll.setWidgetResizable(True)
        self.top_widget = Qt.QWidget()
        self.top_scroll.setWidget(self.top_widget)
        self.top_layout = Qt.QVBoxLayout(self.top_widget)
        self.top_grid_layout = Qt.QGridLayout()
        self.top_layout.addLayout(self.top_grid_layout)

        self.settings = Qt.QSettings("GNU Radio", "packets")

        try:
            if StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
                self.restoreGeometry(self.settings.value("geometry").toByteArray())
            else:
                self.restoreGeometry(self.settings.value("geometry"))
        except:
            pass

        ##################################################
        # Variables
        ##################################################
        self.use_fec = use_fec = False
        self.snr_db = snr_db = 115
        self.samp_rate = samp_rate = 200e3
        self.room = room = pmstsk.channel_matrix(0.6, 0.1, 1.75, (0, 0), 15, 90, (1e-4), leds=4, photodiodes=None, led_normals=(0, 0, -1), photodiode_normals=(0, 0, 1), blocked=[])
        self.book = book = pmstsk.codebook('mixed32', None)

        ##################################################
        # Blocks
        ##################################################

        _use_fec_check_box = Qt.QCheckBox("Forward error correction")
        self._use_fec_choices = {True: True, False: False}
        self._use_fec_choices_inv = dict((v,k) for k,v in self._use_fec_choices.items())
        self._use_fec_callback = lambda i: Qt.QMetaObject.invokeMethod(_use_fec_check_box, "setChecked", Qt.Q_ARG("bool", self._use_fec_choices_inv[i]))
        self._use_fec_callback(self.use_fec)
        _use_fec_check_box.stateChanged.connect(lambda i: self.set_use_fec(self._use_fec_choices[bool(i)]))
        self.top_grid_layout.addWidget(_use_fec_check_box, 1, 0, 1, 1)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self._snr_db_range = Range(95, 125, 0.5, 115, 200)
        self._snr_db_win = RangeWidget(self._snr_db_range, self.set_snr_db, "Transmit SNR (dB)", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._snr_db_win, 0, 0, 1, 1)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.transmitter = pmstsk.transmitter(book, 4, fec=use_fec, mean_power=1.0, bias=0.0, dimming=1.0, gains=[], predistortion=[], full_scale=float('inf'), idle=True, lead_slots=256, tail_slots=256, queue_frames=256)
        self.throttle = blocks.throttle(gr.sizeof_float*1, samp_rate,True)
        self.source = analog.random_uniform_source_b(0, 256, 1)
        self.sink = blocks.null_sink(gr.sizeof_char*1)
        self.receiver = pmstsk.receiver(book, 4, 0 or None)
        self.photodiodes = pmstsk.impairments(4, threshold=0, saturation=float('inf'), bandwidth=float('inf'), ambient=(1e-3), flicker=0, flicker_frequency=100, shot_noise=0, ac_corner=0, gains=[], sample_rate=samp_rate, delay=123.4, skews=[], clock_ppm=50, order=[], gaps=[], seed=0)
        self.payloads = pdu.pdu_to_tagged_stream(gr.types.byte_t, 'packet_len')
        self.packetizer = pmstsk.packetizer(200)
        self.monitor = pmstsk.link_monitor('Receiver', False)
        self.top_grid_layout.addWidget(self.monitor.qwidget(), 2, 0, 8, 1)
        for r in range(2, 10):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.leds = pmstsk.impairments(4, threshold=0, saturation=float('inf'), bandwidth=(samp_rate / 8), ambient=0, flicker=0, flicker_frequency=100, shot_noise=0, ac_corner=0, gains=[], sample_rate=samp_rate, delay=0, skews=[], clock_ppm=0, order=[], gaps=[], seed=0)
        self.channel = pmstsk.vlc_channel(room, (snr_db - 6.02), seed=0, mean_power=1.0)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.packetizer, 'pdus'), (self.transmitter, 'pdus'))
        self.msg_connect((self.receiver, 'status'), (self.monitor, 'status'))
        self.msg_connect((self.receiver, 'pdus'), (self.payloads, 'pdus'))
        self.connect((self.channel, 0), (self.photodiodes, 0))
        self.connect((self.channel, 1), (self.photodiodes, 1))
        self.connect((self.channel, 3), (self.photodiodes, 3))
        self.connect((self.channel, 2), (self.photodiodes, 2))
        self.connect((self.leds, 1), (self.channel, 1))
        self.connect((self.leds, 3), (self.channel, 3))
        self.connect((self.leds, 0), (self.channel, 0))
        self.connect((self.leds, 2), (self.channel, 2))
        self.connect((self.payloads, 0), (self.sink, 0))
        self.connect((self.photodiodes, 2), (self.receiver, 2))
        self.connect((self.photodiodes, 1), (self.receiver, 1))
        self.connect((self.photodiodes, 0), (self.receiver, 0))
        self.connect((self.photodiodes, 3), (self.receiver, 3))
        self.connect((self.source, 0), (self.packetizer, 0))
        self.connect((self.throttle, 0), (self.leds, 0))
        self.connect((self.transmitter, 2), (self.leds, 2))
        self.connect((self.transmitter, 1), (self.leds, 1))
        self.connect((self.transmitter, 3), (self.leds, 3))
        self.connect((self.transmitter, 0), (self.throttle, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "packets")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_use_fec(self):
        return self.use_fec

    def set_use_fec(self, use_fec):
        self.use_fec = use_fec
        self._use_fec_callback(self.use_fec)
        self.transmitter.set_fec(self.use_fec)

    def get_snr_db(self):
        return self.snr_db

    def set_snr_db(self, snr_db):
        self.snr_db = snr_db
        self.channel.set_snr_db((self.snr_db - 6.02))

    def get_samp_rate(self):
        return self.samp_rate

    def set_samp_rate(self, samp_rate):
        self.samp_rate = samp_rate
        self.leds.set_bandwidth((self.samp_rate / 8))
        self.leds.set_sample_rate(self.samp_rate)
        self.photodiodes.set_sample_rate(self.samp_rate)
        self.throttle.set_sample_rate(self.samp_rate)

    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.channel.set_channel(self.room)

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=packets, options=None):

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls()
    snippets_main_after_init(tb)
    tb.start()

    tb.show()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        Qt.QApplication.quit()

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    timer = Qt.QTimer()
    timer.start(500)
    timer.timeout.connect(lambda: None)

    qapp.exec_()

if __name__ == '__main__':
    main()
