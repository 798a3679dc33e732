"""What each support does on the part, and the check that this balances the loads."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from .properties import Bulk
from .solution import Case, Solution

_UNBALANCED = 1e-3

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Reaction:
    """What one support does on the part."""

    force: Vector  # N
    moment: Vector  # N mm, about `at`
    at: Vector  # the centre of the supported faces


def vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def reactions_of(solution: Solution, case: Case) -> dict[str, Reaction]:
    frame, held, found = solution.site.frame, solution.made.held, {}
    for index, support in enumerate(solution.design.supports):
        weights = held.points.weights * (held.supports == index)
        center = weights @ held.points.positions / weights.sum()
        force, moment = _resultant(held.points.positions - center, weights[:, None] * case.contact.tractions)
        found[support.name] = Reaction(
            *map(vector, (force * frame.size**2, moment * frame.size**3, frame.to_world(center)))
        )
    return found


def _resultant(arms: Floats, forces: Floats) -> Floats:
    """(2, 3): the total force and moment."""
    products = arms.T @ forces
    return np.array([np.ones(len(forces)) @ forces, (products - products.T)[[1, 2, 0], [2, 0, 1]]])


def check_balance(solution: Solution, case: Case, bulk: Bulk) -> None:
    """The reactions come from the stress at the supports, not from the matrix, so this checks the whole solve."""
    frame, points = solution.site.frame, solution.made.held.points
    center = frame.to_grid(bulk.center(np.ones(len(bulk.volumes))))
    parts = [(applied.points.positions, applied.forces) for applied in case.loading.applied]
    parts.append((frame.to_grid(bulk.centers), case.loading.weights * bulk.volumes[:, None] / frame.size**3))
    parts.append((points.positions, points.weights[:, None] * case.contact.tractions))
    rest = sum(_resultant(positions - center, forces) for positions, forces in parts)
    # A part that is only moved carries no force at all; round-off in its motion then sets the scale.
    scale = sum(float(abs(forces).sum()) for _, forces in parts)
    scale += 1e-3 * points.weights @ (solution.made.springs * abs(solution.made.held.targets).max(axis=1))
    reach = max(float(abs(positions - center).max()) for positions, _ in parts) + 1
    share = float((np.linalg.norm(rest, axis=1) / [1, reach]).max() / max(scale, 1e-300))
    if not share <= _UNBALANCED:
        raise XVoxelError(
            f"The reactions miss the loads by {share:.2%}, so the solution cannot be trusted. The part is barely held, "
            "or hangs together by a sliver: check its supports and its thinnest places."
        )
