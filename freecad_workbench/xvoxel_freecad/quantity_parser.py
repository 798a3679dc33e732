"""Reading a quantity as engineers type it, such as "2 kip", "0.6 N/mm2" or "1-1/2 in".

FreeCAD's own parser lacks many everyday units, and it silently misreads some everyday spellings.
"""

from __future__ import annotations

import re
from typing import Any
from unicodedata import normalize

from FreeCAD import Units

from .errors import XVoxelError

STANDARD_GRAVITY = 9.80665  # m/s², and so also the newtons in one kilogram-force

# Typographic characters, and what FreeCAD reads in their place.
_ASCII = str.maketrans(
    {
        "·": "*",
        "²": "^2",
        "³": "^3",
        "−": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        **{sign: " " + normalize("NFKC", sign).replace("\N{FRACTION SLASH}", "/") for sign in "½⅓⅔¼¾⅛⅜⅝⅞"},
    }
)
# Every version of FreeCAD knows these units.
_BASIC_UNITS = "mm cm m in ft N kN lbf Pa kPa MPa GPa psi ksi lb kg g t s"
# Each unit that is read here, in lower case, as a multiple of a basic unit.
_UNIT_WORDS = {
    **{name.lower(): (1.0, name) for name in _BASIC_UNITS.split()},
    "inch": (1, "in"),
    "inches": (1, "in"),
    "lbs": (1, "lb"),
    "sec": (1, "s"),
    "dan": (10, "N"),
    "kgf": (STANDARD_GRAVITY, "N"),
    "kp": (STANDARD_GRAVITY, "N"),
    "tf": (STANDARD_GRAVITY, "kN"),
    "kip": (1000, "lbf"),
    "kips": (1000, "lbf"),
    "bar": (0.1, "MPa"),
    "mbar": (0.1, "kPa"),
    "atm": (101.325, "kPa"),
    "psf": (1 / 144, "psi"),
    "msi": (1000, "ksi"),
    "mpsi": (1000, "ksi"),
}
_MASSES_AS_WEIGHTS = {"lb": (1.0, "lbf"), "kg": (STANDARD_GRAVITY, "N")}
# What a basic unit means in a kind of quantity, where that is not its usual meaning.
_MEANING_IN_KIND = {
    "force": {"lb": _MASSES_AS_WEIGHTS["lb"]},
    "moment": _MASSES_AS_WEIGHTS,
    "work": _MASSES_AS_WEIGHTS,
    "stress": _MASSES_AS_WEIGHTS,
    "modulus": _MASSES_AS_WEIGHTS,
    "acceleration": {"g": (STANDARD_GRAVITY, "(m/s^2)")},
}

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
# One unit of a product: its operator, its word and its power, as in "/mm^2".
_FACTOR = re.compile(r" ?([*/-]?) ?([A-Za-z]+)(?:\^?(\d))?")
# FreeCAD reads "1,000" as one, and "1 000" as an error or a product.
_THOUSANDS_SEPARATOR = re.compile(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)|\d \d{3}(?![\d/])")
_ABSOLUTE_PRESSURE = re.compile(r"(?i)(psi|bar|pa) ?(a|abs|\(a\))$")
_GAUGE_PRESSURE = re.compile(r"(?i)(psi|bar|pa) ?(g|\(g\))$")
# A moment without a sign of multiplication, such as "Nm" or "lbf ft".
_MOMENT = re.compile(r"(?<![A-Za-z])((?:k|da)?N|lbf|kgf) ?(mm|cm|m|in|ft)$")
# A fraction, perhaps after a whole number. FreeCAD reads "1-1/2 in" as a difference.
_FRACTION = re.compile(r"^([-+]?) ?(?:(\d+)[ -])?(\d+)/([1-9]\d*)(?![\d.,])")


def parse(text: str, kind: str) -> Any:
    """FreeCAD's Quantity for a text. The kind decides only what "lb", "kg" and "g" mean, and is not checked here."""
    spelling = " ".join(text.translate(_ASCII).split())
    if _THOUSANDS_SEPARATOR.search(spelling):
        raise XVoxelError(f"“{text}” can be read in two ways. Leave out the thousands separator, or use a point.")
    if _ABSOLUTE_PRESSURE.search(spelling):
        raise XVoxelError(
            f"“{text}” is an absolute pressure. Subtract the pressure around the part, and leave out the a."
        )
    spelling = _GAUGE_PRESSURE.sub(r"\1", spelling)
    spelling = _MOMENT.sub(r"\1*\2", spelling)
    spelling = _FRACTION.sub(_as_decimal, spelling)
    try:
        # FreeCAD would read a unit alone as one of that unit, and would skip text in square brackets.
        if re.search(r"\d", spelling) and not re.search(r"[\[\]]", spelling):
            return _product(spelling, kind)
    except (ValueError, ArithmeticError, RuntimeError):
        pass
    raise XVoxelError(f"“{text}” is not a number with a known unit. Write one such as 12 mm, 2 kN or 30 ksi.")


def _as_decimal(fraction: re.Match[str]) -> str:
    sign, whole, numerator, denominator = fraction.groups()
    return f"{sign}{float(whole or 0) + float(numerator) / float(denominator)!r}"


def _product(text: str, kind: str) -> Any:
    """A number times everyday units. Anything else, such as a sum, is left to FreeCAD."""
    number = _NUMBER.match(text)
    rest = text[number.end() :] if number else ""
    factors = list(_FACTOR.finditer(rest))
    is_product = bool(factors) and "".join(factor[0] for factor in factors) == rest and not factors[0][1]
    if not number or not is_product or any(factor[2].lower() not in _UNIT_WORDS for factor in factors):
        return Units.Quantity(text)
    product = Units.Quantity(float(number[0].replace(",", ".")))
    for operator, word, power in (factor.groups() for factor in factors):
        multiple, basic = _UNIT_WORDS[word.lower()]
        conversion, meant = _MEANING_IN_KIND.get(kind, {}).get(basic, (1.0, basic))
        unit = Units.Quantity(f"1 {meant}") * (multiple * conversion)
        for _ in range(int(power or 1)):
            product = product / unit if operator == "/" else product * unit
    return product
