"""A preconditioner for large models, whose cost grows in proportion to the matrix.

One application is a symmetric cycle: a Gauss-Seidel sweep; exact solves on the ill-conditioned nodes, in the coarse
space, and on those nodes again; and the sweep backwards. `coarsening` says what those two subspaces are.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ..factor import Factor, substitute
from ..layout import Layout
from ..matrix import BlockMatrix, product, split
from ..partial_solve import PartialSolve, dot
from .coarsening import Roles, project, prolongation, roles_of
from .gauss_seidel import sweep_backward, sweep_forward

# How a factor's flops grow with the nodes when the same shape is divided more finely, as measured.
_GROWTH = 2.2
# With more of the nodes in its exact solves, the cycle would cost about as much as a factor of the whole.
_LARGEST_EXACT_SHARE = 0.8


class Multilevel:
    """A `Factor` that is inexact, and holds for the one matrix that it was made from."""

    def __init__(
        self, matrix: BlockMatrix, layout: Layout, roles: Roles, analyse: Callable[[BlockMatrix], Factor]
    ) -> None:
        # Between the sweeps, only the nodes of the two subspaces take part.
        smooth = roles.kept | roles.merged
        inner = smooth | roles.ill_conditioned
        self._matrix = matrix
        self._inverses = np.empty((0, 3, 3))
        self._nodes = np.flatnonzero(inner)
        self._inner = split(matrix, inner)[0]
        self._smooth = np.flatnonzero(smooth[inner])
        self._ill_conditioned = np.flatnonzero(roles.ill_conditioned[inner])

        fine = split(self._inner, smooth[inner])[0]
        self._columns = prolongation(fine, layout.positions[smooth], roles.merged[smooth])
        self._matrices = [project(fine, self._columns)]
        if len(self._ill_conditioned):
            self._matrices.append(split(self._inner, roles.ill_conditioned[inner])[0])
        self._factors = [analyse(part) for part in self._matrices]
        coarse, *local = self._factors

        self.nonzeros = coarse.nonzeros + 2 * sum(factor.nonzeros for factor in local)
        self.flops = sum(factor.flops for factor in self._factors)
        # The matrix counts, because it is kept when an edit brings the next one.
        matrix_bytes = sum(part.blocks.nbytes for part in (matrix, self._inner, *self._matrices))
        self.memory = matrix_bytes + sum(factor.memory for factor in self._factors)
        finer = np.count_nonzero(~roles.overlaid) / self._columns.shape[1]
        self.direct_flops = coarse.flops * finer**_GROWTH + self.flops  # a forecast, for the whole matrix

    def factorize(self, matrix: BlockMatrix, shift: float) -> bool:
        self._inverses = _inverted(matrix.blocks[matrix.indptr[:-1]])
        return all(factor.factorize(part, shift) for factor, part in zip(self._factors, self._matrices, strict=True))

    def begin(self, rhs: Floats) -> PartialSolve:
        work = np.array(rhs, order="C")
        x = np.empty(rhs.shape)
        left = np.empty((len(rhs), len(self._nodes), 3))
        sweep_forward(self._matrix, self._inverses, self._nodes, work, x, left)
        sweep_backward(self._matrix, self._inverses, self._nodes, work, x, self._correction(left))
        return PartialSolve(dot(rhs, x), lambda: x)

    def _correction(self, residual: Floats) -> Floats:
        """The exact solves, each on what the one before has left of the residual."""
        coarse, *local = self._factors
        change = np.zeros_like(residual)
        left = residual
        if local:
            change[:, self._ill_conditioned] = substitute(local[0], residual.take(self._ill_conditioned, axis=1))
            left = residual - product(self._inner, change)
        solved = substitute(coarse, np.array([self._columns.T @ case for case in left.take(self._smooth, axis=1)]))
        change[:, self._smooth] += np.array([self._columns @ case for case in solved])
        if local:
            left = residual - product(self._inner, change)
            change[:, self._ill_conditioned] += substitute(local[0], left.take(self._ill_conditioned, axis=1))
        return change


def multilevel_for(matrix: BlockMatrix, layout: Layout, analyse: Callable[[BlockMatrix], Factor]) -> Multilevel | None:
    """The preconditioner, analysed but not factorised; or None if it has nothing to offer."""
    roles = roles_of(matrix, layout)
    if (roles.ill_conditioned | roles.kept).mean() > _LARGEST_EXACT_SHARE:
        return None
    return Multilevel(matrix, layout, roles, analyse)


def _inverted(blocks: Floats) -> Floats:
    """The inverses of symmetric 3 x 3 blocks, by their cofactors."""
    cofactors = np.cross(blocks[:, [1, 2, 0]], blocks[:, [2, 0, 1]])
    return np.ascontiguousarray(cofactors / np.einsum("ni,ni->n", blocks[:, 0], cofactors[:, 0])[:, None, None])
