"""Text in the 3-D view."""

from __future__ import annotations

from typing import Any

import numpy as np
from pivy import coin

from ..qt import Qt, QtCore, QtGui, QtWidgets
from .nodes import group, node, set_image


def caption(text: str, at: Any, colour: tuple[float, ...], below: bool = False) -> Any:
    """A tag of fixed size above or below a point, to its right. The part never hides it."""
    font = QtGui.QFont(QtWidgets.QApplication.font())
    font.setPixelSize(round(12 * QtWidgets.QApplication.primaryScreen().devicePixelRatio()))
    box = QtGui.QFontMetrics(font).boundingRect(text).adjusted(-6, -3, 6, 3)
    gap = box.height() // 2
    image = QtGui.QImage(box.width() + gap, box.height() + gap, QtGui.QImage.Format_RGBA8888)
    image.fill(0)
    tag = QtCore.QRectF(gap, gap if below else 0, box.width(), box.height())
    painter = QtGui.QPainter(image)
    painter.setRenderHint(QtGui.QPainter.Antialiasing)
    painter.setPen(QtGui.QPen(QtGui.QColor.fromRgbF(*colour), 1.5))
    painter.drawLine(QtCore.QPointF(0, 0 if below else image.height()), tag.topLeft() if below else tag.bottomLeft())
    painter.setBrush(QtGui.QColor(255, 255, 255, 235))
    painter.drawRoundedRect(tag.adjusted(0.75, 0.75, -0.75, -0.75), 3, 3)
    painter.setFont(font)
    painter.setPen(QtGui.QColor("#1c2430"))
    painter.drawText(tag, Qt.AlignCenter, text)
    painter.end()
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    picture = node("Image", vertAlignment=coin.SoImage.TOP if below else coin.SoImage.BOTTOM)
    set_image(picture, pixels[::-1])
    return group(node("Translation", translation=tuple(map(float, at))), picture, kind="Annotation")
