"""Keeps a scene in step with its part: whether that is in sight, its selected faces, and its glyphs."""

from __future__ import annotations

from typing import Any

from ... import units
from ...tree.steps import global_shape
from ..change_tracker import ChangeTracker
from .glyphs import glyphs, tint
from .nodes import replace
from .picking import selectable_objects, selected
from .scene import Scene

_SELECTED = (0.11, 0.68, 0.11)


class SceneUpdater:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._is_new = ChangeTracker()
        self._glyphs: dict[str, Any] = {}
        self.visible = True

    def update(
        self, part: Any, coloured: bool, edges: bool, entries: list[dict[str, Any]], faces: dict[str, list[Any]]
    ) -> None:
        scene = self._scene
        sketching = self._scene.open_sketch() is not None
        scene.attach()
        visible = self.visible = sketching or _is_visible(part)
        if self._is_new("shown", (part.Name, visible, coloured, edges, len(part.Document.Objects), faces)):
            scene.show(part if visible else None, coloured, edges)
        # The part's own faces, which would show the selection, are hidden under the colours.
        owners = selectable_objects(part)
        names = [name for obj, name in selected() if coloured and obj in owners and name.startswith("Face")]
        if self._is_new("selected", names):
            replace(scene.selected, *[tint(part, names, _SELECTED)] if names else [])
        entries = [] if sketching else entries
        scheme = units.unit("length")
        if self._is_new("glyphs", (entries, scheme, faces)):
            drawn = {}
            for entry in entries:
                own = faces.get(entry["name"], [])
                key = repr(
                    (
                        entry,
                        scheme,
                        [(face.BoundBox, f"{face.Area:.6g}") for face in own] or global_shape(part).BoundBox,
                    )
                )
                drawn[key] = self._glyphs[key] if key in self._glyphs else glyphs(entry, own, part)
            self._glyphs = drawn
            replace(scene.glyphs, *drawn.values())

    def reveal(self, part: Any) -> None:
        """FreeCAD opens a document that was saved without a window with everything hidden."""
        for obj in filter(None, (part, getattr(part, "Tip", None))):
            obj.ViewObject.Visibility = True
        self._scene.active_view().viewIsometric()
        self._scene.active_view().fitAll()

    def remove(self) -> None:
        self._scene.detach()
        self._is_new = ChangeTracker()


def _is_visible(part: Any) -> bool:
    """A Body is drawn by one of its features."""
    if part.isDerivedFrom("PartDesign::Body") and part.ViewObject.DisplayModeBody != "Tip":
        return part.Visibility and any(obj.Visibility for obj in part.Group if obj.isDerivedFrom("PartDesign::Feature"))
    return part.Visibility
