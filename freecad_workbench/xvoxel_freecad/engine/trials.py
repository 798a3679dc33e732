"""The part at trial dimensions, from a copy of the document in a second FreeCAD.

In this way the window never waits for a recompute, the user's document is left alone, and a crash of the CAD kernel on
an unusual design loses only that trial.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import FreeCAD

from ..errors import XVoxelError
from ..faces.anchors import resolver_of
from ..parameters import dimensions
from ..study import Study, upgrade_if_old
from ..tree.steps import steps_of
from .child_process import ChildProcess
from .jobs import Job
from .launch import ADDON_FOLDER

_PROGRAMS = ("FreeCADCmd", "freecadcmd", "freecadcmd-python3")
# A recompute that takes more seconds than this is taken to hang.
_RECOMPUTE_SECONDS = 300
# FreeCAD runs a file that it is given. The add-on's folder goes first, in case another copy is installed.
_SCRIPT = "import sys\nsys.path.insert(0, {folder!a})\nfrom xvoxel_freecad.engine import rebuilder\nrebuilder.serve()\n"


class TrialJob(Job):
    """A job during which the engine asks for the part at other dimensions."""

    def __init__(self, study: Study, request: dict[str, Any]) -> None:
        upgrade_if_old(study)
        data = study.read()
        document = study.document
        part = study.part
        if not data["parameters"]:
            raise XVoxelError("The study varies no dimension. Choose some, with their bounds.")
        parameters = {
            key: {**bounds, "value": dimensions.read(document, key)} for key, bounds in data["parameters"].items()
        }
        super().__init__({**request, "parameters": parameters})
        resolver_of(part).update(data)
        self._freecadcmd = _find_freecadcmd()
        volume = steps_of(part)[-1].volume
        self._folder = tempfile.mkdtemp(prefix="xvoxel-")
        copy = os.path.join(self._folder, "copy.FCStd")
        document.saveCopy(copy)
        self._first_message = {"path": copy, "part": part.Name, "study": data, "volume": volume}
        self._process: ChildProcess | None = None
        self._deadline: float | None = None  # of the trial that the engine is waiting for

    def request(self) -> dict[str, Any]:
        self._stop_rebuilder()
        return self._request

    def receive(self, message: dict[str, Any]) -> None:
        if message["event"] == "trial":
            self._deadline = time.monotonic() + _RECOMPUTE_SECONDS
            self._rebuilder().send({"values": message["values"]})

    def poll(self, engine: ChildProcess) -> None:
        if self._process is None or self._deadline is None:
            return
        answer = self._process.receive()
        if answer is None and time.monotonic() < self._deadline:
            return
        if answer is None or answer.get("event") == "exit":
            self._stop_rebuilder()
            problem = "does not finish" if answer is None else f"crashes ({answer['last_error'] or answer['status']})"
            answer = {"message": f"FreeCAD {problem} on this design. Choose other values."}
        self._deadline = None
        engine.send({**answer, "request": "trial"})

    def finish(self, message: dict[str, Any]) -> None:
        super().finish(message)
        self._stop_rebuilder()
        shutil.rmtree(self._folder, ignore_errors=True)  # Windows may still hold a file of it

    def _rebuilder(self) -> ChildProcess:
        if self._process is None:
            script = Path(self._folder, "xvoxel_rebuilder.py")
            script.write_text(_SCRIPT.format(folder=str(ADDON_FOLDER)))
            self._process = ChildProcess([self._freecadcmd, str(script)], dict(os.environ))
            self._process.send(self._first_message)
        return self._process

    def _stop_rebuilder(self) -> None:
        if self._process is not None:
            self._process.kill()
        self._process = None
        self._deadline = None


def _find_freecadcmd() -> str:
    """Another installation might rebuild the part differently, so the folders of this one are searched before PATH."""
    folders = [os.path.join(FreeCAD.getHomePath(), name) for name in ("bin", "MacOS")]
    for path in (os.pathsep.join([*folders, os.path.dirname(sys.executable)]), None):
        for name in _PROGRAMS:
            if found := shutil.which(name, path=path):
                return found
    raise XVoxelError("FreeCAD's command-line program, freecadcmd, was not found. Put its folder on the PATH.")
