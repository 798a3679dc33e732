"""A document as it was saved. One of another FreeCAD version may open with its shapes, but fail to recompute."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import FreeCAD


def recompute_would_fail(document: Any, touched: list[Any]) -> bool:
    """Whether the touched objects are as the file has them, and a recompute would fail. It is tried on a copy."""
    if not Path(document.FileName).is_file() or not all(obj.isValid() for obj in touched):
        return False
    with saved_copy(document) as copy:
        saved_objects = [copy.getObject(obj.Name) for obj in touched]
        if any(saved is None or saved.Content != obj.Content for obj, saved in zip(touched, saved_objects)):
            return False
        copy.recompute()
        return not all(saved.isValid() for saved in saved_objects)


@contextmanager
def saved_copy(document: Any) -> Iterator[Any]:
    """The document as its file has it, opened out of sight."""
    active = FreeCAD.ActiveDocument
    with tempfile.TemporaryDirectory() as folder:
        copy = FreeCAD.openDocument(shutil.copy(document.FileName, str(Path(folder, "trial.FCStd"))), True)
        try:
            yield copy
        finally:
            FreeCAD.closeDocument(copy.Name)
            if active is not None:
                FreeCAD.setActiveDocument(active.Name)
