"""The design stress and the hot spots of a result's summary, in the words that all reports share.

A summary that an earlier version stored has neither. Its peak stress then stands in, and has no error.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .units import amount, figure, point, unit_of

# A smaller error is shown as this one, since "± 0.0 %" would claim an exact value.
_LEAST_ERROR = 0.001


class ShownSpot(NamedTuple):
    """A hot spot as it is listed and marked."""

    rank: int  # from 1, for the highest
    at: Sequence[float]
    stress: str  # with its unit and its error
    singular: bool


def has_design_stress(summary: dict[str, Any]) -> bool:
    return "design_stress" in summary


def stress_label(summary: dict[str, Any]) -> str:
    if has_design_stress(summary):
        return "Design stress"
    return "Peak stress (singular)" if summary["peak"]["singular"] else "Peak stress"


def stress_of(summary: dict[str, Any]) -> float:
    return float(summary["design_stress" if has_design_stress(summary) else "max_von_mises"])


def error_text(error: float) -> str:
    return f"± {100 * max(error, _LEAST_ERROR):.1f} %"


def stress_unit(error: float | None) -> str:
    """What follows the number, such as "MPa ± 1.4 %"."""
    return unit_of("stress") if error is None else f"{unit_of('stress')} {error_text(error)}"


def stress_text(summary: dict[str, Any]) -> str:
    """Such as "148.2 MPa ± 1.4 %"."""
    return f"{figure(stress_of(summary), 'stress')} {stress_unit(summary.get('stress_error'))}"


def hot_spots_of(summary: dict[str, Any]) -> list[ShownSpot]:
    """Highest first. A part without stress has none."""
    if not stress_of(summary) > 0:
        return []
    first, *others = summary.get("hot_spots") or [summary["peak"]]
    # The first is the design stress, whose error also covers that another spot may be the higher one.
    spots = [ShownSpot(1, first["at"], stress_text(summary), first["singular"])]
    for rank, spot in enumerate(others, 2):
        stress = f"{figure(spot['von_mises'], 'stress')} {stress_unit(spot['estimated_error'])}"
        spots.append(ShownSpot(rank, spot["at"], stress, spot["singular"]))
    return spots


def singular_text(radius: float | None) -> str:
    """What is said of a spot that is singular."""
    return "singular" if radius is None else f"singular, averaging radius {amount(radius, 'length', 3)}"


def hot_spot_rows(summary: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """A table, with its heading."""
    singular = singular_text(summary.get("averaging_radius"))
    rows = [(str(spot.rank), spot.stress, point(spot.at), singular * spot.singular) for spot in hot_spots_of(summary)]
    return [("Hot spot", "Stress", "At", ""), *rows]


def stress_caption(summary: dict[str, Any]) -> str:
    """The design stress and its place, in one line."""
    text = f"{stress_label(summary)} {stress_text(summary)}"
    for spot in hot_spots_of(summary)[:1]:
        text += f" at {point(spot.at)}" + f", {singular_text(summary.get('averaging_radius'))}" * spot.singular
    return text


def shared_radius_note(before: dict[str, Any], after: dict[str, Any]) -> str:
    """For two results that were solved with one averaging radius. It is empty if no hot spot depends on that."""
    if not any(spot.singular for summary in (before, after) for spot in hot_spots_of(summary)):
        return ""
    radius = amount(after["averaging_radius"], "length", 3)
    return f"Both have an averaging radius of {radius}, so that their design stresses can be compared."
