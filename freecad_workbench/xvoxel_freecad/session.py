"""One study, kept solved while its document is edited. Nothing here needs Qt, and only `wait` blocks."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import FreeCAD

from . import units
from .document.reader import DocumentReader
from .document.saved_copy import recompute_would_fail
from .document.snapshot import StudySnapshot
from .engine.connection import EngineConnection
from .engine.jobs import SnapshotJob
from .engine.protocol import TRY_ONE_SOLID
from .errors import XVoxelError
from .optimization import Optimization, SensitivityJob
from .results import Reply, SolveResult
from .study import Study, is_study
from .tree.steps import dependencies_of

# `wait` listens to the engine for so many seconds at a time, so that trial designs are passed on without delay.
_POLL_SECONDS = 0.005
_CLOSED = "This session has ended, or its document was closed. Start a new one."
_AS_SAVED = "XVoxel: this FreeCAD cannot recompute the document, so its saved shapes are solved until you edit it.\n"


class _FailedReplay(NamedTuple):
    """The engine could not reproduce the part from its features. While the layout stays, one solid is sent instead."""

    layout: str
    reason: str


class _Preliminary(NamedTuple):
    """The first stage of a solve."""

    key: str  # of its snapshot
    result: SolveResult


class Session:
    """Call `poll` from a timer, or `wait` in a script. With `live`, each edit is solved; otherwise call `solve`.

    A solve has two stages. The first is quick, and gives all but the stress: see `latest`. The second refines the grid
    for the stress, and gives `result`.
    """

    def __init__(self, study: Study, live: bool = False) -> None:
        self.study = study
        self.live = live
        self.result: SolveResult | None = None
        self.previous: SolveResult | None = None
        self.lost: list[str] = []  # the supports and loads with a face that is gone or ambiguous
        self.flags: dict[str, str] = {}  # the reason for each of those
        self.faces: dict[str, list[Any]] = {}  # of each support and load, in global axes
        self.features: list[tuple[str, str]] = []  # the name and the nature of each tool
        self.notes: list[str] = []  # why features are sent as one solid
        self._is_open = True
        self._uses_saved_shapes = False
        self._solve_requested = False
        self._start_time = 0.0  # from which the next result's `elapsed` counts
        self._running_refinement: SnapshotJob | None = None
        self._finished_solve: SnapshotJob | None = None  # the job that gave `result`
        self._preliminary: _Preliminary | None = None  # of a later design than `result`
        self._attempted_key = ""  # of the last snapshot that was sent, refused or cancelled
        self._failure = ""  # why that snapshot has no result
        self._failed_replay: _FailedReplay | None = None
        self._last_status: tuple[Any, ...] = ()
        self._reader = DocumentReader(study)
        if live:
            self._recompute()
        self._engine = EngineConnection()
        FreeCAD.addDocumentObserver(self._reader.watcher)

    @property
    def state(self) -> str:
        engine = self._engine
        if engine.problem:
            return "no engine"
        if engine.jobs and engine.ready:
            return engine.jobs[0].state
        if self._reader.problem or self._failure:
            return "failed"
        return "idle" if engine.ready else "starting"

    @property
    def message(self) -> str:
        if self.state == "failed":
            return self._reader.problem or self._failure
        is_waiting = self._reader.snapshot is None and not self._reader.busy
        return self._engine.problem or self._engine.progress or ("Waiting for a recompute" if is_waiting else "")

    @property
    def stale(self) -> bool:
        """Whether the result is not that of the document as it is now."""
        return not self._is_present(self._solved_key)

    @property
    def latest(self) -> SolveResult | None:
        """What to draw: `result`, or the preliminary result of a later design."""
        return self._preliminary.result if self._preliminary else self.result

    @property
    def stress_pending(self) -> bool:
        """Whether `latest` is of the document as it is now, and lacks only the stress."""
        return self._preliminary is not None and self._is_present(self._preliminary.key)

    def solve(self) -> None:
        self._recompute()
        self._solve_requested = True
        self._start_time = time.perf_counter()

    def cancel(self) -> None:
        """Stop all work. A live session solves again at the next edit."""
        self._solve_requested = False
        self._attempted_key = self._reader.snapshot.key if self._reader.snapshot else ""
        for job in self._engine.jobs[::-1]:
            self._engine.cancel(job)

    def restart(self) -> None:
        """Start a new engine, for example after another Python was chosen."""
        self._engine.start()
        self._forget_attempt()

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._reader.problem = _CLOSED
            FreeCAD.removeDocumentObserver(self._reader.watcher)
            self._engine.close()

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def probe(self, at: Sequence[float]) -> Reply:
        """The displacement and the stress of `result` at a point, in global axes."""
        self._require_open()
        solved = self._finished_solve
        if solved is None:
            raise XVoxelError("There is no result to probe. Solve first.")
        request = {"request": "probe", "at": list(units.vector(at, "length"))}
        job = SnapshotJob(request, solved.snapshot, solved.as_one_solid, self._engine.known_shapes)
        return self._engine.submit(job).reply

    def sensitivities(self, responses: Sequence[str] | None = None) -> Reply:
        """The derivatives of responses with respect to the dimensions that the study varies."""
        self._recompute()
        return self._engine.submit(SensitivityJob(self.study, responses)).reply

    def optimize(self) -> Optimization:
        """Start the study's optimisation, on a copy of the document."""
        self._recompute()
        return self._engine.submit(Optimization(self.study, self._engine))

    def poll(self, timeout: float = 0.0) -> bool:
        """Do what is due, and return whether there is anything new to show."""
        if self._reader.watcher.closed:
            self.close()
        if not self._is_open or self.study.document.Recomputing:
            return False
        self._read_document()
        if self._running_refinement and self._is_superseded(self._running_refinement):
            self._engine.abandon(self._running_refinement)
        self._solve_if_due()
        has_news = self._engine.poll(0.0 if self._reader.busy else timeout)
        if self._solve_if_due():
            self._engine.poll()
        last_status = self._last_status
        self._last_status = (self.state, self.message, self.stale, self._reader.snapshot)
        return has_news or last_status != self._last_status

    def wait(self, timeout: float = 3600.0) -> SolveResult | None:
        """Poll until all is done, and return the result, unless it is stale."""
        end = time.monotonic() + timeout
        self.poll()
        while self._is_open and (self._engine.jobs or self._reader.busy):
            if time.monotonic() > end:
                raise XVoxelError(f"The engine is still at work after {timeout:g} s. Wait longer, or cancel.")
            self.poll(_POLL_SECONDS)
        return None if self.stale else self.result

    @property
    def _solved_key(self) -> str:
        return self._finished_solve.snapshot.key if self._finished_solve else ""

    def _is_present(self, key: str) -> bool:
        """Whether a snapshot with this key is that of the document as it is now."""
        return not self._reader.busy and self._reader.snapshot is not None and self._reader.snapshot.key == key

    def _is_superseded(self, job: SnapshotJob) -> bool:
        """Whether a later edit waits to be solved."""
        snapshot = self._reader.snapshot
        return (self.live or self._solve_requested) and snapshot is not None and snapshot.key != job.snapshot.key

    def _require_open(self) -> None:
        if not self._is_open or self._reader.watcher.closed:
            raise XVoxelError(_CLOSED)

    def _recompute(self) -> None:
        """The whole document is recomputed, because an expression may place the Body or a container around it."""
        self._require_open()
        document = self.study.document
        objects = dict.fromkeys((*dependencies_of(self.study.part), *document.Objects))
        touched = [obj for obj in objects if "Touched" in obj.State and not is_study(obj)]
        if not touched:
            return
        is_unedited = self._reader.watcher.are_unedited(touched)
        if not (is_unedited and (self._uses_saved_shapes or recompute_would_fail(document, touched))):
            document.recompute()
        elif not self._uses_saved_shapes:
            self._uses_saved_shapes = True
            FreeCAD.Console.PrintWarning(_AS_SAVED)

    def _read_document(self) -> None:
        if not self._reader.advance():
            return
        if self._reader.problem:
            self._solve_requested = False
        elif (snapshot := self._reader.snapshot) is not None:
            self.lost = snapshot.lost
            self.flags = snapshot.flags
            self.faces = snapshot.faces
            self._list_features(snapshot)
            if snapshot.key != self._attempted_key:
                self._forget_attempt()
            if snapshot.key == self._solved_key:
                self._preliminary = None  # its edit was undone

    def _forget_attempt(self) -> None:
        self._attempted_key = ""
        self._failure = ""

    def _replay_failure(self, snapshot: StudySnapshot) -> str | None:
        """Why this snapshot must be sent as one solid, or None if its features can be sent."""
        failed = self._failed_replay
        return failed.reason if failed is not None and failed.layout == snapshot.layout else None

    def _list_features(self, snapshot: StudySnapshot) -> None:
        failure = self._replay_failure(snapshot)
        self.features = [(tool.name, tool.nature) for tool in snapshot.tools(as_one_solid=failure is not None)]
        self.notes = snapshot.mapping.notes if failure is None else [f"The part is sent as one solid. {failure}"]

    def _solve_if_due(self) -> bool:
        """Only one solve runs at a time, so of several quick edits only the last is solved."""
        snapshot = self._reader.snapshot
        if snapshot is None or self._engine.jobs:
            return False
        is_new = snapshot.key not in (self._attempted_key, self._solved_key)
        if not (self._solve_requested or (self.live and is_new)):
            return False
        self._start_time = max(self._start_time, self._reader.watcher.last_change_time)
        self._solve_requested = False
        self._attempted_key = snapshot.key
        self._failure = ""
        try:
            snapshot.check()
        except XVoxelError as error:
            self._failure = str(error)
            return False
        self._start_solve(snapshot)
        return True

    def _start_solve(self, snapshot: StudySnapshot) -> None:
        as_one_solid = self._replay_failure(snapshot) is not None
        request = {"request": "solve_without_stress"}
        job = SnapshotJob(request, snapshot, as_one_solid, self._engine.known_shapes, self._finish_solve)
        self._engine.submit(job)

    def _finish_solve(self, job: SnapshotJob, message: dict[str, Any]) -> None:
        if message["event"] != "done":
            self._handle_failure(job, message)
            return
        preliminary = SolveResult(message, time.perf_counter() - self._start_time, job.sent)
        if self.stale:
            self._preliminary = _Preliminary(job.snapshot.key, preliminary)
        if not job.abandoned and not self._is_superseded(job):
            finish = partial(self._finish_refinement, preliminary, self._start_time)
            request = {"request": "refine_stress"}
            refinement = SnapshotJob(request, job.snapshot, job.as_one_solid, self._engine.known_shapes, finish)
            self._running_refinement = self._engine.submit_next(refinement)

    def _finish_refinement(
        self, preliminary: SolveResult, start_time: float, job: SnapshotJob, message: dict[str, Any]
    ) -> None:
        self._running_refinement = None
        if message["event"] != "done":
            self._handle_failure(job, message)
            return
        self.previous = self.result
        self.result = SolveResult(message, time.perf_counter() - start_time, preliminary.sent)
        self.result.preliminary_elapsed = preliminary.elapsed
        self._finished_solve = job
        self._preliminary = None

    def _handle_failure(self, job: SnapshotJob, message: dict[str, Any]) -> None:
        """Of either stage. A job that was cancelled needs nothing."""
        if message.get(TRY_ONE_SOLID) and len(job.snapshot.tools(job.as_one_solid)) > 1:
            self._failed_replay = _FailedReplay(job.snapshot.layout, message["message"])
            self._start_solve(job.snapshot)
        elif message["event"] == "failed":
            self._failed_replay = None  # one solid fails too, so the features were not the cause
            self._failure = message["message"] if job.snapshot.key == self._attempted_key else ""
        self._list_features(self._reader.snapshot or job.snapshot)
