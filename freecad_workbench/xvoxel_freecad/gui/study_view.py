"""One study in the panel: keeps its pages and its scene in step with the document and with the engine."""

from __future__ import annotations

from typing import Any

from .. import units
from ..session import Session
from ..study import DATA, Study
from .display import Display
from .glyphs import glyphs
from .nodes import replace
from .optimize_page import OptimizePage
from .qt import QtWidgets
from .results_page import ResultsPage
from .scene import Scene, is_visible
from .setup_page import SetupPage
from .widgets import AMBER, BLUE, GREEN, RED, Banner, button, check, column, icon, row

_BUSY = ("starting", "solving", "optimizing")


class StudyView(QtWidgets.QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self._data = study, study.read()
        self.session, self.scene = Session(study), Scene(study.document)
        self._seen: dict[str, Any] = {}
        self._glyphs: dict[str, Any] = {}
        self._asked = False  # opening a document solves nothing
        self._waiting = False

        self.solve_button = button("Solve", lambda: self._cancel() if self._waiting else self.solve())
        self.solve_button.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 12))
        self.live = check("Live", lambda: None, "After the first solve, solve again after every edit.", checked=True)
        self.status, self.progress = Banner(), QtWidgets.QProgressBar()
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 12)
        self.progress.setRange(0, 0)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(6)
        self.display = Display(self.scene)
        self.setup = SetupPage(study, self.scene)
        self.results = ResultsPage(self.session, self.scene, self.display)
        self.optimize = OptimizePage(study, self.session)
        self.tabs = QtWidgets.QTabWidget()
        for page, title in ((self.setup, "Set-up"), (self.results, "Results"), (self.optimize, "Optimise")):
            self.tabs.addTab(_scrolled(page), title)
        self.tabs.currentChanged.connect(lambda *_: self.results.stop_probing())
        actions = row(self.solve_button, self.live, None, self.progress)
        self.setLayout(column(actions, self.status, self.tabs, self.display))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def turn_to(self, page: Any) -> None:
        self.tabs.setCurrentIndex((self.setup, self.results, self.optimize).index(page))

    def solve(self) -> None:
        if self._missing() or self.optimize.optimization is not None:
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
        self.scene.detach()
        self._seen.pop("shown", None)

    def finish(self) -> None:
        self.rest()
        self.session.close()

    def _is_new(self, name: str, value: Any) -> bool:
        """Whether a value differs from the one last seen under this name."""
        new = name not in self._seen or self._seen[name] != value
        self._seen[name] = value
        return new

    def tick(self) -> None:
        """Raises XVoxelError while the study cannot be read."""
        session, part, scheme = self.session, self.study.part, units.unit("length")
        text = getattr(self.study.object, DATA)
        if self._seen.get("study") != (text, scheme):
            self._data = self.study.read()
            self._seen["study"] = (text, scheme)
            self.setup.refresh(self._data)
        session.live = self._asked and self.live.isChecked() and not self._missing()
        changed = session.poll()
        self.results.tick()
        self.optimize.tick()

        preview = self.optimize.preview
        result, previous = (preview, session.result) if preview else (session.result, session.previous)
        stale = session.stale and not preview
        self.display.set_look(stale, self.scene.editing_sketch())
        if self._is_new("result", (result, scheme)):
            self.display.show_result(result)
            self.results.show_figures(result, previous)
        self.results.set_state(stale, not stale and self.optimize.optimization is None)
        if self._is_new("conditions", (text, scheme, list(session.lost))):
            self.setup.list_conditions(self._data, session.lost)
        # Listing dimensions takes time, which an edit's colours should not wait for.
        steps = (self.study.document.UndoCount, self.study.document.RedoCount, result, session.state, stale)
        if self.optimize.isVisible() and not changed and self._is_new("dimensions", (text, scheme, steps)):
            self.optimize.refresh(self._data)
        self._draw(part, text, scheme, changed)
        self._report(result, stale)

    def _draw(self, part: Any, text: str, scheme: str, changed: bool) -> None:
        self.scene.attach()
        visible = is_visible(part) or self.scene.editing_sketch()
        coloured = self.display.coloured and self.setup.form is None
        if self._is_new("shown", (part.Name, visible, coloured, len(self.study.document.Objects))):
            self.scene.show(part if visible else None, coloured)
        wanted = self.display.glyphs.isChecked() and not self.scene.editing_sketch()
        if self._is_new("glyphs", (text, scheme, wanted, self.session.faces)):
            drawn = {}
            for entry in (self._data["supports"] + self._data["loads"]) * wanted:
                faces = self.session.faces.get(entry["name"], [])
                key = repr((entry, scheme, [str(face.BoundBox) for face in faces] or str(part.Shape.BoundBox)))
                drawn[key] = self._glyphs[key] if key in self._glyphs else glyphs(entry, faces, part)
            self._glyphs = drawn
            replace(self.scene.glyphs, *drawn.values())

    def _missing(self) -> str:
        """The next step of the set-up, if one is left."""
        if not self._data["supports"]:
            return "Add a support, to say where the part is held."
        if not self._data["loads"] and not any("displacement" in support for support in self._data["supports"]):
            return "Add a load."
        return ""

    def _report(self, result: Any, stale: bool) -> None:
        session, deciding = self.session, self.optimize.optimization is not None
        self._waiting = session.state == "solving" or (self._waiting and session.state == "starting")
        if self._is_new("button", self._waiting):
            self.solve_button.setText("Cancel" if self._waiting else "Solve")
            self.solve_button.setIcon(icon("stop" if self._waiting else "solve"))
        self.solve_button.setEnabled(not self._missing() and not deciding and session.state != "no engine")
        self.progress.setVisible(session.state in _BUSY)
        if session.lost:
            said = f"A face of {' and of '.join(session.lost)} is gone. Edit it to pick another, or undo.", RED
        elif self._missing():
            said = self._missing(), BLUE
        elif session.state == "no engine":
            said = "No engine. The study can be set up, but not solved.", AMBER
        elif session.state == "failed":
            said = session.message, RED
        elif session.state in _BUSY:
            words = {"starting": "Starting the engine…", "solving": "Solving…", "optimizing": "Optimising…"}
            said = f"{words[session.state]}\n{session.message}".strip(), BLUE
        elif deciding:
            said = "The design that was found is not in the document yet. Apply it, or discard it.", BLUE
        elif result is None:
            said = "Ready. Press Solve.", BLUE
        elif stale:
            said = "Out of date: the part or the study has changed. Press Solve.", AMBER
        else:
            warned = len(result.warnings)
            first = f"Solved in {result.elapsed:.2f} s" + f", with {warned} warning{'s' * (warned > 1)}" * bool(warned)
            said = f"{first}\n{result.dofs} unknowns, {result.active_voxels} active voxels", AMBER if warned else GREEN
        if self._is_new("status", said):
            self.status.say(*said)
            self.status.setToolTip("\n".join(session.notes))


def _scrolled(page: Any) -> Any:
    area = QtWidgets.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QtWidgets.QFrame.NoFrame)
    area.setWidget(page)
    return area
