"""The penalty of weak supports: on each leaf, a multiple of the least that keeps the form positive."""

import numpy as np

from ..arrays import Floats, Ints, summing_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.tree import CellTree
from .basis import Basis, Monomials, tabulate
from .forms import CellForm, gather_products
from .nitsche import Dirichlet, starts_of
from .quadrature import Points

# The form is positive from a factor of 1 on. A margin keeps it well away from singular, at no cost in accuracy.
_SAFETY = 2.5
# This share of a full cell is added to the material, which keeps the penalty of slivers finite.
_VOLUME_FLOOR = 1e-11
# If inexact moments leave the volume's matrix indefinite, that share grows by this factor until it is not.
_RETRY_FACTOR = 100


def penalties_of(
    tree: CellTree, basis: Basis, dirichlet: Dirichlet, stiffness: CellForm, bounds: Floats, cells: Ints
) -> Floats:
    """The penalty of some supported leaves.

    A traction squared is at most each material's `bounds` times twice the energy density. So it is enough to bound, for
    scalar polynomials, the integral of the square over the support by that over the cell's material.
    """
    ratios = np.zeros((len(cells), len(bounds)))
    starts = starts_of(tree, dirichlet)
    rigid = dirichlet.points._replace(weights=dirichlet.points.weights * (dirichlet.penalty_factors > 0))
    arguments = cells, tree.cells, tree.moments, basis.monomials, stiffness, rigid, starts, ratios
    spread(_trace_ratios, len(cells), *arguments, grain=16)
    return _SAFETY * (ratios * bounds).max(axis=1)


@summing_kernel
def _trace_ratios(
    start: int,
    stop: int,
    cells: Ints,
    table: np.ndarray,
    moments: Floats,
    monomials: Monomials,
    form: CellForm,
    points: Points,
    starts: Ints,
    ratios: Floats,
) -> None:
    """Write to `ratios` (cells, materials) the constant of the inverse trace inequality, per voxel of length.

    It is the greatest ratio of the integral of a polynomial's square over the support to that over the material.
    """
    size = len(form.pairs)
    surface = np.empty((size, size))
    volume = np.empty((size, size))
    values = np.empty(size)
    padded = np.empty(len(form.full))
    at = points.positions
    for index in range(start, stop):
        cell = table[cells[index]]
        for material in range(moments.shape[1]):
            surface.fill(0.0)
            for point in range(starts[cells[index]], starts[cells[index] + 1]):
                if points.materials[point] == material:
                    tabulate(monomials, cell.key, at[point, 0], at[point, 1], at[point, 2], values)
                    for a in range(size):
                        weight = points.weights[point] * values[a]
                        for b in range(size):
                            surface[a, b] += weight * values[b]
            floor = max(_VOLUME_FLOOR, cell.defect)
            while surface[0, 0] > 0:
                for moment in range(len(padded)):
                    padded[moment] = moments[cell.moments, material, moment] + floor * form.full[moment]
                gather_products(form.pairs, padded, volume)
                if _cholesky(volume):
                    ratios[index, material] = _largest_ratio(surface, volume) / keys.frame(cell.key)[3] ** 3
                    break
                floor *= _RETRY_FACTOR


@summing_kernel
def _cholesky(matrix: Floats) -> bool:
    """Overwrite the lower triangle with the factor; tell whether the matrix is positive definite."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if row == column and rest <= 0:
                return False
            matrix[row, column] = np.sqrt(rest) if row == column else rest / matrix[column, column]
    return True


@summing_kernel
def _largest_ratio(matrix: Floats, factor: Floats) -> float:
    """A close upper bound on the greatest eigenvalue of L^-1 A L^-T: the fourth root of the sum of fourth powers."""
    size = len(matrix)
    for _ in range(2):
        for row in range(size):
            for inner in range(row):
                weight = factor[row, inner]
                for column in range(size):
                    matrix[row, column] -= weight * matrix[inner, column]
            for column in range(size):
                matrix[row, column] /= factor[row, row]
        for row in range(size):
            for column in range(row):
                matrix[row, column], matrix[column, row] = matrix[column, row], matrix[row, column]
    total = 0.0
    for row in range(size):
        for column in range(size):
            square = 0.0
            for inner in range(size):
                square += matrix[row, inner] * matrix[column, inner]
            total += square * square
    return total**0.25
