"""Studies of the first workbench, which stored less about a pick than is needed to follow it.

What is missing is measured on the document as it was saved, since it may have been edited before it is first solved.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import FreeCAD

from ..entries import entries_of
from ..errors import XVoxelError
from ..faces import anchors
from ..tree.mapping import mapping_of
from . import remote_points
from .saved_copy import saved_copy


def upgrade(data: dict[str, Any], part: Any) -> None:
    """Complete a study's data in place. Anchors whose faces are not found stay as they are."""
    data["points"] = {}
    with _as_saved(part) as saved, suppress(XVoxelError):
        mapping = mapping_of(saved)
        resolver = anchors.resolver_of(saved)
        for entry in entries_of(data):
            measured = [resolver.with_present_area(mapping, anchor) for anchor in entry["faces"]]
            entry["faces"] = resolver.spread_over_patterns(mapping, measured)
            if "at" in entry:
                data["points"][entry["name"]] = remote_points.record(saved, anchors.shapes_of(saved, entry["faces"]))


@contextmanager
def _as_saved(part: Any) -> Iterator[Any]:
    document = part.Document
    is_unedited = FreeCAD.GuiUp and not FreeCAD.Gui.getDocument(document.Name).Modified
    if is_unedited or not Path(document.FileName).is_file():
        yield part
        return
    with saved_copy(document) as copy:
        yield copy.getObject(part.Name) or part
