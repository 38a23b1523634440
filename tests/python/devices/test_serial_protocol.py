# SPDX-License-Identifier: GPL-3.0-or-later
"""The C library's host, wired straight to the emulated firmware. No thread or clock is involved."""
import ctypes as c

import numpy as np
import pytest
from emulated_uno import WIRES, Bench, lit_samples
from gnuradio.pmstsk import _core
from serial_protocol import Identity, Report, command, message

UNO = Identity(1, 4_000_000, 320, 4000, 1536)
ON_SAMPLES = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(c.c_float), c.c_size_t, c.c_bool)
ON_UNDERRUN = c.CFUNCTYPE(None, c.c_void_p, c.c_uint64, c.c_uint64)


class Handlers(c.Structure):
    _fields_ = [("on_samples", ON_SAMPLES), ("on_underrun", ON_UNDERRUN), ("context", c.c_void_p)]


class Status(c.Structure):
    _fields_ = [("is_identified", c.c_bool), ("is_running", c.c_bool), ("rate", c.c_double),
                *((name, c.c_uint64) for name in ("written", "played", "reports", "repaired",
                                                  "overruns", "rejected"))]


class Error(c.Structure):
    _fields_ = [("out_of_memory", c.c_bool), ("message", c.c_char * 256)]


CORE = c.CDLL(_core.__file__)
CORE.pmstsk_serial_create.restype = c.c_void_p
CORE.pmstsk_serial_receive.restype = c.c_bool
CORE.pmstsk_serial_get_status.restype = Status


class Host:
    def __init__(self, rate=12_500):
        self.samples, self.underruns = [], []
        self._handlers = Handlers(
            ON_SAMPLES(lambda _, samples, count, is_lost: self.samples.append(samples[:4 * count])),
            ON_UNDERRUN(lambda _, least, most: self.underruns.append((least, most))))
        self._host = c.c_void_p(CORE.pmstsk_serial_create(c.c_double(rate),
                                                          c.byref(self._handlers), None))

    def __del__(self):
        CORE.pmstsk_serial_destroy(self._host)

    def exchange(self, data=b""):
        """Gives the commands that follow these bytes."""
        error, line, commands = Error(), c.create_string_buffer(142), b""
        if not CORE.pmstsk_serial_receive(self._host, data, c.c_size_t(len(data)), c.byref(error)):
            raise ValueError(error.message.decode())
        while length := CORE.pmstsk_serial_transmit(self._host, line):
            commands += line.raw[:length]
        return commands

    def play(self, drives, latency):
        drives = np.ascontiguousarray(drives, np.float32)
        rows = (c.c_void_p * 4)(*(row.ctypes.data for row in drives))
        return CORE.pmstsk_serial_play(self._host, rows, 4, c.c_size_t(drives.shape[1]),
                                       c.c_double(latency))

    def flush(self):
        CORE.pmstsk_serial_flush(self._host)

    def status(self):
        return CORE.pmstsk_serial_get_status(self._host)


def report(sequence, samples=bytes(128), overruns=0):
    return message(Report(sequence, 0, 0, 0, 0, overruns, 0, samples))


def test_any_one_lost_or_wrong_byte_of_a_report_is_restored():
    levels = np.random.default_rng(0).integers(0, 200, 128, np.uint8)
    line = report(0, levels.tobytes())
    assert b"\xfe" not in line
    for place in range(len(line)):
        for wrong in (b"", bytes([line[place] ^ 4]))[:1 + (0 < place < len(line) - 1)]:
            host = Host()
            host.exchange(message(UNO) + line[:place] + wrong + line[place + 1:] + b"\xff")
            assert host.samples == [list(levels / 256)], place


def test_a_report_that_has_lost_a_zero_of_its_crc_is_restored():
    """What is left looks like a shorter packet with a good CRC and checksum."""
    rng = np.random.default_rng(0)
    while (line := report(0, rng.integers(0, 200, 128, np.uint8).tobytes()))[-3] or 0xFE in line:
        pass
    host = Host()
    host.exchange(message(UNO) + line[:-3] + line[-2:])
    assert host.samples == [[level / 256 for level in line[12:-4]]]


def test_reports_with_two_lost_bytes_are_dropped_and_overruns_are_counted():
    host, line = Host(), report(1, bytes(range(128)))
    host.exchange(message(UNO) + report(0, bytes([64]) * 128) + line[:30] + line[32:]
                  + report(3, overruns=1))
    assert host.samples == [[0.25] * 128] * 3 + [[0] * 128]
    assert (host.status().reports, host.status().overruns) == (2, 1)


def test_a_faster_board_is_started_at_its_own_period_and_a_reset_is_an_error():
    host, faster = Host(200_000), Identity(1, 125_000_000, 500, 60_000, 16_384)
    assert host.exchange(report(7)) == command(b"X")
    assert host.exchange(message(faster)) == command(b"S", 625)
    host.exchange(report(0))
    assert host.play(np.ones((4, 100_000)), np.inf) == 2 * 2 * 16_384
    with pytest.raises(ValueError, match="the board was reset"):
        host.exchange(message(faster))


def damaged(rng, data, chance):
    """Now and then, a stretch of the bytes is lost or replaced."""
    if rng.random() > chance or not data:
        return data
    first = rng.integers(len(data))
    return data[:first] + rng.bytes(rng.integers(3)) + data[first + rng.integers(1, 300):]


@pytest.mark.parametrize("seed, count", [(0, 6001), (1, 6000), (2, 99),
                                         pytest.param(3, 135_000, marks=pytest.mark.thorough)])
def test_every_sample_is_played_once_and_every_gap_is_reported(seed, count):
    """Commands are damaged, and the caller pauses at random. The longest run wraps the counters."""
    rng, bench, host = np.random.default_rng(seed), Bench(**WIRES), Host()
    drives = rng.integers(0, 2, (4, count))
    drives[0] = 1
    taken = pause = 0
    latency = [0.02, 0.2, 0.05, np.inf][seed]
    for _ in range(2000 + count):
        pause = rng.integers(150) if rng.random() < 0.01 else max(pause - 1, 0)
        if not pause:
            taken += host.play(drives[:, taken:taken + rng.integers(400)], latency)
        if taken == count:
            host.flush()
        bench.write(damaged(rng, host.exchange(bench.read()), 0.1))
        bench.run(rng.uniform(0.001, 0.005))
        status = host.status()
        assert status.played <= status.written <= status.played + min(latency * 12_500, 6144) + 1
        if status.played >= count:
            break
    bench.run(0.01)
    host.exchange(bench.read())
    lit = lit_samples(np.reshape(host.samples, (-1, 4)).T)
    assert np.array_equal(lit[:, lit[0]], drives)
    gaps = np.unique(np.cumsum(lit[0])[~lit[0]])
    assert all(any(least <= gap <= most for least, most in host.underruns) for gap in gaps)
    assert len(host.underruns) <= len(gaps) + 1
