# SPDX-License-Identifier: GPL-3.0-or-later
"""The way back over UDP, for reports alone. Both ends are given the address of the one that sends
the light."""
from __future__ import annotations

import contextlib
import errno
import re
import socket
from typing import Any

from .. import checks
from .formats import LONGEST_REPORT

_MOST_AT_ONCE = 64


def _open(address: str) -> tuple[socket.socket, Any]:
    found = re.fullmatch(r"(?:\[(.+)\]|([^:\[\]]+)):([0-9]{1,5})", checks.text("feedback", address))
    if not found or not 1 <= int(found[3]) <= 65535:
        raise checks.refuse("feedback", address, "HOST:PORT, such as 192.168.1.5:5600 or "
                                                 "[fd00::5]:5600, with a port from 1 to 65535")
    host = found[1] or found[2]
    try:
        family, kind, _, _, place = socket.getaddrinfo(host, found[3], type=socket.SOCK_DGRAM)[0]
    except (OSError, UnicodeError):
        raise ValueError(f"feedback is {address!r}, but no host is called {host}; give the address "
                         "of the end that sends the light") from None
    if place[0] in ("0.0.0.0", "::"):
        raise checks.refuse("feedback", address, "one address of the end that sends the light, "
                                                 "at which the far end can reach it")
    made = socket.socket(family, kind)
    made.setblocking(False)
    return made, place


class ReportListener:
    def __init__(self, address: str) -> None:
        self._socket, place = _open(address)
        try:
            self._socket.bind(place)
        except OSError as error:
            self.close()
            remedy = ("give an address of this machine, which sends the light"
                      if error.errno == errno.EADDRNOTAVAIL else "choose another port")
            raise type(error)(f"cannot listen at {address}: {error.strerror}; {remedy}") from None

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> list[bytes]:
        reports: list[bytes] = []
        with contextlib.suppress(BlockingIOError):
            while len(reports) < _MOST_AT_ONCE:
                reports.append(self._socket.recv(LONGEST_REPORT + 1))
        return reports

    def close(self) -> None:
        self._socket.close()


class ReportSender:
    """It never reads, and its socket is bound only as long as a report takes to leave."""

    def __init__(self, address: str) -> None:
        made, self._place = _open(address)
        self._family = made.family
        made.close()

    def send(self, report: bytes) -> None:
        """A report that cannot leave is lost like any other: the network may yet come up."""
        with contextlib.suppress(OSError), socket.socket(self._family, socket.SOCK_DGRAM) as out:
            out.setblocking(False)
            out.connect(self._place)
            out.send(report)
