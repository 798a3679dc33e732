"""Small widgets that the pages share. Colours are translucent or come from the palette, to suit any theme."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .. import units
from ..errors import XVoxelError
from . import icon_path
from .qt import Qt, QtGui, QtWidgets

BLUE = "#2f74e0"
GREEN = "#2e9e4f"
AMBER = "#e08a00"
RED = "#e5484d"


def icon(name: str) -> Any:
    return QtGui.QIcon(icon_path(name))


def label(text: str = "", bold: bool = False, wrap: bool = False) -> Any:
    """Plain text, since it may hold names that users chose."""
    widget = QtWidgets.QLabel(text)
    widget.setTextFormat(Qt.PlainText)
    widget.setWordWrap(wrap)
    if bold:
        widget.setStyleSheet("font-weight: 600")
    return widget


def button(text: str, action: Callable[[], object], icon_name: str = "", tip: str = "") -> Any:
    widget = QtWidgets.QPushButton(icon(icon_name) if icon_name else QtGui.QIcon(), text)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda *_: action())
    return widget


def check_box(text: str, action: Callable[[], object], tip: str, checked: bool = False) -> Any:
    widget = QtWidgets.QCheckBox(text)
    widget.setChecked(checked)
    widget.setToolTip(tip)
    widget.toggled.connect(lambda *_: action())
    return widget


def _filled(layout: Any, items: tuple[Any, ...]) -> Any:
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, int):
            layout.addSpacing(item)
        elif isinstance(item, QtWidgets.QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(label(item) if isinstance(item, str) else item)
    return layout


def row(*items: Any) -> Any:
    """Widgets, layouts and texts side by side. A number is a gap, and None takes up the room that is left."""
    return _filled(QtWidgets.QHBoxLayout(), items)


def column(*items: Any) -> Any:
    return _filled(QtWidgets.QVBoxLayout(), items)


def as_widget(layout: Any) -> Any:
    """Unlike a layout, a widget can be hidden."""
    widget = QtWidgets.QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    widget.setLayout(layout)
    return widget


def clear(layout: Any) -> None:
    while layout.count():
        widget = layout.takeAt(0).widget()
        widget.hide()
        widget.deleteLater()


class DropDown(QtWidgets.QComboBox):
    """Labels by key. Only the user's own choice calls the action."""

    def __init__(self, labels: Mapping[str, str], action: Callable[[], object]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QtWidgets.QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(11)
        self.setMaxVisibleItems(20)
        self.offer(labels)
        self.activated.connect(lambda *_: action())

    def offer(self, labels: Mapping[str, str]) -> None:
        self.clear()
        for key, text in labels.items():
            self.addItem(text, key)

    @property
    def key(self) -> str:
        return self.currentData()

    def choose(self, key: str, text: str | None = None) -> None:
        """A key that is not offered yet is added, with `text` as its label."""
        if self.findData(key) < 0:
            self.addItem(text or key, key)
        if not self.view().isVisible():  # while its list is open, the user is choosing
            self.setCurrentIndex(self.findData(key))

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scrolling the page must not change a study


class QuantityEdit(QtWidgets.QLineEdit):
    """A number with a unit. Until its text is changed it keeps the exact value, although that is shown rounded."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self._focused_by_click = False  # that click selects the whole text, so that typing replaces it
        self.setToolTip("Any unit will do. A bare number is in the unit shown.")
        self.put(None, kind)

    def put(self, value: float | None, kind: str | None = None) -> None:
        self.kind: str = kind or self.kind
        self._value = value
        self._text = "" if value is None else units.shown(value, self.kind, 6)
        self.setText(self._text)
        self.setCursorPosition(0)

    def value(self) -> float | None:
        if self.text() == self._text:
            return self._value
        return units.typed(self.text(), self.kind) if self.text().strip() else None

    def focusInEvent(self, event: Any) -> None:
        super().focusInEvent(event)
        self._focused_by_click = event.reason() == Qt.MouseFocusReason

    def mousePressEvent(self, event: Any) -> None:
        super().mousePressEvent(event)
        if self._focused_by_click:
            self._focused_by_click = False
            self.selectAll()

    def focusOutEvent(self, event: Any) -> None:
        try:
            self.put(self.value())  # shows how the text was understood
        except XVoxelError:
            self.selectAll()
        super().focusOutEvent(event)


class VectorEdit(QtWidgets.QWidget):
    def __init__(self, kind: str) -> None:
        super().__init__()
        self.edits = [QuantityEdit(kind) for _ in "xyz"]
        layout = row(*(item for axis, edit in zip("XYZ", self.edits) for item in (axis, edit)))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def put(self, values: Any, kind: str | None = None) -> None:
        for edit, value in zip(self.edits, values or [None] * 3):
            edit.put(value, kind)

    def value(self) -> list[float] | None:
        values = [edit.value() for edit in self.edits]
        return None if values == [None] * 3 else [value or 0.0 for value in values]


class Banner(QtWidgets.QLabel):
    """A message with a coloured edge, hidden while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self._colour = ""
        self.hide()

    def say(self, text: str, colour: str = RED) -> None:
        if colour != self._colour:
            self._colour = colour
            tint = "rgba({}, {}, {}, 36)".format(*QtGui.QColor(colour).getRgb()[:3])
            self.setStyleSheet(f"QLabel {{ background: {tint}; border-left: 3px solid {colour}; padding: 5px }}")
        self.setText(text)
        self.setVisible(bool(text))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show the error that a user causes in the block."""
        self.say("")
        try:
            yield
        except XVoxelError as error:
            self.say(str(error))
