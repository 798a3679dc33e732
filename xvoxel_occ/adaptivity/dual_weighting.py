"""The error of a stress, from the residuals of the solution and of the stress's adjoint."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.conditions.constraints import Deformation
from ..domain.equilibrium import AdjointSolver
from ..domain.solution import Solution
from ..fcm import fields
from ..recovery import ball_mean
from ..recovery.stress_averages import StressAverage, gradient_weights
from ..recovery.surface_stress import SurfaceStress
from ..voxels.tree import CellTree
from . import marking
from .enrichment import Enrichment
from .loop import Step

# The terms of the estimate may cancel by chance. This many times the root of their summed squares is allowed for that.
_SCATTER = 2.0
# Near a singular edge, the integral of the error's squared von Mises stress over 3 G times the indicators there. Three
# quarters of that energy are deviatoric, and one level of candidates sees about two thirds of it.
_BALL_EFFECTIVITY = 1.1
# A round adds at most this share of the functions in use for each stress. A large estimate is also a rough one.
_MOST_GROWTH = 0.25
# A round aims at this share of the error that is allowed, since the new functions have errors of their own.
_AIM = 0.4


class StressAdjoint(NamedTuple):
    """Of one average of the stress."""

    average: StressAverage
    tensors: Floats  # (K, 3, 3): the derivative of the average by the displacement's gradient at each of its points
    free: Bools  # (K,): which of them are on a free face
    deformation: Deformation


class StressError(NamedTuple):
    """In the unit of the stress."""

    missing: float  # what finer functions would add to it
    scatter: float  # how far that sum may be off by chance
    indicators: Floats  # of the candidates

    @property
    def size(self) -> float:
        return float(np.hypot(self.missing, self.scatter))


def adjoints_of(surface: SurfaceStress, averages: Sequence[StressAverage], solve: AdjointSolver) -> list[StressAdjoint]:
    """The averages of one load case must follow each other."""
    solution = surface.solution
    found = []
    for name, group in groupby(averages, lambda average: average.case):
        weighted = [(average, *gradient_weights(surface, average)) for average in group]
        loads = (
            _load_of(surface, each, tensors, solution.domain.tree, surface.hosts[each.at.cells])
            for each, tensors, _ in weighted
        )
        solved = solve(solution.cases[name], loads)
        found += [StressAdjoint(*each, deformation) for each, deformation in zip(weighted, solved, strict=True)]
    return found


def error_of(adjoint: StressAdjoint, surface: SurfaceStress, enrichment: Enrichment) -> StressError:
    at = adjoint.average.at
    cells = enrichment.cells_at(surface.hosts[at.cells], at.places[:, :3])
    load = _load_of(surface, adjoint.average, adjoint.tensors, enrichment.tree, cells)
    dual = enrichment.adjoint_residual(surface.solution.cases[adjoint.average.case], adjoint.deformation, load)
    primal = enrichment.residuals[adjoint.average.case]
    terms = dual.against(primal)
    indicators = np.sqrt(dual.energies * primal.energies)
    scatter = _SCATTER * float(np.linalg.norm(terms))
    if adjoint.average.ball is not None:
        own = _in_ball(surface, adjoint.average, enrichment.positions) * primal.energies
        terms += own
        indicators += own
    return StressError(float(terms.sum()), scatter, indicators)


def _in_ball(surface: SurfaceStress, average: StressAverage, positions: Floats) -> Floats:
    """What a unit of the error's energy at each place adds to a ball's mean.

    The mean is quadratic in the field. At a singular edge the square of the error is as large as its linear part, which
    is all that the adjoint sees.
    """
    ball = average.ball
    assert ball is not None
    moduli = 3 * surface.solution.discretisation.elasticity.shear * ball.scales**2
    inside = np.linalg.norm(positions - average.position, axis=1) < ball.radius
    return inside * _BALL_EFFECTIVITY * moduli[average.materials].mean() / (2 * average.value * ball.volume)


def _load_of(surface: SurfaceStress, average: StressAverage, tensors: Floats, tree: CellTree, cells: Ints) -> Floats:
    """The derivative of an average by a field on a tree. `cells` has the one of each of its points."""
    basis = surface.solution.discretisation.basis
    if average.ball is not None:
        return ball_mean.load_of(average.ball, tree, basis)
    load = fields.zeros(tree, basis)
    order = np.argsort(cells, kind="stable")
    positions = average.at.places[order, :3]
    fields.add_work(tree, basis, load, cells[order], positions, np.zeros_like(positions), tensors[order])
    return load


def step_towards(solution: Solution, enrichment: Enrichment, errors: list[StressError], allowed: Floats) -> Step | None:
    """The functions that do most for those stresses whose errors are larger than allowed."""
    most = min(int(_MOST_GROWTH * solution.discretisation.nodes), len(enrichment.entities) - 1)
    chosen = [np.empty(0, np.int64)]
    for error, limit in zip(errors, allowed, strict=True):
        if error.size > limit and error.indicators.any():
            best = marking.ranked(error.indicators, most)
            # The sum falls with the indicators that are left, and its scatter with their squares.
            left = 1 - np.cumsum(error.indicators[best]) / error.indicators.sum()
            squares_left = 1 - np.cumsum(error.indicators[best] ** 2) / (error.indicators**2).sum()
            remaining = (error.missing * left) ** 2 + error.scatter**2 * squares_left
            chosen.append(best[: np.count_nonzero(remaining > (_AIM * limit) ** 2) + 1])
    candidates = np.unique(np.concatenate(chosen))
    return Step(enrichment.adding(solution.refinement, candidates)) if len(candidates) else None
