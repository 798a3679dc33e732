"""The units in which results are shown to a person. All values are kept in mm, N and MPa, and converted only here."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from .style import number, place, resultant

SYSTEMS = ("metric", "imperial")

_INCH = 25.4  # mm
_POUND = 0.45359237  # kg
_POUND_FORCE = _POUND * 9.80665  # N
# Coordinates in inches are shown to a ten-thousandth, which is a little finer than those in mm.
_INCH_DECIMALS = 4


class _Unit(NamedTuple):
    metric: str
    imperial: str
    size: float  # of the imperial unit, in the metric one


_UNITS = {
    "length": _Unit("mm", "in", _INCH),
    "area": _Unit("mm²", "in²", _INCH**2),
    "volume": _Unit("mm³", "in³", _INCH**3),
    "force": _Unit("N", "lbf", _POUND_FORCE),
    "moment": _Unit("N·mm", "lbf·in", _POUND_FORCE * _INCH),
    "stiffness": _Unit("N/mm", "lbf/in", _POUND_FORCE / _INCH),
    "stress": _Unit("MPa", "psi", _POUND_FORCE / _INCH**2),
    "acceleration": _Unit("mm/s²", "in/s²", _INCH),
    "mass": _Unit("kg", "lb", _POUND),
    "inertia": _Unit("kg·mm²", "lb·in²", _POUND * _INCH**2),
}
_KINDS = {each.metric: kind for kind, each in _UNITS.items()} | {"mm^3": "volume"}

_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_METRIC_UNIT = "|".join(map(re.escape, sorted(_KINDS, key=len, reverse=True)))
# What a sentence may hold, in the order of trial: the user's own words, a point, and numbers that share one unit.
_IN_SENTENCE = re.compile(
    r"""(?P<quoted>"[^"\n]*"|`[^`\n]*`|(?<!\w)'[^'\n]*')"""
    rf"|(?P<lead>\b(?:[Aa]t|near|[Ff]rom|to|by|through|and) )\((?P<point>{_NUMBER}, {_NUMBER}, {_NUMBER})\)(?: mm\b)?"
    rf"|(?<![\w.])(?P<numbers>(?:{_NUMBER}(?: x |, [a-z ]+ (?=\d)))*{_NUMBER}) (?P<unit>{_METRIC_UNIT})(?![\w/^])"
)
# A warning that doubts the unit of an input must quote that input as it was read.
_DOUBTS_A_UNIT = re.compile(r"If you mean [^.]*, write the unit|true unit|[Pp]lain numbers")

_system = ContextVar("system", default=SYSTEMS[0])


@contextmanager
def shown_in(system: str) -> Iterator[None]:
    """Tables, pictures and pages that are made in the block use one of the `SYSTEMS`."""
    token = _system.set(system)
    try:
        yield
    finally:
        _system.reset(token)


def system_shown() -> str:
    return _system.get()


def is_converted(kind: str | None) -> bool:
    return _system.get() == "imperial" and kind in _UNITS


def unit_of(kind: str) -> str:
    """Empty for a kind that has none."""
    if kind not in _UNITS:
        return ""
    return _UNITS[kind].imperial if is_converted(kind) else _UNITS[kind].metric


def converted(value: Any, kind: str | None) -> Any:
    """A number, an array or a sequence in the unit that is shown. None stays None."""
    if value is None or kind is None or not is_converted(kind):
        return value
    return [converted(each, kind) for each in value] if isinstance(value, Sequence) else value / _UNITS[kind].size


def figure(value: Any, kind: str | None, digits: int = 4) -> str:
    """The number alone, for a place whose unit is shown elsewhere."""
    return number(converted(value, kind), digits)


def amount(value: Any, kind: str, digits: int = 4) -> str:
    """The number with its unit."""
    return number(None) if value is None else f"{figure(value, kind, digits)} {unit_of(kind)}".rstrip()


def total(vector: Sequence[float], kind: str, scale: float = 0.0) -> str:
    """A force or a moment without its unit, and without what is only round-off beside `scale`."""
    return resultant(converted(list(vector), kind), converted(scale, kind))


def stated(value: Any, kind: str | None, digits: int = 4) -> str:
    """A parameter or an expression: a plain number as a study has it, or else converted and with its unit."""
    return amount(value, kind, digits) if kind and is_converted(kind) else number(value, digits)


def heading(name: str, kind: str | None) -> str:
    """For a column or an axis of such values."""
    return f"{name}, {unit_of(kind)}" if kind and is_converted(kind) else name


def unconverted_note(kinds: Sequence[str | None]) -> str:
    """What is said below such values, if the kind of some is not known."""
    is_needed = is_converted("length") and None in kinds
    return "Values without a unit are not converted: they are as a study would give them." * is_needed


def point(at: Sequence[float]) -> str:
    """Inches are named, since a study would take the bare coordinates for mm."""
    if not is_converted("length"):
        return place(at)
    return f"{place(converted(list(at), 'length'), _INCH_DECIMALS)} in"


def reworded(text: str) -> str:
    """Sentences in the units that are shown. The same sentences go into JSON, so they are written in metric units."""
    if not is_converted("length") or _DOUBTS_A_UNIT.search(text):
        return text
    return _IN_SENTENCE.sub(_reworded_part, text)


def _reworded_part(match: re.Match[str]) -> str:
    if match["quoted"]:
        return match[0]
    if match["point"]:
        return match["lead"] + point([_value(each) for each in match["point"].split(", ")])
    kind = _KINDS[match["unit"]]

    def rounded(each: re.Match[str]) -> str:
        """The sentence has four digits at most, so a large number in psi must not show more."""
        return number(float(f"{converted(_value(each[0]), kind):.4g}"))

    return f"{re.sub(_NUMBER, rounded, match['numbers'])} {unit_of(kind)}"


def _value(text: str) -> float:
    return float(text.replace(",", ""))
