"""One solve on one discretisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..fcm import fields, nitsche
from ..fcm.nitsche import Contact
from ..fcm.refinement import Refinement
from ..fcm.system import Discretisation
from ..model.design import Design
from .loading import Loading, work_of
from .regions import Site


@dataclass(frozen=True, eq=False)
class Case:
    """One load case, in the grid's units."""

    made: Discretisation
    loading: Loading
    unknowns: Floats  # (N, 3)
    compliance: float

    @cached_property
    def field(self) -> Floats:
        return self.made.expand(self.unknowns)

    @cached_property
    def energy(self) -> float:
        """Twice the strain energy: the work of the loads, and of the supports that move."""
        held = self.made.held
        if not held.targets.any():
            return self.compliance
        noise = 1e-9 * np.einsum("q,q,qa,qa->", held.points.weights, self.made.springs, held.targets, held.targets)
        work = np.einsum("q,qa,qa->", held.points.weights, self.contact.tractions, held.targets)
        return float(max(self.compliance + work, noise))

    @cached_property
    def contact(self) -> Contact:
        made = self.made
        return nitsche.contact_of(made.tree, made.basis, self.field, made.held, made.springs, made.lame)


@dataclass(frozen=True, eq=False)
class Solution:
    design: Design
    site: Site
    refinement: Refinement
    made: Discretisation
    cases: dict[str, Case]
    imbalance: float = 0.0  # the share of the loads that the reactions miss


def load_vector(site: Site, made: Discretisation, loading: Loading) -> Floats:
    return made.collect(work_of(site, made.basis, loading))


def prescribed_vector(made: Discretisation) -> Floats | float:
    """The load (N, 3) of the supports' prescribed motions."""
    if not made.held.targets.any():
        return 0.0
    load = fields.zeros(made.tree, made.basis)
    contact = nitsche.contact_of(made.tree, made.basis, load, made.held, made.springs, made.lame)
    nitsche.add_support_work(made.tree, made.basis, load, made.held, contact, made.lame)
    return made.collect(load)
