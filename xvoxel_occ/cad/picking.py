"""Finding faces and edges by a point that the user gives."""

from collections.abc import Callable, Sequence

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.GeomAbs import GeomAbs_Circle, GeomAbs_Line
from OCP.gp import gp_Pnt

from ..arrays import Floats
from ..errors import XVoxelError
from .points import polyline
from .solid import Solid
from .surfaces import CONE, CYLINDER, LOOSE_TOLERANCE, PLANE, coincidence, evaluate, parameter_box, project
from .topology import (
    Shape,
    area_of,
    diagonal,
    distance_to,
    enclosing,
    nearest_among,
    nearest_point,
    overlapping,
    quick_box,
)

_REACH = 0.1  # of the solid's size: a point farther than this from every face is a mistake
_LIKE_SIZE = 4  # a keyway leaves sectors of a bore that differ in area by about this factor
_SAME_AXIS = 1e-5  # radians: the axes of the halves of a bore agree this well in an exported file


def faces_at(solid: Solid, point: Floats, alone: bool = False) -> list[int]:
    """The nearest face; and, unless it is wanted alone, the faces that continue its surface across edges."""

    def extended(face: int) -> list[int]:
        return [face] if alone else continuing(solid, face)

    return _pick(solid, solid.surfaces.faces, solid.surfaces.boxes, point, extended, "face")


def continuing(solid: Solid, face: int) -> list[int]:
    """A face, and the faces that continue its surface across edges."""
    surfaces = solid.surfaces
    found = [face]
    for member in found:
        others = np.array(sorted(solid.neighbours[member].difference(found)), np.int64)
        sides = coincidence(surfaces, np.full_like(others, member), surfaces, others, LOOSE_TOLERANCE)
        found += others[sides == 1].tolist()
    return found


def seen_area(solid: Solid, start: int) -> float:
    """The area of a face, with the faces that a user takes for the same one.

    CAD systems divide a round face into sectors of like size, which the user sees as one. A patch that was imprinted
    differs: it is on a plane, or has a border that runs round the axis, or is much smaller than its neighbour.

    A circle that is extruded both ways gives two cylinders with opposite axes, and the user sees those as one face too.
    Imprinting only divides a surface, so a patch has the axis of its neighbour.
    """
    faces = continuing(solid, start)
    areas = {face: area_of(solid.surfaces.faces[face]) for face in faces}
    kind = solid.surfaces.kind[start]

    def are_one(face: int, other: int) -> bool:
        if kind == CYLINDER and solid.surfaces.axis[face] @ solid.surfaces.axis[other] < 0:
            return True
        if kind == PLANE or areas[other] > _LIKE_SIZE * areas[start]:
            return False
        borders = (edge for edge, sides in solid.edges if {face, other} <= set(sides))
        return kind not in (CYLINDER, CONE) or all(map(_is_straight, borders))

    seen = [start]
    for face in seen:
        seen += [other for other in solid.neighbours[face].intersection(faces) - set(seen) if are_one(face, other)]
    return sum(areas[face] for face in seen)


def _is_straight(edge: Shape) -> bool:
    path = polyline(edge)
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    return bool(length < np.linalg.norm(path[-1] - path[0]) + LOOSE_TOLERANCE)


def edges_at(solid: Solid, edges: list[Shape], point: Floats) -> list[int]:
    """The nearest of these edges, with the edges that continue its line or circle."""
    boxes = np.array([quick_box(edge) for edge in edges])

    def extended(edge: int) -> list[int]:
        found = [edge]
        for member in found:
            near = np.flatnonzero(overlapping(boxes[member, None], boxes, LOOSE_TOLERANCE)[0]).tolist()
            found += [other for other in near if other not in found and _continues(edges[member], edges[other])]
        return found

    return _pick(solid, edges, boxes, point, extended, "edge")


def _pick(
    solid: Solid, items: list[Shape], boxes: Floats, point: Floats, extended: Callable[[int], list[int]], noun: str
) -> list[int]:
    size = diagonal(solid.bounds)
    place = ", ".join(f"{value:g}" for value in point)
    lower_bounds = np.linalg.norm(point - np.clip(point, boxes[:, 0], boxes[:, 1]), axis=1)
    distances = np.full(len(items), np.inf)
    for item in np.argsort(lower_bounds):
        if lower_bounds[item] > distances.min() + 1e-6 * size:
            break
        distances[item] = distance_to(items[item], point)
    best = int(distances.argmin())
    if distances[best] > _REACH * size:
        nearest = ", ".join(f"{value:.6g}" for value in nearest_point(items[best], point).round(6))
        raise XVoxelError(
            f"No {noun} is near ({place}): the nearest is {distances[best]:.4g} mm away, at ({nearest}). "
            f"Give a point on the {noun}, in mm."
        )
    found = extended(best)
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
    whole_curve = curve.Line() if curve.GetType() == GeomAbs_Line else curve.Circle()
    touches = min(distance_to(edge, end) for end in path[[0, -1]]) < LOOSE_TOLERANCE
    return touches and all(whole_curve.Distance(gp_Pnt(*point)) < LOOSE_TOLERANCE for point in path)


def moved_point(point: Floats, old: Solid, face: int, new: Solid, faces: list[int]) -> Floats:
    """Where a point on a face has gone, now that the face has become `faces` of another solid."""
    if new is old:
        return point
    before = old.surfaces
    after = new.surfaces
    if face in faces and old.is_built_like(new):
        low, high = parameter_box(before.faces[face])
        new_low, new_high = parameter_box(after.faces[face])
        shares = (project(before.faces[face], point[None]) - low) / (high - low)
        # Outside this range the projection has landed a period away.
        if np.abs(shares - 0.5).max() < 0.501:
            return np.asarray(evaluate(after.faces[face], new_low + shares * (new_high - new_low))[0][0])
    low, high = before.boxes[face]
    new_low, new_high = enclosing(after.boxes[faces])
    stretched = new_low + (point - low) / np.maximum(high - low, 1e-6) * (new_high - new_low)
    return nearest_among((after.faces[each] for each in faces), stretched)


def common_axis(faces: Sequence[tuple[Solid, int]]) -> Floats | None:
    """(point, direction) if the faces are coaxial cylinders; the point is halfway along them."""
    if not faces or any(solid.surfaces.kind[face] != CYLINDER for solid, face in faces):
        return None
    origins = np.array([solid.surfaces.origin[face] for solid, face in faces])
    axes = np.array([solid.surfaces.axis[face] for solid, face in faces])
    box = enclosing(np.array([solid.surfaces.boxes[face] for solid, face in faces]))
    points = origins + np.einsum("fa,fa->f", box.mean(axis=0) - origins, axes)[:, None] * axes
    is_parallel = np.linalg.norm(np.cross(axes, axes[0]), axis=1).max() <= _SAME_AXIS
    if not is_parallel or np.abs(points - points[0]).max() > LOOSE_TOLERANCE:
        return None
    return np.array([points[0], axes[0]])
