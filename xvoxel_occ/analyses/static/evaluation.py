"""All that is known of one static solve. It is the interface behind a `Result`, for the packages above this one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from ...adaptivity.adapter import Adapter
from ...adaptivity.compliance_goal import ComplianceGoal
from ...arrays import Ints
from ...domain import bridge_nodes
from ...domain.mass_properties import Integrand
from ...domain.options import Options
from ...domain.solution import Solution
from ...model.design import Design
from ...recovery.applied_loads import markings_of
from ...recovery.surface_mesh import surface_of
from ...recovery.surface_stress import Surfaces, SurfaceStress
from ...report.marking import Marking
from ...report.surface import Surface
from ...sensitivity.finite_differences import Check
from ...sensitivity.shape_derivative import Differentiator, Gradient
from ...threads import one_blas_thread
from ..workspace import solver_on
from .removable import removable
from .responses import Response, Responses, responses_of
from .stress_responses import PeakStress


@dataclass(frozen=True, eq=False)
class Evaluation:
    responses: Responses
    known_error: float | None  # of the compliance, if the solve has estimated it
    obstacle: str  # what kept that error above the accuracy
    active_voxels: Ints  # the keys of the voxels that this solve redid

    @property
    def solution(self) -> Solution:
        return self.responses.solution

    @property
    def differentiator(self) -> Differentiator:
        return self.responses.differentiator

    @property
    def options(self) -> Options:
        return self.differentiator.voxelizer.options

    @cached_property
    def error(self) -> float:
        """The estimated relative error of the compliance, in the worst load case."""
        if self.known_error is not None:
            return self.known_error
        with one_blas_thread():
            estimate = ComplianceGoal(self.differentiator.voxelizer.branch(), Surfaces())(self.solution)
        return bridge_nodes.error_factor(self.options) * estimate.error

    def of_case(self, name: str) -> "Evaluation":
        return replace(self, responses=replace(self.responses, cases=(name,)))

    def response(self, name: str | Integrand) -> Response:
        return self.responses.named(name)

    def stress_error(self, name: str) -> float:
        """The estimated relative error of a response that is a stress."""
        response = self.response(name)
        assert isinstance(response, PeakStress)
        with one_blas_thread():
            return response.error

    def gradient(self, name: str | Integrand, parameters: Iterable[str] | None) -> Gradient:
        with one_blas_thread():
            return self.response(name).gradient(parameters)

    def smooth_gradient(self, name: str | Integrand, parameters: Iterable[str] | None) -> Gradient:
        """For a stress, of all the spots that are nearly as high."""
        with one_blas_thread():
            return self.response(name).smooth_gradient(parameters)

    def check_gradient(
        self, name: str | Integrand, parameters: Iterable[str] | None, tell: Callable[[str], None]
    ) -> dict[str, Check]:
        gradient = self.gradient(name, parameters)
        response = self.response(name)
        checker = response.checker
        adapter = Adapter(
            solver_on(response.differentiator.voxelizer.branch()), response.differentiator.solution.refinement
        )

        def solve(design: Design) -> float:
            near = responses_of(adapter.solve(design), adapter, self.responses.refiner.radius, lambda message: None)
            return replace(near, cases=self.responses.cases).named(name).smooth() * scale

        scale = response.value / response.smooth() if response.value != response.smooth() else 1.0
        with one_blas_thread():
            return checker.check(response.value, solve, gradient, tell)

    def surface(self) -> Surface:
        """With the stress refined."""
        return self._drawn(self.responses.stresses.design.resolved.estimate.surface)

    def coarse_surface(self) -> Surface:
        """At once, without refining for the stress. The displacements are as accurate as they were asked to be."""
        return self._drawn(self.responses.surface)

    def _drawn(self, surface: SurfaceStress) -> Surface:
        drawn = surface_of(surface, [surface.solution.cases[name] for name in self.responses.cases])
        return drawn._replace(markings=lambda: self.markings, kind_of=self.solution.design.tree.kind_of)

    @cached_property
    def markings(self) -> list[Marking]:
        return markings_of(self.solution, self.responses.cases)

    @cached_property
    def removable(self) -> tuple[str, ...]:
        return removable(self.solution, self.differentiator.voxelizer)
