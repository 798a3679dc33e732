"""What the panel says when it finds no engine."""

from __future__ import annotations

from collections.abc import Callable

import FreeCAD as App

from ..engine.launch import HOW_TO_SET_UP, PREFERENCES
from .qt import QtWidgets
from .widgets import AMBER, Banner, button, column, row

_HELP = (
    "The engine runs outside FreeCAD, under Python 3.11 or later. To set it up, run this in a terminal, "
    "in the folder of xvoxel-occ:\n\n    pip install .\n    xvoxel freecad install\n\n"
    "Or choose a Python that already has xvoxel-occ."
)


class EngineHelp(QtWidgets.QWidget):
    def __init__(self, retry: Callable[[], None]) -> None:
        super().__init__()
        self._retry = retry
        self.text = Banner()
        self.again = button("Look again", retry)
        self.setLayout(column(self.text, row(None, button("Choose Python…", self._choose), self.again)))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def explain(self, cause: str | None) -> None:
        """Say what went wrong and how to set the engine up; or, without a cause, go out of sight."""
        self.setVisible(cause is not None)
        if cause is not None:
            self.text.say(f"{cause.replace(HOW_TO_SET_UP, '').strip()}\n\n{_HELP}", AMBER)

    def _choose(self) -> None:
        # Unresolved: a virtual environment's Python is a link to one that lacks its packages.
        dialog = QtWidgets.QFileDialog
        path, _ = dialog.getOpenFileName(self, "The Python that has xvoxel-occ", options=dialog.DontResolveSymlinks)
        if path:
            App.ParamGet(PREFERENCES).SetString("Python", path)
            self._retry()
