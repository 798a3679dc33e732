"""The part as the ordered Boolean of its features' solids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from manifold3d import Manifold

from ..arrays import Bools, Floats
from ..errors import XVoxelError
from .booleans import combine, section, split, unified
from .faceted import Faceted
from .faceted.booleans import Step, body_of, combined
from .points import contains, has_length, inner_points, middle_of
from .solid import Solid
from .surfaces import TOLERANCE, unit
from .topology import Shape, diagonal, edges_of, enclosing, overlapping, quick_box
from .validity import is_valid

__all__ = ["Stages", "Step", "face_survives", "has_mesh", "meeting_edges", "surviving_edges", "triangulated"]

_BESIDE = 1e-3  # mm: how far from a face or an edge to look for material
# Radians: the directions round an edge in which to look. The start is odd, so that none lies in a face.
_RING_ANGLES = (0.3 + np.arange(12)[:, None]) * np.pi / 6


@dataclass(frozen=True, eq=False)
class Stages:
    """The body after each step. Kept, so that an edit redoes the Booleans only from the first changed feature."""

    steps: tuple[Step, ...] = ()
    shapes: tuple[Shape | None, ...] = ()

    def redone(self, steps: Sequence[Step]) -> "Stages":
        if tuple(steps) == self.steps:
            return self
        if has_mesh(steps):
            return Stages(tuple(steps))
        pairs = zip(steps, self.steps, strict=False)
        unchanged = next((number for number, (new, old) in enumerate(pairs) if new != old), len(steps))
        shapes = list(self.shapes[:unchanged])
        for nature, solid in steps[len(shapes) :]:
            shapes.append(combine(shapes[-1] if shapes else None, nature, solid.shape))
        return Stages(tuple(steps), tuple(shapes))

    @cached_property
    def solid(self) -> Solid:
        if has_mesh(self.steps):
            return self.steps[0][1] if len(self.steps) == 1 else combined(self.steps)
        if not self.shapes or self.shapes[-1] is None:
            raise XVoxelError("the part has no material. Add a feature, or undo the cut that removed it all")
        if len(self.steps) == 1:
            return self.steps[0][1]
        shape = unified(self.shapes[-1])
        return Solid(shape) if is_valid(shape) else Solid.of(shape)


def has_mesh(steps: Sequence[Step]) -> bool:
    return any(isinstance(solid, Faceted) for _, solid in steps)


def triangulated(steps: Sequence[Step]) -> Manifold:
    """The part as watertight triangles. Up to the first mesh, the CAD kernel joins the solids exactly."""
    exact = next((number for number, (_, solid) in enumerate(steps) if isinstance(solid, Faceted)), len(steps))
    return body_of([("add", Stages().redone(steps[:exact]).solid), *steps[exact:]] if exact else steps)


def _material_at(steps: Sequence[Step], points: Floats) -> Bools:
    inside = np.zeros(len(points), bool)
    for nature, solid in steps:
        undecided = ~inside if nature == "add" else inside.copy()
        inside[undecided] = contains(solid, points[undecided]) != (nature == "cut")
    return inside


def face_survives(steps: Sequence[Step], face: Shape) -> bool:
    """Whether any of a few points on a feature's face is on the part's surface."""
    points, normals = inner_points(face, 3)
    inside = _material_at(steps, np.concatenate([points + _BESIDE * normals, points - _BESIDE * normals]))
    return bool((inside[: len(points)] != inside[len(points) :]).any())


def meeting_edges(first: Sequence[tuple[Solid, int]], second: Sequence[tuple[Solid, int]]) -> list[Shape]:
    """The edges along which one set of features' faces meets another."""
    edges = []
    for solid, face in first:
        for other, other_face in second:
            if other is solid:
                edges += solid.edges_between(face, other_face)
            elif overlapping(solid.surfaces.boxes[face, None], other.surfaces.boxes[other_face, None], TOLERANCE):
                edges += edges_of(section(solid.surfaces.faces[face], other.surfaces.faces[other_face]))
    return [edge for edge in edges if has_length(edge)]


def surviving_edges(steps: Sequence[Step], edges: list[Shape]) -> list[Shape]:
    """The stretches of these edges that lie on the part's surface. Only the faces near them are intersected."""
    if not edges or len(steps) == 1:
        return edges
    box = enclosing(np.array([quick_box(edge) for edge in edges]))[None]
    splitters = [
        solid.surfaces.faces[face]
        for _, solid in steps
        if not isinstance(solid, Faceted)
        for face in np.flatnonzero(overlapping(box, solid.surfaces.boxes, TOLERANCE)[0])
    ]
    pieces = [edge for edge in edges_of(split(edges, splitters)) if diagonal(quick_box(edge)) > TOLERANCE]
    if not pieces:
        return []
    inside = _material_at(steps, np.concatenate([_ring(*middle_of(edge)) for edge in pieces])).reshape(len(pieces), -1)
    return [edge for edge, ring in zip(pieces, inside, strict=True) if ring.any() and not ring.all()]


def _ring(centre: Floats, tangent: Floats) -> Floats:
    """Points on a small circle round an edge."""
    first = unit(np.cross(tangent, np.eye(3)[np.abs(tangent).argmin()]))
    second = np.cross(tangent, first)
    return np.asarray(centre + _BESIDE * (np.cos(_RING_ANGLES) * first + np.sin(_RING_ANGLES) * second))
