"""The supports and loads of a summary in words: as rows of a table, and as captions in pictures."""

import math
from collections.abc import Sequence
from typing import Any

from ..model.units import RPM
from .style import number
from .units import amount, point, total, unit_of

Rows = list[tuple[str, ...]]  # the first row holds the column headings

_SUPPORT_KINDS = {"xyz": "fixed", "normal": "sliding", "pin": "pin", "contact": "contact"}


def _support_rows(summary: dict[str, Any]) -> Rows:
    """Over several load cases the reactions are sums, and the headings say so."""
    summed = ", all cases" * (len(summary["cases"]) > 1)
    rows: Rows = [("Support", "Kind", "Acts on", *_headings(f"Reaction{summed}"))]
    for name, support in summary.get("supports", {}).items():
        reaction = summary["reactions"][name]
        rows.append(
            (
                name,
                _support_kind(support) + _touching(reaction, summed),
                _extent(support),
                *_resultants(reaction, support),
            )
        )
    return rows


def _load_rows(summary: dict[str, Any]) -> Rows:
    rows: Rows = [("Load", "Kind", "Acts on", *_headings("Force"), "About", "Cases")]
    for name, load in summary.get("loads", {}).items():
        cases = ", ".join(load["cases"])
        rows.append((name, load["kind"], _extent(load), *_resultants(load, load), point(load["at"]), cases))
    return rows if len(summary["cases"]) > 1 else [row[:-1] for row in rows]


def _mass_rows(summary: dict[str, Any]) -> Rows:
    rows: Rows = [("Point mass", "Mass", "Carried by", "At")]
    for name, mass in summary.get("masses", {}).items():
        rows.append((name, amount(mass["mass"], "mass"), _extent(mass), point(mass["at"])))
    return rows


def tables_of(summary: dict[str, Any]) -> dict[str, Rows]:
    """By their titles, those that have any rows."""
    tables = {"Supports": _support_rows(summary), "Loads": _load_rows(summary), "Point masses": _mass_rows(summary)}
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def mass_caption(mass: dict[str, Any]) -> str:
    return f"{amount(mass['mass'], 'mass')} on {_extent(mass)}"


def support_caption(support: dict[str, Any], displacement: Any) -> str:
    moved = "" if displacement is None else f", moved by {amount(displacement, 'length')}"
    return f"{_support_kind(support)} on {_extent(support)}{moved}"


def load_caption(load: dict[str, Any], value: Any, remote: Sequence[float] | None, cases: Sequence[str]) -> str:
    """`value` is as the user gave it."""
    in_cases = f", in {', '.join(cases)}" * bool(cases)
    if load["kind"] == "spin":
        return f"{number(math.hypot(*value) / RPM)} rpm{in_cases}"
    size = amount(math.hypot(*load["force"]), "force")
    if load["kind"] == "moment":
        size = amount(math.hypot(*load["moment"]), "moment")
    elif load["kind"] == "pressure" and not callable(value):
        size = amount(value, "stress")
    source = "" if remote is None else f" from {point(remote)}"
    return f"{size}{source} on {_extent(load)}{in_cases}"


def _headings(force: str) -> tuple[str, str]:
    return f"{force}, {unit_of('force')}", f"Moment, {unit_of('moment')}"


def _support_kind(support: dict[str, Any]) -> str:
    fix = support["fix"]
    rigid = _SUPPORT_KINDS.get(fix, f"held in {', '.join(fix)}")
    if (springs := support.get("stiffness")) is not None:
        name = {"normal": "bedding", "contact": "bedding that only pushes"}.get(fix, "springs")
        return f"{name} of {amount(springs[0] if len(set(springs)) == 1 else tuple(springs), 'stiffness')}"
    if support.get("mean"):
        return {"xyz": "mean held", "pin": "mean held", "normal": "mean held across"}.get(fix, f"mean {rigid}")
    return rigid


def _touching(reaction: dict[str, Any], summed: str) -> str:
    share = reaction.get("touching")
    return "" if share is None else f", {'at least ' * bool(summed)}{number(100 * share, 2)} % touches"


def _extent(entry: dict[str, Any]) -> str:
    if entry["area"] is not None:
        return amount(entry["area"], "area")
    return "the whole part" if entry["length"] is None else f"{amount(entry['length'], 'length')} of edge"


def _resultants(totals: dict[str, Any], entry: dict[str, Any]) -> tuple[str, str]:
    """The force and the moment, each rounded so that it hides what is only noise beside the other."""
    arm = math.sqrt(entry["area"] or 0) or entry["length"] or 1.0
    force, moment = (max(map(abs, totals[key])) for key in ("force", "moment"))
    return total(totals["force"], "force", 0.1 * moment / arm), total(totals["moment"], "moment", force * arm)
