"""Facets: the sets of neighbouring triangles that lie in one plane, as far as the file's precision tells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import TINY, Floats, Ints
from ..surfaces import dot, unit
from .sides import Sides, maxima, sums

# Radians, and a share of the diagonal. A CAD system's own edges miss its planes a little, whatever the precision of
# the file. So a surface that bends and strays by no more than these is flat.
_FLAT_BEND = 2e-3
_FLAT_DEVIATION = 5e-5
# A point lies on a surface that was fitted to noisy points if it is within this many times its own noise.
NOISE_MARGIN = 4
# The bend that counts as none is scaled by each of these in turn, wherever it has joined triangles that are not flat.
_TIGHTENINGS = (1.0, 1 / 8, 1 / 64, 0.0)
# Radians: a plane is turned onto an axis by no more than this, however small it is.
_MOST_TURN = 0.02
# Keeps planes that meet at a shallow angle from throwing their common vertex far.
_DAMPING = 1e-4


@dataclass(frozen=True, eq=False)
class Facets:
    sides: Sides
    numbers: Ints  # of each triangle's facet

    @cached_property
    def count(self) -> int:
        return int(self.numbers.max()) + 1

    @cached_property
    def sizes(self) -> Ints:
        """The number of triangles in each."""
        return np.bincount(self.numbers)

    @cached_property
    def areas(self) -> Floats:
        return sums(self.numbers, self.sides.areas) + TINY

    @cached_property
    def centres(self) -> Floats:
        sides = self.sides
        return sums(self.numbers, (sides.areas + TINY)[:, None] * sides.corners.mean(axis=1)) / self.areas[:, None]

    @cached_property
    def normals(self) -> Floats:
        return unit(sums(self.numbers, self.sides.areas[:, None] * self.sides.normals))

    @cached_property
    def widths(self) -> Floats:
        """For each side, the width across it of its triangle's facet: that of a rectangle with the same inertia."""
        sides = self.sides
        arms = sides.corners - self.centres[self.numbers, None]
        total = arms.sum(axis=1)
        moments = np.einsum("tca,tcb->tab", arms, arms) + total[:, :, None] * total[:, None]
        spreads = sums(self.numbers, sides.areas[:, None, None] * moments) / self.areas[:, None, None]
        across = unit(np.cross(sides.normals[sides.owners], sides.chords)).reshape(-1, 3, 3)
        return np.sqrt(np.maximum(dot(across @ spreads[self.numbers], across), 0)).ravel()

    @cached_property
    def deviations(self) -> Floats:
        """How far each one's vertices are from its plane at most."""
        return maxima(self.numbers, np.abs(self.heights(self.normals)).max(axis=1), self.count)

    def heights(self, normals: Floats) -> Floats:
        """(T, 3): of the corners over planes with these normals, through the centres of the facets."""
        return dot(self.sides.corners - self.centres[self.numbers, None], normals[self.numbers, None])


def facets_of(sides: Sides, noise: Floats) -> Facets:
    """`noise` is how far each point may be from its true place."""
    noises = noise[sides.triangles].max(axis=1)
    tilts = noises[sides.owners] * sides.lengths / (sides.areas[sides.owners] + TINY)
    scales = np.ones(len(sides.triangles))
    for tightening in _TIGHTENINGS:
        scales = np.where(scales < 1, tightening, 1.0)
        joined = sides.is_soft & (np.abs(sides.bends) < scales[sides.owners] * (tilts + tilts[sides.twins]))
        facets = Facets(sides, sides.regions(joined))
        strays = facets.deviations > NOISE_MARGIN * maxima(facets.numbers, noises, facets.count)
        if not strays.any():
            break
        scales = np.where(strays[facets.numbers], 0.0, scales)
    wider = Facets(sides, sides.regions(joined | (np.abs(sides.bends) < _FLAT_BEND)))
    leans = np.linalg.norm(facets.normals[facets.numbers] - wider.normals[wider.numbers], axis=1)
    is_flat = np.bincount(wider.numbers, sides.areas * leans) < _FLAT_BEND / 2 * wider.areas
    is_flat &= wider.deviations < _FLAT_DEVIATION * np.linalg.norm(np.ptp(sides.points, axis=0))
    return Facets(
        sides, sides.regions(joined | (sides.is_within(wider.numbers) & is_flat[wider.numbers[sides.owners]]))
    )


def plane_normals(facets: Facets, noise: Floats) -> Floats:
    """The facets' normals. One is put on an axis if its corners allow that."""
    along = np.abs(facets.normals).argmax(axis=1)
    axes = np.eye(3)[along] * np.sign(facets.normals)
    excess = np.abs(facets.heights(axes)) - np.abs(facets.heights(facets.normals))
    is_off = maxima(facets.numbers, (excess - 2 * noise[facets.sides.triangles]).max(axis=1), facets.count) > 0
    return np.where((is_off | (dot(axes, facets.normals) < np.cos(_MOST_TURN)))[:, None], facets.normals, axes)


def flattened(facets: Facets, normals: Floats, is_plane: np.ndarray) -> Floats:
    """The points, moved onto the planes that they are corners of, so that a feature can stand flush on one."""
    sides = facets.sides
    corners = np.flatnonzero(is_plane[facets.numbers][sides.owners])
    keys = facets.numbers[corners // 3] * len(sides.points) + sides.triangles.ravel()[corners]
    corners = corners[np.unique(keys, return_index=True)[1]]
    vertices = sides.triangles.ravel()[corners]
    directions = normals[facets.numbers[corners // 3]]
    heights = facets.heights(normals).ravel()[corners]
    count = len(sides.points)
    if not len(corners):
        return sides.points
    matrices = sums(vertices, directions[:, :, None] * directions[:, None], count) + _DAMPING * np.eye(3)
    moves = np.linalg.solve(matrices, sums(vertices, heights[:, None] * directions, count)[..., None])[..., 0]
    return sides.points - moves
