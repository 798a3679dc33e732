"""The faces of a comparison, as users get them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .matching import Match, State

# The names of the kinds of surface, in the order of their numbers.
_SURFACES = ("plane", "cylinder", "cone", "sphere", "torus", "free-form")
# The states that users see, each with the states of the match that it covers.
STATES: dict[str, tuple[State, ...]] = {
    "same": ("same",),
    "changed": ("trimmed", "moved"),
    "added": ("added",),
    "removed": ("removed",),
}

Point = tuple[float, ...]


@dataclass(frozen=True)
class ComparedFace:
    """The connected faces on one surface, with a point on them in each version's own coordinates."""

    surface: str
    old: Point | None
    new: Point | None


def faces_of(match: Match, motion: Floats | None, name: str) -> tuple[ComparedFace, ...]:
    old = match.old
    new = match.new
    motion = np.eye(4) if motion is None else motion
    return tuple(
        ComparedFace(
            _SURFACES[old.kinds[link.old[0]] if link.old else new.kinds[link.new[0]]],
            rounded_point(old.point_on(link.old)) if link.old else None,
            rounded_point(motion[:3] @ [*new.point_on(link.new), 1]) if link.new else None,
        )
        for link in match.links
        if link.state in STATES[name]
    )


def rounded_point(point: Floats) -> Point:
    """To a millionth of a millimetre. Adding zero turns -0.0 into 0.0."""
    return tuple((point.round(6) + 0.0).tolist())
