"""Quantities, which are typed and shown in the user's units, and stored as plain numbers.

A plain number is in mm, N, MPa, degrees, mm/s² or t/mm³, and a mass is in kg. FreeCAD's own text for a quantity has a
fixed number of decimals, so that a deflection would read "0.00 in". Here its unit scheme only chooses the units.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from FreeCAD import Units

from .errors import XVoxelError
from .quantity_parser import parse

# Numbers from this size on are shown with an exponent.
_LARGEST_WITHOUT_EXPONENT = 1e9


class _KindUnits(NamedTuple):
    plain: str
    metric: str
    imperial: str


_UNITS = {
    "length": _KindUnits("mm", "mm", "in"),
    "volume": _KindUnits("mm³", "mm³", "in³"),
    "angle": _KindUnits("°", "°", "°"),
    "mass": _KindUnits("kg", "kg", "lb"),
    "force": _KindUnits("N", "N", "lbf"),
    "moment": _KindUnits("N·mm", "N·m", "lbf·in"),
    "work": _KindUnits("N·mm", "N·mm", "lbf·in"),
    "stress": _KindUnits("MPa", "MPa", "psi"),
    "modulus": _KindUnits("MPa", "GPa", "ksi"),
    "density": _KindUnits("t/mm³", "kg/m³", "lb/in³"),
    "acceleration": _KindUnits("mm/s²", "m/s²", "in/s²"),
    "number": _KindUnits("", "", ""),
    "percent": _KindUnits("", "%", "%"),
}


def unit(kind: str) -> str:
    """The unit in which the present unit scheme shows this kind."""
    length = Units.Quantity("25 mm").getUserPreferred()[2]
    if length not in ("mm", "cm", "m"):
        return _UNITS[kind].imperial
    return length if kind == "length" else _UNITS[kind].metric


def scale(kind: str) -> float:
    """The plain number for one of the units that are shown."""
    return 0.01 if kind == "percent" else plain(f"1 {unit(kind)}", kind)


def digits(value: float, count: int = 4) -> str:
    """A number to this many significant digits, with no exponent at everyday sizes."""
    return f"{value:.0f}" if 10**count - 1 <= abs(value) < _LARGEST_WITHOUT_EXPONENT else f"{value + 0.0:.{count}g}"


def shown(value: float | None, kind: str, count: int = 4) -> str:
    """A plain number as a text in the user's unit, with `count` significant digits."""
    return "–" if value is None else f"{digits(value / scale(kind), count)} {unit(kind)}".rstrip()


def typed(text: str, kind: str) -> float:
    """The plain number for what a user typed. A bare number is in the unit shown."""
    text = text.strip()
    if kind == "percent":
        return plain(text.rstrip("% "), "number") / 100
    if parse(text, kind).Unit == Units.Unit():
        return plain(text, "number") * scale(kind)
    return plain(text, kind)


def plain(value: Any, kind: str) -> float:
    """The plain number for a number, a Quantity or a text such as "2 kN"."""
    given = parse(value, kind) if isinstance(value, str) else value
    if isinstance(given, Units.Quantity):
        one = parse(f"1 {_UNITS[kind].plain}", kind)
        if given.Unit not in (one.Unit, Units.Unit()):
            names = dict.fromkeys((_UNITS[kind].metric, _UNITS[kind].imperial))
            examples = " or ".join(f"2 {name}".strip() for name in names)
            raise XVoxelError(f"“{value}” is not a value of {kind}. Write one such as {examples}.")
        given = given.Value if given.Unit == Units.Unit() else given.Value / one.Value
    if isinstance(given, bool) or not hasattr(given, "__float__") or not math.isfinite(given):
        raise XVoxelError(f"{value!r} is not a value of {kind}. Give a number, or a text with a unit.")
    return float(given)


def vector(value: Any, kind: str) -> list[float]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 3:
        raise XVoxelError(f"{value!r} is not a vector. Give the {kind} along x, y and z.")
    return [plain(value[axis], kind) for axis in range(3)]
