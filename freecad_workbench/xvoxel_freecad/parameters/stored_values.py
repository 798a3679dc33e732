"""Where a document keeps a number, how it is read and written there, and what an expression takes it from."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import Any

from FreeCAD import Units

_REFERENCE = re.compile(r"(?<![\w#.])\.?(?:<<.*?>>|[^\W\d]\w*)(?:\.(?:<<.*?>>|\w+)|\[\d+\])*")
_MEASURED = ("Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle")


@dataclass(frozen=True)
class Dimension:
    key: str
    label: str
    unit: str  # "mm", "deg" or ""
    value: float

    @property
    def kind(self) -> str:
        return {"mm": "length", "deg": "angle", "": "number"}[self.unit]


class StoredValue:
    """Where a number is kept: by default a property, or a part of one."""

    def __init__(self, obj: Any, path: str) -> None:
        self.obj = obj
        self.path = path
        self.key = f"{obj.Name}.{path}"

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

    def free(self, seen: tuple[str, ...]) -> list[StoredValue]:
        """This slot, or the free ones that its expression comes from."""
        if self.key in seen:
            return []
        return [self] if self.expression is None else sources_of(self.obj, self.expression, (*seen, self.key))


class _Constraint(StoredValue):
    def __init__(self, obj: Any, index: int) -> None:
        self.index = index
        self.constraint = obj.Constraints[index]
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


class _Cell(StoredValue):
    def __init__(self, obj: Any, address: str) -> None:
        self.address = address
        super().__init__(obj, obj.getAlias(address) or address)

    @property
    def expression(self) -> str | None:
        return self.obj.getContents(self.address).lstrip("=") if self.quantity(given=True) is None else None

    def quantity(self, given: bool = False) -> Any:
        """The cell's value. Its text is read if it is a plain quantity, since the value waits for a recompute."""
        text = self.obj.getContents(self.address).lstrip("=")
        if not any(named(self.obj.Document, name, self.obj) for name in _REFERENCE.findall(text)):
            try:
                return Units.Quantity(text)
            except ValueError:
                pass
        return None if given else Units.Quantity(self.obj.get(self.address))

    def write(self, value: float) -> None:
        unit = {Units.Length.Type: " mm", Units.Angle.Type: " deg"}.get(self.quantity().Unit.Type, "")
        self.obj.set(self.address, f"={value:.15g}{unit}" if unit else f"{value:.15g}")


def value_at(obj: Any, path: str) -> StoredValue | None:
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
        return StoredValue(obj, path)
    return StoredValue(obj, name) if isinstance(getattr(obj, name), (float, Units.Quantity)) else None


def named(document: Any, reference: str, inside: Any = None) -> StoredValue | None:
    """The slot that a reference names, in an expression of the object `inside` if there is one."""
    local = inside and value_at(inside, reference.lstrip("."))
    match = re.fullmatch(r"(?:<<(.*?)>>|([^.:]+))(?:\.|: )(.+)", reference)
    if local or not match:
        return local or None
    label, name, path = match.groups()
    objects = [document.getObject(name) if name else None, *document.getObjectsByLabel(label or name)]
    slots = (value_at(obj, path) or value_at(obj, f"Constraints.{path}") for obj in objects if obj is not None)
    return next(filter(None, slots), None)


def sources_of(obj: Any, expression: str, seen: tuple[str, ...]) -> list[StoredValue]:
    slots = (named(obj.Document, reference, obj) for reference in _REFERENCE.findall(expression))
    return [free for slot in slots if slot for free in slot.free(seen)]
