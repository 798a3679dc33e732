"""Finding faces and edges by a point, and points on faces and edges."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepClass3d import BRepClass3d_SolidClassifier
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTopAdaptor import BRepTopAdaptor_FClass2d
from OCP.GCPnts import GCPnts_TangentialDeflection
from OCP.GeomAbs import GeomAbs_Circle, GeomAbs_Line
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from OCP.TopAbs import TopAbs_IN
from OCP.TopLoc import TopLoc_Location

from ..arrays import Bools, Floats
from ..errors import XVoxelError
from .faceted import Faceted
from .solid import Solid
from .surfaces import CONE, CYLINDER, PLANE, coincidence, evaluate, parameter_box, project, unit
from .topology import (
    Shape,
    area_of,
    compound,
    copied,
    diagonal,
    distance_to,
    enclosing,
    faces_of,
    nearest_point,
    overlapping,
    quick_box,
    solids_of,
)

_REACH = 0.1  # of the solid's size: a point farther than this from every face is a mistake
_LOOSE = 1e-4  # mm: how well the halves of a bore agree in an exported file
_LIKE_SIZE = 4  # a keyway leaves sectors of a bore that differ in area by about this factor


def faces_at(solid: Solid, point: Floats, alone: bool = False) -> list[int]:
    """The nearest face; and, unless it is wanted alone, the faces that continue its surface across edges."""

    def spread(face: int) -> list[int]:
        return [face] if alone else continuing(solid, face)

    return _pick(solid, solid.surfaces.faces, solid.surfaces.boxes, point, spread, "face")


def continuing(solid: Solid, face: int) -> list[int]:
    """A face, and the faces that continue its surface across edges."""
    surfaces = solid.surfaces
    found = [face]
    for member in found:
        others = np.array(sorted(solid.neighbours[member].difference(found)), np.int64)
        found += others[coincidence(surfaces, np.full_like(others, member), surfaces, others, _LOOSE) == 1].tolist()
    return found


def seen_area(solid: Solid, start: int) -> float:
    """The area of a face, with the faces that a user takes for the same one.

    CAD systems divide a round face into sectors of like size, which the user sees as one. A patch that was imprinted
    differs: it is on a plane, or has a border that runs round the axis, or is much smaller than its neighbour.
    """
    faces = continuing(solid, start)
    areas = {face: area_of(solid.surfaces.faces[face]) for face in faces}
    kind = solid.surfaces.kind[start]

    def are_sectors(face: int, other: int) -> bool:
        if kind == PLANE or areas[other] > _LIKE_SIZE * areas[start]:
            return False
        borders = (edge for edge, sides in solid.edges if {face, other} <= set(sides))
        return kind not in (CYLINDER, CONE) or all(map(_is_straight, borders))

    seen = [start]
    for face in seen:
        seen += [other for other in solid.neighbours[face].intersection(faces) - set(seen) if are_sectors(face, other)]
    return sum(areas[face] for face in seen)


def _is_straight(edge: Shape) -> bool:
    path = polyline(edge)
    return bool(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() < np.linalg.norm(path[-1] - path[0]) + _LOOSE)


def edges_at(solid: Solid, edges: list[Shape], point: Floats) -> list[int]:
    """The nearest of these edges, with the edges that continue its line or circle."""
    boxes = np.array([quick_box(edge) for edge in edges])

    def spread(edge: int) -> list[int]:
        found = [edge]
        for member in found:
            near = np.flatnonzero(overlapping(boxes[member, None], boxes, _LOOSE)[0]).tolist()
            found += [other for other in near if other not in found and _continues(edges[member], edges[other])]
        return found

    return _pick(solid, edges, boxes, point, spread, "edge")


def _pick(
    solid: Solid, items: list[Shape], boxes: Floats, point: Floats, spread: Callable[[int], list[int]], noun: str
) -> list[int]:
    size = diagonal(solid.bounds)
    place = ", ".join(f"{value:g}" for value in point)
    floors = np.linalg.norm(point - np.clip(point, boxes[:, 0], boxes[:, 1]), axis=1)
    distances = np.full(len(items), np.inf)
    for item in np.argsort(floors):
        if floors[item] > distances.min() + 1e-6 * size:
            break
        distances[item] = distance_to(items[item], point)
    best = int(distances.argmin())
    if distances[best] > _REACH * size:
        nearest = ", ".join(f"{value:.6g}" for value in nearest_point(items[best], point).round(6))
        raise XVoxelError(
            f"No {noun} is near ({place}): the nearest is {distances[best]:.4g} mm away, at ({nearest}). "
            f"Give a point on the {noun}, in mm."
        )
    found = spread(best)
    if not set(np.flatnonzero(distances < distances[best] + 1e-7 * size)).issubset(found):
        raise XVoxelError(
            f"({place}) is equally near to several {noun}s. Give a point well inside the {noun} you mean."
        )
    return sorted(found)


def _continues(edge: Shape, other: Shape) -> bool:
    curve = BRepAdaptor_Curve(edge)
    path = polyline(other)
    if curve.GetType() not in (GeomAbs_Line, GeomAbs_Circle):
        return False
    carrier = curve.Line() if curve.GetType() == GeomAbs_Line else curve.Circle()
    touches = min(distance_to(edge, end) for end in path[[0, -1]]) < _LOOSE
    return touches and all(carrier.Distance(gp_Pnt(*point)) < _LOOSE for point in path)


def has_length(edge: Shape) -> bool:
    return not BRep_Tool.Degenerated_s(edge)


def polyline(edge: Shape) -> Floats:
    """Points along an edge, with about two degrees between chords."""
    points = GCPnts_TangentialDeflection(BRepAdaptor_Curve(edge), 0.035, 1e-4 * diagonal(quick_box(edge)) + 1e-7)
    return np.array([points.Value(index + 1).Coord() for index in range(points.NbPoints())])


def middle_of(edge: Shape) -> tuple[Floats, Floats]:
    """A point halfway along an edge, and the tangent there."""
    curve = BRepAdaptor_Curve(edge)
    halfway = 0.5 * (curve.FirstParameter() + curve.LastParameter())
    return np.array(curve.Value(halfway).Coord()), unit(np.array(curve.DN(halfway, 1).Coord()))


def inner_points(face: Shape, across: int = 5) -> tuple[Floats, Floats]:
    """At least one point inside the trimmed face, the most central first, with the outward normals."""
    low, high = parameter_box(face)
    shares = np.array(list(product((np.arange(across) + 0.487) / across, repeat=2)))
    shares = shares[np.argsort(np.abs(shares - 0.5).sum(axis=1))]
    region = BRepTopAdaptor_FClass2d(face, 1e-7)
    inside = [uv for uv in low + shares * (high - low) if region.Perform(gp_Pnt2d(*uv)) == TopAbs_IN]
    return evaluate(face, np.array(inside or [_in_largest_triangle(face)]))


def _in_largest_triangle(face: Shape) -> Floats:
    """For a face so narrow that a grid of points misses it."""
    (scratch,) = faces_of(copied(face, geometry=False))
    BRepMesh_IncrementalMesh(scratch, 1e-4 * diagonal(quick_box(face)) + 1e-7, False, 0.1)
    patch = BRep_Tool.Triangulation_s(scratch, TopLoc_Location())
    if patch is None or not patch.NbTriangles():
        return np.asarray(parameter_box(face).mean(axis=0))
    triples = [patch.Triangle(index + 1).Get() for index in range(patch.NbTriangles())]
    uv = np.array([[patch.UVNode(node).Coord() for node in triple] for triple in triples])
    return np.asarray(uv[np.abs(np.linalg.det(uv[:, 1:] - uv[:, :1])).argmax()].mean(axis=0))


def lies_on(face: Shape, point: Floats) -> bool:
    """Whether a point of the face's surface is inside its outline."""
    surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(face))
    uv = surface.ValueOfUV(gp_Pnt(*point), 1e-9)
    return bool(surface.Gap() < _LOOSE and BRepTopAdaptor_FClass2d(face, 1e-7).Perform(uv) == TopAbs_IN)


