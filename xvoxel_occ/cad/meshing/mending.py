"""The triangles of a solid from which features were taken, made from those that it had with them.

The engine finds the voxels of an edit by comparing triangles, so all that the features did not touch stay as they are.
"""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...voxels.facets.mesh import Mesh
from .planes import filled
from .tessellation import ParametricMesh
from .welding import is_closed, open_sides, sides_of


def with_holes_closed(old: ParametricMesh, gone: Bools, planes: Iterable[int]) -> ParametricMesh | None:
    """Without the faces that are `gone` (F,), and with the holes closed that they leave in these planes."""
    mesh = old.mesh
    is_lost = np.zeros(len(mesh.points), np.bool_)
    is_lost[mesh.triangles[gone[mesh.faces]]] = True
    touches = is_lost[mesh.triangles].any(axis=1)
    stays = ~gone[mesh.faces]
    fillings = []
    for plane in planes:
        rows = np.flatnonzero(touches & (mesh.faces == plane))
        sides = open_sides(sides_of(mesh.triangles[rows]))
        sides = sides[~is_lost[sides].all(axis=1)]
        if not len(sides) or (triangles := filled(mesh.points, sides, mesh.normals[rows[0], 0])) is None:
            return None
        uv = np.zeros((len(mesh.points), 2))
        uv[mesh.triangles[rows]] = old.uv[rows]
        normals = np.broadcast_to(mesh.normals[rows[0], 0], (len(triangles), 3, 3))
        filling = Mesh(mesh.points, triangles, normals, np.full(len(triangles), plane))
        fillings.append(ParametricMesh(filling, uv[triangles]))
        stays[rows] = False
    return _joined(mesh.points, [only(old, stays), *fillings])


def only(whole: ParametricMesh, rows: Bools) -> ParametricMesh:
    points, triangles, normals, faces = whole.mesh
    return ParametricMesh(Mesh(points, triangles[rows], normals[rows], faces[rows]), whole.uv[rows])


def with_patch(old: ParametricMesh, patch: ParametricMesh, reach: float) -> ParametricMesh | None:
    """The open mesh with the patch in its openings. The patch takes the mesh's own nodes, if they are within reach."""
    points = old.mesh.points
    rim = np.unique(open_sides(sides_of(old.mesh.triangles)))
    gaps, nearest = KDTree(patch.mesh.points).query(points[rim])
    if gaps.max(initial=0.0) > reach:
        return None
    numbers = len(points) + np.arange(len(patch.mesh.points))
    numbers[nearest] = rim
    placed = patch._replace(mesh=patch.mesh._replace(triangles=numbers[patch.mesh.triangles]))
    return _joined(np.concatenate([points, patch.mesh.points]), [old, placed])


def finished(whole: ParametricMesh, numbers: Ints) -> ParametricMesh | None:
    """With these numbers for its faces, and without unused points. None unless it is closed."""
    mesh = whole.mesh
    if not is_closed(mesh.triangles):
        return None
    used, triangles = np.unique(mesh.triangles, return_inverse=True)
    return whole._replace(mesh=Mesh(mesh.points[used], triangles.reshape(-1, 3), mesh.normals, numbers[mesh.faces]))


def _joined(points: Floats, parts: list[ParametricMesh]) -> ParametricMesh:
    _, *columns = zip(*(each.mesh for each in parts), strict=True)
    return ParametricMesh(Mesh(points, *map(np.concatenate, columns)), np.concatenate([each.uv for each in parts]))
