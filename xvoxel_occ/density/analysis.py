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
from ..linear.solver import Solver
from ..simulation import holding, loading
from ..simulation.loading import Loading
from ..simulation.solution import load_vector, prescribed_vector
from .space import DesignSpace

_VOID = 1e-6  # its stiffness
_POWER = 3
_LIGHT = 0.1  # below about this density the weight falls as fast as the stiffness, or void would sag without bound
_TOLERANCE = 1e-4


class Evaluation(NamedTuple):
    compliance: float  # of all load cases, N mm
    slopes: Floats  # (N,): of the objective, by each cell's density


class Analysis:
    """The objective is the sum over the load cases of minus twice the potential energy.

    That is the compliance unless a support moves. No density is below `kept`.
    """

    def __init__(self, space: DesignSpace, kept: Floats, order: int, memory_limit: float) -> None:
        site, design, basis = space.site, space.design, space.basis
        held = holding.held_of(site, design)
        holding.check_held(site, held)
        lame = np.array([lame_of(each.youngs_modulus, each.poisson_ratio) for each in site.tooling.materials])
        masks = np.full(len(site.tree.cells), (1 << np.flatnonzero(basis.orders <= order)).sum())
        # Penalties that suffice for the kept material alone suffice for every design.
        made = system.discretise(space.weighted(_stiffness(kept)), basis, masks, lame, held, None)[0]
        self._space, self._made, self._solver = space, made, Solver(memory_limit)
        cases = [loading.loading_of(site, design, case) for case in loading.cases_of(design)]
        self._weights = np.array([case.weights for case in cases])
        self._forces = np.array([load_vector(site, made, Loading(case.applied, 0 * case.weights)) for case in cases])
        if not self._forces.any() and not self._weights.any():
            raise XVoxelError("There is no load to be stiff against. Add one, with model.load or [[load]].")
        self._motion = prescribed_vector(made)

    def evaluate(self, densities: Floats) -> Evaluation:
        space, made, squares = self._space, self._made, densities**2
        loads, heavy = self._forces, self._weights.any()
        if heavy:
            site = replace(space.site, tree=space.weighted((1 + _LIGHT**2) * densities**3 / (squares + _LIGHT**2)))
            loads = loads + np.array([load_vector(site, made, Loading((), each)) for each in self._weights])
        self._solver.update(replace(made, tree=space.weighted(_stiffness(densities))).matrix())
        moves = self._solver.solve(loads + self._motion, None, _TOLERANCE)
        fields = [made.expand(unknowns) for unknowns in moves]
        energies = space.pull_back(np.sum([_energies(space.basis, field, made.lame) for field in fields], axis=0))
        slopes = -(1 - _VOID) * _POWER * densities ** (_POWER - 1) * energies
        if heavy:
            works = np.zeros((len(made.tree.cells), len(made.lame), len(space.basis.exponents)))
            works[:, :, space.basis.monomials.singles] = np.einsum("kma,kcan->cmn", self._weights, fields)
            rises = (1 + _LIGHT**2) * squares * (squares + 3 * _LIGHT**2) / (squares + _LIGHT**2) ** 2
            slopes += 2 * rises * space.pull_back(works)
        scale = space.site.frame.size**3
        return Evaluation(scale * float(np.vdot(loads, moves)), scale * slopes)


def _stiffness(densities: Floats) -> Floats:
    return _VOID + (1 - _VOID) * densities**_POWER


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
