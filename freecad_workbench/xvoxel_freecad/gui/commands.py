"""The commands of the toolbar and the menu."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import FreeCAD as App
import FreeCADGui as Gui

from .. import fem_import
from ..study import studies
from . import icon_path
from .panel import Panel, show_panel
from .study_view import StudyView


class _Command(NamedTuple):
    icon: str
    text: str
    tip: str
    needs: Callable[[Any], object] | None  # what the active document must have for the command to be enabled
    action: Callable[[Panel], object]

    def GetResources(self) -> dict[str, str]:
        # "ForEdit" keeps a command usable while a feature's dialog is open.
        return {"Pixmap": icon_path(self.icon), "MenuText": self.text, "ToolTip": self.tip, "CmdType": "ForEdit"}

    def IsActive(self) -> bool:
        return self.needs is None or (App.ActiveDocument is not None and bool(self.needs(App.ActiveDocument)))

    def Activated(self) -> None:
        self.action(show_panel())


def _on_page(name: str, action: Callable[[Any], object]) -> Callable[[Panel], None]:
    def act(panel: Panel) -> None:
        if panel.view is not None:
            panel.view.show_page(getattr(panel.view, name))
            action(panel.view)

    return act


_COMMANDS = {
    "Panel": _Command("workbench", "Show panel", "Show the XVoxel panel", None, lambda _: None),
    "NewStudy": _Command(
        "study", "New study", "Start a study of the selected solid", lambda document: document.Objects, Panel.new_study
    ),
    "ImportAnalysis": _Command(
        "import", "Import FEM analysis", "Make a study from a FEM analysis", fem_import.analyses, Panel.import_analysis
    ),
    "Support": _Command(
        "support",
        "Add support",
        "Hold faces",
        studies,
        _on_page("setup", lambda view: view.setup.open_form(is_load=False)),
    ),
    "Load": _Command(
        "load", "Add load", "Load faces", studies, _on_page("setup", lambda view: view.setup.open_form(is_load=True))
    ),
    "Solve": _Command("solve", "Solve", "Solve the study", studies, _on_page("results", StudyView.solve)),
    "Optimize": _Command(
        "optimize", "Optimise…", "Set up an optimisation", studies, _on_page("optimize", lambda _: None)
    ),
}


def register() -> list[str]:
    for name, command in _COMMANDS.items():
        Gui.addCommand(f"XVoxel_{name}", command)
    return [f"XVoxel_{name}" for name in _COMMANDS]
