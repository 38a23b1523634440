# SPDX-License-Identifier: GPL-3.0-or-later
"""Moves packets between a station, its interface, its socket and the blocks of the link."""
from __future__ import annotations

import dataclasses
import os
import random
import select
import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks import transmitter
from .feedback import ReportListener, ReportSender
from .ladder import mode_name
from .station import Arrival, NetworkStatus, Station
from .tun import Tun

_LONGEST_WAIT = 0.1
_KEYS = {name: pmt.intern(name) for name in ("sequence", "index", "codebook", "levels", "code",
                                             "received_snr_db", "channel", "photodiodes")}

# GNU Radio crashes if a Python block is collected while its flowgraph lives.
_every_pump: list[Pump] = []


def _read(pdu: Any) -> Arrival:
    meta = pmt.car(pdu)
    field = {name: pmt.dict_ref(meta, key, pmt.PMT_NIL) for name, key in _KEYS.items()}
    mode = mode_name(pmt.symbol_to_string(field["codebook"]), pmt.to_long(field["levels"]),
                     pmt.symbol_to_string(field["code"]))
    channel = np.array(pmt.f32vector_elements(field["channel"]))
    return Arrival(pmt.to_long(field["sequence"]), pmt.to_long(field["index"]),
                   bytes(pmt.u8vector_elements(pmt.cdr(pdu))) or None, mode,
                   pmt.to_double(field["received_snr_db"]),
                   channel.reshape(pmt.to_long(field["photodiodes"]), -1))


class Pump(gr.basic_block):
    """Takes a receiver's packets and losses on the one port "packets", which keeps their order.

    A thread of its own gives `source` each frame when only `lead_slots` of the last are left.
    """

    def __init__(self, station: Station, tun: Tun, source: transmitter | None, lead_slots: int,
                 feedback: ReportListener | ReportSender | None) -> None:
        super().__init__("pmstsk_network_pump", None, None)
        _every_pump.append(self)
        self._station, self._tun, self._source, self._lead_slots = station, tun, source, lead_slots
        self._listener = feedback if isinstance(feedback, ReportListener) else None
        self._reporter = feedback if isinstance(feedback, ReportSender) else None
        # A byte in this pipe wakes the thread.
        bell, button = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._bell, self._button = open(bell, "rb", buffering=0), open(button, "wb", buffering=0)
        self._inputs: list[Any] = [each for each in (tun, self._listener, self._bell) if each]
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._refused = 0
        self._loses_frame = False
        self.loss, self.loss_draws = 0.0, random.Random(0)
        #: What stopped the thread.
        self.failure: Exception | None = None
        self.message_port_register_in(pmt.intern("packets"))
        self.set_msg_handler(pmt.intern("packets"), self._hear)
        # Never used; but GNU Radio starts no block that is connected to nothing.
        self.message_port_register_out(pmt.intern("anchor"))

    def start(self) -> bool:
        if not self._bell.closed:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._run, name="pmstsk_network", daemon=True)
            self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if thread := self._thread:
            thread.join()
        return True

    def has_stopped(self) -> bool:
        return self._stopping.is_set() or bool(self._source and self._source.has_stopped())

    def close(self) -> None:
        self.stop()
        with self._lock:
            for each in *self._inputs, self._button:
                each.close()
            self._source = None

    def status(self) -> NetworkStatus:
        with self._lock:
            status = self._station.status(time.monotonic())
            return dataclasses.replace(status, dropped=status.dropped + self._refused)

    def _hear(self, pdu: Any) -> None:
        arrival = _read(pdu)
        if arrival.place == 0:
            self._loses_frame = self.loss_draws.random() < self.loss
        with self._lock:
            if self._loses_frame or self._bell.closed:
                return
            for datagram in self._station.hear(arrival, time.monotonic()):
                self._refused += not self._tun.write(datagram)
            if not self._reporter:
                self._button.write(b"!")
            elif report := self._station.report():
                self._reporter.send(report)

    def _run(self) -> None:
        waiting = select.poll()
        for each in self._inputs:
            waiting.register(each, select.POLLIN)
        try:
            while not self._stopping.is_set():
                if (not self._source
                        or self._source.wait_for_backlog(self._lead_slots, _LONGEST_WAIT)):
                    waiting.poll(1000 * max(0, min(self._step(), _LONGEST_WAIT)))
                elif self._source.has_stopped():  # or has yet to start again
                    self._stopping.wait(_LONGEST_WAIT)
        except Exception as error:
            self.failure = error
            gr.logger("network").error(str(error))

    def _step(self) -> float:
        """Gives the seconds for which there is nothing more to do."""
        with self._lock:
            self._bell.read(4096)
            now = time.monotonic()
            for report in self._listener.read() if self._listener else ():
                self._station.take_report(report, now)
            for datagram in self._tun.read():
                self._station.put(datagram)
            burst, due = self._station.burst(now), self._station.due()
        if not burst or not self._source:
            return due - now
        self._source.send_frame(burst.payloads, burst.rung.code, burst.rung.book)
        return 0
