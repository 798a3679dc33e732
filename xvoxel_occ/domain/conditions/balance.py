"""The check that the reactions balance the loads."""

from collections.abc import Sequence

import numpy as np

from ...arrays import TINY, Floats
from ...errors import XVoxelError
from ...fcm.system import Discretisation
from ...voxels import keys
from .loads import Forces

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


def imbalance_of(discretisation: Discretisation, loads: Sequence[Forces], tractions: Floats) -> float:
    """By what share of the loads the supports' tractions miss them, in force or in moment.

    The tractions come from the stress at the supports, not from the matrix, so this checks the whole solve.
    """
    dirichlet = discretisation.dirichlet
    points = dirichlet.points
    centers = keys.centers(discretisation.tree.keys[: discretisation.tree.root_count])
    reach = float(np.ptp(centers, axis=0).max()) + 1
    forces = points.weights[:, None] * tractions
    scale = sum(_size_of(load.positions, load.forces, reach) for load in loads)
    if dirichlet.targets.any():
        # A part that is only moved carries no force at all; round-off in its motion then sets the scale.
        for support in np.unique(dirichlet.supports):
            own = dirichlet.supports == support
            scale += _size_of(points.positions[own], forces[own], reach)
        stiffness = dirichlet.stiffness_with(discretisation.penalties[points.cells])
        scale += _ROUND_OFF * points.weights @ (stiffness * abs(dirichlet.targets)).max(axis=1)
    center = (points.positions if len(forces) else centers).mean(axis=0)
    rest = resultant_of(points.positions - center, forces)
    rest += sum(resultant_of(load.positions - center, load.forces) for load in loads)
    return float((np.linalg.norm(rest, axis=1) / [1, reach]).max() / max(scale, TINY))


def _size_of(positions: Floats, forces: Floats, reach: float) -> float:
    """Of a load, as a force: its resultant, or its moment over the part's size."""
    force, moment = np.linalg.norm(resultant_of(positions - positions.mean(axis=0), forces), axis=1)
    return float(max(force, moment / reach, _SELF_BALANCED * np.linalg.norm(forces, axis=1).sum()))


def check_balance(imbalance: float) -> None:
    if not imbalance <= _UNTRUSTED:
        raise XVoxelError(
            f"The reactions miss the loads by {imbalance:.2%}, so the solution cannot be trusted. The part is "
            "barely held, or hangs together by a sliver: check its supports and its thinnest places."
        )
