"""Refining a solution for its stress, when that is first read."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ... import progress_line
from ...adaptivity.adapter import Adapter
from ...adaptivity.loop import Refined, refine
from ...adaptivity.notch_marking import along_notches
from ...adaptivity.probe_goal import ProbeEstimate, sample_at
from ...adaptivity.stress_goal import StressEstimate
from ...arrays import Floats
from ...domain.equilibrium import AdjointSolver, EquilibriumSolver
from ...domain.options import Options
from ...domain.solution import Solution
from ...domain.voxelizer import Voxelizer
from ...fcm.samples import Readings
from ...linear.solver import MemoryLimit
from ...recovery.stress_averages import Criterion
from ...recovery.surface_stress import SurfaceStress
from ...sensitivity.moving_faces import Retracer
from ...sensitivity.shape_derivative import Differentiator
from ...threads import one_blas_thread

# A derivative errs by several times as much as its stress. It gets this share of the accuracy.
_GRADIENT_SHARE = 0.5
# A spot with this share of the highest stress may be the highest on finer cells.
_CLOSE = 0.97
# The regular stress beside a singular spot is a second figure, and gets this multiple of the accuracy.
_REGULAR_ACCURACY = 2.5
# The estimate does not see the border of a contact move, and the stress has a kink there. It gets this share.
_CONTACT_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ResolvedStress:
    estimate: StressEstimate
    voxelizer: Voxelizer  # a branch, as it was for the estimate's solution
    obstacle: str = ""

    @cached_property
    def differentiator(self) -> Differentiator:
        return Differentiator(self.estimate.surface, Retracer(self.estimate.solution, self.voxelizer), for_stress=True)

    @cached_property
    @progress_line.showing("Refining for the gradient")
    def for_gradients(self) -> "ResolvedStress":
        """On a finer copy of the grid."""
        estimate = self.estimate
        if not estimate.options.adaptive:
            return self
        solver = EquilibriumSolver(self.voxelizer.branch())
        options = replace(estimate.options, accuracy=_GRADIENT_SHARE * estimate.options.accuracy, for_gradient=True)
        start = estimate.solution
        tied = estimate.values >= _CLOSE * estimate.values.max()
        finer = along_notches(estimate.surface, list(compress(estimate.adjoints, tied & (estimate.values > 0))))
        solver.voxelizer.tessellator.prepare_for_gradients()
        try:
            start = solver.solve(start.design, solver.voxelizer.voxelise(start.design), finer)
        except MemoryLimit:
            return self
        refined = _refined(Adapter(solver), start, estimate.criterion, options, progress_line.tell)
        return ResolvedStress(refined.estimate, solver.voxelizer.branch(), refined.obstacle)


def _refined(
    adapter: Adapter, start: Solution, criterion: Criterion, options: Options, tell: Callable[[str], None]
) -> Refined[StressEstimate]:
    solver = adapter.solver
    search_accuracy = max(options.accuracy, solver.options.accuracy)
    earlier = adapter.stresses.pop(criterion.purpose, None)

    def goal(solution: Solution) -> StressEstimate:
        surface = adapter.surfaces.of(solution)
        return StressEstimate(
            surface, criterion, options, solver.voxelizer.grid, solver.solve_adjoint, search_accuracy, earlier
        )

    refined = refine(solver, start, goal, lambda message: tell(f"stress: {message}"))
    if (kept := refined.estimate.settle()) is not None and not refined.obstacle:
        adapter.stresses[criterion.purpose] = kept
    return refined


class StressRefiner:
    """While the solution is its simulation's latest, the simulation's own grid is refined, and edits go on from it."""

    def __init__(self, solution: Solution, adapter: Adapter, radius: float, tell: Callable[[str], None]) -> None:
        """`radius` is that of the balls, in voxels."""
        self.radius = radius
        self.materials = solution.domain.tessellation.materials
        self.seconds = 0.0
        self._adapter = adapter
        self._tell = tell
        self._solution = solution
        self._voxelizer = adapter.solver.voxelizer.branch()
        self._resolved: dict[Criterion, ResolvedStress] = {}

    @property
    def design_criterion(self) -> Criterion:
        return Criterion(self.radius, (1.0,) * len(self.materials))

    def resolved(self, criterion: Criterion) -> ResolvedStress:
        """The design stress always comes first, so that it does not depend on what else was read."""
        for each in (self.design_criterion, criterion):
            if each not in self._resolved:
                start = time.perf_counter()
                with progress_line.showing(), one_blas_thread():
                    progress_line.tell("stress: finding the hot spots")
                    self._resolved[each] = self._refined(each)
                self.seconds += time.perf_counter() - start
        return self._resolved[criterion]

    def _refined(self, criterion: Criterion) -> ResolvedStress:
        adapter = self._adapter
        options = self._voxelizer.options
        if not options.adaptive:
            estimate = StressEstimate(
                SurfaceStress(self._solution),
                criterion,
                options,
                self._voxelizer.grid.branch(),
                adapter.solver.solve_adjoint,
                options.accuracy,
            )
            return ResolvedStress(estimate, self._voxelizer)
        if adapter.solution is not self._solution:
            adapter = Adapter(EquilibriumSolver(self._voxelizer.branch()))
        if criterion.exclusion:
            options = replace(options, accuracy=min(_REGULAR_ACCURACY * options.accuracy, 0.5))
        if self._solution.design.has_contact:
            options = replace(options, accuracy=_CONTACT_SHARE * options.accuracy)
        adapter.solution = None  # if this is interrupted, the solver holds something else
        refined = _refined(adapter, self._solution, criterion, options, self._tell)
        if adapter is self._adapter:
            adapter.keep(refined, criterion.purpose, self._solution.discretisation.nodes)
        self._solution = refined.solution
        self._voxelizer = adapter.solver.voxelizer.branch()
        return ResolvedStress(refined.estimate, self._voxelizer, refined.obstacle)


class Prober:
    """Refines a copy of the grid for the points that are read. The simulation's own grid stays as it is."""

    def __init__(self, surface: SurfaceStress, voxelizer: Voxelizer, radius: float, solve: AdjointSolver) -> None:
        """`voxelizer` is a branch, as it was for the solution, and `solve` solves with that solution's matrix."""
        self._surface = surface
        self._first = surface.solution
        self._voxelizer = voxelizer
        self._radius = radius
        self._solve = solve
        self._surfaces: dict[bytes, SurfaceStress] = {}  # so that a point reads the same each time

    @cached_property
    def _solver(self) -> EquilibriumSolver:
        return EquilibriumSolver(self._voxelizer.branch())

    def read(self, at: Floats, cases: tuple[str, ...]) -> list[Readings]:
        """At a point in mm."""
        if at.tobytes() not in self._surfaces:
            if self._voxelizer.options.adaptive:
                with progress_line.showing("Refining for the probe"), one_blas_thread():
                    self._surface = self._refined(at)
            self._surfaces[at.tobytes()] = self._surface
        surface = self._surfaces[at.tobytes()]
        return [surface.read(surface.solution.cases[name], *sample_at(surface.solution, at)) for name in cases]

    def _refined(self, at: Floats) -> SurfaceStress:
        solver = self._solver

        def goal(solution: Solution) -> ProbeEstimate:
            solve = self._solve if solution is self._first else solver.solve_adjoint
            return ProbeEstimate(solution, np.asarray(at), self._radius, solver.options, solver.voxelizer.grid, solve)

        return refine(solver, self._surface.solution, goal, progress_line.tell).estimate.surface
