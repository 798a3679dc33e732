"""Runs scripts in the real FreeCAD, headless or in a window under Xvfb."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "tests" / "freecad" / "scripts"

# FreeCAD exits with 0 after an exception, so the outcome goes through a file.
_RUNNER = """
import json, os, sys, traceback

def main():
    with open(os.environ["XVOXEL_TEST_JOB"], encoding="utf-8") as file:
        job = json.load(file)
    sys.path[:0] = job["path"]
    names = {"__name__": "script", "__file__": job["script"], "arguments": job["arguments"]}
    try:
        with open(job["script"], encoding="utf-8") as file:
            exec(compile(file.read(), job["script"], "exec"), names)
        outcome = json.dumps({"result": names.get("result")})
    except BaseException:
        outcome = json.dumps({"error": traceback.format_exc()})
    with open(job["outcome"], "w", encoding="utf-8") as file:
        file.write(outcome)
    sys.stdout.flush()
    os._exit(0)

import FreeCAD
if FreeCAD.GuiUp:
    from PySide import QtCore
    QtCore.QTimer.singleShot(0, main)
else:
    main()
"""
# The start page cannot run as root.
_PREFERENCES = """<?xml version="1.0" encoding="UTF-8"?>
<FCParameters><FCParamGroup Name="Root"><FCParamGroup Name="BaseApp"><FCParamGroup Name="Preferences">
<FCParamGroup Name="General">
<FCText Name="AutoloadModule">PartDesignWorkbench</FCText><FCBool Name="ShowSplasher" Value="0"/>
</FCParamGroup>
<FCParamGroup Name="Mod"><FCParamGroup Name="Start">
<FCBool Name="ShowOnStartup" Value="0"/><FCBool Name="FirstStart2024" Value="0"/>
</FCParamGroup></FCParamGroup>
</FCParamGroup></FCParamGroup></FCParamGroup></FCParameters>
"""


class Missing(Exception):
    pass


class FreeCAD:
    def __init__(self, home):
        self.home = Path(home)
        self.headless = self.program("freecadcmd", "FreeCADCmd")
        self.addon = self.home / "Mod" / "XVoxel"
        install = "import sys, xvoxel_occ.cli.freecad as c, pathlib; c.install(pathlib.Path(sys.argv[1]))"
        subprocess.run([sys.executable, "-c", install, self.addon.parent], check=True, stdout=subprocess.DEVNULL)
        self.output = ""  # of the last run

    def program(self, *names):
        for path in filter(None, map(shutil.which, names)):
            return path
        raise Missing(f"FreeCAD tests need {names[0]}, which is not installed. On Debian, `make freecad` installs it.")

    def run(self, script, gui=False, timeout=600, addon=True, **arguments):
        """Run a file or a text, which sees `arguments`, and return its `result`."""
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=self.home))
        if isinstance(script, str):
            (folder / "script.py").write_text(script, encoding="utf-8")
            script = folder / "script.py"
        outcome, path = folder / "outcome.json", [ROOT / "samples", SCRIPTS]
        job = {"script": script, "arguments": arguments, "outcome": outcome, "path": path}
        (folder / "job.json").write_text(json.dumps(job, default=str), encoding="utf-8")
        (folder / "runner.py").write_text(_RUNNER)
        (folder / "user.cfg").write_text(_PREFERENCES)
        command = [self.headless]
        if gui:
            self.program("xdotool")
            screen = "-screen 0 1400x900x24 -dpi 96"
            command = [self.program("xvfb-run"), "-a", "-s", screen, self.program("freecad", "FreeCAD")]
        home = str(self.home if addon else folder)
        environment = os.environ | dict.fromkeys(("FREECAD_USER_HOME", "FREECAD_USER_DATA", "FREECAD_USER_TEMP"), home)
        environment |= {"XVOXEL_TEST_JOB": str(folder / "job.json"), "LIBGL_ALWAYS_SOFTWARE": "1"}
        environment |= {"QT_QPA_PLATFORM": "xcb", "LC_ALL": "C.UTF-8"} if gui else {}
        self._wait([*command, "-u", folder / "user.cfg", folder / "runner.py"], folder, environment, timeout)
        assert outcome.exists(), f"FreeCAD ended, or ran out of time, before the script did:\n{self.output}"
        answer = json.loads(outcome.read_text(encoding="utf-8"))
        assert "error" not in answer, f"{answer['error']}\nFreeCAD printed:\n{self.output}"
        return answer["result"]

    def _wait(self, command, folder, environment, timeout):
        with open(folder / "output.txt", "wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            process = subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **streams)
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)  # with its X server and its engine
            process.wait()
        text = (folder / "output.txt").read_text(errors="replace")
        self.output = re.sub(r"Recompute\.+\s*|\s*\(\d+ %\)\s*|\n#[3-9]\d .*|\n#\d{3} .*", "", text)[-8000:]
