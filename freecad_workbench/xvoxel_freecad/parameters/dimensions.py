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
from .stored_values import Dimension, StoredValue, named, sources_of, value_at

_NUMERIC = ("Length", "Distance", "Angle", "Quantity", "QuantityConstraint")
# Properties that count only while another has one of some values.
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
        if obj.Name in used and obj.isDerivedFrom("Part::Feature") and not getattr(obj, "Suppressed", False):
            sources += [slot for _, text in obj.ExpressionEngine for slot in sources_of(obj, text, ())]
            own += [slot for slot in _slots(obj, obj == part) if slot.expression is None]
    found = {slot.key: slot.dimension() for slot in sources + own}
    return [dimension for dimension in found.values() if dimension is not None]


def find(document: Any, name: str) -> Dimension:
    """A dimension by its key, by labels, or by a bare alias or constraint name. A bound one leads to its source."""
    slots = [named(document, name)]
    if slots == [None]:
        slots = [value_at(obj, name) or value_at(obj, f"Constraints.{name}") for obj in document.Objects]
    found = {free.key: free.dimension() for slot in slots if slot for free in slot.free(())}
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
    slot = _existing(document, key)
    if slot.expression is not None:
        raise XVoxelError(f"{key} is bound to the expression {slot.expression}. Change its source instead.")
    try:
        slot.write(float(value))
    except (ValueError, TypeError, RuntimeError) as error:
        raise XVoxelError(f"{key} cannot be {value:g}: {error}. Choose another value.") from error
    # FreeCAD clamps a value that is out of a property's range, and says nothing.
    if not math.isclose(slot.quantity().Value, value, rel_tol=1e-9, abs_tol=1e-9):
        raise XVoxelError(f"{key} cannot be {value:g}. Choose a value within its range.")


def _slots(obj: Any, is_part: bool) -> Iterator[StoredValue]:
    """What is worth offering of one object: not the options that are off, zero or a full turn."""
    if obj.isDerivedFrom("Sketcher::SketchObject"):
        yield from filter(None, (value_at(obj, f"Constraints[{index}]") for index in range(len(obj.Constraints))))
    paths = []
    if not obj.isDerivedFrom("Part::Datum") and not obj.isDerivedFrom("Sketcher::SketchObject"):
        for name in obj.PropertiesList:
            switch, values = _ONLY_WITH.get(name, ("", ()))
            on = not hasattr(obj, switch) or getattr(obj, switch) in values
            usual = obj.getTypeIdOfProperty(name)[len("App::Property") :] in _NUMERIC and not name.startswith("Thread")
            if on and usual and not {"ReadOnly", "Hidden"} & set(obj.getEditorMode(name)):
                paths.append(name)
    if getattr(obj, "MapMode", "Deactivated") != "Deactivated":
        paths += [f"AttachmentOffset.Base.{axis}" for axis in "xyz"]
    elif obj.isDerivedFrom("Part::Primitive") and not is_part:
        paths += [f"Placement.Base.{axis}" for axis in "xyz"]
    for slot in (StoredValue(obj, path) for path in paths):
        quantity = slot.quantity()
        if quantity.Value and not (quantity.Unit == Units.Angle and quantity.Value == 360):
            yield slot


def _existing(document: Any, key: str) -> StoredValue:
    slot = named(document, key)
    if slot is None:
        raise XVoxelError(f"The dimension {key} no longer exists. Stop varying it, or undo its removal.")
    return slot
