"""What each support does on the part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..domain.conditions.balance import resultant_of
from ..domain.conditions.contact import pressures_of
from ..domain.solution import CaseSolution, Solution

Vector = tuple[float, float, float]

# A support is said to pull from this share of its forces on. One that takes a moment pulls with nearly half.
_MOSTLY = 0.4
# Less than this share of all the supports' forces is not worth a word.
_NOTICED = 0.02
# A point touches if its gap is within this many times the root mean square gap of the held points.
_HOVERING = 3.0


@dataclass(frozen=True)
class Reaction:
    """What one support does on the part."""

    force: Vector  # N
    moment: Vector  # N mm, about `at`
    at: Vector  # the centre of the supported faces
    touching: float | None = None  # of a contact, the share of its area that touches; the least of the load cases


def vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def reactions_of(solution: Solution, case: CaseSolution) -> dict[str, Reaction]:
    frame = solution.domain.frame
    dirichlet = case.discretisation.dirichlet
    found = {}
    for index, support in enumerate(solution.design.supports):
        weights = dirichlet.points.weights * (dirichlet.supports == index)
        center = weights @ dirichlet.points.positions / weights.sum()
        force, moment = resultant_of(
            dirichlet.points.positions - center, weights[:, None] * case.support_tractions.tractions
        )
        touching = _touching(solution, case, weights) if support.is_contact else None
        found[support.name] = Reaction(
            vector(force * frame.size**2), vector(moment * frame.size**3), vector(frame.to_world(center)), touching
        )
    return found


def _touching(solution: Solution, case: CaseSolution, weights: Floats) -> float:
    """Under a light pressure many points hover between the held ones, no farther off than those are. They count too."""
    held = weights * case.discretisation.dirichlet.holds
    if not held.any():
        return 0.0
    whole = solution.discretisation.dirichlet
    gaps = pressures_of(whole, case.deformation.support_tractions(case.field, whole).gaps)
    noise = np.sqrt(np.average(gaps**2 * (whole.penalty_factors > 0), weights=held))
    return float(np.average((held > 0) | (gaps < _HOVERING * noise), weights=weights))


def summed(of_cases: Sequence[Reaction]) -> Reaction:
    force, moment = np.sum([(each.force, each.moment) for each in of_cases], axis=0)
    shares = [each.touching for each in of_cases if each.touching is not None]
    return Reaction(vector(force), vector(moment), of_cases[0].at, min(shares, default=None))


def pull_of(case: CaseSolution, support: int) -> float:
    """The force with which a support pulls, in the grid's units; or 0, if it mostly pushes or carries little."""
    dirichlet = case.discretisation.dirichlet
    tractions = case.support_tractions.tractions
    forces = (dirichlet.points.weights * pressures_of(dirichlet, tractions))[dirichlet.supports == support]
    pull = -forces[forces < 0].sum()
    carried = dirichlet.points.weights @ np.linalg.norm(tractions, axis=1)
    return float(pull) if pull > max(_MOSTLY * abs(forces).sum(), _NOTICED * carried) else 0.0
