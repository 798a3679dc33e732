"""What a solve found."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import XVoxelError
from ..model.units import quantity
from ..paths import path_of
from ..report import saving
from ..report.marking import Marking
from ..report.surface import Surface
from ..threads import one_blas_thread
from . import applied, cautions, properties
from .adaptivity import Outcome
from .checking import Check, Checker
from .close_look import CloseLook
from .gradients import Differentiator, Gradient
from .named import Named
from .options import Options
from .probing import Prober
from .properties import Integrand
from .reactions import Reaction, Vector, reactions_of, vector
from .removable import removable
from .responses import Responses
from .stresses import most_stressed
from .surface import surface_of

_FORMAT = 1
_SCALARS = ("compliance", "max_displacement", "max_von_mises", "regular_von_mises", "safety_factor")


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


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One solve of one design. Later edits leave it as it is; its values are worked out when first read.

    Over several load cases `compliance` and the reactions are sums, and the maxima are the worst.
    """

    _active: Ints  # the keys of the voxels that this solve redid
    seconds: float
    _outcome: Outcome
    _responses: Responses
    _differentiator: Differentiator
    _prober: Prober
    _estimate: Callable[[], float]
    _options: Options

    @property
    def parameters(self) -> Mapping[str, float | Any]:
        return MappingProxyType(dict(self._outcome.solution.design.parameters))

    @property
    def active_voxels(self) -> int:
        return len(self._active)

    @property
    def dofs(self) -> int:
        return 3 * self._outcome.solution.made.nodes

    @cached_property
    def cut_voxels(self) -> int:
        """The voxels that are between 0.1 % and 99.9 % full."""
        tree = self._outcome.solution.site.tree
        voxels = np.unique(tree.keys[: tree.root_count], return_inverse=True)[1]
        shares = np.bincount(voxels, tree.cells["volume"][: tree.root_count])
        return int(((shares > 0.001) & (shares < 0.999)).sum())

    @property
    def volume(self) -> float:
        return float(self._responses.bulk.volumes.sum())

    @property
    def mass(self) -> float | None:
        """In kg; None unless every material has a density."""
        densities = properties.densities_of(self._outcome.solution.site)
        return None if densities is None else float(densities @ self._responses.bulk.volumes)

    @property
    def center_of_mass(self) -> Vector | None:
        weights = self._responses.center_weights
        return None if weights is None else vector(self._responses.bulk.center(weights))

    @property
    def inertia(self) -> tuple[Vector, ...] | None:
        """The tensor about the centre of mass, in kg mm^2."""
        densities = properties.densities_of(self._outcome.solution.site)
        return None if densities is None else tuple(map(vector, self._responses.bulk.inertia(densities)))

    @property
    def compliance(self) -> float:
        """The work of the loads on the displacement, in N mm."""
        return self.response("compliance")

    @property
    def max_displacement(self) -> float:
        return self.response("max_displacement")

    @property
    def max_von_mises(self) -> float:
        return self.response("max_von_mises")

    @property
    def regular_von_mises(self) -> float:
        """The greatest von Mises stress away from singular spots."""
        return self.response("regular_von_mises")

    @cached_property
    def peak(self) -> Peak:
        worst = most_stressed(self._responses.peaks.values())
        return Peak(
            vector(self._outcome.solution.site.frame.to_world(worst.stress.at.places[0, :3])), worst.is_singular
        )

    @cached_property
    def safety_factor(self) -> float | None:
        """The least yield strength over von Mises stress; None unless every material has a yield strength."""
        known = all(material.yield_strength for material in self._outcome.solution.site.tooling.materials)
        return self.response("safety_factor") if known else None

    @cached_property
    def reactions(self) -> Mapping[str, Reaction]:
        """The force and the moment of each support on the part, by its name."""
        cases = [reactions_of(self._outcome.solution, peaks.case) for peaks in self._responses.peaks.values()]
        totals = {name: np.sum([(case[name].force, case[name].moment) for case in cases], axis=0) for name in cases[0]}
        return Named(
            "support",
            {
                name: Reaction(vector(force), vector(moment), cases[0][name].at)
                for name, (force, moment) in totals.items()
            },
        )

    @property
    def reaction(self) -> Vector:
        """The total force from the supports."""
        return vector(np.sum([reaction.force for reaction in self.reactions.values()], axis=0))

    @property
    def estimated_error(self) -> float:
        """The relative error of the compliance, in the worst load case."""
        return self._estimate()

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = cautions.of_accuracy(self._outcome, self.estimated_error, self._options)
        return (*found, *cautions.of_solution(self._outcome.solution, self._responses.peaks))

    @cached_property
    def cases(self) -> Mapping[str, "Result"]:
        """The result of each load case alone."""
        alone = {name: replace(self._responses, peaks={name: peaks}) for name, peaks in self._responses.peaks.items()}
        return Named("load case", {name: replace(self, _responses=responses) for name, responses in alone.items()})

    def probe(self, at: Sequence[float | str]) -> Probe:
        """The solution at a point in the part or on it. Over several load cases, the worst of each quantity."""
        if isinstance(at, str) or not hasattr(at, "__len__") or len(at) != 3:
            raise XVoxelError(f"A probe needs a point (x, y, z), not {at!r}.")
        place = np.array([quantity(value, "length", "the probe's point") for value in at])
        move, stress, von_mises = self._prober.read(place, list(self._responses.peaks))
        return Probe(vector(place), vector(move), tuple(stress.tolist()), von_mises)

    def response(self, name: str | Integrand) -> float:
        """A response by its name, or the integral over the part of a function of arrays x, y and z."""
        return float(self._responses.named(name).value)

    def gradient(self, response: str | Integrand, *, parameters: Iterable[str] | None = None) -> Gradient:
        """The derivative of a response by each parameter, or by some. It takes no solve for any parameter."""
        with one_blas_thread():
            look = self._close_look(response)
            return look.gradient(parameters) if look else self._smooth_gradient(response, parameters)

    def check_gradient(self, response: str | Integrand, *, parameters: Iterable[str] | None = None) -> dict[str, Check]:
        """Each derivative beside a finite difference, which takes two solves for each number."""
        return self._check_gradient(response, parameters, lambda name: None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtu, .png, .html or .json file."""
        saving.save(path_of(path), self._surface, self._summary())

    def __repr__(self) -> str:
        return (
            f"<Result: compliance {self.compliance:.6g} N mm, max_displacement {self.max_displacement:.4g} mm, "
            f"max_von_mises {self.max_von_mises:.4g} MPa, {self.dofs:,} unknowns>"
        )

    def _repr_html_(self) -> str:
        from ..report.notebook import result_html

        return result_html(self._surface(), self._summary())

    def _smooth(self, name: str | Integrand) -> float:
        return float(self._responses.named(name).smooth())

    def _smooth_gradient(self, name: str | Integrand, parameters: Iterable[str] | None) -> Gradient:
        """For a peak of stress, of all the spots that are nearly as high, and on the grid as it is."""
        with one_blas_thread():
            return self._differentiator.gradient(self._responses.named(name).sensitivity(), parameters)

    def _check_gradient(
        self, response: str | Integrand, parameters: Iterable[str] | None, tell: Callable[[str], None]
    ) -> dict[str, Check]:
        gradient, look = self.gradient(response, parameters=parameters), self._close_look(response)
        checker = look.checker if look else Checker(self._responses, self._differentiator)
        with one_blas_thread():
            return checker.check(response, gradient, tell)

    def _close_look(self, response: str | Integrand) -> CloseLook | None:
        """Only a peak of stress has one."""
        if not isinstance(response, str) or self._responses.named(response).peak is None:
            return None
        if response not in self._close_looks:
            self._close_looks[response] = CloseLook(self._responses, self._differentiator, response)
        return self._close_looks[response]

    @cached_property
    def _close_looks(self) -> dict[str, CloseLook]:
        return {}

    def _surface(self) -> Surface:
        surface = surface_of(self._outcome.skin, [peaks.case for peaks in self._responses.peaks.values()])
        return surface._replace(markings=lambda: self._markings)

    @cached_property
    def _markings(self) -> list[Marking]:
        return applied.markings_of(self._outcome.solution, self._responses.bulk, self._responses.peaks)

    @cached_property
    def _removable(self) -> tuple[str, ...]:
        return removable(self._outcome.solution, self._differentiator.engine)

    def _case_summary(self, probes: Iterable[Sequence[float]]) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in _SCALARS}
        return {name: None if value == np.inf else value for name, value in values.items()} | {
            "peak": vars(self.peak).copy(),
            "reaction": self.reaction,
            "reactions": {name: vars(reaction).copy() for name, reaction in self.reactions.items()},
            "probes": [vars(self.probe(at)).copy() for at in probes],
        }

    def _summary(self, probes: Sequence[Sequence[float]] = ()) -> dict[str, Any]:
        """The JSON of `xvoxel solve`."""
        shape = {name: getattr(self, name) for name in ("volume", "mass", "center_of_mass", "inertia")}
        work = ("estimated_error", "warnings", "dofs", "cut_voxels", "active_voxels", "seconds")
        cases = {name: case._case_summary(probes) for name, case in self.cases.items()}
        rest = {"parameters": dict(self.parameters), "cases": cases}
        return (
            {"format": _FORMAT}
            | shape
            | self._case_summary(probes)
            | applied.summary_of(self._outcome.solution, self._responses.bulk, self._responses.peaks)
            | {name: getattr(self, name) for name in work}
            | rest
        )
