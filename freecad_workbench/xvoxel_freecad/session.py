"""One study, kept solved while its document is edited. Nothing here blocks, or knows of Qt."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import FreeCAD

from . import units
from .document.reader import DocumentReader
from .document.saved_copy import would_break
from .document.snapshot import StudySnapshot
from .engine.connection import EngineConnection
from .engine.jobs import SolveJob
from .errors import XVoxelError
from .optimization import Optimization, SensitivityJob
from .results import Reply, SolveResult
from .study import Study, is_study
from .tree.steps import sources_of

_NAP = 0.005
_CLOSED = "This session has ended, or its document was closed. Start a new one."
_AS_SAVED = "XVoxel: this FreeCAD cannot recompute the document, so its saved shapes are solved until you edit it.\n"


class Session:
    """Call `poll` from a timer, or `wait` in a script. With `live`, each edit is solved; otherwise call `solve`."""

    def __init__(self, study: Study, live: bool = False) -> None:
        self.study = study
        self.live = live
        self._open = True
        self._reader = DocumentReader(study)
        self._as_saved = False
        if live:
            self._recompute()
        self.result: SolveResult | None = None
        self.previous: SolveResult | None = None
        self.lost: list[str] = []  # the supports and loads with a face that is gone or in doubt
        self.flags: dict[str, str] = {}  # for each of those, why
        self.faces: dict[str, list[Any]] = {}  # of each support and load, in global axes
        self.features: list[tuple[str, str]] = []  # the name and the nature of each tool
        self.notes: list[str] = []  # why features are sent as one solid
        self._link = EngineConnection()
        self._solving: SolveJob | None = None
        self._asked = False
        self._since = 0.0
        self._solved = self._tried = ""  # the keys of the result's snapshot, and of the last one that was sent
        self._result_of: SolveJob | None = None
        self._failure = ""
        self._unfit: tuple[str, str] = ("", "")  # a layout whose features the engine refused, and why
        self._shown: tuple[Any, ...] = ()
        FreeCAD.addDocumentObserver(self._reader.watcher)

    @property
    def state(self) -> str:
        link = self._link
        if link.problem:
            return "no engine"
        if link.jobs and link.ready:
            return link.jobs[0].state
        if self._reader.problem or (self._failure and not self._solving):
            return "failed"
        return "idle" if link.ready else "starting"

    @property
    def message(self) -> str:
        if self.state == "failed":
            return self._reader.problem or self._failure
        waiting = self._reader.snapshot is None and not self._reader.busy
        return self._link.problem or self._link.progress or ("Waiting for a recompute" if waiting else "")

    @property
    def stale(self) -> bool:
        """Whether the result is not that of the document as it is now."""
        return self._reader.busy or self._reader.snapshot is None or self._reader.snapshot.key != self._solved

    def solve(self) -> None:
        self._recompute()
        self._asked = True
        self._since = time.perf_counter()

    def cancel(self) -> None:
        """Stop all work. A live session solves again at the next edit."""
        self._asked = False
        self._tried = self._reader.snapshot.key if self._reader.snapshot else ""
        for job in self._link.jobs[::-1]:
            self._link.cancel(job)

    def restart(self) -> None:
        self._link.start()
        self._tried = self._failure = ""

    def close(self) -> None:
        if self._open:
            self._open = False
            self._reader.problem = _CLOSED
            FreeCAD.removeDocumentObserver(self._reader.watcher)
            self._link.close()

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def probe(self, at: Sequence[float]) -> Reply:
        """The displacement and the stress of `result` at a point, in global axes."""
        self._require_open()
        if self._result_of is None:
            raise XVoxelError("There is no result to probe. Solve first.")
        request = {"request": "probe", "at": list(units.vector(at, "length"))}
        return self._ask(SolveJob(request, self._result_of.snapshot, self._result_of.whole, self._link.held)).reply

    def sensitivities(self, responses: Sequence[str] | None = None) -> Reply:
        """The derivatives of responses by the dimensions that the study varies."""
        self._recompute()
        return self._ask(SensitivityJob(self.study, responses)).reply

    def optimize(self) -> Optimization:
        """Start the study's optimisation, on a copy of the document."""
        self._recompute()
        return self._ask(Optimization(self.study, self._link))

    def poll(self, timeout: float = 0.0) -> bool:
        """Do what is due. Returns whether there is anything new to show."""
        if self._reader.watcher.closed:
            self.close()
        if not self._open or self.study.document.Recomputing:
            return False
        self._read()
        self._send()
        heard = self._link.poll(0.0 if self._reader.busy else timeout)
        if self._send():
            self._link.poll()
        before = self._shown
        self._shown = (self.state, self.message, self.stale, self._reader.snapshot)
        return heard or before != self._shown

    def wait(self, timeout: float = 3600.0) -> SolveResult | None:
        """Poll until all is done, and return the result, unless it is stale."""
        end = time.monotonic() + timeout
        self.poll()
        while self._open and (self._link.jobs or self._reader.busy):
            if time.monotonic() > end:
                raise XVoxelError(f"The engine is still at work after {timeout:g} s. Wait longer, or cancel.")
            self.poll(_NAP)
        return None if self.stale else self.result

    def _ask(self, job: Any) -> Any:
        self._link.jobs.append(job)
        return job

    def _require_open(self) -> None:
        if not self._open or self._reader.watcher.closed:
            raise XVoxelError(_CLOSED)

    def _recompute(self) -> None:
        """Not only for the part's own sources: an expression may place its Body, or a container around that."""
        self._require_open()
        document = self.study.document
        watcher = self._reader.watcher
        objects = dict.fromkeys((*sources_of(self.study.part), *document.Objects))
        touched = [obj for obj in objects if "Touched" in obj.State and not is_study(obj)]
        if touched and watcher.are_unedited(touched) and (self._as_saved or would_break(document, touched)):
            if not self._as_saved:
                FreeCAD.Console.PrintWarning(_AS_SAVED)
            self._as_saved = True
        elif touched:
            document.recompute()

    def _read(self) -> None:
        if not self._reader.advance():
            return
        if self._reader.problem:
            self._asked = False
        elif (snapshot := self._reader.snapshot) is not None:
            self.lost = snapshot.lost
            self.flags = snapshot.flags
            self.faces = snapshot.faces
            self._describe(snapshot)
            if snapshot.key != self._tried:
                self._failure = self._tried = ""

    def _describe(self, snapshot: StudySnapshot) -> None:
        whole = snapshot.layout == self._unfit[0]
        self.features = [(tool.name, tool.nature) for tool in snapshot.tools(whole)]
        self.notes = [f"The part is sent as one solid. {self._unfit[1]}"] if whole else snapshot.mapping.notes

    def _send(self) -> bool:
        """Only one solve is under way at a time, so rapid edits collapse to the last."""
        snapshot = self._reader.snapshot
        if snapshot is None or self._solving or self._link.jobs:
            return False
        if not self._asked and not (self.live and snapshot.key not in (self._tried, self._solved)):
            return False
        self._since = max(self._since, self._reader.watcher.time)
        self._asked = False
        self._tried = snapshot.key
        self._failure = ""
        try:
            snapshot.check()
        except XVoxelError as error:
            self._failure = str(error)
            return False
        self._start(snapshot)
        return True

    def _start(self, snapshot: StudySnapshot) -> None:
        whole = snapshot.layout == self._unfit[0]
        self._solving = self._ask(SolveJob({"request": "solve"}, snapshot, whole, self._link.held, self._finish))

    def _finish(self, job: SolveJob, message: dict[str, Any]) -> None:
        self._solving = None
        if message["event"] == "done":
            self.previous, self.result = self.result, SolveResult(message, time.perf_counter() - self._since, job.sent)
            self._solved = job.snapshot.key
            self._result_of = job
        elif message.get("unfit") and len(job.snapshot.tools(job.whole)) > 1:
            self._unfit = job.snapshot.layout, message["message"]
            self._start(job.snapshot)
        elif message["event"] == "failed":
            self._unfit = "", ""  # one solid is no better
            self._failure = message["message"] if job.snapshot.key == self._tried else ""
        self._describe(self._reader.snapshot or job.snapshot)
