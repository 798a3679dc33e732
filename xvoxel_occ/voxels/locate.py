"""Finding the leaf that holds a point."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel
from . import keys
from .cells import material_within
from .facets.distance import Point, on_triangle, point_at
from .polygons import INSIDE, VOID, after
from .tree import CellTree

# In voxels. Among leaves whose distances differ by about this much, the fullest is chosen: its field is the best.
_TIE = 1e-7
# A point is moved by these shares of the cell. They differ, so that it leaves the diagonals too.
_NUDGE = (1e-9, 2e-9, 3e-9)


class Locations(NamedTuple):
    """Where N points lie. Lengths are in voxels."""

    cells: Ints  # -1 where no material is within reach
    materials: Ints
    pieces: Ints  # the row of the leaf's nearest piece, or -1
    gaps: Floats  # the distance to that piece
    normals: Floats  # (N, 3) of the CAD surface there


def locate(tree: CellTree, points: Floats, reach: float) -> Locations:
    """For each point, the leaf whose material holds it, or else the nearest within `reach`."""
    points = np.clip(points, -keys.REACH, keys.REACH).reshape(-1, 3)
    return Locations(*_locate(tree.cells, tree.keys, tree.is_leaf, tree.rows, tree.moments, points, reach))


@kernel
def _locate(
    cells: np.ndarray, cell_keys: Ints, is_leaf: Bools, rows: Floats, moments: Floats, points: Floats, reach: float
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """The arrays of `Locations` for the points (N, 3). The search goes down from each voxel that is within reach."""
    found = np.full(len(points), -1)
    materials = np.zeros(len(points), np.int64)
    pieces = np.full(len(points), -1)
    gaps = np.empty(len(points))
    normals = np.zeros((len(points), 3))
    scratch = np.empty(moments.shape[1])
    normal = np.zeros(3)
    for index in range(len(points)):
        point = point_at(points, index)
        best = reach
        pending = []
        for i in _span(point[0], reach):
            for j in _span(point[1], reach):
                for k in _span(point[2], reach):
                    pending.append(keys.pack(0, i, j, k))
        while pending:
            key = pending.pop()
            x, y, z, size = keys.frame(key)
            local = (point[0] - x) / size, (point[1] - y) / size, (point[2] - z) / size
            outside = size * (max(abs(local[0] - 0.5), abs(local[1] - 0.5), abs(local[2] - 0.5)) - 0.5)
            cell = np.searchsorted(cell_keys, key)
            divided = False
            while outside <= best and cell < len(cell_keys) and cell_keys[cell] == key:
                divided = divided or not is_leaf[cell]
                if is_leaf[cell]:
                    gap, piece = _to_boundary(rows, cells[cell], point, normal)
                    distance = gap
                    material = int(rows[piece, INSIDE]) if piece >= 0 else VOID
                    if outside <= _TIE and distance > 4 * _TIE:
                        inner = _within(local[0], _NUDGE[0]), _within(local[1], _NUDGE[1]), _within(local[2], _NUDGE[2])
                        shares = moments[cells[cell].moments, :, 0]
                        at_point = material_within(rows, cells[cell], shares, inner, scratch)
                        if at_point != VOID:
                            distance = 0.0
                            material = at_point
                    score = distance + 4 * _TIE * (1 - cells[cell].volume)
                    if score < best:
                        best = score
                        found[index] = cell
                        materials[index] = material
                        pieces[index] = piece
                        gaps[index] = gap
                        for axis in range(3):
                            normals[index, axis] = normal[axis]
                cell += 1
            for octant in range(8 if divided else 0):
                pending.append(keys.child(key, octant))
    return found, materials, pieces, gaps, normals


@leaf_kernel
def _span(position: float, reach: float) -> range:
    """The indices of the voxels within `reach` of a coordinate."""
    return range(int(np.floor(position - reach)), int(np.floor(position + reach)) + 1)


@leaf_kernel
def _within(position: float, nudge: float) -> float:
    """A coordinate moved off the box's sides, and off the lines through vertices that round numbers would hit."""
    return min(max(position + nudge, nudge), 1 - nudge)


@leaf_kernel
def _to_boundary(rows: Floats, cell: np.record, point: Point, normal: Floats) -> tuple[float, int]:
    """The distance to the cell's nearest piece, and its row or -1. Writes the normal at the nearest point."""
    best = np.inf
    piece = -1
    at = cell.first
    while at < cell.last:
        for row in range(at + 2, after(rows, at) - 1):
            squared, v, w = on_triangle(point_at(rows, at + 1), point_at(rows, row), point_at(rows, row + 1), point)
            if squared < best:
                best = squared
                piece = at
                for column in range(3, 6):
                    normal[column - 3] = (
                        (1 - v - w) * rows[at + 1, column] + v * rows[row, column] + w * rows[row + 1, column]
                    )
        at = after(rows, at)
    return np.sqrt(best), piece
