"""Triangles for each face of a shape, not yet joined."""

import io
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from OCP.BinTools import BinTools_ShapeSet
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve2d, BRepAdaptor_Surface
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.GeomAbs import GeomAbs_SurfaceOfExtrusion
from OCP.IMeshTools import IMeshTools_Parameters
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location

from ...arrays import Floats, Ints
from ..surfaces import parameter_box
from ..topology import KERNEL_TOLERANCE, Shape, compound, copied, edge_sides, edges_of, faces_of

# In the kernel's binary record: x, y, z, u and v of a node as doubles, and a triangle's corners as 32-bit integers.
_NODE_BYTES = 40
_TRIANGLE_BYTES = 12


class FacePatch(NamedTuple):
    """The triangles of one face."""

    nodes: Floats  # (N, 3)
    uv: Floats  # (N, 2)
    triangles: Ints  # (T, 3), counter-clockwise in (u, v)


def is_wall(face: Shape) -> bool:
    """Whether the face is a curve extruded between two levels, with nothing cut out of it."""
    if BRepAdaptor_Surface(face, False).GetType() != GeomAbs_SurfaceOfExtrusion:
        return False
    low, high = parameter_box(face)
    for edge in edges_of(face):
        curve = BRepAdaptor_Curve2d(edge, face)
        uv = np.array([curve.Value(t).Coord() for t in np.linspace(curve.FirstParameter(), curve.LastParameter(), 5)])
        if not any((np.abs(uv - side) < 1e-7 * (high - low)).all(axis=0).any() for side in (low, high)):
            return False
    return True


def kernel_patches(
    shape: Shape, skipped: Collection[int], angle: float, deflection: float, size: float
) -> tuple[list[Shape], list[FacePatch | None]]:
    """Copies of the faces, which hold the kernel's triangles, and the patch of each that it could mesh."""
    options = IMeshTools_Parameters()
    # The kernel's angle is twice the turn between neighbouring nodes on a circle.
    options.Angle = 2 * angle
    options.AngleInterior = 2 * angle
    options.Deflection = deflection
    options.DeflectionInterior = deflection
    options.MinSize = max(KERNEL_TOLERANCE, min(1e-6 * size, 0.1 * deflection))
    options.InParallel = False
    faces = faces_of(copied(shape, geometry=False))
    BRepMesh_IncrementalMesh(compound(face for number, face in enumerate(faces) if number not in skipped), options)
    return faces, [_read(face) for face in faces]


def with_walls(faces: list[Shape], patches: list[FacePatch | None], walls: Collection[int]) -> list[FacePatch] | None:
    """None if a face fails. `walls` are made here: the kernel fills them with up to twenty times the triangles."""
    found = {number: patch for number, patch in enumerate(patches) if patch is not None}
    if len(found) + len(walls) < len(faces):
        return None
    rims: dict[int, list[tuple[Shape, int]]] = {wall: [] for wall in walls}
    for edge, sides in edge_sides(faces) if walls else []:
        for wall in rims.keys() & sides:
            rims[wall] += [(edge, side) for side in sides if side not in rims]
    for wall in walls:
        if (strip := _strip(faces[wall], [(edge, faces[side], found[side]) for edge, side in rims[wall]])) is None:
            return None
        found[wall] = strip
    return [outward(found[number], face) for number, face in enumerate(faces)]


def outward(patch: FacePatch, face: Shape) -> FacePatch:
    return patch._replace(triangles=patch.triangles[:, ::-1]) if face.Orientation() == TopAbs_REVERSED else patch


def _read(face: Shape) -> FacePatch | None:
    place = TopLoc_Location()
    triangulation = BRep_Tool.Triangulation_s(face, place)
    if triangulation is None or not triangulation.NbTriangles():
        return None
    # The binary record ends in the three arrays. It is ten times faster than asking for each node.
    record = io.BytesIO()
    writer = BinTools_ShapeSet()
    writer.SetWithTriangles(True)
    writer.AddShape(face)
    writer.WriteTriangulation(record)
    count = triangulation.NbNodes()
    triangles = triangulation.NbTriangles()
    arrays = record.getvalue()[-(_NODE_BYTES * count + _TRIANGLE_BYTES * triangles) :]
    values = np.frombuffer(arrays, "<f8", 5 * count)
    nodes = values[: 3 * count].reshape(-1, 3)
    if not place.IsIdentity():
        motion = place.Transformation()
        matrix = np.array([[motion.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)])
        nodes = nodes @ matrix[:, :3].T + matrix[:, 3]
    corners = np.frombuffer(arrays, "<i4", offset=_NODE_BYTES * count).astype(np.int64).reshape(-1, 3) - 1
    return FacePatch(nodes, values[3 * count :].reshape(-1, 2), corners)


def _strip(wall: Shape, rims: list[tuple[Shape, Shape, FacePatch]]) -> FacePatch | None:
    """One row of triangles between the nodes that the wall's neighbours have on its two rims."""
    rows = []
    for edge, neighbour, patch in rims:
        place = TopLoc_Location()
        curve = BRepAdaptor_Curve2d(edge, wall)
        polygon = BRep_Tool.PolygonOnTriangulation_s(edge, BRep_Tool.Triangulation_s(neighbour, place), place)
        if polygon is None:
            return None
        for index in range(1, polygon.NbNodes() + 1):
            rows.append((*patch.nodes[polygon.Node(index) - 1], *curve.Value(polygon.Parameter(index)).Coord()))
    table = np.array(rows).reshape(-1, 5)
    low, high = parameter_box(wall)
    table = table[np.argsort(table[:, 3], kind="stable")]
    shares = (table[:, 3:] - low) / (high - low)
    bottom, top = (np.flatnonzero(np.abs(shares[:, 1] - level) < 1e-6) for level in (0, 1))
    if min(len(bottom), len(top)) < 2:
        return None
    # Each triangle advances along one rim, whichever is behind.
    middles = [shares[rim[:-1], 0] + shares[rim[1:], 0] for rim in (bottom, top)]
    on_top = np.argsort(np.concatenate(middles), kind="stable") >= len(bottom) - 1
    below = np.cumsum(~on_top)
    above = np.cumsum(on_top)
    triangles = [bottom[below - ~on_top], np.where(on_top, top[above], bottom[below]), top[above - on_top]]
    return FacePatch(table[:, :3], table[:, 3:], np.column_stack(triangles))
