"""Quantities: stored as plain mm, N, MPa, degrees, mm/s² and t/mm³, and typed and shown in the user's units.

FreeCAD's own text for a quantity has a fixed number of decimals, so that a deflection reads "0.00 in". Here its unit
scheme only chooses the units.
"""

from __future__ import annotations

import math
import re
from typing import Any
from unicodedata import normalize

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
_SPELLING.update({ord(sign): " " + normalize("NFKC", sign).replace("⁄", "/") for sign in "½⅓⅔¼¾⅛⅜⅝⅞"})
_KGF = 9.80665  # N
# Units in any letter case, and those that some version of FreeCAD lacks: each as a multiple of one that all have.
_WORDS = {name.lower(): (1.0, name) for name in "mm cm m in ft N kN Pa kPa MPa GPa psi ksi lb lbf kg g t s".split()}  # noqa: SIM905
_WORDS.update({"kgf": (_KGF, "N"), "kp": (_KGF, "N"), "tf": (_KGF, "kN"), "dan": (10, "N")})
_WORDS.update({"kip": (1000, "lbf"), "kips": (1000, "lbf"), "lbs": (1, "lb"), "inch": (1, "in"), "inches": (1, "in")})
_WORDS.update({"bar": (0.1, "MPa"), "mbar": (0.1, "kPa"), "atm": (101.325, "kPa"), "psf": (1 / 144, "psi")})
_WORDS.update({"msi": (1000, "ksi"), "mpsi": (1000, "ksi"), "sec": (1, "s")})
# What a unit stands for in a quantity of some kind: a pound in a load is a force, and g in an acceleration is gravity.
_WEIGHTS = {"lb": (1.0, "lbf"), "kg": (_KGF, "N")}
_MEANT = dict.fromkeys(("moment", "work", "stress", "modulus"), _WEIGHTS)
_MEANT.update({"force": {"lb": _WEIGHTS["lb"]}, "acceleration": {"g": (_KGF, "(m/s^2)")}})
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_FACTOR = re.compile(r" ?([*/-]?) ?([A-Za-z]+)(?:\^?(\d))?")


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
    if _parsed(text, kind).Unit == Units.Unit():
        return plain(text, "number") * scale(kind)
    return plain(text, kind)


def plain(value: Any, kind: str) -> float:
    """The plain number for a number, a Quantity or a text such as "2 kN"."""
    given = _parsed(value, kind) if isinstance(value, str) else value
    if isinstance(given, Units.Quantity):
        one = _parsed(f"1 {_UNITS[kind][0]}", kind)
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


def _parsed(text: str, kind: str) -> Any:
    spelt = " ".join(text.translate(_SPELLING).split())
    # FreeCAD reads 1,000 as one, and 1 000 as an error or a product.
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)|\d \d{3}(?![\d/])", spelt):
        raise XVoxelError(f"“{text}” can be read in two ways. Leave out the thousands separator, or use a point.")
    if re.search(r"(?i)(psi|bar|pa) ?(a|abs|\(a\))$", spelt):
        raise XVoxelError(
            f"“{text}” is an absolute pressure. Subtract the pressure around the part, and leave out the a."
        )
    spelt = re.sub(r"(?i)(psi|bar|pa) ?(g|\(g\))$", r"\1", spelt)
    spelt = re.sub(r"(?<![A-Za-z])((?:k|da)?N|lbf|kgf) ?(mm|cm|m|in|ft)$", r"\1*\2", spelt)
    # FreeCAD reads 1-1/2 in as a difference.
    spelt = re.sub(r"^([-+]?) ?(?:(\d+)[ -])?(\d+)/([1-9]\d*)(?![\d.,])", _decimal, spelt)
    try:
        if re.search(r"\d", spelt) and not re.search(r"[\[\]]", spelt):
            return _product(spelt, kind)
    except (ValueError, ArithmeticError, RuntimeError):
        pass
    raise XVoxelError(f"“{text}” is not a number with a known unit. Write one such as 12 mm, 2 kN or 30 ksi.")


def _decimal(fraction: re.Match[str]) -> str:
    sign, whole, above, below = fraction.groups()
    return f"{sign}{float(whole or 0) + float(above) / float(below)!r}"


def _product(text: str, kind: str) -> Any:
    """A number times everyday units. Anything else, such as a sum, is left to FreeCAD."""
    number = re.match(_NUMBER, text)
    rest = text[number.end() :] if number else ""
    factors = list(_FACTOR.finditer(rest))
    is_product = bool(factors) and "".join(each[0] for each in factors) == rest and not factors[0][1]
    if not number or not is_product or any(each[2].lower() not in _WORDS for each in factors):
        return Units.Quantity(text)
    product = Units.Quantity(float(number[0].replace(",", ".")))
    for sign, word, power in (each.groups() for each in factors):
        size, name = _WORDS[word.lower()]
        more, name = _MEANT.get(kind, {}).get(name, (1.0, name))
        one = Units.Quantity(f"1 {name}") * (size * more)
        for _ in range(int(power or 1)):
            product = product / one if sign == "/" else product * one
    return product
