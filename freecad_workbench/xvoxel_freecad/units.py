"""Quantities: stored as plain mm, N, MPa, degrees, mm/s² and t/mm³, and typed and shown in the user's units.

FreeCAD's own text for a quantity has a fixed number of decimals, so that a deflection reads "0.00 in". Here its unit
scheme only chooses the units.
"""

from __future__ import annotations

import math
import re
from typing import Any

from FreeCAD import Units

from .errors import XVoxelError

# For each kind: the unit of plain numbers, and those shown in a metric and in an imperial scheme.
_UNITS = {
    "length": ("mm", "mm", "in"),
    "volume": ("mm³", "mm³", "in³"),
    "angle": ("°", "°", "°"),
    "mass": ("kg", "kg", "lb"),
    "force": ("N", "N", "lbf"),
    "moment": ("N·mm", "N·m", "lbf·in"),
    "work": ("N·mm", "N·mm", "lbf·in"),
    "stress": ("MPa", "MPa", "psi"),
    "modulus": ("MPa", "GPa", "ksi"),
    "density": ("t/mm³", "kg/m³", "lb/in³"),
    "acceleration": ("mm/s²", "m/s²", "in/s²"),
    "number": ("", "", ""),
    "percent": ("", "%", "%"),
}
_SPELLING = str.maketrans({"·": "*", "²": "^2", "³": "^3", "−": "-", "\xa0": " ", "\u202f": " "})


def unit(kind: str) -> str:
    """The unit in which the present unit scheme shows this kind."""
    length = Units.Quantity("25 mm").getUserPreferred()[2]
    metric = length in ("mm", "cm", "m")
    return length if metric and kind == "length" else _UNITS[kind][1 if metric else 2]


def scale(kind: str) -> float:
    """The plain number that one shown unit is."""
    return 0.01 if kind == "percent" else plain(f"1 {unit(kind)}", kind)


def digits(value: float, count: int = 4) -> str:
    """A number to this many significant digits, with no exponent at everyday sizes."""
    return f"{value:.0f}" if 10**count - 1 <= abs(value) < 1e9 else f"{value + 0.0:.{count}g}"


def shown(value: float | None, kind: str, count: int = 4) -> str:
    return "–" if value is None else f"{digits(value / scale(kind), count)} {unit(kind)}".rstrip()


def typed(text: str, kind: str) -> float:
    """The plain number for what a user typed. A bare number is in the unit shown."""
    text = text.strip()
    if kind == "percent":
        return plain(text.rstrip("% "), "number") / 100
    if _parsed(text).Unit == Units.Unit():
        return plain(text, "number") * scale(kind)
    return plain(text, kind)


def plain(value: Any, kind: str) -> float:
    """The plain number for a number, a Quantity or a text such as "2 kN"."""
    given = _parsed(value) if isinstance(value, str) else value
    if isinstance(given, Units.Quantity):
        one = _parsed(f"1 {_UNITS[kind][0]}")
        if given.Unit not in (one.Unit, Units.Unit()):
            examples = " or ".join(dict.fromkeys(f"2 {name}".strip() for name in _UNITS[kind][1:]))
            raise XVoxelError(f"“{value}” is not a value of {kind}. Write one such as {examples}.")
        given = given.Value if given.Unit == Units.Unit() else given.Value / one.Value
    if isinstance(given, bool) or not hasattr(given, "__float__") or not math.isfinite(given):
        raise XVoxelError(f"{value!r} is not a value of {kind}. Give a number, or a text with a unit.")
    return float(given)


def vector(value: Any, kind: str) -> list[float]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 3:
        raise XVoxelError(f"{value!r} is not a vector. Give the {kind} along x, y and z.")
    return [plain(value[axis], kind) for axis in range(3)]


def _parsed(text: str) -> Any:
    spelt = text.translate(_SPELLING).strip()
    # FreeCAD reads 1,000 as one, and 1 000 as an error or a product.
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)|\d \d{3}(?![\d/])", spelt):
        raise XVoxelError(f"“{text}” can be read in two ways. Leave out the thousands separator, or use a point.")
    spelt = re.sub(r"\b(k?N|lbf) ?(mm|m|in|ft)$", r"\1*\2", re.sub(r"(\d)(k?N|lbf)", r"\1 \2", spelt))
    try:
        if re.search(r"\d", spelt) and not re.search(r"[\[\]]", spelt):
            return Units.Quantity(spelt)
    except (ValueError, ArithmeticError, RuntimeError):
        pass
    raise XVoxelError(f"“{text}” is not a number with a known unit. Write one such as 12 mm, 2 kN or 30 ksi.")
