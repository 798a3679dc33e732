"""Faces that are copies of one another, such as the holes of a bolt circle, and changes of their number."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...cad.poses import areas_and_centres
from ...cad.solid import Solid
from ...cad.surfaces import CYLINDER, FREE_FORM, PLANE
from ...cad.topology import component_labels

# Copies of a face have radii that agree to this, in mm.
_SAME_RADIUS = 1e-4
# The logarithms of their areas agree to this.
_SAME_AREA = 0.01
# Bores may differ more, since each is as long as the part is thick there. Half of a bore, at log(2), is not a copy.
_SAME_BORE = 0.6
# A face has stayed in its place if its centre has moved by less than this share of its size.
_STAYED = 0.05


@dataclass(frozen=True, eq=False)
class Patterns:
    """A row for each face of a solid. A bore may come in halves, so a row has the area and centre of its group."""

    groups: Ints  # the same number for connected faces on one surface
    kinds: Ints
    radii: Floats  # negative on a hollow face, and zero on one that is not round
    areas: Floats
    centres: Floats

    @classmethod
    def of(cls, solid: Solid) -> "Patterns":
        surfaces = solid.surfaces
        groups = component_labels(len(surfaces.faces), *solid.continued(solid.neighbour_pairs).T)
        own, middles = areas_and_centres(surfaces.faces)
        areas = np.maximum(np.bincount(groups, own)[groups], 1e-300)
        moments = np.column_stack([np.bincount(groups, own * column)[groups] for column in middles.T])
        return cls(groups, surfaces.kind, surfaces.radius * surfaces.sense, areas, moments / areas[:, None])

    def copies_of(self, face: int) -> Bools:
        """Which faces have the kind and the size of this one. The face itself is among them."""
        tolerance = _SAME_BORE if self.kinds[face] == CYLINDER else _SAME_AREA
        found = np.abs(np.log(self.areas / self.areas[face])) < tolerance
        found &= (self.kinds == self.kinds[face]) & (np.abs(self.radii - self.radii[face]) < _SAME_RADIUS)
        return np.asarray(found)

    def count(self, face: int, among: Collection[int] | None = None) -> int:
        """The number of copies of a face. With `among`, only the copies that include one of those faces."""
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
        return is_pattern and before != after and self.count_of_kind(face) != new.count_of_kind(successor)

    def has_moved(self, face: int, new: "Patterns", successor: int) -> bool:
        size = 2 * abs(self.radii[face]) or np.sqrt(self.areas[face])
        return bool(np.linalg.norm(new.centres[successor] - self.centres[face]) > _STAYED * size)

    def count_of_kind(self, face: int) -> int:
        """The number of groups that have this face's kind of surface and are hollow if it is, of any size."""
        alike = (self.kinds == self.kinds[face]) & (np.sign(self.radii) == np.sign(self.radii[face]))
        return len(set(self.groups[alike]))


def grown_pattern_warning(
    label: str, old: Patterns, used: Collection[int], new: Patterns, now: Collection[int], own: Collection[int]
) -> str:
    """A warning if several copies were in use, and their pattern has since gained others; else an empty text.

    `used` and `now` are the faces under all supports, or under all loads. `own` are those of this one, in `new`.
    """
    several = [face for face in used if old.count(face, used) > 1]
    centres = old.centres[several]
    for successor in own if several else ():
        face = several[np.linalg.norm(centres - new.centres[successor], axis=1).argmin()]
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
