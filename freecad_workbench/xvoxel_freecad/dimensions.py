"""The numbers that shape a part: properties, sketch constraints, spreadsheet cells and VarSets.

A key is written as in a FreeCAD expression, with the object's name: `Pad.Length`, `Sketch.Constraints.width`,
`Sketch.Constraints[3]`, `Spreadsheet.thickness`, `Box.Placement.Base.x`.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from FreeCAD import Units

from .errors import XVoxelError

_REFERENCE = re.compile(r"(?<![\w#.])\.?(?:<<.*?>>|[^\W\d]\w*)(?:\.(?:<<.*?>>|\w+)|\[\d+\])*")
_MEASURED = ("Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle")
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


@dataclass(frozen=True)
class Dimension:
    key: str
    label: str
    unit: str  # "mm", "deg" or ""
    value: float

    @property
    def kind(self) -> str:
        return {"mm": "length", "deg": "angle", "": "number"}[self.unit]


def dimensions(part: Any) -> list[Dimension]:
    """The free dimensions that a part depends on. Those that drive others by expressions come first."""
    sources: list[_Slot] = []
    own: list[_Slot] = []
    used = {obj.Name for obj in (part, *part.OutListRecursive) if obj.Document == part.Document}
    for obj in part.Document.Objects:
        if obj.Name in used and obj.isDerivedFrom("Part::Feature") and not getattr(obj, "Suppressed", False):
            sources += [slot for _, text in obj.ExpressionEngine for slot in _sources(obj, text, ())]
            own += [slot for slot in _slots(obj, obj == part) if slot.expression is None]
    found = {slot.key: slot.dimension() for slot in sources + own}
    return [dimension for dimension in found.values() if dimension is not None]


def find(document: Any, name: str) -> Dimension:
    """A dimension by its key, by labels, or by a bare alias or constraint name. A bound one leads to its source."""
    slots = [_named(document, name)]
    if slots == [None]:
        slots = [_slot(obj, name) or _slot(obj, f"Constraints.{name}") for obj in document.Objects]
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


class _Slot:
    """Where a number is kept: by default a property, or a part of one."""

    def __init__(self, obj: Any, path: str) -> None:
        self.obj, self.path, self.key = obj, path, f"{obj.Name}.{path}"

    @property
    def name(self) -> str:
        return self.path.replace(".Base.", " ")

    @property
    def expression(self) -> str | None:
        bound = ((path.lstrip("."), text) for path, text in self.obj.ExpressionEngine)
        return next((text for path, text in bound if f"{self.path}.".startswith(f"{path}.")), None)

    def quantity(self) -> Any:
        value = functools.reduce(getattr, self.path.split("."), self.obj)
        return Units.Quantity(value, Units.Length) if ".Base." in self.path else Units.Quantity(value)

    def write(self, value: float) -> None:
        name, _, axis = self.path.partition(".Base.")
        if axis:
            placement = getattr(self.obj, name)
            base = placement.Base
            setattr(base, axis, value)
            placement.Base = base
            setattr(self.obj, name, placement)
        else:
            setattr(self.obj, name, value)

    def dimension(self) -> Dimension | None:
        quantity = self.quantity()
        for unit, measure in (("mm", Units.Length), ("deg", Units.Angle), ("", Units.Unit())):
            if quantity.Unit == measure:
                return Dimension(self.key, f"{self.obj.Label}: {self.name}", unit, quantity.Value)
        return None

    def free(self, seen: tuple[str, ...]) -> list[_Slot]:
        """This slot, or the free ones that its expression comes from."""
        if self.key in seen:
            return []
        return [self] if self.expression is None else _sources(self.obj, self.expression, (*seen, self.key))


class _Constraint(_Slot):
    def __init__(self, obj: Any, index: int) -> None:
        self.index, self.constraint = index, obj.Constraints[index]
        super().__init__(
            obj, f"Constraints.{self.constraint.Name}" if self.constraint.Name else f"Constraints[{index}]"
        )

    @property
    def name(self) -> str:
        return self.constraint.Name or f"{self.constraint.Type} {self.index + 1}"

    @property
    def expression(self) -> str | None:
        paths = (self.path, f"Constraints[{self.index}]")
        return next((text for path, text in self.obj.ExpressionEngine if re.sub(r"^\.|<<|>>", "", path) in paths), None)

    def quantity(self) -> Any:
        return self.obj.getDatum(self.index)

    def write(self, value: float) -> None:
        self.obj.setDatum(self.index, Units.Quantity(value, self.quantity().Unit))


class _Cell(_Slot):
    def __init__(self, obj: Any, address: str) -> None:
        self.address = address
        super().__init__(obj, obj.getAlias(address) or address)

    @property
    def expression(self) -> str | None:
        return self.obj.getContents(self.address).lstrip("=") if self.quantity(given=True) is None else None

    def quantity(self, given: bool = False) -> Any:
        """The cell's value. Its text is read if it is a plain quantity, since the value waits for a recompute."""
        text = self.obj.getContents(self.address).lstrip("=")
        if not any(_named(self.obj.Document, name, self.obj) for name in _REFERENCE.findall(text)):
            try:
                return Units.Quantity(text)
            except ValueError:
                pass
        return None if given else Units.Quantity(self.obj.get(self.address))

    def write(self, value: float) -> None:
        unit = {Units.Length.Type: " mm", Units.Angle.Type: " deg"}.get(self.quantity().Unit.Type, "")
        self.obj.set(self.address, f"={value:.15g}{unit}" if unit else f"{value:.15g}")


