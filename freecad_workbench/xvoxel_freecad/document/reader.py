"""Keeps a snapshot of a study in step with its document, reading a little at a time."""

from __future__ import annotations

import time
from collections.abc import Generator

from ..errors import XVoxelError
from ..faces.anchors import resolver_of
from ..study import Study, complete
from ..tree.mapping import mapper_of
from .snapshot import StudySnapshot
from .watcher import DocumentWatcher

_SLICE = 0.03  # seconds of reading the tree in one call


class DocumentReader:
    def __init__(self, study: Study) -> None:
        self._study, self.watcher = study, DocumentWatcher(study.document, self._store_anchors)
        self.snapshot: StudySnapshot | None = None  # None while the document cannot be read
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
            snapshot = StudySnapshot(mapping, self._study.read(), resolver_of(part))
            _ = snapshot.key  # here, where a fault of the kernel is caught
            self.snapshot = snapshot

    def _store_anchors(self) -> None:
        """Save each anchor as its face is now, so that it is one edit away at most when the file is opened."""
        if self.snapshot is not None and not self.watcher.changed:
            with self._study.editing(None) as data:
                resolver_of(self._study.part).update(data)
