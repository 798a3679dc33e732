"""The numbers that can be optimised, and what each one's derivative is made of."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...domain import mass_properties
from ...domain.mass_properties import Integrand, MassProperties
from ...domain.solution import Solution, load_vector
from ...errors import XVoxelError
from ...fcm import fields, samples
from ...recovery.surface_stress import Peaks
from ...sensitivity import aggregation
from ...sensitivity.terms import Adjoint, PointSensitivity, Sensitivity

_SHARPNESS = 5000  # the power of the norm that blends places of nearly equal displacement
_AXES = {"x": 0, "y": 1, "z": 2}
_PAIRS = {a + b: (i, j) for a, i in _AXES.items() for b, j in _AXES.items()}
_PROBE = re.compile(r"displacement\(([^,()]+),([^,()]+),([^,()]+)\)(?:\.([xyz]))?")
_NAMES = (
    *("volume", "mass", "compliance", "max_displacement", "max_von_mises", "regular_von_mises", "safety_factor"),
    *("center_of_mass.x", "inertia.xx", "displacement(x, y, z)"),
)


class Peak(NamedTuple):
    """The hot spots of a stress in each load case, and the sensitivity for any shares of theirs."""

    spots: Callable[[], dict[str, aggregation.Spots]]
    sensitivity: Callable[[dict[str, Floats]], Sensitivity]


class Response(NamedTuple):
    value: float
    smooth: Callable[[], float]  # a peak's stand-in, whose derivative is scaled by value / smooth
    sensitivity: Callable[[], Sensitivity]  # of the stand-in
    peak: Peak | None = None


@dataclass(frozen=True, eq=False)
class Responses:
    """Of some load cases of one solution."""

    solution: Solution
    peaks: Mapping[str, Peaks]
    solve: Callable[[Floats], Floats]  # with the solution's matrix

    @cached_property
    def masses(self) -> MassProperties:
        return mass_properties.mass_properties_of(self.solution.domain)

    @cached_property
    def center_weights(self) -> Floats | None:
        """The densities; the centre of a single material needs none."""
        return np.ones(1) if len(self.masses.volumes) == 1 else mass_properties.densities_of(self.solution.domain)

    def named(self, name: str | Integrand) -> Response:
        if callable(name):
            total = mass_properties.integral_of(name, self.solution.domain)
            return _of_density(total, lambda points: mass_properties.call(name, points)[:, None])
        head, _, tail = (name := "".join(str(name).split())).partition(".")
        if name == "volume":
            return _of_density(float(self.masses.volumes.sum()), lambda points: np.ones((len(points), 1)))
        if name == "compliance":
            return self._compliance()
        if name == "mass" or (head == "inertia" and tail in _PAIRS) or (head == "center_of_mass" and tail in _AXES):
            return self._of_mass(head, tail)
        if name == "max_displacement":
            return self._max_displacement()
        if name in ("max_von_mises", "regular_von_mises"):
            regular = name == "regular_von_mises"
            tops = {case: (peaks.regular_stress if regular else peaks.stress).top for case, peaks in self.peaks.items()}
            return self._peak_stress(tops, regular, np.ones(len(self.masses.volumes)), 1)
        if name == "safety_factor":
            return self._safety_factor()
        if match := _PROBE.fullmatch(name):
            return self._displacement(match.groups()[:3], match[4])
        guess = "".join(f" Did you mean {close}?" for close in get_close_matches(name, _NAMES, 1))
        raise XVoxelError(f"There is no response {name!r}.{guess} There are {', '.join(_NAMES)}.")

    def _of_mass(self, name: str, component: str) -> Response:
        densities = (
            self.center_weights if name == "center_of_mass" else mass_properties.densities_of(self.solution.domain)
        )
        if densities is None:
            raise XVoxelError(f"{name} needs a density. Give every material one, or use the volume.")
        mass = float(densities @ self.masses.volumes)
        center = self.masses.center(densities)
        if name == "mass":
            return _of_density(mass, lambda points: np.tile(densities, (len(points), 1)))
        if name == "center_of_mass":
            axis = _AXES[component]
            return _of_density(center[axis], lambda points: np.outer(points[:, axis] - center[axis], densities / mass))
        i, j = _PAIRS[component]

        def density(points: Floats) -> Floats:
            arms = points - center
            return np.outer((i == j) * (arms**2).sum(axis=1) - arms[:, i] * arms[:, j], densities)

        return _of_density(self.masses.inertia(densities)[i, j], density)

    def _compliance(self) -> Response:
        domain = self.solution.domain
        discretisation = self.solution.discretisation
        cases = {name: peaks.case for name, peaks in self.peaks.items()}
        scale = domain.frame.size**3

        def sensitivity() -> Sensitivity:
            adjoints = []
            for name, case in cases.items():
                field = case.field  # with no prescribed motion, the solution is its own adjoint
                if discretisation.dirichlet.targets.any():
                    unknowns = self.solve(load_vector(domain, discretisation, case.load_case)[None])[0]
                    field = discretisation.expand(unknowns)
                adjoints.append(Adjoint(name, case, scale * field, scale * (field + case.field)))
            return Sensitivity(adjoints=tuple(adjoints))

        total = scale * sum(case.compliance for case in cases.values())
        return _exact(total, sensitivity)

    def _adjoint(
        self, name: str, cells: Ints, points: Floats, forces: Floats, tensors: Floats | None = None
    ) -> Adjoint:
        """Of the response `force . u + tensor : grad u`, summed over the points."""
        discretisation = self.solution.discretisation
        load = discretisation.zeros()
        fields.add_work(discretisation.tree, discretisation.basis, load, cells, points, forces, tensors)
        unknowns = self.solve(discretisation.collect(load)[None])[0]
        field = discretisation.expand(unknowns)
        return Adjoint(name, self.peaks[name].case, field, field)

    def _displacement(self, coordinates: tuple[str, ...], component: str | None) -> Response:
        """Of the load case in which it is greatest."""
        discretisation = self.solution.discretisation
        size = self.solution.domain.frame.size
        try:
            point, places = self.solution.domain.place_of(np.array([float(text) for text in coordinates]))
        except ValueError:
            raise XVoxelError("Give a displacement's point as three numbers in mm: displacement(10, 0, 5).") from None
        moves = {
            name: discretisation.evaluate(peaks.case.field, places.cells, point)[0][0]
            for name, peaks in self.peaks.items()
        }
        picked = np.ones(3) if component is None else np.eye(3)[_AXES[component]]
        name = max(moves, key=lambda case: float(np.linalg.norm(picked * moves[case])))
        weights = size * (picked if component else moves[name] / max(float(np.linalg.norm(moves[name])), 1e-300))
        value = float(weights @ moves[name])
        return _exact(value, lambda: Sensitivity(None, (self._adjoint(name, places.cells, point, weights[None]),)))

    def _safety_factor(self) -> Response:
        strengths = [material.yield_strength for material in self.solution.domain.tessellation.materials]
        if None in strengths:
            raise XVoxelError("safety_factor needs a yield strength. Give every material one.")
        scales = 1 / np.array(strengths)
        tops = {case: peaks.summits("von_mises", scales=scales).top for case, peaks in self.peaks.items()}
        return self._peak_stress(tops, False, scales, -1)

    def _peak_stress(self, tops: dict[str, float], regular: bool, scales: Floats, power: int) -> Response:
        """The greatest von Mises stress times its material's scale, raised to a power."""
        top = max(tops.values())
        if top == 0:
            return _of_constant(0.0 if power > 0 else np.inf)

        @cache
        def spots() -> dict[str, aggregation.Spots]:
            warm = [name for name in tops if tops[name] > 0.7 * top]
            return {name: aggregation.spots_of(self.peaks[name], regular, scales) for name in warm}

        def of_shares(shares: dict[str, Floats]) -> Sensitivity:
            """The response changes in proportion as the sum of the spots' means, each times its share."""
            factor = power * top**power / sum(each @ spots()[name].means for name, each in shares.items())
            adjoints = []
            point_terms = []
            for name, each in shares.items():
                if each.max() > 1e-4:
                    at, tensors, slopes, on_motion = aggregation.reading_of(
                        self.peaks[name], spots()[name], factor * each, scales
                    )
                    hosts = self.peaks[name].surface.hosts[at.cells]
                    adjoints.append(self._adjoint(name, hosts, at.places[:, :3], 0 * slopes, tensors))
                    point_terms.append(PointSensitivity(at, slopes, on_motion))
            return Sensitivity(None, tuple(adjoints), tuple(point_terms))

        return Response(
            top**power,
            lambda: aggregation.blended(spots())[0] ** power,
            lambda: of_shares(aggregation.blended(spots())[1]),
            Peak(spots, of_shares),
        )

    def _max_displacement(self) -> Response:
        discretisation = self.solution.discretisation
        summits = {name: peaks.displacement for name, peaks in self.peaks.items()}
        top = max(summit.top for summit in summits.values())
        size = self.solution.domain.frame.size
        if top == 0:
            return _of_constant(0.0)

        def sensitivity() -> Sensitivity:
            adjoints = []
            point_terms = []
            total = sum(((summit.values / top) ** _SHARPNESS).sum() for summit in summits.values())
            for name, summit in summits.items():
                shares = (summit.values / top) ** _SHARPNESS / total
                if len(near := np.flatnonzero(shares > 1e-4 * shares.max(initial=1e-3))):
                    at = samples.take(summit.at, near)
                    field = self.peaks[name].case.field
                    moves, gradients = discretisation.evaluate(field, at.cells, at.places[:, :3])
                    forces = moves * (size * top * shares[near] / summit.values[near] ** 2)[:, None]
                    adjoints.append(self._adjoint(name, at.cells, at.places[:, :3], forces))
                    point_terms.append(PointSensitivity(at, np.einsum("ki,kij->kj", forces, gradients)))
            return Sensitivity(None, tuple(adjoints), tuple(point_terms))

        return _exact(size * top, sensitivity)


def _exact(value: float, sensitivity: Callable[[], Sensitivity]) -> Response:
    return Response(float(value), lambda: float(value), sensitivity)


def _of_constant(value: float) -> Response:
    return _exact(value, Sensitivity)


def _of_density(value: float, density: Callable[[Floats], Floats]) -> Response:
    return _exact(value, lambda: Sensitivity(density))
