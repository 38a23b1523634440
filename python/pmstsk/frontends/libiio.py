# SPDX-License-Identifier: GPL-3.0-or-later
"""An IIO device's attributes, through libiio itself: gr-iio only warns of a write that fails."""

import ctypes
import os
from ctypes import byref, c_bool, c_char_p, c_size_t, c_void_p

_LONGEST_VALUE = 1024


class Context:
    """A connection of its own to `uri`. A failure is an OSError."""

    def __init__(self, uri: str) -> None:
        self._iio = iio = ctypes.CDLL("libiio.so.0", use_errno=True)
        for function in (iio.iio_create_context_from_uri, iio.iio_context_find_device,
                         iio.iio_device_find_channel):
            function.restype = c_void_p
        # libiio 0.24 writes into the address.
        self._context = c_void_p(
            iio.iio_create_context_from_uri(ctypes.create_string_buffer(uri.encode())))
        if not self._context:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    def close(self) -> None:
        self._iio.iio_context_destroy(self._context)

    def _device(self, name: str) -> c_void_p:
        return c_void_p(self._iio.iio_context_find_device(self._context, name.encode()))

    def has_channel(self, device: str, channel: str, output: bool) -> bool:
        found = self._device(device)
        return bool(found and self._iio.iio_device_find_channel(found, channel.encode(),
                                                                c_bool(output)))

    def _access(self, verb: str, device: str, file: str, *arguments: object) -> None:
        found, channel, attribute = self._device(device), c_void_p(), c_char_p()
        result = self._iio.iio_device_identify_filename(found, file.encode(), byref(channel),
                                                        byref(attribute))
        if result >= 0:
            function = getattr(self._iio, f"iio_{'channel' if channel else 'device'}_attr_{verb}")
            result = function(channel or found, attribute, *arguments)
        if result < 0:
            raise OSError(-result, os.strerror(-result))

    def read(self, device: str, file: str) -> str:
        """`device` must exist. `file` is the attribute's name in sysfs."""
        value = ctypes.create_string_buffer(_LONGEST_VALUE)
        self._access("read", device, file, value, c_size_t(len(value)))
        return value.value.decode(errors="replace").strip()

    def write(self, device: str, file: str, value: str) -> None:
        self._access("write", device, file, value.encode())
