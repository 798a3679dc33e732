"""Telling which of several moved points was which."""

from __future__ import annotations

from typing import Any

from FreeCAD import Vector

from .overlap import GAP

# A match is certain only if it is nearer than this fraction of the distance of every rival match.
_CERTAIN_RATIO = 0.5


def counterpart(old_points: list[Any], new_points: list[Any]) -> int | None:
    """The index of the new point that matches the first old one, apart from the shift that all points share.

    It is None if the numbers of points differ, or if the match is not certain.
    """
    if len(old_points) != len(new_points):
        return None
    shift = mean(new_points) - mean(old_points)
    distances = [(old_points[0] + shift - new).Length for new in new_points]
    best = distances.index(min(distances))
    rivals = distances[:best] + distances[best + 1 :]
    rivals += [(old + shift - new_points[best]).Length for old in old_points[1:]]
    return best if all(distances[best] < _CERTAIN_RATIO * rival for rival in rivals) else None


def is_first_nearest(points: list[Any], target: Any) -> bool:
    first, *others = ((point - target).Length for point in points)
    return all(first <= other + GAP for other in others)


def mean(points: list[Any]) -> Any:
    return sum(points, Vector()) / len(points)


def normalised(points: list[Any]) -> list[Any]:
    """The points without their common shift and scale."""
    middle = mean(points)
    spread = max((point - middle).Length for point in points) + GAP
    return [(point - middle) / spread for point in points]
