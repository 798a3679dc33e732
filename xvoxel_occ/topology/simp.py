"""The compliance of a field of densities, and its derivatives (SIMP)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..domain.domain import is_on_edges
from ..domain.loads import LoadCase, load_case_of
from ..domain.rigid_motions import check_restrained
from ..domain.solution import load_vector, prescribed_vector
from ..domain.supports import check_strained, dirichlet_of
from ..errors import XVoxelError
from ..fcm import system
from ..fcm.basis import Basis
from ..fcm.forms import CellForm
from ..fcm.refinement import Refinement
from ..linear.solver import Solver
from ..model.design import Load, Support
from ..voxels import keys
from ..voxels.moments import columns_of
from .design_space import DesignSpace

_VOID = 1e-6  # its stiffness
_POWER = 3
_LIGHT = 0.1  # below about this density the weight falls as fast as the stiffness, or void would sag without bound
_TOLERANCE = 1e-4
_MOST_OVERLAID = 5000


class Compliance(NamedTuple):
    compliance: float  # of all load cases, N mm
    slopes: Floats  # (N,): of the objective, by each cell's density


class SimpAnalysis:
    """The objective is the sum over the load cases of minus twice the potential energy.

    That is the compliance unless a support moves. No density is below `kept`.
    """

    def __init__(self, space: DesignSpace, kept: Floats, functions: Refinement, memory_limit: float) -> None:
        domain = space.divided(functions.parents)
        design = space.design
        dirichlet = dirichlet_of(domain)
        check_restrained(domain, dirichlet)
        # Penalties that suffice for the kept material alone suffice for every design.
        least = space.weighted(domain.tree, _stiffness(kept, _POWER))
        discretisation = system.discretise(
            least, space.basis, functions.masks_of(least.keys), domain.elasticity, dirichlet, None
        )[0]
        self._space = space
        self._site = domain
        self._discretisation = discretisation
        self._solver = Solver(memory_limit)
        cases = []
        for name in design.cases:
            cases.append(load_case_of(domain, name))
            check_strained(dirichlet, name, cases[-1])
        self._weights = np.array([case.weights for case in cases])
        self._forces = np.array(
            [load_vector(domain, discretisation, LoadCase(case.applied, 0 * case.weights)) for case in cases]
        )
        if not self._forces.any() and not self._weights.any():
            raise XVoxelError("There is no load to be stiff against. Add one, with model.load or [[load]].")
        self._motion = prescribed_vector(discretisation)

    def solve(self, densities: Floats, power: float = _POWER) -> tuple[float, Floats]:
        """The compliance, and the unknowns of each case."""
        space = self._space
        domain = self._site
        discretisation = self._discretisation
        loads = self._forces
        if self._weights.any():
            masses = (1 + _LIGHT**2) * densities**3 / (densities**2 + _LIGHT**2)
            heavy = replace(domain, tree=space.weighted(domain.tree, masses))
            loads = loads + np.array([load_vector(heavy, discretisation, LoadCase((), each)) for each in self._weights])
        self._solver.update(
            replace(discretisation, tree=space.weighted(domain.tree, _stiffness(densities, power))).matrix()
        )
        moves = self._solver.solve(loads + self._motion, None, _TOLERANCE)
        return domain.frame.size**3 * float(np.vdot(loads, moves)), moves

    def evaluate(self, densities: Floats) -> Compliance:
        """For functions of the voxels alone."""
        space = self._space
        discretisation = self._discretisation
        squares = densities**2
        compliance, moves = self.solve(densities)
        fields = [discretisation.expand(unknowns) for unknowns in moves]
        energies = space.pull_back(np.sum([_energies(discretisation.stiffness, field) for field in fields], axis=0))
        slopes = -(1 - _VOID) * _POWER * densities ** (_POWER - 1) * energies
        if self._weights.any():
            works = np.zeros(
                (len(discretisation.tree.cells), len(discretisation.elasticity), len(discretisation.tree.exponents))
            )
            works[:, :, columns_of(discretisation.tree.exponents, space.basis.powers)] = np.einsum(
                "kma,kcan->cmn", self._weights, fields
            )
            rises = (1 + _LIGHT**2) * squares * (squares + 3 * _LIGHT**2) / (squares + _LIGHT**2) ** 2
            slopes += 2 * rises * space.pull_back(works)
        return Compliance(compliance, space.domain.frame.size**3 * slopes)


def of_order(basis: Basis, order: int) -> Refinement:
    """The voxels' own functions, up to an order."""
    return Refinement.none(basis, int((1 << np.flatnonzero(basis.orders <= order)).sum()))


def near_conditions(space: DesignSpace) -> Refinement:
    """All functions of the voxels, and finer ones on the smallest supported and loaded faces.

    A bolt hole may be narrower than a voxel, whose polynomial then makes the part far too stiff.
    """
    design = space.design
    domain = space.divided(keys.distinct(space.domain.tree.keys))
    conditions: list[Load | Support] = [*design.supports, *design.loads]
    regions = [each.region for each in conditions if each.region is not None and not is_on_edges(each.region)]
    found = sorted((keys.distinct(domain.tree.keys[domain.pieces(region).cells]) for region in regions), key=len)
    functions = Refinement.none(space.basis, space.basis.full_mask)
    for generations in (1, 0):
        for cells in found:
            finer = functions.completed(keys.distinct(keys.ancestor(cells, generations)))
            functions = finer if finer.count <= _MOST_OVERLAID else functions
    return functions


def _stiffness(densities: Floats, power: float) -> Floats:
    return _VOID + (1 - _VOID) * densities**power


def _energies(stiffness: CellForm, field: Floats) -> Floats:
    """(voxels, materials, M): twice the energy density of a field, as a multiple of each monomial."""
    gradient = 2 * stiffness.factors[:3] * field[:, :, stiffness.sources[:3]]  # (voxels, 3, 3, m)
    i, a, j, b = stiffness.terms.T
    gather = sparse.eye_array(len(stiffness.full), format="csr")[stiffness.pairs.ravel()]
    tests = gradient[:, i, a].transpose(0, 2, 1)
    products = [(tests * each) @ gradient[:, j, b] for each in stiffness.coefficients]
    return np.stack([each.reshape(len(field), -1) @ gather for each in products], axis=1)
