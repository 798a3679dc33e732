"""The course of an optimisation."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..qt import Qt, QtCore, QtGui, QtWidgets
from ..widgets import AMBER, BLUE

# A limit that is exceeded by more than this is cut off, so that the rest of the plot stays readable.
_LARGEST_LIMIT_PERCENT = 200.0
# The axis has room for so many iterations from the start, so that the first points do not jump about.
_FEWEST_ITERATIONS = 4


class _Curve(NamedTuple):
    name: str
    colour: str
    percentages: list[float]


class _PlotAxes(NamedTuple):
    area: Any  # in pixels
    iterations: int
    low: float
    high: float

    def pixel(self, iteration: float, percentage: float) -> Any:
        right = iteration / self.iterations
        down = (self.high - min(percentage, self.high)) / (self.high - self.low)
        return self.area.topLeft() + QtCore.QPointF(self.area.width() * right, self.area.height() * down)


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
        curves = self._curves()
        axes = self._axes(curves)
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        self._draw_axes(painter, axes)
        self._draw_curves(painter, axes, curves)
        painter.end()

    def _curves(self) -> list[_Curve]:
        first = abs(self.history[0]["objective"]) or 1.0
        curves = [_Curve(self._objective, BLUE, [100 * row["objective"] / first for row in self.history])]
        if self.history[0]["constraints"]:
            used = [max(map(_percent_used, row["constraints"].values())) for row in self.history]
            curves.append(_Curve("Tightest limit", AMBER, used))
        return curves

    def _axes(self, curves: list[_Curve]) -> _PlotAxes:
        """The range is rounded outward to tens, and always includes 100 %."""
        values = [100.0, *(value for curve in curves for value in curve.percentages)]
        low = 10 * math.floor(min(values) / 10)
        high = min(10 * math.ceil(max(values) / 10), max(_LARGEST_LIMIT_PERCENT, *curves[0].percentages))
        line = self.fontMetrics().height()
        left = self.fontMetrics().horizontalAdvance("100 %") + 8
        area = QtCore.QRectF(self.rect()).adjusted(left, 1.8 * line, -6, -1.4 * line)
        return _PlotAxes(area, max(len(self.history) - 1, _FEWEST_ITERATIONS), low, max(high, low + 10))

    def _draw_axes(self, painter: Any, axes: _PlotAxes) -> None:
        line = self.fontMetrics().height()
        ink = self.palette().color(QtGui.QPalette.WindowText)
        faint = QtGui.QColor(ink.red(), ink.green(), ink.blue(), 60)
        ends_clear_of_100 = [end for end in (axes.low, axes.high) if abs(end - 100) > (axes.high - axes.low) / 6]
        for value in (100.0, *ends_clear_of_100):
            left = axes.pixel(0, value)
            painter.setPen(faint)
            painter.drawLine(left, axes.pixel(axes.iterations, value))
            painter.setPen(ink)
            painter.drawText(QtCore.QRectF(0, left.y() - line / 2, left.x() - 7, line), Qt.AlignRight, f"{value:.0f} %")
        below = QtCore.QRectF(axes.area.left() - 4, axes.area.bottom() + 0.4 * line, axes.area.width() + 8, line)
        for text, side in (("0", Qt.AlignLeft), ("Iteration", Qt.AlignHCenter), (str(axes.iterations), Qt.AlignRight)):
            painter.drawText(below, side, text)

    def _draw_curves(self, painter: Any, axes: _PlotAxes, curves: list[_Curve]) -> None:
        metrics = self.fontMetrics()
        legend_x = axes.area.left()
        for name, colour, percentages in curves:
            legend = f"{name}: {percentages[-1]:.0f} %"
            painter.setPen(self.palette().color(QtGui.QPalette.WindowText))
            painter.drawText(QtCore.QPointF(legend_x + 9, metrics.ascent()), legend)
            points = [axes.pixel(iteration, value) for iteration, value in enumerate(percentages)]
            painter.setPen(QtGui.QPen(QtGui.QColor(colour), 2))
            painter.setBrush(QtGui.QColor(colour))
            painter.drawPolyline(QtGui.QPolygonF(points))
            for point in (*points, QtCore.QPointF(legend_x, metrics.height() / 2)):
                painter.drawEllipse(point, 2.0, 2.0)
            legend_x += metrics.horizontalAdvance(legend) + 28


def _percent_used(constraint: dict[str, Any]) -> float:
    """It is 100 at the limit and more beyond it, whichever way the limit points."""
    gap = abs(constraint["value"] - constraint["limit"]) / (abs(constraint["limit"]) or 1.0)
    return max(0.0, 100 * (1 - gap)) if constraint["met"] else 100 * (1 + gap)
