"""Faces that are copies of one another, such as the holes of a bolt circle, and changes of their number."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...cad.picking import continuing
from ...cad.poses import areas_and_centres
from ...cad.solid import Solid
from ...cad.surfaces import CYLINDER, FREE_FORM, PLANE

_SAME_RADIUS = 1e-4  # mm
_SAME_AREA = 0.01  # as a logarithm
_SAME_BORE = 0.6  # likewise: a bore is as long as the part is thick there, but half of one is another thing
_STAYED = 0.05  # of a face's size: the farthest that its centre moves while it counts as staying in its place


@dataclass(frozen=True, eq=False)
class Patterns:
    """Rows for the faces of one solid. A bore may come in halves, so each has the size and the centre of its group."""

    groups: Ints  # the same number for connected faces on one surface
    kinds: Ints
    radii: Floats  # negative on a hollow face, and zero on one that is not round
    areas: Floats
    centres: Floats

    @classmethod
    def of(cls, solid: Solid) -> "Patterns":
        surfaces = solid.surfaces
        groups = np.full(len(surfaces.faces), -1)
        for face in range(len(groups)):
            if groups[face] < 0:
                groups[continuing(solid, face)] = face
        own, middles = areas_and_centres(surfaces)
        areas = np.maximum(np.bincount(groups, own)[groups], 1e-300)
        moments = np.column_stack([np.bincount(groups, own * column)[groups] for column in middles.T])
        return cls(groups, surfaces.kind, surfaces.radius * surfaces.sense, areas, moments / areas[:, None])

    def copies_of(self, face: int) -> Bools:
        """The face itself is among them."""
        tolerance = _SAME_BORE if self.kinds[face] == CYLINDER else _SAME_AREA
        found = np.abs(np.log(self.areas / self.areas[face])) < tolerance
        found &= (self.kinds == self.kinds[face]) & (np.abs(self.radii - self.radii[face]) < _SAME_RADIUS)
        return np.asarray(found)

    def count(self, face: int, among: Collection[int] | None = None) -> int:
        """Of the copies of a face, or of those that have one of the faces `among`."""
        found = np.flatnonzero(self.copies_of(face))
        return len(set(self.groups[found if among is None else np.intersect1d(found, list(among)).astype(int)]))

    def is_round(self, face: int) -> bool:
        return self.kinds[face] not in (PLANE, FREE_FORM)

    def is_recounted(self, face: int, new: "Patterns", successor: int) -> bool:
        """Whether a face's pattern has another count in a new solid. Any box has pairs of equal planes."""
        before = self.count(face)
        after = new.count(successor)
        is_pattern = before > 1 if self.is_round(face) else min(before, after) > 2
        # When one hole of several gets a size of its own, it leaves the pattern, but no face comes or goes.
        return is_pattern and before != after and self._kin(face) != new._kin(successor)

    def has_moved(self, face: int, new: "Patterns", successor: int) -> bool:
        size = 2 * abs(self.radii[face]) or np.sqrt(self.areas[face])
        return bool(np.linalg.norm(new.centres[successor] - self.centres[face]) > _STAYED * size)

    def _kin(self, face: int) -> int:
        alike = (self.kinds == self.kinds[face]) & (np.sign(self.radii) == np.sign(self.radii[face]))
        return len(set(self.groups[alike]))


def left_out(
    label: str, old: Patterns, used: Collection[int], new: Patterns, now: Collection[int], own: Collection[int]
) -> str:
    """A warning if several copies were in use, and their pattern has since gained others; else an empty text.

    `used` and `now` are the faces under all supports, or under all loads. `own` are those of this one, in `new`.
    """
    several = [face for face in used if old.count(face, used) > 1]
    for successor in own if several else ():
        face = min(several, key=lambda each: float(np.linalg.norm(old.centres[each] - new.centres[successor])))
        taken = new.count(successor, now)
        count = new.count(successor)
        has_grown = (
            old.kinds[face] == new.kinds[successor]
            and count > old.count(face)
            and old.is_recounted(face, new, successor)
        )
        if has_grown and 1 < taken < count:
            return (
                f"{label} is on a pattern that has grown from {old.count(face)} to {count} like faces, and only "
                f"{taken} of them are selected. If the new ones are meant too, select them."
            )
    return ""
