"""The page for the figures, the warnings and the probe."""

from __future__ import annotations

from typing import Any

from ... import units
from ...presentation import fields
from ...presentation.figures import PENDING, averaging_note, case_notes, components, figures, in_user_units, reactions
from ...session import Session
from ..qt import Qt, QtWidgets
from ..viewport.picking import RayPicker
from ..viewport.scene import StudyScene
from ..widgets import AMBER, BLUE, Banner, as_widget, button, clear, column, label, row
from .display_controls import DisplayControls
from .hot_spot_list import HotSpotList

_TIPS = {
    "design_stress": "The von Mises stress to size the part by. At a sharp inner edge or the rim of a support, where "
    "the peak has no limit, it is averaged over a small radius.",
    "stress_error": "The estimated relative error of the design stress.",
    "safety_factor": "The yield strength over the design stress.",
    "max_displacement": "The largest displacement.",
    "estimated_error": "The estimated relative error of the compliance, which is the work of the loads.",
}


class ResultsPage(QtWidgets.QWidget):
    def __init__(self, session: Session, scene: StudyScene, display: DisplayControls) -> None:
        super().__init__()
        self._session = session
        self._scene = scene
        self._display = display
        self._picker: RayPicker | None = None
        self._reply: Any = None
        self.values: dict[str, Any] = {}  # the label that shows each figure
        self._table = QtWidgets.QGridLayout()
        self._reactions = QtWidgets.QGridLayout()
        self._readings = QtWidgets.QGridLayout()
        self._table.setHorizontalSpacing(10)
        for grid in (self._table, self._reactions, self._readings):
            grid.setColumnStretch(0, 1)
        self.hot_spots = HotSpotList(display.show_hot_spot)
        self._averaging = label(wrap=True)
        self.warnings = Banner()
        self._notes = Banner()
        self.problem = Banner()
        self.probe = button("Probe", self._toggle_probe, "probe", "Read the values at a point that you click.")
        self.probe.setCheckable(True)
        self.hint = label(wrap=True)
        self._figures = as_widget(
            column(
                *(self._table, 6, label("Hot spots", bold=True), self.hot_spots, self._averaging),
                *(self.warnings, self._notes, 6, label("Reactions", bold=True), self._reactions),
            )
        )
        self._probing = as_widget(column(10, row(self.probe, self.hint), self._readings, self.problem))
        self.hint.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Preferred)
        self._nothing = label("No result yet.")
        self.setLayout(column(self._nothing, self._figures, self._probing, None))
        self.show_figures(None, None, [])

    def show_figures(self, result: Any, previous: Any, notes: list[str]) -> None:
        self._nothing.setVisible(result is None)
        self._figures.setVisible(result is not None)
        self._probing.setVisible(result is not None)
        self._forget_probe()
        if result is None:
            return
        rows = figures(result.summary, previous and previous.summary)
        heading = [("", "Now", "Before", "Change")] if previous else []
        cells = _fill(self._table, [*heading, *((each.label, each.now, each.before, each.change) for each in rows)])
        self.values = {}
        for figure, (name, now, *others) in zip(rows, cells[-len(rows) :]):
            self.values[figure.key] = now
            name.setToolTip(_TIPS.get(figure.key, ""))
            now.setStyleSheet("font-style: italic" if figure.now == PENDING else "font-weight: 600")
            for other in others:
                other.setVisible(bool(previous))
        self.hot_spots.show_result(result)
        self._averaging.setText(averaging_note(result.summary))
        self._averaging.setVisible(bool(self._averaging.text()))
        self.warnings.say("\n\n".join(map(in_user_units, result.warnings)), AMBER)
        self._notes.say("\n".join([*case_notes(result.summary), *notes]), BLUE)
        _fill(self._reactions, reactions(result.summary))

    def set_state(self, stale: bool, can_probe: bool) -> None:
        self._figures.setEnabled(not stale)
        self.probe.setEnabled(can_probe)
        if not can_probe and self.probe.isChecked():
            self.stop_probing()

    def stop_probing(self) -> None:
        self.probe.setChecked(False)
        self._toggle_probe()

    def _toggle_probe(self) -> None:
        if self._picker is not None:
            self._picker.close()
        self._picker = RayPicker(self._scene.active_view(), self._probe_along) if self.probe.isChecked() else None
        self._forget_probe()

    def _forget_probe(self) -> None:
        self._reply = None
        clear(self._readings)
        self._display.show_probe("", None)
        self.hint.setText("Click on the part." if self.probe.isChecked() else "")

    def _probe_along(self, origin: Any, direction: Any) -> None:
        at = fields.first_hit(self._display.result, self._display.factor, origin, direction)
        if at is not None:
            with self.problem.catching():
                self._forget_probe()
                self._reply = self._session.probe(at)
                self._display.show_probe("…", at)
                self.hint.setText("Resolving the stress there…")

    def tick(self) -> None:
        reply = self._reply
        if reply is None or not reply.done:
            return
        self._forget_probe()
        self.problem.say(reply.error or "")
        if not reply.error:
            stress = units.shown(reply.value["von_mises"], "stress")
            self.hint.setText(f"at {components(reply.value['at'], 'length')}")
            readings = [
                ("Von Mises", stress),
                ("Moves", components(reply.value["displacement"], "length")),
                ("XX, YY, ZZ", components(reply.value["stress"][:3], "stress")),
                ("XY, YZ, ZX", components(reply.value["stress"][3:], "stress")),
            ]
            self.values["probe"] = _fill(self._readings, readings)[0][1]
            self._display.show_probe(f"Von Mises {stress}", reply.value["at"])


def _fill(grid: Any, rows: list[Any]) -> list[list[Any]]:
    """Names on the left, and numbers to the right."""
    clear(grid)
    cells = [[label(text) for text in texts] for texts in rows]
    for line, widgets in enumerate(cells):
        for place, widget in enumerate(widgets):
            widget.setTextInteractionFlags(Qt.TextSelectableByMouse)
            widget.setAlignment((Qt.AlignRight if place else Qt.AlignLeft) | Qt.AlignVCenter)
            grid.addWidget(widget, line, place)
    return cells
