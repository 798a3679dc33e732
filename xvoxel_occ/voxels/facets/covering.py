"""Which facets of a face lie under a face of another feature that has the same surface."""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from . import distance
from .faceting import area_vectors
from .mesh import Mesh
from .subdivision import Origins, split

# A triangle is sampled at its centre and just inside its corners, so that a face that only borders on it is no cover.
_SAMPLES = np.vstack([np.full(3, 1 / 3), 0.94 * np.eye(3) + 0.02])
# A point lies over a triangle if the way to it is within this slope of the normal.
_STEEPEST_SLOPE = 0.3
# The step from a moved facet to an unmoved one is this many times as long as it is high, which makes no notch.
_RAMP = 30
# Each round cuts an edge once. A band takes two, and a few more find one that is narrower than the samples.
_MOST_ROUNDS = 6
# The border is looked for between this many steps along an edge.
_ALONG_EDGE = 32
# A point that is this close to a triangle lies on it, whatever the direction between them.
_ROUND_OFF = 1e-9
# An edge is not sampled nearer to its ends than this share of it, so that no cut leaves a degenerate triangle.
_END_MARGIN = 0.01
# The corner that follows each of a triangle's corners.
_NEXT = [1, 2, 0]


class Cover(NamedTuple):
    """Triangles that lie over some of a face, which is to move outward by `shift` under them."""

    face: int
    shift: float
    corners: Floats  # (T, 3, 3)
    reach: float  # the farthest that the two faces' facets can be apart


def lie_over(points: Floats, normals: Floats, field: distance.Hierarchy, reach: float) -> tuple[Bools, Ints]:
    """Which points have a triangle within reach along their normals, rather than beside them; and that triangle."""
    triangles, weights = distance.nearest_triangles(field, points, reach)
    gaps = points - np.einsum("qc,qca->qa", weights, field.corners[triangles])
    across = np.einsum("qa,qa->q", gaps, normals)
    beside = np.sqrt(np.maximum((gaps**2).sum(axis=1) - across**2, 0))
    return (triangles >= 0) & (beside <= _STEEPEST_SLOPE * abs(across) + _ROUND_OFF), triangles


def shifts_under(mesh: Mesh, origins: Origins, planar: Bools, covers: list[Cover]) -> tuple[Mesh, Origins, Floats]:
    """The mesh cut along the covers' borders, and the outward shift (T, 3) of each triangle's corners."""
    moving = []
    for cover in covers:
        field = distance.build(cover.corners)[0]
        for _ in range(_MOST_ROUNDS):
            some, whole = _covered(mesh, cover, field)
            if not (shares := _border_cuts(mesh, np.flatnonzero(some & ~whole), cover, field)).any():
                break
            mesh, origins = split(mesh, origins, planar, shares)
        moving.append(np.unique(mesh.triangles[_covered(mesh, cover, field)[0]]))
    for cover, points in zip(covers, moving, strict=True):
        if (shares := _ramp_cuts(mesh, _corners_among(mesh, cover.face, points), cover)).any():
            mesh, origins = split(mesh, origins, planar, shares)
    shifts = np.zeros((len(covers) + 1, *mesh.triangles.shape))
    for index, (cover, points) in enumerate(zip(covers, moving, strict=True)):
        shifts[index][_corners_among(mesh, cover.face, points)] = cover.shift
    return mesh, origins, shifts.max(axis=0) + shifts.min(axis=0)


def _corners_among(mesh: Mesh, face: int, points: Ints) -> Bools:
    return np.isin(mesh.triangles, points) & (mesh.faces == face)[:, None]


def _covered(mesh: Mesh, cover: Cover, field: distance.Hierarchy) -> tuple[Bools, Bools]:
    """Which triangles lie under the cover at all, and which lie wholly under it."""
    mine = np.flatnonzero(mesh.faces == cover.face)
    corners = mesh.points[mesh.triangles[mine]]
    points, normals = ((_SAMPLES @ each).reshape(-1, 3) for each in (corners, mesh.normals[mine]))
    under = lie_over(points, normals, field, cover.reach)[0].reshape(-1, len(_SAMPLES))
    some, whole = np.zeros((2, len(mesh.faces)), np.bool_)
    some[mine] = under.any(axis=1)
    whole[mine] = under.all(axis=1)
    # A narrow cover can lie between a long triangle's samples.
    own_field, order = distance.build(corners)
    normals = area_vectors(cover.corners)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), TINY)
    over, triangles = lie_over(cover.corners.mean(axis=1), normals, own_field, cover.reach)
    some[mine[order[triangles[over]]]] = True
    return some, whole


def _border_cuts(mesh: Mesh, triangles: Ints, cover: Cover, field: distance.Hierarchy) -> Floats:
    """Where (T, 3) the long edges of some triangles first cross the cover's border; their middles if none is found."""
    corners = mesh.points[mesh.triangles[triangles]]
    normals = mesh.normals[triangles]
    lengths = np.linalg.norm(corners[:, _NEXT] - corners, axis=2)
    rows, edges = np.nonzero(lengths > 2 * np.maximum(lengths.min(axis=1, keepdims=True), _RAMP * abs(cover.shift)))
    starts, ends = (np.hstack([corners[rows, each], normals[rows, each]]) for each in (edges, (edges + 1) % 3))
    low = np.zeros(len(rows))
    width = 1.0
    for _ in range(2):  # the second search lies between two samples of the first
        shares = (low[:, None] + width * np.linspace(0, 1, _ALONG_EDGE + 1)).clip(_END_MARGIN, 1 - _END_MARGIN)
        places = (starts[:, None] + shares[..., None] * (ends - starts)[:, None]).reshape(-1, 6)
        under = lie_over(places[:, :3], places[:, 3:], field, cover.reach)[0].reshape(shares.shape)
        if width == 1:
            crosses = np.diff(under).any(axis=1)
            is_seen = np.isin(rows, rows[under.any(axis=1)])
        width /= _ALONG_EDGE
        low += width * np.diff(under).argmax(axis=1)
    found = np.zeros(mesh.triangles.shape)
    found[triangles[rows], edges] = np.where(crosses, low + width / 2, 0.5 * ~is_seen)
    return found


def _ramp_cuts(mesh: Mesh, moves: Bools, cover: Cover) -> Floats:
    """Where (T, 3) to cut the edges that lead away from the corners that move, so that the rest stays in place."""
    corners = mesh.points[mesh.triangles]
    shares = _RAMP * abs(cover.shift) / np.maximum(np.linalg.norm(corners[:, _NEXT] - corners, axis=2), TINY)
    return np.where(moves & ~moves[:, _NEXT] & (shares < 0.5), shares, 0.0)
