"""Files of another FreeCAD version, which open with their shapes but which this one cannot recompute."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import FreeCAD


def would_break(document: Any, touched: list[Any]) -> bool:
    """Whether the touched objects are as the file has them, and a recompute would fail. It is tried on a copy."""
    if not Path(document.FileName).is_file() or not all(obj.isValid() for obj in touched):
        return False
    active = FreeCAD.ActiveDocument
    with tempfile.TemporaryDirectory() as folder:
        copy = FreeCAD.openDocument(shutil.copy(document.FileName, str(Path(folder, "trial.FCStd"))), True)
        try:
            twins = [copy.getObject(obj.Name) for obj in touched]
            if any(twin is None or twin.Content != obj.Content for obj, twin in zip(touched, twins)):
                return False
            copy.recompute()
            return not all(twin.isValid() for twin in twins)
        finally:
            FreeCAD.closeDocument(copy.Name)
            if active is not None:
                FreeCAD.setActiveDocument(active.Name)
