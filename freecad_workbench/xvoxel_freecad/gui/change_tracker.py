"""The panel polls the document many times a second, so it must redraw only what has changed."""

from __future__ import annotations

from typing import Any


class ChangeTracker:
    def __init__(self) -> None:
        self._seen: dict[str, Any] = {}

    def __call__(self, name: str, value: Any) -> bool:
        """Whether a value differs from the one last seen under this name."""
        new = name not in self._seen or self._seen[name] != value
        self._seen[name] = value
        return new
