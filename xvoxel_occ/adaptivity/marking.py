"""Choosing what to refine: the candidates with the largest indicators, and cells graded towards a point."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..domain.solution import Solution
from ..domain.subdivision import cells_around, cells_at, leaves_near
from ..fcm import quadrature, samples
from ..fcm.refinement import Refinement
from ..voxels import keys
from ..voxels.facets.smoothing import SMOOTH_REACH
from .loop import Step

# A round aims at this share of the accuracy. A function gains less than its indicator says, and the next edit should
# need no refining.
AIM = 0.7
# A round adds at least this share of the functions in use, or it would not be worth its solve.
_LEAST_GROWTH = 0.2
# It adds at most this share, because the indicators of a much finer space are guesses.
_MOST_GROWTH = 0.8

# In cells: how far around a point they are completed on its own level. With more than a half, it may move a little.
_MARGIN = 0.75
# The same on the coarser levels that lead to it. The adjoint adds what more they need.
_OUTER_MARGIN = 0.5

_OCTANTS = np.array(list(product((-1, 1), repeat=3)))


def largest(indicators: Floats, share: float, nodes: int) -> Ints:
    """Dörfler's marking: the fewest candidates that hold this share of the indicators, within the bounds of growth."""
    least = min(int(_LEAST_GROWTH * nodes) + 1, len(indicators) - 1)
    most = min(int(_MOST_GROWTH * nodes) + 1, len(indicators) - 1)
    best = ranked(indicators, most)
    return best[: max(np.searchsorted(np.cumsum(indicators[best]), share * indicators.sum()) + 1, least)]


def ranked(indicators: Floats, most: int) -> Ints:
    """The candidates with the largest indicators above zero, largest first."""
    best = np.argpartition(-indicators, most)[:most]
    best = best[np.argsort(-indicators[best])]
    return best[indicators[best] > 0]


def graded(refinement: Refinement, cells: Ints) -> Refinement:
    """With all functions of these cells, and of the coarser ones that lead to them, one ring on each level."""
    found = [cells[keys.level_of(cells) > 0]]
    if len(found[0]) == 0:
        return refinement
    while len(generation := found[-1][keys.level_of(found[-1]) > 1]):
        found.append(keys.distinct(keys.ancestor(keys.grown(generation, 1), 1)))
    return refinement.completed(keys.distinct(np.concatenate(found)))


class Target(NamedTuple):
    """A point to be resolved."""

    point: Floats
    level: int
    is_final: bool = True  # whether the stress is to be read there, so that the facets must suit the cells
    width: float = 0.0  # in cells: how far around it the three finest levels are to reach, if farther than usual


def resolving(solution: Solution, targets: Sequence[Target]) -> Step | None:
    """The cells and the facets that the targets lack, or None."""
    refinement = solution.refinement
    cells = []
    smooth = set()
    for point, finest, is_final, width in targets:
        if finest > resolved_levels(refinement, point[None])[0]:
            for level in range(1, finest + 1):
                margin = max(_MARGIN if level == finest else _OUTER_MARGIN, width * (level >= finest - 2))
                cells.append(cells_around(point[None], margin * 0.5**level, level))
        if is_final and _ripples(solution, point, finest):
            smooth.add(int(cells_at(point[None], finest)[0]))
    if not cells and not smooth:
        return None
    return Step(refinement.completed(keys.distinct(np.concatenate(cells))) if cells else refinement, frozenset(smooth))


def _ripples(solution: Solution, point: Floats, level: int) -> bool:
    """Whether cells of this level would see the facets of a curved face at the point."""
    tree = solution.domain.tree
    smooth = np.array(list(solution.domain.tessellation.smooth), np.int64)
    smooth = smooth[keys.level_of(smooth) >= level - 1]
    if (np.linalg.norm(keys.centers(smooth) - point, axis=1) < (SMOOTH_REACH - 1) * 0.5 ** keys.level_of(smooth)).any():
        return False
    pieces = quadrature.pieces_in(tree, leaves_near(tree, point, 0.5**level))
    return bool(np.isfinite(samples.radii(tree.rows, pieces.rows)).any())


def resolved_levels(refinement: Refinement, points: Floats, margin: float = 0.5) -> Ints:
    """The finest level on which all cells within `margin` cells of each point have all their functions."""
    complete = refinement.cells[refinement.masks == refinement.basis.full_mask]
    levels = np.zeros(len(points), np.int64)
    for level in np.unique(keys.level_of(complete)).tolist():
        active = np.flatnonzero(keys.among(cells_at(points, level), complete))
        around = (points[active, None] + margin * 0.5**level * _OCTANTS).reshape(-1, 3)
        levels[active[keys.among(cells_at(around, level), complete).reshape(-1, len(_OCTANTS)).all(axis=1)]] = level
    return levels


def leaf_levels(refinement: Refinement, points: Floats) -> Ints:
    levels = np.zeros(len(points), np.int64)
    active = np.arange(len(points))
    while len(active := active[keys.among(cells_at(points[active], levels[active]), refinement.parents)]):
        levels[active] += 1
    return levels
