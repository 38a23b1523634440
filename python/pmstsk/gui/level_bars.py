# SPDX-License-Identifier: GPL-3.0-or-later
"""The range of each input's samples, drawn as bars."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QSizePolicy, QWidget

_LIVE, _STALE = QColor(40, 100, 150), QColor(160, 160, 160)
_CENTRE = Qt.AlignmentFlag.AlignCenter


class LevelBars(QWidget):
    """A row for each photodiode, from its least sample to its greatest. The scale includes 0."""

    def __init__(self) -> None:
        super().__init__()
        self.values: NDArray[Any] | None = None
        self.setMinimumSize(170, 200)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def show_values(self, values: NDArray[Any] | None) -> None:
        self.values = values
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height() + 2
        side = min(self.width() - 2 * line, self.height() - 4 * line)
        area = QRectF((self.width() - side) / 2, line, side, side)
        with QPainter(self) as painter:
            painter.drawText(QRectF(0, 0, self.width(), line), _CENTRE, "Input levels")
            if self.values is None:
                painter.drawText(area, _CENTRE, "none yet")
            else:
                self._paint_bars(painter, area, line, self.values.astype(float))
            painter.setPen(self.palette().mid().color())
            painter.drawRect(area)

    def _paint_bars(self, painter: QPainter, area: QRectF, line: int, ends: NDArray[Any]) -> None:
        finite = ends[np.isfinite(ends)]
        low, high = finite.min(initial=0), finite.max(initial=0)
        height = area.height() / len(ends)
        for row, (left, right) in enumerate((ends - low) / (high - low or 1) * (area.width() - 2)):
            lane = QRectF(area.left(), area.top() + row * height, area.width(), height)
            if np.isfinite([left, right]).all():
                bar = QRectF(lane.left() + left, lane.top() + height / 5, right - left + 2,
                             height * 3 / 5)
                painter.fillRect(bar, _LIVE if self.isEnabled() else _STALE)
            else:
                painter.drawText(lane, _CENTRE, "not finite")
            if height >= line - 2:
                painter.drawText(QRectF(area.left() - line, lane.top(), line, height), _CENTRE,
                                 str(row + 1))
        labels = QRectF(area.left(), area.bottom() + 1, area.width(), line)
        painter.drawText(labels, Qt.AlignmentFlag.AlignLeft, f"{low:.3g}")
        painter.drawText(labels, Qt.AlignmentFlag.AlignRight, f"{high:.3g}")
