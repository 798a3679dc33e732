"""The supports and loads of a summary in words: as rows of a table, and as captions in pictures."""

import math
from collections.abc import Sequence
from typing import Any

from .units import amount, point, total, unit_of

Rows = list[tuple[str, ...]]  # the first row holds the column headings

_SUPPORT_KINDS = {"xyz": "fixed", "normal": "sliding", "pin": "pin"}


def support_rows(summary: dict[str, Any]) -> Rows:
    """Over several load cases the reactions are sums, and the headings say so."""
    summed = ", all cases" * (len(summary["cases"]) > 1)
    rows: Rows = [("Support", "Kind", "Acts on", *_headings(f"Reaction{summed}"))]
    for name, support in summary.get("supports", {}).items():
        rows.append((name, _support_kind(support), _extent(support), *_resultants(summary["reactions"][name], support)))
    return rows


def load_rows(summary: dict[str, Any]) -> Rows:
    rows: Rows = [("Load", "Kind", "Acts on", *_headings("Force"), "About", "Cases")]
    for name, load in summary.get("loads", {}).items():
        cases = ", ".join(load["cases"])
        rows.append((name, load["kind"], _extent(load), *_resultants(load, load), point(load["at"]), cases))
    return rows if len(summary["cases"]) > 1 else [row[:-1] for row in rows]


def support_caption(support: dict[str, Any], displacement: Any) -> str:
    moved = "" if displacement is None else f", moved by {amount(displacement, 'length')}"
    return f"{_support_kind(support)} on {_extent(support)}{moved}"


def load_caption(load: dict[str, Any], value: Any, remote: Sequence[float] | None, cases: Sequence[str]) -> str:
    """`value` is as the user gave it."""
    size = amount(math.hypot(*load["force"]), "force")
    if load["kind"] == "moment":
        size = amount(math.hypot(*load["moment"]), "moment")
    elif load["kind"] == "pressure" and not callable(value):
        size = amount(value, "stress")
    source = "" if remote is None else f" from {point(remote)}"
    return f"{size}{source} on {_extent(load)}" + f", in {', '.join(cases)}" * bool(cases)


def _headings(force: str) -> tuple[str, str]:
    return f"{force}, {unit_of('force')}", f"Moment, {unit_of('moment')}"


def _support_kind(support: dict[str, Any]) -> str:
    return _SUPPORT_KINDS.get(support["fix"], f"held in {', '.join(support['fix'])}")


def _extent(entry: dict[str, Any]) -> str:
    if entry["area"] is not None:
        return amount(entry["area"], "area")
    return "the whole part" if entry["length"] is None else f"{amount(entry['length'], 'length')} of edge"


def _resultants(totals: dict[str, Any], entry: dict[str, Any]) -> tuple[str, str]:
    """The force and the moment, each rounded so that it hides what is only noise beside the other."""
    arm = math.sqrt(entry["area"] or 0) or entry["length"] or 1.0
    force, moment = (max(map(abs, totals[key])) for key in ("force", "moment"))
    return total(totals["force"], "force", 0.1 * moment / arm), total(totals["moment"], "moment", force * arm)
