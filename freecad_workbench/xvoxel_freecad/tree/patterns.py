"""The motions of a pattern's copies. FreeCAD does not give them, so they are worked out here and checked later."""

from __future__ import annotations

from typing import Any

from FreeCAD import Matrix, Placement, Rotation, Vector

_X, _Y, _Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)


def motions(pattern: Any) -> list[Any]:
    """Matrices in the Body's axes, the identity first. Raises LookupError for a kind that is not known."""
    kind = pattern.TypeId.split("::")[1]
    if kind == "MultiTransform":
        return _chained([motions(each) for each in pattern.Transformations])
    if kind == "LinearPattern":
        rows = [suffix for suffix in ("", "2") if getattr(pattern, f"Occurrences{suffix}", 1) > 1]
        return _chained([_row(pattern, suffix) for suffix in rows])
    if kind == "PolarPattern":
        (base, axis) = _line(pattern.Axis)
        count = pattern.Occurrences
        gaps = count if abs(pattern.Angle.Value - 360) < 1e-7 else max(count - 1, 1)
        step = pattern.Offset.Value if _is_spaced(pattern, "") else pattern.Angle.Value / gaps
        step = -step if pattern.Reversed else step
        return [Placement(Vector(), Rotation(axis, index * step), base).toMatrix() for index in range(count)]
    if kind == "Mirrored":
        return [Matrix(), _reflection(*_plane(pattern.MirrorPlane))]
    raise LookupError(kind)


def counts(pattern: Any) -> list[list[Any]]:
    """The name and the numbers of copies of each step. While these stay, so does the numbering of the copies."""
    steps = getattr(pattern, "Transformations", None) or [pattern]
    return [[step.Name, getattr(step, "Occurrences", 2), getattr(step, "Occurrences2", 1)] for step in steps]


def _chained(groups: list[list[Any]]) -> list[Any]:
    found = [Matrix()]
    for group in groups:
        found = [later.multiply(earlier) for later in group for earlier in found]
    return found


def _is_spaced(pattern: Any, suffix: str) -> bool:
    return getattr(pattern, f"Mode{suffix}", "").lower() in ("offset", "spacing")


def _row(pattern: Any, suffix: str) -> list[Any]:
    def value(name: str) -> Any:
        return getattr(pattern, name + suffix)

    count = value("Occurrences")
    gap = value("Offset").Value if _is_spaced(pattern, suffix) else value("Length").Value / (count - 1)
    step = _line(value("Direction"))[1] * (-gap if value("Reversed") else gap)
    return [Placement(step * index, Rotation()).toMatrix() for index in range(count)]


def _line(link: Any) -> tuple[Any, Any]:
    """A point and the unit direction of a reference; of a plane, its normal."""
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
    """An axis within a sketch stands for the plane through it, square to the sketch."""
    (base, direction) = _line(link)
    name = (link[1] or [""])[0]
    if name in ("H_Axis", "V_Axis") or name.startswith("Axis"):
        return base, direction.cross(link[0].Placement.Rotation.multVec(_Z))
    return base, direction


def _reflection(base: Any, normal: Any) -> Any:
    rows = [
        [
            *((row == column) - 2 * normal[row] * normal[column] for column in range(3)),
            2 * base.dot(normal) * normal[row],
        ]
        for row in range(3)
    ]
    return Matrix(*rows[0], *rows[1], *rows[2], 0, 0, 0, 1)
