# SPDX-License-Identifier: GPL-3.0-or-later
"""Arduino Unos that run the shipped firmware under simavr, and their serial ports."""
import contextlib
import ctypes
import functools
import os
import re
import select
import subprocess
import tempfile
import threading
import time
import tty
from pathlib import Path

import numpy as np
import pytest

from serial_protocol import Parser, Report, can_be_restored, passes_crc

FIRMWARE = Path(__file__).parents[3] / "apps" / "firmware"
#: Volts at each input for each lit LED. A neighbour gives up to half as much as the facing LED.
CROSSTALK = 0.8 * np.array([[1.0, 0.5, 0.4, 0.2], [0.45, 0.9, 0.2, 0.4],
                            [0.4, 0.2, 1.1, 0.5], [0.2, 0.35, 0.5, 0.95]])
#: Each input sees its own LED alone, at once and without noise.
WIRES = {"gains": 2.5 * np.eye(4), "time_constant": 1e-7, "ambient": 1.0, "flicker": 0, "noise": 0}


def lit_samples(samples):
    """The LEDs through WIRES, from the first light to the last. A0 sees them one sample late."""
    lit = np.vstack([samples[:1, 1:], samples[1:, :-1]]) > 0.5
    first, last = np.flatnonzero(lit.any(axis=0))[[0, -1]]
    return lit[:, first:last + 1]


class _Room(ctypes.Structure):
    _fields_ = [("gains", ctypes.c_double * 16),
                *((name, ctypes.c_double) for name in ("time_constant", "ambient", "flicker",
                                                       "noise"))]


class _Measurements(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_int64) for name in (
        "longest_interrupt", "longest_poll", "shortest_tick", "longest_tick", "uart_overruns",
        "pins")), ("lit", ctypes.c_int64 * 4)]


@functools.cache
def _library():
    if not Path("/usr/include/simavr/sim_avr.h").exists():
        pytest.skip("libsimavr-dev is not installed")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", f"{folder}/uno.so",
                        Path(__file__).with_suffix(".c"), "-lsimavr", "-lm"], check=True,
                       env={"PATH": os.defpath})  # conda's compiler cannot see the system's simavr
        library = ctypes.CDLL(f"{folder}/uno.so")
    library.bench_create.restype = ctypes.c_void_p
    library.bench_run.restype = ctypes.c_bool
    return library


class Bench:
    """A board for each clock error. One board sees its own LEDs, and two see each other's.

    Levels are in volts. The default LEDs rise from 10 to 90 % in 88 us, or a quarter of a slot.
    """

    def __init__(self, clock_errors=(0.0,), gains=CROSSTALK, time_constant=40e-6, ambient=1.5,
                 flicker=0.1, noise=0.015):
        room = _Room(tuple(np.ravel(gains)), time_constant, ambient, flicker, noise)
        self.boards = len(clock_errors)
        clocks = (ctypes.c_double * self.boards)(*(16e6 * (1 + each) for each in clock_errors))
        self._bench = ctypes.c_void_p(_library().bench_create(
            bytes(FIRMWARE / "uno.hex"), ctypes.byref(room), self.boards, clocks))
        assert self._bench
        self._buffer = ctypes.create_string_buffer(2**16)

    def __del__(self):
        if getattr(self, "_bench", None):
            _library().bench_destroy(self._bench)

    def run(self, seconds):
        assert _library().bench_run(self._bench, ctypes.c_double(seconds)), "the firmware crashed"

    def write(self, data, board=0):
        _library().bench_write(self._bench, board, data, len(data))

    def read(self, board=0):
        return ctypes.string_at(self._buffer, _library().bench_read(self._bench, board,
                                                                    self._buffer))

    def slow_line(self, factor, board=0):
        _library().bench_slow_line(self._bench, board, factor)

    def measure(self, board=0):
        """What emulated_uno.c has measured since the last call."""
        seen = _Measurements()
        _library().bench_measure(self._bench, board, ctypes.byref(seen))
        return seen


