"""Triangles for the faces on which the kernel's mesher fails.

Each edge is divided once, and each face's triangles end on exactly those chords. So the surface closes by
construction, even where the edges of a sliver face cross each other within their tolerance.
"""

from typing import NamedTuple

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Curve2d
from OCP.GCPnts import GCPnts_TangentialDeflection
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_VERTEX
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from OCP.TopTools import TopTools_IndexedMapOfShape

from ...arrays import Floats
from ...voxels.facets.faceting import area_vectors
from ..surfaces import evaluate
from ..topology import Shape, edges_of, occurrences
from .patches import FacePatch, outward
from .triangulation import signed_areas, triangulated
from .welding import is_closed, weld

# The diagonal of a cell whose sides each turn by the angle turns by up to √2 of it, and must not be halved.
_INNER_TURN = 1.5


class Remeshed(NamedTuple):
    patches: list[FacePatch]
    folded: float  # mm² of triangles that face inward, beyond what the tolerances of the edges explain


class _Polyline(NamedTuple):
    parameters: Floats  # (N,) on an edge, ascending
    nodes: Floats  # (N, 3)


def remeshed(
    faces: list[Shape], patches: list[FacePatch | None], angle: float, deflection: float, noise: float
) -> Remeshed:
    """Keep the kernel's patches that end on their faces' edges, and make the others. Nodes within `noise` are one."""
    index = TopTools_IndexedMapOfShape()
    polylines: dict[int, _Polyline] = {}
    for face, patch in zip(faces, patches, strict=True):
        for edge in edges_of(face):
            if patch and index.Add(edge) not in polylines and (line := _from_kernel(edge, face, patch)):
                polylines[index.Add(edge)] = line
    found = []
    folded = 0.0
    for face, patch in zip(faces, patches, strict=True):
        forward = TopoDS.Face(face.Oriented(TopAbs_FORWARD))
        rims = []
        for edge in _bounding_edges(forward):
            if index.Add(edge) not in polylines:
                polylines[index.Add(edge)] = _divided(edge, angle, deflection)
            rims.append(_rim(edge, forward, polylines[index.Add(edge)]))
        if patch is None or not _ends_on(patch, rims, noise):
            patch = _filled(forward, _loops(rims, noise), _INNER_TURN * angle, deflection)
            perimeter = sum(np.linalg.norm(np.diff(rim[:, :3], axis=0), axis=1).sum() for rim in rims)
            folded += max(_folded_area(patch) - perimeter * BRep_Tool.MaxTolerance_s(face, TopAbs_VERTEX), 0.0)
        found.append(outward(patch, face))
    return Remeshed(found, folded)


def _bounding_edges(face: Shape) -> list[Shape]:
    """With their senses. A seam comes twice."""
    edges = occurrences(face, TopAbs_EDGE)
    return [TopoDS.Edge(edge) for edge in edges if edge.Orientation() in (TopAbs_FORWARD, TopAbs_REVERSED)]


def _from_kernel(edge: Shape, face: Shape, patch: FacePatch) -> _Polyline | None:
    place = TopLoc_Location()
    polygon = BRep_Tool.PolygonOnTriangulation_s(edge, BRep_Tool.Triangulation_s(face, place), place)
    if polygon is None or BRep_Tool.Degenerated_s(edge):
        return None
    numbers = range(1, polygon.NbNodes() + 1)
    nodes = patch.nodes[[polygon.Node(number) - 1 for number in numbers]]
    return _between_vertices(edge, [polygon.Parameter(number) for number in numbers], nodes)


def _divided(edge: Shape, angle: float, deflection: float) -> _Polyline:
    if BRep_Tool.Degenerated_s(edge):
        first, last = BRep_Tool.Range_s(edge)
        parameters = np.linspace(first, last, int(2 * np.pi / angle) + 2).tolist()
        pole = BRep_Tool.Pnt_s(TopExp.FirstVertex_s(edge)).Coord()
        return _between_vertices(edge, parameters, np.tile(pole, (len(parameters), 1)))
    division = GCPnts_TangentialDeflection(BRepAdaptor_Curve(edge), angle, deflection)
    numbers = range(1, division.NbPoints() + 1)
    nodes = np.array([division.Value(number).Coord() for number in numbers])
    return _between_vertices(edge, [division.Parameter(number) for number in numbers], nodes)


def _between_vertices(edge: Shape, parameters: list[float], nodes: Floats) -> _Polyline:
    """A curve may miss its vertices by their tolerance."""
    ends = [BRep_Tool.Pnt_s(vertex).Coord() for vertex in (TopExp.FirstVertex_s(edge), TopExp.LastVertex_s(edge))]
    return _Polyline(np.array(parameters), np.vstack([ends[0], nodes[1:-1], ends[1]]))


def _rim(edge: Shape, face: Shape, line: _Polyline) -> Floats:
    """(N, 5): x, y, z, u and v along the edge, with the face on the left."""
    curve = BRepAdaptor_Curve2d(edge, face)
    rows = np.hstack([line.nodes, [curve.Value(parameter).Coord() for parameter in line.parameters.tolist()]])
    return rows[::-1] if edge.Orientation() == TopAbs_REVERSED else rows


def _ends_on(patch: FacePatch, rims: list[Floats], noise: float) -> bool:
    """Whether the patch is closed by a fan of triangles from one extra node to the chords of the rims."""
    labels = weld(np.vstack([patch.nodes, *(rim[:, :3] for rim in rims)]), noise)
    starts = np.cumsum([len(patch.nodes), *map(len, rims)])
    chords = np.setdiff1d(np.arange(starts[0], starts[-1]), starts - 1)
    fan = np.column_stack([labels[chords + 1], labels[chords], np.full(len(chords), len(labels))])
    return is_closed(np.vstack([labels[patch.triangles], fan]))


def _loops(rims: list[Floats], noise: float) -> list[Floats]:
    """Join the rims end to start. Where several start at one vertex, as at a seam, the nearest in (u, v) is next."""
    pending = list(rims)
    loops = []
    while pending:
        chain = [pending.pop()]
        while True:
            gaps = np.array([rim[0] for rim in (chain[0], *pending)]) - chain[-1][-1]
            is_apart = np.linalg.norm(gaps[:, :3], axis=1) > noise
            nearest = np.lexsort((np.linalg.norm(gaps[:, 3:], axis=1), is_apart))[0]
            if nearest == 0:
                break
            chain.append(pending.pop(nearest - 1))
        loops.append(np.vstack([rim[:-1] for rim in chain]))
    return [loop for loop in loops if len(loop) > 2]


def _filled(face: Shape, loops: list[Floats], angle: float, deflection: float) -> FacePatch:
    if not loops:  # a sliver between two chords that coincide
        return FacePatch(np.zeros((0, 3)), np.zeros((0, 2)), np.zeros((0, 3), np.int64))
    uv, triangles = triangulated(face, [loop[:, 3:] for loop in loops], angle, deflection)
    rim = np.vstack(loops)[:, :3]
    return FacePatch(np.vstack([rim, evaluate(face, uv[len(rim) :])[0]]), uv, triangles)


def _folded_area(patch: FacePatch) -> float:
    folded = patch.triangles[signed_areas(patch.uv[patch.triangles]) < 0]
    return float(np.linalg.norm(area_vectors(patch.nodes[folded]), axis=1).sum())
