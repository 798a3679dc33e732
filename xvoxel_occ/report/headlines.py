"""The main figures of a result's summary, as every table, picture and page shows them."""

import math
from typing import Any

from .stress_text import error_text, has_design_stress, hot_spots_of, stress_label, stress_of, stress_text, stress_unit
from .units import amount, figure, unit_of

# The figures that follow the stress: the key in the summary, the label and the kind of quantity.
_HEADLINES = [
    ("safety_factor", "Safety factor", "number"),
    ("max_displacement", "Largest displacement", "length"),
    ("compliance", "Compliance", "moment"),
    ("mass", "Mass", "mass"),
    ("volume", "Volume", "volume"),
]
# Averaging radii that differ by less than this share are one radius, but for round-off.
_SAME_RADIUS = 1e-6


def stress_headline(summary: dict[str, Any]) -> tuple[str, str, str]:
    return stress_label(summary), figure(stress_of(summary), "stress"), stress_unit(summary.get("stress_error"))


def headlines(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The label, the value and the unit of each figure that the result has. The design stress comes first."""
    known = [each for each in _HEADLINES if summary.get(each[0]) is not None]
    others = [(label, figure(summary[key], kind), unit_of(kind)) for key, label, kind in known]
    return [stress_headline(summary), *others]


def compared(before: dict[str, Any], after: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """The headlines of two results: the label, both values with their unit, and the change."""
    comparable = _have_comparable_stresses(before, after)
    change = _stress_change(before, after) if comparable else "not comparable"
    rows = [(stress_label(after), stress_text(before), stress_text(after), change)]
    for key, label, kind in _HEADLINES:
        old = before.get(key)
        new = after.get(key)
        if old is not None or new is not None:
            change = _change(old, new) if comparable or key != "safety_factor" else "not comparable"
            rows.append((label, amount(old, kind), amount(new, kind), change))
    return rows


def _have_comparable_stresses(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """The stress at a singular spot depends on the averaging radius, or without one on the grid."""
    if not any(spot.singular for summary in (before, after) for spot in hot_spots_of(summary)):
        return True
    if not (has_design_stress(before) and has_design_stress(after)):
        return False
    return math.isclose(before["averaging_radius"], after["averaging_radius"], rel_tol=_SAME_RADIUS)


def _stress_change(before: dict[str, Any], after: dict[str, Any]) -> str:
    old = stress_of(before)
    new = stress_of(after)
    error = old * (before.get("stress_error") or 0.0) + new * (after.get("stress_error") or 0.0)
    change = _change(old, new)
    return f"{change}, within the errors" if change and abs(new - old) < error else change


def _change(old: float | None, new: float | None) -> str:
    if not old or new is None or not math.isfinite(old + new):
        return ""
    return f"{round(100 * (new / old - 1), 1) + 0.0:+.1f} %"


def quality(summary: dict[str, Any]) -> str:
    """The size of a solve and the error of its compliance, in a few words."""
    unknowns = f"{summary['dofs']:,} unknowns"
    error = summary.get("estimated_error")
    return unknowns if error is None else f"{unknowns}, compliance {error_text(error)}"


def scale_top(summary: dict[str, Any]) -> float:
    """The stress at the end of the colour scale. A singular peak would leave the rest of the part in one colour."""
    top = stress_of(summary)
    if not has_design_stress(summary) and summary["peak"]["singular"]:
        top = summary.get("regular_von_mises") or top
    return top if top and math.isfinite(top) else 1.0
