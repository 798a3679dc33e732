"""The part at trial dimensions, from a copy of the document in a FreeCAD of its own.

So the window never waits for a recompute, the user's document is left alone, and a crash of the CAD kernel on some odd
design costs only that trial.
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
from ..study import Study, complete
from ..tree.steps import steps_of
from .child_process import ChildProcess
from .jobs import Job
from .launch import ADDON_FOLDER

_PROGRAMS = ("FreeCADCmd", "freecadcmd", "freecadcmd-python3")
_PATIENCE = 300  # seconds for one recompute
# FreeCAD runs a file that it is given. The add-on's folder goes first, in case another copy is installed.
_SCRIPT = "import sys\nsys.path.insert(0, {folder!a})\nfrom xvoxel_freecad.engine import rebuilder\nrebuilder.serve()\n"


class TrialJob(Job):
    """A job during which the engine asks for the part at other dimensions."""

    def __init__(self, study: Study, request: dict[str, Any]) -> None:
        complete(study)
        data = study.read()
        document = study.document
        part = study.part
        if not data["parameters"]:
            raise XVoxelError("The study varies no dimension. Choose some, with their bounds.")
        parameters = {
            key: {**ends, "value": dimensions.read(document, key)} for key, ends in data["parameters"].items()
        }
        super().__init__({**request, "parameters": parameters})
        resolver_of(part).update(data)
        self._program = _program()
        volume = steps_of(part)[-1].volume
        self._folder = tempfile.mkdtemp(prefix="xvoxel-")
        copy = os.path.join(self._folder, "copy.FCStd")
        document.saveCopy(copy)
        self._opening = {"path": copy, "part": part.Name, "study": data, "volume": volume}
        self._child: ChildProcess | None = None
        self._deadline: float | None = None  # of the trial that the engine is waiting for

    def request(self) -> dict[str, Any]:
        self._stop_rebuilder()
        return self._request

    def hear(self, message: dict[str, Any]) -> None:
        if message["event"] == "trial":
            self._deadline = time.monotonic() + _PATIENCE
            self._rebuilder().send({"values": message["values"]})

    def poll(self, engine: ChildProcess) -> None:
        if self._child is None or self._deadline is None:
            return
        answer = self._child.receive()
        if answer is None and time.monotonic() < self._deadline:
            return
        if answer is None or answer.get("event") == "exit":
            self._stop_rebuilder()
            fate = "does not finish" if answer is None else f"crashes ({answer['last_words'] or answer['status']})"
            answer = {"message": f"FreeCAD {fate} on this design. Choose other values."}
        self._deadline = None
        engine.send({**answer, "request": "trial"})

    def finish(self, message: dict[str, Any]) -> None:
        super().finish(message)
        self._stop_rebuilder()
        shutil.rmtree(self._folder, ignore_errors=True)  # Windows may still hold a file of it

    def _rebuilder(self) -> ChildProcess:
        if self._child is None:
            script = Path(self._folder, "xvoxel_rebuilder.py")
            script.write_text(_SCRIPT.format(folder=str(ADDON_FOLDER)))
            self._child = ChildProcess([self._program, str(script)], dict(os.environ))
            self._child.send(self._opening)
        return self._child

    def _stop_rebuilder(self) -> None:
        if self._child is not None:
            self._child.kill()
        self._child = self._deadline = None


def _program() -> str:
    """This FreeCAD without its window. Another installation might rebuild the part differently, so it comes last."""
    folders = [os.path.join(FreeCAD.getHomePath(), name) for name in ("bin", "MacOS")]
    for path in (os.pathsep.join([*folders, os.path.dirname(sys.executable)]), None):
        for name in _PROGRAMS:
            if found := shutil.which(name, path=path):
                return found
    raise XVoxelError("FreeCAD's command-line program, freecadcmd, was not found. Put its folder on the PATH.")
