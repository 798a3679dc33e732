"""The compliance of a field of densities, and its derivatives (SIMP)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import XVoxelError
from ..fcm import system
from ..fcm.basis import Basis
from ..fcm.elasticity import lame_of
from ..fcm.refinement import Refinement
from ..linear.solver import Solver
from ..model.design import Load, Support
from ..simulation import holding, loading
from ..simulation.loading import Loading
from ..simulation.regions import is_on_edges
from ..simulation.solution import load_vector, prescribed_vector
from ..voxels import keys
from .space import DesignSpace

_VOID = 1e-6  # its stiffness
_POWER = 3
_LIGHT = 0.1  # below about this density the weight falls as fast as the stiffness, or void would sag without bound
_TOLERANCE = 1e-4
_MOST_OVERLAID = 5000


class Evaluation(NamedTuple):
    compliance: float  # of all load cases, N mm
    slopes: Floats  # (N,): of the objective, by each cell's density


class Analysis:
    """The objective is the sum over the load cases of minus twice the potential energy.

    That is the compliance unless a support moves. No density is below `kept`.
    """

    def __init__(self, space: DesignSpace, kept: Floats, functions: Refinement, memory_limit: float) -> None:
        site, design = space.divided(functions.parents), space.design
        held = holding.held_of(site, design)
        holding.check_held(site, held)
        lame = np.array([lame_of(each.youngs_modulus, each.poisson_ratio) for each in site.tooling.materials])
        # Penalties that suffice for the kept material alone suffice for every design.
        least = space.weighted(site.tree, _stiffness(kept, _POWER))
        made = system.discretise(least, space.basis, functions.masks_of(least.keys), lame, held, None)[0]
        self._space, self._site, self._made, self._solver = space, site, made, Solver(memory_limit)
        cases = []
        for name in design.cases:
            cases.append(loading.loading_of(site, design, name))
            holding.check_strained(held, name, cases[-1])
        self._weights = np.array([case.weights for case in cases])
        self._forces = np.array([load_vector(site, made, Loading(case.applied, 0 * case.weights)) for case in cases])
        if not self._forces.any() and not self._weights.any():
            raise XVoxelError("There is no load to be stiff against. Add one, with model.load or [[load]].")
        self._motion = prescribed_vector(made)

    def solve(self, densities: Floats, power: float = _POWER) -> tuple[float, Floats]:
        """The compliance, and the unknowns of each case."""
        space, site, made, loads = self._space, self._site, self._made, self._forces
        if self._weights.any():
            masses = (1 + _LIGHT**2) * densities**3 / (densities**2 + _LIGHT**2)
            heavy = replace(site, tree=space.weighted(site.tree, masses))
            loads = loads + np.array([load_vector(heavy, made, Loading((), each)) for each in self._weights])
        self._solver.update(replace(made, tree=space.weighted(site.tree, _stiffness(densities, power))).matrix())
        moves = self._solver.solve(loads + self._motion, None, _TOLERANCE)
        return site.frame.size**3 * float(np.vdot(loads, moves)), moves

    def evaluate(self, densities: Floats) -> Evaluation:
        """For functions of the voxels alone."""
        space, made, squares = self._space, self._made, densities**2
        compliance, moves = self.solve(densities)
        fields = [made.expand(unknowns) for unknowns in moves]
        energies = space.pull_back(np.sum([_energies(space.basis, field, made.lame) for field in fields], axis=0))
        slopes = -(1 - _VOID) * _POWER * densities ** (_POWER - 1) * energies
        if self._weights.any():
            works = np.zeros((len(made.tree.cells), len(made.lame), len(space.basis.exponents)))
            works[:, :, space.basis.monomials.singles] = np.einsum("kma,kcan->cmn", self._weights, fields)
            rises = (1 + _LIGHT**2) * squares * (squares + 3 * _LIGHT**2) / (squares + _LIGHT**2) ** 2
            slopes += 2 * rises * space.pull_back(works)
        return Evaluation(compliance, space.site.frame.size**3 * slopes)


def of_order(basis: Basis, order: int) -> Refinement:
    """The voxels' own functions, up to an order."""
    return Refinement.none(basis, int((1 << np.flatnonzero(basis.orders <= order)).sum()))


def near_conditions(space: DesignSpace) -> Refinement:
    """All functions of the voxels, and finer ones on the smallest supported and loaded faces.

    A bolt hole may be narrower than a voxel, whose polynomial then makes the part far too stiff.
    """
    design, site = space.design, space.divided(keys.distinct(space.site.tree.keys))
    conditions: list[Load | Support] = [*design.supports, *design.loads]
    regions = [each.region for each in conditions if each.region is not None and not is_on_edges(each.region)]
    found = sorted((keys.distinct(site.tree.keys[site.pieces(region).cells]) for region in regions), key=len)
    functions = Refinement.none(space.basis, space.basis.everything)
    for generations in (1, 0):
        for cells in found:
            finer = functions.completed(keys.distinct(keys.ancestor(cells, generations)))
            functions = finer if finer.count <= _MOST_OVERLAID else functions
    return functions


def _stiffness(densities: Floats, power: float) -> Floats:
    return _VOID + (1 - _VOID) * densities**power


def _energies(basis: Basis, field: Floats, lame: Floats) -> Floats:
    """(voxels, materials, M): twice the energy density of a field, as a multiple of each monomial."""
    monomials = basis.monomials
    size = monomials.sloping
    gradient = 2 * monomials.factors[:, :size] * field[:, :, monomials.raised[:, :size]]  # (voxels, 3, 3, size)
    strain = (gradient + gradient.transpose(0, 2, 1, 3)).reshape(len(field), 9, size) / 2
    swelling = strain[:, ::4].sum(axis=1, keepdims=True)
    gather = sparse.eye_array(len(basis.exponents), format="csr")[monomials.pairs[:size, :size].ravel()]
    squares = [(each.transpose(0, 2, 1) @ each).reshape(len(field), -1) @ gather for each in (swelling, strain)]
    return np.einsum("tck,mt->cmk", squares, lame * [1, 2])
