"""The colour scale."""

from __future__ import annotations

from typing import Any

from ... import units
from ...presentation.fields import SurfaceField
from ..qt import Qt, QtCore, QtGui, QtWidgets


class Legend(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.ticks: list[str] = []
        self._colours: list[Any] = []
        self.setFixedHeight(self.fontMetrics().height() + 22)

    def show_scale(self, field: SurfaceField, kind: str, colours: Any) -> None:
        self._colours = [QtGui.QColor(*colour) for colour in colours.tolist()]
        values = [(field.low + (field.high - field.low) * step / 4) / units.scale(kind) for step in range(5)]
        self.ticks = [units.digits(value, 3) for value in values]
        self.ticks[-1] = f"{'≥ ' * bool(field.clipped)}{self.ticks[-1]}"
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QtGui.QPainter(self)
        width = self.width() - 1
        for index, colour in enumerate(self._colours):
            band = width / len(self._colours)
            painter.fillRect(QtCore.QRectF(index * band, 0, band + 1, 16), colour)
        for step, text in enumerate(self.ticks):
            x = round(width * step / 4)
            painter.drawLine(x, 16, x, 19)
            size = self.fontMetrics().horizontalAdvance(text) + 2
            painter.drawText(
                min(max(x - size // 2, 0), width - size), 21, size, self.height() - 21, Qt.AlignCenter, text
            )
        painter.end()
