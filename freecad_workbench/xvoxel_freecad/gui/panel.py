"""The docked panel. It is not a task dialog, because FreeCAD allows only one of those, and features need it."""

from __future__ import annotations

import time
from typing import Any

import FreeCAD as App
import FreeCADGui as Gui

from .. import fem_import
from ..engine import launch
from ..errors import XVoxelError
from ..study import Study, is_study, studies
from .change_tracker import ChangeTracker
from .engine_help import EngineHelp
from .qt import Qt, QtCore, QtWidgets
from .study_view import StudyView
from .widgets import AMBER, RED, Banner, DropDown, as_widget, button, column, label, row

# The engines of only so many studies stay alive, because each one holds hundreds of megabytes.
_STUDIES_KEPT = 2
# The engines are polled about once for each frame of the screen, so that a result appears at once.
_POLL_MILLISECONDS = 15
# Looking at the document takes longer, so without news it is done only this often.
_REFRESH_SECONDS = 0.1

_panel: Panel | None = None


def show_panel() -> Panel:
    global _panel
    if _panel is None:
        window = Gui.getMainWindow()
        _panel = Panel()
        window.addDockWidget(Qt.RightDockWidgetArea, _panel)
        window.resizeDocks([_panel], [_panel.fontMetrics().horizontalAdvance("0" * 54)], Qt.Horizontal)
    _panel.show()
    _panel.raise_()
    _panel.tick()
    return _panel


