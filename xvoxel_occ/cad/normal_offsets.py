"""How far a solid's exact surfaces move when it is rebuilt with a slightly different parameter."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import XVoxelError
from ..voxels.facets.faceting import area_vectors
from ..voxels.facets.mesh import Mesh
from .surfaces import FREE_FORM, PLANE, Surfaces, dot, evaluate, project, unit
from .topology import diagonal, distance_to, enclosing, overlapping

_REACH = 0.02  # of the solid's size: a surface that is farther away is not the same one, moved
_NEXT = [1, 2, 0]  # the corner that follows each corner of a triangle
_NEGLIGIBLE_AREA = 1e-4  # of the square of the size: triangles that find no moved surface may cover this much
_ROUND_OFF = 1e-13  # of the coordinates: a face that moves less has not moved
_PARALLEL = 0.95  # cosine between the normals of a surface and of its moved self


def normal_offsets(old: Surfaces, new: Surfaces, mesh: Mesh, uv: Floats | None) -> Floats:
    """Outward offsets (T, 6) on a mesh of `old`: at the corners, and at the middle of the edge that follows each.

    `uv` are the corners' parameters, if known.
    """
    corners = mesh.points[mesh.triangles]
    curved = np.flatnonzero(old.kind[mesh.faces] != PLANE)

    def with_middles(values: Floats) -> Floats:
        return np.concatenate([values, (values[curved] + values[curved][:, _NEXT]) / 2])

    faces = np.concatenate([mesh.faces, mesh.faces[curved]])
    normals = unit(with_middles(mesh.normals))
    found, feet = _offsets(old, new, with_middles(corners), normals, faces, uv if uv is None else with_middles(uv))
    ends, between = np.split(found, [len(corners)])
    starts = feet[curved]
    # On a spline, the middle of the parameters is not quite that of the edge.
    chords = starts[:, _NEXT] - starts
    rises = ends[curved][:, _NEXT] - ends[curved]
    shares = (dot(feet[len(corners) :] - starts, chords) / np.maximum(dot(chords, chords), 1e-300)).clip(0.2, 0.8)
    middles = (ends + ends[:, _NEXT]) / 2
    middles[curved] += (between - ends[curved] - shares * rises) / (4 * shares * (1 - shares))
    return np.hstack([ends, middles])


def _offsets(
    old: Surfaces, new: Surfaces, corners: Floats, normals: Floats, faces: Ints, uv: Floats | None
) -> tuple[Floats, Floats]:
    """The offsets (T, 3) at some triangles' corners, and the points (T, 3, 3) where they were taken."""
    size = float(diagonal(enclosing(old.boxes)))
    feet = corners.copy()
    # Corners may miss their own surface by the part's tolerance, so both surfaces are measured from the same foot.
    heights = old.measure(np.repeat(faces, 3), corners.reshape(-1, 3))[0].reshape(-1, 3)
    offsets = np.zeros(heights.shape)
    kept = _keep_their_number(old, new, size)
    direct = (kept & (old.kind != FREE_FORM))[faces]
    if direct.any():
        after = new.measure(np.repeat(faces[direct], 3), corners[direct].reshape(-1, 3))[0]
        offsets[direct] = heights[direct] - after.reshape(-1, 3)
    for face in np.unique(faces[~direct]):
        rows = np.flatnonzero(faces == face)
        if old.kind[face] == FREE_FORM:
            known = project(old.faces[face], corners[rows].reshape(-1, 3)) if uv is None else uv[rows].reshape(-1, 2)
            on_face: _FaceCorners = _SplineCorners(old, face, known, normals[rows])
        else:
            on_face = _FaceCorners(corners[rows] - heights[rows, :, None] * normals[rows], normals[rows])
        feet[rows] = on_face.points
        found = on_face.offsets(new, face) if kept[face] else _search(on_face, old.boxes[face], new, size)
        if not np.isfinite(found).all():
            lost = ~np.isfinite(found).all(axis=1)
            if np.linalg.norm(area_vectors(corners[rows[lost]]), axis=1).sum() > _NEGLIGIBLE_AREA * size**2:
                raise XVoxelError(
                    "A feature's shape jumps when a parameter changes slightly, so there is no derivative here. "
                    "Start from another value, or leave that parameter out."
                )
        offsets[rows] = np.nan_to_num(found, posinf=0.0)
    largest = np.zeros(len(old.faces))
    np.maximum.at(largest, faces, np.abs(offsets).max(axis=1))
    offsets[largest[faces] < _ROUND_OFF * (size + np.abs(corners).max())] = 0.0
    return offsets, feet


