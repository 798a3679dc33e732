"""Whether what is left of a picked face can still stand for it.

A face that is only made smaller, with the feature that it belongs to, is the same face. One that other features have
covered or cut away, or that has been divided into steps, is a remnant.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ..tree.mapping import TreeMapping
from .overlap import OrientedFace

_MOST = 0.5  # with more than this share of its area, a face is still the one that was picked
_SLIVER = 0.1  # with less, it is not, even if only a dimension has changed


class PickedArea(NamedTuple):
    """A picked face as it is now."""

    mapping: TreeMapping
    area: float  # that is left on the part
    homes: list[tuple[str, OrientedFace]]  # the tools' faces under it, with the keys of their homes
    alike: int  # how many look-alikes those have

    def stored(self) -> dict[str, Any]:
        return {"area": self.area, "whole": self._whole_area(), **self.context()}

    def context(self) -> dict[str, Any]:
        """What tells a new feature or a new step from a changed dimension."""
        return {"alike": self.alike, "features": [feature.step.obj.Name for feature in self.mapping.features]}

    def remnant(self, stored: dict[str, Any]) -> float | None:
        """The share of the picked area that is left, if the face is a remnant."""
        left = self.area / stored["area"]
        if left >= _MOST:
            return None
        is_resized = left >= _MOST * self._whole_area() / stored["whole"] and self.alike <= stored["alike"]
        return None if is_resized else left

    def is_doubtful(self, stored: dict[str, Any], left: float) -> bool:
        """Whether a remnant may not be used until it is picked again."""
        is_new = self.alike > stored["alike"] or not set(self.context()["features"]) <= set(stored["features"])
        return is_new or left < _SLIVER

    def _whole_area(self) -> float:
        """As its own feature makes it. A cut's tool reaches into the air, so the part right after it is measured."""
        steps = {feature.step.obj.Name: feature.step for feature in self.mapping.features}
        total = 0.0
        for key, home in self.homes:
            made = map(OrientedFace, steps[key.partition(".")[0]].shape.Faces) if home.side < 0 else ()
            total += sum(face.shape.Area for face in made if home.overlaps(face)) or home.shape.Area
        return total
