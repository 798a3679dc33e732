"""The refinement that is kept from one design to the next."""

from collections.abc import Callable

from ..domain.equilibrium import EquilibriumSolver
from ..domain.solution import Solution
from ..fcm.refinement import Refinement
from ..model.design import Design
from ..recovery.surface_stress import Surfaces
from ..voxels.tree import CellTree
from .compliance_goal import ComplianceEstimate, ComplianceGoal
from .loop import Refined, refine
from .stress_goal import KeptStress

# Edits leave functions behind where they are no longer needed. With this many times those of a first solve, it is
# quicker to start afresh.
_OVERGROWN = 1.6


class Adapter:
    def __init__(self, solver: EquilibriumSolver, refinement: Refinement | None = None) -> None:
        self.solver = solver
        self.solution: Solution | None = None  # the one that the solver holds, unless a solve has failed since
        self.tree: CellTree | None = None  # of the last solution
        self.surfaces = Surfaces()
        self.stresses: dict[str, KeptStress] = {}  # by the purpose of their criterion
        self._refinement = refinement or solver.unrefined()
        self._goal = ComplianceGoal(solver.voxelizer, self.surfaces)
        self._nodes = 0
        self._needed: dict[str, int] = {}  # the functions that each goal added when it was first met

    def solve(self, design: Design) -> Solution:
        """With the refinement as it is."""
        self.solution = None
        solution = self.solver.solve(design, self.solver.voxelizer.voxelise(design), self._refinement)
        self._keep(solution)
        return solution

    def solve_accurately(self, design: Design, tell: Callable[[str], None]) -> Refined[ComplianceEstimate]:
        if self._nodes > _OVERGROWN * sum(self._needed.values()):
            self._start_afresh()
        refined = refine(self.solver, self.solve(design), self._goal, tell)
        self.keep(refined, "compliance", 0)
        return refined

    def keep(self, refined: Refined, goal: str, nodes_before: int) -> None:
        """Go on from a solution that was refined for a goal."""
        self._keep(refined.solution)
        if goal not in self._needed:
            self._needed[goal] = self._nodes - nodes_before
            if not refined.obstacle:
                for stiffness in self.solver.stiffnesses:
                    stiffness.consolidate()

    def _keep(self, solution: Solution) -> None:
        self.solution = solution
        self.tree = solution.domain.tree
        self._refinement = solution.refinement
        self._nodes = solution.discretisation.nodes

    def _start_afresh(self) -> None:
        self.solver.voxelizer.coarsen()
        self._refinement = self.solver.unrefined()
        self._goal = ComplianceGoal(self.solver.voxelizer, self.surfaces)
        self.stresses = {}
        self._nodes = 0
        self._needed = {}
