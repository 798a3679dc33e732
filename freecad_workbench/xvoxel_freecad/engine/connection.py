"""The running engine: its queue of jobs, cancelling a job, and starting again after a crash."""

from __future__ import annotations

import time
from typing import Any, TypeVar

from ..errors import XVoxelError
from . import launch, protocol
from .child_process import ChildProcess
from .jobs import Job

AnyJob = TypeVar("AnyJob", bound=Job)

# An engine that has not reacted to a cancel after so many seconds is inside a long computation, and is replaced.
_CANCEL_SECONDS = 1.5
# One crash may be chance. After a second one on the same job, the job is given up.
_MOST_CRASHES = 2


class EngineConnection:
    def __init__(self) -> None:
        self.jobs: list[Job] = []  # the first one may be running
        self.process: ChildProcess | None = None
        self.ready = False
        self.problem: str | None = None  # why there is no engine
        self.progress = ""
        self.known_shapes: set[str] = set()  # the keys of the shapes that the engine has
        self._running: Job | None = None
        self._cancel_deadline: float | None = None
        self.start()

    def start(self) -> None:
        """Start a new engine. A job that was running is sent to it again."""
        self._kill()
        self.ready = False
        self.problem = None
        self.known_shapes.clear()
        self._set_idle()
        try:
            self.process = launch.start()
        except XVoxelError as error:
            self.problem = str(error)

    def close(self) -> None:
        self._kill()
        for job in self.jobs[::-1]:
            self._finish(job, {"event": "cancelled"})

    def submit(self, job: AnyJob) -> AnyJob:
        self.jobs.append(job)
        return job

    def submit_next(self, job: AnyJob) -> AnyJob:
        """Put a job ahead of all that have not begun."""
        self.jobs.insert(0 if self._running is None else 1, job)
        return job

    def abandon(self, job: Job) -> None:
        """Stop a job at the engine's next report of progress. The engine keeps all that makes the next edit quick."""
        if job.abandoned or job not in self.jobs:
            return
        job.abandoned = True
        if job is self._running and self.process is not None:
            self.process.send({"request": "cancel"})
        else:
            self._finish(job, {"event": "cancelled"})

    def cancel(self, job: Job) -> None:
        """Stop a job soon, even if that takes a new engine."""
        self.abandon(job)
        if job is self._running:
            self._cancel_deadline = self._cancel_deadline or time.monotonic() + _CANCEL_SECONDS

    def poll(self, timeout: float = 0.0) -> bool:
        """Return whether anything happened. It waits up to `timeout` seconds for the first message."""
        has_news = False
        while self.process is not None and (message := self.process.receive(0.0 if has_news else timeout)) is not None:
            has_news = True
            self._handle(message)
        if self._running is not None and self._cancel_deadline is not None and time.monotonic() > self._cancel_deadline:
            self._finish(self._running, {"event": "cancelled"})
            self.start()
            has_news = True
        if self._running is not None and self.process is not None:
            self._running.poll(self.process)
        while self.jobs and self._running is None and (self.ready or self.problem):
            has_news = True
            self._begin(self.jobs[0])
        return has_news

    def _begin(self, job: Job) -> None:
        if job.abandoned:  # its engine was replaced before it had stopped
            self._finish(job, {"event": "cancelled"})
        elif self.process is None:
            self._finish(job, {"event": "failed", "message": self.problem})
        else:
            self._running = job
            self.process.send(job.request())

    def _finish(self, job: Job, message: dict[str, Any]) -> None:
        self.jobs.remove(job)
        if job is self._running:
            self._set_idle()
        job.finish(message)

    def _set_idle(self) -> None:
        self._running = None
        self._cancel_deadline = None
        self.progress = ""

    def _handle(self, message: dict[str, Any]) -> None:
        event = message["event"]
        if event == "ready":
            self.ready = protocol.is_compatible(message)
            if not self.ready:
                self._give_up("The engine and the workbench are of different versions. Run `xvoxel freecad install`.")
        elif event == "exit":
            self._handle_exit(message)
        elif event == "progress":
            self.progress = message["text"]
        elif self._running is not None and event in ("done", "failed", "cancelled"):
            self._finish(self._running, message)
        elif self._running is not None:
            self._running.receive(message)

    def _handle_exit(self, message: dict[str, Any]) -> None:
        cause = message["last_error"].rstrip(".") or f"exit status {message['status']}"
        if not self.ready:
            self._give_up(f"The engine did not start under {launch.python()}: {cause}. {launch.HOW_TO_SET_UP}")
            return
        if (job := self._running) is not None:
            job.crashes += 1
            if job.abandoned:
                self._finish(job, {"event": "cancelled"})
            elif job.crashes >= _MOST_CRASHES:
                text = f"The engine crashed twice on this design ({cause}). Try other dimensions or a coarser accuracy."
                self._finish(job, {"event": "failed", "message": text, protocol.TRY_ONE_SOLID: True})
        self.start()

    def _give_up(self, problem: str) -> None:
        self._kill()
        self.problem = problem

    def _kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process = None
