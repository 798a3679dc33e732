"""Keeps a snapshot of a study in step with its document, reading a little at a time."""

from __future__ import annotations

import time
from collections.abc import Generator

from .anchors import follower_of
from .errors import XVoxelError
from .mapping import mapper_of
from .snapshot import Snapshot
from .study import Study, complete
from .watcher import Watcher

_SLICE = 0.03  # seconds of reading the tree in one call


class Reader:
    def __init__(self, study: Study) -> None:
        self._study, self.watcher = study, Watcher(study.document, self._store_anchors)
        self.snapshot: Snapshot | None = None  # None while the document cannot be read
        self.problem = ""  # why not
        self._reading: Generator[None, None, None] | None = None

    @property
    def busy(self) -> bool:
        return self.watcher.changed or self._reading is not None

    def advance(self) -> bool:
        """Whether a reading has just come to its end: with a snapshot, a problem, or a recompute to wait for."""
        if self.watcher.changed:
            self.watcher.changed, self._reading, self.snapshot = False, self._steps(), None
        if self._reading is None:
            return False
        end = time.perf_counter() + _SLICE
        try:
            for _ in self._reading:
                if time.perf_counter() > end:
                    return False
            self.problem = ""
        except Exception as error:  # the kernel's, or a damaged study's: a timer must not meet it again and again
            odd = f"The part or its study cannot be read ({error!r}). Undo the last edit, or pick the faces again."
            self.problem = str(error) if isinstance(error, XVoxelError) else odd
        self._reading = None
        return True

    def _steps(self) -> Generator[None, None, None]:
        part = self._study.part
        if not self.watcher.is_waiting(part):
            yield from self.watcher.catch_up(part)
            mapping = yield from mapper_of(part).steps(part)
            complete(self._study)
            snapshot = Snapshot(mapping, self._study.read(), follower_of(part))
            _ = snapshot.key  # here, where a fault of the kernel is caught
            self.snapshot = snapshot

    def _store_anchors(self) -> None:
        """Save each anchor as its face is now, so that it is one edit away at most when the file is opened."""
        if self.snapshot is not None and not self.watcher.changed:
            with self._study.editing(None) as data:
                follower_of(self._study.part).update(data)
