"""The requests to the engine, which works on one at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..document.snapshot import StudySnapshot
from ..results import Reply
from .child_process import ChildProcess


class Job:
    """A request whose answer goes into `reply`. It ends with the event "done", "failed" or "cancelled"."""

    state = "solving"  # what the session reports while this job runs

    def __init__(self, request: dict[str, Any]) -> None:
        self._request = request
        self.reply = Reply()
        self.crashes = 0
        self.abandoned = False  # the engine was asked to stop, although it may still finish

    def request(self) -> dict[str, Any]:
        """The message that starts the job. This is called again after a crash of the engine."""
        return self._request

    def poll(self, engine: ChildProcess) -> None:
        """This is called often while the engine works on the job."""

    def receive(self, message: dict[str, Any]) -> None:
        """Handle any message of the engine except the last."""

    def finish(self, message: dict[str, Any]) -> None:
        cancelled = "It was cancelled." if message["event"] == "cancelled" else None
        self.reply.value = message.get("value")
        self.reply.error = message.get("message", cancelled)
        self.reply.done = True


class SnapshotJob(Job):
    """A stage of a solve, or a probe, of one snapshot. Only the shapes that the engine lacks are sent with it."""

    def __init__(
        self,
        request: dict[str, Any],
        snapshot: StudySnapshot,
        as_one_solid: bool,
        known_shapes: set[str],
        on_finish: Callable[[SnapshotJob, dict[str, Any]], None] | None = None,
    ) -> None:
        """`known_shapes` is the connection's own set, which the job keeps up to date."""
        super().__init__(request)
        self.snapshot = snapshot
        self.as_one_solid = as_one_solid
        self.sent: list[str] = []  # the names of the tools that the engine lacked
        self._known_shapes = known_shapes
        self._on_finish = on_finish

    def request(self) -> dict[str, Any]:
        message = self.snapshot.message(self.as_one_solid, self._known_shapes)
        self.sent = [tool["name"] for tool in message["tools"] if tool["shape"] in message["blocks"]]
        # The engine keeps just the shapes of its last request.
        self._known_shapes.clear()
        self._known_shapes.update(message["keys"])
        return {**self._request, **message, "key": self.snapshot.key}

    def finish(self, message: dict[str, Any]) -> None:
        super().finish(message)
        if self._on_finish is not None:
            self._on_finish(self, message)
