"""The page for the material, the supports, the loads and the accuracy."""

from __future__ import annotations

from typing import Any

from ... import units
from ...entries import entries_of, load_kind, support_kind
from ...presentation.figures import cases_text, counted, magnitude
from ...study import Study
from ..qt import QtCore, QtGui, QtWidgets
from ..viewport.scene import StudyScene
from ..widgets import RED, Banner, DropDown, QuantityEdit, button, column, icon, label, row
from .condition_form import LOAD_TYPES, SUPPORT_TYPES, ConditionForm
from .material_form import MaterialForm

# The engine's accuracy when a study sets none.
_DEFAULT_ACCURACY = 0.02
_ACCURACIES = {"0.05": "Draft: 5 %", "0.02": "Normal: 2 %", "0.005": "Fine: 0.5 %", "0.002": "Very fine: 0.2 %"}


class SetupPage(QtWidgets.QWidget):
    def __init__(self, study: Study, scene: StudyScene) -> None:
        super().__init__()
        self._study = study
        self._scene = scene
        self._entries: list[dict[str, Any]] = []
        self.form: ConditionForm | None = None
        self.problem = Banner()
        self.material = MaterialForm(study, self.problem)
        self.list = QtWidgets.QTreeWidget()
        self.list.setColumnCount(2)
        self.list.setHeaderHidden(True)
        self.list.setRootIsDecorated(False)
        self.list.setIconSize(QtCore.QSize(20, 20))
        self.list.setFixedHeight(10 * self.fontMetrics().height())
        self.list.itemDoubleClicked.connect(lambda *_: self._edit())
        self.list.itemSelectionChanged.connect(self._enable)
        self.add_support = button("Add support", lambda: self.open_form(is_load=False), "support")
        self.add_load = button("Add load", lambda: self.open_form(is_load=True), "load")
        self.edit = button("Edit", self._edit)
        self.remove = button("Remove", self._remove)
        self.accuracy = DropDown(_ACCURACIES, self._set_accuracy)
        self.accuracy.setToolTip("The grid is refined until the errors of the stress and compliance are under this.")
        self.accuracy.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.averaging_radius = QuantityEdit("length")
        self.averaging_radius.setPlaceholderText("Automatic")
        self.averaging_radius.setToolTip(
            "At a sharp inner edge or the rim of a support, the stress is averaged over this radius. "
            "If it is left empty, it is a tenth of the mean wall thickness."
        )
        self.averaging_radius.editingFinished.connect(self._set_averaging_radius)
        accuracy = column(label("Accuracy", bold=True), self.accuracy)
        averaging = column(label("Averaging radius", bold=True), self.averaging_radius)
        self._overview = QtWidgets.QWidget()
        self._overview.setLayout(
            column(
                *(label("Material", bold=True), self.material, self.problem, 10),
                *(label("Supports and loads", bold=True), row(self.add_support, self.add_load), self.list),
                *(row(None, self.edit, self.remove), 10, row(accuracy, averaging), None),
            )
        )
        self.setLayout(column(self._overview))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def refresh(self, data: dict[str, Any]) -> None:
        self.material.refresh(data["material"])
        accuracy = data["simulation"].get("accuracy", _DEFAULT_ACCURACY)
        custom = {} if str(accuracy) in _ACCURACIES else {str(accuracy): units.shown(accuracy, "percent")}
        self.accuracy.offer({**custom, **_ACCURACIES})
        self.accuracy.choose(str(accuracy))
        self.averaging_radius.put(data["simulation"].get("averaging_radius"))

    def list_conditions(self, data: dict[str, Any], flags: dict[str, str], counts: dict[str, int]) -> None:
        """`flags` and the `counts` of faces have the names of the entries as their keys."""
        current = self.list.currentIndex().row()
        self._entries = entries_of(data)
        self.list.clear()
        for entry in self._entries:
            flag = flags.get(entry["name"])
            summary = _summary(entry, counts.get(entry["name"], len(entry["faces"])))
            item = QtWidgets.QTreeWidgetItem(self.list, [entry["name"], flag or summary])
            item.setIcon(0, icon("warning" if flag else "load" if load_kind(entry) else "support"))
            if flag:
                item.setForeground(1, QtGui.QColor(RED))
        self.list.resizeColumnToContents(0)
        self.list.setColumnWidth(0, self.list.columnWidth(0) + 16)
        self.list.setCurrentItem(self.list.topLevelItem(current))
        self._enable()

    def open_form(self, is_load: bool, entry: dict[str, Any] | None = None) -> None:
        self.close_form()
        with self.problem.catching():
            self.form = ConditionForm(self._study, self._scene, is_load, entry or {}, self.close_form)
            self._overview.hide()
            self.layout().addWidget(self.form)
            self.form.setFocus()

    def close_form(self) -> None:
        if self.form is not None:
            form = self.form
            self.form = None
            form.finish()
            form.hide()
            form.deleteLater()
            self._overview.show()

    def _chosen(self) -> dict[str, Any]:
        return self._entries[self.list.currentIndex().row()]

    def _edit(self) -> None:
        self.open_form(load_kind(self._chosen()) is not None, self._chosen())

    def _remove(self) -> None:
        with self.problem.catching():
            self._study.remove(self._chosen()["name"])

    def _enable(self) -> None:
        for widget in (self.edit, self.remove):
            widget.setEnabled(bool(self.list.selectedItems()))

    def _set_accuracy(self) -> None:
        with self.problem.catching():
            self._study.set_accuracy(float(self.accuracy.key))

    def _set_averaging_radius(self) -> None:
        with self.problem.catching():
            self._study.set_averaging_radius(self.averaging_radius.value())


def _summary(entry: dict[str, Any], face_count: int) -> str:
    if kind := load_kind(entry):
        words = [f"{LOAD_TYPES[kind][0]} {magnitude(entry)}"]
    else:
        kind = support_kind(entry)
        words = [SUPPORT_TYPES[kind][0] if kind in SUPPORT_TYPES else kind]
    if "displacement" in entry:
        words.append("moved")
    if face_count:
        words.append(counted(face_count, "face"))
    if "case" in entry:
        words.append(f"case {cases_text(entry['case'])}")
    return ", ".join(words)
