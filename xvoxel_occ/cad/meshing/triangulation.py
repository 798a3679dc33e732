"""Triangles within a face's outline, in its parameter plane."""

from collections.abc import Callable

import numpy as np
from manifold3d import triangulate

from ...arrays import Bools, Floats, Ints
from ...voxels.facets.faceting import area_vectors
from ..surfaces import dot, evaluate, parameter_box, unit
from ..topology import Shape

Side = tuple[int, int]  # from one node to another

# Each round halves the sides that are too long. Sides across a crease of the surface never stop being so.
_MOST_ROUNDS = 10
_TANGLED = 0.1  # an outline with this share of its triangles' area folded over bounds nothing that is worth refining
_WIDEST = np.radians(120)  # the widest angle under which a new node may see a chord of the rim
_MOST_TILT = 1 - np.cos(0.2)  # a triangle that leans more against the surface is worth a flip
# Where a side is probed. The ends are avoided, since a pole has no normal.
_PROBES = np.array([0.01, 0.5, 0.99])


def triangulated(face: Shape, loops: list[Floats], angle: float, deflection: float) -> tuple[Floats, Ints]:
    """The nodes (N, 2), with those of the loops first, and triangles whose rim is exactly the loops.

    The face lies to the left of each loop. Where loops cross, triangles fold over, but the rim is still kept.
    Inner sides turn by at most `angle`, and stray from the surface by at most `deflection`.
    """
    scale = _metric(face, angle)
    scaled = [loop * scale for loop in loops]
    mesh = _PlaneMesh(np.concatenate(scaled).tolist(), triangulate(scaled, allow_convex=False).tolist())
    passed: set[Side] = set()
    areas = signed_areas(np.array(mesh.nodes)[mesh.triangles()])
    is_tangled = -areas[areas < 0].sum() > _TANGLED * np.abs(areas).sum()
    for _ in range(0 if is_tangled else _MOST_ROUNDS):
        mesh.flip(mesh.inner_sides(), mesh.is_in_circle)
        sides = [side for side in mesh.inner_sides() if side not in passed]
        if not sides:
            break
        ends = np.array(mesh.nodes)[np.array(sides)]
        coarse = _are_coarse(face, ends / scale, angle, deflection)
        coarse[coarse] = ~_encroach(ends[coarse].mean(axis=1), scaled)
        for side, is_coarse in zip(sides, coarse.tolist(), strict=True):
            if is_coarse:
                mesh.halve(side)
            else:
                passed.add(side)
    uv = np.array(mesh.nodes) / scale
    _flip_tilted(mesh, *evaluate(face, uv))
    return uv, mesh.triangles()


def signed_areas(corners: Floats) -> Floats:
    """Of plane triangles (T, 3, 2); negative for those that are folded over."""
    return np.asarray(np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2)


def _metric(face: Shape, angle: float) -> Floats:
    """Factors for u and v, after which the best triangles have equal sides: long where the surface is straight."""
    count = 9
    low, high = parameter_box(face)
    shares = (np.indices((count, count)).reshape(2, -1).T + 0.5) / count
    points, normals = (each.reshape(count, count, 3) for each in evaluate(face, low + shares * (high - low)))
    lengths = np.array([np.linalg.norm(np.diff(points, axis=axis), axis=2).mean() for axis in (0, 1)])
    turns = np.array([np.linalg.norm(np.diff(normals, axis=axis), axis=2).mean() for axis in (0, 1)])
    steps = count * turns / angle + (lengths + 1e-12) / (lengths.max() + 1e-12)
    return np.asarray(steps / np.maximum(high - low, 1e-12))


def _are_coarse(face: Shape, ends: Floats, angle: float, deflection: float) -> Bools:
    """For sides (S, 2, 2) in the parameter plane."""
    uv = ends[:, :1] + _PROBES[:, None] * (ends[:, 1:] - ends[:, :1])
    points, normals = (each.reshape(-1, 3, 3) for each in evaluate(face, uv.reshape(-1, 2)))
    turns = np.linalg.norm(np.diff(normals, axis=1), axis=2).sum(axis=1)
    sags = np.abs(dot(points[:, 1] - (points[:, 0] + points[:, 2]) / 2, normals[:, 1]))
    # A side may also bend within the surface, as on the crown of a torus, and its chord would cross its neighbours.
    halves = unit(np.diff(points, axis=1))
    bends = 2 * np.linalg.norm(halves[:, 1] - halves[:, 0], axis=1)
    return np.asarray((np.maximum(turns, bends) > angle) | (sags > deflection))


