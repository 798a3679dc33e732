"""All that is known of one static solve. It is the interface behind a `Result`, for the packages above this one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ...adaptivity import hot_spots
from ...adaptivity.loop import Outcome, outcome_of
from ...adaptivity.probes import Prober
from ...arrays import Ints
from ...domain.mass_properties import Integrand
from ...domain.options import Options
from ...domain.solution import Solution
from ...model.design import Design
from ...recovery.applied_loads import markings_of
from ...recovery.surface_mesh import surface_of
from ...report.marking import Marking
from ...report.surface import Surface
from ...sensitivity.finite_differences import Check, Checker
from ...sensitivity.shape_derivative import Differentiator, Gradient
from ...threads import one_blas_thread
from ..workspace import solver_on
from .local_refinement import LocalRefinement
from .removable import removable
from .responses import Response, Responses


@dataclass(frozen=True, eq=False)
class Evaluation:
    outcome: Outcome
    responses: Responses
    differentiator: Differentiator
    prober: Prober
    estimate: Callable[[], float]
    active_voxels: Ints  # the keys of the voxels that this solve redid

    @property
    def solution(self) -> Solution:
        return self.outcome.solution

    @property
    def options(self) -> Options:
        return self.differentiator.voxelizer.options

    def of_case(self, name: str) -> "Evaluation":
        return replace(self, responses=replace(self.responses, peaks={name: self.responses.peaks[name]}))

    def response(self, name: str | Integrand) -> Response:
        return self.responses.named(name)

    @property
    def stress_is_resolved(self) -> bool:
        return len(hot_spots.at_doubtful_peak(self.outcome.peaks.values(), self.options)) == 0

    def gradient(self, name: str | Integrand, parameters: Iterable[str] | None) -> Gradient:
        with one_blas_thread():
            refined = self._local_refinement(name)
            return refined.gradient(parameters) if refined else self.smooth_gradient(name, parameters)

    def smooth_gradient(self, name: str | Integrand, parameters: Iterable[str] | None) -> Gradient:
        """For a peak of stress, of all the spots that are nearly as high, and on the grid as it is."""
        with one_blas_thread():
            return self.differentiator.gradient(self.response(name).sensitivity(), parameters)

    def check_gradient(
        self, name: str | Integrand, parameters: Iterable[str] | None, tell: Callable[[str], None]
    ) -> dict[str, Check]:
        gradient = self.gradient(name, parameters)
        refined = self._local_refinement(name)
        responses = refined.responses if refined else self.responses
        checker = refined.checker if refined else Checker(self.solution, self.differentiator)
        solver = solver_on(checker.differentiator.voxelizer.branch())

        def solve(design: Design) -> float:
            near = outcome_of(solver.solve(design, solver.voxelizer.voxelise(design), responses.solution.refinement))
            cases = {case: near.peaks[case] for case in responses.peaks}
            return (
                Responses(near.solution, cases, partial(solver.solve_adjoint, near.solution.discretisation))
                .named(name)
                .value
            )

        with one_blas_thread():
            return checker.check(responses.named(name).value, solve, gradient, tell)

    def surface(self) -> Surface:
        surface = surface_of(self.outcome.surface, [peaks.case for peaks in self.responses.peaks.values()])
        return surface._replace(markings=lambda: self.markings)

    @cached_property
    def markings(self) -> list[Marking]:
        return markings_of(self.solution, self.responses.masses, self.responses.peaks)

    @cached_property
    def removable(self) -> tuple[str, ...]:
        return removable(self.solution, self.differentiator.voxelizer)

    def _local_refinement(self, name: str | Integrand) -> LocalRefinement | None:
        """Only a peak of stress has one."""
        if not isinstance(name, str) or self.response(name).peak is None:
            return None
        if name not in self._local_refinements:
            self._local_refinements[name] = LocalRefinement(self.responses, self.differentiator, name)
        return self._local_refinements[name]

    @cached_property
    def _local_refinements(self) -> dict[str, LocalRefinement]:
        return {}
