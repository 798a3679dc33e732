"""Whether faces lie on one another."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import Part

GAP = 1e-4  # mm: surfaces that are closer than this are one
_ANALYTIC = ("Plane", "Cylinder", "Cone", "Sphere", "Toroid")
# Uneven, so that they miss the seams and the edges of regular parts.
_SHARES = list(product((0.487, 0.213, 0.771, 0.043, 0.961), repeat=2))


class OrientedFace:
    """A face, with its normal pointing out of the part's material: on a cut's tool, that is into the tool."""

    def __init__(self, shape: Any, side: int = 1) -> None:
        self.shape = shape
        self.side = side
        self._samples: dict[tuple[float, ...], tuple[Any, Any] | None] = {}

    @cached_property
    def surface(self) -> Any:
        return self.shape.Surface

    @cached_property
    def kind(self) -> str:
        return type(self.surface).__name__

    @cached_property
    def box(self) -> Any:
        box = self.shape.BoundBox
        box.enlarge(0.02 * box.DiagonalLength + GAP)  # once a face is drawn, its box is that of its triangles
        return box

    @cached_property
    def middle(self) -> tuple[Any, Any]:
        """A point of the surface, though perhaps not of the trimmed face, and the normal there."""
        return self._at(*self._parameters(*_SHARES[0]))

    def samples(self) -> Iterator[tuple[Any, Any]]:
        """At least one point inside the trimmed face, with normals. Each is found when it is first needed."""
        for shares in _SHARES:
            if shares not in self._samples:
                uv = self._parameters(*shares)
                self._samples[shares] = self._at(*uv) if self.shape.isPartOfDomain(*uv) else None
            if (sample := self._samples[shares]) is not None:
                yield sample
        if not any(self._samples.values()):
            yield self._in_largest_triangle

    @property
    def inside(self) -> Any:
        return next(self.samples())[0]

    @cached_property
    def _in_largest_triangle(self) -> tuple[Any, Any]:
        """For a face so narrow that the grid of samples misses it."""
        points, triangles = self.shape.copy().tessellate(1e-4 * self.box.DiagonalLength)
        corners = [[points[index] for index in triangle] for triangle in triangles]
        if not corners:
            return self.middle
        a, b, c = max(corners, key=lambda each: (each[1] - each[0]).cross(each[2] - each[0]).Length)
        return self._at(*self.surface.parameter((a + b + c) / 3))

    def passes(self, point: Any, normal: Any, trimmed: bool = False) -> bool:
        """Whether the surface, or the face itself, goes through a point and faces that way."""
        if trimmed and not self.box.isInside(point):
            return False
        try:
            uv = self.surface.parameter(point)
            foot, facing = self._at(*uv)
        except (Part.OCCError, RuntimeError):  # beyond a spline's end, or at an apex
            return False
        on = (foot - point).Length < GAP and facing.dot(normal) > 0.999
        return on and (not trimmed or self.shape.isPartOfDomain(*uv))

    def continues(self, other: OrientedFace) -> bool:
        """Whether the two may be of one surface. Of splines that cannot be told so simply."""
        if self.kind in _ANALYTIC and other.kind in _ANALYTIC:
            return self.kind == other.kind and self.passes(*other.middle)
        return True

    def overlaps(self, other: OrientedFace) -> bool:
        if not self.box.intersect(other.box) or not self.continues(other):
            return False
        return any(one.passes(*sample, True) for one, two in ((self, other), (other, self)) for sample in two.samples())

    def _parameters(self, along_u: float, along_v: float) -> tuple[float, float]:
        u, last_u, v, last_v = self._range
        return u + along_u * (last_u - u), v + along_v * (last_v - v)

    @cached_property
    def _range(self) -> tuple[float, ...]:
        return self.shape.ParameterRange

    def _at(self, u: float, v: float) -> tuple[Any, Any]:
        return self.shape.valueAt(u, v), self.shape.normalAt(u, v) * self.side
