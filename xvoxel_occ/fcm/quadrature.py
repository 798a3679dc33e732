"""Quadrature on chosen pieces of the boundary."""

from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, kernel, rows_of
from ..voxels import moments, polygons
from ..voxels.polygons import FACE, INSIDE, after
from ..voxels.tree import CellTree


class Pieces(NamedTuple):
    """Polygons of the boundary, each with the cell that it lies in."""

    cells: Ints  # sorted
    rows: Ints  # of each piece's header

    def take(self, which: Bools | Ints) -> "Pieces":
        return Pieces(self.cells[which], self.rows[which])


class Points(NamedTuple):
    """Quadrature points, sorted by cell. Lengths are in voxels, and normals point out of the material."""

    cells: Ints  # (Q,)
    pieces: Ints  # (Q,): the row of the piece's header
    positions: Floats  # (Q, 3)
    weights: Floats  # (Q,)
    normals: Floats  # (Q, 3) of the facets
    smooth: Floats  # (Q, 3): unit normals of the CAD surface
    materials: Ints  # (Q,)

    def take(self, which: Ints) -> "Points":
        return rows_of(self, which)


def pieces_in(tree: CellTree, cells: Ints) -> Pieces:
    return Pieces(*_pieces_in(tree.cells, tree.rows, cells))


def faces_of(tree: CellTree, pieces: Ints) -> Ints:
    return tree.rows[pieces, FACE].astype(np.int64)


def materials_of(tree: CellTree, pieces: Ints) -> Ints:
    return tree.rows[pieces, INSIDE].astype(np.int64)


@kernel
def _pieces_in(table: np.ndarray, rows: Floats, cells: Ints) -> tuple[Ints, Ints]:
    """The cell and the header's row of each piece in these cells."""
    most = 0
    for cell in cells:
        most += (table[cell].last - table[cell].first) // polygons.FEWEST_ROWS
    owners = np.empty(most, np.int64)
    headers = np.empty(most, np.int64)
    count = 0
    for cell in cells:
        at = table[cell].first
        while at < table[cell].last:
            owners[count] = cell
            headers[count] = at
            count += 1
            at = after(rows, at)
    return owners[:count], headers[:count]


def points_on(rows: Floats, pieces: Pieces, degree: int) -> Points:
    """A rule that is exact for polynomials of this degree."""
    owners, positions, weights, smooth = _points_on(rows, pieces.rows, moments.rule(degree))
    headers = rows[pieces.rows]
    normals = np.take(headers[:, :3], owners, axis=0)
    materials = headers[:, INSIDE].astype(np.int64)[owners]
    return Points(pieces.cells[owners], pieces.rows[owners], positions, weights, normals, smooth, materials)


@kernel
def _points_on(rows: Floats, pieces: Ints, rule: moments.Rule) -> tuple[Ints, Floats, Floats, Floats]:
    """Each point's place in `pieces`, its position (Q, 3), its weight, and the CAD surface's unit normal (Q, 3).

    A polygon is cut into a fan of quadrilaterals, and a last triangle if one is left over.
    """
    count = 0
    for at in pieces:
        triangles = after(rows, at) - at - 3
        count += triangles // 2 * len(rule.quadrilateral) + triangles % 2 * len(rule.triangle)
    owners = np.empty(count, np.int64)
    weights = np.empty(count)
    positions = np.empty((count, 3))
    smooth = np.empty((count, 3))
    placed = np.empty((6, len(rule.quadrilateral)))
    point = 0
    for piece, at in enumerate(pieces):
        for second in range(at + 2, after(rows, at) - 1, 2):
            fourth = min(second + 2, after(rows, at) - 1)
            nodes = rule.quadrilateral if fourth == second + 2 else rule.triangle
            for node in range(moments.place_points(rows, at + 1, second, fourth, nodes, placed, 0)):
                s = nodes[node, 0]
                t = nodes[node, 1]
                weight = 0.0
                length = 0.0
                for axis in range(3):
                    near = (1 - s) * rows[at + 1, 3 + axis] + s * rows[second, 3 + axis]
                    far = (1 - s) * rows[fourth, 3 + axis] + s * rows[second + 1, 3 + axis]
                    positions[point, axis] = placed[axis, node]
                    smooth[point, axis] = (1 - t) * near + t * far
                    weight += placed[3 + axis, node] * rows[at, axis]
                    length += smooth[point, axis] ** 2
                for axis in range(3):
                    smooth[point, axis] /= max(np.sqrt(length), TINY)
                owners[point] = piece
                weights[point] = max(weight, 0.0)
                point += 1
    return owners, positions, weights, smooth
