"""What the engine is asked to do, one thing at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..document.snapshot import StudySnapshot
from ..results import Reply
from .child_process import ChildProcess


class Job:
    """A request whose answer goes into a reply. The engine's last word on it is "done", "failed" or "cancelled"."""

    state = "solving"  # of the session meanwhile

    def __init__(self, request: dict[str, Any]) -> None:
        self._request = request
        self.reply = Reply()
        self.crashes = 0

    def request(self) -> dict[str, Any]:
        """Asked for again after a crash of the engine."""
        return self._request

    def poll(self, engine: ChildProcess) -> None:
        """Called often while the engine works on this."""

    def hear(self, message: dict[str, Any]) -> None:
        """Any message before the last."""

    def finish(self, message: dict[str, Any]) -> None:
        cancelled = "It was cancelled." if message["event"] == "cancelled" else None
        self.reply.value = message.get("value")
        self.reply.error = message.get("message", cancelled)
        self.reply.done = True


class SolveJob(Job):
    """A request about one snapshot. Only the shapes that the engine does not hold go with it."""

    def __init__(
        self,
        request: dict[str, Any],
        snapshot: StudySnapshot,
        whole: bool,
        held: set[str],
        then: Callable[[SolveJob, dict[str, Any]], None] | None = None,
    ) -> None:
        super().__init__(request)
        self.snapshot = snapshot
        self.whole = whole
        self._held = held
        self._then = then
        self.sent: list[str] = []

    def request(self) -> dict[str, Any]:
        message = self.snapshot.message(self.whole, self._held)
        self.sent = [tool["name"] for tool in message["tools"] if tool["shape"] in message["blocks"]]
        self._held.clear()
        self._held.update(message["keys"])
        return {**self._request, **message, "key": self.snapshot.key}

    def finish(self, message: dict[str, Any]) -> None:
        super().finish(message)
        if self._then is not None:
            self._then(self, message)
