"""Whether what is left of a picked face can still stand for it.

A face that shrinks together with its feature is the same face. A face is a remnant if other features have covered it
or cut it away, or if it has been divided into steps.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ..tree.mapping import TreeMapping
from .overlap import OrientedFace

# While this fraction of its area is left, a face is still the one that was picked.
_INTACT_FRACTION = 0.5
# Below this fraction a remnant is refused, even if only a dimension has changed.
_USABLE_FRACTION = 0.1


class OwnedFace(NamedTuple):
    """A face of a tool, with the name of the feature or the pattern copy that the tool belongs to."""

    owner: str
    face: OrientedFace


class PickedArea(NamedTuple):
    """The present size of a picked face. `at_pick` is always what `stored` gave when the face was picked."""

    mapping: TreeMapping
    area: float  # that is left on the part
    tool_faces: list[OwnedFace]  # on which it lies
    alike: int  # the number of faces in those tools that are like them

    def stored(self) -> dict[str, Any]:
        return {"area": self.area, "whole": self._uncut_area(), **self.context()}

    def context(self) -> dict[str, Any]:
        """The facts that tell a new feature or a new step from a changed dimension."""
        return {"alike": self.alike, "features": [feature.step.obj.Name for feature in self.mapping.features]}

    def remnant_fraction(self, at_pick: dict[str, Any]) -> float | None:
        """The fraction of the picked area that is left, or None if the face is not a remnant."""
        fraction = self.area / at_pick["area"]
        if fraction >= _INTACT_FRACTION:
            return None
        has_shrunk_with_feature = fraction >= _INTACT_FRACTION * self._uncut_area() / at_pick["whole"]
        return None if has_shrunk_with_feature and self.alike <= at_pick["alike"] else fraction

    def needs_new_pick(self, at_pick: dict[str, Any], fraction: float) -> bool:
        """Whether a remnant must not be used until the user picks it again."""
        has_new_step = self.alike > at_pick["alike"]
        has_new_feature = not set(self.context()["features"]) <= set(at_pick["features"])
        return has_new_step or has_new_feature or fraction < _USABLE_FRACTION

    def _uncut_area(self) -> float:
        """The area that the face's own feature gives it, before later features act.

        The tool of a cut reaches into the air, so for a cut the part is measured just after that feature.
        """
        steps = {feature.step.obj.Name: feature.step for feature in self.mapping.features}
        total = 0.0
        for owner, tool_face in self.tool_faces:
            is_cut = tool_face.side < 0
            part_faces = map(OrientedFace, steps[owner.partition(".")[0]].shape.Faces) if is_cut else ()
            total += sum(face.shape.Area for face in part_faces if tool_face.overlaps(face)) or tool_face.shape.Area
        return total
