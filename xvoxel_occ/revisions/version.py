"""One version of a part, as tables with a row for each face group.

A face group is a set of connected faces on one surface. Unlike a face, it does not depend on how a file divides the
surface. In the shapes of arrays, S and T are the numbers of groups of two versions.
"""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints
from ..cad.poses import areas_and_centres, reference_directions
from ..cad.solid import Solid
from ..cad.surfaces import CONE, CYLINDER, FREE_FORM, PLANE, SPHERE, TORUS, dot
from ..cad.topology import diagonal, enclosing
from ..model.faces.patterns import Patterns
from ..model.imported import Catalog
from ..voxels.facets import distance, faceting
from ..voxels.facets.mesh import Mesh

# The angle between facets, in radians. It is the engine's default, so that the part is tessellated only once.
_ANGLE = 0.2
# Surfaces that are closer than this share of the part's size are one.
_SAME = 1e-5
# Centres of faces depend on their edges, which files store this many times less exactly than surfaces.
_LOOSE = 100
# Kinds and senses are multiplied by this length, in mm, so that no tolerance makes two of them equal.
_APART = 1e6
# The angle of a cone counts by what it does over this length, in mm.
_CONE_LENGTH = 100
# Axes are about parallel if their cosine is above this.
_ALIGNED = 0.9
# Groups face about the same way if their mean normals are nearer than this.
_FACING = 0.45
# The logarithms of the areas of similar groups agree to this.
_SIMILAR_AREA = 0.05
# Bores may differ by a factor of two, since each is as long as the part is thick there.
_SIMILAR_BORE = 0.7


