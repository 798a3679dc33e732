"""A smooth motion of the material near a hot spot: trilinear on a lattice of boxes, and at rest beyond them."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Bools, Floats, Ints
from ..voxels import keys

_CORNERS = np.array(list(product((0, 1), repeat=3)))
_CORNER_STEPS: Ints = _CORNERS @ np.array(keys.STEPS)
# The price of second differences, against the misfit on one box. It keeps the motion smooth where no face guides it.
_BENDING = 1e-3
# The price of first differences. It only makes the fit unique.
_STRETCHING = 1e-6


def boxes_at(points: Floats, size: float) -> Ints:
    """The keys of the boxes that hold the points. Whatever their size, they are packed as voxels."""
    return keys.pack(0, *np.floor(points.T / size).astype(np.int64))


class DesignVelocity:
    """The motions of the corners of `boxes`. Corners that the boxes `outside` share stay at rest."""

    def __init__(self, size: float, boxes: Ints, outside: Ints) -> None:
        self.size = size
        self._nodes, resting = (keys.distinct(_corners_of(each).ravel()) for each in (boxes, outside))
        self._free: Bools = np.repeat(~keys.among(self._nodes, resting), 3)
        self._work = np.zeros((len(self._nodes), 3))

    def _shapes(self, points: Floats) -> tuple[Ints, Floats]:
        """Each point's corners (Q, 8), or -1, and the factors (Q, 8, 3) of their shape functions."""
        corners = _corners_of(boxes_at(points, self.size))
        local = (points / self.size % 1.0)[:, None]
        return keys.find(self._nodes, corners.ravel()).reshape(-1, 8), np.where(_CORNERS, local, 1 - local)

    def _matrix(self, corners: Ints, values: Floats) -> sparse.csr_array:
        entries = (values * (corners >= 0)).ravel(), np.maximum(corners, 0).ravel(), np.arange(0, corners.size + 1, 8)
        return sparse.csr_array(entries, shape=(len(corners), len(self._nodes)))

    def add_forces(self, points: Floats, forces: Floats) -> None:
        """Add `force . V` at each point to the work."""
        corners, factors = self._shapes(points)
        self._work += self._matrix(corners, factors.prod(axis=2)).T @ forces

    def add_tensors(self, points: Floats, tensors: Floats) -> None:
        """Add `tensor : grad V` at each point to the work."""
        corners, factors = self._shapes(points)
        for axis in range(3):
            derivatives = factors[..., axis - 1] * factors[..., axis - 2] * (2 * _CORNERS[:, axis] - 1) / self.size
            self._work += self._matrix(corners, derivatives).T @ tensors[:, :, axis]

    def weights(self, points: Floats, normals: Floats, areas: Floats) -> Floats:
        """The work on the motion that best fits given normal speeds at the points, as a weight on each speed."""
        corners, factors = self._shapes(points)
        values = self._matrix(corners, factors.prod(axis=2))
        entries = (values.data.reshape(-1, 8, 1) * normals[:, None]).ravel()
        columns = (3 * values.indices[:, None] + np.arange(3)).ravel()
        speeds = sparse.csr_array((entries, columns, 3 * values.indptr), shape=(len(points), self._work.size))
        shares = areas / self.size**2
        system = speeds.T @ (speeds * shares[:, None]) + sparse.kron(self._roughness(), sparse.eye_array(3))
        system = sparse.csc_array(system)[self._free][:, self._free]
        factor = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        solved = np.zeros(self._work.size)
        solved[self._free] = factor.solve(self._work.ravel()[self._free])
        return shares * (speeds @ solved)

    def _roughness(self) -> sparse.csr_array:
        """Affine motions are next to free, since cells that are carried by one keep their error as it is."""
        total = 1e-3 * _STRETCHING * sparse.eye_array(len(self._nodes))
        for index, one in enumerate(keys.STEPS):
            total += _STRETCHING * self._squared([0, one], [-1.0, 1.0])
            for other in keys.STEPS[index:]:
                total += _BENDING * self._squared([0, one, other, one + other], [1.0, -1.0, -1.0, 1.0])
        return total

    def _squared(self, steps: list[int], signs: list[float]) -> sparse.csr_array:
        """The quadratic form of a difference, wherever all its nodes exist."""
        nodes = keys.find(self._nodes, (self._nodes[:, None] + steps).ravel()).reshape(-1, len(steps))
        nodes = nodes[(nodes >= 0).all(axis=1)]
        entries = np.tile(signs, len(nodes)), nodes.ravel(), np.arange(0, nodes.size + 1, len(steps))
        difference = sparse.csr_array(entries, shape=(len(nodes), len(self._nodes)))
        return difference.T @ difference


def _corners_of(boxes: Ints) -> Ints:
    return boxes[:, None] + _CORNER_STEPS
