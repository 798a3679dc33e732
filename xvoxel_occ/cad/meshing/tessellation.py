"""Watertight triangles on a solid's exact surfaces."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...errors import XVoxelError
from ...voxels.facets.faceting import area_vectors
from ...voxels.facets.mesh import Mesh
from ..surfaces import CONE, FREE_FORM, PLANE, Surfaces, dot, evaluate, unit
from ..topology import Shape, compound, diagonal, enclosing, is_perforated, passes_on_volumes, poles_of
from .patches import FacePatch, is_wall, kernel_patches, with_walls
from .planes import outline_and_holes, perforated_patch
from .remeshing import remeshed
from .welding import is_closed, weld, without_needles

# The finer attempts: the share of the angle and of the deflection, and the largest deflection over the solid's size.
# The shares are uneven, so that each attempt divides the edges at new places.
_RETRIES = ((1.0, 2e-3), (0.83, 5e-4), (0.57, 1e-4), (0.31, 2e-5))
_AT_TIP = 1e-3  # of a triangle's size: a corner that is nearer to an apex or a pole lies on it


class ParametricMesh(NamedTuple):
    mesh: Mesh
    uv: Floats  # (T, 3, 2): surface parameters of the corners


def tessellate(shape: Shape, surfaces: Surfaces, angle: float, deflection: float | None) -> ParametricMesh:
    """The first attempt whose triangles close, have the solid's volume, and are not folded over."""
    size = float(diagonal(enclosing(surfaces.boxes)))
    walls = _walls(surfaces)
    deflection = _deflection(surfaces, angle, deflection, size)
    folded: list[tuple[float, ParametricMesh]] = []
    for turn, sag in _attempts(angle, deflection, size):
        found, area = _closed(shape, surfaces, walls, turn, sag, size)
        if is_closed(found.mesh.triangles) and has_volume_of(found.mesh, shape):
            if not area:
                return found
            folded.append((area, found))
    if folded:
        # Finer chords are worth their cost only if they undo most of the folds.
        least = min(area for area, _ in folded)
        return next(found for area, found in folded if area <= 2 * least)
    return _without_kernel(shape, surfaces, angle, deflection, size)


def tessellate_faces(surfaces: Surfaces, faces: Ints, angle: float, deflection: float | None) -> ParametricMesh | None:
    """The first attempt on some faces of a solid, which are numbered anew. None if that needs the other faces."""
    size = float(diagonal(enclosing(surfaces.boxes)))
    some = surfaces.taken(faces, [surfaces.faces[face] for face in faces])
    if _walls(some):
        return None
    patches = _in_pieces(some, [], angle, _deflection(surfaces, angle, deflection, size), size)
    return _assemble(some, patches, size) if patches else None


def _walls(surfaces: Surfaces) -> list[int]:
    return [face for face in np.flatnonzero(surfaces.kind == FREE_FORM).tolist() if is_wall(surfaces.faces[face])]


def _deflection(surfaces: Surfaces, angle: float, wanted: float | None, size: float) -> float:
    if (surfaces.kind == FREE_FORM).any():
        # One chord can span an S-bend whose ends are parallel. No circle within the solid's box strays this far.
        return min(wanted or size, size * angle**2 / 16)
    return wanted or size


def _perforated_planes(surfaces: Surfaces) -> set[int]:
    return {face for face in np.flatnonzero(surfaces.kind == PLANE).tolist() if is_perforated(surfaces.faces[face])}


def _in_pieces(
    surfaces: Surfaces, walls: list[int], angle: float, deflection: float, size: float
) -> list[FacePatch] | None:
    """The outward patches, with each perforated plane given to the kernel in pieces. None if a face fails."""
    planes = _perforated_planes(surfaces)
    pieces = [outline_and_holes(face) if number in planes else [face] for number, face in enumerate(surfaces.faces)]
    starts = np.cumsum([0, *map(len, pieces)]).tolist()
    skipped = [starts[wall] for wall in walls]
    faces, patches = kernel_patches(compound(chain.from_iterable(pieces)), skipped, angle, deflection, size)
    if len(faces) != starts[-1] or (whole := with_walls(faces, patches, skipped)) is None:
        return None
    found = [whole[start] for start in starts[:-1]]
    for plane in planes:
        if (patch := perforated_patch(whole[starts[plane] : starts[plane + 1]], surfaces.normals[plane, 0])) is None:
            return None
        found[plane] = patch
    return found


