"""A result in words and numbers, in the user's units."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from .. import units
from ..entries import LOADS, load_kind

# A component that is smaller than this fraction of a vector's largest one is round-off, and is shown as zero.
_ROUND_OFF = 1e-5
# Kinds of quantity that are shown with fewer significant digits than the usual four.
_FEWER_DIGITS = {"percent": 2, "number": 3}
# So many digits are enough to find a place on the part.
_PLACE_DIGITS = 3
# The label and the kind of quantity of each response that the panel names.
RESPONSES = {
    "design_stress": ("Design stress", "stress"),
    "safety_factor": ("Safety factor", "number"),
    "max_displacement": ("Deflection", "length"),
    "mass": ("Mass", "mass"),
    "volume": ("Volume", "volume"),
    "compliance": ("Compliance", "work"),
    "max_von_mises": ("Peak stress", "stress"),
    "regular_von_mises": ("Regular stress", "stress"),
}
# The same for the figures that say how far a result can be trusted.
_QUALITY = {
    "stress_error": ("Error of the stress", "percent"),
    "estimated_error": ("Error of the compliance", "percent"),
}
# It stands in place of a figure that waits for the refined stress.
PENDING = "pending"


class FigureRow(NamedTuple):
    key: str
    label: str
    now: str
    before: str
    change: str


def figures(summary: dict[str, Any], previous: dict[str, Any] | None) -> list[FigureRow]:
    size = "volume" if summary["mass"] is None else "mass"
    rows = []
    for key in ("design_stress", "stress_error", "safety_factor", "max_displacement", size, "estimated_error"):
        label, kind = RESPONSES.get(key) or _QUALITY[key]
        before = "" if previous is None else _figure(previous, key, kind)
        percent = "" if key in _QUALITY else change(key, previous, summary)
        rows.append(FigureRow(key, label, _figure(summary, key, kind), before, percent))
    return rows


def _figure(summary: dict[str, Any], key: str, kind: str) -> str:
    return units.shown(summary[key], kind, _FEWER_DIGITS.get(kind, 4)) if key in summary else PENDING


def hot_spot_rows(summary: dict[str, Any]) -> list[list[str]]:
    """For each hot spot: its stress, its error, whether it is singular, and its place."""
    return [
        [
            _figure(spot, "von_mises", "stress"),
            f"± {_figure(spot, 'estimated_error', 'percent')}",
            "singular" if spot["singular"] else "",
            components(spot["at"], "length", _PLACE_DIGITS),
        ]
        for spot in summary["hot_spots"]
    ]


def averaging_note(summary: dict[str, Any]) -> str:
    if not any(spot["singular"] for spot in summary.get("hot_spots", ())):
        return ""
    radius = units.shown(summary["averaging_radius"], "length", _PLACE_DIGITS)
    return f"Singular spots are averaged over a radius of {radius}."


def case_notes(summary: dict[str, Any]) -> list[str]:
    if len(summary["cases"]) < 2:
        return []
    return ["Figures and colours are the worst of the load cases."] + [
        f"{name}: {_figure(case, 'design_stress', 'stress')}, {units.shown(case['max_displacement'], 'length')}"
        for name, case in summary["cases"].items()
    ]


def reactions(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The force on each support in each load case. They are not summed, because cases never act together."""
    cases = {f" ({name})": case for name, case in summary["cases"].items()}
    return [
        (support + suffix, components(reaction["force"], "force"))
        for suffix, case in (cases if len(cases) > 1 else {"": summary}).items()
        for support, reaction in case["reactions"].items()
    ]


def change(key: str, previous: dict[str, Any] | None, summary: dict[str, Any]) -> str:
    """The change in percent, or nothing if the values cannot be compared."""
    before = (previous or {}).get(key)
    now = summary.get(key)
    if not before or now is None or not math.isfinite(before + now):
        return ""
    percent = round(100 * (now / before - 1), 1)
    return f"{percent:+.{0 if abs(percent) >= 100 else 1}f} %" if percent else "0 %"


def components(values: list[float], kind: str, count: int = 4) -> str:
    """A vector as a text in the user's unit, with `count` significant digits."""
    round_off = _ROUND_OFF * max(map(abs, values))
    numbers = (units.digits(value / units.scale(kind) if abs(value) > round_off else 0.0, count) for value in values)
    return f"({', '.join(numbers)}) {units.unit(kind)}"


def in_user_units(text: str) -> str:
    """A sentence of the engine's, with its stresses, lengths and places in the user's units."""

    def quantity(match: re.Match[str]) -> str:
        return units.shown(float(match[1].replace(",", "")), "stress" if match[2] == "MPa" else "length")

    def place(match: re.Match[str]) -> str:
        return f"{match[1]} {components([float(number) for number in match.groups()[1:]], 'length')}"

    number = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    text = re.sub(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?) (MPa|mm)(?![\w/^])", quantity, text)
    return re.sub(rf"\b(at|near) \({number}, {number}, {number}\)(?: mm)?", place, text)


def counted(count: int, noun: str) -> str:
    """Such as "1 face" or "2 faces"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def magnitude(load: dict[str, Any]) -> str:
    kind = load_kind(load) or ""
    return units.shown(load[kind] if kind == "pressure" else math.hypot(*load[kind]), LOADS[kind])


def cases_text(case: str | list[str]) -> str:
    """The case or the cases of a load, as the panel shows them."""
    return case if isinstance(case, str) else ", ".join(case)


def cases_in(text: str, before: str | list[str]) -> str | list[str] | None:
    """What the user typed for a load's cases. A name with a comma in it stays one name while it is not edited."""
    if text == cases_text(before):
        return before or None
    names = [name.strip() for name in text.split(",") if name.strip()]
    return names if len(names) > 1 else next(iter(names), None)
