# SPDX-License-Identifier: GPL-3.0-or-later
"""Where datagrams wait for the light: flows take turns, and CoDel keeps each short (RFC 8290).

Delay is reckoned as the time that the waiting bytes will take on the air, and not as the time
they have waited. Darkness therefore drops nothing, and TCP goes on as soon as it ends.
"""
from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

MOST_DATAGRAMS = 256
_USUAL_BYTES = 1500
#: However slow the link, a flow may have this much waiting, and all flows the second.
_LEAST_TARGET_BYTES, _LEAST_LIMIT_BYTES = 3 * _USUAL_BYTES, 16 * _USUAL_BYTES
_TARGET_SECONDS, _LIMIT_SECONDS = 0.08, 0.5
#: For how many times its target a flow may stay too long before it loses a datagram.
_INTERVAL_TARGETS = 3
_TCP, _IPV6_FRAGMENT = 6, 44


def flow_of(datagram: bytes) -> bytes:
    """Its two addresses and its protocol; for TCP, its ports too.

    Other protocols send fragments, which have no ports, and must not be overtaken.
    """
    if len(datagram) >= 20 and datagram[0] >> 4 == 4:
        addresses, protocol, start = datagram[12:20], datagram[9], 4 * (datagram[0] & 15)
        is_whole = not (datagram[6] & 63 or datagram[7])
    elif len(datagram) > 40 and datagram[0] >> 4 == 6:
        addresses, start, is_whole = datagram[8:40], 40, datagram[6] != _IPV6_FRAGMENT
        protocol = datagram[6 if is_whole else start]
    else:
        return b""
    ports = datagram[start:start + 4] if protocol == _TCP and is_whole else b""
    return addresses + bytes([protocol]) + ports


@dataclass(eq=False)
class _Flow:
    key: bytes
    datagrams: deque[bytes] = field(default_factory=deque)
    size: int = 0
    credit: int = _USUAL_BYTES
    #: In bytes sent by all flows: when it next loses a datagram, unless it gets short before.
    drop_at: float = math.inf
    drops: int = 0


class FairQueue:
    """`rate` is the link's, in bytes a second. Its owner keeps it up to date."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.dropped = self.size = self._count = self._sent = 0
        self._flows: dict[bytes, _Flow] = {}
        self._new: deque[_Flow] = deque()
        self._old: deque[_Flow] = deque()

    def __len__(self) -> int:
        return self._count

    def put(self, datagram: bytes) -> None:
        key = flow_of(datagram)
        if key not in self._flows:
            self._flows[key] = _Flow(key)
            self._new.append(self._flows[key])
        self._flows[key].datagrams.append(datagram)
        self._flows[key].size += len(datagram)
        self.size += len(datagram)
        self._count += 1
        limit = max(_LEAST_LIMIT_BYTES, _LIMIT_SECONDS * self.rate)
        while self._count > MOST_DATAGRAMS or self.size > limit and self._count > 1:
            longest = max(self._flows.values(), key=lambda flow: flow.size)
            self._drop(longest)
            if not longest.datagrams:
                (self._new if longest in self._new else self._old).remove(longest)
                del self._flows[longest.key]

    def take(self, room: float = math.inf) -> bytes | None:
        """The datagram whose turn it is, unless there is none or it is longer than `room`."""
        while turns := self._new or self._old:
            flow = turns[0]
            if flow.credit <= 0:
                flow.credit += _USUAL_BYTES
                self._old.append(turns.popleft())
            elif flow.datagrams:
                self._shorten(flow)
                if len(flow.datagrams[0]) > room:
                    return None
                datagram = self._pop(flow)
                flow.credit -= len(datagram)
                self._sent += len(datagram)
                return datagram
            elif turns is self._new and self._old:  # or it could be new again, and again
                self._old.append(turns.popleft())
            else:
                del self._flows[turns.popleft().key]
        return None

    def clear(self) -> None:
        self.dropped += self._count
        self.size = self._count = 0
        self._flows, self._new, self._old = {}, deque(), deque()

    def _shorten(self, flow: _Flow) -> None:
        target = max(_LEAST_TARGET_BYTES, _TARGET_SECONDS * self.rate)
        if flow.size <= target or len(flow.datagrams) < 2:
            flow.drop_at, flow.drops = math.inf, max(flow.drops - 1, 0)
        elif flow.drop_at == math.inf or self._sent >= flow.drop_at:
            if flow.drop_at < math.inf:
                self._drop(flow)
                flow.drops += 1
            flow.drop_at = self._sent + _INTERVAL_TARGETS * target / math.sqrt(flow.drops + 1)

    def _pop(self, flow: _Flow) -> bytes:
        datagram = flow.datagrams.popleft()
        flow.size -= len(datagram)
        self.size -= len(datagram)
        self._count -= 1
        return datagram

    def _drop(self, flow: _Flow) -> None:
        self._pop(flow)
        self.dropped += 1
