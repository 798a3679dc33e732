"""The check that the reactions balance the loads."""

import numpy as np

from ..arrays import Floats
from ..errors import XVoxelError
from ..voxels import keys
from .mass_properties import mass_properties_of
from .solution import CaseSolution, Solution

# The share of the loads that the reactions are promised to match. A result that misses it says so.
BALANCED = 1e-3
# A greater miss is more than round-off can explain, and the solution is refused.
_UNTRUSTED = 0.02
# A load with no resultant, such as the pressure in a closed vessel, counts with this share of all its forces.
_SELF_BALANCED = 0.01
# Of the force that the penalty would need to hold a prescribed motion back.
_ROUND_OFF = 1e-8


def resultant_of(arms: Floats, forces: Floats) -> Floats:
    """(2, 3): the total force and moment."""
    products = arms.T @ forces
    return np.array([np.ones(len(forces)) @ forces, (products - products.T)[[1, 2, 0], [2, 0, 1]]])


def imbalance_of(solution: Solution) -> float:
    """By what share of the loads the reactions miss them, in force or in moment, in the worst load case.

    The reactions come from the stress at the supports, not from the matrix, so this checks the whole solve.
    """
    return max(_imbalance(solution, case) for case in solution.cases.values())


def _imbalance(solution: Solution, case: CaseSolution) -> float:
    frame = solution.domain.frame
    dirichlet = solution.discretisation.dirichlet
    tree = solution.domain.tree
    reach = float(np.ptp(keys.centers(tree.keys[: tree.root_count]), axis=0).max()) + 1
    loads = [(applied.points.positions, applied.forces) for applied in case.load_case.applied]
    if case.load_case.weights.any():
        mass_properties = mass_properties_of(solution.domain)
        loads.append(
            (
                frame.to_grid(mass_properties.centers),
                case.load_case.weights * mass_properties.volumes[:, None] / frame.size**3,
            )
        )
    forces = dirichlet.points.weights[:, None] * case.support_tractions.tractions
    supports = [
        (dirichlet.points.positions[dirichlet.supports == index], forces[dirichlet.supports == index])
        for index in range(len(solution.design.supports))
    ]
    scale = sum(_size(*load, reach) for load in loads)
    if dirichlet.targets.any():
        # A part that is only moved carries no force at all; round-off in its motion then sets the scale.
        scale += sum(_size(*support, reach) for support in supports)
        scale += (
            _ROUND_OFF
            * dirichlet.points.weights
            @ (solution.discretisation.point_penalties * abs(dirichlet.targets).max(axis=1))
        )
    center = dirichlet.points.positions.mean(axis=0)
    rest = sum(resultant_of(positions - center, forces) for positions, forces in loads + supports)
    return float((np.linalg.norm(rest, axis=1) / [1, reach]).max() / max(scale, 1e-300))


def _size(positions: Floats, forces: Floats, reach: float) -> float:
    """Of a load, as a force: its resultant, or its moment over the part's size."""
    force, moment = np.linalg.norm(resultant_of(positions - positions.mean(axis=0), forces), axis=1)
    return float(max(force, moment / reach, _SELF_BALANCED * np.linalg.norm(forces, axis=1).sum()))


def check_balance(solution: Solution) -> None:
    if not solution.imbalance <= _UNTRUSTED:
        raise XVoxelError(
            f"The reactions miss the loads by {solution.imbalance:.2%}, so the solution cannot be trusted. The part is "
            "barely held, or hangs together by a sliver: check its supports and its thinnest places."
        )
