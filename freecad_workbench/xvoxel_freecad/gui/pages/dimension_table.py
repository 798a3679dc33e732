"""The part's dimensions: which of them vary, between what bounds, and what each does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import units
from ...document.transactions import transaction
from ...errors import XVoxelError
from ...parameters import dimensions
from ...parameters.stored_values import Dimension
from ...study import Study
from ..qt import Qt, QtGui, QtWidgets
from ..widgets import AMBER, BLUE, Banner

# The columns.
NAME = 0
VALUE = 1
LOW = 2
HIGH = 3
NOTE = 4


class DimensionTable(QtWidgets.QTableWidget):
    def __init__(self, study: Study, problem: Banner) -> None:
        super().__init__(0, 5)
        self._study = study
        self._problem = problem
        self.listed: list[Dimension] = []
        self._bounds: dict[str, dict[str, float]] = {}
        self._gone: list[str] = []
        self._drawn: Any = None
        self._locked = False
        self.setHorizontalHeaderLabels(["Vary", "Now", "Min", "Max", ""])
        self.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(NAME, QtWidgets.QHeaderView.Stretch)
        self.horizontalHeader().setMinimumSectionSize(40)
        self.horizontalHeaderItem(NAME).setTextAlignment(Qt.AlignLeft | Qt.AlignVCenter)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.setMinimumHeight(5 * self.verticalHeader().defaultSectionSize() + 6)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTextElideMode(Qt.ElideMiddle)
        self.setSelectionMode(QtWidgets.QAbstractItemView.NoSelection)
        self.setColumnHidden(NOTE, True)
        self.itemChanged.connect(self._store_edit)

    def refresh(self, bounds: dict[str, dict[str, float]]) -> None:
        found = {dimension.key: dimension for dimension in dimensions.dimensions(self._study.part)}
        self._gone = []
        for key in [key for key in bounds if key not in found]:
            try:
                found[key] = replace(dimensions.find(self._study.document, key), key=key)
            except XVoxelError:
                found[key] = Dimension(key, f"{key} (gone)", "", 0.0)
                self._gone.append(key)
        # Those that vary come first, but no row moves while the user is ticking.
        order = {dimension.key: index for index, dimension in enumerate(self.listed)}
        keys = sorted(found, key=lambda key: (order.get(key, len(order)), key not in bounds))
        self.listed = [found[key] for key in keys]
        self._bounds = bounds
        state = (self.listed, bounds, units.unit("length"))
        if state != self._drawn:
            self._drawn = state
            self._fill()

    def _fill(self) -> None:
        self.setRowCount(len(self.listed))
        for row, dimension in enumerate(self.listed):
            bounds = self._bounds.get(dimension.key)
            exists = dimension.key not in self._gone
            name = self._put(row, NAME, dimension.label, Qt.ItemIsUserCheckable)
            self.blockSignals(True)
            name.setCheckState(Qt.Checked if bounds else Qt.Unchecked)
            name.setToolTip(dimension.key)
            self.blockSignals(False)
            value = units.shown(dimension.value, dimension.kind) if exists else ""
            self._put(row, VALUE, value, exists and Qt.ItemIsEditable)
            for column, key in ((LOW, "min"), (HIGH, "max")):
                text = units.digits(bounds[key] / units.scale(dimension.kind)) if bounds and exists else ""
                self._put(row, column, text, text and Qt.ItemIsEditable)

    def _put(self, row: int, column: int, text: str, flag: Any = None, colour: Any = None) -> Any:
        item = self.item(row, column)
        self.blockSignals(True)
        if item is None:
            item = QtWidgets.QTableWidgetItem()
            item.setTextAlignment((Qt.AlignRight if column else Qt.AlignLeft) | Qt.AlignVCenter)
            self.setItem(row, column, item)
        item.setText(text)
        item.setFlags(Qt.ItemIsEnabled | flag if flag else Qt.ItemIsEnabled)
        item.setBackground(QtGui.QBrush(colour) if colour else QtGui.QBrush())
        self.blockSignals(False)
        return item

    def lock(self, locked: bool) -> None:
        """While an optimisation is under way, show only its dimensions, and take no edits."""
        self._locked = locked
        view = QtWidgets.QAbstractItemView
        self.setEditTriggers(view.NoEditTriggers if locked else view.CurrentChanged | view.DoubleClicked)
        for row, dimension in enumerate(self.listed):
            self.setRowHidden(row, locked and dimension.key not in self._bounds)

    def show_notes(self, title: str, notes: Mapping[str, tuple[str, float]]) -> None:
        """Fill the last column with a text for each key, shaded by a weight from -1 to 1."""
        self.horizontalHeaderItem(NOTE).setText(title)
        self.setColumnHidden(NOTE, not notes)
        for row, dimension in enumerate(self.listed):
            text, weight = notes.get(dimension.key, ("", 0.0))
            colour = QtGui.QColor(AMBER if weight > 0 else BLUE)
            colour.setAlphaF(0.5 * abs(weight))
            self._put(row, NOTE, text, colour=colour)

    def _store_edit(self, item: Any) -> None:
        study = self._study
        dimension = self.listed[item.row()]
        column = item.column()
        with self._problem.catching():
            if self._locked:
                raise XVoxelError("An optimisation is using these dimensions. Apply or discard it first.")
            if column == NAME and item.checkState() == Qt.Checked:
                margin = abs(dimension.value) / 2 or 1.0
                study.vary(dimension.key, dimension.value - margin, dimension.value + margin)
            elif column == NAME:
                study.hold(dimension.key)
            elif column == VALUE:
                with transaction(study.document, f"Change {dimension.label}"):
                    dimensions.write(study.document, dimension.key, units.typed(item.text(), dimension.kind))
                    study.document.recompute()
            else:
                typed = {"min" if column == LOW else "max": units.typed(item.text(), dimension.kind)}
                study.vary(dimension.key, **{**self._bounds[dimension.key], **typed})
        self._drawn = None  # so that a text that was refused is replaced too
        self.refresh(study.read()["parameters"])
