"""The limits of an optimisation, translated between the engine's expressions and the rows of the panel."""

from __future__ import annotations

import re

from .. import units
from ..errors import XVoxelError
from ..presentation.figures import RESPONSES


def relation(response: str) -> str:
    return ">=" if response == "safety_factor" else "<="


def expression(response: str, text: str) -> str:
    """The limit for what a user typed: a quantity, or a percentage of the value before the optimisation."""
    if text.strip().endswith("%"):
        if text.strip().startswith(("+", "-", "−")):
            raise XVoxelError(f"“{text}” is not clear. Give the whole share: 110 % for a tenth more.")
        return f"{response} {relation(response)} {units.typed(text, 'percent'):.12g} * initial.{response}"
    return f"{response} {relation(response)} {units.typed(text, RESPONSES[response][1]):.12g}"


def row(limit: str) -> tuple[str | None, str]:
    """The response and the value to show; or None and the limit itself, if it is not that simple."""
    match = re.fullmatch(r"\s*(\w+)\s*([<>]=)\s*(.+?)(\s*\*\s*initial\.\1)?\s*", limit)
    if match and match[1] in RESPONSES and match[2] == relation(match[1]):
        kind = "percent" if match[4] else RESPONSES[match[1]][1]
        try:
            return match[1], units.shown(units.plain(match[3], kind), kind, 6)
        except XVoxelError:
            pass
    return None, limit
