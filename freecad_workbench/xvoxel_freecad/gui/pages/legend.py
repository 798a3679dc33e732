"""The colour scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import units
from ...presentation.fields import SurfaceField
from ..qt import Qt, QtCore, QtGui, QtWidgets

# The scale is divided into so many parts by its numbers.
_INTERVALS = 4
# Heights in pixels, from the top.
_BAR_BOTTOM = 16
_TICK_BOTTOM = 19
_TEXT_TOP = 21


class Legend(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.ticks: list[str] = []
        self._note = ""
        self._colours: list[Any] = []
        self.setFixedHeight(self.fontMetrics().height() + _TEXT_TOP + 1)

    def show_scale(self, field: SurfaceField, kind: str, colours: Any, is_rough: bool) -> None:
        """The scale of a rough field has no numbers, so that nobody reads a value from it."""
        self._colours = [QtGui.QColor(*colour) for colour in colours.tolist()]
        values = np.linspace(field.low, field.high, _INTERVALS + 1) / units.scale(kind)
        self.ticks = [units.digits(value, 3) for value in values.tolist()]
        if field.clipped:
            self.ticks[-1] = f"≥ {self.ticks[-1]}"
        if is_rough:
            self.ticks = []
        self._note = "Rough colours: the stress is pending" if is_rough else ""
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QtGui.QPainter(self)
        width = self.width() - 1
        for index, colour in enumerate(self._colours):
            band = width / len(self._colours)
            painter.fillRect(QtCore.QRectF(index * band, 0, band + 1, _BAR_BOTTOM), colour)
        for step, text in enumerate(self.ticks):
            x = round(width * step / _INTERVALS)
            painter.drawLine(x, _BAR_BOTTOM, x, _TICK_BOTTOM)
            size = self.fontMetrics().horizontalAdvance(text) + 2
            left = min(max(x - size // 2, 0), width - size)
            painter.drawText(left, _TEXT_TOP, size, self.height() - _TEXT_TOP, Qt.AlignCenter, text)
        painter.drawText(0, _TEXT_TOP, width, self.height() - _TEXT_TOP, Qt.AlignCenter, self._note)
        painter.end()
