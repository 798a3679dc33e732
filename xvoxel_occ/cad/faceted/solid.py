"""Solids that are only triangles, which the CAD kernel does not see."""

from collections.abc import Sequence
from functools import cached_property
from typing import NoReturn

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, rows_of
from ...errors import XVoxelError
from ...voxels.facets import distance, faceting
from ...voxels.facets.mesh import Mesh
from ...voxels.facets.patch import Patch
from ..solid import Solid
from ..surfaces import FREE_FORM, PLANE, SAMPLE_COUNT, Surfaces
from ..topology import Shape, compound
from .edges import edges_of
from .geometry import Geometry
from .polyhedra import polyhedron
from .refinement import refined
from .sides import Sides, following

Parent = tuple[int, int]  # the number of a solid among several, and of a face of it

# Of a notch's radius, and of its area: its stress is in doubt if the facets stray by this much on so much of it.
_COARSE_SAGITTA = 0.05
_COARSE_SHARE = 0.25
# Radians: a valley between these may be one bend of a fillet that has two facets.
_LEAST_JUMP = 0.2
_COARSE_BEND = 1.0


class Faceted(Solid):
    """A closed mesh whose faces are patches. Its normals are those of the curves that its facets stand for."""

    def __init__(self, mesh: Mesh, geometry: Geometry, parents: Sequence[set[Parent]] = ()) -> None:
        """`parents` are those of each face, if this is the Boolean of other solids."""
        self.facets = mesh
        self.geometry = geometry
        self.parents = parents
        self._areas = {}
        self._finer: dict[tuple[float, float | None], Mesh] = {}

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, since the kernel's shapes cannot be pickled."""
        return {"facets": self.facets, "geometry": self.geometry, "parents": self.parents, "_areas": {}, "_finer": {}}

    @cached_property
    def shape(self) -> Shape:  # type: ignore[override]
        """Each facet is a plane face of it."""
        return polyhedron(self._sides.corners)

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.facets.points, self.facets.triangles)

    @cached_property
    def surfaces(self) -> Surfaces:
        mesh = self.facets
        kind = self.geometry.kind
        members = np.split(np.argsort(mesh.faces, kind="stable"), np.cumsum(np.bincount(mesh.faces))[:-1])
        patches = [
            Patch(self._sides.corners[each], mesh.normals[each], own)
            for each, own in zip(members, kind.tolist(), strict=True)
        ]
        samples, normals = np.array([patch.inner_points(SAMPLE_COUNT) for patch in patches]).transpose(1, 0, 2, 3)
        boxes = np.array([patch.box for patch in patches])
        rows = np.repeat(np.arange(len(kind)), SAMPLE_COUNT)
        samples = self.geometry.projected(rows, samples.reshape(-1, 3)).reshape(samples.shape)
        exact = self.geometry.measure(rows, samples.reshape(-1, 3))[1].reshape(samples.shape)
        return Surfaces(
            patches, *self.geometry, boxes, samples, np.where((kind == FREE_FORM)[:, None, None], normals, exact)
        )

    @cached_property
    def planar(self) -> Bools:
        return np.asarray(self.geometry.kind == PLANE)

    @cached_property
    def edges(self) -> list[tuple[Shape, tuple[int, ...]]]:
        return edges_of(self.facets, self._sides)

    @cached_property
    def neighbours(self) -> list[set[int]]:
        faces = self.facets.faces
        found: list[set[int]] = [set() for _ in self.planar]
        for pair in np.unique(faces[self._sides.owners] << 32 | faces[self._sides.beyond]).tolist():
            face, other = divmod(pair, 1 << 32)
            found[face] |= {other} - {face}
        return found

    @cached_property
    def _sagittas(self) -> Floats:
        """(T, 3), and zero where the triangles are exact."""
        return faceting.sagittas(self.facets) * ~self.planar[self.facets.faces, None]

    @cached_property
    def bounds(self) -> Floats:
        return np.array([self.facets.points.min(axis=0), self.facets.points.max(axis=0)])

    @cached_property
    def flat_volume(self) -> float:
        """Within the facets."""
        return float(np.linalg.det(self._sides.corners - self.bounds[0]).sum() / 6)

    @cached_property
    def volume(self) -> float:
        """With what the curves add to the facets, or take from them."""
        return float(self.flat_volume + self._sides.areas @ self._sagittas.mean(axis=1))

    def coarse_notches(self) -> list[int]:
        """The hollow free-form faces whose shape is a guess.

        Their facets stray far for their radius. Or they meet another in a shallow valley, as when a fillet has only
        two or three facets across it.
        """
        mesh = self.facets
        sides = self._sides
        is_free = self.geometry.kind == FREE_FORM
        turns = np.linalg.norm(mesh.normals[:, [1, 2, 0]] - mesh.normals, axis=2)
        curvatures = (turns / (sides.lengths.reshape(-1, 3) + TINY) * (self._sagittas < 0)).max(axis=1)
        is_coarse = np.abs(self._sagittas).max(axis=1) * curvatures > _COARSE_SAGITTA
        areas = np.bincount(mesh.faces, sides.areas)
        found = np.bincount(mesh.faces, sides.areas * is_coarse) > _COARSE_SHARE * areas
        normals = mesh.normals.reshape(-1, 3)
        jumps = np.linalg.norm(normals - normals[following(sides.twins)], axis=1)
        is_valley = (sides.bends < 0) & (sides.bends > -_COARSE_BEND) & (jumps > _LEAST_JUMP)
        is_valley &= is_free[mesh.faces[sides.beyond]] & ~sides.is_within(mesh.faces)
        found |= np.bincount(mesh.faces[sides.owners], sides.lengths * is_valley) > np.sqrt(areas)
        return np.flatnonzero(found & is_free).tolist()

    def mesh(self, angle: float, deflection: float | None = None) -> Mesh:
        """The facets, divided along their curves where they are coarser than this."""
        if (angle, deflection) not in self._finer:
            self._finer[angle, deflection] = refined(self.facets, self.geometry, angle, deflection or np.inf)
        return self._finer[angle, deflection]

    @property
    def body_count(self) -> int:
        """The number of its shells, without those of cavities."""
        shells = self._sides.regions(np.ones(self.facets.triangles.size, np.bool_))
        return int((np.bincount(shells, np.linalg.det(self._sides.corners - self.bounds[0])) > 0).sum())

    @cached_property
    def _field(self) -> distance.Hierarchy:
        return distance.build(self._sides.corners)[0]

    def contains(self, points: Floats) -> Bools:
        return distance.are_inside(self._field, np.ascontiguousarray(points))

    def moved(self, motion: Floats) -> "Faceted":
        """By a rigid motion (4, 4)."""
        turn = motion[:3, :3].T
        shift = motion[:3, 3]
        mesh = self.facets._replace(points=self.facets.points @ turn + shift, normals=self.facets.normals @ turn)
        geometry = self.geometry._replace(origin=self.geometry.origin @ turn + shift, axis=self.geometry.axis @ turn)
        return Faceted(mesh, geometry)

    def relabelled(self, faces: Ints) -> "Faceted":
        """With these new numbers for its faces. Those that get one number must lie on one surface."""
        firsts = np.unique(faces, return_index=True)[1]
        return Faceted(self.facets._replace(faces=faces[self.facets.faces]), rows_of(self.geometry, firsts))


class Isosurface(Faceted):
    """The shape that a topology optimisation found. It is one face, `planar` in that its triangles are exact.

    Selections do not see it.
    """

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh, Geometry.one(PLANE, np.zeros(3), np.zeros(3), 0.0))

    @property
    def shape(self) -> NoReturn:  # type: ignore[override]
        raise XVoxelError("a feature that is a triangle mesh has no CAD shape. Suppress it first")

    @cached_property
    def surfaces(self) -> Surfaces:
        """One face with nothing in it, whose box meets no other."""
        nowhere = np.array([[[np.inf] * 3, [-np.inf] * 3]])
        samples = np.zeros((1, SAMPLE_COUNT, 3))
        return Surfaces([compound([])], *self.geometry, nowhere, samples, samples)

    def mesh(self, angle: float, deflection: float | None = None) -> Mesh:
        return self.facets
