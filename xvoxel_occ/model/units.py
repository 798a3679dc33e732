"""Quantities in the base units: mm, N, MPa, degrees, mm/s² and t/mm³; masses in kg."""

import math
import re
from functools import cache
from numbers import Integral, Real
from typing import Any
from unicodedata import normalize

from ..errors import XVoxelError

Vector = tuple[float, float, float]

# One revolution a minute, in rad/s.
RPM = math.pi / 30

# The unit of a plain number, for each kind of quantity.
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
    "stiffness": "N/mm",
    "spin": "rpm",
}

# Read in any letter case: to an engineer "mpa" is never a millipascal, nor "MM" a megametre.
_ANY_CASE = "mm cm dm m um in ft N daN kN Pa hPa kPa MPa GPa bar psi ksi kg g t s tf mmHg inHg mH2O Hz"
_SPELLINGS = {name.lower(): name for name in _ANY_CASE.split()}
_SPELLINGS |= {"lbs": "lb", "lbm": "pound", "mil": "thou", "mils": "thou", "sec": "s", "ton": "t", "kp": "kgf"}
_SPELLINGS |= {"mpsi": "Mpsi", "msi": "Mpsi", "psf": "(lbf/ft**2)", "ksf": "(kip/ft**2)"}
_SPELLINGS |= {"pcf": "(pound/ft**3)", "pci": "(pound/in**3)"}
# Moments that are written as one word.
_SPELLINGS |= {
    f"{force}{arm}".lower(): f"({force}*{arm})" for force in ("daN", "kN", "kgf") for arm in ("mm", "cm", "m")
}
_SPELLINGS |= {"nmm": "(N*mm)", "ncm": "(N*cm)"}
_SPELLINGS |= {
    word: f"(lbf*{arm})"
    for arm in ("in", "ft")
    for force in ("lb", "lbs", "lbf")
    for word in (force + arm, arm + force)
}
# Units whose letter case does matter.
_EXACT = {"Nm": "(N*m)", "NM": "(N*m)", "nm": "nanometer", "MN": "MN", "mN": "mN", "MNm": "(MN*m)", "Mlbf": "Mlbf"}
_EXACT |= {"mNm": "(mN*m)"}
# What a unit stands for in a quantity of some kind: a pound in a load is a force, and g in an acceleration is gravity.
_MEANT = {
    "force": {"lb": "lbf", "oz": "ozf"},
    "moment": {"lb": "lbf", "oz": "ozf", "kg": "kgf", "nanometer": "(N*m)"},
    "stress": {"lb": "lbf", "kg": "kgf"},
    "stiffness": {"lb": "lbf", "kg": "kgf"},
    "spin": {"Hz": "rps", "rev": "turn"},
    "acceleration": {"g": "standard_gravity", "gs": "standard_gravity"},
}
# Typographic signs, each with its plain spelling.
_SIGNS = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4", "·": "*", "⋅": "*", "−": "-", "µ": "u", "μ": "u", "⁄": "/"})
_SIGNS |= str.maketrans(dict.fromkeys("°º", " deg") | dict.fromkeys('"″”', " in") | {"⁻": "-", "¹": "1"})
FRACTIONS = {ord(sign): " " + normalize("NFKC", sign).replace("⁄", "/") for sign in "½⅓⅔¼¾⅛⅜⅝⅞"}
# Other ways to write a number or a unit, each with the way that is read.
_REWRITINGS = (
    (r"^([-+]) ", r"\1"),
    (r"(?<=\d) ?[x×*] ?10(?:\^|\*\*)([-+]?\d+)", r"e\1"),
    (r"(?<=\d) ?(''|’’)$", " in"),
    (r"(?<=\d) ?['′’](?!\d{3})", " ft "),
    (r"(?i)\b(in|ft|lbs?|lbf|oz|sq|cu)\.(?![a-z])", r"\1"),
    (r"(?i)(?<=\d)(in|ft|lbs?|lbf)\.$", r"\1"),
    (r"(?i)\bsq(?:uare)?[ .]?(in|ft|mm|cm|m|inch|foot)\b", r"\1^2"),
    (r"(?i)\bcu(?:bic)?[ .]?(in|ft|mm|cm|m|inch|foot)\b", r"\1^3"),
    (r"(?i) per ", "/"),
    (r"(?i)(?<=[\d.])(?: 1| ?(?:r|revs?|revolutions?|U|tr))? ?(?:/ ?min(?:ute)?|min\^?-1)$", " rpm"),
    (r"/ ?\(([\w^]+)\)$", r"/\1"),
    (r"(?i)(psi|bar|pa) ?(?:g|d|gauge|gage|\((?:g|d|gauge)\))$", r"\1"),  # a load is the pressure above the air's
)
_ABSOLUTE = re.compile(r"(?i)(psi|bar|pa) ?(a|abs|\((a|abs)\))$")
# A number, perhaps a divisor, and then the unit.
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)(?:\s*/\s*([1-9]\d*))?\s*(.*)", re.DOTALL)
_MIXED_NUMBER = re.compile(r"([-+]?)(\d{1,9})(?: | ?- ?)(\d{1,9}) ?/ ?(\d{1,9})(?![\d.,])\s*(.*)", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(?i)([-+]?)(\d+) ?(?:ft|feet|foot)[ -]*(\d[\d .,/-]*?) *(?:in|inch|inches)")
# One factor of a unit: the sign before it, its name, and its power with or without a caret.
_FACTOR = re.compile(r"\s*([*/.-]?)\s*((?i:mH2O)|[A-Za-z_]+)(?:\s*(?:\^|\*\*)\s*(-?\d)|(-?\d))?\s*")
# No real unit has more factors than this, and pint reads them by recursion.
_MOST_FACTORS = 8
# A larger number counts as infinite. A huge integer could not even be converted to a float.
_LARGEST = 1e300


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


def flag(value: object, what: str) -> bool:
    """From a truth value, or from the word for one."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise XVoxelError(f"{what} is {value!r}. Give true or false.")
    return word in ("true", "yes", "1")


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
        number = float(value) if abs(value) < _LARGEST else math.inf  # type: ignore[operator]
    else:
        raise XVoxelError(f'{what} is {value!r}. Give a number, or a string with a unit such as "5 mm".')
    if not math.isfinite(number):
        raise XVoxelError(f"{what} is {value!r}. Give a finite number.")
    return number, kind


def _split(text: str, what: str) -> tuple[float, str]:
    """The number in a text, and the unit that follows it."""
    spelt = " ".join(text.translate(_SIGNS | FRACTIONS).split())
    for pattern, replacement in _REWRITINGS:
        spelt = re.sub(pattern, replacement, spelt).strip()
    if both := _FEET_AND_INCHES.fullmatch(spelt):
        inches = 12 * float(both[2]) + quantity(both[3], "number", what)
        return -inches if both[1] == "-" else inches, "in"
    if (mixed := _MIXED_NUMBER.fullmatch(spelt)) and int(mixed[3]) < int(mixed[4]):
        size = int(mixed[2]) + int(mixed[3]) / int(mixed[4])
        return -size if mixed[1] == "-" else size, mixed[5]
    match = _QUANTITY.fullmatch(spelt)
    if not match or re.match(r"[\d.,'’]", match[3]):
        raise XVoxelError(
            f'{what} is {text!r}. Write one number, without separators of thousands, and then its unit: "1200.5 mm".'
        )
    digits, divisor, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        readings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise XVoxelError(f"{what} is {text!r}, which could mean {readings}. Write the one you mean.")
    return float(digits.replace(",", ".")) / float(divisor or 1), unit


def _conversion(unit: str, text: str, what: str, expected: str | None) -> tuple[float, str]:
    """The factor from a unit to the base unit, and the kind of quantity that it measures."""
    unknown = XVoxelError(f"{what} is {text!r}, whose unit is not known. Use one such as mm, in, N, kN, MPa or kg/m^3.")
    if _ABSOLUTE.search(unit):
        raise XVoxelError(
            f"{what} is {text!r}, an absolute pressure. A part feels only the difference from the pressure around it: "
            "subtract that (in air, 14.7 psi or 1.013 bar), and write the unit without the a."
        )
    factors = list(_FACTOR.finditer(unit))
    if "".join(factor[0] for factor in factors) != unit or factors[0][1] or len(factors) > _MOST_FACTORS:
        raise unknown
    meant = _MEANT.get(expected or "", {})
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