class Version:
    def __init__(self, solid: Solid) -> None:
        self.solid = solid
        self.catalog = Catalog(solid)
        self.part = self.catalog.part
        surfaces = solid.surfaces
        self.group_of: Ints = self.part.group_of
        first = np.array([faces[0] for faces in self.part.groups])
        self.first = first  # one face of each group
        self.face_areas, self.face_centres = areas_and_centres(surfaces.faces)
        self.areas = np.maximum(np.bincount(self.group_of, self.face_areas), 1e-300)
        self.centres = self._means(self.group_of, self.face_areas[:, None] * self.face_centres)
        self.size = float(diagonal(solid.bounds))
        self.tolerance = _SAME * self.size
        self.loose_tolerance = _LOOSE * self.tolerance
        # The rest describes each surface in the one way that does not depend on the file.
        kinds = surfaces.kind[first]
        self.kinds = kinds
        self.senses = np.where((kinds == PLANE) | (kinds == FREE_FORM), 1.0, surfaces.sense[first])
        radii = surfaces.radius[first]
        seconds = surfaces.second[first]
        axes = surfaces.axis[first]
        self.radii = np.column_stack([radii * (kinds != CONE), seconds * (kinds == TORUS)])
        self.cone_angles = np.abs(seconds) * (kinds == CONE)
        self.axes = np.where((kinds == PLANE)[:, None], surfaces.normals[first, 0], axes * (kinds != SPHERE)[:, None])
        to_apex = np.divide(radii, np.tan(seconds), out=np.zeros(len(first)), where=kinds == CONE)
        origins = surfaces.origin[first] - to_apex[:, None] * axes
        self.origins = np.where((kinds == FREE_FORM)[:, None], self.centres, origins)

    def __len__(self) -> int:
        return len(self.first)

    def _means(self, groups: Ints, weighted: Floats) -> Floats:
        sums = np.column_stack([np.bincount(groups, column, len(self)) for column in weighted.T])
        return np.asarray(sums / self.areas[:, None])

    @cached_property
    def mesh(self) -> Mesh:
        return self.solid.mesh(_ANGLE)

    @cached_property
    def corners(self) -> Floats:
        return self.mesh.points[self.mesh.triangles]

    @cached_property
    def search_tree(self) -> tuple[distance.Hierarchy, Ints]:
        """The facets for searching, and the face of each."""
        hierarchy, order = distance.build(self.corners)
        return hierarchy, self.mesh.faces[order]

    @cached_property
    def mean_normals(self) -> Floats:
        """The mean outward normal of each group: of unit length on a plane, and zero on a whole bore."""
        return self._means(self.group_of[self.mesh.faces], faceting.area_vectors(self.corners))

    @cached_property
    def boxes(self) -> Floats:
        return np.array([enclosing(self.solid.surfaces.boxes[list(faces)]) for faces in self.part.groups])

    @cached_property
    def frames(self) -> Floats:
        """(S, 2, 3): the two directions that the file stores for each surface. They turn with a part that is moved."""
        return np.stack([self.solid.surfaces.axis, reference_directions(self.solid.surfaces)], axis=1)[self.first]

    @cached_property
    def touching(self) -> Bools:
        """(S, S): which groups share an edge."""
        found = np.zeros((len(self), len(self)), bool)
        for face, others in enumerate(self.solid.neighbours):
            found[self.group_of[face], self.group_of[list(others)]] = True
        np.fill_diagonal(found, False)
        return found

    @cached_property
    def patterns(self) -> Patterns:
        """The patterns, with a row for each group."""
        return Patterns(np.arange(len(self)), self.kinds, self.radii[:, 0] * self.senses, self.areas, self.centres)

    @cached_property
    def invariants(self) -> Floats:
        """The properties of each surface that no rigid motion changes, as lengths."""
        return np.column_stack([_APART * self.kinds, _APART * self.senses, self.radii, _CONE_LENGTH * self.cone_angles])

    def foot_points(self, motion: Floats, centre: Floats) -> tuple[Floats, Floats]:
        """After a motion: the way from `centre` to the nearest point of each plane, axis or centre; and the axes."""
        origins = self.origins @ motion[:3, :3].T + motion[:3, 3] - centre
        axes = self.axes @ motion[:3, :3].T
        along = dot(origins, axes)[:, None] * axes
        kinds = self.kinds[:, None]
        return np.where(kinds == PLANE, along, np.where(kinds == CYLINDER, origins - along, origins)), axes

    def keys(self, motion: Floats, centre: Floats, reach: float) -> Floats:
        """Rows that are equal for groups on one surface. A turn counts by what it does at the distance `reach`."""
        foot_points, axes = self.foot_points(motion, centre)
        lines = (axes[:, :, None] * axes[:, None, :])[:, *np.triu_indices(3)]
        return np.hstack(
            [self.invariants, foot_points, reach / 4 * lines, reach / 4 * axes * (self.kinds == PLANE)[:, None]]
        )

    def clusters(self, groups: Collection[int]) -> list[list[int]]:
        """These groups, in sets that hang together."""
        chosen = np.array(sorted(groups), np.int64)
        count, labels = connected_components(self.touching[np.ix_(chosen, chosen)], directed=False)
        return [chosen[labels == label].tolist() for label in range(count)]

    def groups_of(self, faces: Iterable[int]) -> set[int]:
        return {int(self.group_of[face]) for face in faces}

    def centre_of(self, groups: Iterable[int]) -> Floats:
        chosen = list(groups)
        return np.asarray(np.average(self.centres[chosen], axis=0, weights=self.areas[chosen]))

    def point_on(self, groups: Iterable[int]) -> Floats:
        return self.part.point_on(max(groups, key=lambda group: self.areas[group]))


def are_alike(one: Version, other: Version, tolerance: float) -> Bools:
    """(S, T): groups whose surfaces a motion could make one."""
    found = np.ones((len(one), len(other)), bool)
    for mine, theirs in zip(one.invariants.T, other.invariants.T, strict=True):
        found &= np.abs(mine[:, None] - theirs) <= tolerance
    return found


def are_parallel(one: Version, other: Version) -> Bools:
    """(S, T): groups of one kind that face about the same way."""
    aligned = (np.abs(one.axes @ other.axes.T) > _ALIGNED) | ~one.axes.any(axis=1)[:, None]
    facing = cdist(one.mean_normals, other.mean_normals) < _FACING
    return np.asarray((one.kinds[:, None] == other.kinds) & (one.senses[:, None] == other.senses) & aligned & facing)


def are_similar(one: Version, other: Version) -> Bools:
    """(S, T): groups that could be taken for each other."""
    limits = np.where(one.kinds == CYLINDER, _SIMILAR_BORE, _SIMILAR_AREA)
    fits = np.abs(np.log(one.areas[:, None] / other.areas)) < limits[:, None]
    return np.asarray(are_parallel(one, other) & are_alike(one, other, one.tolerance) & fits)
