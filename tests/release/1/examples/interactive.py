#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Interactive room
# Description: Two detectors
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

from gnuradio import analog
from gnuradio import blocks
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from PyQt5 import Qt
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import pmstsk
from gnuradio.qtgui import Range, RangeWidget
from PyQt5 import QtCore


def snipfcn_window_size(self):
    self.setMinimumSize(880, 600)


def snippets_main_after_init(tb):
    snipfcn_window_size(tb)

from gnuradio import qtgui

class interactive(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "Interactive room", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("Interactive room")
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

        self.settings = Qt.QSettings("GNU Radio", "interactive")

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
        self.y = y = 0
        self.x = x = 0
        self.snr_db = snr_db = 110
        self.room = room = pmstsk.channel_matrix(0.6, 0.1, 1.75, (x, y), 15, 90, (1e-4), leds=4, photodiodes=None, led_normals=(0, 0, -1), photodiode_normals=(0, 0, 1), blocked=[])
        self.book = book = pmstsk.codebook('cb1', None)

        ##################################################
        # Blocks
        ##################################################

        self._snr_db_range = Range(90, 125, 0.5, 110, 200)
        self._snr_db_win = RangeWidget(self._snr_db_range, self.set_snr_db, "Transmit SNR (dB)", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._snr_db_win, 0, 0, 1, 2)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self._y_range = Range(-0.5, 0.5, 0.01, 0, 200)
        self._y_win = RangeWidget(self._y_range, self.set_y, "Receiver y (m)", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._y_win, 1, 1, 1, 1)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(1, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self._x_range = Range(-0.5, 0.5, 0.01, 0, 200)
        self._x_win = RangeWidget(self._x_range, self.set_x, "Receiver x (m)", "counter_slider", float, QtCore.Qt.Horizontal)
        self.top_grid_layout.addWidget(self._x_win, 1, 0, 1, 1)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.throttle = blocks.throttle(gr.sizeof_char*(book.leds ** 2), 50e3,True)
        self.source = analog.random_uniform_source_b(0, 256, 1)
        self.modulator = pmstsk.intensity_modulator(book, 1.0, 1, bias=0.0, dimming=1.0, gains=[], predistortion=[], full_scale=float('inf'))
        self.mapper = pmstsk.mapper(book)
        self.iterative_monitor = pmstsk.link_monitor('Iterative: blind, from the paper', True)
        self.top_grid_layout.addWidget(self.iterative_monitor.qwidget(), 2, 0, 8, 1)
        for r in range(2, 10):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.iterative = pmstsk.soft_decoder(book, 'iterative', output='bytes')
        self.channel = pmstsk.vlc_channel(room, snr_db, seed=0, mean_power=1.0)
        self.adaptive_monitor = pmstsk.link_monitor('Adaptive: learns H from the data', True)
        self.top_grid_layout.addWidget(self.adaptive_monitor.qwidget(), 2, 1, 8, 1)
        for r in range(2, 10):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(1, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.adaptive = pmstsk.soft_decoder(book, 'adaptive', output='bytes', photodiodes=(0) or None)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.adaptive, 'status'), (self.adaptive_monitor, 'status'))
        self.msg_connect((self.iterative, 'status'), (self.iterative_monitor, 'status'))
        self.connect((self.adaptive, 0), (self.adaptive_monitor, 1))
        self.connect((self.channel, 2), (self.adaptive, 2))
        self.connect((self.channel, 3), (self.adaptive, 3))
        self.connect((self.channel, 0), (self.adaptive, 0))
        self.connect((self.channel, 1), (self.adaptive, 1))
        self.connect((self.channel, 1), (self.iterative, 1))
        self.connect((self.channel, 2), (self.iterative, 2))
        self.connect((self.channel, 3), (self.iterative, 3))
        self.connect((self.channel, 0), (self.iterative, 0))
        self.connect((self.iterative, 0), (self.iterative_monitor, 1))
        self.connect((self.mapper, 0), (self.throttle, 0))
        self.connect((self.modulator, 3), (self.channel, 3))
        self.connect((self.modulator, 0), (self.channel, 0))
        self.connect((self.modulator, 2), (self.channel, 2))
        self.connect((self.modulator, 1), (self.channel, 1))
        self.connect((self.source, 0), (self.adaptive_monitor, 0))
        self.connect((self.source, 0), (self.iterative_monitor, 0))
        self.connect((self.source, 0), (self.mapper, 0))
        self.connect((self.throttle, 0), (self.modulator, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "interactive")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_y(self):
        return self.y

    def set_y(self, y):
        self.y = y
        self.set_room(pmstsk.channel_matrix(0.6, 0.1, 1.75, (self.x, self.y), 15, 90, (1e-4), **{'leds': 4, 'photodiodes': None, 'led_normals': (0, 0, -1), 'photodiode_normals': (0, 0, 1), 'blocked': []}))

    def get_x(self):
        return self.x

    def set_x(self, x):
        self.x = x
        self.set_room(pmstsk.channel_matrix(0.6, 0.1, 1.75, (self.x, self.y), 15, 90, (1e-4), **{'leds': 4, 'photodiodes': None, 'led_normals': (0, 0, -1), 'photodiode_normals': (0, 0, 1), 'blocked': []}))

    def get_snr_db(self):
        return self.snr_db

    def set_snr_db(self, snr_db):
        self.snr_db = snr_db
        self.channel.set_snr_db(self.snr_db)

    def get_room(self):
        return self.room

    def set_room(self, room):
        self.room = room
        self.channel.set_channel(self.room)

    def get_book(self):
        return self.book

    def set_book(self, book):
        self.book = book




def main(top_block_cls=interactive, options=None):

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
