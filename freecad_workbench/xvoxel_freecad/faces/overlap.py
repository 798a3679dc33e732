"""Whether faces lie on one another."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import Part

# Surfaces that are closer than this, in mm, are one surface.
GAP = 1e-4
# Centres that are closer than this, in mm, are in the same place. They are integrals, and less exact than surfaces.
SAME_PLACE = 10 * GAP
# Normals agree above this cosine, which is an angle of 2.6 degrees.
_PARALLEL_COSINE = 0.999
# Once a face is drawn, FreeCAD gives the box of its triangles, which can be too small by this fraction of its diagonal.
_BOX_MARGIN = 0.02
# A narrow face is tessellated to this fraction of its box's diagonal, so that the triangles stay inside it.
_NARROW_DEFLECTION = 1e-4
_ANALYTIC_KINDS = ("Plane", "Cylinder", "Cone", "Sphere", "Toroid")
# Where a face is sampled, as fractions of its two parameter ranges. They are uneven, to miss seams and regular edges.
_SAMPLE_FRACTIONS = list(product((0.487, 0.213, 0.771, 0.043, 0.961), repeat=2))


class OrientedFace:
    """A face whose normal points out of the part's material. On the tool of a cut, that is into the tool."""

    def __init__(self, shape: Any, side: int = 1) -> None:
        """`side` is -1 for a face of a cut's tool, and otherwise 1."""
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
        box.enlarge(_BOX_MARGIN * box.DiagonalLength + GAP)
        return box

    @cached_property
    def middle(self) -> tuple[Any, Any]:
        """A point of the surface, which may lie outside the trimmed face, and the normal there."""
        return self._point_and_normal(*self._parameters(*_SAMPLE_FRACTIONS[0]))

    @property
    def inner_point(self) -> Any:
        return next(self.samples())[0]

    def samples(self) -> Iterator[tuple[Any, Any]]:
        """One or more points inside the trimmed face, with their normals. Each is found when it is first needed."""
        for fractions in _SAMPLE_FRACTIONS:
            if fractions not in self._samples:
                uv = self._parameters(*fractions)
                self._samples[fractions] = self._point_and_normal(*uv) if self.shape.isPartOfDomain(*uv) else None
            if (sample := self._samples[fractions]) is not None:
                yield sample
        if not any(self._samples.values()):
            yield self._sample_in_largest_triangle

    def passes_through(self, point: Any, normal: Any, trimmed: bool = False) -> bool:
        """Whether the surface goes through a point with this normal. With `trimmed`, the face itself must do so."""
        if trimmed and not self.box.isInside(point):
            return False
        try:
            uv = self.surface.parameter(point)
            nearest, own_normal = self._point_and_normal(*uv)
        except (Part.OCCError, RuntimeError):  # beyond the end of a spline, or at an apex
            return False
        is_on_surface = (nearest - point).Length < GAP and own_normal.dot(normal) > _PARALLEL_COSINE
        return is_on_surface and (not trimmed or self.shape.isPartOfDomain(*uv))

    def may_share_surface(self, other: OrientedFace) -> bool:
        """One point decides this for analytic surfaces. For a spline it is always assumed."""
        if self.kind in _ANALYTIC_KINDS and other.kind in _ANALYTIC_KINDS:
            return self.kind == other.kind and self.passes_through(*other.middle)
        return True

    def overlaps(self, other: OrientedFace) -> bool:
        if not self.box.intersect(other.box) or not self.may_share_surface(other):
            return False
        return any(
            face.passes_through(point, normal, trimmed=True)
            for face, sampled in ((self, other), (other, self))
            for point, normal in sampled.samples()
        )

    @cached_property
    def _sample_in_largest_triangle(self) -> tuple[Any, Any]:
        """For a face that is so narrow that the grid of samples misses it."""
        points, triangles = self.shape.copy().tessellate(_NARROW_DEFLECTION * self.box.DiagonalLength)
        corners = [[points[index] for index in triangle] for triangle in triangles]
        if not corners:
            return self.middle
        a, b, c = max(corners, key=lambda each: (each[1] - each[0]).cross(each[2] - each[0]).Length)
        return self._point_and_normal(*self.surface.parameter((a + b + c) / 3))

    @cached_property
    def _parameter_range(self) -> tuple[float, ...]:
        return self.shape.ParameterRange

    def _parameters(self, along_u: float, along_v: float) -> tuple[float, float]:
        first_u, last_u, first_v, last_v = self._parameter_range
        return first_u + along_u * (last_u - first_u), first_v + along_v * (last_v - first_v)

    def _point_and_normal(self, u: float, v: float) -> tuple[Any, Any]:
        return self.shape.valueAt(u, v), self.shape.normalAt(u, v) * self.side
