"""The edges of the part: where pieces of two different faces meet."""

from typing import NamedTuple

import numpy as np

from ..arrays import INITIAL_ROWS, Floats, Ints, appended, kernel, leaf_kernel
from .facets.distance import Point, dot, minus, point_at
from .lumps import NEAR, coincide, vertices_of
from .polygons import FACE, after, area

# In voxels. A shorter edge has no reliable direction, because its ends may each be off by `NEAR`.
_SHORTEST = 10 * NEAR
# Two edges are parallel if their squared cosine is above this, which is about a thousandth of a radian.
_PARALLEL = 1 - 1e-6


class EdgeSegments(NamedTuple):
    """Short segments. Most are listed once from each end."""

    segments: Floats  # (N, 2, 3)
    pieces: Ints  # (N, 2): the rows of the two pieces
    angles: Floats  # (N,): the angle between the faces' normals, positive in a valley
    curvatures: Floats  # (N, 2): of each face along the segment, negative where it is concave


def edge_segments_of(rows: Floats, pieces: Ints) -> EdgeSegments:
    """The edges between these pieces, in voxels. `pieces` has the rows of their headers."""
    vertices, owners, heights = vertices_of(rows, pieces)
    order = np.argsort(heights)
    found = _shared_edges(rows, vertices[order], pieces[owners[order]], heights[order])
    start, end, twin, twin_end, one, other = found.T
    mine = rows[start, 3:6]
    theirs = rows[twin, 3:6]
    segments = np.stack([rows[start, :3], rows[end, :3]], axis=1)
    # Pieces run counter-clockwise, so the sign of the turn about the first one's edge tells a ridge from a valley.
    forwards = np.where((end == start + 1) | ((end == one + 1) & (start != one + 2)), 1.0, -1.0)
    along = (segments[:, 1] - segments[:, 0]) * forwards[:, None]
    sines = np.einsum("na,na->n", np.cross(theirs, mine), along) / np.linalg.norm(along, axis=1)
    cosines = np.einsum("na,na->n", mine, theirs)
    curvatures = np.stack([_curvatures(rows, start, end), _curvatures(rows, twin, twin_end)], axis=1)
    return EdgeSegments(segments, np.stack([one, other], axis=1), np.arctan2(sines, cosines), curvatures)


def _curvatures(rows: Floats, starts: Ints, ends: Ints) -> Floats:
    changes = rows[ends, :6] - rows[starts, :6]
    return np.einsum("na,na->n", changes[:, 3:], changes[:, :3]) / np.einsum("na,na->n", changes[:, :3], changes[:, :3])


@leaf_kernel
def _beside(rows: Floats, at: int, row: int, step: int) -> int:
    """The vertex before or after this one."""
    count = after(rows, at) - at - 1
    return at + 1 + (row - at - 1 + step + count) % count


@leaf_kernel
def _same_way(a: Point, b: Point) -> bool:
    """Whether two edges from one vertex run along each other."""
    shorter = min(dot(a, a), dot(b, b))
    product = dot(a, b)
    return shorter > _SHORTEST**2 and product > 0 and product**2 > _PARALLEL * dot(a, a) * dot(b, b)


@leaf_kernel
def _is_wide(rows: Floats, at: int, edge: Point) -> bool:
    """Whether a piece has any width across this edge. One without would make a ridge look like a valley."""
    return area(rows, at) ** 2 > NEAR**2 * dot(edge, edge)


@kernel
def _shared_edges(rows: Floats, vertices: Ints, pieces: Ints, heights: Floats) -> Ints:
    """(N, 6): an edge's two vertices in one piece, the two along it in the other, and the two pieces."""
    found = np.empty((INITIAL_ROWS, 6), np.int64)
    count = 0
    for a in range(len(vertices)):
        for b in range(a + 1, len(vertices)):
            if heights[b] - heights[a] > NEAR:
                break
            if rows[pieces[a], FACE] == rows[pieces[b], FACE] or not coincide(rows, vertices[a], vertices[b]):
                continue
            here = point_at(rows, vertices[a])
            for step in (-1, 1):
                mine = _beside(rows, pieces[a], vertices[a], step)
                theirs = _beside(rows, pieces[b], vertices[b], -step)
                edge = minus(point_at(rows, mine), here)
                twin = minus(point_at(rows, theirs), here)
                if _same_way(edge, twin) and _is_wide(rows, pieces[a], edge) and _is_wide(rows, pieces[b], twin):
                    found, count = appended(
                        found, count, (vertices[a], mine, vertices[b], theirs, pieces[a], pieces[b])
                    )
    return found[:count]
