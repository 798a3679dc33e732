"""The line at the top of the panel: what is going on, or what to do next."""

from __future__ import annotations

from typing import Any

from ..faces.edit_warnings import refusal
from ..presentation.figures import counted
from ..session import Session
from .widgets import AMBER, BLUE, GREEN, RED

# Work that takes less time than this shows no clock, which would only flicker.
_CLOCK_AFTER_SECONDS = 2
_BUSY = {"starting": "Starting the engine…", "solving": "Solving…", "optimizing": "Optimising…"}


def next_step(data: dict[str, Any]) -> str:
    """What the set-up of a study still lacks."""
    if not data["supports"]:
        return "Add a support, to say where the part is held."
    if not data["loads"] and not any("displacement" in support for support in data["supports"]):
        return "Add a load."
    return ""


def status(session: Session, missing: str, has_optimum: bool, seconds: float) -> tuple[str, str]:
    """The text and its colour.

    `missing` is from `next_step`. `has_optimum` is whether an optimum waits to be applied, and `seconds` is how long
    the session has been in its state.
    """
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
        if session.state == "solving" and (latest := session.latest) and session.stress_pending:
            busy = f"Deflection in {latest.elapsed:.2f} s. Refining the stress…"
        clock = f" {seconds:.0f} s" if seconds > _CLOCK_AFTER_SECONDS else ""
        detail = "" if f"{session.message}…" == busy else session.message
        return f"{busy}{clock}\n{detail}".strip(), BLUE
    if has_optimum:
        return "The design that was found is not in the document yet. Apply it, or discard it.", BLUE
    if session.stress_pending:
        return "The stress was not refined.\nPress Solve.", AMBER
    if result is None:
        return "Ready. Press Solve.", BLUE
    if session.stale:
        return f"Out of date: the part or the study has changed.\n{session.message or 'Press Solve'}.", AMBER
    warnings = f", {counted(len(result.warnings), 'warning')}" if result.warnings else ""
    size = f"{result.dofs} unknowns, {result.active_voxels} active voxels"
    times = f"Deflection in {result.preliminary_elapsed:.2f} s, stress in {result.elapsed:.2f} s"
    return f"{times}{warnings}\n{size}", AMBER if warnings else GREEN
