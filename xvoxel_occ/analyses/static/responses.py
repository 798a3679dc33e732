"""The numbers that can be optimised, and what each one's derivative is made of."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from ...adaptivity.adapter import Adapter
from ...arrays import Floats, Ints
from ...domain import mass_properties
from ...domain.conditions.constraints import superposed
from ...domain.conditions.loads import work_of
from ...domain.equilibrium import AdjointSolver
from ...domain.mass_properties import Integrand, MassProperties
from ...domain.solution import Solution
from ...errors import XVoxelError
from ...fcm import fields, samples
from ...recovery.surface_stress import LocalMaxima, SurfaceStress
from ...sensitivity.finite_differences import Checker
from ...sensitivity.moving_faces import Retracer
from ...sensitivity.shape_derivative import Differentiator, Gradient
from ...sensitivity.terms import Adjoint, PointSensitivity, Sensitivity
from .stress_refiner import Prober, StressRefiner
from .stress_responses import StressResponses

# The power of the norm that blends places of nearly equal displacement.
_SHARPNESS = 5000
# A contact settles to about this share of a response,
_CONTACT_SCATTER = 1e-4
# so a finite difference must move the surface by this many voxels.
_CONTACT_REACH = 0.03
_AXES = {"x": 0, "y": 1, "z": 2}
_PROBE = re.compile(r"displacement\(([^,()]+),([^,()]+),([^,()]+)\)(?:\.([xyz]))?")


class Response(Protocol):
    @property
    def value(self) -> float: ...

    @property
    def differentiator(self) -> Differentiator:
        """Of the solution that the value is read from."""

    @property
    def checker(self) -> Checker:
        """With the steps that suit its finite differences."""

    def sensitivity(self) -> Sensitivity: ...

    def gradient(self, names: Iterable[str] | None) -> Gradient: ...

    def smooth(self) -> float:
        """A stand-in for the optimiser, in proportion to the value but without its jumps."""

    def smooth_gradient(self, names: Iterable[str] | None) -> Gradient: ...


@dataclass(frozen=True, eq=False)
class _Smooth:
    """A response that needs no stand-in."""

    value: float
    terms: Callable[[], Sensitivity]
    differentiator: Differentiator

    def sensitivity(self) -> Sensitivity:
        return self.terms()

    @property
    def checker(self) -> Checker:
        if self.differentiator.solution.design.has_contact:
            return Checker(self.differentiator, _CONTACT_REACH, _CONTACT_SCATTER)
        return Checker(self.differentiator)

    def gradient(self, names: Iterable[str] | None) -> Gradient:
        return self.differentiator.gradient(self.sensitivity(), names)

    def smooth(self) -> float:
        return self.value

    def smooth_gradient(self, names: Iterable[str] | None) -> Gradient:
        return self.gradient(names)


@dataclass(frozen=True, eq=False)
class Responses:
    """Of some load cases of one solution."""

    surface: SurfaceStress
    cases: tuple[str, ...]
    solve: AdjointSolver
    differentiator: Differentiator
    refiner: StressRefiner
    prober: Prober

    @property
    def solution(self) -> Solution:
        return self.surface.solution

    @cached_property
    def stresses(self) -> StressResponses:
        return StressResponses(self.refiner, self.cases)

    @cached_property
    def displacements(self) -> dict[str, LocalMaxima]:
        return {name: self.surface.maxima(name, "displacement") for name in self.cases}

    @cached_property
    def masses(self) -> MassProperties:
        return mass_properties.mass_properties_of(self.solution.domain)

    @cached_property
    def center_weights(self) -> Floats | None:
        """The densities; the centre of a single material needs none."""
        return np.ones(1) if len(self.masses.volumes) == 1 else mass_properties.densities_of(self.solution.domain)

    def named(self, name: str | Integrand) -> Response:
        if callable(name):
            return self._integral(name)
        name = "".join(str(name).split())
        if definition := RESPONSES.get(name) or _MIRRORED.get(name):
            return definition.evaluate(self)
        if match := _PROBE.fullmatch(name):
            return self._displacement(match.groups()[:3], match[4])
        names = [*RESPONSES, "displacement(x, y, z)"]
        guess = "".join(f" Did you mean {close}?" for close in get_close_matches(name, names, 1))
        raise XVoxelError(f"There is no response {name!r}.{guess} There are {', '.join(names)}.")

    def _integral(self, function: Integrand) -> Response:
        total = mass_properties.integral_of(function, self.solution.domain)
        return self._of_density(total, lambda points: mass_properties.call(function, points)[:, None])

    def volume(self) -> Response:
        return self._of_density(self.masses.volumes.sum(), lambda points: np.ones((len(points), 1)))

    def mass(self) -> Response:
        densities = _required(mass_properties.densities_of(self.solution.domain), "mass")
        return self._of_density(
            float(densities @ self.masses.volumes), lambda points: np.tile(densities, (len(points), 1))
        )

    def center_of_mass(self, axis: int) -> Response:
        densities = _required(self.center_weights, "center_of_mass")
        shares = densities / (densities @ self.masses.volumes)
        center = self.masses.center(densities)[axis]
        return self._of_density(center, lambda points: np.outer(points[:, axis] - center, shares))

    def inertia(self, i: int, j: int) -> Response:
        densities = _required(mass_properties.densities_of(self.solution.domain), "inertia")
        center = self.masses.center(densities)

        def density(points: Floats) -> Floats:
            arms = points - center
            return np.outer((i == j) * (arms**2).sum(axis=1) - arms[:, i] * arms[:, j], densities)

        return self._of_density(self.masses.inertia(densities)[i, j], density)

    def compliance(self) -> Response:
        domain = self.solution.domain
        discretisation = self.solution.discretisation
        cases = {name: self.solution.cases[name] for name in self.cases}
        scale = domain.frame.size**3

        def sensitivity() -> Sensitivity:
            adjoints = []
            for case in cases.values():
                deformation = case.deformation  # with no prescribed motion, the solution is its own adjoint
                if discretisation.dirichlet.targets.any():
                    (deformation,) = self.solve(case, [work_of(domain, discretisation.basis, case.load_case)])
                adjoint = Adjoint.of(case, superposed([deformation], [scale]))
                adjoints.append(adjoint._replace(on_loads=adjoint.field + scale * case.field))
            return Sensitivity(adjoints=tuple(adjoints))

        total = scale * sum(case.compliance for case in cases.values())
        return self._exact(total, sensitivity)

    def _adjoint(self, name: str, cells: Ints, points: Floats, forces: Floats) -> Adjoint:
        """Of the response `force . u`, summed over the points."""
        discretisation = self.solution.discretisation
        load = discretisation.zeros()
        fields.add_work(discretisation.tree, discretisation.basis, load, cells, points, forces)
        case = self.solution.cases[name]
        return Adjoint.of(case, self.solve(case, [load])[0])

    def _displacement(self, coordinates: tuple[str, ...], component: str | None) -> Response:
        """Of the load case in which it is greatest."""
        discretisation = self.solution.discretisation
        size = self.solution.domain.frame.size
        try:
            point, places = self.solution.domain.place_of(np.array([float(text) for text in coordinates]))
        except ValueError:
            raise XVoxelError("Give a displacement's point as three numbers in mm: displacement(10, 0, 5).") from None
        moves = {
            name: discretisation.evaluate(self.solution.cases[name].field, places.cells, point)[0][0]
            for name in self.cases
        }
        picked = np.ones(3) if component is None else np.eye(3)[_AXES[component]]
        name = max(moves, key=lambda case: float(np.linalg.norm(picked * moves[case])))
        weights = size * (picked if component else moves[name] / max(float(np.linalg.norm(moves[name])), 1e-300))
        value = float(weights @ moves[name])
        return self._exact(value, lambda: Sensitivity(None, (self._adjoint(name, places.cells, point, weights[None]),)))

    def max_displacement(self) -> Response:
        discretisation = self.solution.discretisation
        maxima = self.displacements
        top = max(each.top for each in maxima.values())
        size = self.solution.domain.frame.size
        if top == 0:
            return self._exact(0.0, Sensitivity)

        def sensitivity() -> Sensitivity:
            adjoints = []
            point_terms = []
            total = sum(((each.values / top) ** _SHARPNESS).sum() for each in maxima.values())
            for name, each in maxima.items():
                shares = (each.values / top) ** _SHARPNESS / total
                if len(near := np.flatnonzero(shares > 1e-4 * shares.max(initial=1e-3))):
                    at = samples.take(each.at, near)
                    field = self.solution.cases[name].field
                    moves, gradients = discretisation.evaluate(field, at.cells, at.places[:, :3])
                    forces = moves * (size * top * shares[near] / each.values[near] ** 2)[:, None]
                    adjoints.append(self._adjoint(name, at.cells, at.places[:, :3], forces))
                    point_terms.append(PointSensitivity(at, np.einsum("ki,kij->kj", forces, gradients)))
            return Sensitivity(None, tuple(adjoints), tuple(point_terms))

        return self._exact(size * top, sensitivity)

    def _exact(self, value: float, sensitivity: Callable[[], Sensitivity]) -> Response:
        return _Smooth(float(value), sensitivity, self.differentiator)

    def _of_density(self, value: float, density: Callable[[Floats], Floats]) -> Response:
        return self._exact(value, lambda: Sensitivity(density))


def responses_of(solution: Solution, adapter: Adapter, radius: float, tell: Callable[[str], None]) -> Responses:
    """Of all load cases of the adapter's latest solution. `radius` is the averaging radius, in voxels."""
    surface = adapter.surfaces.of(solution)
    voxelizer = adapter.solver.voxelizer.branch()
    solve = adapter.solver.solve_adjoint
    return Responses(
        surface,
        tuple(solution.cases),
        solve,
        Differentiator(surface, Retracer(solution, voxelizer)),
        StressRefiner(solution, adapter, radius, tell),
        Prober(surface, voxelizer, radius, solve),
    )


