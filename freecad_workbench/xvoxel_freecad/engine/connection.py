"""The running engine: a queue of jobs, cancelling, and starting again after a crash."""

from __future__ import annotations

import time
from typing import Any

from ..errors import XVoxelError
from . import launch, protocol
from .child_process import ChildProcess
from .jobs import Job

_PATIENCE = 1.5  # seconds for the engine to heed a cancel, before it is replaced
_CRASHES = 2  # on one job, before that is given up


class EngineConnection:
    def __init__(self) -> None:
        self.jobs: list[Job] = []  # the first may be running
        self.running: Job | None = None
        self.problem: str | None = None  # why there is no engine
        self.progress = ""
        self.ready = False
        self.held: set[str] = set()  # the keys of the shapes that the engine has
        self.child: ChildProcess | None = None
        self._deadline: float | None = None
        self.start()

    def start(self) -> None:
        self._kill()
        self.problem = None
        self.progress = ""
        self.ready = False
        self.running = None
        self._deadline = None
        self.held.clear()
        try:
            self.child = launch.start()
        except XVoxelError as error:
            self.problem = str(error)

    def close(self) -> None:
        self._kill()
        for job in self.jobs[::-1]:
            self._finish(job, {"event": "cancelled"})

    def _kill(self) -> None:
        if self.child is not None:
            self.child.kill()
            self.child = None

    def cancel(self, job: Job) -> None:
        if job is self.running and self.child is not None:
            self.child.send({"request": "cancel"})
            self._deadline = self._deadline or time.monotonic() + _PATIENCE
        elif job in self.jobs:
            self._finish(job, {"event": "cancelled"})

    def poll(self, timeout: float = 0.0) -> bool:
        """Whether anything happened. It waits so long for the first message."""
        heard = False
        while self.child is not None and (message := self.child.receive(0.0 if heard else timeout)) is not None:
            heard = True
            self._hear(message)
        if self.running is not None and self._deadline is not None and time.monotonic() > self._deadline:
            self._finish(self.running, {"event": "cancelled"})
            self.start()
            heard = True
        if self.running is not None and self.child is not None:
            self.running.poll(self.child)
        while self.jobs and self.running is None and (self.ready or self.problem):
            heard = True
            self._begin(self.jobs[0])
        return heard

    def _begin(self, job: Job) -> None:
        if self.child is None:
            self._finish(job, {"event": "failed", "message": self.problem})
        else:
            self.running = job
            self.child.send(job.request())

    def _finish(self, job: Job, message: dict[str, Any]) -> None:
        self.jobs.remove(job)
        if job is self.running:
            self.running = None
            self.progress = ""
            self._deadline = None
        job.finish(message)

    def _hear(self, message: dict[str, Any]) -> None:
        event = message["event"]
        if event == "ready":
            self.ready = message["protocol"] == protocol.PROTOCOL
            if not self.ready:
                self._give_up("The engine and the workbench are of different versions. Run `xvoxel freecad install`.")
        elif event == "exit":
            self._exited(message)
        elif event == "progress":
            self.progress = message["text"]
        elif self.running is not None and event in ("done", "failed", "cancelled"):
            self._finish(self.running, message)
        elif self.running is not None:
            self.running.hear(message)

    def _give_up(self, problem: str) -> None:
        self._kill()
        self.problem = problem

    def _exited(self, message: dict[str, Any]) -> None:
        cause = message["last_words"].rstrip(".") or f"exit status {message['status']}"
        if not self.ready:
            self._give_up(f"The engine did not start under {launch.python()}: {cause}. {launch.SET_UP}")
            return
        if (job := self.running) is not None:
            job.crashes += 1
            if self._deadline is not None:
                self._finish(job, {"event": "cancelled"})
            elif job.crashes >= _CRASHES:
                text = f"The engine crashed twice on this design ({cause}). Try other dimensions or a coarser accuracy."
                self._finish(job, {"event": "failed", "message": text, "unfit": True})
        self.start()
