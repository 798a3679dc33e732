"""The supports and loads in a study's data. Each is an entry: a dictionary of the keywords that a model takes."""

from __future__ import annotations

import re
from typing import Any

from . import units
from .errors import XVoxelError

GROUPS = ("supports", "loads")
# The keyword of each kind of load, and its kind of quantity.
LOADS = {
    "force": "force",
    "pressure": "stress",
    "bearing": "force",
    "moment": "moment",
    "traction": "stress",
    "acceleration": "acceleration",
}


def entries_of(data: dict[str, Any]) -> list[dict[str, Any]]:
    return data["supports"] + data["loads"]


def load_kind(entry: dict[str, Any]) -> str | None:
    """One of `LOADS`, or None for a support."""
    return next((kind for kind in LOADS if kind in entry), None)


def support_kind(entry: dict[str, Any]) -> str:
    """A support's `fix` in its usual spelling. A script may write "xz" as "zx", "X, Z" or ["x", "z"]."""
    fix = entry.get("fix", "xyz")
    text = "".join(map(str, fix)) if isinstance(fix, list) else str(fix)
    text = re.sub(r"[\s,]", "", text.lower())
    return "".join(sorted(set(text))) if set(text) <= set("xyz") else text


def check_keys(entry: dict[str, Any], group: str) -> None:
    """Only the form of an entry is checked here. The engine checks its values."""
    name = entry["name"]
    known = ["name", "faces", *(["fix", "displacement"] if group == "supports" else [*LOADS, "at", "case"])]
    for key in entry:
        if key not in known:
            raise XVoxelError(f"{name} cannot have {key}. It takes: {', '.join(known)}.")
    if group == "loads" and len(entry.keys() & LOADS.keys()) != 1:
        raise XVoxelError(f"Give {name} exactly one of: {', '.join(LOADS)}.")
    if "acceleration" in entry and entry.get("faces"):
        raise XVoxelError(f"{name} acts on the whole part. Give no faces.")
    if "acceleration" not in entry and not entry.get("faces"):
        raise XVoxelError(f"Pick faces for {name}.")


def with_plain_numbers(entry: dict[str, Any]) -> dict[str, Any]:
    converted = dict(entry)
    for key, kind in {**LOADS, "at": "length", "displacement": "length"}.items():
        if key in entry:
            value = entry[key]
            is_scalar = key == "pressure" or (key == "displacement" and not _is_sequence(value))
            converted[key] = units.plain(value, kind) if is_scalar else units.vector(value, kind)
    return converted


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)
