"""A feature that is only triangles."""

from functools import cached_property
from typing import NoReturn

import numpy as np

from ..arrays import Bools, Floats
from ..errors import XVoxelError
from ..voxels.facets import distance
from ..voxels.facets.mesh import Mesh
from .solid import Solid
from .surfaces import PLANE, Surfaces
from .topology import compound


class Faceted(Solid):
    """A closed mesh, which the CAD kernel never sees. It is one face, `planar` in that its triangles are exact."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._areas = {}

    @property
    def shape(self) -> NoReturn:  # type: ignore[override]
        raise XVoxelError("a feature that is a triangle mesh has no CAD shape. Suppress it first")

    @cached_property
    def surfaces(self) -> Surfaces:
        """One face with nothing in it, whose box meets no other."""
        nowhere = np.array([[[np.inf] * 3, [-np.inf] * 3]])
        zero = np.zeros((1, 3))
        samples = np.zeros((1, 9, 3))
        sizes = np.zeros(1), np.zeros(1), np.ones(1)
        return Surfaces([compound([])], np.array([PLANE]), zero, zero, *sizes, nowhere, samples, samples)

    @cached_property
    def bounds(self) -> Floats:
        return np.array([self._mesh.points.min(axis=0), self._mesh.points.max(axis=0)])

    @cached_property
    def volume(self) -> float:
        return float(np.linalg.det(self._mesh.points[self._mesh.triangles] - self.bounds[0]).sum() / 6)

    def mesh(self, angle: float, deflection: float | None = None) -> Mesh:
        return self._mesh

    @cached_property
    def _field(self) -> distance.Hierarchy:
        return distance.build(self._mesh.points[self._mesh.triangles])[0]

    def contains(self, points: Floats) -> Bools:
        return distance.are_inside(self._field, np.ascontiguousarray(points))
