"""The compliance of a field of densities, and its derivatives (SIMP)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats
from ..domain.conditions.constraints import prescribed_vector
from ..domain.conditions.loads import LoadCase, load_case_of, work_of
from ..domain.conditions.restraint import check_attached, freedoms_of, restraint_of
from ..domain.conditions.rigid_motions import Bodies
from ..domain.conditions.supports import check_strained, dirichlet_of
from ..domain.domain import Domain, is_on_edges
from ..errors import XVoxelError
from ..fcm import affine_fields, system
from ..fcm.basis import Basis
from ..fcm.forms import CellForm
from ..fcm.nitsche import Dirichlet
from ..fcm.refinement import Refinement
from ..linear.solver import Solver
from ..voxels import keys
from .design_space import DesignSpace

# The stiffness of void, as a share of the material's. With none, the matrix would be singular.
_VOID = 1e-6
# The stiffness goes with this power of the density, so that grey material is a poor use of volume.
_POWER = 3
# Below about this density the weight falls as fast as the stiffness, or void would sag without bound.
_LIGHT = 0.1
# Of the linear solve. The update of the variables needs no more.
_TOLERANCE = 1e-4
# The last solve adds at most so many finer functions, so that it costs about as much as an iteration.
_MOST_OVERLAID = 5000


class Compliance(NamedTuple):
    compliance: float  # of all load cases, N mm
    gradient: Floats  # (N,): of the objective, by each cell's density


class SimpAnalysis:
    """The objective is the sum over the load cases of minus twice the potential energy.

    That is the compliance, unless a support moves. `passive` is the least density that each cell can have.
    """

    def __init__(self, space: DesignSpace, passive: Floats, functions: Refinement, memory_limit: float) -> None:
        domain = space.divided(functions.parents)
        design = space.design
        dirichlet = dirichlet_of(domain)
        _check_restrained(domain, dirichlet)
        # Penalties that suffice for the passive material alone suffice for every design.
        least = space.weighted(domain.tree, _stiffness(passive, _POWER))
        discretisation = system.discretise(
            least, space.basis, functions.masks_of(least.keys), domain.elasticity, dirichlet, None
        )[0]
        self._space = space
        self._domain = domain
        self._discretisation = discretisation
        self._solver = Solver(memory_limit)
        cases = []
        for name in design.cases:
            cases.append(load_case_of(domain, name))
            check_strained(design, dirichlet, name, cases[-1])
        self._bodies = [case.body for case in cases]
        self._forces = np.array([self._load_vector(domain, LoadCase(case.applied)) for case in cases])
        if not self._forces.any() and not any(self._bodies):
            raise XVoxelError("There is no load to be stiff against. Add one, with model.load or [[load]].")
        self._prescribed = prescribed_vector(discretisation)

    def _load_vector(self, domain: Domain, load_case: LoadCase) -> Floats:
        return self._discretisation.collect(work_of(domain, self._space.basis, load_case))

    def solve(self, densities: Floats, power: float = _POWER) -> tuple[float, Floats]:
        """The compliance, and the unknowns of each case."""
        space = self._space
        domain = self._domain
        discretisation = self._discretisation
        loads = self._forces
        if any(self._bodies):
            by_mass = replace(domain, tree=space.weighted(domain.tree, _mass(densities)))
            loads = loads + np.array([self._load_vector(by_mass, LoadCase((), body)) for body in self._bodies])
        self._solver.update(
            replace(discretisation, tree=space.weighted(domain.tree, _stiffness(densities, power))).matrix()
        )
        displacements = self._solver.solve(loads + self._prescribed, None, _TOLERANCE)
        return domain.frame.size**3 * float(np.vdot(loads, displacements)), displacements

    def evaluate(self, densities: Floats) -> Compliance:
        """The compliance and its gradient. The analysis must have no functions finer than the voxels' own."""
        space = self._space
        discretisation = self._discretisation
        compliance, displacements = self.solve(densities)
        fields = [discretisation.expand(unknowns) for unknowns in displacements]
        energies = space.gradient_by_densities(
            np.sum([_energy_densities(discretisation.stiffness, field) for field in fields], axis=0)
        )
        gradient = -(1 - _VOID) * _POWER * densities ** (_POWER - 1) * energies
        if any(self._bodies):
            works = sum(
                affine_fields.work_densities(discretisation.tree, space.basis, field, *body)
                for body, field in zip(self._bodies, fields, strict=True)
                if body is not None
            )
            gradient += 2 * _mass_derivative(densities) * space.gradient_by_densities(np.asarray(works))
        return Compliance(compliance, space.domain.frame.size**3 * gradient)


