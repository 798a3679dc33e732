"""The compliance of a field of densities, and its derivatives (SIMP)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats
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
_TETHER = 0.01  # its share of the first objective
_SKEW = np.array([0.64, 0.53, 0.56])  # the tether's direction, along which no part is laid out


class Evaluation(NamedTuple):
    compliance: float  # of all load cases, N mm
    slopes: Floats  # (N,): of the objective, by each cell's density


class Analysis:
    """The objective is the sum over the load cases of minus twice the potential energy.

    That is the compliance unless a support moves. The `kept` cells are always solid. Material that no load acts on
    would be left afloat, so a slight pull on the cells, in proportion to `tether`, counts as one more case.
    """

    def __init__(self, space: DesignSpace, kept: Bools, tether: Floats, order: int, memory_limit: float) -> None:
        site, design, basis = space.site, space.design, space.basis
        held = holding.held_of(site, design)
        holding.check_held(site, held)
        lame = np.array([lame_of(each.youngs_modulus, each.poisson_ratio) for each in site.tooling.materials])
        masks = np.full(len(site.tree.cells), (1 << np.flatnonzero(basis.orders <= order)).sum())
        # Penalties that suffice for the kept material alone suffice for every design.
        made = system.discretise(space.weighted(np.where(kept, 1.0, _VOID)), basis, masks, lame, held, None)[0]
        self._space, self._made, self._solver = space, made, Solver(memory_limit)
        cases = [loading.loading_of(site, design, case) for case in loading.cases_of(design)]
        self._weights = np.array([case.weights for case in cases])
        self._forces = np.array([load_vector(site, made, Loading(case.applied, 0 * case.weights)) for case in cases])
        if not self._forces.any() and not self._weights.any():
            raise XVoxelError("There is no load to be stiff against. Add one, with model.load or [[load]].")
        self._motion = prescribed_vector(made)
        self._pulls = self._weight_of(tether, np.tile(_SKEW, (int(tether.any()), len(lame), 1)))
        self._pull_scale: float | None = None

    def evaluate(self, densities: Floats) -> Evaluation:
        space, made, squares = self._space, self._made, densities**2
        loads, heavy = self._forces, self._weights.any()
        if heavy:
            loads = loads + self._weight_of(
                (1 + _LIGHT**2) * densities * squares / (squares + _LIGHT**2), self._weights
            )
        self._solver.update(replace(made, tree=space.weighted(_VOID + (1 - _VOID) * densities**_POWER)).matrix())
        solved = self._solver.solve(np.concatenate([loads + self._motion, self._pulls]), None, _TOLERANCE)
        moves, pulled = solved[: len(loads)], solved[len(loads) :]
        compliance = float(np.vdot(loads, moves))
        if self._pull_scale is None:
            self._pull_scale = np.sqrt(_TETHER * abs(compliance) / (np.vdot(self._pulls, pulled) or 1.0))
        fields = [made.expand(unknowns) for unknowns in (*moves, *(self._pull_scale * pulled))]
        energies = space.pull_back(np.sum([_energies(space.basis, field, made.lame) for field in fields], axis=0))
        slopes = -(1 - _VOID) * _POWER * densities ** (_POWER - 1) * energies
        if heavy:
            works = np.zeros((len(made.tree.cells), len(made.lame), len(space.basis.exponents)))
            works[:, :, space.basis.monomials.singles] = np.einsum("kma,kcan->cmn", self._weights, fields[: len(loads)])
            rises = (1 + _LIGHT**2) * squares * (squares + 3 * _LIGHT**2) / (squares + _LIGHT**2) ** 2
            slopes += 2 * rises * space.pull_back(works)
        scale = space.site.frame.size**3
        return Evaluation(scale * compliance, scale * slopes)

    def _weight_of(self, masses: Floats, weights: Floats) -> Floats:
        """The loads (cases, nodes, 3) of forces per volume (cases, materials, 3) on cells with these densities."""
        site = replace(self._space.site, tree=self._space.weighted(masses))
        loads = [load_vector(site, self._made, Loading((), each)) for each in weights]
        return np.reshape(loads, (len(weights), self._made.nodes, 3))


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
