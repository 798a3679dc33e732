"""Finer triangles for a mesh, on the surfaces that its faces stand for."""

import numpy as np

from ...arrays import Floats, Ints
from ...voxels.facets.faceting import sagittas
from ...voxels.facets.mesh import Mesh
from ...voxels.facets.subdivision import Origins, split
from ..surfaces import CONE, CYLINDER, FREE_FORM, PLANE, TORUS, dot, unit
from .geometry import Geometry
from .sides import edge_numbers, ends_of

# Each halving quarters the sagitta, but makes up to four times as many triangles.
_MOST_HALVINGS = 4
# No round of halving starts from more triangles than this.
_MOST_TRIANGLES = 300_000
# A side is halved only if it turns by this many times the angle that is asked for, since halving overshoots that.
_ANGLE_MARGIN = 1.4
# A point on the border of two surfaces is projected on each in turn, so many times.
_PROJECTIONS = 3
# An end of a side is on the axis if it is this much nearer to it than the other end.
_TIP = 1e-3


def refined(mesh: Mesh, geometry: Geometry, angle: float, deflection: float) -> Mesh:
    """Sides are halved while they turn by more than the angle, or stray by more than the deflection."""
    planar = geometry.kind == PLANE
    for _ in range(_MOST_HALVINGS):
        rows = np.repeat(mesh.faces, 3)
        starts, ends = (mesh.points[each] for each in ends_of(mesh.triangles))
        is_round = np.isin(geometry.kind[rows], (CYLINDER, CONE, TORUS))
        middles = np.where(is_round[:, None], _halfway(geometry, rows, starts, ends), (starts + ends) / 2)
        strays = np.maximum(np.linalg.norm(middles - (starts + ends) / 2, axis=1), np.abs(sagittas(mesh)).ravel())
        turns = np.linalg.norm(mesh.normals[:, [1, 2, 0]] - mesh.normals, axis=2).ravel()
        is_coarse = ~planar[rows] & ((strays > deflection) | (turns > _ANGLE_MARGIN * angle))
        if not is_coarse.any() or len(mesh.faces) > _MOST_TRIANGLES:
            break
        whole = Origins(np.arange(len(mesh.faces)), np.broadcast_to(np.eye(3), (len(mesh.faces), 3, 3)))
        finer = split(mesh, whole, planar, 0.5 * is_coarse.reshape(-1, 3))[0]
        # The new points follow the old ones, in the order of their edges.
        edges = edge_numbers(mesh.triangles)[0]
        halved = np.flatnonzero(np.isin(edges, edges[is_coarse]))
        # Of an edge's two sides, the one on the more curved surface says where its middle is.
        ranks = is_round[halved] * geometry.kind[rows[halved]]
        other, own = halved[np.lexsort((ranks, edges[halved]))].reshape(-1, 2).T
        new = np.where(is_round[own, None], middles[own], finer.points[len(mesh.points) :])
        for _ in range(_PROJECTIONS):
            new = geometry.projected(rows[other], geometry.projected(rows[own], new))
        points = np.vstack([mesh.points, new])
        exact = geometry.normals(finer.faces, points[finer.triangles])
        is_free = (geometry.kind == FREE_FORM)[finer.faces, None, None]
        mesh = finer._replace(points=points, normals=np.where(is_free, finer.normals, exact))
    return mesh


def _halfway(geometry: Geometry, rows: Ints, starts: Floats, ends: Floats) -> Floats:
    """In angle, distance and height about each row's axis. A chord's own middle can miss a small fillet altogether."""
    axes = geometry.axis[rows]
    offsets = np.stack([starts, ends]) - geometry.origin[rows]
    spokes = offsets - dot(offsets, axes)[..., None] * axes
    reaches = np.linalg.norm(spokes, axis=2, keepdims=True)
    # The tip of a cone has no angle of its own.
    directions = unit((unit(spokes) * (reaches > _TIP * reaches.max(axis=0))).sum(axis=0))
    return (starts + ends) / 2 - spokes.mean(axis=0) + reaches.mean(axis=0) * directions
