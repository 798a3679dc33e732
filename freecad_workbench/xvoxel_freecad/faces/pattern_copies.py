"""Which copy of a pattern a picked face is on, after the pattern has been edited.

While the counts stay, a copy is known by its number, and may move. Once they change, that number belongs to another
copy, so it is known only by its place.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

from FreeCAD import Vector

from ..tree import patterns, shapes
from ..tree.mapping import TreeMapping
from .overlap import GAP

_DIGITS = 4  # to which the motions of two copies agree if they are the same


class PatternCopies:
    """One feature, and the copies that one pattern makes of it."""

    def __init__(self, mapping: TreeMapping, pattern: Any, original: str) -> None:
        self._mapping = mapping
        self.label = pattern.Label
        self.counts = patterns.counts(pattern)
        # Of their homes. The original's is first.
        self.keys = [original, *(key for key in mapping.homes if family_of(key) == f"{pattern.Name}.{original}")]

    @classmethod
    def of(cls, mapping: TreeMapping, family: str) -> PatternCopies | None:
        """None if there is no such pattern, or if it does not copy that feature."""
        name, _, original = family.partition(".")
        for feature in mapping.features:
            if feature.step.obj.Name == name and feature.way == "claimed" and original in mapping.homes:
                found = cls(mapping, feature.step.obj, original)
                return found if len(found.keys) > 1 or not feature.tools else None
        return None

    def describe(self, key: str, center: Any) -> dict[str, Any]:
        """What `find` needs to know a copy by. `center` is that of the face, in its tool's axes."""
        return {
            "counts": self.counts,
            "layout": self._layout,
            "motion": self._motions[key],
            "place": list(shapes.rounded(self._frame(key).multVec(center))),
        }

    def find(self, key: str, stored: dict[str, Any], center: Any) -> str | None:
        """The key that a described copy has now, if that is certain."""
        if stored["layout"] == self._layout:  # perhaps in another order, as when a full circle is reversed
            return next(each for each in (key, *self.keys) if self._motions.get(each) == stored["motion"])
        if stored["counts"] == self.counts:
            return key if key in self.keys else None
        gaps = {each: self._frame(each).inverse().multVec(Vector(*stored["place"])) - center for each in self.keys}
        there = [each for each, gap in gaps.items() if gap.Length < 10 * GAP]
        if not there and len(self.keys) > 1 and self._mapping.homes[self.keys[0]][0].extruded:
            # A hole is still in its place when it has become deeper, or the part thicker.
            there = [each for each, gap in gaps.items() if Vector(gap.x, gap.y, 0).Length < 10 * GAP]
        return there[0] if len(there) == 1 else None

    def _frame(self, key: str) -> Any:
        """From a copy's axes to the part's."""
        return self._mapping.frame.inverse().multiply(self._mapping.homes[key][0].frame)

    @cached_property
    def _motions(self) -> dict[str, str]:
        """For each copy, a digest of how it lies relative to the original."""
        back = self._frame(self.keys[0]).inverse()
        matrices = {key: self._frame(key).multiply(back).A for key in self.keys}
        return {key: shapes.digest([round(each, _DIGITS) + 0.0 for each in matrices[key]]) for key in self.keys}

    @cached_property
    def _layout(self) -> str:
        return shapes.digest(sorted(self._motions.values()))


def family_of(key: str) -> str:
    """What the keys of a feature's copies have in common; empty for a home that is no copy."""
    return key.rpartition(".")[0]


def is_whole_pattern(mapping: TreeMapping, key: str) -> bool:
    """Whether a home is all that a pattern did, because its copies could not be told apart."""
    return any(
        feature.step.obj.Name == key and feature.step.obj.isDerivedFrom("PartDesign::Transformed")
        for feature in mapping.features
    )
