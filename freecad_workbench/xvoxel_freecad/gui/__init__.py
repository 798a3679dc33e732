"""The window's part of the workbench: the docked panel, and what it draws in the 3-D view."""

from pathlib import Path


def icon_path(name: str) -> str:
    return str(Path(__file__).resolve().parents[2] / "icons" / f"{name}.svg")
