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
# The label and the kind of quantity of each response that the panel names.
RESPONSES = {
    "mass": ("Mass", "mass"),
    "volume": ("Volume", "volume"),
    "max_displacement": ("Deflection", "length"),
    "max_von_mises": ("Peak stress", "stress"),
    "regular_von_mises": ("Regular stress", "stress"),
    "safety_factor": ("Safety factor", "number"),
    "compliance": ("Compliance", "work"),
}


class FigureRow(NamedTuple):
    key: str
    label: str
    now: str
    before: str
    change: str


def figures(summary: dict[str, Any], previous: dict[str, Any] | None) -> list[FigureRow]:
    singular = summary["peak"]["singular"]
    keys = ["volume" if summary["mass"] is None else "mass", "max_displacement", "max_von_mises"]
    if singular:
        keys.append("regular_von_mises")
    keys += ["safety_factor", "estimated_error"]
    rows = []
    for key in keys:
        label, kind = RESPONSES.get(key, ("Estimated error", "percent"))
        now = summary.get(key)
        before = (previous or {}).get(key)
        count = _FEWER_DIGITS.get(kind, 4)
        rows.append(
            FigureRow(
                key,
                f"{label} (singular)" if singular and key == "max_von_mises" else label,
                units.shown(now, kind, count),
                "" if previous is None else units.shown(before, kind, count),
                "" if kind == "percent" else change(key, previous, summary),
            )
        )
    return rows


def case_notes(summary: dict[str, Any]) -> list[str]:
    if len(summary["cases"]) < 2:
        return []
    return ["Figures and colours are the worst of the load cases."] + [
        f"{name}: {units.shown(case['max_von_mises'], 'stress')}, {units.shown(case['max_displacement'], 'length')}"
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
    """The change in percent, or nothing if the values cannot be compared, as a singular peak cannot."""
    before = (previous or {}).get(key)
    now = summary.get(key)
    if previous is None or not before or now is None or not math.isfinite(before + now):
        return ""
    if key in ("max_von_mises", "safety_factor") and (previous["peak"]["singular"] or summary["peak"]["singular"]):
        return ""
    percent = round(100 * (now / before - 1), 1)
    return f"{percent:+.{0 if abs(percent) >= 100 else 1}f} %" if percent else "0 %"


def components(values: list[float], kind: str) -> str:
    """A vector as a text in the user's unit."""
    round_off = _ROUND_OFF * max(map(abs, values))
    numbers = (units.digits(value / units.scale(kind) if abs(value) > round_off else 0.0) for value in values)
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