def _keep_their_number(old: Surfaces, new: Surfaces, size: float) -> Bools:
    """Faces whose namesake in `new` is of their kind, faces their way, and is the nearest that does."""
    if len(old.faces) != len(new.faces):
        return np.zeros(len(old.faces), bool)
    drift = np.abs(old.boxes - new.boxes).max(axis=(1, 2))
    kept = (old.kind == new.kind) & (dot(old.normals[:, 0], new.normals[:, 0]) > _PARALLEL)
    kept &= drift < np.minimum(_REACH * size, 0.1 * diagonal(old.boxes))
    drifted = np.flatnonzero(kept & (drift > 0))
    rivals = np.abs(old.boxes[drifted, None] - new.boxes).max(axis=(2, 3)) < drift[drifted, None]
    kept[drifted] = ~(rivals & (old.normals[drifted, 0] @ new.normals[:, 0].T > _PARALLEL)).any(axis=1)
    return np.asarray(kept)


class _FaceCorners:
    """The corners (T, 3, 3) of one face, on its exact surface."""

    def __init__(self, points: Floats, normals: Floats) -> None:
        self.points = points
        self.normals = normals

    def offsets(self, new: Surfaces, face: int) -> Floats:
        """Offsets (T, 3) to the surface of one new face; infinite where that faces another way."""
        points = self.points.reshape(-1, 3)
        if new.kind[face] == FREE_FORM:
            distinct, slot = np.unique(points, axis=0, return_inverse=True)
            feet, facing = (
                each[slot.ravel()] for each in evaluate(new.faces[face], project(new.faces[face], distinct))
            )
            found = dot(feet - points, np.where(facing.any(axis=1, keepdims=True), facing, self.normals.reshape(-1, 3)))
        else:
            heights, facing = new.measure(np.full(len(points), face), points)
            found = -heights
        # The best corner speaks for its triangle, since the normal at an apex is arbitrary.
        agrees = dot(facing.reshape(-1, 3, 3), self.normals).max(axis=1) > _PARALLEL
        return np.where(agrees[:, None], found.reshape(-1, 3), np.inf)


class _SplineCorners(_FaceCorners):
    """A spline face. Its moved self nearly always has nearly the same parameters, which saves projecting."""

    def __init__(self, old: Surfaces, face: int, uv: Floats, normals: Floats) -> None:
        distinct, self.slot = np.unique(uv[:, 0] + 1j * uv[:, 1], return_inverse=True)
        self.uv = np.column_stack([distinct.real, distinct.imag])
        self.size = diagonal(old.boxes[face])
        points, exact = (each[self.slot].reshape(-1, 3, 3) for each in evaluate(old.faces[face], self.uv))
        super().__init__(points, np.where(dot(exact, normals)[..., None] > _PARALLEL, exact, normals))

    def offsets(self, new: Surfaces, face: int) -> Floats:
        if new.kind[face] == FREE_FORM:
            points, facing = (each[self.slot].reshape(-1, 3, 3) for each in evaluate(new.faces[face], self.uv))
            steps = points - self.points
            agrees = dot(facing, self.normals) > _PARALLEL
            if np.abs(steps).max() < _REACH * self.size and agrees.any(axis=1).all():
                # Along the mean of the two normals, sliding within the surface counts only at third order.
                return dot(steps, unit(self.normals + facing * agrees[..., None]))
        return super().offsets(new, face)


def _search(on_face: _FaceCorners, box: Floats, new: Surfaces, size: float) -> Floats:
    """Offsets to whichever new faces lie over the corners, when faces were renumbered, split or merged."""
    near = np.flatnonzero(overlapping(box[None], new.boxes, _REACH * size)[0])
    options = np.array([on_face.offsets(new, face) for face in near.tolist()]).reshape(
        len(near), len(on_face.points), 3
    )
    options[np.abs(options).max(axis=2) > _REACH * size] = np.inf
    found = np.full((len(on_face.points), 3), np.inf)
    centres = on_face.points.mean(axis=1)
    for row, centre in enumerate(centres):
        fit = np.flatnonzero(np.isfinite(options[:, row, 0]))
        if len(fit) > 1 and np.ptp(options[fit, row], axis=0).max() > 1e-12 * size:
            fit = fit[[np.argmin([distance_to(new.faces[face], centre) for face in near[fit]])]]
        if len(fit):
            found[row] = options[fit[0], row]
    return found