def contains(solid: Solid, points: Floats) -> Bools:
    if isinstance(solid, Faceted):
        return solid.contains(points)
    inside = np.zeros(len(points), bool)
    for body in solids_of(solid.shape):
        near = np.flatnonzero(overlapping(np.stack([points, points], axis=1), quick_box(body)[None], 0.0))
        if not len(near):
            continue
        classifier = BRepClass3d_SolidClassifier(body)
        for row in near:
            classifier.Perform(gp_Pnt(*points[row]), 1e-7)
            inside[row] |= classifier.State() == TopAbs_IN
    return inside


def carried(point: Floats, old: Solid, face: int, new: Solid, faces: list[int]) -> Floats:
    """Where a point on a face has gone, now that the face has become `faces` of another solid."""
    if new is old:
        return point
    before = old.surfaces
    after = new.surfaces
    if face in faces and old.is_built_like(new):
        (low, high) = parameter_box(before.faces[face])
        (new_low, new_high) = parameter_box(after.faces[face])
        shares = (project(before.faces[face], point[None]) - low) / (high - low)
        # Outside this range the projection has landed a period away.
        if np.abs(shares - 0.5).max() < 0.501:
            return np.asarray(evaluate(after.faces[face], new_low + shares * (new_high - new_low))[0][0])
    (low, high) = before.boxes[face]
    (new_low, new_high) = enclosing(after.boxes[faces])
    stretched = new_low + (point - low) / np.maximum(high - low, 1e-6) * (new_high - new_low)
    return nearest_point(compound(after.faces[each] for each in faces), stretched)


def common_axis(faces: Sequence[tuple[Solid, int]]) -> Floats | None:
    """(point, direction) if the faces are coaxial cylinders; the point is halfway along them."""
    if not faces or any(solid.surfaces.kind[face] != CYLINDER for solid, face in faces):
        return None
    origins = np.array([solid.surfaces.origin[face] for solid, face in faces])
    axes = np.array([solid.surfaces.axis[face] for solid, face in faces])
    box = enclosing(np.array([solid.surfaces.boxes[face] for solid, face in faces]))
    points = origins + np.einsum("fa,fa->f", box.mean(axis=0) - origins, axes)[:, None] * axes
    if np.abs(points - points[0]).max() > _LOOSE or np.linalg.norm(np.cross(axes, axes[0]), axis=1).max() > 1e-5:
        return None
    return np.array([points[0], axes[0]])
