"""The study's material: a name, or its properties."""

from __future__ import annotations

from typing import Any

from ...errors import XVoxelError
from ...study import MATERIAL, Study
from ..qt import QtWidgets
from ..widgets import Banner, DropDown, QuantityEdit

# A copy of the engine's table, in the order of `MATERIAL`, to show what a name stands for. A test keeps the two equal.
NAMED = {
    "steel": ("Steel", 210e3, 0.3, 7.85e-9, 235.0),
    "stainless steel": ("Stainless steel", 200e3, 0.3, 7.9e-9, 210.0),
    "aluminium": ("Aluminium", 68.9e3, 0.33, 2.7e-9, 276.0),
    "titanium": ("Titanium", 114e3, 0.33, 4.43e-9, 910.0),
    "abs": ("ABS", 2300.0, 0.37, 1.06e-9, 44.1),
    "pla": ("PLA", 3640.0, 0.36, 1.24e-9, 35.9),
}
_LABELS = ("Young's modulus", "Poisson's ratio", "Density", "Yield strength")


class MaterialForm(QtWidgets.QWidget):
    def __init__(self, study: Study, problem: Banner) -> None:
        super().__init__()
        self._study = study
        self._problem = problem
        self._shown: dict[str, float | None] = {}
        self.name = DropDown({**{key: entry[0] for key, entry in NAMED.items()}, "custom": "Custom"}, self._choose)
        self.edits = {key: QuantityEdit(kind) for key, kind in MATERIAL.items()}
        form = QtWidgets.QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(self.name)
        for text, edit in zip(_LABELS, self.edits.values()):
            form.addRow(text, edit)
            edit.editingFinished.connect(self._typed)

    def refresh(self, material: Any) -> None:
        named = isinstance(material, str)
        self.name.choose(material if named else "custom")
        values = dict(zip(MATERIAL, NAMED.get(material, ())[1:])) if named else material
        before = self._shown
        self._shown = {key: values.get(key) for key in MATERIAL}
        for key, edit in self.edits.items():
            if not edit.hasFocus() or before.get(key) != self._shown[key]:  # the user may be typing there by now
                edit.put(self._shown[key])

    def _choose(self) -> None:
        with self._problem.catching():
            self._study.set_material(self._values() if self.name.key == "custom" else self.name.key)

    def _typed(self) -> None:
        with self._problem.catching():
            if self._values() != self._shown:
                self._study.set_material(self._values())

    def _values(self) -> dict[str, float | None]:
        values = {key: edit.value() for key, edit in self.edits.items()}
        if values["youngs_modulus"] is None or values["poisson_ratio"] is None:
            raise XVoxelError("A material needs its Young's modulus and its Poisson's ratio. Type both.")
        return values