class Panel(QtWidgets.QDockWidget):
    def __init__(self) -> None:
        super().__init__("XVoxel")
        self.setObjectName("XVoxelPanel")
        self.view: StudyView | None = None
        self._views: dict[tuple[str, str], StudyView] = {}  # by document and object, the latest last
        self._changed = ChangeTracker()
        self._chosen: dict[str, str] = {}  # the study of each document
        self._ticking = False
        self._next_refresh = 0.0
        self.study_list = DropDown({}, lambda: self.choose(App.ActiveDocument.getObject(self.study_list.key)))
        self.refusal = Banner()
        self.notice = Banner()
        self.engine_help = EngineHelp(self._retry)
        self.dismiss = button("Dismiss", lambda: self.tell(""))
        self._notice = as_widget(column(self.notice, row(None, self.dismiss)))
        self._notice.hide()
        self.new = button("New study", self.new_study, "study")
        self.fem = button("Import FEM analysis", self.import_analysis, "import")
        self._hint = label(wrap=True)
        title = label("See the stress follow your edits", bold=True)
        self._welcome = as_widget(column(8, title, self._hint, 4, row(self.new, self.fem, None), None))
        self._body = QtWidgets.QWidget()
        self._body.setLayout(column(self.engine_help, self.study_list, self._notice, self.refusal, self._welcome))
        self.setWidget(self._body)
        self._has_engine = launch.python() is not None
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(lambda: self.tick(at_once=False))
        self._timer.start(_POLL_MILLISECONDS)
        App.addDocumentObserver(self)
        QtWidgets.QApplication.instance().aboutToQuit.connect(self._drop_all)

    def tell(self, text: str, colour: str = AMBER) -> None:
        self.notice.say(text, colour)
        self._notice.setVisible(bool(text))

    def choose(self, obj: Any) -> None:
        self._chosen[obj.Document.Name] = obj.Name
        self.tick()

    def new_study(self) -> None:
        try:
            self.tell("")
            self.choose(Study.create(_selected_part()).object)
            Gui.Selection.clearSelection()
        except XVoxelError as error:
            self.tell(str(error))

    def import_analysis(self) -> None:
        try:
            found = fem_import.analyses(App.ActiveDocument)
            found = [obj for obj in found if obj in Gui.Selection.getSelection()] or found
            if len(found) != 1:
                raise XVoxelError("Select the analysis to import in the tree.")
            study, warnings = fem_import.import_analysis(found[0])
            self.tell("\n\n".join(warnings))
            self.choose(study.object)
        except XVoxelError as error:
            self.tell(str(error))

    def tick(self, at_once: bool = True) -> None:
        """Listen to the engines often, and look at the document when they have news or some time has passed."""
        # FreeCAD runs timers from inside a recompute or a load, to move its progress bar.
        document = App.ActiveDocument
        if self._ticking or App.isRestoring() or (document is not None and document.Recomputing):
            return
        self._ticking = True
        try:
            news = [view for view in list(self._views.values()) if view.session.poll()]
            if at_once or self.view in news or time.monotonic() > self._next_refresh:
                self._next_refresh = time.monotonic() + _REFRESH_SECONDS
                self._refresh(None if self.isHidden() else document, news)
        except Exception:
            self._timer.stop()  # or else the error would be reported without end
            self.tell("The panel has met an error: see the report view. Close it, and show it again.", RED)
            raise
        finally:
            self._ticking = False

    def _refresh(self, document: Any, news: list[StudyView]) -> None:
        labels = {} if document is None else {study.object.Name: study.object.Label for study in studies(document)}
        if self._changed("studies", labels):
            self.study_list.offer(labels)
        refusal = ""
        try:
            view = self._view_of(self._current_study(document, list(labels))) if labels else None
            self._show_view(view)
            if view is not None:
                view.tick(view in news)
        except XVoxelError as error:
            self._show_view(None)
            refusal = str(error)
        self.refusal.say(refusal)
        self.study_list.setVisible(len(labels) > 1)
        self.setWindowTitle(f"XVoxel: {self.study_list.currentText()}" if labels else "XVoxel")
        if self.view is None:
            self.engine_help.explain(None if self._has_engine else "No engine is set up.")
            self._refresh_welcome(document)
        else:
            self.engine_help.explain(self.view.session.message if self.view.session.state == "no engine" else None)
        self._welcome.setVisible(self.view is None)

    def _current_study(self, document: Any, names: list[str]) -> Any:
        """The study that was last chosen in the list or clicked in the tree, or else the document's first."""
        clicked = [obj.Name for obj in Gui.Selection.getSelection() if is_study(obj)]
        if self._changed("clicked", clicked) and clicked:
            self._chosen[document.Name] = clicked[0]
        chosen = self._chosen.get(document.Name, "")
        name = chosen if chosen in names else names[0]
        self.study_list.choose(name)
        return document.getObject(name)

    def _refresh_welcome(self, document: Any) -> None:
        self.new.setEnabled(document is not None)
        self.fem.setVisible(document is not None and bool(fem_import.analyses(document)))
        start = "Open a document with a solid part" if document is None else "Select a Body or another solid"
        self._hint.setText(f"{start}, and start a study. It holds the material, the supports and the loads.")

    def _view_of(self, obj: Any) -> StudyView:
        key = (obj.Document.Name, obj.Name)
        if self.view is None or self._views.get(key) is not self.view:
            study = Study(obj)
            # Both raise an error if the study is damaged or has lost its part, before an engine is started for it.
            _ = study.read(), study.part
            self._views[key] = self._views.pop(key) if key in self._views else StudyView(study)
            for old in list(self._views)[:-_STUDIES_KEPT]:
                if self._views[old].optimize.optimization is None:
                    self._drop(old)
        return self._views[key]

    def _show_view(self, view: StudyView | None) -> None:
        if view is not self.view:
            if self.view is not None:
                self.view.suspend()
                self.view.hide()
            self.view = view
            if view is not None:
                self._body.layout().addWidget(view, 1)
                view.show()

    def _drop(self, key: tuple[str, str]) -> None:
        view = self._views.pop(key)
        if view is self.view:
            self._show_view(None)
        view.finish()
        view.deleteLater()

    def _drop_all(self) -> None:
        for key in list(self._views):
            self._drop(key)

    def _retry(self) -> None:
        self._has_engine = launch.python() is not None
        for view in self._views.values():
            view.session.restart()

    def slotDeletedObject(self, obj: Any) -> None:
        if is_study(obj) and (obj.Document.Name, obj.Name) in self._views:
            self._drop((obj.Document.Name, obj.Name))

    def slotDeletedDocument(self, document: Any) -> None:
        self.tell("")
        for key in [key for key in self._views if key[0] == document.Name]:
            self._drop(key)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Keep the focus here when its widget is hidden. In another document's view it would activate that document."""
        widget = self.focusWidget()
        if widget is None or (widget.isVisible() and widget.isEnabled()):
            return super().focusNextPrevChild(forward)
        self.setFocus()
        return True

    def showEvent(self, _: Any) -> None:
        self._timer.start()

    def closeEvent(self, event: Any) -> None:
        self._timer.stop()
        self._drop_all()
        self.tell("")
        super().closeEvent(event)


def _selected_part() -> Any:
    """The selected solid, or else the document's only one. A feature stands for its Body."""
    parts = [_body_of(obj) for obj in Gui.Selection.getSelection() if hasattr(obj, "Shape")]
    if not parts:
        solids = [obj for obj in App.ActiveDocument.Objects if obj.isDerivedFrom("Part::Feature") and obj.Visibility]
        parts = [_body_of(obj) for obj in solids if obj.Shape.Solids]
    if len({part.Name for part in parts}) != 1:
        raise XVoxelError("Select the one Body or solid to study, in the tree or in the 3-D view.")
    return parts[0]


def _body_of(obj: Any) -> Any:
    """The Body that a feature is in. Any other object stands for itself."""
    parent = obj.getParentGeoFeatureGroup()
    return parent if parent is not None and parent.isDerivedFrom("PartDesign::Body") else obj