def _closed(
    shape: Shape, surfaces: Surfaces, walls: list[int], angle: float, deflection: float, size: float
) -> tuple[ParametricMesh, float]:
    """The kernel's triangles, with our own on the faces where they leave a crack; and the area that is folded over."""
    whole = _in_pieces(surfaces, walls, angle, deflection, size) if _perforated_planes(surfaces) else None
    if whole and is_closed((found := _assemble(surfaces, whole, size)).mesh.triangles):
        return found, 0.0
    for own in (walls, []) if walls else ([],):
        faces, patches = kernel_patches(shape, own, angle, deflection, size)
        whole = with_walls(faces, patches, own)
        if whole and is_closed((found := _assemble(surfaces, whole, size)).mesh.triangles):
            return found, 0.0
    mended = remeshed(faces, patches, angle, deflection, _noise(size, surfaces.boxes))
    return _assemble(surfaces, mended.patches, size), mended.folded


def _without_kernel(shape: Shape, surfaces: Surfaces, angle: float, deflection: float, size: float) -> ParametricMesh:
    """The kernel's triangles and its integral of the volume disagree. Our own triangles must side with one of them."""
    own = remeshed(surfaces.faces, [None] * len(surfaces.faces), angle, deflection, _noise(size, surfaces.boxes))
    found = _assemble(surfaces, own.patches, size)
    if is_closed(found.mesh.triangles):
        volume, error = _volume(found.mesh)
        theirs = _closed(shape, surfaces, [], angle, deflection, size)[0].mesh
        if has_volume_of(found.mesh, shape) or (not own.folded and abs(_volume(theirs)[0] - volume) <= error):
            return found
    raise XVoxelError(
        "A solid's surface cannot be divided into closed triangles that hold its volume. "
        "Look for sliver faces or faces that cross each other, and repair them in the CAD system."
    )


def _noise(size: float, points: Floats) -> float:
    """The distance within which nodes are one."""
    return float(1e-9 * size + 1e-14 * np.abs(points).max())


def _attempts(angle: float, deflection: float, size: float) -> Iterator[tuple[float, float]]:
    """Faces mostly fail where the chords of two close edges cross, which finer chords cure."""
    yield angle, deflection
    for share, chord in _RETRIES:
        yield share * angle, min(share * deflection, chord * size)


def _assemble(surfaces: Surfaces, patches: list[FacePatch], size: float) -> ParametricMesh:
    nodes = np.concatenate([each.nodes for each in patches])
    uv = np.concatenate([each.uv for each in patches])
    counts = [len(each.nodes) for each in patches]
    starts = np.cumsum([0, *counts[:-1]])
    corners = np.concatenate([each.triangles + start for each, start in zip(patches, starts, strict=True)])
    node_faces = np.repeat(np.arange(len(counts)), counts)
    noise = _noise(size, nodes)
    labels = weld(nodes, noise)
    triangles = labels[corners]
    corners = corners[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)]
    heights, node_normals = surfaces.measure(node_faces, nodes)
    flat = surfaces.kind[node_faces] == PLANE
    points = _flattened(nodes, labels[flat], heights[flat], node_normals[flat], 1e-3 * noise)
    for face in np.flatnonzero(surfaces.kind == FREE_FORM):
        node_normals[node_faces == face] = evaluate(surfaces.faces[face], uv[node_faces == face])[1]
    mesh = Mesh(points, labels[corners], node_normals[corners], node_faces[corners[:, 0]])
    corner_uv = uv[corners]
    _set_tip_normals(surfaces, mesh, corner_uv)
    mesh, corner_uv = without_needles(mesh, corner_uv, noise)
    used, triangles = np.unique(mesh.triangles, return_inverse=True)
    mesh = mesh._replace(points=points[used], triangles=triangles.reshape(-1, 3))
    return ParametricMesh(mesh, corner_uv)


