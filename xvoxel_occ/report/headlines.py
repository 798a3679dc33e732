"""The main figures of a result's summary, as every table, picture and page shows them."""

import math
from typing import Any

from .style import number

# The key in the summary, the label and the unit.
_HEADLINES = [
    ("mass", "Mass", "kg"),
    ("volume", "Volume", "mm³"),
    ("compliance", "Compliance", "N·mm"),
    ("max_displacement", "Largest displacement", "mm"),
    ("max_von_mises", "Peak stress", "MPa"),
    ("regular_von_mises", "Stress off singular spots", "MPa"),
    ("safety_factor", "Safety factor", ""),
]
# Where the peak is singular these depend on the grid, and can be compared with no other value.
_OF_PEAK = ("max_von_mises", "safety_factor")


def is_singular(summary: dict[str, Any]) -> bool:
    return bool(summary["peak"]["singular"])


def headlines(*summaries: dict[str, Any]) -> list[tuple[str, list[float | None], str]]:
    """The label, the value in each summary and the unit of the figures worth showing."""
    singular = any(is_singular(summary) for summary in summaries)
    rows = []
    for key, label, unit in _HEADLINES:
        values = [summary.get(key) for summary in summaries]
        repeats_the_peak = key == "regular_von_mises" and not singular
        if repeats_the_peak or all(value is None for value in values):
            continue
        rows.append((f"{label} (singular)" if singular and key in _OF_PEAK else label, values, unit))
    return rows


def compared(before: dict[str, Any], after: dict[str, Any]) -> list[tuple[str, str, str, str, str]]:
    """The headlines of two results: the label, both values, the unit, and the change if the two can be compared."""
    which = {(True, False): " before", (False, True): " after"}.get((is_singular(before), is_singular(after)), "")
    rows = []
    for label, (old, new), unit in headlines(before, after):
        change = ""
        if not label.endswith("(singular)") and old and new is not None and math.isfinite(old + new):
            change = f"{100 * (new / old - 1):+.1f} %"
        rows.append((label.replace("(singular)", f"(singular{which})"), number(old), number(new), unit, change))
    return rows


def quality(summary: dict[str, Any]) -> str:
    """How far a solution can be trusted, in a few words."""
    unknowns = f"{summary['dofs']:,} unknowns"
    error = summary.get("estimated_error")
    return unknowns if error is None else f"{unknowns}, estimated error {number(100 * error, 2)} %"


def scale_top(summary: dict[str, Any]) -> float:
    """The stress at the end of the colour scale. A singular peak would leave the rest of the part in one colour."""
    top = (summary.get("regular_von_mises") if is_singular(summary) else None) or summary["max_von_mises"]
    return top if top and math.isfinite(top) else 1.0
