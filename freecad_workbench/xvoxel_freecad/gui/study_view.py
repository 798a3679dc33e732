"""One study in the panel: keeps its pages and its scene in step with the document and with the engine."""

from __future__ import annotations

import time
from typing import Any

from .. import units
from ..session import Session
from ..study import DATA, Study
from ..tree.steps import placement_of
from .change_tracker import ChangeTracker
from .pages.display_controls import DisplayControls
from .pages.optimize_page import OptimizePage
from .pages.results_page import ResultsPage
from .pages.setup_page import SetupPage
from .qt import Qt, QtWidgets
from .status import next_step, status
from .viewport.scene import Scene
from .viewport.scene_updater import SceneUpdater
from .widgets import Banner, button, check, column, icon, row


class StudyView(QtWidgets.QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study
        self._data = study.read()
        self.session = Session(study)
        self.scene = Scene(study.document)
        self._decoration = SceneUpdater(self.scene)
        self._is_new = ChangeTracker()
        self._since = 0.0  # when the session's state began
        self._asked = False  # opening a document solves nothing
        self._waiting = False

        self.solve_button = button("Solve", lambda: self._cancel() if self._waiting else self.solve())
        self.solve_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 12))
        self.live = check("Live", lambda: None, "After the first solve, solve again after every edit.", checked=True)
        self.reveal = button("Show the hidden part", lambda: self._decoration.reveal(study.part))
        self.status = Banner()
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 12)
        self.display = DisplayControls(self.scene)
        self.setup = SetupPage(study, self.scene)
        self.results = ResultsPage(self.session, self.scene, self.display)
        self.optimize = OptimizePage(study, self.session)
        self.tabs = QtWidgets.QTabWidget()
        for page, title in ((self.setup, "Set-up"), (self.results, "Results"), (self.optimize, "Optimise")):
            self.tabs.addTab(_scrolled(page), title)
        self.tabs.currentChanged.connect(lambda *_: self.results.stop_probing())
        actions = row(self.solve_button, self.live, None, self.reveal)
        self.setLayout(column(actions, self.status, self.tabs, self.display))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def turn_to(self, page: Any) -> None:
        self.tabs.setCurrentIndex((self.setup, self.results, self.optimize).index(page))

    def solve(self) -> None:
        if next_step(self._data) or self.optimize.optimization is not None:
            return
        if not self._asked and self.setup.form is None and self.setup.isVisible():
            self.turn_to(self.results)
        self._asked = self._waiting = True
        self.session.solve()

    def _cancel(self) -> None:
        self._waiting = False
        self.session.cancel()

    def rest(self) -> None:
        """Leave the 3-D view and stop following edits, while the panel shows another study."""
        self.setup.close_form()
        self.results.stop_probing()
        self.session.live = False
        self._decoration.remove()

    def finish(self) -> None:
        self.rest()
        self.session.close()

    def tick(self, changed: bool) -> None:
        """Show what is new, after the session was polled. Raises XVoxelError while the study cannot be read."""
        session = self.session
        part = self.study.part
        scheme = units.unit("length")
        text = getattr(self.study.object, DATA)
        placement = placement_of(part).A  # remote points move with it
        if self._is_new("data", (text, placement)):
            self._data = self.study.read()
        if self._is_new("study", (text, scheme)):
            self.setup.refresh(self._data)
        session.live = self._asked and self.live.isChecked() and not next_step(self._data)
        sketch = self.scene.open_sketch()
        self._follow_sketch(sketch if session.live else None)
        self.results.tick()
        self.optimize.tick(changed)

        preview = self.optimize.preview
        result, previous = (preview, session.result) if preview else (session.result, session.previous)
        stale = session.stale and not preview
        self.display.set_look(stale, see_through=sketch is not None)
        if self._is_new("result", (result, scheme)):
            self.display.show_result(result)
            self.results.show_figures(result, previous, session.notes)
        self.results.set_state(stale, not stale and self.optimize.optimization is None)
        counts = {name: len(faces) for name, faces in session.faces.items()}
        if self._is_new("conditions", (text, scheme, placement, session.flags, counts)):
            self.setup.list_conditions(self._data, session.flags, counts)
        # Listing dimensions takes time, which an edit's colours should not wait for.
        steps = (self.study.document.UndoCount, self.study.document.RedoCount, result, session.state, stale)
        if self.optimize.isVisible() and not changed and self._is_new("dimensions", (text, scheme, steps)):
            self.optimize.refresh(self._data)
        entries = self._data["supports"] + self._data["loads"] if self.display.glyphs.isChecked() else []
        coloured = self.display.coloured and self.setup.form is None
        self._decoration.update(part, coloured, not preview, entries, session.faces)
        self.reveal.setVisible(not self._decoration.visible)
        self._report()

    def _follow_sketch(self, sketch: Any | None) -> None:
        """The Sketcher recomputes only when it closes. Do so for a new value, but not for a half-drawn outline."""
        if QtWidgets.QApplication.activeModalWidget() or QtWidgets.QApplication.mouseButtons() != Qt.NoButton:
            return
        layout = sketch and (sketch.Name, sketch.GeometryCount, sketch.ConstraintCount)
        values = sketch and [constraint.Value for constraint in sketch.Constraints]
        redrawn = self._is_new("sketch", layout)
        changed = self._is_new("sketch's values", values)
        if sketch and changed and not redrawn and "Touched" in sketch.State:
            self.study.document.recompute()

    def _report(self) -> None:
        session = self.session
        deciding = self.optimize.optimization is not None
        missing = next_step(self._data)
        self._waiting = session.state == "solving" or (self._waiting and session.state == "starting")
        if self._is_new("button", self._waiting):
            self.solve_button.setText("Cancel" if self._waiting else "Solve")
            self.solve_button.setIcon(icon("stop" if self._waiting else "solve"))
        self.solve_button.setEnabled(self._waiting or not (missing or deciding or session.state == "no engine"))
        if self._is_new("state", session.state):
            self._since = time.monotonic()
        said = status(session, missing, deciding, time.monotonic() - self._since)
        if self._is_new("status", said):
            self.status.say(*said)


def _scrolled(page: Any) -> Any:
    area = QtWidgets.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QtWidgets.QFrame.NoFrame)
    area.setWidget(page)
    return area
