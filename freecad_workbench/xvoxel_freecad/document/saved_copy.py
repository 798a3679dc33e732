"""A document as it was saved. One of another FreeCAD version may open with its shapes, but fail to recompute."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import FreeCAD


def would_break(document: Any, touched: list[Any]) -> bool:
    """Whether the touched objects are as the file has them, and a recompute would fail. It is tried on a copy."""
    if not Path(document.FileName).is_file() or not all(obj.isValid() for obj in touched):
        return False
    with saved_copy(document) as copy:
        twins = [copy.getObject(obj.Name) for obj in touched]
        if any(twin is None or twin.Content != obj.Content for obj, twin in zip(touched, twins)):
            return False
        copy.recompute()
        return not all(twin.isValid() for twin in twins)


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
