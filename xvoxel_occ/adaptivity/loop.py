"""The one loop of refinement: solve, estimate the error of a goal, add the functions that lessen it most."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..domain.equilibrium import EquilibriumSolver
from ..domain.memory import BYTES_PER_OVERLAID_NODE
from ..domain.solution import Solution
from ..fcm.refinement import Refinement
from ..linear.solver import MemoryLimit

# Far more than a goal that converges takes.
_ROUNDS = 20
# Refinement has stalled when the unknowns have grown this much and the error has barely fallen.
_STALLED_GROWTH = 8
_STALLED_ERROR_RATIO = 0.7
# Up to this many functions a round is cheap, and is tried whatever the last ones gained.
_CHEAP_NODES = 20_000

STALLED = "Refining no longer helps."


class Step(NamedTuple):
    """What to solve next."""

    refinement: Refinement
    smooth: frozenset[int] = frozenset()  # the keys of the cells around which the facets are to be made finer


class Estimate(Protocol):
    """What a goal knows of one solution."""

    @property
    def error(self) -> float:
        """The goal's estimated relative error."""

    def step(self) -> Step | None:
        """None if the goal is met, or if nothing more can be done for it."""


_Estimate = TypeVar("_Estimate", bound=Estimate)


class Refined(NamedTuple, Generic[_Estimate]):
    solution: Solution
    estimate: _Estimate
    obstacle: str = ""  # what ended the refinement before the goal was met


def refine(
    solver: EquilibriumSolver, solution: Solution, goal: Callable[[Solution], _Estimate], tell: Callable[[str], None]
) -> Refined[_Estimate]:
    """Go on from a solution of the design that is on the solver's grid. That grid ends as the last solution has it."""
    limit = solver.options.memory_limit
    full = f"Refining stopped at the memory limit of {limit / 1e9:.3g} GB. Raise memory_limit."
    voxelizer = solver.voxelizer
    gained_error = np.inf  # when it last fell markedly
    gained_nodes = 0
    for remaining in reversed(range(_ROUNDS)):
        estimate = goal(solution)
        nodes = solution.discretisation.nodes
        tell(f"{3 * nodes:,} unknowns, estimated error {estimate.error:.1%}")
        step = estimate.step()
        if step is None:
            return Refined(solution, estimate)
        if estimate.error < max(_STALLED_ERROR_RATIO * gained_error, solver.options.accuracy):
            gained_error = estimate.error
            gained_nodes = nodes
        if not remaining or nodes > max(_STALLED_GROWTH * gained_nodes, _CHEAP_NODES):
            break
        if (nodes + step.refinement.count - solution.refinement.count) * BYTES_PER_OVERLAID_NODE > limit / 2:
            return Refined(solution, estimate, full)
        before = voxelizer.branch()
        tessellation = solution.domain.tessellation
        try:
            if step.smooth:
                tessellation = voxelizer.voxelise(solution.design, step.smooth)
            solution = solver.solve(solution.design, tessellation, step.refinement)
        except MemoryLimit:
            voxelizer.return_to(before)
            return Refined(solution, estimate, full)
    return Refined(solution, estimate, STALLED)
