"""Solving a sequence of matrices that differ locally, with one factor for as long as that saves time.

The subdomain S has the nodes that changed since the whole matrix was factorised, and U is the rest. We solve for S
exactly, with a small factor of its own, and run conjugate gradients on what remains: the Schur complement on U. The old
factor inverts the old Schur complement, which differs from the new one only next to S. This is the symmetric
multiplicative preconditioner (local, old, local) without its first local solve, which has nothing to do while the
residual on S is zero.

On a large model the multilevel preconditioner takes the place of the whole factor, before and after edits alike.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import XVoxelError
from . import refactorization
from .conjugate_gradients import conjugate_gradients
from .factor import SINGULAR, Factor, MemoryLimit, back_end, factorize, substitute
from .layout import Layout
from .matrix import BlockMatrix, Coupling, split, subtract_coupled
from .partial_solve import PartialSolve

__all__ = ["MemoryLimit", "Solver"]

# With an old factor, more iterations than this mean that it no longer resembles the matrix.
_MOST_ITERATIONS = 200
# A new factor leaves only its shift and its rounding to remove. If that takes longer, the matrix is singular.
_MOST_ITERATIONS_WHEN_FRESH = 40
# The multilevel preconditioner has stalled once its iterations have cost as much as a factor. These are the least and
# the most iterations that it is given.
_MULTILEVEL_ITERATIONS = 100, 1000


class _Analysed(NamedTuple):
    """A factor, with the pattern for which its analysis holds."""

    factor: Factor
    indptr: Ints
    indices: np.ndarray

    def fits(self, matrix: BlockMatrix) -> bool:
        return np.array_equal(self.indptr, matrix.indptr) and np.array_equal(self.indices, matrix.indices)


class _Subdomain(NamedTuple):
    """The changed nodes, ready to be solved for."""

    nodes: Ints
    coupling: Coupling
    factor: Factor

    def solve(self, rhs: Floats, x: Floats) -> None:
        """Set `x` on the changed nodes so that their equations hold, given `x` elsewhere."""
        local = rhs.take(self.nodes, axis=1)
        subtract_coupled(self.coupling, x, local)
        x[:, self.nodes] = substitute(self.factor, local)


class Solver:
    """Solves with the matrix of the last `update`. All the work, and so every refusal, comes in `solve`."""

    def __init__(self, memory_limit: float) -> None:
        self.memory_limit = memory_limit
        self.factorizations = 0
        self.iterations = 0
        self._analyse = back_end()
        self._matrix: BlockMatrix | None = None
        self._layout: Layout | None = None
        self._whole: _Analysed | None = None
        self._forecast: float | None = None  # of a direct factor's flops, if `_whole` is the multilevel preconditioner
        self._iteration_cost = 0.0  # what its iterations have cost on this model
        self._least_eigenvalue = 1.0  # that those iterations have shown
        self._stalled = False  # that preconditioner has failed on this model
        self._local: _Analysed | None = None
        self._subdomain: _Subdomain | None = None
        # Each node's number in the whole factor, or -1 if it has changed since. None if that factor is of no use.
        self._origins: Ints | None = None
        self._edited = False
        self._recent = 0  # nodes changed since the last solve
        self._costs = refactorization.CostModel()

    @property
    def multilevel(self) -> bool:
        """Whether the last solve did without a factor of the whole matrix."""
        return self._forecast is not None

    def update(
        self,
        matrix: BlockMatrix,
        previous: Ints | None = None,
        changed: Bools | None = None,
        layout: Layout | None = None,
    ) -> None:
        """Take the next matrix; without `previous` and `changed` it has nothing in common with the last.

        `previous` is each node's number in the last matrix, or -1. Every entry that differs has both its row and
        its column marked in `changed`, as are new nodes and the neighbours of new and vanished ones.
        Without a `layout` the matrix is always factorised.
        """
        self._matrix = matrix
        self._layout = layout
        if previous is None:
            self._stalled = False
            self._iteration_cost = 0.0
        if previous is None or changed is None or self._origins is None:
            self._origins = None
        elif changed.any() or not np.array_equal(previous, np.arange(len(self._origins))):
            self._origins = np.where(changed | (previous < 0), -1, self._origins[previous])
            self._recent = int(changed.sum()) + self._edited * self._recent
            self._edited = True

    def solve(self, rhs: Floats, guess: Floats | None = None, tolerance: float = 1e-5) -> Floats:
        """Solve for each of `rhs` (cases, nodes, 3), to this relative error in the energy norm."""
        matrix = self._matrix
        if matrix is None or rhs.shape[1:] != (len(matrix.indptr) - 1, 3):
            raise ValueError("The right-hand side does not fit the matrix of the last update.")
        if not np.isfinite(rhs).all():
            raise XVoxelError("A load or a prescribed displacement is not a finite number.")
        self.iterations = 0
        solution = np.zeros(rhs.shape)
        loaded = rhs.any(axis=(1, 2))
        if loaded.any():
            start = solution if guess is None else np.where(np.isfinite(guess), guess, 0.0)
            solution[loaded] = self._solve(matrix, np.asarray(rhs[loaded], np.float64), start[loaded], tolerance)
        return solution

    def consolidate(self) -> None:
        """Factorise the whole now, if every later edit would otherwise have to factorise a large subdomain again."""
        if self._subdomain is None or self._matrix is None or self.multilevel:
            return
        if self._costs.slows_edits(refactorization.factorization(self._subdomain.factor)):
            self._factorize(self._matrix)

    def _solve(self, matrix: BlockMatrix, rhs: Floats, x: Floats, tolerance: float) -> Floats:
        """Try the old factor, then the multilevel preconditioner, then a new factor, as far as each applies."""
        edited = self._edited
        if self._forecast is not None and self._costs.favours_factor(self._forecast, self._iteration_cost):
            self._origins = None
        if self._origins is None or (edited and not self._prepare_subdomain(matrix, self._origins)):
            self._factorize(matrix)
        if self._subdomain is not None:
            step = self._costs.step(self._subdomain.factor, len(rhs))
            limit = min(_MOST_ITERATIONS, self._costs.iteration_limit(step)) if edited else _MOST_ITERATIONS
            self._subdomain.solve(rhs, x)
            if self._iterate(matrix, rhs, x, tolerance, limit):
                self._costs.record_steps(step, self.iterations, tolerance)
                return x
            self._factorize(matrix)
            x = np.zeros_like(rhs)  # a run that failed may have left anything
        if self._forecast is not None:
            limit = int(np.clip(self._forecast / self._costs.step(None, len(rhs)), *_MULTILEVEL_ITERATIONS))
            if self._iterate(matrix, rhs, x, tolerance, limit):
                return x
            self._factorize(matrix, stalled=True)
        # With a factor of this very matrix no guess saves a step, and a bad one would cost digits.
        x = self._precondition(rhs).finish()
        self.iterations += 1
        if not self._iterate(matrix, rhs, x, tolerance, _MOST_ITERATIONS_WHEN_FRESH):
            self._origins = None
            raise XVoxelError(SINGULAR)
        return x

    def _iterate(self, matrix: BlockMatrix, rhs: Floats, x: Floats, tolerance: float, limit: int) -> bool:
        outcome = conjugate_gradients(matrix, self._precondition, rhs, x, tolerance, limit, self._least_eigenvalue)
        self.iterations += outcome.steps
        if self.multilevel:
            self._iteration_cost += outcome.steps * self._costs.step(None, len(rhs))
            self._least_eigenvalue = outcome.least_eigenvalue
        return outcome.converged

    def _precondition(self, residual: Floats) -> PartialSolve:
        """Apply the whole factor, in the numbering that it was made with, and then the subdomain's."""
        assert self._whole is not None and self._origins is not None
        origins = self._origins
        subdomain = self._subdomain
        # The changed nodes, at -1, all land in a spare last place.
        old = np.zeros((len(residual), len(self._whole.indptr), 3))
        old[:, origins] = residual
        squared_norms, finish_old = self._whole.factor.begin(old[:, :-1])
        if subdomain is not None:
            # This is zero but for round-off, unless the edit has cut a loaded piece loose.
            squared_norms = squared_norms + subdomain.factor.begin(residual.take(subdomain.nodes, axis=1)).squared_norms

        def finish() -> Floats:
            z = finish_old().take(origins, axis=1)
            if subdomain is not None:
                subdomain.solve(residual, z)
            return z

        return PartialSolve(squared_norms, finish)

    def _prepare_subdomain(self, matrix: BlockMatrix, origins: Ints) -> bool:
        """Factorise the changed nodes. False if it is better to factorise the whole."""
        assert self._whole is not None
        whole = self._whole.factor
        changed = origins < 0
        self._subdomain = None
        if not changed.any():  # only renumbered
            self._edited = False
            return True
        if not refactorization.is_local(float(changed.mean()), self.multilevel):
            return False
        local, coupling = split(matrix, changed)
        if self._local is None or not self._local.fits(local):
            self._local = None
            self._local = _Analysed(self._analyse(local), local.indptr, local.indices)
        factor = self._local.factor
        cost = refactorization.factorization(factor)
        if whole.memory + factor.memory > self.memory_limit or not self._costs.favours_subdomain(cost):
            return False
        factorize(factor, local)
        self._costs.record_subdomain(cost, min(1.0, self._recent / int(changed.sum())))
        self._subdomain = _Subdomain(np.flatnonzero(changed), coupling, factor)
        self._edited = False
        return True

    def _factorize(self, matrix: BlockMatrix, stalled: bool = False) -> None:
        # The old factors go first, so that two are never held at once, and a refusal leaves nothing stale.
        self._origins = None
        self._subdomain = None
        self._local = None
        if self._whole is None or self.multilevel or not self._whole.fits(matrix):
            self._whole = None
            self._forecast = None
            factor, self._forecast = self._choose(matrix, None if stalled or self._stalled else self._layout)
            self._whole = _Analysed(factor, matrix.indptr.copy(), matrix.indices.copy())
        factor = self._whole.factor
        if factor.memory > self.memory_limit:
            self._whole = None
            raise MemoryLimit(factor.memory, self.memory_limit)
        factorize(factor, matrix)
        self.factorizations += 1
        self._origins = np.arange(len(matrix.indptr) - 1)
        self._edited = False
        self._stalled = self._stalled or stalled
        self._least_eigenvalue = 1.0
        self._costs = refactorization.CostModel.of(matrix, factor, exact=not self.multilevel)

    def _choose(self, matrix: BlockMatrix, layout: Layout | None) -> tuple[Factor, float | None]:
        """A direct factor and None; or the multilevel preconditioner and the forecast flops of a direct factor."""
        analysed = partial(self._analyse, matrix, may_round=True)
        if layout is None:
            return analysed(), None
        direct = analysed() if len(matrix.indices) < refactorization.LEAST_BLOCKS else None
        if direct is not None and direct.memory <= self.memory_limit:
            return direct, None
        # Imported late, because small models need neither SciPy's sparse arrays nor these kernels.
        from .multilevel.preconditioner import multilevel_for

        cycle = multilevel_for(matrix, layout, self._analyse)
        if cycle is None:
            return direct or analysed(), None
        costs = refactorization.CostModel.of(matrix, cycle, exact=False)
        if not costs.favours_factor(cycle.direct_flops, self._iteration_cost):
            return cycle, cycle.direct_flops
        direct = direct or analysed()
        if direct.memory <= max(self.memory_limit, cycle.memory):
            return direct, None
        return cycle, math.inf  # there is nothing to fall back on
