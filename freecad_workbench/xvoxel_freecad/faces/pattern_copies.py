"""Which copy of a pattern a picked face is on, after the pattern has been edited.

While the pattern's counts stay the same, a copy is known by its number, and it may move. Once a count changes, that
number belongs to another copy, so the copy is known only by its place.

The owner of a copy's tools is named "Pattern.Original.3". The name without the number is the copy's family.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

from FreeCAD import Vector

from ..tree import patterns, shapes
from ..tree.mapping import TreeMapping
from .overlap import SAME_PLACE

# Two copies have the same motion if their matrices agree to so many decimals.
_MOTION_DIGITS = 4


class PatternCopies:
    """One feature, and the copies that one pattern makes of it."""

    def __init__(self, mapping: TreeMapping, pattern: Any, original: str) -> None:
        self._mapping = mapping
        self.label = pattern.Label
        self.counts = patterns.counts(pattern)
        family = f"{pattern.Name}.{original}"
        self.owners = [original, *(owner for owner in mapping.tools_by_owner if family_of(owner) == family)]

    @classmethod
    def of(cls, mapping: TreeMapping, family: str) -> PatternCopies | None:
        """None if there is no such pattern, or if it does not copy that feature."""
        name, _, original = family.partition(".")
        for feature in mapping.features:
            if feature.step.obj.Name == name and feature.method == "declared" and original in mapping.tools_by_owner:
                copies = cls(mapping, feature.step.obj, original)
                return copies if len(copies.owners) > 1 or not feature.tools else None
        return None

    @property
    def original(self) -> str:
        return self.owners[0]

    def describe(self, owner: str, center: Any) -> dict[str, Any]:
        """The record by which `find` will know a copy. `center` is that of the picked face, in its tool's axes."""
        return {
            "counts": self.counts,
            "layout": self._layout,
            "motion": self._motions[owner],
            "place": list(shapes.rounded(self._to_part(owner).multVec(center))),
        }

    def find(self, owner: str, record: dict[str, Any], center: Any) -> str | None:
        """The present owner of the copy that was described, if that is certain."""
        if record["layout"] == self._layout:
            # The copies stand where they stood, but perhaps in another order, as when a full circle is reversed.
            return next(each for each in (owner, *self.owners) if self._motions.get(each) == record["motion"])
        if record["counts"] == self.counts:
            return owner if owner in self.owners else None
        place = Vector(*record["place"])
        offsets = {each: self._to_part(each).inverse().multVec(place) - center for each in self.owners}
        in_place = [each for each, offset in offsets.items() if offset.Length < SAME_PLACE]
        if not in_place and len(self.owners) > 1 and self._mapping.tools_by_owner[self.original][0].extruded:
            # A hole is still in its place when it has become deeper, or the part has become thicker.
            in_place = [each for each, offset in offsets.items() if Vector(offset.x, offset.y, 0).Length < SAME_PLACE]
        return in_place[0] if len(in_place) == 1 else None

    def _to_part(self, owner: str) -> Any:
        """The matrix from a copy's axes to those of the part."""
        return self._mapping.frame.inverse().multiply(self._mapping.tools_by_owner[owner][0].frame)

    @cached_property
    def _motions(self) -> dict[str, str]:
        """For each copy, a digest of the motion that leads to it from the original."""
        to_original = self._to_part(self.original).inverse()
        return {
            owner: shapes.digest(list(shapes.rounded(self._to_part(owner).multiply(to_original).A, _MOTION_DIGITS)))
            for owner in self.owners
        }

    @cached_property
    def _layout(self) -> str:
        return shapes.digest(sorted(self._motions.values()))


def family_of(owner: str) -> str:
    """It is empty for an owner that is not a copy."""
    return owner.rpartition(".")[0]


def is_whole_pattern(mapping: TreeMapping, owner: str) -> bool:
    """Whether the owner is a pattern itself, which happens when its copies could not be told apart."""
    return any(
        feature.step.obj.Name == owner and feature.step.obj.isDerivedFrom("PartDesign::Transformed")
        for feature in mapping.features
    )
