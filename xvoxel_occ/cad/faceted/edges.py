"""The borders between the faces of a mesh, as the CAD kernel's edges: lines, circles, or else polylines."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.GC import GC_MakeArcOfCircle, GC_MakeCircle
from OCP.Geom import Geom_BSplineCurve
from OCP.gp import gp_Pnt
from OCP.TColgp import TColgp_Array1OfPnt
from OCP.TColStd import TColStd_Array1OfInteger, TColStd_Array1OfReal

from ...arrays import Floats
from ...voxels.facets.mesh import Mesh
from ..surfaces import LOOSE_TOLERANCE, dot, unit
from ..topology import Shape
from .sides import SHARP, Sides, ends_of

# Of an edge's size: its vertices lie this near to the line or the circle that it is taken for.
_ON_CURVE = 1e-4
# Any three points lie on a circle, so it takes more to tell.
_FEWEST_ON_ARC = 4


def edges_of(mesh: Mesh, sides: Sides) -> list[tuple[Shape, tuple[int, ...]]]:
    """Each edge, with the two faces that meet there. An edge ends at a third face, and at a sharp turn."""
    mine = mesh.faces[sides.owners]
    theirs = mesh.faces[sides.beyond]
    starts, ends = ends_of(mesh.triangles)
    steps: dict[tuple[int, int], dict[int, list[int]]] = {}
    for side in np.flatnonzero(mine < theirs).tolist():
        steps.setdefault((int(mine[side]), int(theirs[side])), {}).setdefault(starts[side], []).append(ends[side])
    paths = [(mesh.points[chain], pair) for pair, own in steps.items() for chain in _chains(own)]
    return [(_edge(piece), pair) for path, pair in paths for piece in _pieces(path)]


def _chains(steps: dict[int, list[int]]) -> Iterator[list[int]]:
    """The paths along these steps, which are used up. The open ones come first."""
    reached = {end for ends in steps.values() for end in ends}
    for start in sorted(steps, key=reached.__contains__):
        while steps[start]:
            chain = [start]
            while steps.get(chain[-1]):
                chain.append(steps[chain[-1]].pop())
            yield chain


def _pieces(path: Floats) -> list[Floats]:
    """The path, without steps that are too short for the kernel, and divided at its sharp turns."""
    path = path[np.append(True, np.linalg.norm(np.diff(path, axis=0), axis=1) > LOOSE_TOLERANCE)]
    if len(path) < 2:
        return []
    directions = unit(np.diff(path, axis=0))
    turns = np.flatnonzero(dot(directions, np.roll(directions, 1, axis=0)) < np.cos(SHARP))
    if _is_closed(path) and len(turns):
        path = np.vstack([path[turns[0] : -1], path[: turns[0] + 1]])
        turns = turns - turns[0]
    cuts = np.union1d(turns, [0, len(path) - 1])
    return [path[first : last + 1] for first, last in pairwise(cuts)]


def _is_closed(path: Floats) -> bool:
    return bool(np.linalg.norm(path[0] - path[-1]) <= LOOSE_TOLERANCE)


def _edge(path: Floats) -> Shape:
    points = [gp_Pnt(*each) for each in path.tolist()]
    tolerance = _ON_CURVE * np.linalg.norm(np.ptp(path, axis=0))
    is_closed = _is_closed(path)
    if not is_closed and np.linalg.norm(np.cross(path - path[0], unit(path[-1] - path[0])), axis=1).max() < tolerance:
        return BRepBuilderAPI_MakeEdge(points[0], points[-1]).Edge()
    if len(path) >= _FEWEST_ON_ARC:
        three = [points[(len(path) - 1) * step // (3 if is_closed else 2)] for step in range(3)]
        circle = GC_MakeCircle(*three)
        if circle.IsDone() and max(map(circle.Value().Circ().Distance, points)) < tolerance:
            return BRepBuilderAPI_MakeEdge((circle if is_closed else GC_MakeArcOfCircle(*three)).Value()).Edge()
    poles = TColgp_Array1OfPnt(1, len(path))
    knots = TColStd_Array1OfReal(1, len(path))
    multiplicities = TColStd_Array1OfInteger(1, len(path))
    lengths = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))).tolist()
    for number, (point, length) in enumerate(zip(points, lengths, strict=True), 1):
        poles.SetValue(number, point)
        knots.SetValue(number, length)
        multiplicities.SetValue(number, 2 if number in (1, len(path)) else 1)
    return BRepBuilderAPI_MakeEdge(Geom_BSplineCurve(poles, knots, multiplicities, 1)).Edge()