def _flip_tilted(mesh: "_PlaneMesh", points: Floats, normals: Floats) -> None:
    """A triangle of good shape in the plane can be a sliver that stands across the surface. Flips lay it down."""

    def tilts(triangles: Ints) -> Floats:
        return 1 - dot(unit(area_vectors(points[triangles])), unit(normals[triangles].sum(axis=1)))

    def gains(a: int, right: int, b: int, left: int) -> bool:
        old, new = tilts(np.array([[a, b, left], [b, a, right], [a, right, left], [b, left, right]])).reshape(2, 2)
        return bool(old.max() > max(_MOST_TILT, new.max() + 1e-9))

    triangles = mesh.triangles()
    tilted = triangles[tilts(triangles) > _MOST_TILT].tolist()
    mesh.flip([side for a, b, c in tilted for side in ((a, b), (b, c), (c, a))], gains)


def _encroach(points: Floats, loops: list[Floats]) -> Bools:
    """Which points lie so near a chord of the rim that they would make a sliver with it. The rim cannot be halved."""
    starts = np.concatenate(loops)
    ends = np.concatenate([np.roll(loop, -1, axis=0) for loop in loops])
    cosines = [dot(unit(starts - point), unit(ends - point)).min() for point in points]
    return np.array(cosines) < np.cos(_WIDEST)


class _PlaneMesh:
    """Triangles, kept as the node to the left of each directed side. Its edits leave the rim and any folds alone."""

    def __init__(self, nodes: list[list[float]], triangles: list[list[int]]) -> None:
        self.nodes = nodes
        self._apex: dict[Side, int] = {}
        self._fixed: list[list[int]] = []  # triangles that repeat a node or a side, as folded ones may
        for a, b, c in triangles:
            if len({a, b, c}) < 3 or not self._apex.keys().isdisjoint([(a, b), (b, c), (c, a)]):
                self._fixed.append([a, b, c])
            else:
                self._add(a, b, c)

    def triangles(self) -> Ints:
        rows = [[a, b, c] for (a, b), c in self._apex.items() if a < min(b, c)]
        return np.array(rows + self._fixed, np.int64).reshape(-1, 3)

    def inner_sides(self) -> list[Side]:
        return [(a, b) for a, b in self._apex if a < b and (b, a) in self._apex]

    def halve(self, side: Side) -> None:
        a, b = side
        left = self._apex[a, b]
        right = self._apex[b, a]
        if left == right:
            return
        middle = len(self.nodes)
        self.nodes.append([(one + other) / 2 for one, other in zip(self.nodes[a], self.nodes[b], strict=True)])
        del self._apex[a, b], self._apex[b, a]
        for start, end in ((a, right), (right, b), (b, left), (left, a)):
            self._add(start, end, middle)

    def flip(self, sides: list[Side], gains: Callable[[int, int, int, int], bool]) -> None:
        """Swap these diagonals of convex quadrilaterals, and then those around them, for as long as that gains."""
        pending = list(sides)
        while pending:
            a, b = pending.pop()
            if (a, b) not in self._apex or (b, a) not in self._apex:
                continue
            left = self._apex[a, b]
            right = self._apex[b, a]
            is_new = (left, right) not in self._apex and (right, left) not in self._apex
            if (
                is_new
                and self._turns_left(a, right, left)
                and self._turns_left(b, left, right)
                and gains(a, right, b, left)
            ):
                del self._apex[a, b], self._apex[b, a]
                self._add(a, right, left)
                self._add(b, left, right)
                pending += [(a, right), (right, b), (b, left), (left, a)]

    def is_in_circle(self, *quadrilateral: int) -> bool:
        """Delaunay's test: whether the last corner lies within the circle through the other three."""
        a, b, c = (self._offset(quadrilateral[3], node) for node in quadrilateral[:3])
        lifted = abs(a) ** 2 * _cross(b, c) + abs(b) ** 2 * _cross(c, a) + abs(c) ** 2 * _cross(a, b)
        return lifted > 1e-10 * max(abs(a), abs(b), abs(c)) ** 4

    def _add(self, a: int, b: int, c: int) -> None:
        self._apex |= {(a, b): c, (b, c): a, (c, a): b}

    def _offset(self, start: int, end: int) -> complex:
        return complex(*self.nodes[end]) - complex(*self.nodes[start])

    def _turns_left(self, a: int, b: int, c: int) -> bool:
        first = self._offset(a, b)
        second = self._offset(a, c)
        return _cross(first, second) > 1e-12 * abs(first) * abs(second)


def _cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag
