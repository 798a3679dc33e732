"""The course of an optimisation."""

from __future__ import annotations

from typing import Any

from ..qt import Qt, QtCore, QtGui, QtWidgets
from ..widgets import AMBER, BLUE


class HistoryPlot(QtWidgets.QWidget):
    """The objective as a percentage of its first value, and the tightest limit as the percentage of it that is used."""

    def __init__(self) -> None:
        super().__init__()
        self.history: list[dict[str, Any]] = []
        self._objective = ""
        self.setFixedHeight(9 * self.fontMetrics().height())

    def show_history(self, history: list[dict[str, Any]], objective: str) -> None:
        self.history = list(history)
        self._objective = objective
        self.update()

    def paintEvent(self, _: Any) -> None:
        if not self.history:
            return
        first = abs(self.history[0]["objective"]) or 1.0
        series = [(self._objective, BLUE, [100 * step["objective"] / first for step in self.history])]
        if self.history[0]["constraints"]:
            used = [max(map(_used, step["constraints"].values())) for step in self.history]
            series.append(("Tightest limit", AMBER, used))
        every = [100.0] + [value for _, _, values in series for value in values]
        low = 10 * (min(every) // 10)
        high = min(-10 * (-max(every) // 10), max(200.0, *series[0][2]))
        high = max(high, low + 10)
        line = self.fontMetrics().height()
        metrics = self.fontMetrics()
        area = QtCore.QRectF(self.rect()).adjusted(metrics.horizontalAdvance("100 %") + 8, 1.8 * line, -6, -1.4 * line)

        def place(index: float, value: float) -> Any:
            down = (high - min(value, high)) / (high - low)
            return area.topLeft() + QtCore.QPointF(area.width() * index / steps, area.height() * down)

        steps = max(len(self.history) - 1, 4)
        ink = self.palette().color(QtGui.QPalette.WindowText)
        faint = QtGui.QColor(ink.red(), ink.green(), ink.blue(), 60)
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        for value in {100.0, *(end for end in (low, high) if abs(end - 100) > (high - low) / 6)}:
            left = place(0, value)
            painter.setPen(faint)
            painter.drawLine(left, place(steps, value))
            painter.setPen(ink)
            painter.drawText(QtCore.QRectF(0, left.y() - line / 2, left.x() - 7, line), Qt.AlignRight, f"{value:.0f} %")
        under = QtCore.QRectF(area.left() - 4, area.bottom() + 0.4 * line, area.width() + 8, line)
        for text, side in (("0", Qt.AlignLeft), ("Iteration", Qt.AlignHCenter), (str(steps), Qt.AlignRight)):
            painter.drawText(under, side, text)
        x = area.left()
        for name, colour, values in series:
            key = f"{name}: {values[-1]:.0f} %"
            painter.setPen(ink)
            painter.drawText(QtCore.QPointF(x + 9, metrics.ascent()), key)
            points = [place(index, value) for index, value in enumerate(values)]
            painter.setPen(QtGui.QPen(QtGui.QColor(colour), 2))
            painter.setBrush(QtGui.QColor(colour))
            painter.drawPolyline(QtGui.QPolygonF(points))
            for point in (*points, QtCore.QPointF(x, line / 2)):
                painter.drawEllipse(point, 2.0, 2.0)
            x += metrics.horizontalAdvance(key) + 28
        painter.end()


def _used(constraint: dict[str, Any]) -> float:
    """100 at the limit and more beyond it, whichever way the limit points."""
    gap = abs(constraint["value"] - constraint["limit"]) / (abs(constraint["limit"]) or 1.0)
    return max(0.0, 100 * (1 - gap)) if constraint["met"] else 100 * (1 + gap)
