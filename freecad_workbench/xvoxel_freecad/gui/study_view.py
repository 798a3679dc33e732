"""One study in the panel: keeps its pages and its scene in step with the document and with the engine."""

from __future__ import annotations

import time
from typing import Any

from .. import units
from ..entries import entries_of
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
from .viewport.scene import StudyScene
from .viewport.scene_updater import SceneUpdater
from .widgets import Banner, button, check_box, column, icon, row


class StudyView(QtWidgets.QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study
        self._data = study.read()
        self.session = Session(study)
        self.scene = StudyScene(study.document)
        self._scene_updater = SceneUpdater(self.scene)
        self._changed = ChangeTracker()
        self._state_since = 0.0  # when the session's state began
        self._has_solved = False  # nothing is solved until the user first asks for it
        self._waiting = False  # for a solve, which the button then cancels

        self.solve_button = button("Solve", lambda: self._cancel() if self._waiting else self.solve())
        self.solve_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 12))
        self.live = check_box(
            "Live", lambda: None, "After the first solve, solve again after every edit.", checked=True
        )
        self.reveal = button("Show the hidden part", lambda: self._scene_updater.reveal(study.part))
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

    def show_page(self, page: Any) -> None:
        self.tabs.setCurrentIndex((self.setup, self.results, self.optimize).index(page))

    def solve(self) -> None:
        if next_step(self._data) or self.optimize.optimization is not None:
            return
        if not self._has_solved and self.setup.form is None and self.setup.isVisible():
            self.show_page(self.results)
        self._has_solved = True
        self._waiting = True
        self.session.solve()

    def _cancel(self) -> None:
        self._waiting = False
        self.session.cancel()

    def suspend(self) -> None:
        """Leave the 3-D view and stop following edits, while the panel shows another study."""
        self.setup.close_form()
        self.results.stop_probing()
        self.session.live = False
        self._scene_updater.remove()

    def finish(self) -> None:
        self.suspend()
        self.session.close()

    def tick(self, has_news: bool) -> None:
        """Show what is new, after the session was polled. This raises XVoxelError while the study cannot be read."""
        part = self.study.part
        stored = getattr(self.study.object, DATA)
        placement = placement_of(part).A  # remote points move with it
        unit = units.unit("length")
        if self._changed("data", (stored, placement)):
            self._data = self.study.read()
        if self._changed("study", (stored, unit)):
            self.setup.refresh(self._data)
        session = self.session
        session.live = self._has_solved and self.live.isChecked() and not next_step(self._data)
        sketch = self.scene.open_sketch()
        self._follow_sketch(sketch if session.live else None)
        self.results.tick()
        self.optimize.tick(has_news)
        stale = session.stale and not session.stress_pending and not self.optimize.preview
        self._show_result(stale, see_through=sketch is not None)

        counts = {name: len(faces) for name, faces in session.faces.items()}
        if self._changed("conditions", (stored, unit, placement, session.flags, counts)):
            self.setup.list_conditions(self._data, session.flags, counts)
        # Listing the dimensions takes time, so it waits for a tick in which no new result has to be drawn.
        document = self.study.document
        version = (stored, unit, document.UndoCount, document.RedoCount, self.display.result, session.state, stale)
        if self.optimize.isVisible() and not has_news and self._changed("dimensions", version):
            self.optimize.refresh(self._data)
        self._update_scene(part)
        self._show_status()

    def _show_result(self, stale: bool, see_through: bool) -> None:
        """An optimum that is not applied yet, or a preliminary result, is compared with the last complete result."""
        session = self.session
        result = self.optimize.preview or session.latest
        previous = session.previous if result is session.result else session.result
        self.display.set_style(stale, see_through)
        if self._changed("result", (result, units.unit("length"))):
            self.display.show_result(result)
            self.results.show_figures(result, previous, session.notes)
        self.results.set_state(stale, can_probe=not session.stale and self.optimize.optimization is None)

    def _update_scene(self, part: Any) -> None:
        entries = entries_of(self._data) if self.display.glyphs.isChecked() else []
        coloured = self.display.coloured and self.setup.form is None
        self._scene_updater.update(part, coloured, not self.optimize.preview, entries, self.session.faces)
        self.reveal.setVisible(not self._scene_updater.visible)

    def _follow_sketch(self, sketch: Any | None) -> None:
        """The Sketcher recomputes only when it closes. Do so for a new value, but not for a half-drawn outline."""
        if QtWidgets.QApplication.activeModalWidget() or QtWidgets.QApplication.mouseButtons() != Qt.NoButton:
            return
        layout = sketch and (sketch.Name, sketch.GeometryCount, sketch.ConstraintCount)
        values = sketch and [constraint.Value for constraint in sketch.Constraints]
        is_redrawn = self._changed("sketch", layout)
        has_new_value = self._changed("sketch's values", values)
        if sketch and has_new_value and not is_redrawn and "Touched" in sketch.State:
            self.study.document.recompute()

    def _show_status(self) -> None:
        session = self.session
        has_optimum = self.optimize.optimization is not None
        missing = next_step(self._data)
        self._waiting = session.state == "solving" or (self._waiting and session.state == "starting")
        if self._changed("button", self._waiting):
            self.solve_button.setText("Cancel" if self._waiting else "Solve")
            self.solve_button.setIcon(icon("stop" if self._waiting else "solve"))
        self.solve_button.setEnabled(self._waiting or not (missing or has_optimum or session.state == "no engine"))
        if self._changed("state", session.state):
            self._state_since = time.monotonic()
        text_and_colour = status(session, missing, has_optimum, time.monotonic() - self._state_since)
        if self._changed("status", text_and_colour):
            self.status.say(*text_and_colour)


def _scrolled(page: Any) -> Any:
    area = QtWidgets.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QtWidgets.QFrame.NoFrame)
    area.setWidget(page)
    return area
