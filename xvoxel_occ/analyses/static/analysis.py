"""Solving the load cases of one design after another."""

import time

import numpy as np

from ... import progress_line
from ...adaptivity.adapter import Adapter
from ...arrays import Ints
from ...domain.conditions.balance import check_balance
from ...domain.conditions.supports import require_supports
from ...fcm.system import matching_cells
from ...model.model import state_of
from ...threads import one_blas_thread
from ...voxels import keys
from ...voxels.tree import CellTree
from ..workspace import Workspace
from .evaluation import Evaluation
from .responses import responses_of
from .result import Result


class StaticAnalysis:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._adapter: Adapter | None = None

    def solve(self, adapt: bool = True) -> Result:
        """Without `adapt` nothing is refined for the compliance, which keeps it smooth in the parameters."""
        start = time.perf_counter()
        workspace = self.workspace
        design = state_of(workspace.model).design()
        if not design.loads:  # balanced loads need no support
            require_supports(design)
        with progress_line.showing(), one_blas_thread():
            workspace.tell("voxelising")
            solver = workspace.solver_for(design)
            if self._adapter is None or self._adapter.solver is not solver:
                self._adapter = Adapter(solver)
            adapter = self._adapter
            old = adapter.tree
            workspace.tell("solving")
            error = None
            obstacle = ""
            if workspace.options.adaptive and (adapt or old is None):
                solution, estimate, obstacle = adapter.solve_accurately(design, self._tell_round)
                error = estimate.error
            else:
                solution = adapter.solve(design)
            check_balance(solution.imbalance)
        radius = workspace.averaging_radius(solution.domain)
        responses = responses_of(solution, adapter, radius, workspace.tell)
        evaluation = Evaluation(responses, error, obstacle, _active_voxels(solution.domain.tree, old))
        return Result(evaluation, time.perf_counter() - start)

    def _tell_round(self, figures: str) -> None:
        self.workspace.tell(f"deflection: {figures}")


def _active_voxels(tree: CellTree, old: CellTree | None) -> Ints:
    """The keys of the voxels whose content differs from that of the last solve, emptied ones too."""
    new = tree.take(tree.parents < 0)
    if old is None:
        return keys.distinct(new.keys)
    old = old.take(old.parents < 0)
    return keys.distinct(
        np.concatenate([new.keys[matching_cells(new, old) < 0], old.keys[matching_cells(old, new) < 0]])
    )