class Port:
    """A board's pseudo-terminal. It is silent for `boot_seconds` after each opening.

    `to_board` and `to_host` may be replaced by functions that damage the bytes.
    """

    def __init__(self, boot_seconds):
        self.master, slave = os.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        self.address = f"serial:{self.path}"
        os.close(slave)
        os.set_blocking(self.master, False)
        self.to_board = self.to_host = lambda data: data
        self.report = None
        self.is_unplugged = False
        self.written_while_booting = self.unread = b""
        self._boot_seconds, self._opened_at, self._parser = boot_seconds, None, Parser()

    def is_open(self):
        if self.is_unplugged:
            self.close()
            return False
        poll = select.poll()
        poll.register(self.master, 0)
        self._opened_at = None if poll.poll(0) else self._opened_at or time.monotonic()
        return self._opened_at is not None

    def close(self):
        if self.master is not None:
            os.close(self.master)
            self.master = None

    def exchange(self, bench, board):
        sent, received = bench.read(board), b""
        for message in self._parser.feed(sent):
            self.report = message if isinstance(message, Report) else None
        with contextlib.suppress(OSError, TypeError):  # nothing to read, or unplugged
            received = os.read(self.master, 4096)
        if not self.is_open():
            self.unread = b""
        elif time.monotonic() - self._opened_at < self._boot_seconds:
            self.written_while_booting += received
            return
        else:
            self.unread += self.to_host(sent)
            with contextlib.suppress(OSError):
                self.unread = self.unread[os.write(self.master, self.unread):]
        bench.write(self.to_board(received), board)

    def queued(self):
        """The bytes that the board has left, if it is playing."""
        if self.report and self.report.is_playing:
            return (self.report.accepted - self.report.played) % 2**16
        return None


class Desk(threading.Thread):
    """Runs a Bench behind pseudo-terminals, for as long as it is entered.

    Emulated time waits for a busy host: it stops while a port's bytes are unread, and crawls while
    a board is about to run out of samples. It runs flat out while LEDs play, and else in real time.
    """

    _STEP, _LOW_BYTES, _CRAWL_SECONDS = 0.005, 320, 0.2

    def __init__(self, boot_seconds=0.2, **bench):
        super().__init__(daemon=True)
        self.bench = Bench(**bench)
        self.ports = [Port(boot_seconds) for _ in range(self.bench.boards)]
        self.waits_for_host = True
        self._is_over, self._error = False, None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._is_over = True
        self.join()
        for port in self.ports:
            port.close()
        if self._error:
            raise self._error

    def run(self):
        try:
            while not self._is_over:
                self._step()
        except Exception as error:
            self._error = error

    def _step(self):
        began = time.monotonic()
        for board, port in enumerate(self.ports):
            port.exchange(self.bench, board)
        in_use = [port for port in self.ports if port.is_open()]
        playing = [port for port in in_use if port.queued() is not None]
        if in_use and not any(port.unread for port in in_use):
            self.bench.run(self._STEP)
        low = [port.master for port in playing if port.queued() < self._LOW_BYTES]
        if low and self.waits_for_host:
            select.select(low, [], [], self._CRAWL_SECONDS)
        elif not playing or any(port.unread for port in in_use):
            time.sleep(max(began + self._STEP - time.monotonic(), 0))


class Dropper:
    """Loses `burst` bytes in a row from a line, after every `spacing` bytes, `times` times."""

    def __init__(self, spacing, burst=1, times=10**9):
        self._spacing, self._burst, self._most = spacing, burst, burst * times
        self._passed = self.lost = 0

    def __call__(self, data):
        places = (self._passed + np.arange(len(data))) % (self._spacing + self._burst)
        dropped = np.flatnonzero(places >= self._spacing)[:self._most - self.lost]
        self._passed += len(data)
        self.lost += len(dropped)
        return np.delete(np.frombuffer(data, np.uint8), dropped).tobytes()


class _PacketDropper(Dropper):
    """Spares the rare packet with whose loss of bytes the protocol cannot cope."""

    _rest = b""

    def __call__(self, data):
        whole, flag, self._rest = (self._rest + data).rpartition(b"\xff")
        passed = []
        for piece in re.findall(b"\xff|[^\xff]+", whole + flag):
            left = super().__call__(piece)
            if left != piece and piece != flag and self.is_too_much(piece, left):
                left, self.lost = piece, self.lost - len(piece) + len(left)
            passed.append(left)
        return b"".join(passed)


class ReportDropper(_PacketDropper):
    """For single bytes."""

    def is_too_much(self, sent, received):
        return not can_be_restored(sent, received)


class CommandDropper(_PacketDropper):
    def is_too_much(self, _sent, received):
        return passes_crc(received)
