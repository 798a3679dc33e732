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
from ..surfaces import FREE_FORM, LOOSE_TOLERANCE, PLANE, coincidence, dot, evaluate, project
from ..topology import Shape, diagonal, edges_of, enclosing

ANGLE_TOLERANCE = 1e-4  # radians: directions that differ by less are one
# A direction at right angles to no usual axis. It chooses between two senses, whichever of them a file stores.
OBLIQUE = np.array([1.0, 1.13, 1.29])

_SHARES = np.linspace(0.0, 1.0, 17).tolist()  # of an edge: where it is sampled
# The edges of an exported file may miss their surfaces by this share of the part's size, or by this many mm.
_RELATIVE_SLACK = 2e-5
_LEAST_SLACK = 2e-3
_RAY_MESH_ANGLE = 0.3  # radians: coarse, since a free distance is used only with a margin


class Border(NamedTuple):
    """An edge between two groups, as one of them sees it."""

    edge: Shape
    points: Floats  # (17, 3)
    face: int  # on this side
    beyond: int  # the face on the other side


class FaceGraph:
    """The face adjacency graph. Its nodes are groups, which are known by their numbers.

    A group is a connected set of faces on one surface, such as the two halves of a bore.
    """

    def __init__(self, solid: Solid) -> None:
        self.solid = solid
        self.surfaces = solid.surfaces
        self.size = float(diagonal(enclosing(self.surfaces.boxes)))
        self.slack = max(_RELATIVE_SLACK * self.size, _LEAST_SLACK)  # mm: how far an edge may miss its surfaces
        count = len(self.surfaces.faces)
        pairs = np.array([(a, b) for a in range(count) for b in solid.neighbours[a] if a < b], np.int64).reshape(-1, 2)
        pairs = pairs[(self.surfaces.kind[pairs] != FREE_FORM).all(axis=1)]
        pairs = pairs[coincidence(self.surfaces, pairs[:, 0], self.surfaces, pairs[:, 1], LOOSE_TOLERANCE) == 1]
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
        """The groups on the other side."""
        return {int(self.group_of[border.beyond]) for border in borders}

    def around(self, faces: Collection[int]) -> set[int]:
        """The faces next to these."""
        return {other for face in faces for other in self.solid.neighbours[face]}.difference(faces)

    def point_on(self, group: int) -> Floats:
        widest = max(self.groups[group], key=lambda face: diagonal(self.surfaces.boxes[face]))
        return np.asarray(inner_points(self.surfaces.faces[widest], 3)[0][0])

    def is_across(self, group: int, axis: Floats) -> bool:
        """Whether the group is a plane at right angles to the axis."""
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

    def convexity(self, border: Border) -> float:
        """The sine of the turn across an edge: positive if it is convex, and zero if the faces are tangent."""
        own = next(edge for edge in edges_of(self.surfaces.faces[border.face]) if edge.IsSame(border.edge))
        tangent = middle_of(own)[1] * (-1 if own.Orientation() == TopAbs_REVERSED else 1)
        return float(np.cross(*self.normals_at(border)) @ tangent)

    def free_distance(self, starts: Floats, directions: Floats) -> float:
        """How far the rays all run before one enters material, by the Möller-Trumbore test."""
        mesh = self.solid.mesh(_RAY_MESH_ANGLE)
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
    return bool(1 - (first @ second) ** 2 < ANGLE_TOLERANCE**2)