def _slots(obj: Any, is_part: bool) -> Iterator[_Slot]:
    """What is worth offering of one object: not the options that are off, zero or a full turn."""
    if obj.isDerivedFrom("Sketcher::SketchObject"):
        yield from filter(None, (_slot(obj, f"Constraints[{index}]") for index in range(len(obj.Constraints))))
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
    for slot in (_Slot(obj, path) for path in paths):
        quantity = slot.quantity()
        if quantity.Value and not (quantity.Unit == Units.Angle and quantity.Value == 360):
            yield slot


def _slot(obj: Any, path: str) -> _Slot | None:
    """The slot at a path in an object, if a number that can be set is there."""
    path = re.sub("<<|>>", "", path)
    if obj.isDerivedFrom("Spreadsheet::Sheet"):
        address = path if re.fullmatch(r"[A-Z]{1,2}[1-9]\d{0,3}", path) else obj.getCellFromAlias(path)
        numeric = address and isinstance(getattr(obj, address, None), (int, float, Units.Quantity))
        return _Cell(obj, address) if numeric else None
    if path.startswith("Constraints") and obj.isDerivedFrom("Sketcher::SketchObject"):
        for index, constraint in enumerate(obj.Constraints):
            if path in (f"Constraints[{index}]", f"Constraints.{constraint.Name}"):
                return _Constraint(obj, index) if constraint.Type in _MEASURED and obj.getDriving(index) else None
        return None
    name, _, axis = re.sub(r"\.Value$", "", path).partition(".Base.")
    if name not in obj.PropertiesList:
        return None
    if axis in ("x", "y", "z") and hasattr(getattr(obj, name), "Base"):
        return _Slot(obj, path)
    return _Slot(obj, name) if isinstance(getattr(obj, name), (float, Units.Quantity)) else None


def _named(document: Any, reference: str, inside: Any = None) -> _Slot | None:
    """The slot that a reference names, in an expression of the object `inside` if there is one."""
    local = inside and _slot(inside, reference.lstrip("."))
    match = re.fullmatch(r"(?:<<(.*?)>>|([^.:]+))(?:\.|: )(.+)", reference)
    if local or not match:
        return local or None
    label, name, path = match.groups()
    objects = [document.getObject(name) if name else None, *document.getObjectsByLabel(label or name)]
    slots = (_slot(obj, path) or _slot(obj, f"Constraints.{path}") for obj in objects if obj is not None)
    return next(filter(None, slots), None)


def _sources(obj: Any, expression: str, seen: tuple[str, ...]) -> list[_Slot]:
    slots = (_named(obj.Document, reference, obj) for reference in _REFERENCE.findall(expression))
    return [free for slot in slots if slot for free in slot.free(seen)]


def _existing(document: Any, key: str) -> _Slot:
    slot = _named(document, key)
    if slot is None:
        raise XVoxelError(f"The dimension {key} no longer exists. Stop varying it, or undo its removal.")
    return slot
