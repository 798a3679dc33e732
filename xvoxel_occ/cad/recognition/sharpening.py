"""Taking fillets and chamfers off straight edges, by letting the planes around each one meet."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeVertex
from OCP.gp import gp_Pnt
from OCP.TopAbs import TopAbs_FORWARD
from OCP.TopExp import TopExp
from OCP.TopoDS import TopoDS
from OCP.TopTools import TopTools_IndexedMapOfShape

from ...arrays import Floats
from ..surfaces import dot
from ..topology import Shape
from .face_graph import FaceGraph, is_parallel

_SIDES = 4  # of a blend: two flanks and two ends


def sharpen(part: FaceGraph, blends: Sequence[tuple[int, ...]], editor: Any) -> bool:
    """Give a `BRepTools_ReShape` the edits that remove the blends with these faces. False if one is not that simple.

    The two vertices at each end of a blend become one, where the end's plane meets both flanks.
    """
    vertices = _Vertices()
    if not all(len(faces) == 1 and _move_corners(part, faces[0], vertices) for faces in blends):
        return False
    gone = {face for (face,) in blends}
    touched = gone | part.around(gone)
    numbers = {edge for face in touched for edge in part.edges_of(face)}
    lines: dict[tuple[int, int], Shape] = {}
    for number in sorted(numbers):
        edge, sides = part.solid.edges[number]
        edge = TopoDS.Edge(edge.Oriented(TopAbs_FORWARD))
        old = vertices.ends_of(edge)
        start, end = (vertices.moved.get(each, each) for each in old)
        if (start, end) == old:
            continue
        if start == end and not gone.isdisjoint(sides):
            editor.Remove(edge)
            continue
        before = vertices.point(old[1]) - vertices.point(old[0])
        after = vertices.point(end) - vertices.point(start)
        is_between_planes = len(sides) == 2 and all(side in gone or part.solid.planar[side] for side in sides)
        keeps_sense = before @ after > part.slack * np.linalg.norm(before)
        if not (is_between_planes and keeps_sense and touched.issuperset(sides)):
            return False
        if (end, start) in lines:
            editor.Replace(edge, lines[end, start].Reversed())
        else:
            editor.Replace(edge, lines.setdefault((start, end), vertices.line(start, end)))
    for face in gone:
        editor.Remove(part.surfaces.faces[face])
    return True


def _move_corners(part: FaceGraph, face: int, vertices: "_Vertices") -> bool:
    borders = part.borders[part.group_of[face]]
    if not len(borders) == len(part.edges_of(face)) == len({each.beyond for each in borders}) == _SIDES:
        return False
    ends = [vertices.ends_of(part.solid.edges[each.edge][0]) for each in borders]
    planes = np.array([each.beyond for each in borders])
    normals = part.surfaces.normals[planes, 0]
    levels = dot(normals, part.surfaces.origin[planes])
    square = [side for side in range(_SIDES) if sum(is_parallel(normals[side], other) for other in normals) == 2]
    flanks = [side for side in range(_SIDES) if side not in square]
    if len(square) != 2 or any(vertex in vertices.moved for pair in ends for vertex in pair):
        return False
    for side in square:
        rows = [side, *flanks]
        vertices.merge(ends[side], np.linalg.solve(normals[rows], levels[rows]))
    return True


class _Vertices:
    """Old and new vertices by number. The old ones are shared with the file's solid, and are never written to."""

    def __init__(self) -> None:
        self.moved: dict[int, int] = {}
        self._index = TopTools_IndexedMapOfShape()

    def _vertex(self, number: int) -> Shape:
        return TopoDS.Vertex(self._index.FindKey(number))

    def ends_of(self, edge: Shape) -> tuple[int, int]:
        return self._index.Add(TopExp.FirstVertex_s(edge)), self._index.Add(TopExp.LastVertex_s(edge))

    def point(self, number: int) -> Floats:
        return np.array(BRep_Tool.Pnt_s(self._vertex(number)).Coord())

    def merge(self, numbers: tuple[int, int], point: Floats) -> None:
        self.moved |= dict.fromkeys(numbers, self._index.Add(BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex()))

    def line(self, start: int, end: int) -> Shape:
        """A straight edge, which may miss its planes by as much as its vertices may."""
        first = self._vertex(start)
        second = self._vertex(end)
        edge = BRepBuilderAPI_MakeEdge(first, second).Edge()
        tolerance = max(map(BRep_Tool.Tolerance_s, (first, second)))
        builder = BRep_Builder()
        builder.UpdateEdge(edge, tolerance)
        for number in {start, end}.intersection(self.moved.values()):
            builder.UpdateVertex(self._vertex(number), tolerance)
        return edge
