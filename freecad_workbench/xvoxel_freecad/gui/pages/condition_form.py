"""The form for one support or load."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...entries import LOADS, load_kind, support_kind
from ...errors import XVoxelError
from ...faces import anchors
from ...presentation.figures import cases_in, cases_text, counted
from ...quantity_parser import STANDARD_GRAVITY
from ...study import Study
from ..qt import Qt, QtWidgets
from ..viewport.glyphs import LOAD_COLOUR, SUPPORT_COLOUR, tint
from ..viewport.nodes import replace
from ..viewport.picking import FacePicker, face_name
from ..viewport.scene import StudyScene
from ..widgets import (
    AMBER,
    BLUE,
    GREEN,
    Banner,
    DropDown,
    QuantityEdit,
    VectorEdit,
    as_widget,
    button,
    column,
    label,
    row,
)

# The label and the explanation of each kind of support and load.
SUPPORT_TYPES = {
    "xyz": ("Fixed", "The faces cannot move."),
    "normal": ("Sliding", "The faces slide along themselves, but neither sink in nor lift off. Also for symmetry."),
    "pin": ("Pin", "A bore that is free to turn."),
    **{
        axes: (f"Held in {' and '.join(axes.upper())}", "The faces are free along the other global axes.")
        for axes in ("x", "y", "z", "xy", "xz", "yz")
    },
}
LOAD_TYPES = {
    "force": ("Force", "The total, spread evenly over the faces. Along the global axes."),
    "pressure": ("Pressure", "A positive pressure pushes in."),
    "bearing": ("Bearing", "The total force of a shaft, on the half of the bore that it pushes against."),
    "moment": ("Moment", "The total, about the global axes."),
    "traction": ("Traction", "A force per area, along the global axes."),
    "acceleration": ("Gravity", "Acts on the whole part, and needs a density."),
}
# The kinds whose value is one number, and not a vector.
_SCALAR_KINDS = ("pressure", "normal", "x", "y", "z")
_GRAVITY = [0.0, 0.0, -1000 * STANDARD_GRAVITY]  # in mm/s²


class ConditionForm(QtWidgets.QWidget):
    """While it is open, a click on a face adds that face or takes it away."""

    def __init__(
        self, study: Study, scene: StudyScene, is_load: bool, entry: dict[str, Any], done: Callable[[], None]
    ) -> None:
        super().__init__()
        self._study = study
        self._scene = scene
        self._is_load = is_load
        self._entry = entry
        self._done = done
        self._types = LOAD_TYPES if is_load else SUPPORT_TYPES
        self.faces = [face for face in entry.get("faces", []) if anchors.resolve(study.part, face)]
        self._lost_count = len(entry.get("faces", [])) - len(self.faces)
        if any(map(anchors.is_on_every_copy, self.faces)):  # one by one, so that a click drops only one copy
            names = dict.fromkeys(name for face in self.faces for name in anchors.resolve(study.part, face))
            self.faces = [anchors.anchor(study.part, name) for name in names]

        self.type = DropDown({key: text for key, (text, _) in self._types.items()}, self._show_kind)
        kind = (load_kind(entry) or "force") if is_load else support_kind(entry)
        is_known = kind in self._types  # a script can store any text, which the engine then refuses
        self.type.choose(kind if is_known else "xyz")
        self._case = entry.get("case", "")
        self.name = QtWidgets.QLineEdit(entry.get("name", ""))
        self.case = QtWidgets.QLineEdit(cases_text(self._case))
        self.name.setPlaceholderText("Automatic")
        self.case.setPlaceholderText("Optional: a name, several with commas, or * for all")
        self.vector = VectorEdit("force")
        self.scalar = QuantityEdit("stress")
        self.at = VectorEdit("length")
        self.at.put(entry.get("at"))
        self._meaning = label(wrap=True)
        self._value_title = label(bold=True)
        self._remote = as_widget(column("Acts from a remote point (optional)", self.at))
        self.picks = Banner()
        self.problem = Banner()
        self.ok = button("OK", self.accept)
        self.cancel = button("Cancel", done)
        self.ok.setDefault(True)

        names = QtWidgets.QFormLayout()
        names.addRow("Name", self.name)
        if is_load:
            names.addRow("Load case", self.case)
        title = label(entry.get("name") or ("New load" if is_load else "New support"), bold=True)
        top = (title, self.picks, 4, self.type, self._meaning)
        values = (self._value_title, self.vector, self.scalar, self._remote)
        bottom = (names, self.problem, 4, row(None, self.ok, self.cancel))
        self.setLayout(column(*top, 8, *values, 8, *bottom, None))
        for edit in self.findChildren(QtWidgets.QLineEdit):
            edit.textEdited.connect(lambda *_: self.problem.say(""))
        self._show_kind(entry.get(load_kind(entry) or "displacement"))
        if not is_known:
            self.problem.say(f"“{kind}” is not a kind of support. Choose one from the list.")
        self._picker = FacePicker(self._toggle)

    def _show_kind(self, value: Any = None) -> None:
        """Show the fields of the chosen kind. `value` is the stored one, when the form opens."""
        key = self.type.key
        quantity = LOADS[key] if self._is_load else "length"
        self._is_scalar = key in _SCALAR_KINDS
        if isinstance(value, list) and key in ("x", "y", "z"):
            value = value["xyz".index(key)]
        if value is not None and isinstance(value, list) == self._is_scalar:
            self.problem.say("The stored motion does not suit this kind of support. Type it again.")
            value = None
        if self._is_scalar:
            self.scalar.put(value, quantity)
        elif value is not None or quantity != self.vector.edits[0].kind:  # a force keeps its value as a bearing
            self.vector.put(_GRAVITY if value is None and key == "acceleration" else value, quantity)
        self.scalar.setVisible(self._is_scalar)
        self.vector.setVisible(not self._is_scalar)
        self._remote.setVisible(key == "force")
        self._meaning.setText(self._types[key][1])
        self._value_title.setText(self._types[key][0] if self._is_load else "Prescribed motion (optional)")
        self._show_picks()

    def _toggle(self, obj: Any, element: str) -> None:
        with self.problem.catching():
            part = self._study.part
            name = face_name(part, obj, element)
            others = [face for face in self.faces if name not in anchors.resolve(part, face)]
            self.faces = others if len(others) < len(self.faces) else [*others, anchors.anchor(part, name)]
            self._lost_count = 0
            self._show_picks()

    def _show_picks(self) -> None:
        part = self._study.part
        count = len(self.faces)
        names = {name for face in self.faces for name in anchors.resolve(part, face)}
        if self.type.key == "acceleration":
            self.picks.say("")
            names = set()
        elif self._lost_count:
            self.picks.say("A face is gone, or in doubt. Click the one that takes its place.", AMBER)
        elif count:
            self.picks.say(f"{counted(count, 'face')} picked. Click one again to drop it.", GREEN)
        else:
            self.picks.say("Click faces of the part in the 3-D view.", BLUE)
        replace(self._scene.picked, tint(part, names, LOAD_COLOUR if self._is_load else SUPPORT_COLOUR))

    def accept(self) -> None:
        with self.problem.catching():
            key = self.type.key
            value = (self.scalar if self._is_scalar else self.vector).value()
            keys: dict[str, Any] = {"faces": [] if key == "acceleration" else self.faces}
            if not self._is_load:
                keys.update(fix=key, displacement=value)
            elif value is None:
                raise XVoxelError(f"Type a value for the {self._types[key][0].lower()}.")
            else:
                at = self.at.value() if key == "force" else None
                keys.update({key: value}, at=at, case=cases_in(self.case.text(), self._case))
            name = self.name.text().strip() or self._entry.get("name")
            if self._entry:
                self._study.change(self._entry["name"], name=name, **keys)
            else:
                (self._study.load if self._is_load else self._study.support)(name=name, **keys)
            self._done()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key_Return, Qt.Key_Enter):
            self.accept()
        elif event.key() == Qt.Key_Escape:
            self._done()
        else:
            super().keyPressEvent(event)

    def finish(self) -> None:
        self._picker.close()
        replace(self._scene.picked)
