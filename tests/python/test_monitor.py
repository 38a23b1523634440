# SPDX-License-Identifier: GPL-3.0-or-later
"""The link monitor, drawn off screen."""
import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmstsk
from PyQt5.QtWidgets import QApplication

import flow


@pytest.fixture(scope="module", autouse=True)
def application():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    yield QApplication.instance() or QApplication([])


def readings(monitor):
    panel = monitor.qwidget()
    panel.refresh()
    return {"state": panel.state.text(),
            **{name: label.text() for name, label in panel.readings.items()}}


def watch(book, detector, channel):
    data = np.random.default_rng(1).bytes(5000)
    link = flow.Link(book, data, channel, 120, detector)
    monitor = pmstsk.link_monitor()
    link.graph.msg_connect(link.decoder, "status", monitor, "status")
    link.run()
    assert monitor.status()["photodiodes"] == len(channel)
    return monitor


def test_it_shows_what_the_adaptive_detector_learnt():
    channel = pmstsk.channel_matrix(0.6, fov=90, photodiodes=6)
    monitor = watch("mixed32", "adaptive", channel)
    shown = readings(monitor)
    assert (shown["state"], shown["Blocks"]) == ("locked", "8,000")
    assert float(shown["Transmit SNR"].split()[0]) == pytest.approx(120, abs=0.3)
    assert float(shown["Received SNR"].split()[0]) == pytest.approx(
        120 + 20 * np.log10(channel.mean()), abs=0.3)
    assert monitor.qwidget().channel.values == pytest.approx(channel, rel=0.02)
    assert monitor.qwidget().block.values.shape == (6, 4)


def test_it_draws_a_column_for_each_slot_of_a_block():
    monitor = watch("manchester", "ml", pmstsk.channel_matrix(photodiodes=6))
    assert monitor.qwidget().block.values.shape == (6, 2)


def test_it_claims_no_channel_or_snr_for_a_blind_detector():
    monitor = watch("cb1", "iterative", pmstsk.channel_matrix())
    shown = readings(monitor)
    assert shown["state"] == "does not learn H"
    assert "dB" not in shown["Received SNR"]
    assert monitor.qwidget().channel.values is None


def test_it_counts_the_bits_that_differ():
    graph = gr.top_block()
    monitor = pmstsk.link_monitor(compare=True)
    monitor.qwidget()
    graph.connect(blocks.vector_source_b([0x00, 0xFF, 0x55, 0x0F] * 25_000), (monitor, 0))
    graph.connect(blocks.vector_source_b([0x00, 0x00, 0x54, 0x0F] * 25_000), (monitor, 1))
    flow.run(graph)
    assert monitor.bit_count() == (800_000, 225_000)
    shown = readings(monitor)
    assert (shown["Bit errors"], shown["BER, last 2 s"]) == ("225,000 in 800,000", "2.8e-01")


def test_a_heat_map_draws_rows_downwards_and_larger_values_lighter():
    panel = pmstsk.link_monitor().qwidget()
    heat_map = panel.channel
    heat_map.setFixedSize(300, 300)
    heat_map.show_values(np.array([[0, 1e-4], [2e-4, 3e-4]]), "")
    image = heat_map.grab().toImage()
    greys = [sum(image.pixelColor(x, y).getRgb()[:3]) for y in (70, 190) for x in (90, 210)]
    assert greys == sorted(set(greys))


@pytest.mark.parametrize("message", [
    pmt.PMT_NIL, pmt.intern("hello"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [1])),
    pmt.to_pmt({"photodiodes": 4, "leds": 4, "block": np.zeros(3, np.float32)}),
    pmt.to_pmt({"photodiodes": 1, "leds": 2, "block": np.array([np.nan, np.inf], np.float32),
                "snr_db": float("nan")}),
])
def test_a_strange_message_shows_no_figure_and_breaks_nothing(message):
    monitor = pmstsk.link_monitor()
    monitor._take_status(message)
    assert "dB" not in readings(monitor)["Transmit SNR"]
    assert not monitor.qwidget().grab().isNull()


def test_importing_the_module_does_not_load_qt():
    code = "import sys; from gnuradio import pmstsk; print('PyQt5' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
