"""One face of a part that is only triangles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import TINY, Floats, Ints
from . import distance
from .faceting import area_vectors

# Barycentric coordinates of points inside a triangle, which are used in turn where it gets several.
_INNER = np.array([[4, 4, 4], [8, 2, 2], [2, 8, 2], [2, 2, 8], [5, 5, 2], [2, 5, 5], [5, 2, 5]]) / 12


@dataclass(frozen=True, eq=False)
class Patch:
    """It stands where a CAD solid has the kernel's face."""

    corners: Floats  # (T, 3, 3)
    normals: Floats  # (T, 3, 3): of the surface that the triangles stand for
    kind: int  # of that surface, as `cad.surfaces` numbers them

    @cached_property
    def _areas(self) -> Floats:
        return np.linalg.norm(area_vectors(self.corners), axis=1) + TINY

    @property
    def area(self) -> float:
        return float(self._areas.sum())

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self._areas @ self.corners.mean(axis=1) / self.area)

    @cached_property
    def box(self) -> Floats:
        return np.array([self.corners.min(axis=(0, 1)), self.corners.max(axis=(0, 1))])

    @cached_property
    def _hierarchy(self) -> tuple[distance.Hierarchy, Ints]:
        return distance.build(self.corners)

    def feet(self, points: Floats) -> tuple[Floats, Floats]:
        """The nearest points (N, 3) on the triangles, and the outward normals there."""
        hierarchy, order = self._hierarchy
        found, weights = distance.nearest_triangles(hierarchy, points, np.inf)
        return self._at(order[found], weights)

    def inner_points(self, count: int) -> tuple[Floats, Floats]:
        """Points that are spread by area, with their normals. The first is in the middle of the widest triangle."""
        perimeters = np.linalg.norm(self.corners - self.corners[:, [1, 2, 0]], axis=2).sum(axis=1)
        widest = np.argmax(self._areas / (perimeters + TINY))
        spread = np.searchsorted(np.cumsum(self._areas), (np.arange(count - 1) + 0.5) / (count - 1) * self.area)
        return self._at(np.append(widest, spread), _INNER[np.arange(count) % len(_INNER)])

    def _at(self, triangles: Ints, weights: Floats) -> tuple[Floats, Floats]:
        points, normals = (np.einsum("nc,nca->na", weights, each[triangles]) for each in (self.corners, self.normals))
        return points, normals / (np.linalg.norm(normals, axis=1, keepdims=True) + TINY)
