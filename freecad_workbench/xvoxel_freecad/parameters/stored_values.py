"""Where a document keeps a number, how it is read and written there, and what an expression takes it from."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import Any

from FreeCAD import Units

# A reference in an expression, such as Pad.Length, <<My sizes>>.width or .Constraints[3].
_REFERENCE = re.compile(r"(?<![\w#.])\.?(?:<<.*?>>|[^\W\d]\w*)(?:\.(?:<<.*?>>|\w+)|\[\d+\])*")
# The types of sketch constraint that have a value.
_DIMENSIONAL_CONSTRAINTS = ("Distance", "DistanceX", "DistanceY", "Radius", "Diameter", "Angle")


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
    """A number in a document. This base class is for a property, or for one coordinate of a placement."""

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
        """None unless the value is a length, an angle or a pure number."""
        quantity = self.quantity()
        for unit, measure in (("mm", Units.Length), ("deg", Units.Angle), ("", Units.Unit())):
            if quantity.Unit == measure:
                return Dimension(self.key, f"{self.obj.Label}: {self.name}", unit, quantity.Value)
        return None

    def free_sources(self, seen: tuple[str, ...] = ()) -> list[StoredValue]:
        """This value if it is free, or else the free values that its expression comes from. `seen` breaks cycles."""
        if self.key in seen:
            return []
        return [self] if self.expression is None else sources_of(self.obj, self.expression, (*seen, self.key))


class _SketchConstraint(StoredValue):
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


class _SpreadsheetCell(StoredValue):
    def __init__(self, obj: Any, address: str) -> None:
        self.address = address
        super().__init__(obj, obj.getAlias(address) or address)

    @property
    def expression(self) -> str | None:
        return self._text() if self._literal() is None else None

    def quantity(self) -> Any:
        """The text is read if possible, because the cell's value is out of date until the next recompute."""
        literal = self._literal()
        return Units.Quantity(self.obj.get(self.address)) if literal is None else literal

    def _text(self) -> str:
        return self.obj.getContents(self.address).lstrip("=")

    def _literal(self) -> Any:
        """The quantity that the text spells out, or None if the text is a formula."""
        text = self._text()
        if any(referenced(self.obj.Document, name, self.obj) for name in _REFERENCE.findall(text)):
            return None
        try:
            return Units.Quantity(text)
        except ValueError:
            return None

    def write(self, value: float) -> None:
        unit = {Units.Length.Type: " mm", Units.Angle.Type: " deg"}.get(self.quantity().Unit.Type, "")
        self.obj.set(self.address, f"={value:.15g}{unit}" if unit else f"{value:.15g}")


def value_at(obj: Any, path: str) -> StoredValue | None:
    """The value at a path in an object, if a number that can be set is there."""
    path = re.sub("<<|>>", "", path)
    if obj.isDerivedFrom("Spreadsheet::Sheet"):
        address = path if re.fullmatch(r"[A-Z]{1,2}[1-9]\d{0,3}", path) else obj.getCellFromAlias(path)
        numeric = address and isinstance(getattr(obj, address, None), (int, float, Units.Quantity))
        return _SpreadsheetCell(obj, address) if numeric else None
    if path.startswith("Constraints") and obj.isDerivedFrom("Sketcher::SketchObject"):
        for index, constraint in enumerate(obj.Constraints):
            if path in (f"Constraints[{index}]", f"Constraints.{constraint.Name}"):
                return (
                    _SketchConstraint(obj, index)
                    if constraint.Type in _DIMENSIONAL_CONSTRAINTS and obj.getDriving(index)
                    else None
                )
        return None
    name, _, axis = re.sub(r"\.Value$", "", path).partition(".Base.")
    if name not in obj.PropertiesList:
        return None
    if axis in ("x", "y", "z") and hasattr(getattr(obj, name), "Base"):
        return StoredValue(obj, path)
    return StoredValue(obj, name) if isinstance(getattr(obj, name), (float, Units.Quantity)) else None


def referenced(document: Any, reference: str, inside: Any = None) -> StoredValue | None:
    """The value that a reference names, in an expression of the object `inside` if there is one."""
    local = inside and value_at(inside, reference.lstrip("."))
    match = re.fullmatch(r"(?:<<(.*?)>>|([^.:]+))(?:\.|: )(.+)", reference)
    if local or not match:
        return local or None
    label, name, path = match.groups()
    objects = [document.getObject(name) if name else None, *document.getObjectsByLabel(label or name)]
    values = (value_at(obj, path) or value_at(obj, f"Constraints.{path}") for obj in objects if obj is not None)
    return next(filter(None, values), None)


def sources_of(obj: Any, expression: str, seen: tuple[str, ...] = ()) -> list[StoredValue]:
    """The free values that an expression of an object comes from."""
    values = (referenced(obj.Document, reference, obj) for reference in _REFERENCE.findall(expression))
    return [free for stored in values if stored for free in stored.free_sources(seen)]
