"""Pushing and pulling a plane or a cylinder along its normal.

Two tools do it: stock is added on the face, and then trimmed to the new place. So the face belongs to one tool on
both sides of its start and at the start itself, where a derivative is first asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..ancestry import divided_by
from ..booleans import applied, fuse, merged, unified
from ..picking import faces_at
from ..points import inner_points
from ..poses import moved
from ..solid import Solid
from ..surfaces import CYLINDER, PLANE, Surfaces, coincidence, unit
from ..topology import Shape, area_of, compound, diagonal, enclosing, faces_of, gap_between
from .face_graph import ANGLE, FaceGraph
from .features import Placement, RecognisedFeature, require
from .sweeping import extruded, outline, revolved, thickened


class Sector(NamedTuple):
    """A cylindrical face that is bounded by circles and straight lines."""

    origin: Floats
    axis: Floats
    spoke: Floats  # towards its first straight side
    radius: float
    low: float
    high: float
    angle: float


def sector_of(part: FaceGraph, group: int) -> Sector | None:
    face = part.groups[group][0]
    borders = part.borders[group]
    if part.kind(group) != CYLINDER or not borders:
        return None
    origin = part.surfaces.origin[face]
    axis = part.surfaces.axis[face]
    radius = float(part.surfaces.radius[face])
    offsets = np.array([border.points for border in borders]) - origin
    heights = offsets @ axis
    spokes = unit(offsets - heights[..., None] * axis)
    low = heights.min()
    high = heights.max()
    rims = np.minimum(np.abs(heights - low).max(axis=1), np.abs(heights - high).max(axis=1)) < part.slack
    sides = spokes[~rims]
    if high - low < 4 * part.slack or radius * np.ptp(sides, axis=1).max(initial=0.0) > part.slack:
        return None
    if not len(sides):
        return Sector(origin, axis, Placement(origin, axis).across, radius, low, high, 2 * np.pi)
    first = sides[0, 0]
    second = sides[np.argmin(sides[:, 0] @ sides[0, 0]), 0]
    gaps = np.linalg.norm(sides[:, 0, None] - [first, second], axis=2).min(axis=1)
    if radius * gaps.max() > part.slack or radius * np.linalg.norm(first - second) < part.slack:
        return None

    def turn(spoke: Floats) -> float:
        return float(np.arctan2(np.cross(first, spoke) @ axis, first @ spoke) % (2 * np.pi))

    if turn(part.surfaces.samples[face, 0] - origin) < turn(second):
        return Sector(origin, axis, first, radius, low, high, turn(second))
    return Sector(origin, axis, second, radius, low, high, 2 * np.pi - turn(second))


@dataclass(frozen=True, eq=False)
class FaceMove:
    """A dimension that moves one sheet outward by `rate` times its change from `start`."""

    part: FaceGraph
    group: int
    start: float
    rate: float
    drill: Sector | None = None  # for a bore that is no sector: what is trimmed

    @property
    def faces(self) -> tuple[int, ...]:
        return self.part.groups[self.group]

    @cached_property
    def patches(self) -> tuple[int, ...]:
        """The faces of a divided plane, but for the largest. They are imprinted again where the plane has moved to."""
        surfaces = self.part.surfaces
        faces = np.array(self.faces)
        if len(faces) == 1 or self.part.kind(self.group) != PLANE:
            return ()
        if not coincidence(surfaces, faces, surfaces, np.full_like(faces, faces[0])).all():
            return ()
        return tuple(sorted(self.faces, key=lambda face: area_of(surfaces.faces[face]))[:-1])

    def lift(self, value: float) -> float:
        return self.rate * (value - self.start)

    @cached_property
    def _sector(self) -> Sector | None:
        return self.drill or sector_of(self.part, self.group)

    @cached_property
    def _headroom(self) -> float:
        rays = [inner_points(self.part.surfaces.faces[face]) for face in self.faces]
        free = self.part.headroom(*map(np.concatenate, zip(*rays, strict=True)))
        is_hollow = self._sector is not None and self.part.surfaces.sense[self.faces[0]] < 0
        return min(free, self._sector.radius) if self._sector and is_hollow else free

    @cached_property
    def _margin(self) -> float:
        width = diagonal(enclosing(self.part.surfaces.boxes[list(self.faces)]))
        return float(min(0.02 * width, 0.004 * self.part.size, 0.04 * self._headroom))

    def can_follow(self, other: "FaceMove") -> bool:
        """Whether this is a plane whose outline can keep up with a neighbour that moves: one that is square to it."""
        if self._sector is not None or other.drill is not None:
            return False
        normal = self.part.normal(self.group)
        return bool(np.abs(self.part.surfaces.normals[list(other.faces)] @ normal).max() < ANGLE)

    def tools(self, base: Solid, value: float, earlier: Sequence[tuple[Shape, Shape]] = ()) -> tuple[Shape, Shape]:
        """The stock and the trim. `earlier` are those of neighbours that were moved before."""
        part = self.part
        lift = self.lift(value)
        sector = self._sector
        room = self._headroom - 2 * self._margin
        require(lift < room, f"the face would meet the material in front of it. Move it less than {room:.4g} mm")
        top = max(lift, 0.0) + self._margin
        end = max(lift, 0.0) + 2 * self._margin
        if sector is None:
            faces = faces_of(self._outline(base, earlier))
            normal = part.normal(self.group)
            require(bool(faces), "its neighbours have moved so far that nothing is left of the face. Move them less")
            trim = _prisms(faces, lift * normal, end * normal)
            if self.patches:
                knives = [_shifted(part.surfaces.faces[face], lift * normal) for face in self.patches]
                trim = divided_by(Solid.of(trim), knives).shape
            return _prisms(faces, 0 * normal, top * normal), trim
        sense = part.surfaces.sense[self.faces[0]]
        trim = _shell(sector, sense * np.array([lift, end]))
        if self.drill is not None:
            return thickened([part.surfaces.faces[face] for face in self.faces], top), trim
        # Two tessellations of one curved surface do not cancel exactly, so the stock is sunk where that adds nothing.
        sunk = all(part.is_across(other, sector.axis) for other in part.beyond(part.borders[self.group]))
        return _shell(sector, sense * np.array([-self._margin * sunk, top])), trim

    def _outline(self, base: Solid, earlier: Sequence[tuple[Shape, Shape]]) -> Shape:
        # In the base, the face has lost the outlines of the features that were taken out of it.
        own = self.faces if base is self.part.solid else faces_at(base, self.part.point_on(self.group))
        shape = compound(base.surfaces.faces[face] for face in own)
        for tools in earlier:
            for tool, sign in zip(tools, (1, -1), strict=True):
                sides = Surfaces.of(faces_of(tool))
                everyone = np.arange(len(sides.faces))
                agreement = coincidence(sides, everyone, base.surfaces, np.full_like(everyone, own[0]), self.part.slack)
                # Stock lengthens the face at a convex edge and covers it at a concave one. A trim does the reverse.
                for side in np.flatnonzero(agreement):
                    if faces_of(shape) and gap_between(sides.faces[side], shape) < self.part.slack:
                        shape = applied(shape, "add" if sign * agreement[side] > 0 else "cut", [sides.faces[side]])
                shape = merged(shape)
        return shape


def _shifted(face: Shape, shift: Floats) -> Shape:
    motion = np.eye(4)
    motion[:3, 3] = shift
    return moved(Solid(face), motion).shape


def _prisms(faces: list[Shape], start: Floats, end: Floats) -> Shape:
    prisms = [extruded(face, start, end) for face in faces]
    return prisms[0] if len(prisms) == 1 else unified(fuse(prisms))


def _shell(sector: Sector, growths: Floats) -> Shape:
    inner, outer = np.sort(sector.radius + growths)
    require(inner > 1e-3 * sector.radius, "the face would have no radius left. Move it less")
    corners = ((inner, sector.low), (outer, sector.low), (outer, sector.high), (inner, sector.high))
    section = outline([(sector.origin + r * sector.spoke + z * sector.axis, None) for r, z in corners])
    return revolved(section, sector.origin, sector.axis, sector.angle)


def can_move(part: FaceGraph, group: int) -> bool:
    """Whether the sheet is a plane or a sector, and no neighbour leans over it."""
    if part.kind(group) != PLANE and sector_of(part, group) is None:
        return False
    return not any(np.dot(*part.normals_at(each)) < -1e-3 and part.bend(each) < 0 for each in part.borders[group])


def offset_of(part: FaceGraph, group: int) -> RecognisedFeature:
    faces = part.groups[group]
    box = enclosing(part.surfaces.boxes[list(faces)])
    moves = {"offset": FaceMove(part, group, 0.0, 1.0)}
    return RecognisedFeature(
        "face", faces, part.point_on(group), np.append(box.mean(axis=0), box[0]), {"offset": 0.0}, None, moves
    )
