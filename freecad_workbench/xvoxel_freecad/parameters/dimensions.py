"""The numbers that shape a part: properties, sketch constraints, spreadsheet cells and VarSets.

A key is written as in a FreeCAD expression, with the object's name: `Pad.Length`, `Sketch.Constraints.width`,
`Sketch.Constraints[3]`, `Spreadsheet.thickness`, `Box.Placement.Base.x`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from FreeCAD import Units

from ..errors import XVoxelError
from ..tree.steps import is_suppressed, property_type
from .stored_values import Dimension, StoredValue, referenced, sources_of, value_at

_NUMERIC_TYPES = ("Length", "Distance", "Angle", "Quantity", "QuantityConstraint")
# Properties that have an effect only while another property has one of certain settings.
_ONLY_WITH = {
    "Length": ("Type", ("Length", "TwoLengths")),
    "Length2": ("Type", ("TwoLengths",)),
    "Depth": ("DepthType", ("Dimension",)),
    "DrillPointAngle": ("DepthType", ("Dimension",)),
    "HoleCutDiameter": ("HoleCutType", ("Counterbore", "Countersink", "Counterdrill")),
    "HoleCutDepth": ("HoleCutType", ("Counterbore", "Counterdrill")),
    "HoleCutCountersinkAngle": ("HoleCutType", ("Countersink", "Counterdrill")),
    "TaperedAngle": ("Tapered", (True,)),
    "Size2": ("ChamferType", ("Two distances",)),
    "Angle": ("ChamferType", ("Distance and Angle",)),
    "Angle2": ("Type", ("TwoAngles",)),
}


def dimensions(part: Any) -> list[Dimension]:
    """The free dimensions that a part depends on. Those that drive others by expressions come first."""
    sources: list[StoredValue] = []
    own: list[StoredValue] = []
    used = {obj.Name for obj in (part, *part.OutListRecursive) if obj.Document == part.Document}
    for obj in part.Document.Objects:
        if obj.Name in used and obj.isDerivedFrom("Part::Feature") and not is_suppressed(obj):
            sources += [stored for _, text in obj.ExpressionEngine for stored in sources_of(obj, text)]
            own += [stored for stored in _offered_values(obj, obj == part) if stored.expression is None]
    found = {stored.key: stored.dimension() for stored in sources + own}
    return [dimension for dimension in found.values() if dimension is not None]


def find(document: Any, name: str) -> Dimension:
    """A dimension by its key, by labels, or by a bare alias or constraint name. For a bound one, its source."""
    candidates = [referenced(document, name)]
    if candidates == [None]:
        candidates = [value_at(obj, name) or value_at(obj, f"Constraints.{name}") for obj in document.Objects]
    found = {free.key: free.dimension() for stored in candidates if stored for free in stored.free_sources()}
    free = [dimension for dimension in found.values() if dimension is not None]
    if len(free) > 1:
        raise XVoxelError(f"{name} stands for several dimensions. Name one of: {', '.join(d.key for d in free)}.")
    if not free:
        raise XVoxelError(f"There is no free dimension {name}. Name one such as Pad.Length, or a spreadsheet alias.")
    return free[0]


def read(document: Any, key: str) -> float:
    return _existing(document, key).quantity().Value


def write(document: Any, key: str, value: float) -> None:
    """Set a dimension, in mm or degrees. The caller recomputes."""
    stored = _existing(document, key)
    if stored.expression is not None:
        raise XVoxelError(f"{key} is bound to the expression {stored.expression}. Change its source instead.")
    try:
        stored.write(float(value))
    except (ValueError, TypeError, RuntimeError) as error:
        raise XVoxelError(f"{key} cannot be {value:g}: {error}. Choose another value.") from error
    # FreeCAD silently clamps a value that is outside a property's range.
    if not math.isclose(stored.quantity().Value, value, rel_tol=1e-9, abs_tol=1e-9):
        raise XVoxelError(f"{key} cannot be {value:g}. Choose a value within its range.")


def _offered_values(obj: Any, is_part: bool) -> Iterator[StoredValue]:
    """The values of one object that a user may want to vary: not options that are off, zeros or full turns."""
    is_sketch = obj.isDerivedFrom("Sketcher::SketchObject")
    if is_sketch:
        yield from filter(None, (value_at(obj, f"Constraints[{index}]") for index in range(len(obj.Constraints))))
    paths = []
    if not is_sketch and not obj.isDerivedFrom("Part::Datum"):
        paths += [name for name in obj.PropertiesList if _is_active_dimension(obj, name)]
    if getattr(obj, "MapMode", "Deactivated") != "Deactivated":
        paths += [f"AttachmentOffset.Base.{axis}" for axis in "xyz"]
    elif obj.isDerivedFrom("Part::Primitive") and not is_part:
        paths += [f"Placement.Base.{axis}" for axis in "xyz"]
    for stored in (StoredValue(obj, path) for path in paths):
        quantity = stored.quantity()
        is_full_turn = quantity.Unit == Units.Angle and quantity.Value == 360
        if quantity.Value and not is_full_turn:
            yield stored


def _is_active_dimension(obj: Any, name: str) -> bool:
    if property_type(obj, name) not in _NUMERIC_TYPES or name.startswith("Thread"):
        return False
    switch, settings = _ONLY_WITH.get(name, ("", ()))
    is_switched_on = not hasattr(obj, switch) or getattr(obj, switch) in settings
    return is_switched_on and not {"ReadOnly", "Hidden"} & set(obj.getEditorMode(name))


def _existing(document: Any, key: str) -> StoredValue:
    stored = referenced(document, key)
    if stored is None:
        raise XVoxelError(f"The dimension {key} no longer exists. Stop varying it, or undo its removal.")
    return stored
