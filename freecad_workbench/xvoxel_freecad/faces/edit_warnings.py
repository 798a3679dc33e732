"""What the user is told when an edit has changed the meaning of a support or a load."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..document import remote_points
from ..tree.mapping import TreeMapping
from .anchors import GONE, RECOUNTED, REMNANT, AnchorResolver, ResolvedAnchor

_REFUSALS = {
    GONE: "A face of {} is gone.",
    RECOUNTED: "The pattern under {} has another count, and no copy is where the picked one was.",
    REMNANT: "Most of a face of {} has been covered or cut away.",
}


def refusal(flags: dict[str, str]) -> str:
    """`flags` are by the names of supports and loads."""
    names = {flag: [name for name in flags if flags[name] == flag] for flag in flags.values()}
    causes = [_REFUSALS[flag].format(" and of ".join(each)) for flag, each in names.items()]
    return " ".join([*causes, "Undo the edit, or pick the faces again."])


def of_study(
    mapping: TreeMapping,
    resolver: AnchorResolver,
    data: dict[str, Any],
    found: dict[str, list[ResolvedAnchor]],
    faces: dict[str, list[Any]],
) -> list[str]:
    """The warnings for a result. `found` and `faces` are by the names of supports and loads."""
    texts = [
        f"Only {100 * each.left:.0f} % is left of a face of {name}. If that is still the right face, pick it again."
        for name in found
        for each in found[name]
        if each.left is not None
    ]
    for group in ("supports", "loads"):
        texts += _of_patterns(mapping, resolver, {entry["name"]: found[entry["name"]] for entry in data[group]})
    points = data.get("points", {})
    texts += [remote_points.note(entry, points.get(entry["name"]), faces[entry["name"]]) for entry in data["loads"]]
    return [text for text in dict.fromkeys(texts) if text]


def _of_patterns(
    mapping: TreeMapping, resolver: AnchorResolver, found: dict[str, list[ResolvedAnchor]]
) -> Iterator[str]:
    homes = [(name, home) for name in found for each in found[name] for home in each.now["homes"]]
    for name, home in homes:
        copies = resolver.copies(mapping, home["feature"])
        if "picked_among" not in home or home["feature"] not in mapping.homes:
            continue
        if copies is None:
            if resolver.home(mapping, home["feature"]).count_alike(home) != home["picked_among"]:
                yield f"The pattern under {name} has another count. Check whether other copies should be picked too."
            continue
        if home["picked_among"] == len(copies.keys):
            continue
        change = f"{copies.label} has gone from {home['picked_among']} to {len(copies.keys)} copies."
        used = {other["feature"] for _, other in homes}.intersection(copies.keys)
        if home.get("every"):
            yield f"{change} {name} was on all of them, and so it is on all of them now."
        elif 1 < len(used) < len(copies.keys):
            yield f"{change} {name} stays where it was. Check whether the other copies should be picked too."
