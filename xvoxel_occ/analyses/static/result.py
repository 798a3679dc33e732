"""What a solve found."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ...arrays import TINY
from ...domain import mass_properties
from ...domain.mass_properties import Integrand
from ...errors import XVoxelError
from ...model.units import quantity
from ...paths import path_of
from ...recovery import applied_loads
from ...recovery.reactions import Reaction, Vector, reactions_of, summed, vector
from ...recovery.surface_mesh import worst_of
from ...report import saving
from ...sensitivity.finite_differences import Check
from ...sensitivity.shape_derivative import Gradient
from ...threads import one_blas_thread
from ..named import Named
from . import warnings
from .evaluation import Evaluation

# The version of the JSON.
_FORMAT = 1
_SCALARS = (
    *("compliance", "max_displacement", "design_stress", "stress_error"),
    *("max_von_mises", "regular_von_mises", "safety_factor"),
)
# More would not be read.
_MOST_HOT_SPOTS = 5


@dataclass(frozen=True)
class Probe:
    """The solution at one point."""

    at: Vector
    displacement: Vector  # mm
    stress: tuple[float, ...]  # MPa: xx, yy, zz, xy, yz, zx
    von_mises: float


@dataclass(frozen=True)
class Peak:
    """Where the von Mises stress is greatest."""

    at: Vector
    singular: bool  # on a sharp concave edge or a support's rim, where it grows without bound as the grid is refined


@dataclass(frozen=True)
class HotSpot:
    """A place whose stress comes near the design stress."""

    at: Vector
    von_mises: float  # MPa; at a singular edge, the root mean square in a ball or the stress one radius away
    estimated_error: float  # relative
    singular: bool


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One solve of one design. Later edits leave it as it is; its values are worked out when first read.

    Over several load cases `compliance` and the reactions are sums, and the maxima are the worst.
    """

    _evaluation: Evaluation
    seconds: float

    @property
    def parameters(self) -> Mapping[str, float | Any]:
        return MappingProxyType(dict(self._evaluation.solution.design.parameters))

    @property
    def active_voxels(self) -> int:
        return len(self._evaluation.active_voxels)

    @property
    def dofs(self) -> int:
        return 3 * self._evaluation.solution.discretisation.nodes

    @cached_property
    def cut_voxels(self) -> int:
        """The voxels that are between 0.1 % and 99.9 % full."""
        tree = self._evaluation.solution.domain.tree
        voxels = np.unique(tree.keys[: tree.root_count], return_inverse=True)[1]
        shares = np.bincount(voxels, tree.cells["volume"][: tree.root_count])
        return int(((shares > 0.001) & (shares < 0.999)).sum())

    @property
    def volume(self) -> float:
        return float(self._evaluation.responses.masses.volumes.sum())

    @property
    def mass(self) -> float | None:
        """In kg; None unless every material has a density."""
        densities = mass_properties.densities_of(self._evaluation.solution.domain)
        return None if densities is None else float(densities @ self._evaluation.responses.masses.volumes)

    @property
    def center_of_mass(self) -> Vector | None:
        weights = self._evaluation.responses.center_weights
        return None if weights is None else vector(self._evaluation.responses.masses.center(weights))

    @property
    def inertia(self) -> tuple[Vector, ...] | None:
        """The tensor about the centre of mass, in kg mm^2."""
        densities = mass_properties.densities_of(self._evaluation.solution.domain)
        return None if densities is None else tuple(map(vector, self._evaluation.responses.masses.inertia(densities)))

    @property
    def compliance(self) -> float:
        """The work of the loads on the displacement, in N mm."""
        return self.response("compliance")

    @property
    def max_displacement(self) -> float:
        return self.response("max_displacement")

    @property
    def design_stress(self) -> float:
        """The stress to size the part by, in MPa. The grid is refined for it when it is first read.

        It is the peak von Mises stress. At a singular edge, where that has no limit, it is the root mean square in a
        ball of `averaging_radius`, or the stress at that distance from the edge if that is higher.
        """
        return self.response("design_stress")

    @property
    def stress_error(self) -> float:
        """The estimated relative error of `design_stress`."""
        return self._evaluation.stress_error("design_stress")

    @cached_property
    def hot_spots(self) -> tuple[HotSpot, ...]:
        """The separate places that come near the design stress, highest first, and at most five."""
        frame = self._evaluation.solution.domain.frame
        design = self._evaluation.responses.stresses.design
        estimate = design.resolved.estimate
        with one_blas_thread():
            errors = estimate.errors / np.maximum(estimate.values, TINY)
        return tuple(
            HotSpot(
                vector(frame.to_world(estimate.spots[index].position)),
                float(estimate.values[index]),
                float(errors[index]),
                estimate.spots[index].singular,
            )
            for index in design.places[:_MOST_HOT_SPOTS]
        )

    @property
    def averaging_radius(self) -> float:
        """In mm: the radius of the balls in which the stress at singular edges is averaged."""
        return self._evaluation.responses.refiner.radius * self._evaluation.solution.domain.frame.size

    @property
    def max_von_mises(self) -> float:
        """The design stress; but if that is at a singular edge, the grid's own peak, which has no limit."""
        return self.response("max_von_mises")

    @property
    def regular_von_mises(self) -> float:
        """The greatest von Mises stress away from singular spots."""
        return self.response("regular_von_mises")

    @cached_property
    def peak(self) -> Peak:
        stresses = self._evaluation.responses.stresses
        top = stresses.design.top
        position = stresses.grid_peak[1] if stresses.greatest.factor > 1 else top.position
        return Peak(vector(self._evaluation.solution.domain.frame.to_world(position)), top.singular)

    @cached_property
    def safety_factor(self) -> float | None:
        """The yield strength over the design stress; None unless every material has a yield strength."""
        known = all(material.yield_strength for material in self._evaluation.solution.domain.tessellation.materials)
        return self.response("safety_factor") if known else None

    @cached_property
    def reactions(self) -> Mapping[str, Reaction]:
        """The force and the moment of each support on the part, by its name."""
        solution = self._evaluation.solution
        cases = [reactions_of(solution, solution.cases[name]) for name in self._evaluation.responses.cases]
        return Named("support", {name: summed([case[name] for case in cases]) for name in cases[0]})

    @property
    def reaction(self) -> Vector:
        """The total force from the supports."""
        return vector(sum((np.array(reaction.force) for reaction in self.reactions.values()), np.zeros(3)))

    @property
    def estimated_error(self) -> float:
        """The relative error of the compliance, in the worst load case."""
        return self._evaluation.error

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        with one_blas_thread():
            return (*warnings.of_solution(self._evaluation), *warnings.of_stress(self._evaluation))

    @cached_property
    def cases(self) -> Mapping[str, "Result"]:
        """The result of each load case alone."""
        alone = {
            name: Result(self._evaluation.of_case(name), self.seconds) for name in self._evaluation.responses.cases
        }
        return Named("load case", alone)

    def probe(self, at: Sequence[float | str]) -> Probe:
        """The solution at a point in the part or on it. Over several load cases, the worst of each quantity."""
        if isinstance(at, str) or not hasattr(at, "__len__") or len(at) != 3:
            raise XVoxelError(f"A probe needs a point (x, y, z), not {at!r}.")
        place = np.array([quantity(value, "length", "the probe's point") for value in at])
        responses = self._evaluation.responses
        moves, stresses, von_mises = worst_of(responses.prober.read(place, responses.cases))
        move = responses.solution.domain.frame.size * moves[0]
        return Probe(vector(place), vector(move), tuple(stresses[0].tolist()), float(von_mises[0]))

    def response(self, name: str | Integrand) -> float:
        """A response by its name, or the integral over the part of a function of arrays x, y and z."""
        return float(self._evaluation.responses.named(name).value)

    def gradient(self, response: str | Integrand, *, parameters: Iterable[str] | None = None) -> Gradient:
        """The derivative of a response by each parameter, or by some. It takes no solve for any parameter."""
        return self._evaluation.gradient(response, parameters)

    def check_gradient(self, response: str | Integrand, *, parameters: Iterable[str] | None = None) -> dict[str, Check]:
        """Each derivative beside a finite difference, which takes two solves for each number."""
        return self._evaluation.check_gradient(response, parameters, lambda name: None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtu, .png, .html or .json file."""
        saving.save(path_of(path), self._evaluation.surface, summary_of(self))

    def __repr__(self) -> str:
        return (
            f"<Result: compliance {self.compliance:.6g} N mm, max_displacement {self.max_displacement:.4g} mm, "
            f"design_stress {self.design_stress:.4g} MPa, {self.dofs:,} unknowns>"
        )

    def _repr_html_(self) -> str:
        from ...report.html.notebook import result_html

        return result_html(self._evaluation.surface(), summary_of(self))


def evaluation_of(result: Result) -> Evaluation:
    """The interface for the packages above this one. Users see only the `Result`."""
    return result._evaluation  # noqa: SLF001


def _case_summary(result: Result, probes: Iterable[Sequence[float]]) -> dict[str, Any]:
    values = {name: getattr(result, name) for name in _SCALARS}
    return {name: None if value == np.inf else value for name, value in values.items()} | {
        "peak": vars(result.peak).copy(),
        "hot_spots": [vars(spot).copy() for spot in result.hot_spots],
        "reaction": result.reaction,
        "reactions": {name: vars(reaction).copy() for name, reaction in result.reactions.items()},
        "probes": [vars(result.probe(at)).copy() for at in probes],
    }


def summary_of(result: Result, probes: Sequence[Sequence[float]] = ()) -> dict[str, Any]:
    """The JSON of `xvoxel solve`."""
    evaluation = evaluation_of(result)
    shape = {name: getattr(result, name) for name in ("volume", "mass", "center_of_mass", "inertia")}
    work = ("averaging_radius", "estimated_error", "warnings", "dofs", "cut_voxels", "active_voxels")
    cases = {name: _case_summary(case, probes) for name, case in result.cases.items()}
    rest = {"parameters": dict(result.parameters), "cases": cases}
    return (
        {"format": _FORMAT}
        | shape
        | _case_summary(result, probes)
        | applied_loads.summary_of(evaluation.solution, evaluation.responses.cases, evaluation.options.inertia_relief)
        | {name: getattr(result, name) for name in work}
        | {"seconds": result.seconds + evaluation.responses.refiner.seconds}
        | rest
    )