def _flattened(nodes: Floats, labels: Ints, heights: Floats, normals: Floats, noise: float) -> Floats:
    """Move nodes onto all the planes that they belong to: in imported parts, edges miss them by the tolerance."""
    if np.abs(heights).max(initial=0.0) <= noise:
        return nodes
    moved, slot = np.unique(labels, return_inverse=True)
    matrices = np.zeros((len(moved), 3, 3))
    residuals = np.zeros((len(moved), 3))
    np.add.at(matrices, slot, normals[:, :, None] * normals[:, None, :])
    np.add.at(residuals, slot, heights[:, None] * normals)
    points = nodes.copy()
    # The cut-off keeps a node from sliding far to reach the meeting line of two nearly parallel planes.
    points[moved] -= np.einsum("nij,nj->ni", np.linalg.pinv(matrices, 1e-3, hermitian=True), residuals)
    return points


def _set_tip_normals(surfaces: Surfaces, mesh: Mesh, uv: Floats) -> None:
    """At an apex or a pole, take the normal's limit from within each triangle."""
    kind = surfaces.kind[mesh.faces]
    cones = np.flatnonzero(kind == CONE)
    if len(cones):
        corners = mesh.points[mesh.triangles[cones]]
        faces = mesh.faces[cones]
        to_apex = surfaces.radius[faces] / np.tan(surfaces.second[faces])
        apexes = surfaces.origin[faces] - to_apex[:, None] * surfaces.axis[faces]
        gaps = np.linalg.norm(corners - apexes[:, None], axis=2)
        row, corner = np.nonzero(gaps < _AT_TIP * gaps.max(axis=1, keepdims=True))
        mesh.normals[cones[row], corner] = surfaces.measure(faces[row], corners[row].mean(axis=1))[1]
    for face in np.flatnonzero(surfaces.kind == FREE_FORM):
        for pole in poles_of(surfaces.faces[face]):
            rows = np.flatnonzero(mesh.faces == face)
            gaps = np.linalg.norm(mesh.points[mesh.triangles[rows]] - pole, axis=2)
            at, corner = np.nonzero(gaps < _AT_TIP * gaps.max(axis=1, keepdims=True))
            rows = rows[at]
            limits = evaluate(surfaces.faces[face], 0.9999 * uv[rows, corner] + 1e-4 * uv[rows].mean(axis=1))[1]
            # The parameters of a pole are arbitrary, so at a sharp one the limit may be from another side.
            others = unit(mesh.normals[rows].sum(axis=1) - mesh.normals[rows, corner])
            mesh.normals[rows, corner] = np.where(dot(limits, others)[:, None] > 0.95, limits, others)
    row, corner = np.nonzero(dot(mesh.normals, mesh.normals) < 0.5)
    mesh.normals[row, corner] = unit(area_vectors(mesh.points[mesh.triangles[row]]))


def _volume(mesh: Mesh) -> tuple[float, float]:
    """The volume within the surface, which bulges over each chord; and how far that may be off."""
    corners = mesh.points[mesh.triangles] - mesh.points[0]
    areas = area_vectors(mesh.points[mesh.triangles])
    sags = dot(mesh.normals[:, [1, 2, 0]] - mesh.normals, corners[:, [1, 2, 0]] - corners) / 8
    weights = np.sqrt(dot(areas, areas)) / 3
    volume = dot(corners[:, 0], areas).sum() / 3 + weights @ sags.sum(axis=1)
    return float(volume), float(0.25 * weights @ np.abs(sags).sum(axis=1) + 5e-4 * abs(volume))


def has_volume_of(mesh: Mesh, shape: Shape) -> bool:
    volume, error = _volume(mesh)
    return passes_on_volumes(lambda exact: abs(volume - exact) <= error, shape)
