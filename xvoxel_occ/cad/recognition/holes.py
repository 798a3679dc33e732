"""Holes: chains of faces turned about one axis, round at least one full bore."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ..surfaces import CYLINDER, FREE_FORM, LOOSE_TOLERANCE, PLANE, SPHERE, TORUS, parameter_box
from ..topology import Shape
from .dimensions import Lifts, Placement, Values
from .face_graph import OBLIQUE, Border, FaceGraph, is_parallel
from .face_moves import FaceMove
from .features import FeatureTool, RecognisedFeature
from .profiles import Profile, ProfileSide
from .removal import loops_around
from .sectors import Sector, sector_of

_FULL_TURN = 2 * np.pi - 1e-2  # the pieces of a bore add up to a little less in an exported file
_FULL_RIM = 0.98  # of the circumference: the chords of a sampled circle are a little shorter than it


class Rim(NamedTuple):
    point: Floats  # radius, height
    borders: list[Border]


class Ring(NamedTuple):
    """A group of a hole, from one rim to another. A rim has no borders if it is a tip, or is not a circle."""

    group: int
    start: Rim
    end: Rim


def is_bore(part: FaceGraph, group: int) -> bool:
    faces = part.groups[group]
    if part.kind(group) != CYLINDER or part.surfaces.sense[faces[0]] > 0:
        return False
    return bool(sum(np.ptp(parameter_box(part.surfaces.faces[face])[:, 0]) for face in faces) > _FULL_TURN)


def holes_of(part: FaceGraph) -> Iterator[RecognisedFeature]:
    taken: set[int] = set()
    bores = [group for group in range(len(part.groups)) if is_bore(part, group)]
    for bore in sorted(bores, key=lambda group: part.surfaces.radius[part.groups[group][0]]):
        if bore not in taken:
            axis = part.surfaces.axis[part.groups[bore][0]]
            hole = _Hole(part, bore, axis * np.sign(axis @ OBLIQUE))
            if hole.is_reversed:
                hole = _Hole(part, bore, -hole.axis)
            taken.update(ring.group for ring in hole.rings)
            if (found := hole.feature()).values:
                yield found


@dataclass(frozen=True, eq=False)
class _Hole:
    """The chain of rings through a bore, in the order of rising height along `axis`."""

    part: FaceGraph
    bore: int
    axis: Floats

    def __reduce__(self) -> tuple[type, tuple[FaceGraph, int, Floats]]:
        return _Hole, (self.part, self.bore, self.axis)

    @cached_property
    def origin(self) -> Floats:
        return np.asarray(self.part.surfaces.origin[self.part.groups[self.bore][0]])

    def _polar(self, points: Floats) -> Floats:
        """The radius and the height (..., 2) of each point."""
        heights = (points - self.origin) @ self.axis
        radii = np.linalg.norm(points - self.origin - heights[..., None] * self.axis, axis=-1)
        return np.stack([radii, heights], axis=-1)

    def _is_circle(self, polar: Floats) -> Bools:
        """Whether each border, by the `_polar` points on it, runs round the axis."""
        return np.asarray(np.ptp(polar, axis=-2).max(axis=-1) < self.part.slack)

    def _rims(self, group: int) -> tuple[list[Rim], list[Border]]:
        """The full circles about the axis that bound the group, and its other borders."""
        rims: list[Rim] = []
        polar = self._polar(self.part.outline(group))
        medians = np.sort(polar, axis=1)[:, polar.shape[1] // 2]
        for border, point, is_circle in zip(self.part.borders[group], medians, self._is_circle(polar), strict=True):
            if is_circle:
                same = next((rim for rim in rims if np.abs(rim.point - point).max() < self.part.slack), None)
                if same is None:
                    same = Rim(point, [])
                    rims.append(same)
                same.borders.append(border)
        rims = [rim for rim in rims if _length(rim.borders) > _FULL_RIM * 2 * np.pi * rim.point[0]]
        circular = {id(border) for rim in rims for border in rim.borders}
        return rims, [border for border in self.part.borders[group] if id(border) not in circular]

    def _cylinder(self, group: int) -> Ring:
        heights = self._polar(self.part.outline(group))[..., 1]
        radius = self.part.surfaces.radius[self.part.groups[group][0]]
        rims = self._rims(group)[0]
        ends = []
        for height in (heights.min(), heights.max()):
            rim = next((rim for rim in rims if abs(rim.point[1] - height) < self.part.slack), None)
            ends.append(Rim(np.array([radius, rim.point[1] if rim else height]), rim.borders if rim else []))
        return Ring(group, *ends)

    def _next(self, rim: Rim, sense: int) -> Ring | None:
        """The ring that goes on from a rim, up if `sense` is 1 and down if it is -1."""
        part = self.part
        groups = self.part.beyond(rim.borders)
        if len(groups) != 1:
            return None
        group = groups.pop()
        kind = part.kind(group)
        if kind == FREE_FORM:
            return None
        face = part.groups[group][0]
        centre = self._polar(part.surfaces.origin[face, None])[0]
        is_tilted = kind != SPHERE and not is_parallel(part.surfaces.axis[face], self.axis)
        is_off_axis = kind != PLANE and centre[0] > LOOSE_TOLERANCE
        if is_tilted or is_off_axis:
            return None
        if kind == CYLINDER:
            near, far = self._cylinder(group)[1:][::sense]
            fits = is_bore(part, group) and np.abs(near.point - rim.point).max() < part.slack
            return Ring(group, near, far) if fits else None
        # A plate with many holes is ruled out by its first borders, whichever hole asks.
        if not all(self._is_circle(self._polar(border.points)) for border in part.borders[group]):
            return None
        rims, others = self._rims(group)
        rims = [each for each in rims if np.abs(each.point - rim.point).max() > part.slack]
        if others or len(rims) > 1:
            return None
        if rims:
            far = rims[0]
            # A bead that bulges past its rims is no rounded edge.
            on = self._polar(part.surfaces.samples[face])
            if kind in (SPHERE, TORUS) and ((on - rim.point) * (on - far.point)).max() > part.slack**2:
                return None
        elif kind == TORUS:
            return None
        else:
            radius = part.surfaces.radius[face]
            slope = np.tan(part.surfaces.second[face])
            height = rim.point[1] if kind == PLANE else centre[1] + sense * radius
            if kind not in (PLANE, SPHERE):
                height = centre[1] - radius / slope * (part.surfaces.axis[face] @ self.axis)
            far = Rim(np.array([0.0, height]), [])
        return Ring(group, rim, far) if sense * (far.point[1] - rim.point[1]) > -part.slack else None

    @cached_property
    def rings(self) -> list[Ring]:
        first = self._cylinder(self.bore)
        arms = []
        for sense, rim in ((-1, first.start), (1, first.end)):
            arm: list[Ring] = []
            while (ring := self._next(rim, sense)) and ring.group not in (self.bore, *(each.group for each in arm)):
                arm.append(ring)
                rim = ring.end
            # A flat ring that leads nowhere is the face that the hole opens on.
            while arm and self.part.kind(arm[-1].group) == PLANE and arm[-1].end.point[0] > 0:
                arm.pop()
            arms.append(arm)
        return [*(Ring(ring.group, ring.end, ring.start) for ring in arms[0][::-1]), first, *arms[1]]

    @property
    def is_reversed(self) -> bool:
        """A hole is described from its wider mouth."""
        return bool(self.rings[0].start.point[0] < self.rings[-1].end.point[0] - self.part.slack)

    @cached_property
    def profile(self) -> Profile:
        part = self.part
        points = np.array([self.rings[0].start.point, *(ring.end.point for ring in self.rings)])
        sides = []
        for number, ring in enumerate(self.rings):
            face = part.groups[ring.group][0]
            kind = part.kind(ring.group)
            # Edges are only as good as the file's tolerance; the surfaces are exact.
            if kind == CYLINDER:
                points[number : number + 2, 0] = part.surfaces.radius[face]
            elif kind == PLANE:
                points[number : number + 2, 1] = self._polar(part.surfaces.origin[face, None])[0, 1]
            middle = self._polar(part.surfaces.samples[face, :1])[0] if kind in (SPHERE, TORUS) else None
            sides.append(ProfileSide(kind, middle))
        for number, seat in zip((0, -1), self.seats, strict=True):
            if seat:
                points[number, 1] = self._polar(part.surfaces.origin[seat[0], None])[0, 1]
        return Profile(points, tuple(sides), next(n for n, ring in enumerate(self.rings) if ring.group == self.bore))

    @cached_property
    def seats(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The faces that it opens on, where it is square to them."""
        found = []
        for rim in (self.rings[0].start, self.rings[-1].end):
            groups = self.part.beyond(rim.borders)
            is_flat = bool(groups) and all(self.part.is_across(group, self.axis) for group in groups)
            found.append(self.part.faces(groups) if is_flat else ())
        return found[0], found[1]

    @cached_property
    def overruns(self) -> Floats:
        """How far it runs on into the air where it opens on a slope or a curve, so that it stays open when widened."""
        turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        found = np.zeros(2)
        across = Placement(self.origin, self.axis).across
        spokes = np.outer(np.cos(turns), across) + np.outer(np.sin(turns), np.cross(self.axis, across))
        for end, sense in ((0, -1), (-1, 1)):
            radius, height = self.profile.points[end]
            if radius > 0 and not self.seats[end]:
                starts = self.origin + height * self.axis + 0.9 * radius * np.vstack([spokes, np.zeros(3)])
                found[end] = min(0.5 * self.part.obstacles.free_distance(starts, sense * self.axis), 4 * radius)
        return np.where(found > self.part.slack, found, 0.0)

    @cached_property
    def placement(self) -> Placement:
        return Placement(self.origin, self.axis)

    def build(self, values: Values, lifts: Lifts) -> Shape:
        overruns = self.overruns + np.maximum(lifts, 0.0)
        return self.profile.turned(values, overruns, self.placement.moved(values), self.axis, self.placement.across)

    def feature(self) -> RecognisedFeature:
        part = self.part
        profile = self.profile
        faces = part.faces(ring.group for ring in self.rings)
        common = "hole", faces, part.point_on(self.bore), self.origin + profile.points[:, 1].mean() * self.axis
        if loops_around(part, faces) is not None:
            return RecognisedFeature(
                *common, {**profile.values, **self.placement.values}, FeatureTool("cut", self.build, self.seats)
            )
        # Its floor carries other features, or its mouth straddles faces, so it cannot be closed. Its walls are moved.
        moves = {
            name: FaceMove(part, self.rings[side].group, profile.values[name], -0.5, self._drill(side))
            for name, side in profile.diameters.items()
            # A floor that slopes would have to be extended.
            if all(part.convexity(border) > -1e-2 for border in self._rims(self.rings[side].group)[1])
        }
        return RecognisedFeature(*common, {name: move.start for name, move in moves.items()}, None, moves)

    def _drill(self, side: int) -> Sector | None:
        """The whole cylinder of a bore whose own outline is ragged."""
        if sector_of(self.part, self.rings[side].group) is not None:
            return None
        (radius, low), (_, high) = self.profile.points[side : side + 2]
        before, after = self.overruns * [side == 0, side == len(self.rings) - 1]
        return Sector(self.origin, self.axis, self.placement.across, radius, low - before, high + after, 2 * np.pi)


def _length(borders: list[Border]) -> float:
    return float(sum(np.linalg.norm(np.diff(border.points, axis=0), axis=1).sum() for border in borders))
