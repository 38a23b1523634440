# SPDX-License-Identifier: GPL-3.0-or-later
"""Linux's TUN interfaces. An open one goes on working in whatever namespace it is moved to."""
from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import re
import socket
import struct

from .. import checks

_DEVICE = "/dev/net/tun"
# From linux/if.h, linux/if_tun.h and linux/sockios.h.
_REQUEST = struct.Struct("16sH22x")
_TUNSETIFF, _SIOCGIFFLAGS, _SIOCSIFFLAGS = 0x400454CA, 0x8913, 0x8914
_IFF_UP, _IFF_TUN, _IFF_NO_PI = 0x1, 0x1, 0x1000
_LONGEST = 65535
_MOST_AT_ONCE = 512


def check_name(name: object) -> str:
    text = checks.text("interface", name)
    if not re.fullmatch(r"[!-~]{1,15}", text) or re.search("[/:%,]", text) or text in (".", ".."):
        raise checks.refuse("interface", name, "a name such as vlc0: up to 15 characters, with no "
                                               "space or any of / : % ,")
    return text


def _explain(name: str, error: OSError) -> str:
    if error.filename:
        return (f"cannot open {_DEVICE}: {error.strerror}. Load the driver with `sudo modprobe "
                f"tun`, let users open it with `sudo chmod 666 {_DEVICE}`, or give a container "
                f"`--device {_DEVICE} --cap-add NET_ADMIN`")
    reasons = {
        errno.EPERM: f"no right to make or open the interface {name}. Run this as root, or have "
                     f"root make it for you once: `sudo ip tuntap add {name} mode tun user $USER`",
        errno.EBUSY: f"another program has the interface {name}; stop it, or choose another name",
        errno.EINVAL: f"{name} exists, and is no TUN interface with one queue; choose another name"}
    return reasons.get(error.errno or 0, f"cannot open the interface {name}: {error.strerror}")


class Tun:
    """Makes the interface `name`, which lasts until `close`, or opens one that was made before."""

    def __init__(self, name: str) -> None:
        self.name = check_name(name)
        with contextlib.ExitStack() as undo:
            try:
                self._file = undo.enter_context(open(_DEVICE, "r+b", buffering=0))
                fcntl.ioctl(self._file, _TUNSETIFF, self._request(_IFF_TUN | _IFF_NO_PI))
            except OSError as error:
                raise type(error)(_explain(name, error)) from None
            undo.pop_all()
        os.set_blocking(self.fileno(), False)
        # The owner of an interface may lack this right, and leaves it to root.
        with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as control:
            _, flags = _REQUEST.unpack(fcntl.ioctl(control, _SIOCGIFFLAGS, self._request(0)))
            fcntl.ioctl(control, _SIOCSIFFLAGS, self._request(flags | _IFF_UP))

    def fileno(self) -> int:
        return self._file.fileno()

    def read(self) -> list[bytes]:
        """The IP packets that wait to leave."""
        datagrams: list[bytes] = []
        try:
            while len(datagrams) < _MOST_AT_ONCE and (datagram := self._file.read(_LONGEST)):
                datagrams.append(datagram)
        except OSError:
            raise OSError(f"the interface {self.name} is gone: it, or its namespace, was "
                          "deleted") from None
        return datagrams

    def write(self, datagram: bytes) -> bool:
        """False if the interface is down, or this is no IP packet."""
        try:
            return bool(self._file.write(datagram))
        except OSError:
            return False

    def close(self) -> None:
        self._file.close()

    def _request(self, flags: int) -> bytes:
        return _REQUEST.pack(self.name.encode(), flags)
