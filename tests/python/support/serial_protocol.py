# SPDX-License-Identifier: GPL-3.0-or-later
"""The serial protocol, written from docs/arduino.md alone."""
import binascii
import re
import struct
from collections import namedtuple

Identity = namedtuple("Identity", "version clock_hz least_period most_period queue_bytes")
Report = namedtuple("Report",
                    "sequence accepted played is_playing underruns overruns rejected samples")
_LAYOUTS = {b"I": (Identity, struct.Struct("<BIHHH")),
            b"R": (Report, struct.Struct("<HHHBBBB128s"))}
_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def crc(data):
    """CRC-16/MCRF4XX, low byte first. It is the standard library's CRC with all bits mirrored."""
    return binascii.crc_hqx(data.translate(_MIRROR), 0xFFFF).to_bytes(2, "big").translate(_MIRROR)


def _framed(packet):
    return b"\xff" + packet.replace(b"\xfe", b"\xfe\xde").replace(b"\xff", b"\xfe\xdf") + b"\xff"


def command(kind, number=0, flags=0, data=b""):
    body = struct.pack("<cBH", kind, flags, number % 2**16) + data
    return _framed(body + crc(body))


def message(fields):
    """An Identity or a Report, as a board sends it."""
    kind = b"I" if isinstance(fields, Identity) else b"R"
    body = kind + _LAYOUTS[kind][1].pack(*fields)
    body += crc(body)
    return _framed(body + bytes([-sum(body) % 256]))


def _unstuffed(stuffed):
    return re.sub(b"(?s)\xfe(.)", lambda pair: bytes([pair[1][0] ^ 0x20]), stuffed)


def passes_crc(stuffed):
    packet = _unstuffed(stuffed)
    return crc(packet[:-2]) == packet[-2:]


def can_be_restored(sent, received):
    """Whether a packet that lacks one byte on the line fits the checks in just one way."""
    left = _unstuffed(received)
    missing = bytes([-sum(left) % 256])
    trials = {left[:place] + missing + left[place:] for place in range(len(left) + 1)}
    return {trial for trial in trials if crc(trial[:-3]) == trial[-3:-1]} == {_unstuffed(sent)}


class Parser:
    """Reads a board's bytes. `damaged` counts the packets that failed a check."""

    def __init__(self):
        self._rest, self.damaged = b"", 0

    def feed(self, data):
        *packets, self._rest = (self._rest + data).split(b"\xff")
        messages = []
        for stuffed in filter(None, packets):
            packet = _unstuffed(stuffed)
            if sum(packet) % 256 or crc(packet[:-3]) != packet[-3:-1]:
                self.damaged += 1
            else:
                kind, layout = _LAYOUTS[packet[:1]]
                messages.append(kind(*layout.unpack(packet[1:-3])))
        return messages