def _check_restrained(domain: Domain, dirichlet: Dirichlet) -> None:
    """Each iteration is one linear solve, which has no room for multipliers or for contact."""
    for support in domain.design.supports:
        if support.mean or support.is_contact:
            raise XVoxelError(
                f"Topology optimisation cannot take {support.label}, which has "
                f"{'mean' if support.mean else 'a contact'}. Hold these faces rigidly or by springs."
            )
    restraint = restraint_of(Bodies(domain), dirichlet)
    check_attached(restraint, np.zeros(0, np.int64))
    for name, motions in freedoms_of(restraint):
        raise XVoxelError(
            f"Nothing stops {name} from {motions}. Topology optimisation needs supports that stop every rigid motion: "
            "add one, or fix more directions."
        )


def of_order(basis: Basis, order: int) -> Refinement:
    """The voxels' own functions, up to an order."""
    return Refinement.none(basis, _bit_mask(basis.orders <= order))


def _bit_mask(chosen: Bools) -> int:
    """An integer whose bit i is set if entry i is true."""
    return int((1 << np.flatnonzero(chosen)).sum())


def near_conditions(space: DesignSpace) -> Refinement:
    """All functions of the voxels, and finer ones on the smallest supported and loaded faces.

    A bolt hole may be narrower than a voxel, whose polynomial then makes the part far too stiff.
    """
    design = space.design
    domain = space.divided(keys.distinct(space.domain.tree.keys))
    covers = [domain.cover(region, label) for label, region in design.regions.items() if not is_on_edges(region)]
    found = sorted((keys.distinct(domain.tree.keys[cover.pieces.cells]) for cover in covers), key=len)
    functions = Refinement.none(space.basis, space.basis.full_mask)
    for generations in (1, 0):
        for cells in found:
            finer = functions.completed(keys.distinct(keys.ancestor(cells, generations)))
            functions = finer if finer.count <= _MOST_OVERLAID else functions
    return functions


def _stiffness(densities: Floats, power: float) -> Floats:
    return _VOID + (1 - _VOID) * densities**power


def _mass(densities: Floats) -> Floats:
    """About the density itself, but its cube where that is small. It is 1 for a density of 1."""
    return (1 + _LIGHT**2) * densities**3 / (densities**2 + _LIGHT**2)


def _mass_derivative(densities: Floats) -> Floats:
    squares = densities**2
    return (1 + _LIGHT**2) * squares * (squares + 3 * _LIGHT**2) / (squares + _LIGHT**2) ** 2


def _energy_densities(stiffness: CellForm, field: Floats) -> Floats:
    """(voxels, materials, M): twice the energy density of a field, as a multiple of each monomial."""
    gradient = 2 * stiffness.factors[:3] * field[:, :, stiffness.sources[:3]]  # (voxels, 3, 3, m)
    i, a, j, b = stiffness.terms.T
    gather = sparse.eye_array(len(stiffness.full), format="csr")[stiffness.pairs.ravel()]
    tests = gradient[:, i, a].transpose(0, 2, 1)
    products = [(tests * each) @ gradient[:, j, b] for each in stiffness.coefficients]
    return np.stack([each.reshape(len(field), -1) @ gather for each in products], axis=1)
