"""Keeps a scene in step with its part: whether that is in sight, its selected faces, and its glyphs."""

from __future__ import annotations

from typing import Any

from ... import units
from ...tree.steps import global_shape
from ..change_tracker import ChangeTracker
from .glyphs import glyphs, tint
from .nodes import replace
from .picking import selectable_objects, selected
from .scene import StudyScene

_SELECTED_COLOUR = (0.11, 0.68, 0.11)


class SceneUpdater:
    def __init__(self, scene: StudyScene) -> None:
        self._scene = scene
        self._changed = ChangeTracker()
        self._glyphs: dict[str, Any] = {}
        self.visible = True

    def update(
        self, part: Any, coloured: bool, edges: bool, entries: list[dict[str, Any]], faces: dict[str, list[Any]]
    ) -> None:
        """`entries` are the supports and loads to draw, and `faces` holds their faces by their names."""
        is_sketching = self._scene.open_sketch() is not None
        self._scene.attach()
        self.visible = is_sketching or _is_visible(part)
        if self._changed("shown", (part.Name, self.visible, coloured, edges, len(part.Document.Objects), faces)):
            self._scene.show(part if self.visible else None, coloured, edges)
        self._show_selection(part, coloured)
        self._show_glyphs(part, [] if is_sketching else entries, faces)

    def _show_selection(self, part: Any, coloured: bool) -> None:
        """The part's own faces, which would show the selection, are hidden under the colours."""
        objects = selectable_objects(part)
        names = [name for obj, name in selected() if coloured and obj in objects and name.startswith("Face")]
        if self._changed("selected", names):
            tints = [tint(part, names, _SELECTED_COLOUR)] if names else []
            replace(self._scene.selected, *tints)

    def _show_glyphs(self, part: Any, entries: list[dict[str, Any]], faces: dict[str, list[Any]]) -> None:
        """Glyphs take time to build, so those of an entry are kept while it and its faces look the same."""
        unit = units.unit("length")
        if not self._changed("glyphs", (entries, unit, faces)):
            return
        drawn = {}
        for entry in entries:
            own_faces = faces.get(entry["name"], [])
            place = [(face.BoundBox, f"{face.Area:.6g}") for face in own_faces] or global_shape(part).BoundBox
            key = repr((entry, unit, place))
            drawn[key] = self._glyphs[key] if key in self._glyphs else glyphs(entry, own_faces, part)
        self._glyphs = drawn
        replace(self._scene.glyphs, *drawn.values())

    def reveal(self, part: Any) -> None:
        """FreeCAD opens a document that was saved without a window with everything hidden."""
        for obj in filter(None, (part, getattr(part, "Tip", None))):
            obj.ViewObject.Visibility = True
        self._scene.active_view().viewIsometric()
        self._scene.active_view().fitAll()

    def remove(self) -> None:
        self._scene.detach()
        self._changed = ChangeTracker()


def _is_visible(part: Any) -> bool:
    """A Body is drawn by one of its features."""
    if part.isDerivedFrom("PartDesign::Body") and part.ViewObject.DisplayModeBody != "Tip":
        return part.Visibility and any(obj.Visibility for obj in part.Group if obj.isDerivedFrom("PartDesign::Feature"))
    return part.Visibility
