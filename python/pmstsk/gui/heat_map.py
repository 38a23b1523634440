# SPDX-License-Identifier: GPL-3.0-or-later
"""A small matrix drawn as coloured cells, with its scale."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QSizePolicy, QWidget

# From dark to light, so that it reads in grey too.
_RAMP = np.array([(20, 25, 70), (40, 100, 150), (70, 175, 140), (250, 230, 90)])
_NOT_A_NUMBER = QColor(200, 60, 60)
_CENTRE = Qt.AlignmentFlag.AlignCenter


def _colour(fraction: float, live: bool) -> QColor:
    if not live:
        return QColor(*[int(150 + 80 * np.nan_to_num(fraction).clip(0, 1))] * 3)
    if not np.isfinite(fraction):
        return _NOT_A_NUMBER
    stops = np.linspace(0, 1, len(_RAMP))
    return QColor(*(int(np.interp(fraction, stops, part)) for part in _RAMP.T))


class HeatMap(QWidget):
    """A row for each photodiode. The colours span the values, since light has a large mean.

    It is grey while disabled.
    """

    def __init__(self, title: str, column_name: str) -> None:
        super().__init__()
        self._title = title
        self._column_name = column_name
        self.values: NDArray[Any] | None = None
        self._absent = ""
        self.setMinimumSize(170, 200)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def show_values(self, values: NDArray[Any] | None, absent: str) -> None:
        """`absent` is the text to show if there are no values."""
        self.values = values
        self._absent = absent
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height() + 2
        side = min(self.width() - 2 * line, self.height() - 4 * line)
        cells = QRectF((self.width() - side) / 2, line, side, side)
        with QPainter(self) as painter:
            painter.drawText(QRectF(0, 0, self.width(), line), _CENTRE, self._title)
            if self.values is None:
                painter.drawText(cells, _CENTRE, self._absent)
                painter.setPen(self.palette().mid().color())
                painter.drawRect(cells)
                return
            finite = self.values[np.isfinite(self.values)]
            low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
            self._paint_cells(painter, cells, (self.values - low) / (high - low or 1))
            self._paint_axes(painter, cells, line)
            self._paint_scale(painter, QRectF(cells.left(), cells.bottom() + line, side, line / 2),
                              low, high)

    def _paint_cells(self, painter: QPainter, area: QRectF, fractions: NDArray[Any]) -> None:
        height, width = area.height() / fractions.shape[0], area.width() / fractions.shape[1]
        for (row, column), fraction in np.ndenumerate(fractions):
            cell = QRectF(area.left() + column * width, area.top() + row * height, width, height)
            painter.fillRect(cell, _colour(fraction, self.isEnabled()))

    def _paint_axes(self, painter: QPainter, cells: QRectF, line: float) -> None:
        label = QRectF(0, 0, cells.width(), line)
        painter.drawText(label.translated(cells.bottomLeft()), _CENTRE, self._column_name)
        painter.save()
        painter.translate(cells.left() - line, cells.bottom())
        painter.rotate(-90)
        painter.drawText(label, _CENTRE, "photodiode")
        painter.restore()

    def _paint_scale(self, painter: QPainter, bar: QRectF, low: float, high: float) -> None:
        self._paint_cells(painter, bar, np.linspace(0, 1, 24)[np.newaxis])
        labels = QRectF(bar.left(), bar.bottom() + 1, bar.width(), 2 * bar.height())
        painter.drawText(labels, Qt.AlignmentFlag.AlignLeft, f"{low:.2e}")
        painter.drawText(labels, Qt.AlignmentFlag.AlignRight, f"{high:.2e}")
