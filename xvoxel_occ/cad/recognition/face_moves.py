"""Pushing and pulling a plane or a cylinder along its normal.

Two tools do it: stock is added on the face, and then trimmed to the new place. So the face belongs to one tool on
both sides of its start and at the start itself, where a derivative is first asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Floats
from ..ancestry import divided_by
from ..booleans import applied, fuse, merged, unified
from ..picking import faces_at
from ..points import inner_points
from ..poses import moved
from ..solid import Solid
from ..surfaces import PLANE, coincidence
from ..topology import Shape, area_of, compound, diagonal, enclosing, faces_of, gap_between
from .dimensions import require
from .face_graph import ANGLE_TOLERANCE, FaceGraph
from .sectors import Sector, sector_of, sector_shell
from .sweeping import extruded, thickened

# The tools reach past the face by a margin. It is the least of these shares.
_MARGIN_OF_FACE = 0.02
_MARGIN_OF_PART = 0.004
_MARGIN_OF_FREE_DISTANCE = 0.04
# This many stocks and trims are remembered. A stock stays the same solid for as long as its face is pushed in.
_TOOLS_KEPT = 16

Tools = tuple[Solid, Solid]  # a stock and a trim


@dataclass(frozen=True, eq=False)
class FaceMove:
    """A dimension that moves one group outward by `rate` times its change from `start`."""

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
        """How far outward the faces are at this value of the dimension."""
        return self.rate * (value - self.start)

    @cached_property
    def sector(self) -> Sector | None:
        return self.drill or sector_of(self.part, self.group)

    @cached_property
    def _free_distance(self) -> float:
        rays = [inner_points(self.part.surfaces.faces[face]) for face in self.faces]
        free = self.part.obstacles.free_distance(*map(np.concatenate, zip(*rays, strict=True)))
        is_hollow = self.sector is not None and self.part.surfaces.sense[self.faces[0]] < 0
        return min(free, self.sector.radius) if self.sector and is_hollow else free

    @cached_property
    def margin(self) -> float:
        width = diagonal(enclosing(self.part.surfaces.boxes[list(self.faces)]))
        return float(
            min(
                _MARGIN_OF_FACE * width,
                _MARGIN_OF_PART * self.part.size,
                _MARGIN_OF_FREE_DISTANCE * self._free_distance,
            )
        )

    def can_follow(self, other: "FaceMove") -> bool:
        """Whether this is a plane whose outline can keep up with a neighbour that moves: one that is square to it."""
        if self.sector is not None or other.drill is not None:
            return False
        normal = self.part.normal(self.group)
        return bool(np.abs(self.part.surfaces.normals[list(other.faces)] @ normal).max() < ANGLE_TOLERANCE)

    @property
    def sense(self) -> float:
        """Of a cylinder: 1 if outward is away from its axis, else -1."""
        return float(self.part.surfaces.sense[self.faces[0]])

    @cached_property
    def sunk(self) -> float:
        """How deep the stock of a cylinder reaches into the part.

        Two tessellations of one curved surface do not cancel exactly, so the stock is sunk where that adds nothing.
        """
        part = self.part
        if self.sector is None or self.drill is not None:
            return 0.0
        return self.margin * all(part.is_across(end, self.sector.axis) for end in part.beyond(part.borders[self.group]))

    def faces_in(self, base: Solid) -> Sequence[int]:
        """Its faces in the base, where they have lost the outlines of the features that were taken out of them."""
        if base is self.part.solid:
            return self.faces
        if (numbers := base.numbers_in(self.part.solid)) is not None:
            return np.flatnonzero(np.isin(numbers, self.faces)).tolist()
        return faces_at(base, self.part.point_on(self.group))

    def _checked_lift(self, value: float) -> float:
        lift = self.lift(value)
        room = self._free_distance - 2 * self.margin
        require(lift < room, f"the face would meet the material in front of it. Move it less than {room:.4g} mm")
        return lift

    def stock(self, base: Solid, value: float, earlier: Sequence[Tools] = ()) -> Solid:
        """`earlier` are the tools of neighbours that were moved before."""
        return _stock(self, base, max(self._checked_lift(value), 0.0) + self.margin, tuple(earlier))

    def trim(self, base: Solid, value: float, earlier: Sequence[Tools] = ()) -> Solid:
        return _trim(self, base, self._checked_lift(value), tuple(earlier))

    def outline(self, base: Solid, earlier: Sequence[Tools]) -> list[Shape]:
        """The plane's faces, as the moves of its neighbours have left them."""
        own = self.faces_in(base)
        shape = compound(base.surfaces.faces[face] for face in own)
        for tools in earlier:
            for tool, sign in zip(tools, (1, -1), strict=True):
                sides = tool.surfaces
                everyone = np.arange(len(sides.faces))
                agreement = coincidence(sides, everyone, base.surfaces, np.full_like(everyone, own[0]), self.part.slack)
                # Stock lengthens the face at a convex edge and covers it at a concave one. A trim does the reverse.
                for side in np.flatnonzero(agreement):
                    if faces_of(shape) and gap_between(sides.faces[side], shape) < self.part.slack:
                        shape = applied(shape, "add" if sign * agreement[side] > 0 else "cut", [sides.faces[side]])
                shape = merged(shape)
        faces = faces_of(shape)
        require(bool(faces), "its neighbours have moved so far that nothing is left of the face. Move them less")
        return faces


@lru_cache(_TOOLS_KEPT)
def _stock(move: FaceMove, base: Solid, top: float, earlier: tuple[Tools, ...]) -> Solid:
    part = move.part
    if move.sector is None:
        normal = part.normal(move.group)
        return Solid.of(_prisms(move.outline(base, earlier), 0 * normal, top * normal))
    if move.drill is not None:
        return Solid.of(thickened([part.surfaces.faces[face] for face in move.faces], top))
    return Solid.of(sector_shell(move.sector, move.sense * np.array([-move.sunk, top])))


@lru_cache(_TOOLS_KEPT)
def _trim(move: FaceMove, base: Solid, lift: float, earlier: tuple[Tools, ...]) -> Solid:
    part = move.part
    end = max(lift, 0.0) + 2 * move.margin
    if move.sector is not None:
        return Solid.of(sector_shell(move.sector, move.sense * np.array([lift, end])))
    normal = part.normal(move.group)
    trim = Solid.of(_prisms(move.outline(base, earlier), lift * normal, end * normal))
    if not move.patches:
        return trim
    splitters = [_shifted(part.surfaces.faces[face], lift * normal) for face in move.patches]
    return Solid.of(divided_by(trim, splitters).shape)


def _shifted(face: Shape, shift: Floats) -> Shape:
    motion = np.eye(4)
    motion[:3, 3] = shift
    return moved(Solid(face), motion).shape


def _prisms(faces: list[Shape], start: Floats, end: Floats) -> Shape:
    prisms = [extruded(face, start, end) for face in faces]
    return prisms[0] if len(prisms) == 1 else unified(fuse(prisms))


def can_move(part: FaceGraph, group: int) -> bool:
    """Whether the group is a plane or a sector, and no neighbour leans over it."""
    if part.kind(group) != PLANE and sector_of(part, group) is None:
        return False
    return not any(np.dot(*part.normals_at(each)) < -1e-3 and part.convexity(each) < 0 for each in part.borders[group])
