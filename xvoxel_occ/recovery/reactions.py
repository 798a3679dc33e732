"""What each support does on the part."""

from dataclasses import dataclass

from ..arrays import Floats
from ..domain.balance import resultant_of
from ..domain.solution import CaseSolution, Solution

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Reaction:
    """What one support does on the part."""

    force: Vector  # N
    moment: Vector  # N mm, about `at`
    at: Vector  # the centre of the supported faces


def vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def reactions_of(solution: Solution, case: CaseSolution) -> dict[str, Reaction]:
    frame = solution.domain.frame
    dirichlet = solution.discretisation.dirichlet
    found = {}
    for index, support in enumerate(solution.design.supports):
        weights = dirichlet.points.weights * (dirichlet.supports == index)
        center = weights @ dirichlet.points.positions / weights.sum()
        force, moment = resultant_of(
            dirichlet.points.positions - center, weights[:, None] * case.support_tractions.tractions
        )
        found[support.name] = Reaction(
            *map(vector, (force * frame.size**2, moment * frame.size**3, frame.to_world(center)))
        )
    return found
