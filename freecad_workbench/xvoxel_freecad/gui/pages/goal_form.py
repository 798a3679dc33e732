"""The objective and the limits of an optimisation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ... import units
from ...parameters import limits
from ...presentation.figures import RESPONSES
from ...study import Study
from ..qt import QtWidgets
from ..widgets import Banner, DropDown, button, column, label, row

_OBJECTIVES = {
    "minimize mass": "Least mass",
    "minimize volume": "Least volume",
    "minimize design_stress": "Least design stress",
    "maximize safety_factor": "Highest safety factor",
    "minimize compliance": "Stiffest (least compliance)",
    "minimize max_displacement": "Least deflection",
    "minimize max_von_mises": "Least peak stress",
    "minimize regular_von_mises": "Least regular stress",
}
_LIMITS = {key: f"{text} {'≥' if limits.relation(key) == '>=' else '≤'}" for key, (text, _) in RESPONSES.items()}
# The design stress has taken the place of these responses. They are listed only for a study that uses them.
_SUPERSEDED = ("max_von_mises", "regular_von_mises")
# A new limit is on the first of these that the study does not use yet.
_USUAL_LIMITS = ("design_stress", "max_displacement", "mass")


class GoalForm(QtWidgets.QWidget):
    def __init__(self, study: Study, problem: Banner) -> None:
        super().__init__()
        self._study = study
        self._problem = problem
        self._drawn: Any = None
        self.objective = DropDown(_offered(_OBJECTIVES), self._try_to_store)
        self.objective.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
        self.add = button("Add limit", self._add)
        self.rows: list[LimitRow] = []
        self._rows = column()
        self.setLayout(column(row(label("Goal", bold=True), self.objective, self.add), self._rows))
        self.layout().setContentsMargins(0, 0, 0, 0)

    @property
    def response(self) -> str:
        return self.objective.key.partition(" ")[2]

    def refresh(self, goal: dict[str, Any]) -> None:
        sense = "maximize" if "maximize" in goal else "minimize"
        objective = f"{sense} {goal.get(sense, 'mass')}"
        self.objective.choose(objective, _OBJECTIVES.get(objective))
        state = (goal.get("subject_to", []), units.unit("length"))
        if state != self._drawn:
            self._drawn = state
            for old in list(self.rows):
                self._drop(old)
            for limit in state[0]:
                self._append(limit)

    def store(self) -> None:
        sense, _, response = self.objective.key.partition(" ")
        subject_to = [limit for limit in (line.limit() for line in self.rows) if limit]
        self._drawn = (subject_to, units.unit("length"))
        self._study.set_goal(**{sense: response}, subject_to=subject_to)

    def _try_to_store(self) -> None:
        with self._problem.catching():
            self.store()

    def _append(self, limit: str) -> None:
        line = LimitRow(limit, self._try_to_store)
        line.remove.clicked.connect(lambda *_: self._remove(line))
        self.rows.append(line)
        self._rows.addWidget(line)

    def _remove(self, line: LimitRow) -> None:
        self._drop(line)
        self._try_to_store()

    def _drop(self, line: LimitRow) -> None:
        self.rows.remove(line)
        line.value.blockSignals(True)
        line.hide()
        line.deleteLater()

    def _add(self) -> None:
        taken = [self.response, *(line.response.key for line in self.rows)]
        free = next((key for key in _USUAL_LIMITS if key not in taken), "compliance")
        self._append(limits.expression(free, "100 %"))
        self._try_to_store()
        self.rows[-1].value.setFocus()
        self.rows[-1].value.selectAll()


class LimitRow(QtWidgets.QWidget):
    def __init__(self, limit: str, changed: Callable[[], None]) -> None:
        super().__init__()
        self._changed = changed
        self.response = DropDown({**_offered(_LIMITS), "": "Expression"}, self._change_response)
        self.value = QtWidgets.QLineEdit()
        self.value.setPlaceholderText("Pad.Length >= 2 * Pocket.Length")
        self.value.setToolTip("A value with a unit, or a percentage of the value now. Expressions use mm, N and MPa.")
        self.value.editingFinished.connect(changed)
        self.remove = QtWidgets.QToolButton()
        self.remove.setText("×")
        self.remove.setAutoRaise(True)
        self.remove.setToolTip("Remove this limit")
        self.setLayout(row(self.response, self.value, self.remove))
        self.layout().setContentsMargins(0, 0, 0, 0)
        self._put(limit)

    def _put(self, limit: str) -> None:
        response, text = limits.row(limit)
        self._limit = limit
        self._text = text
        self.response.choose(response or "", _LIMITS.get(response or ""))
        self.value.setText(text)

    def _change_response(self) -> None:
        if self.response.key:
            self._put(limits.expression(self.response.key, "100 %"))
        else:
            self.value.setText(self._limit)
        self._changed()

    def limit(self) -> str:
        """The stored limit stays exact until its text is changed."""
        text = self.value.text().strip()
        if not text or not self.response.key:
            return text
        if text != self._text:
            self._put(limits.expression(self.response.key, text))
        return self._limit


def _offered(labels: dict[str, str]) -> dict[str, str]:
    return {key: text for key, text in labels.items() if not key.endswith(_SUPERSEDED)}
