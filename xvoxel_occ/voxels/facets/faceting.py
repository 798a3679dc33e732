"""Moving a mesh's vertices so that its faces move along their normals."""

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, kernel, leaf_kernel
from .mesh import Mesh

# Regularises the fit at a vertex. Faces that meet at under about 8 degrees then count as one, and cannot throw it far.
_DAMPING = 0.02
# The fit is repeated so often. Each time takes back more of the bias that the damping causes.
_SWEEPS = 4
# A plane pins no further direction if the squared length of its projected normal is below this round-off.
_DEPENDENT = 1e-14


def sagittas(mesh: Mesh) -> Floats:
    """(T, 3): how far the CAD surface bulges out over the middle of each edge."""
    corners = mesh.points[mesh.triangles]
    chords = corners[:, [1, 2, 0]] - corners
    turns = mesh.normals[:, [1, 2, 0]] - mesh.normals
    return np.einsum("tca,tca->tc", chords, turns) / 8


def area_vectors(corners: Floats) -> Floats:
    """(T, 3): the normal times the area of each of the triangles (T, 3, 3)."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def balanced(mesh: Mesh, planar: Bools, shifts: Floats) -> Mesh:
    """The mesh with its facets straddling the curved faces, so that it holds the true volume.

    Facets through points on the surface miss a volume of second order in their angle; these miss one of fourth order.
    `planar` (F,) marks the faces that stay exactly in their planes. `shifts` (T, 3) moves corners further out.
    """
    pinned = planar[mesh.faces]
    if pinned.all():
        return mesh
    offsets = sagittas(mesh).mean(axis=1, keepdims=True) + shifts
    return mesh._replace(points=mesh.points + vertex_motion(mesh, offsets, pinned))


def vertex_motion(mesh: Mesh, offsets: Floats, pinned: Bools) -> Floats:
    """(V, 3): the motion that best gives the normal `offsets` (T, 3), and none across the `pinned` (T,) triangles."""
    areas = np.linalg.norm(area_vectors(mesh.points[mesh.triangles]), axis=1) + TINY
    corners = np.argsort((mesh.triangles * (mesh.faces.max() + 1) + mesh.faces[:, None]).ravel(), kind="stable")
    starts = np.searchsorted(mesh.triangles.ravel()[corners], np.arange(len(mesh.points) + 1))
    return _fit_motion(starts, corners, mesh.faces, mesh.normals.reshape(-1, 3), areas, offsets.ravel(), pinned)


@kernel
def _fit_motion(
    starts: Ints, corners: Ints, faces: Ints, normals: Floats, areas: Floats, offsets: Floats, pinned: Bools
) -> Floats:
    """(V, 3): the motion of each vertex by least squares, in which each face at the vertex has the same weight.

    `corners[starts[v]:starts[v + 1]]` are the corners at vertex v, sorted by face. They index `normals` (3 T, 3) and
    `offsets` (3 T,). `free` projects on the directions that no pinned triangle forbids.
    """
    motion = np.zeros((len(starts) - 1, 3))
    free = np.empty((3, 3))
    matrix = np.empty((3, 3))
    right = np.empty(3)
    normal = np.empty(3)
    for vertex in range(len(motion)):
        for i in range(3):
            right[i] = 0.0
            for j in range(3):
                free[i, j] = 1.0 * (i == j)
                matrix[i, j] = _DAMPING * (i == j)
        for place in range(starts[vertex], starts[vertex + 1]):
            if pinned[corners[place] // 3] and _project(free, normals, corners[place], normal) > _DEPENDENT:
                _add_outer(free, normal, -1 / (normal[0] ** 2 + normal[1] ** 2 + normal[2] ** 2))
        total = weighted = 0.0
        for place in range(starts[vertex], starts[vertex + 1]):
            corner = corners[place]
            triangle = corners[place] // 3
            total += areas[triangle]
            weighted += areas[triangle] * offsets[corner]
            if place + 1 == starts[vertex + 1] or faces[corners[place + 1] // 3] != faces[triangle]:
                _project(free, normals, corner, normal)
                _add_outer(matrix, normal, 1.0)
                for i in range(3):
                    right[i] += normal[i] * weighted / total
                total = weighted = 0.0
        for _ in range(_SWEEPS):
            x, y, z = motion[vertex, 0], motion[vertex, 1], motion[vertex, 2]
            motion[vertex, 0], motion[vertex, 1], motion[vertex, 2] = solve_symmetric(
                (matrix[0, 0], matrix[1, 1], matrix[2, 2], matrix[0, 1], matrix[1, 2], matrix[2, 0]),
                (right[0] + _DAMPING * x, right[1] + _DAMPING * y, right[2] + _DAMPING * z),
            )
    return motion


@leaf_kernel
def _project(projector: Floats, normals: Floats, corner: int, out: Floats) -> float:
    """Write the projected normal to `out`, and return its squared length."""
    for i in range(3):
        out[i] = 0.0
        for j in range(3):
            out[i] += projector[i, j] * normals[corner, j]
    return out[0] ** 2 + out[1] ** 2 + out[2] ** 2


@leaf_kernel
def _add_outer(matrix: Floats, vector: Floats, factor: float) -> None:
    """Add a multiple of the vector's outer product with itself to a 3 x 3 matrix."""
    for i in range(3):
        for j in range(3):
            matrix[i, j] += factor * vector[i] * vector[j]


@leaf_kernel
def solve_symmetric(matrix: tuple[float, ...], right: tuple[float, ...]) -> tuple[float, float, float]:
    """Solve a 3 x 3 system given as xx, yy, zz, xy, yz, zx."""
    xx, yy, zz, xy, yz, zx = matrix
    x, y, z = right
    a, b, c = yy * zz - yz * yz, zx * yz - xy * zz, xy * yz - zx * yy
    d, e, f = xx * zz - zx * zx, xy * zx - xx * yz, xx * yy - xy * xy
    scale = 1 / (xx * a + xy * b + zx * c)
    return (a * x + b * y + c * z) * scale, (b * x + d * y + e * z) * scale, (c * x + e * y + f * z) * scale
