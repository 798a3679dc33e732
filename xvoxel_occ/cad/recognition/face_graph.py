"""A solid as recognition sees it: whole surfaces, and the edges between them."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepTools import BRepTools
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopTools import TopTools_IndexedMapOfShape

from ...arrays import Floats
from ..points import has_length, inner_points, middle_of
from ..solid import Solid
from ..surfaces import FREE_FORM, PLANE, evaluate, project
from ..topology import Shape, components, diagonal, edges_of, enclosing, wires_of
from .obstacles import Obstacles

ANGLE_TOLERANCE = 1e-4  # radians: directions that differ by less are one
# A direction at right angles to no usual axis. It chooses between two senses, whichever of them a file stores.
OBLIQUE = np.array([1.0, 1.13, 1.29])

_SHARES = np.linspace(0.0, 1.0, 17).tolist()  # of an edge: where it is sampled
# The edges of an exported file may miss their surfaces by this share of the part's size, or by this many mm.
_RELATIVE_SLACK = 2e-5
_LEAST_SLACK = 2e-3


class Border(NamedTuple):
    """An edge between two groups, as one of them sees it."""

    edge: int  # its number in the solid
    points: Floats  # (17, 3)
    face: int  # on this side
    beyond: int  # the face on the other side

    @property
    def middle(self) -> Floats:
        return np.asarray(self.points[len(self.points) // 2])


class Loop(NamedTuple):
    """An inner wire of a face."""

    face: int
    number: int  # among the face's wires
    wire: Shape
    edges: frozenset[int]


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
        pairs = solid.neighbour_pairs
        self.groups = components(count, *solid.continued(pairs[(self.surfaces.kind[pairs] != FREE_FORM).all(axis=1)]).T)
        self.group_of = np.zeros(count, np.int64)
        for group, faces in enumerate(self.groups):
            self.group_of[list(faces)] = group
        self._outlines: dict[int, Floats] = {}
        self._inner_loops: dict[int, list[Loop]] = {}
        self._loops_by_edge: dict[int, dict[int, Loop]] = {}
        self._oriented_edges: dict[int, dict[int, Shape]] = {}

    def __reduce__(self) -> tuple[type, tuple[Solid]]:
        return FaceGraph, (self.solid,)

    @cached_property
    def borders(self) -> list[list[Border]]:
        found: list[list[Border]] = [[] for _ in self.groups]
        for number, (edge, sides) in enumerate(self.solid.edges):
            if len(sides) == 2 and self.group_of[sides[0]] != self.group_of[sides[1]] and has_length(edge):
                curve = BRepAdaptor_Curve(edge)
                start = curve.FirstParameter()
                span = curve.LastParameter() - curve.FirstParameter()
                points = np.array([curve.Value(start + share * span).Coord() for share in _SHARES])
                for face, beyond in (sides, sides[::-1]):
                    found[self.group_of[face]].append(Border(number, points, face, beyond))
        return found

    @cached_property
    def _edge_index(self) -> TopTools_IndexedMapOfShape:
        index = TopTools_IndexedMapOfShape()
        for edge, _ in self.solid.edges:
            index.Add(edge)
        return index

    def _numbered_edges(self, shape: Shape) -> dict[int, Shape]:
        return {self._edge_index.FindIndex(edge) - 1: edge for edge in edges_of(shape)}

    def edges_of(self, face: int) -> dict[int, Shape]:
        """By their numbers in the solid, and in the senses that they have in the face."""
        if face not in self._oriented_edges:
            self._oriented_edges[face] = self._numbered_edges(self.surfaces.faces[face])
        return self._oriented_edges[face]

    @cached_property
    def _border_at(self) -> dict[tuple[int, int], Border]:
        return {(border.edge, border.face): border for borders in self.borders for border in borders}

    def borders_along(self, loop: Loop) -> list[Border]:
        return [border for edge in sorted(loop.edges) if (border := self._border_at.get((edge, loop.face)))]

    def inner_loops(self, face: int) -> list[Loop]:
        if face not in self._inner_loops:
            shape = self.surfaces.faces[face]
            wires = wires_of(shape)
            outer = BRepTools.OuterWire_s(shape) if len(wires) > 1 else wires[0]
            self._inner_loops[face] = [
                Loop(face, number, wire, frozenset(self._numbered_edges(wire)))
                for number, wire in enumerate(wires)
                if not wire.IsSame(outer)
            ]
        return self._inner_loops[face]

    def loop_with(self, face: int, edge: int) -> Loop | None:
        """The inner loop of a face that has this edge."""
        if face not in self._loops_by_edge:
            self._loops_by_edge[face] = {each: loop for loop in self.inner_loops(face) for each in loop.edges}
        return self._loops_by_edge[face].get(edge)

    def outline(self, group: int) -> Floats:
        """(B, 17, 3): the points of the group's borders."""
        if group not in self._outlines:
            self._outlines[group] = np.array([each.points for each in self.borders[group]]).reshape(-1, len(_SHARES), 3)
        return self._outlines[group]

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

    @cached_property
    def _analytic_normals(self) -> dict[tuple[int, int], Floats]:
        """By edge and face, halfway along each border. All are measured at once, which takes as long as a few."""
        borders = self._border_at.values()
        middles = np.array([border.middle for border in borders]).reshape(-1, 3)
        normals = self.surfaces.measure(np.array([border.face for border in borders], np.int64), middles)[1]
        return dict(zip(self._border_at, normals, strict=True))

    def normals_at(self, border: Border) -> tuple[Floats, Floats]:
        """Outward, on this side and on the other, halfway along."""
        normals = []
        for face in (border.face, border.beyond):
            shape = self.surfaces.faces[face]
            if self.surfaces.kind[face] == FREE_FORM:
                normals.append(evaluate(shape, project(shape, border.middle[None]))[1][0])
            else:
                normals.append(self._analytic_normals[border.edge, face])
        return normals[0], normals[1]

    def convexity(self, border: Border) -> float:
        """The sine of the turn across an edge: positive if it is convex, and zero if the faces are tangent."""
        own = self.edges_of(border.face)[border.edge]
        tangent = middle_of(own)[1] * (-1 if own.Orientation() == TopAbs_REVERSED else 1)
        return float(np.cross(*self.normals_at(border)) @ tangent)

    @cached_property
    def obstacles(self) -> Obstacles:
        return Obstacles(self.solid, self.slack)


def is_parallel(first: Floats, second: Floats) -> bool:
    return bool(1 - (first @ second) ** 2 < ANGLE_TOLERANCE**2)
