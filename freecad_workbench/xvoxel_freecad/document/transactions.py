"""Undo steps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import FreeCAD


@contextmanager
def transaction(document: Any, label: str) -> Iterator[None]:
    """Make the block one undo step, and take it back after an error. If a step is already open, the block joins it."""
    if document.HasPendingTransaction or FreeCAD.getActiveTransaction():
        yield
        return
    document.UndoMode = 1  # it is off by default without a window
    document.openTransaction(label)
    try:
        yield
    except BaseException:
        document.abortTransaction()
        raise
    document.commitTransaction()
