"""How triangles meet. Side 3 t + k runs from corner k of triangle t to its next corner, and corners count alike."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...voxels.facets.faceting import area_vectors
from ..surfaces import dot, unit
from ..topology import component_labels

# Radians. Coarse exports bend a curve by up to 30 degrees at a time, and the usual chamfer has 45.
SHARP = np.radians(35)


def following(sides: Ints) -> Ints:
    """The next side of the same triangle, whose number is also that of this side's last corner."""
    return sides - sides % 3 + (sides + 1) % 3


def ends_of(triangles: Ints) -> tuple[Ints, Ints]:
    """The first and the last vertex of each side."""
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def edge_numbers(triangles: Ints) -> tuple[Ints, Ints]:
    """For each side, the number of the edge that it lies on; and the number of sides on each edge."""
    starts, ends = ends_of(triangles)
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    _, edges, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return edges, counts


def twins_of(triangles: Ints) -> Ints:
    """For each side, the side of the triangle beyond it, or -1.

    More than two meet where bodies touch. A file lists one body after another, so these are paired in its order.
    """
    starts, ends = ends_of(triangles)
    edges, counts = edge_numbers(triangles)
    rising = starts < ends
    is_balanced = (2 * np.bincount(edges, rising) == counts)[edges]
    order = np.lexsort((rising & is_balanced, edges))
    size = counts[edges[order]]
    rank = np.arange(len(order)) - (np.cumsum(counts) - counts)[edges[order]]
    partner = np.where(is_balanced[order], (rank + size // 2) % size, rank ^ 1)
    paired = np.flatnonzero(partner < size)
    twins = np.full(len(order), -1)
    twins[order[paired]] = order[paired + (partner - rank)[paired]]
    return twins


def fans_of(twins: Ints, joined: Bools) -> Ints:
    """A number for each corner, which those at one vertex share unless a side that is not `joined` lies between."""
    sides = np.flatnonzero(joined)
    return component_labels(len(twins), sides, following(twins[sides]))


def sums(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """Of the rows of `values` in each group."""
    columns = [np.bincount(groups, column, count) for column in values.reshape(len(groups), -1).T]
    return np.asarray(np.stack(columns, axis=1), np.float64).reshape(-1, *values.shape[1:])


def maxima(groups: Ints, values: Floats | Ints, count: int) -> Floats:
    """The greatest of the values in each group, and at least zero."""
    found = np.zeros(count)
    np.maximum.at(found, groups, values)
    return found


@dataclass(frozen=True, eq=False)
class Sides:
    """A closed surface whose triangles run counter-clockwise, with what is known of each side."""

    points: Floats
    triangles: Ints

    @cached_property
    def twins(self) -> Ints:
        return twins_of(self.triangles)

    @cached_property
    def owners(self) -> Ints:
        """The triangle of each side."""
        return np.arange(self.triangles.size) // 3

    @cached_property
    def beyond(self) -> Ints:
        """The triangle on its other hand."""
        return self.twins // 3

    @cached_property
    def corners(self) -> Floats:
        return self.points[self.triangles]

    @cached_property
    def areas(self) -> Floats:
        """Of the triangles."""
        return np.linalg.norm(area_vectors(self.corners), axis=1)

    @cached_property
    def normals(self) -> Floats:
        """Of the triangles."""
        return unit(area_vectors(self.corners))

    @cached_property
    def chords(self) -> Floats:
        return (self.corners[:, [1, 2, 0]] - self.corners).reshape(-1, 3)

    @cached_property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.chords, axis=1)

    @cached_property
    def bends(self) -> Floats:
        """The angle between the normals on either hand, positive on a ridge."""
        mine = self.normals[self.owners]
        theirs = self.normals[self.beyond]
        return np.arctan2(dot(np.cross(mine, theirs), unit(self.chords)), dot(mine, theirs))

    @cached_property
    def is_soft(self) -> Bools:
        return np.abs(self.bends) < SHARP

    def regions(self, joined: Bools) -> Ints:
        """For each triangle, the number of the region that these sides join it to."""
        return component_labels(len(self.triangles), self.owners[joined], self.beyond[joined])

    def is_within(self, labels: Ints) -> Bools:
        """Whether the triangles on both hands of each side have one label."""
        return np.asarray(labels[self.owners] == labels[self.beyond])
