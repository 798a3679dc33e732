"""The line at the top of the panel: what is going on, or what to do next."""

from __future__ import annotations

from typing import Any

from ..faces.edit_warnings import refusal
from .widgets import AMBER, BLUE, GREEN, RED

_BUSY = {"starting": "Starting the engine…", "solving": "Solving…", "optimizing": "Optimising…"}


def next_step(data: dict[str, Any]) -> str:
    """What the set-up of a study still lacks."""
    if not data["supports"]:
        return "Add a support, to say where the part is held."
    if not data["loads"] and not any("displacement" in support for support in data["supports"]):
        return "Add a load."
    return ""


def status(session: Any, missing: str, deciding: bool, seconds: float) -> tuple[str, str]:
    """The text and its colour. `deciding` is whether an optimum waits to be applied."""
    result = session.result
    if session.lost:
        return refusal(session.flags), RED
    if session.state == "no engine":
        return "Without an engine the study can be set up, but not solved.", BLUE
    if missing:
        return missing, BLUE
    if session.state == "failed":
        return session.message, RED
    if session.state in _BUSY:
        busy = _BUSY[session.state]
        detail = "" if f"{session.message}…" == busy else session.message
        return f"{busy}{f' {seconds:.0f} s' * (seconds > 2)}\n{detail}".strip(), BLUE
    if deciding:
        return "The design that was found is not in the document yet. Apply it, or discard it.", BLUE
    if result is None:
        return "Ready. Press Solve.", BLUE
    if session.stale:
        return f"Out of date: the part or the study has changed.\n{session.message or 'Press Solve'}.", AMBER
    warned = len(result.warnings)
    first = f"Solved in {result.elapsed:.2f} s" + f", with {warned} warning{'s' * (warned > 1)}" * bool(warned)
    return f"{first}\n{result.dofs} unknowns, {result.active_voxels} active voxels", AMBER if warned else GREEN
