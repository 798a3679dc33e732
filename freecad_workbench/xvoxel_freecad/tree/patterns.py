"""The motions of a pattern's copies. FreeCAD does not give them, so they are worked out here and checked later.

From FreeCAD 1.1 on, a linear pattern can have a second direction. The properties of that have the suffix "2".
"""

from __future__ import annotations

from typing import Any

from FreeCAD import Matrix, Placement, Rotation, Vector

_X = Vector(1, 0, 0)
_Y = Vector(0, 1, 0)
_Z = Vector(0, 0, 1)
# An angle that is within so many degrees of 360 is a full circle.
_ANGLE_TOLERANCE = 1e-7


def motions(pattern: Any) -> list[Any]:
    """A matrix for each copy in the Body's axes, with the identity first. An unknown kind raises LookupError."""
    kind = pattern.TypeId.split("::")[1]
    if kind == "MultiTransform":
        return _combined([motions(each) for each in pattern.Transformations])
    if kind == "LinearPattern":
        rows = [suffix for suffix in ("", "2") if getattr(pattern, f"Occurrences{suffix}", 1) > 1]
        return _combined([_linear(pattern, suffix) for suffix in rows])
    if kind == "PolarPattern":
        return _polar(pattern)
    if kind == "Mirrored":
        return [Matrix(), _reflection(*_plane(pattern.MirrorPlane))]
    raise LookupError(kind)


def counts(pattern: Any) -> list[list[Any]]:
    """The name and the numbers of copies of each step. While these stay, so does the numbering of the copies."""
    steps = getattr(pattern, "Transformations", None) or [pattern]
    return [[step.Name, getattr(step, "Occurrences", 2), getattr(step, "Occurrences2", 1)] for step in steps]


def _combined(groups: list[list[Any]]) -> list[Any]:
    """Every combination of one motion from each group. The first group acts first."""
    found = [Matrix()]
    for group in groups:
        found = [later.multiply(earlier) for later in group for earlier in found]
    return found


def _is_spaced(pattern: Any, suffix: str) -> bool:
    """Whether the pattern is given by the step between its copies, and not by its whole length or angle."""
    return getattr(pattern, f"Mode{suffix}", "").lower() in ("offset", "spacing")


def _linear(pattern: Any, suffix: str) -> list[Any]:
    def value(name: str) -> Any:
        return getattr(pattern, name + suffix)

    count = value("Occurrences")
    gap = value("Offset").Value if _is_spaced(pattern, suffix) else value("Length").Value / (count - 1)
    step = _line(value("Direction"))[1] * (-gap if value("Reversed") else gap)
    return [Placement(step * index, Rotation()).toMatrix() for index in range(count)]


def _polar(pattern: Any) -> list[Any]:
    base, axis = _line(pattern.Axis)
    count = pattern.Occurrences
    is_full_circle = abs(pattern.Angle.Value - 360) < _ANGLE_TOLERANCE
    gaps = count if is_full_circle else max(count - 1, 1)
    angle = pattern.Offset.Value if _is_spaced(pattern, "") else pattern.Angle.Value / gaps
    step = -angle if pattern.Reversed else angle
    return [Placement(Vector(), Rotation(axis, index * step), base).toMatrix() for index in range(count)]


def _line(link: Any) -> tuple[Any, Any]:
    """A point and the unit direction of a reference. The direction of a plane is its normal."""
    obj = link[0]
    name = (link[1] or [""])[0]
    base = Vector()
    direction = _X if obj.isDerivedFrom("App::Line") else _Z
    if name.startswith(("Edge", "Face")):
        element = obj.Shape.getElement(name)
        if name.startswith("Face"):
            return element.Surface.Position, element.Surface.Axis
        curve = element.Curve
        return (curve.Center, curve.Axis) if hasattr(curve, "Center") else (curve.Location, curve.Direction)
    if name.startswith("Axis"):
        axis = obj.getAxis(int(name[4:]))
        base = axis.Base
        direction = axis.Direction.normalize()
    direction = {"H_Axis": _X, "V_Axis": _Y}.get(name, direction)
    return obj.Placement.multVec(base), obj.Placement.Rotation.multVec(direction)


def _plane(link: Any) -> tuple[Any, Any]:
    """A point and the normal. An axis in a sketch stands for the plane through it that is square to the sketch."""
    base, direction = _line(link)
    name = (link[1] or [""])[0]
    if name in ("H_Axis", "V_Axis") or name.startswith("Axis"):
        return base, direction.cross(link[0].Placement.Rotation.multVec(_Z))
    return base, direction


def _reflection(base: Any, normal: Any) -> Any:
    """The matrix of x -> x - 2 n (n . (x - base))."""
    entries = []
    for row in range(3):
        entries += [(row == column) - 2 * normal[row] * normal[column] for column in range(3)]
        entries.append(2 * base.dot(normal) * normal[row])
    return Matrix(*entries, 0, 0, 0, 1)
