"""Solving the load cases of one design after another."""

import time
from functools import cache, partial

import numpy as np

from ...adaptivity import loop
from ...adaptivity.probes import Prober
from ...arrays import Ints
from ...domain import bridge_nodes
from ...domain.balance import check_balance
from ...domain.equilibrium import EquilibriumSolver
from ...domain.supports import require_supports
from ...fcm.system import matching_cells
from ...model.model import state_of
from ...sensitivity.moving_faces import Retracer
from ...sensitivity.shape_derivative import Differentiator
from ...threads import one_blas_thread
from ...voxels import keys
from ...voxels.tree import CellTree
from ..workspace import Workspace
from .evaluation import Evaluation
from .responses import Responses
from .result import Result


class StaticAnalysis:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._last: tuple[EquilibriumSolver, loop.Adapter, CellTree] | None = None

    def solve(self, adapt: bool = True) -> Result:
        """Without `adapt` the refinement stays as it is, which keeps the responses smooth in the parameters."""
        start = time.perf_counter()
        workspace = self.workspace
        options = workspace.options
        design = state_of(workspace.model).design()
        require_supports(design)
        with one_blas_thread():
            workspace.tell("voxelising")
            solver = workspace.solver_for(design)
            _, adapter, old = (
                self._last if self._last and self._last[0] is solver else (solver, loop.Adapter(solver), None)
            )
            tessellation = solver.voxelizer.voxelise(design)
            workspace.tell("solving")
            if options.adaptive and (adapt or old is None):
                outcome = adapter.solve(design, tessellation, workspace.tell)
            else:
                outcome = loop.outcome_of(solver.solve(design, tessellation, adapter.refinement))
            solution = outcome.solution
            check_balance(solution)
        frozen = solver.voxelizer.branch()

        @cache
        def error() -> float:
            if outcome.error is not None:
                return outcome.error
            with one_blas_thread():
                return bridge_nodes.error_factor(options) * loop.error_of(outcome, frozen.grid.branch())

        self._last = solver, adapter, solution.domain.tree
        evaluation = Evaluation(
            outcome,
            Responses(solution, outcome.peaks, partial(solver.solve_adjoint, solution.discretisation)),
            Differentiator(outcome.surface, Retracer(solution, frozen)),
            Prober(outcome, frozen),
            error,
            _active_voxels(solution.domain.tree, old),
        )
        return Result(evaluation, time.perf_counter() - start)


def _active_voxels(tree: CellTree, old: CellTree | None) -> Ints:
    """The keys of the voxels whose content differs from that of the last solve, emptied ones too."""
    new = tree.take(tree.parents < 0)
    if old is None:
        return keys.distinct(new.keys)
    old = old.take(old.parents < 0)
    return keys.distinct(
        np.concatenate([new.keys[matching_cells(new, old) < 0], old.keys[matching_cells(old, new) < 0]])
    )
