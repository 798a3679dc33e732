"""One solve on one discretisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..fcm import nitsche
from ..fcm.nitsche import SupportTractions
from ..fcm.refinement import Refinement
from ..fcm.system import Discretisation
from ..model.design import Design
from .domain import Domain
from .loads import LoadCase, work_of


@dataclass(frozen=True, eq=False)
class CaseSolution:
    """One load case, in the grid's units."""

    discretisation: Discretisation
    load_case: LoadCase
    unknowns: Floats  # (N, 3)
    compliance: float

    @cached_property
    def field(self) -> Floats:
        return self.discretisation.expand(self.unknowns)

    @cached_property
    def energy(self) -> float:
        """Twice the strain energy: the work of the loads, and of the supports that move."""
        dirichlet = self.discretisation.dirichlet
        if not dirichlet.targets.any():
            return self.compliance
        noise = 1e-9 * np.einsum(
            "q,q,qa,qa->",
            dirichlet.points.weights,
            self.discretisation.point_penalties,
            dirichlet.targets,
            dirichlet.targets,
        )
        work = np.einsum("q,qa,qa->", dirichlet.points.weights, self.support_tractions.tractions, dirichlet.targets)
        return float(max(self.compliance + work, noise))

    @cached_property
    def support_tractions(self) -> SupportTractions:
        return self.discretisation.support_tractions(self.field, self.discretisation.dirichlet)


@dataclass(frozen=True, eq=False)
class Solution:
    domain: Domain
    refinement: Refinement
    discretisation: Discretisation
    cases: dict[str, CaseSolution]
    imbalance: float = 0.0  # the share of the loads that the reactions miss

    @property
    def design(self) -> Design:
        return self.domain.design


def load_vector(domain: Domain, discretisation: Discretisation, load_case: LoadCase) -> Floats:
    return discretisation.collect(work_of(domain, discretisation.basis, load_case))


def prescribed_vector(discretisation: Discretisation) -> Floats | float:
    """The load (N, 3) of the supports' prescribed motions."""
    if not discretisation.dirichlet.targets.any():
        return 0.0
    load = discretisation.zeros()
    dirichlet = discretisation.dirichlet
    acting = discretisation.support_tractions(load, dirichlet)
    nitsche.add_support_work(
        discretisation.tree, discretisation.basis, load, dirichlet, acting, discretisation.elasticity
    )
    return discretisation.collect(load)
