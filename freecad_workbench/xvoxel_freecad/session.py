"""One study, kept solved while its document is edited. Nothing here blocks, or knows of Qt."""

from __future__ import annotations

import time
from collections.abc import Generator, Sequence
from typing import Any

import FreeCAD

from . import units
from .anchors import follower_of
from .errors import XVoxelError
from .jobs import Solve
from .link import Link
from .mapping import mapper_of
from .optimization import Optimization, Sensitivities
from .results import Reply, Result
from .snapshot import Snapshot
from .stages import sources_of
from .study import Study
from .watcher import Watcher

_SLICE = 0.03  # seconds of reading the tree in one poll
_NAP = 0.005


class Session:
    """Call `poll` from a timer, or `wait` in a script. With `live`, each edit is solved; otherwise call `solve`."""

    def __init__(self, study: Study, live: bool = False) -> None:
        self.study, self.live = study, live
        self.result: Result | None = None
        self.previous: Result | None = None
        self.lost: list[str] = []  # the supports and loads with a face that is gone
        self.faces: dict[str, list[Any]] = {}  # of each support and load, in global axes
        self.features: list[tuple[str, str]] = []  # the name and the nature of each tool
        self.notes: list[str] = []  # why features are sent as one solid
        self._link, self._watcher = Link(), Watcher(study.document, self._store_anchors)
        self._reading: Generator[None, None, None] | None = None
        self._snapshot: Snapshot | None = None  # None while the document cannot be read
        self._solving: Solve | None = None
        self._asked, self._since = False, 0.0
        self._solved = self._tried = ""  # the keys of the result's snapshot, and of the last one that was sent
        self._result_of: Solve | None = None
        self._unreadable = self._failure = ""
        self._unfit: tuple[str, str] = ("", "")  # a layout whose features the engine refused, and why
        self._shown: tuple[Any, ...] = ()
        self._open = True
        FreeCAD.addDocumentObserver(self._watcher)

    @property
    def state(self) -> str:
        link = self._link
        if link.problem:
            return "no engine"
        if link.jobs and link.ready:
            return link.jobs[0].state
        if self._unreadable or (self._failure and not self._solving):
            return "failed"
        return "idle" if link.ready else "starting"

    @property
    def message(self) -> str:
        if self.state == "failed":
            return self._unreadable or self._failure
        waiting = self._snapshot is None and not self._reading and not self._watcher.changed
        return self._link.problem or self._link.progress or ("Waiting for a recompute" if waiting else "")

    @property
    def stale(self) -> bool:
        """Whether the result is not that of the document as it is now."""
        return self._watcher.changed or self._snapshot is None or self._snapshot.key != self._solved

    def solve(self) -> None:
        self._recompute()
        self._asked, self._since = True, time.perf_counter()

    def cancel(self) -> None:
        """Stop all work. A live session solves again at the next edit."""
        self._asked, self._tried = False, self._snapshot.key if self._snapshot else ""
        for job in self._link.jobs[::-1]:
            self._link.cancel(job)

    def restart(self) -> None:
        self._link.start()
        self._tried = self._failure = ""

    def close(self) -> None:
        if self._open:
            self._open = False
            FreeCAD.removeDocumentObserver(self._watcher)
            self._link.close()

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def probe(self, at: Sequence[float]) -> Reply:
        """The displacement and the stress of `result` at a point, in global axes."""
        if self._result_of is None:
            raise XVoxelError("There is no result to probe. Solve first.")
        request = {"request": "probe", "at": list(units.vector(at, "length"))}
        return self._ask(Solve(request, self._result_of.snapshot, self._result_of.whole, self._link.held)).reply

    def sensitivities(self, responses: Sequence[str] | None = None) -> Reply:
        """The derivatives of responses by the dimensions that the study varies."""
        self._recompute()
        return self._ask(Sensitivities(self.study, responses)).reply

    def optimize(self) -> Optimization:
        """Start the study's optimisation, on a copy of the document."""
        self._recompute()
        return self._ask(Optimization(self.study, self._link))

    def poll(self, timeout: float = 0.0) -> bool:
        """Do what is due. Returns whether there is anything new to show."""
        if self._watcher.closed:
            self.close()
        if not self._open or self.study.document.Recomputing:
            return False
        self._read()
        self._send()
        heard = self._link.poll(0.0 if self._reading else timeout)
        if self._send():
            self._link.poll()
        before, self._shown = self._shown, (self.state, self.message, self.stale, self._snapshot)
        return heard or before != self._shown

    def wait(self, timeout: float = 3600.0) -> Result | None:
        """Poll until all is done, and return the result, unless it is stale."""
        end = time.monotonic() + timeout
        self.poll()
        while self._open and (self._link.jobs or self._reading or self._watcher.changed):
            if time.monotonic() > end:
                raise XVoxelError(f"The engine is still at work after {timeout:g} s. Wait longer, or cancel.")
            self.poll(_NAP)
        return None if self.stale else self.result

    def _ask(self, job: Any) -> Any:
        self._link.jobs.append(job)
        return job

    def _recompute(self) -> None:
        if any("Touched" in obj.State for obj in sources_of(self.study.part)):
            self.study.document.recompute()

    def _read(self) -> None:
        if self._watcher.changed:
            self._watcher.changed, self._reading, self._snapshot = False, self._steps(), None
        end = time.perf_counter() + _SLICE
        try:
            while self._reading is not None and time.perf_counter() < end:
                next(self._reading)
        except StopIteration:
            self._reading = None
        except Exception as error:  # the kernel's, or a damaged study's: a timer must not meet it again and again
            odd = f"The part or its study cannot be read ({error!r}). Undo the last edit, or pick the faces again."
            self._reading, self._asked = None, False
            self._unreadable = str(error) if isinstance(error, XVoxelError) else odd

    def _steps(self) -> Generator[None, None, None]:
        part = self.study.part
        if self._watcher.is_waiting(part):
            self._unreadable = ""
            return
        yield from self._watcher.catch_up(part)
        mapping = yield from mapper_of(part).steps(part)
        snapshot = self._snapshot = Snapshot(mapping, self.study.read(), follower_of(part))
        self.lost, self.faces, self._unreadable = snapshot.lost, snapshot.faces, ""
        self._describe(snapshot)
        if snapshot.key != self._tried:
            self._failure = self._tried = ""

    def _describe(self, snapshot: Snapshot) -> None:
        whole = snapshot.layout == self._unfit[0]
        self.features = [(tool.name, tool.nature) for tool in snapshot.tools(whole)]
        self.notes = [f"The part is sent as one solid. {self._unfit[1]}"] if whole else snapshot.mapping.notes

    def _send(self) -> bool:
        """Only one solve is under way at a time, so rapid edits collapse to the last."""
        snapshot = self._snapshot
        if snapshot is None or self._solving or self._link.jobs:
            return False
        if not self._asked and not (self.live and snapshot.key not in (self._tried, self._solved)):
            return False
        self._since = max(self._since, self._watcher.time)
        self._asked, self._tried, self._failure = False, snapshot.key, ""
        try:
            snapshot.check()
        except XVoxelError as error:
            self._failure = str(error)
            return False
        self._start(snapshot)
        return True

    def _start(self, snapshot: Snapshot) -> None:
        whole = snapshot.layout == self._unfit[0]
        self._solving = self._ask(Solve({"request": "solve"}, snapshot, whole, self._link.held, self._finish))

    def _finish(self, job: Solve, message: dict[str, Any]) -> None:
        self._solving = None
        if message["event"] == "done":
            self.previous, self.result = self.result, Result(message, time.perf_counter() - self._since, job.sent)
            self._solved, self._result_of = job.snapshot.key, job
        elif message.get("unfit") and len(job.snapshot.tools(job.whole)) > 1:
            self._unfit = job.snapshot.layout, message["message"]
            self._start(job.snapshot)
        elif message["event"] == "failed":
            self._unfit = "", ""  # one solid is no better
            self._failure = message["message"] if job.snapshot.key == self._tried else ""
        self._describe(self._snapshot or job.snapshot)

    def _store_anchors(self) -> None:
        """Save each anchor as its face is now, so that it is one edit away at most when the file is opened."""
        if self._snapshot is not None and not self._watcher.changed:
            follower = follower_of(self.study.part)
            with self.study.editing(None) as data:
                for entry in data["supports"] + data["loads"]:
                    entry["faces"] = [follower.latest(anchor) for anchor in entry["faces"]]
