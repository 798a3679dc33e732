"""Quantities in the base units: mm, N, MPa, degrees, mm/s² and t/mm³; masses in kg."""

import math
import re
from functools import cache
from numbers import Integral, Real
from typing import Any

from ..errors import XVoxelError

Vector = tuple[float, float, float]

_BASE = {
    "number": "",
    "length": "mm",
    "area": "mm^2",
    "volume": "mm^3",
    "angle": "deg",
    "force": "N",
    "moment": "N*mm",
    "stress": "MPa",
    "acceleration": "mm/s^2",
    "density": "t/mm^3",
    "mass": "kg",
    "inertia": "kg*mm^2",
}

# Read in any letter case: to an engineer "mpa" is never a millipascal, nor "MM" a megametre.
_ANY_CASE = "mm cm dm m um in ft N daN kN Pa kPa MPa GPa bar psi ksi kg g t s"
_SPELLINGS = {name.lower(): name for name in _ANY_CASE.split()}
_SPELLINGS |= {"nmm": "(N*mm)", "knm": "(kN*m)", "lbs": "lb", "mil": "thou", "mils": "thou", "sec": "s", "ton": "t"}
_SPELLINGS |= {"mpsi": "Mpsi", "msi": "Mpsi"}
_EXACT = {"Nm": "(N*m)", "NM": "(N*m)", "nm": "nanometer", "MN": "MN", "mN": "mN", "MNm": "(MN*m)", "Mlbf": "Mlbf"}
_SIGNS = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4", "·": "*", "⋅": "*", "−": "-", "°": " deg", "µ": "u", "μ": "u"})
_SIGNS |= str.maketrans(dict.fromkeys('"″”', " in"))
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)(?:\s*/\s*([1-9]\d*))?\s*(.*)", re.DOTALL)
_FACTOR = re.compile(r"\s*([*/.-]?)\s*([A-Za-z_]+)(?:\s*(?:\^|\*\*)\s*(-?\d)|(-?\d))?\s*")


def quantity(value: object, kind: str, what: str) -> float:
    """A number, or a string with a unit of this kind, in the base unit. `what` names it in messages."""
    number, found = measured(value, what, kind)
    if found not in (None, kind):
        example = f'a unit such as "{_BASE[kind]}"' if _BASE[kind] else "a plain number"
        raise XVoxelError(f"{what} is {value!r}, whose unit measures {found}, not {kind}. Give {example}.")
    return number


def vector(value: Any, kind: str, what: str) -> Vector:
    items = components(value)
    if items is None or len(items) != 3:
        raise XVoxelError(f"{what} is {value!r}. Give three numbers: x, y and z.")
    x, y, z = (quantity(item, kind, f"{what} ({axis})") for item, axis in zip(items, "xyz", strict=True))
    return x, y, z


def share(value: object) -> float:
    """From 0.02, "0,02" or "2 %". Anything else gives NaN, which the caller's check of the range refuses."""
    try:
        if isinstance(value, str) and value.strip().endswith("%"):
            return quantity(value.strip()[:-1], "number", "A percentage") / 100
        return quantity(value, "number", "A share")
    except XVoxelError:
        return math.nan


def whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        limit = "up" if most == math.inf else f"to {most}"
        raise XVoxelError(f"{what} is {value!r}. Give a whole number from {least} {limit}.")
    return int(value)


def components(value: Any) -> list[Any] | None:
    """The items of a list, a tuple, an array or a CadQuery vector; None for anything else."""
    for convert in ("toTuple", "tolist"):
        value = getattr(value, convert)() if hasattr(value, convert) else value
    return list(value) if isinstance(value, list | tuple) else None


def measured(value: object, what: str, expected: str | None = None) -> tuple[float, str | None]:
    """The number in base units, and the kind of its unit if it has one."""
    kind = None
    if isinstance(value, str):
        number, unit = _split(value, what)
        if unit:
            factor, kind = _conversion(unit, value, what, expected)
            # Rounding makes 7850 kg/m³ the very number 7.85e-9, and faces given in different units flush.
            number = float(f"{number * factor:.14g}")
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e300 else math.inf  # type: ignore[operator]
    else:
        raise XVoxelError(f'{what} is {value!r}. Give a number, or a string with a unit such as "5 mm".')
    if not math.isfinite(number):
        raise XVoxelError(f"{what} is {value!r}. Give a finite number.")
    return number, kind


def _split(text: str, what: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text.translate(_SIGNS).strip())
    if not match or re.match(r"[\d.,'’]", match[3]):
        raise XVoxelError(
            f'{what} is {text!r}. Write one number, without separators of thousands, and then its unit: "1200.5 mm".'
        )
    digits, divisor, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        readings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise XVoxelError(f"{what} is {text!r}, which could mean {readings}. Write the one you mean.")
    return float(digits.replace(",", ".")) / int(divisor or 1), unit


def _conversion(unit: str, text: str, what: str, expected: str | None) -> tuple[float, str]:
    unknown = XVoxelError(f"{what} is {text!r}, whose unit is not known. Use one such as mm, in, N, kN, MPa or kg/m^3.")
    factors = list(_FACTOR.finditer(unit))
    if "".join(factor[0] for factor in factors) != unit or factors[0][1]:
        raise unknown
    # A pound in a load is a force, and g in an acceleration is gravity.
    meant = {"lb": "lbf"} if expected in ("force", "moment", "stress") else {}
    meant |= {"acceleration": {"g": "standard_gravity"}, "moment": {"nanometer": "(N*m)"}}.get(expected or "", {})
    expression = "1"
    for sign, word, power, suffix in (factor.groups() for factor in factors):
        name = _EXACT.get(word) or _SPELLINGS.get(word.lower()) or (word.lower() if len(word) > 2 else word)
        expression += f"{'/' if sign == '/' else '*'}{meant.get(name, name)}**{power or suffix or 1}"
    if (found := _look_up(expression)) is None:
        raise unknown
    return found


@cache
def _look_up(expression: str) -> tuple[float, str] | None:
    import pint

    registry = _registry()
    try:
        given = registry.Quantity(registry.parse_expression(expression))
        roots = given.to_root_units().units
    except (pint.PintError, ArithmeticError):
        return None
    for kind, base in _BASE.items():
        if registry.Quantity(1, base).to_root_units().units == roots:
            return float(given.to(base).magnitude), kind
    return None


@cache
def _registry() -> Any:
    import pint  # takes a third of a second, so only when a unit is written

    return pint.UnitRegistry()
