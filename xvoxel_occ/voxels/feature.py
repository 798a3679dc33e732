"""One feature on the grid: its distance field, and the voxels that it occupies."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import INITIAL_ROWS, Floats, Ints, appended, kernel, leaf_kernel
from . import keys, polygons
from .facets import distance
from .facets.distance import Hierarchy
from .facets.mesh import Mesh
from .polygons import MOST_ROWS, TOLERANCE, WIDTH

# An odd number with well mixed bits. Multiplying by it spreads each bit of a hash to the higher ones.
_HASH_MULTIPLIER = 0x5851F42D4C957F2D
# Shifting by about half a word brings those higher bits back to the lower ones.
_HASH_SHIFT = 29


class Nature(IntEnum):
    """What a feature does to the material before it. The word is the XVoxel paper's."""

    ADD = 0
    CUT = 1
    INTERSECT = 2


class FacetedShape(NamedTuple):
    """A feature's surface in grid units. All arrays are in the order of the hierarchy's triangles."""

    field: Hierarchy
    normals: Floats  # (T, 3, 3)
    faces: Ints  # (T,)
    order: Ints  # (T,): each triangle's number in the mesh


class Occupancy(NamedTuple):
    """The voxels that a feature occupies. One with no triangles is occupied completely."""

    window: Ints  # (2, 3): the box of voxels that was searched
    voxels: Ints  # (N,) sorted keys
    starts: Ints  # (N + 1,) into `triangles`
    triangles: Ints
    digests: Ints  # (N,): equal where the surface in the voxel is the same


@dataclass(frozen=True, eq=False)
class GridFeature:
    name: str
    nature: Nature
    material: int
    shape: FacetedShape


def shape_of(mesh: Mesh) -> FacetedShape:
    """`mesh` is in grid units. Its faces that are within round-off of a cell's plane, on any level, are put on it."""
    points = mesh.points.copy()
    fine = 2.0**keys.DEEPEST
    for axis in range(3):
        planes = np.round(points[:, axis] * fine) / fine
        near = (abs(points[:, axis] - planes) < TOLERANCE)[mesh.triangles]
        heights = planes[mesh.triangles]
        flat = mesh.triangles[near.all(axis=1) & (heights == heights[:, :1]).all(axis=1)]
        points[flat, axis] = planes[flat]
    field, order = distance.build(points[mesh.triangles])
    return FacetedShape(field, mesh.normals[order], mesh.faces[order], order)


def voxel_box(shape: FacetedShape) -> Ints:
    """(2, 3): the first voxel and the one past the last that the shape may touch."""
    low, high = shape.field.boxes[0].reshape(2, 3)
    return np.array([np.floor(low - TOLERANCE), np.floor(high + TOLERANCE) + 1]).astype(np.int64)


def occupancy_of(shape: FacetedShape, window: Ints) -> Occupancy:
    """The shape's voxels within a box of them."""
    touched, triangles = _touches(shape.field.corners, shape.normals, window).T
    order = np.argsort(touched, kind="stable")
    touched = touched[order]
    triangles = triangles[order]
    partial = keys.distinct(touched)
    voxels = np.sort(np.concatenate([partial, _interior(shape.field, partial, window)]))
    starts = np.append(np.searchsorted(touched, voxels), len(touched))
    sums = np.concatenate([[0], np.cumsum(_digests(shape)[triangles])])
    return Occupancy(window, voxels, starts, triangles, sums[starts[1:]] - sums[starts[:-1]] + 1)


def _digests(shape: FacetedShape) -> Ints:
    """(T,): a hash of each triangle's face and corners."""
    mixed = shape.faces.copy()
    for bits in shape.field.corners.reshape(-1, 9).view(np.int64).T:
        mixed = _mix(mixed, bits)
    return mixed


def _mix(hashes: Ints, values: Ints) -> Ints:
    """The hashes with one more value each. The products wrap around."""
    products = (hashes ^ values) * _HASH_MULTIPLIER
    return products ^ (products >> _HASH_SHIFT)


@leaf_kernel
def _voxels_along(rows: Floats, at: int, axis: int, window: Ints) -> tuple[int, int]:
    """The first index, and the one past the last, of the voxels in the window that a polygon reaches along an axis."""
    low, high = polygons.extent(rows, at, axis)
    first = int(np.floor(low - TOLERANCE))
    last = int(np.floor(high + TOLERANCE)) + 1
    return max(first, window[0, axis]), min(last, window[1, axis])


@kernel
def _touches(corners: Floats, normals: Floats, window: Ints) -> Ints:
    """(N, 2): each voxel's key with each triangle that comes within the tolerance of it."""
    rows = np.empty((4 * MOST_ROWS, WIDTH))
    slab = MOST_ROWS
    column = 2 * MOST_ROWS
    found = np.empty((INITIAL_ROWS, 2), np.int64)
    count = 0
    for triangle in range(len(corners)):
        polygons.put_triangle(corners, normals, triangle, 0, rows, 0)
        for i in range(*_voxels_along(rows, 0, 0, window)):
            polygons.copy_rows(rows, 0, 4, rows, slab)
            if not polygons.clip_to_slab(rows, slab, 0, i - TOLERANCE, i + 1 + TOLERANCE):
                continue
            for j in range(*_voxels_along(rows, slab, 1, window)):
                polygons.copy_rows(rows, slab, polygons.after(rows, slab), rows, column)
                if polygons.clip_to_slab(rows, column, 1, j - TOLERANCE, j + 1 + TOLERANCE):
                    for k in range(*_voxels_along(rows, column, 2, window)):
                        found, count = appended(found, count, (keys.pack(0, i, j, k), triangle))
    return found[:count]


@kernel
def _interior(field: Hierarchy, partial: Ints, window: Ints) -> Ints:
    """The keys of the voxels that lie wholly inside. One test serves each run of voxels that the surface does not
    touch.
    """
    found = np.empty((INITIAL_ROWS, 1), np.int64)
    count = 0
    place = 0
    for i in range(window[0, 0], window[1, 0]):
        for j in range(window[0, 1], window[1, 1]):
            known = False
            inside = False
            for k in range(window[0, 2], window[1, 2]):
                key = keys.pack(0, i, j, k)
                if place < len(partial) and partial[place] == key:
                    place += 1
                    known = False
                    continue
                if not known:
                    inside = distance.contains(field, 0, (i + 0.5, j + 0.5, k + 0.5))
                    known = True
                if inside:
                    found, count = appended(found, count, (key,))
    return found[:count, 0]
