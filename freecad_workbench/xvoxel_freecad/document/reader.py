"""Keeps a snapshot of a study in step with its document, reading a little at a time."""

from __future__ import annotations

import time
from collections.abc import Generator

from ..errors import XVoxelError
from ..faces.anchors import resolver_of
from ..study import Study, upgrade_if_old
from ..tree.mapping import mapper_of
from .snapshot import StudySnapshot
from .watcher import DocumentWatcher

# One call reads the tree for about so many seconds, which is too short for a user to notice.
_READING_SECONDS = 0.03


class DocumentReader:
    def __init__(self, study: Study) -> None:
        self._study = study
        self.watcher = DocumentWatcher(study.document, self._store_anchors)
        self.snapshot: StudySnapshot | None = None  # it is None while the document cannot be read
        self.problem = ""  # why it cannot be read
        self._reading: Generator[None, None, None] | None = None

    @property
    def busy(self) -> bool:
        return self.watcher.changed or self._reading is not None

    def advance(self) -> bool:
        """Read on, and return whether a reading has just ended: in a snapshot, a problem, or a wait for a recompute."""
        if self.watcher.changed:
            self.watcher.changed = False
            self.snapshot = None
            self._reading = self._read()
        if self._reading is None:
            return False
        end = time.perf_counter() + _READING_SECONDS
        try:
            for _ in self._reading:
                if time.perf_counter() > end:
                    return False
            self.problem = ""
        except XVoxelError as error:
            self.problem = str(error)
        except Exception as error:  # from the CAD kernel or a damaged study; a timer must not meet it again and again
            self.problem = (
                f"The part or its study cannot be read ({error!r}). Undo the last edit, or pick the faces again."
            )
        self._reading = None
        return True

    def _read(self) -> Generator[None, None, None]:
        part = self._study.part
        if not self.watcher.awaits_recompute(part):
            yield from self.watcher.recompute_after_dialog(part)
            mapping = yield from mapper_of(part).map(part)
            upgrade_if_old(self._study)
            snapshot = StudySnapshot(mapping, self._study.read(), resolver_of(part))
            _ = snapshot.key  # computed here, where a fault of the CAD kernel is caught
            self.snapshot = snapshot

    def _store_anchors(self) -> None:
        """Save each anchor as its face is now, so that no earlier edits need be followed when the file is opened."""
        if self.snapshot is not None and not self.watcher.changed:
            with self._study.editing(None) as data:
                resolver_of(self._study.part).update(data)
