"""The half section of a hole, and how its dimensions change it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..surfaces import CONE, CYLINDER, PLANE
from ..topology import Shape
from .dimensions import LEAST_SIZE, Values, require, rounded
from .sweeping import Corner, outline, revolved


class ProfileSide(NamedTuple):
    kind: int  # of the surface that it sweeps
    middle: Floats | None  # a point on it, if it is an arc


@dataclass(frozen=True, eq=False)
class Profile:
    """Side n joins points n and n + 1. Chamfers and rounds keep their size and move with their bore."""

    points: Floats  # (N + 1, 2): radius and depth, from the wider mouth; a blind hole ends on the axis
    sides: tuple[ProfileSide, ...]
    bore: int  # the narrowest cylinder

    @cached_property
    def diameters(self) -> dict[str, int]:
        """The side that each diameter belongs to."""
        others = [n for n, side in enumerate(self.sides) if side.kind == CYLINDER and n != self.bore]
        names = (f"counterbore{count if count > 1 else ''}_diameter" for count in range(1, len(others) + 1))
        return {"diameter": self.bore, **dict(zip(names, others, strict=True))}

    @cached_property
    def _dimensions(self) -> dict[str, tuple[float, Floats]]:
        """Each one's value, and the velocities (N + 1, 2) of the points."""
        points = self.points
        last = len(self.sides)
        found = {}
        cylinders = sorted(self.diameters.values())
        for name, side in self.diameters.items():
            velocities = np.zeros_like(points)
            velocities[self._moving_with(side), 0] = 0.5
            if points[-1, 0] == 0 and velocities[-1, 0]:  # a drill's point keeps its angle
                velocities[-1] = 0.0, 0.5 * (points[-1, 1] - points[-2, 1]) / points[-2, 0]
            found[name] = 2 * points[side, 0], velocities
            velocities = np.zeros_like(points)
            later = [n for n in cylinders if n > side]
            earlier = [n for n in cylinders if n < side]
            if side < self.bore or (points[-1, 0] == 0 and not later):
                velocities[side + 1 : later[0] + 1 if later else None, 1] = 1.0
                found[name.replace("diameter", "depth")] = points[side + 1, 1] - points[0, 1], velocities
            elif side > self.bore and points[-1, 0] > 0:
                velocities[earlier[-1] + 1 : side + 1, 1] = -1.0
                found[name.replace("diameter", "depth")] = points[-1, 1] - points[side, 1], velocities
        for name, mouth, inner, sense in (("countersink", 0, 1, 1), ("countersink2", last, last - 1, -1)):
            side = min(mouth, inner)
            is_mouth = self.sides[side].kind == CONE and points[mouth, 0] > points[inner, 0]
            if is_mouth and side + sense in cylinders:
                velocities = np.zeros_like(points)
                depth = abs(points[mouth, 1] - points[inner, 1])
                velocities[mouth, 0] = (points[mouth, 0] - points[inner, 0]) / depth
                velocities[inner, 1] = sense
                found[f"{name}_depth"] = depth, velocities
        return found

    def _moving_with(self, cylinder: int) -> list[int]:
        """The points that move with a cylinder: up to the next flat step, or else the last side before another."""
        found = [cylinder, cylinder + 1]
        for sense in (-1, 1):
            side = cylinder + sense
            run = []
            while 0 <= side < len(self.sides) and self.sides[side].kind not in (PLANE, CYLINDER):
                run.append(side + (sense > 0))
                side += sense
            if 0 <= side < len(self.sides) and self.sides[side].kind == CYLINDER:
                run = run[:-1] if sense > 0 else []
            found += run
        return found

    @property
    def values(self) -> dict[str, float]:
        return {name: rounded(value) for name, (value, _) in self._dimensions.items()}

    def turned(self, values: Values, overruns: Floats, origin: Floats, axis: Floats, across: Floats) -> Shape:
        """The cutter, lengthened at its two ends by `overruns`."""
        start = self.values
        shifts = sum((values[name] - start[name]) * velocities for name, (_, velocities) in self._dimensions.items())
        points = self.points + np.asarray(shifts)
        before = np.diff(self.points, axis=0)
        after = np.diff(points, axis=0)
        require(
            bool((points[self.points[:, 0] > 0, 0] > LEAST_SIZE).all()),
            "it would have no width. Give a larger diameter",
        )
        require(
            bool((after * np.sign(before) > 1e-5)[np.abs(before) > 1e-3].all()),
            "one of its steps would vanish. Keep a bore narrower and deeper than its counterbore or countersink",
        )
        section: list[tuple[Floats, Floats | None]] = [(point, None) for point in points]
        for n, side in enumerate(self.sides):
            if side.middle is not None:
                # The arc keeps its shape: as complex numbers, its three points stay in one ratio.
                (a, b), (c, d) = (each[n : n + 2] @ [1, 1j] for each in (self.points, points))
                middle = c + (side.middle @ [1, 1j] - a) * (d - c) / (b - a)
                section[n] = points[n], np.array([middle.real, middle.imag])
        first = points[0] - [0, overruns[0]]
        last = points[-1] + [0, overruns[1]]
        # A bore that runs on stays one face.
        section = [(first, None), *section[self.sides[0].kind == CYLINDER :]]
        section = [*section[: -1 if self.sides[-1].kind == CYLINDER else None], (last, None)]
        section += [(last * [0, 1], None), (first * [0, 1], None)]
        frame = np.array([across, axis])
        corners: list[Corner] = [(origin + p @ frame, None if m is None else origin + m @ frame) for p, m in section]
        return revolved(outline(corners), origin, axis)
