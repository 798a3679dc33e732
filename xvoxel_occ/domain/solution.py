"""One solve on one discretisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..fcm.nitsche import SupportTractions
from ..fcm.refinement import Refinement
from ..fcm.system import Discretisation
from ..model.design import Design
from .conditions.balance import imbalance_of
from .conditions.constraints import Deformation
from .conditions.loads import Forces, LoadCase, forces_of
from .conditions.restraint import Restraint
from .conditions.surface_forces import AppliedLoad
from .domain import Domain

# Of the energy that the supports would take to hold a prescribed motion back.
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class CaseSolution:
    """One load case, in the grid's units."""

    name: str
    load_case: LoadCase
    deformation: Deformation

    @property
    def discretisation(self) -> Discretisation:
        """Its contacts hold only where they touch in this case."""
        return self.deformation.constraints.discretisation

    @property
    def compliance(self) -> float:
        return self.deformation.work

    @cached_property
    def field(self) -> Floats:
        return self.deformation.field()

    @property
    def applied(self) -> tuple[AppliedLoad, ...]:
        """All forces on faces and edges, with the inertia of point masses."""
        return *self.load_case.applied, *self.deformation.inertial_loads.applied

    @property
    def forces(self) -> list[Forces]:
        """All loads, with those of inertia."""
        return list(forces_of(self.deformation.constraints.domain, self.load_case, self.deformation.inertial_loads))

    @cached_property
    def energy(self) -> float:
        """Twice the strain energy, that of springs included: the work of the loads, and of the supports that move."""
        dirichlet = self.discretisation.dirichlet
        if not dirichlet.targets.any():
            return self.compliance
        stiffness = dirichlet.stiffness_with(self.discretisation.penalties[dirichlet.points.cells])
        noise = _ROUND_OFF * np.einsum("q,qa,qa->", dirichlet.points.weights, stiffness, dirichlet.targets**2)
        work = np.einsum("q,qa,qa->", dirichlet.points.weights, self.support_tractions.tractions, dirichlet.targets)
        return float(max(self.compliance + work, noise))

    @property
    def energy_of_springs(self) -> float:
        """Twice that."""
        dirichlet = self.discretisation.dirichlet
        return float(
            np.einsum("q,qa,qa->", dirichlet.points.weights, dirichlet.springs, self.support_tractions.gaps**2)
        )

    @cached_property
    def support_tractions(self) -> SupportTractions:
        return self.deformation.support_tractions(self.field, self.discretisation.dirichlet)

    @cached_property
    def imbalance(self) -> float:
        """The share of the loads that the reactions miss."""
        return imbalance_of(self.discretisation, self.forces, self.support_tractions.tractions)


@dataclass(frozen=True, eq=False)
class Solution:
    domain: Domain
    refinement: Refinement
    discretisation: Discretisation  # with every contact touching all over
    restraint: Restraint  # of those supports
    cases: dict[str, CaseSolution]

    @property
    def design(self) -> Design:
        return self.domain.design

    @property
    def imbalance(self) -> float:
        return max(case.imbalance for case in self.cases.values())
