"""Noticing edits, and knowing when the document's shapes are ready to be read."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from typing import Any

from ..tree.steps import dependencies_of

# Properties with these prefixes never change a shape.
_COSMETIC = ("Visibility", "Label2", "_")


class DocumentWatcher:
    """A document observer. FreeCAD calls its slots in the middle of its own work, so they only record what happened."""

    # All watchers share this, or else two studies of one part would take each other's recomputes for edits.
    is_recomputing = False

    def __init__(self, document: Any, before_save: Callable[[], None]) -> None:
        self._document = document
        self._before_save = before_save
        self.changed = True
        self.closed = False
        self.last_change_time = time.perf_counter()
        # Objects that were recomputed without those that depend on them, as an open dialog does.
        self._recomputed_alone: set[Any] = set()
        # Objects whose shapes are those that the user sees, even if FreeCAD marks them as touched.
        self._up_to_date: set[Any] = set(document.Objects)

    def awaits_recompute(self, part: Any) -> bool:
        """Whether an edit has yet to be recomputed."""
        touched = [obj for obj in dependencies_of(part) if "Touched" in obj.State and obj not in self._up_to_date]
        return any(obj.isValid() and self._recomputed_alone.isdisjoint(obj.OutListRecursive) for obj in touched)

    def are_unedited(self, objects: list[Any]) -> bool:
        return self._up_to_date.issuperset(objects)

    def recompute_after_dialog(self, part: Any) -> Generator[None, None, None]:
        """A feature's dialog recomputes only that feature. Do the same for those after it, one at each step."""
        dependents = [
            obj for obj in dependencies_of(part) if not self._recomputed_alone.isdisjoint(obj.OutListRecursive)
        ]
        for obj in sorted(set(dependents), key=lambda obj: len(obj.OutListRecursive)):
            yield
            DocumentWatcher.is_recomputing = True
            try:
                obj.recompute()
            finally:
                DocumentWatcher.is_recomputing = False
            self._up_to_date.add(obj)
            self.last_change_time = time.perf_counter()
            if not obj.isValid():
                return
        self._recomputed_alone.clear()

    def _record_change(self) -> None:
        self.changed = True
        self.last_change_time = time.perf_counter()

    def slotChangedObject(self, obj: Any, name: str) -> None:
        if not self.is_recomputing and not name.startswith(_COSMETIC):
            if name != "Label":
                self._up_to_date.discard(obj)
            self._record_change()

    def slotDeletedObject(self, obj: Any) -> None:
        self._recomputed_alone.discard(obj)
        self._up_to_date.discard(obj)
        self._record_change()

    def slotRecomputedObject(self, obj: Any) -> None:
        if not self.is_recomputing and not obj.Document.Recomputing:
            self._recomputed_alone.add(obj)
            self._up_to_date.add(obj)
            self._record_change()

    def slotRecomputedDocument(self, document: Any) -> None:
        self._recomputed_alone = {obj for obj in self._recomputed_alone if "Touched" in obj.State}
        self._record_change()

    def slotUndoDocument(self, document: Any) -> None:
        """An undo restores the shapes together with the values, and no recompute follows."""
        self._recomputed_alone.difference_update(document.Objects)
        self._up_to_date.update(document.Objects)
        self._record_change()

    slotRedoDocument = slotAbortTransaction = slotUndoDocument

    def slotStartSaveDocument(self, document: Any, path: str) -> None:
        if document == self._document:
            self._before_save()

    def slotDeletedDocument(self, document: Any) -> None:
        self.closed = self.closed or document == self._document
        self._recomputed_alone.difference_update(document.Objects)
        self._up_to_date.difference_update(document.Objects)
