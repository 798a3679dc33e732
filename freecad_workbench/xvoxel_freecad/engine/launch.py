"""Finding and starting the engine, which runs under its own Python."""

from __future__ import annotations

import json
import os
from pathlib import Path

import FreeCAD

from ..errors import XVoxelError
from .child_process import ChildProcess

ADDON_FOLDER = Path(__file__).parents[2]
PREFERENCES = "User parameter:BaseApp/Preferences/Mod/XVoxel"
HOW_TO_SET_UP = (
    "Install xvoxel-occ with pip in a Python of its own (3.11 or later), and run `xvoxel freecad install` there. "
    "Or give the path of that Python in the preference Mod/XVoxel/Python."
)
# FreeCAD's packages set variables with these prefixes for their own Python and libraries. They break any other Python.
_FREECAD_VARIABLES = ("PYTHON", "FC_PYTHONHOME", "PIP_USER", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "SSL_CERT_FILE")


def python() -> str | None:
    """The engine's Python: from the variable XVOXEL_PYTHON, or else the preference, or else engine.json."""
    chosen = os.environ.get("XVOXEL_PYTHON") or FreeCAD.ParamGet(PREFERENCES).GetString("Python")
    if chosen.strip():
        return os.path.expanduser(chosen.strip().strip('"'))
    try:
        stored = json.loads((ADDON_FOLDER / "engine.json").read_text("utf-8-sig"))
        return str(stored["python"]) if stored["format"] == 1 else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def start() -> ChildProcess:
    path = python()
    if path is None:
        raise XVoxelError(f"No engine is set up. {HOW_TO_SET_UP}")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_FREECAD_VARIABLES)}
    try:
        return ChildProcess([path, "-I", "-m", "xvoxel_occ.worker"], environment)
    except OSError as error:
        raise XVoxelError(f"The engine's Python, {path}, cannot be run: {error.strerror}. {HOW_TO_SET_UP}") from error
