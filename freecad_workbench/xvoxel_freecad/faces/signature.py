"""The description by which a face of a tool is stored and recognised."""

from __future__ import annotations

from typing import Any, NamedTuple

from FreeCAD import Vector

from ..tree import shapes
from .overlap import SAME_PLACE, OrientedFace

# Two directions count as alike above this cosine, which allows a draft or a turn of up to 37 degrees.
ALIKE_COSINE = 0.8
# Two areas that differ by less than this fraction are equal; the rest is the error of their integration.
_AREA_TOLERANCE = 1e-4
_ROUND_KINDS = ("Cylinder", "Cone", "Sphere", "Toroid")


class FaceSignature(NamedTuple):
    """A face in the axes of its tool. Documents store the fields as a list, so their order must not change."""

    kind: str  # of surface, such as "Plane"
    direction: Any  # the normal of a flat face, or the axis of a round one
    convex: bool | None  # None unless the face is round
    center: Any
    area: float
    diagonal: float  # of its bounding box
    point: Any  # a point of its surface
    normal: Any  # the normal at that point

    @classmethod
    def of(cls, face: OrientedFace, to_tool: Any) -> FaceSignature:
        """`to_tool` is the matrix from the global axes to those of the tool."""
        point, normal = face.middle
        is_round = face.kind in _ROUND_KINDS
        return cls(
            kind=face.kind,
            direction=shapes.rotated(to_tool, face.surface.Axis if is_round else normal),
            convex=_is_convex(face) if is_round else None,
            center=to_tool.multVec(face.shape.CenterOfMass),
            area=face.shape.Area,
            diagonal=face.box.DiagonalLength,
            point=to_tool.multVec(point),
            normal=shapes.rotated(to_tool, normal),
        )

    @classmethod
    def read(cls, stored: list[Any]) -> FaceSignature:
        return cls(*(Vector(*each) if isinstance(each, list) else each for each in stored))

    def stored(self) -> list[Any]:
        return [list(shapes.rounded(each)) if isinstance(each, Vector) else each for each in self]

    def is_alike(self, other: FaceSignature) -> bool:
        """Whether an edit of dimensions could turn one face into the other."""
        if (self.kind, self.convex) != (other.kind, other.convex):
            return False
        if self.kind == "Sphere":
            return True
        cosine = self.direction.dot(other.direction)
        is_round = self.convex is not None
        return (abs(cosine) if is_round else cosine) > ALIKE_COSINE  # an axis has no sign

    def equals(self, other: FaceSignature, shift: Any = None) -> bool:
        """Whether the other face has this one's area and centre, after an optional shift of this one."""
        center = self.center if shift is None else self.center + shift
        is_same_area = abs(self.area - other.area) < _AREA_TOLERANCE * self.area
        return is_same_area and (center - other.center).Length < SAME_PLACE


def _is_convex(face: OrientedFace) -> bool:
    """Whether the normal of a round face points away from its centre of curvature."""
    point, normal = face.middle
    surface = face.surface
    from_center = point - surface.Center
    from_axis = from_center - surface.Axis * from_center.dot(surface.Axis)
    if face.kind in ("Cylinder", "Cone"):
        return from_axis.dot(normal) > 0
    if face.kind == "Toroid":
        from_center -= from_axis * (surface.MajorRadius / from_axis.Length)
    return from_center.dot(normal) > 0
