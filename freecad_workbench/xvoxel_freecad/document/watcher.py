"""Noticing edits, and knowing when the document's shapes are fit to be read."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from typing import Any

from ..tree.steps import sources_of

_COSMETIC = ("Visibility", "Label2", "_")


class DocumentWatcher:
    """A document observer. Its slots run in the middle of FreeCAD's work, so they only take notes."""

    _catching_up = False  # shared: two studies of one part would take each other's recomputes for edits

    def __init__(self, document: Any, before_save: Callable[[], None]) -> None:
        self._document = document
        self._before_save = before_save
        self.changed = True
        self.closed = False
        self.time = time.perf_counter()  # of the last change
        self._alone: set[Any] = set()  # recomputed by themselves, as by an open dialog
        # Objects that count as touched, although their shapes are those that the user sees.
        self._excused: set[Any] = set(document.Objects)

    def is_waiting(self, part: Any) -> bool:
        """Whether an edit has yet to be recomputed."""
        touched = [obj for obj in sources_of(part) if "Touched" in obj.State and obj not in self._excused]
        return any(obj.isValid() and self._alone.isdisjoint(obj.OutListRecursive) for obj in touched)

    def are_unedited(self, objects: list[Any]) -> bool:
        return self._excused.issuperset(objects)

    def catch_up(self, part: Any) -> Generator[None, None, None]:
        """A feature's dialog recomputes only that feature. Do the same for those after it, one at each step."""
        behind = [obj for obj in sources_of(part) if not self._alone.isdisjoint(obj.OutListRecursive)]
        for obj in sorted(set(behind), key=lambda obj: len(obj.OutListRecursive)):
            yield
            DocumentWatcher._catching_up = True
            try:
                obj.recompute()
            finally:
                DocumentWatcher._catching_up = False
            self._excused.add(obj)
            self.time = time.perf_counter()
            if not obj.isValid():
                return
        self._alone.clear()

    def _note(self) -> None:
        self.changed = True
        self.time = time.perf_counter()

    def slotChangedObject(self, obj: Any, name: str) -> None:
        if not self._catching_up and not name.startswith(_COSMETIC):
            if name != "Label":
                self._excused.discard(obj)
            self._note()

    def slotDeletedObject(self, obj: Any) -> None:
        self._alone.discard(obj)
        self._excused.discard(obj)
        self._note()

    def slotRecomputedObject(self, obj: Any) -> None:
        if not self._catching_up and not obj.Document.Recomputing:
            self._alone.add(obj)
            self._excused.add(obj)
            self._note()

    def slotRecomputedDocument(self, document: Any) -> None:
        self._alone = {obj for obj in self._alone if "Touched" in obj.State}
        self._note()

    def slotUndoDocument(self, document: Any) -> None:
        """Shapes come back with the values, and no recompute follows."""
        self._alone.difference_update(document.Objects)
        self._excused.update(document.Objects)
        self._note()

    slotRedoDocument = slotAbortTransaction = slotUndoDocument

    def slotStartSaveDocument(self, document: Any, path: str) -> None:
        if document == self._document:
            self._before_save()

    def slotDeletedDocument(self, document: Any) -> None:
        self.closed = self.closed or document == self._document
        self._alone.difference_update(document.Objects)
        self._excused.difference_update(document.Objects)
