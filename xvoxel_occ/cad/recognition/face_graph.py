"""A solid as recognition sees it: whole surfaces, and the edges between them."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.TopAbs import TopAbs_REVERSED
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats
from ..points import has_length, inner_points, middle_of
from ..solid import Solid
from ..surfaces import FREE_FORM, PLANE, coincidence, dot, evaluate, project
from ..topology import Shape, diagonal, edges_of, enclosing

ANGLE = 1e-4  # radians: directions that differ by less are one
LOOSE = 1e-4  # mm: how well the surfaces of an exported file agree
_SHARES = np.linspace(0.0, 1.0, 17).tolist()


class Border(NamedTuple):
    """An edge of a sheet."""

    edge: Shape
    points: Floats  # (17, 3)
    face: int  # on this side
    beyond: int  # the face on the other side


class FaceGraph:
    """A sheet is a connected set of faces on one surface, such as the two halves of a bore. It is known by a number."""

    def __init__(self, solid: Solid) -> None:
        self.solid = solid
        self.surfaces = solid.surfaces
        self.size = float(diagonal(enclosing(self.surfaces.boxes)))
        self.slack = max(2e-5 * self.size, 2e-3)  # mm: how far an edge may miss its surfaces
        count = len(self.surfaces.faces)
        pairs = np.array([(a, b) for a in range(count) for b in solid.neighbours[a] if a < b], np.int64).reshape(-1, 2)
        pairs = pairs[(self.surfaces.kind[pairs] != FREE_FORM).all(axis=1)]
        pairs = pairs[coincidence(self.surfaces, pairs[:, 0], self.surfaces, pairs[:, 1], LOOSE) == 1]
        links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
        total, self.group_of = connected_components(links, directed=False)
        self.groups = [tuple(np.flatnonzero(self.group_of == group).tolist()) for group in range(total)]

    def __reduce__(self) -> tuple[type, tuple[Solid]]:
        return FaceGraph, (self.solid,)

    @cached_property
    def borders(self) -> list[list[Border]]:
        found: list[list[Border]] = [[] for _ in self.groups]
        for edge, sides in self.solid.edges:
            if len(sides) == 2 and self.group_of[sides[0]] != self.group_of[sides[1]] and has_length(edge):
                curve = BRepAdaptor_Curve(edge)
                start = curve.FirstParameter()
                span = curve.LastParameter() - curve.FirstParameter()
                points = np.array([curve.Value(start + share * span).Coord() for share in _SHARES])
                for face, beyond in (sides, sides[::-1]):
                    found[self.group_of[face]].append(Border(edge, points, face, beyond))
        return found

    def kind(self, group: int) -> int:
        return int(self.surfaces.kind[self.groups[group][0]])

    def normal(self, group: int) -> Floats:
        """Outward, of a plane."""
        return np.asarray(self.surfaces.normals[self.groups[group][0], 0])

    def faces(self, groups: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(face for group in set(groups) for face in self.groups[group]))

    def beyond(self, borders: Iterable[Border]) -> set[int]:
        """The sheets on the other side."""
        return {int(self.group_of[border.beyond]) for border in borders}

    def around(self, faces: Collection[int]) -> set[int]:
        """The faces next to these."""
        return {other for face in faces for other in self.solid.neighbours[face]}.difference(faces)

    def point_on(self, group: int) -> Floats:
        widest = max(self.groups[group], key=lambda face: diagonal(self.surfaces.boxes[face]))
        return np.asarray(inner_points(self.surfaces.faces[widest], 3)[0][0])

    def is_across(self, group: int, axis: Floats) -> bool:
        """Whether the sheet is a plane at right angles to the axis."""
        return self.kind(group) == PLANE and is_parallel(self.normal(group), axis)

    def normals_at(self, border: Border) -> tuple[Floats, Floats]:
        """Outward, on this side and on the other, halfway along."""
        point = border.points[None, len(border.points) // 2]
        normals = []
        for face in (border.face, border.beyond):
            shape = self.surfaces.faces[face]
            if self.surfaces.kind[face] == FREE_FORM:
                normals.append(evaluate(shape, project(shape, point))[1][0])
            else:
                normals.append(self.surfaces.measure(np.array([face]), point)[1][0])
        return normals[0], normals[1]

    def bend(self, border: Border) -> float:
        """The sine of the turn across an edge: positive if it is convex, and zero if the faces are tangent."""
        own = next(edge for edge in edges_of(self.surfaces.faces[border.face]) if edge.IsSame(border.edge))
        tangent = middle_of(own)[1] * (-1 if own.Orientation() == TopAbs_REVERSED else 1)
        return float(np.cross(*self.normals_at(border)) @ tangent)

    def headroom(self, starts: Floats, directions: Floats) -> float:
        """How far the rays all run before one enters material."""
        mesh = self.solid.mesh(0.3)
        least = np.inf
        first, second, third = mesh.points[mesh.triangles].transpose(1, 0, 2)
        one = second - first
        other = third - first
        normals = np.cross(one, other)
        for start, direction in zip(starts, np.broadcast_to(directions, starts.shape), strict=True):
            facing = -(normals @ direction)
            rows = np.flatnonzero(facing > 1e-12)
            offset = start - first[rows]
            turned = np.cross(offset, direction) / facing[rows, None]
            u = dot(other[rows], turned)
            v = -dot(one[rows], turned)
            distances = dot(offset, normals[rows]) / facing[rows]
            hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (distances > -self.slack)
            least = min(least, distances[hit].min(initial=np.inf))
        return max(float(least), 0.0)


def is_parallel(first: Floats, second: Floats) -> bool:
    return bool(1 - (first @ second) ** 2 < ANGLE**2)
