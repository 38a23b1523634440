# SPDX-License-Identifier: GPL-3.0-or-later
"""The link monitor block: it gathers what the panel shows."""
from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..gui.readings import BitCount

if TYPE_CHECKING:
    from ..gui.panel import Panel

_ONES = np.array([bin(byte).count("1") for byte in range(256)])


class link_monitor(gr.sync_block):
    """Shows the "status" messages of a soft_decoder, receiver or synchroniser in a Qt widget.

    With `compare`, it has two byte inputs, the data sent and the data received, and also counts
    bit errors.
    """

    def __init__(self, title: str = "", compare: bool = False) -> None:
        super().__init__("link_monitor", [np.uint8, np.uint8] if compare else None, None)
        self.title = str(title)
        self.compare = bool(compare)
        # The block's thread replaces these three whole, so the widget's thread needs no lock.
        self._message: Any = pmt.make_dict()
        self._heard = time.monotonic()
        self._count = BitCount(0, 0)
        self._panel: Panel | None = None
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._take_status)

    def _take_status(self, message: Any) -> None:
        self._heard, self._message = time.monotonic(), message

    def work(self, input_items: list[NDArray[np.uint8]], output_items: list[Any]) -> int:
        sent, received = input_items
        errors = int(_ONES[sent ^ received].sum())
        self._count = BitCount(self._count.bits + 8 * len(sent), self._count.errors + errors)
        return len(sent)

    def status(self) -> dict[str, Any]:
        """The last message, with "block", "channel" and "levels" as matrices; or else empty."""
        try:
            status = pmt.to_python(self._message)
        except (ValueError, TypeError):
            return {}
        if not isinstance(status, dict):
            return {}
        leds = status.get("leds", 0)
        for key, columns in ("block", status.get("slots", leds)), ("channel", leds), ("levels", 2):
            values = status.pop(key, None)
            shape = (status.get("photodiodes", 0), columns)
            if isinstance(values, np.ndarray) and 0 < values.size == shape[0] * shape[1]:
                status[key] = values.reshape(shape)
        return status

    def status_age(self) -> float:
        """The seconds since the last message came."""
        return time.monotonic() - self._heard

    def bit_count(self) -> BitCount:
        """The bits compared so far, and how many of them differed."""
        return self._count

    def qwidget(self) -> Panel:
        """The widget, to add to a layout. Call it in Qt's thread."""
        from PyQt5.QtWidgets import QApplication

        from ..gui.panel import Panel

        if QApplication.instance() is None:
            raise ValueError("the link monitor's widget needs a QApplication; "
                             "in GRC, set Generate Options to QT GUI")
        if self._panel is None:
            self._panel = Panel(self)
        return self._panel
