"""What the user is told when an edit has changed the meaning of a support or a load.

All dictionaries here have the names of supports and loads as their keys.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..tree.mapping import TreeMapping
from .anchors import GONE, RECOUNTED, REMNANT, TOOL_FACES, AnchorResolver, ResolvedAnchor

_REFUSALS = {
    GONE: "A face of {} is gone.",
    RECOUNTED: "The pattern under {} has another count, and no copy is where the picked one was.",
    REMNANT: "Most of a face of {} has been covered or cut away.",
}


def refusal(flags: dict[str, str]) -> str:
    """Why a study with these flags is not solved."""
    names_by_flag: dict[str, list[str]] = {}
    for name, flag in flags.items():
        names_by_flag.setdefault(flag, []).append(name)
    causes = [_REFUSALS[flag].format(" and of ".join(names)) for flag, names in names_by_flag.items()]
    return " ".join([*causes, "Undo the edit, or pick the faces again."])


def of_remnants(resolved: dict[str, list[ResolvedAnchor]]) -> Iterator[str]:
    for name, anchors in resolved.items():
        for anchor in anchors:
            if anchor.remnant_fraction is not None:
                yield (
                    f"Only {100 * anchor.remnant_fraction:.0f} % is left of a face of {name}. "
                    "If that is still the right face, pick it again."
                )


def of_patterns(
    mapping: TreeMapping, resolver: AnchorResolver, resolved: dict[str, list[ResolvedAnchor]]
) -> Iterator[str]:
    """Warnings of changed counts. `resolved` holds either the supports or the loads, which are judged separately."""
    records = [(name, record) for name in resolved for each in resolved[name] for record in each.updated[TOOL_FACES]]
    owners_in_use = {record["feature"] for _, record in records}
    for name, record in records:
        owner = record["feature"]
        if "picked_among" not in record or owner not in mapping.tools_by_owner:
            continue
        copies = resolver.copies(mapping, owner)
        if copies is None:
            if resolver.tool_faces(mapping, owner).count_alike(record) != record["picked_among"]:
                yield f"The pattern under {name} has another count. Check whether other copies should be picked too."
            continue
        count = len(copies.owners)
        if count == record["picked_among"]:
            continue
        change = f"{copies.label} has gone from {record['picked_among']} to {count} copies."
        if record.get("every"):
            yield f"{change} {name} was on all of them, and so it is on all of them now."
        elif 1 < len(owners_in_use.intersection(copies.owners)) < count:
            yield f"{change} {name} stays where it was. Check whether the other copies should be picked too."
