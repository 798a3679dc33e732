"""Preconditioned conjugate gradients, for several right-hand sides at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .matrix import BlockMatrix, diagonal_of, product
from .partial_solve import PartialSolve, dot

# The least eigenvalue to assume before any step has shown it. It keeps a guess from passing too easily.
_ASSUMED_EIGENVALUE = 1e-4
# A stiffness below this share of the diagonal is round-off.
_SOFTEST = 1e-14
# The entries that are dropped from a residual may stand for at most this share of the error allowed.
_NOISE = 0.1
# A floor under a step's length, which is a divisor in the Lanczos matrix.
_SHORTEST_STEP = 1e-30


class IterationOutcome(NamedTuple):
    steps: int
    converged: bool  # in all cases
    least_eigenvalue: float  # of the preconditioned matrix, as far as the steps have shown it


def conjugate_gradients(
    matrix: BlockMatrix,
    precondition: Callable[[Floats], PartialSolve],
    rhs: Floats,
    x: Floats,
    tolerance: float,
    limit: int,
    least: float,
) -> IterationOutcome:
    """Improve `x` (cases, nodes, 3) in place, in at most `limit` steps.

    With z the preconditioned residual and λ the least eigenvalue of the preconditioned matrix, the error's energy is
    at most r·z / λ. An edit that nearly severs the part makes λ small, so it is estimated as we go.
    A few steps overrate it, so earlier runs may give a ceiling, `least`.

    Each step multiplies the solution along with the direction, in the same pass over the matrix. So the residual
    is the true one, with no drift from a recurrence, and checking it takes only a forward substitution.
    """
    active = np.arange(len(rhs))
    floor = _SOFTEST * diagonal_of(matrix)
    residual = rhs - product(matrix, x) if x.any() else rhs
    direction = np.zeros_like(x)
    image = np.zeros_like(x)
    curvature = np.ones(len(rhs))
    squared_norms, lengths = np.empty((2, limit + 1, len(rhs)))
    for step in range(limit + 1):
        allowed = tolerance**2 * dot(x[active], rhs[active] - residual)
        half_solved = precondition(_without_noise(residual, floor, allowed))
        squared_norm = np.abs(half_solved.squared_norms)
        squared_norms[step, active] = squared_norm
        if not np.isfinite(squared_norm).all():
            return IterationOutcome(step, False, least)
        done = squared_norm <= allowed
        for place in np.flatnonzero(done):
            case = active[place]
            least = min(least, _least_ritz(squared_norms[:step, case], lengths[:step, case])) if step else least
            done[place] = squared_norm[place] <= allowed[place] * (least if step else min(least, _ASSUMED_EIGENVALUE))
        x[active[done]] *= _best_scale(x[active[done]], rhs[active[done]], residual[done])
        if done.all() or step == limit:
            return IterationOutcome(step, bool(done.all()), least)

        z = half_solved.finish()
        direction = (z - (dot(z, image) / curvature)[:, None, None] * direction)[~done]
        active = active[~done]
        image, forces = np.split(product(matrix, np.concatenate([direction, x[active]])), 2)
        curvature = dot(direction, image)
        if not np.all(curvature > 0):
            return IterationOutcome(step, False, least)
        residual = rhs[active] - forces
        length = dot(direction, residual) / curvature
        lengths[step, active] = length
        x[active] += length[:, None, None] * direction
        residual -= length[:, None, None] * image
    raise AssertionError("the last pass returns")


def _without_noise(residual: Floats, floor: Floats, allowed: Floats) -> Floats:
    """Zero the nodes that could not matter even with no more stiffness than `floor` (nodes, 3).

    After an edit that leaves only those near it, and a forward substitution passes the others by.
    """
    energies = np.einsum("cni,cni->cn", residual, residual / floor)
    ordered = np.sort(energies, axis=1)
    dropped = (np.cumsum(ordered, axis=1) <= _NOISE * allowed[:, None]).sum(axis=1, keepdims=True)
    least_kept = np.take_along_axis(ordered, np.minimum(dropped, ordered.shape[1] - 1), axis=1)
    return np.where((energies < least_kept)[..., None], 0.0, residual)


def _best_scale(x: Floats, rhs: Floats, residual: Floats) -> Floats:
    """The multiple of `x` with the least error. Its compliance errs by the square of that, whatever the guess was."""
    return (dot(x, rhs) / dot(x, rhs - residual))[:, None, None]


def _least_ritz(squared_norms: Floats, lengths: Floats) -> float:
    """The least eigenvalue of the Lanczos matrix of these steps."""
    # The Lanczos matrix is B Bᵀ with B bidiagonal.
    roots = 1 / np.sqrt(np.maximum(np.abs(lengths), _SHORTEST_STEP))
    bidiagonal = np.diag(roots) + np.diag(roots[:-1] * np.sqrt(squared_norms[1:] / squared_norms[:-1]), -1)
    return float(np.linalg.svd(bidiagonal, compute_uv=False)[-1]) ** 2