def _required(densities: Floats | None, name: str) -> Floats:
    if densities is None:
        raise XVoxelError(f"{name} needs a density. Give every material one, or use the volume.")
    return densities


class Definition(NamedTuple):
    kind: str  # of its unit
    evaluate: Callable[[Responses], Response]
    is_stress: bool = False  # whether it is read off the refined stress


def _inertias(*pairs: str) -> dict[str, Definition]:
    return {
        f"inertia.{a}{b}": Definition("inertia", partial(Responses.inertia, i=_AXES[a], j=_AXES[b]))
        for a, b in map(tuple, pairs)
    }


# Every response that has a plain name. Expressions, sweeps and messages all take them from here.
RESPONSES = {
    "volume": Definition("volume", Responses.volume),
    "mass": Definition("mass", Responses.mass),
    "compliance": Definition("moment", Responses.compliance),
    "max_displacement": Definition("length", Responses.max_displacement),
    "design_stress": Definition("stress", lambda responses: responses.stresses.design, is_stress=True),
    "max_von_mises": Definition("stress", lambda responses: responses.stresses.greatest, is_stress=True),
    "regular_von_mises": Definition("stress", lambda responses: responses.stresses.regular, is_stress=True),
    "safety_factor": Definition("number", lambda responses: responses.stresses.safety_factor, is_stress=True),
    **{
        f"center_of_mass.{name}": Definition("length", partial(Responses.center_of_mass, axis=axis))
        for name, axis in _AXES.items()
    },
    **_inertias("xx", "yy", "zz", "xy", "yz", "zx"),
}
_MIRRORED = _inertias("yx", "zy", "xz")
