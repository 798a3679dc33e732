"""Pockets, slots and bosses: outlines within a plane face, extruded square to it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..surfaces import CYLINDER, PLANE, unit
from ..topology import Shape, area_of, wires_of
from .dimensions import LEAST_SIZE, Lifts, Placement, Values, require, rounded
from .face_graph import ANGLE_TOLERANCE, OBLIQUE, FaceGraph, Loop
from .face_moves import FaceMove, can_move
from .features import FeatureTool, RecognisedFeature
from .holes import is_bore
from .removal import loops_around
from .sweeping import extruded, face_within, rounded_rectangle

_SAME_LENGTH = 1e-5  # mm: sizes that differ by less are equal
_SAME_AREA = 1e-5  # relative: an outline is a rounded rectangle only if it has the area of one
_MOST_WALLS = 8  # of a rounded rectangle: four planes and four cylinders


@dataclass(frozen=True, eq=False)
class Prism:
    """Stands on a plane, whose outward normal is the placement's axis, and has `height` above it or `depth` below.

    Its section has a `diameter`; or a `length` and a `width`, with a `corner_radius` or else round ends; or is `drawn`.
    """

    placement: Placement
    along: Floats
    through: float | None = None  # the depth, if that is no parameter
    drawn: tuple[FaceGraph, int, int] | None = None  # a face, and the number of a wire of it
    round_ends: bool = False
    overrun: float = 0.0  # of a cut, into the air above

    def build(self, values: Values, lifts: Lifts) -> Shape:
        normal = self.placement.axis
        shift = self.placement.moved(values) - self.placement.origin
        if "height" in values:
            low = min(lifts[0], 0.0)
            high = values["height"]
        else:
            low = -values["depth"] if self.through is None else -self.through - max(lifts[1], 0.0)
            high = max(lifts[0], 0.0) + self.overrun
        require(values.get("height", values.get("depth", 1.0)) > LEAST_SIZE, "its depth or height must be above zero")
        return extruded(self._section(values), shift + low * normal, shift + high * normal)

    def _section(self, values: Values) -> Shape:
        if self.drawn is not None:
            part, face, wire = self.drawn
            return face_within(wires_of(part.surfaces.faces[face])[wire])
        length, width = (values.get(name, values.get("diameter", 0.0)) for name in ("length", "width"))
        require(min(length, width) > LEAST_SIZE, "it would have no width. Give sizes above zero")
        radius = width / 2 if self.round_ends or "diameter" in values else values.get("corner_radius", 0.0)
        require(
            0 <= 2 * radius <= min(length, width) + 1e-9,
            "its round corners would not fit. Keep the length and the width above twice their radius",
        )
        return rounded_rectangle(self.placement.origin, self.along, self.placement.axis, length, width, radius)


def prisms_of(part: FaceGraph) -> Iterator[RecognisedFeature]:
    taken: set[frozenset[int]] = set()
    planes = np.flatnonzero(part.solid.planar).tolist()
    # A through pocket is met from both ends. The order decides from which, whatever the file's own.
    for face in sorted(planes, key=lambda face: -part.surfaces.normals[face, 0] @ OBLIQUE):
        for loop in part.inner_loops(face):
            walls = frozenset(part.beyond(part.borders_along(loop)))
            if walls and walls not in taken and (found := _prism(part, loop, walls)) is not None:
                taken.add(walls)
                yield found


def _prism(part: FaceGraph, loop: Loop, walls: frozenset[int]) -> RecognisedFeature | None:
    face = loop.face
    seat = int(part.group_of[face])
    normal = part.surfaces.normals[face, 0]
    borders = [border for wall in walls for border in part.borders[wall]]
    ends = part.beyond(borders) - walls - {seat}
    if len(ends) != 1 or np.abs(part.surfaces.normals[list(part.faces(walls))] @ normal).max() > ANGLE_TOLERANCE:
        return None
    end = ends.pop()
    if not part.is_across(end, normal) or any(is_bore(part, wall) for wall in walls):
        return None
    level = part.surfaces.origin[face] @ normal
    rise = part.surfaces.origin[part.groups[end][0]] @ normal - level
    is_through = part.normal(end) @ normal < 0
    if is_through and rise > 0:
        return None
    points = np.concatenate([border.points for border in borders])
    points += np.outer(level - points @ normal, normal)
    area = area_of(face_within(loop.wire))
    centre, along, sizes = _measured(part, walls, points, normal, abs(area))
    is_slot = "width" in sizes and abs(2 * sizes.get("corner_radius", 0.0) - sizes["width"]) < _SAME_LENGTH
    sizes = {name: size for name, size in sizes.items() if not (is_slot and name == "corner_radius")}
    kind, key = ("boss", "height") if rise > 0 else ("slot" if is_slot else "pocket", "depth")
    faces = part.faces(walls if is_through else {*walls, end})
    depth = {} if is_through else {key: rounded(abs(rise))}
    common = kind, faces, part.point_on(min(walls) if is_through else end), centre
    # What stands on its end, or is cut into it, would be lost with it. Then only single faces are moved.
    if not is_through and part.beyond(part.borders[end]) - walls:
        moves = {key: FaceMove(part, end, depth[key], np.sign(rise))}
        if "diameter" in sizes:
            moves["diameter"] = FaceMove(part, min(walls), sizes["diameter"], 0.5)
        moves = {name: move for name, move in moves.items() if can_move(part, move.group)}
        if not moves:
            return None
        return RecognisedFeature(*common, {name: move.start for name, move in moves.items()}, None, moves)
    if loops_around(part, faces) is None:
        return None
    placement = Placement(centre, normal)
    prism = Prism(
        placement, along, -rise if is_through else None, None if sizes else (part, face, loop.number), is_slot
    )
    seats = (part.groups[seat], part.groups[end] if is_through else ())
    tool = FeatureTool("add" if rise > 0 else "cut", prism.build, seats)
    return RecognisedFeature(*common, {**sizes, **depth, **placement.values}, tool)


def _measured(
    part: FaceGraph, walls: frozenset[int], points: Floats, normal: Floats, area: float
) -> tuple[Floats, Floats, dict[str, float]]:
    """The outline's centre and long axis, and its sizes if it is a rectangle with any rounding."""
    flat = [wall for wall in walls if part.kind(wall) == PLANE]
    rounds = [part.groups[wall][0] for wall in walls if part.kind(wall) == CYLINDER]
    along = unit(np.cross(normal, part.normal(flat[0]))) if flat else Placement(points[0], normal).across
    axes = np.array([along, np.cross(normal, along), normal])
    radii = part.surfaces.radius[rounds]
    radius = float(radii[0]) if rounds else 0.0
    is_regular = len(flat) + len(rounds) == len(walls) <= _MOST_WALLS and np.allclose(radii, radius, atol=_SAME_LENGTH)
    hubs = (part.surfaces.origin[rounds] if rounds and is_regular else points) @ axes.T
    centre = np.append((hubs.min(axis=0) + hubs.max(axis=0))[:2] / 2, points[0] @ normal) @ axes
    length, width = np.ptp(hubs, axis=0)[:2] + 2 * radius
    if width > length + _SAME_LENGTH:
        length, width = width, length
        along = axes[1]
    if not is_regular or abs(length * width - (4 - np.pi) * radius**2 - area) > _SAME_AREA * area:
        return centre, along, {}
    if not flat:
        return centre, along, {"diameter": rounded(length)}
    sizes = {"length": length, "width": width} | ({"corner_radius": radius} if rounds else {})
    return centre, along, {name: rounded(size) for name, size in sizes.items()}
