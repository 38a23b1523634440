# SPDX-License-Identifier: GPL-3.0-or-later
"""Room for a widget in the window that GRC makes."""
from __future__ import annotations

from PyQt5.QtCore import QSize
from PyQt5.QtWidgets import QScrollArea, QWidget


def make_room(widget: QWidget) -> None:
    """Grows the window, within the screen, until the scroll area around `widget` hides nothing.

    A scroll area does not pass its content's size on to the window, as a layout would.
    """
    area = widget.parentWidget()
    while area is not None and not isinstance(area, QScrollArea):
        area = area.parentWidget()
    window = widget.window()
    if area is None or not window.isVisible() or window.isMaximized() or window.isFullScreen():
        return
    lack = (area.widget().minimumSizeHint() - area.maximumViewportSize()).expandedTo(QSize(0, 0))
    screen = window.screen().availableGeometry().size()
    window.resize((window.size() + lack).boundedTo(screen).expandedTo(window.size()))
