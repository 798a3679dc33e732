"""Block Gauss-Seidel sweeps on the upper triangle. The matrix is L + D + U, with D its 3 x 3 diagonal blocks.

Vectors are (cases, nodes, 3), and `inverses` (nodes, 3, 3) holds the inverse of D.
"""

import numpy as np

from ...arrays import Floats, Ints, leaf_kernel, summing_kernel
from ..matrix import BlockMatrix


@leaf_kernel
def _gather(matrix: BlockMatrix, row: int, x: Floats) -> tuple[float, float, float]:
    """One row of U times `x` (nodes, 3). It runs backwards, as the sweep does, so that memory is read in one stream."""
    blocks = matrix.blocks
    y0 = 0.0
    y1 = 0.0
    y2 = 0.0
    for place in range(matrix.indptr[row + 1] - 1, matrix.indptr[row], -1):
        k = np.uint64(place)
        j = np.uint64(matrix.indices[np.uint64(place)])
        y0 += blocks[k, 0, 0] * x[j, 0] + blocks[k, 0, 1] * x[j, 1] + blocks[k, 0, 2] * x[j, 2]
        y1 += blocks[k, 1, 0] * x[j, 0] + blocks[k, 1, 1] * x[j, 1] + blocks[k, 1, 2] * x[j, 2]
        y2 += blocks[k, 2, 0] * x[j, 0] + blocks[k, 2, 1] * x[j, 1] + blocks[k, 2, 2] * x[j, 2]
    return y0, y1, y2


@leaf_kernel
def _scatter(matrix: BlockMatrix, row: int, x0: float, x1: float, x2: float, y: Floats) -> None:
    """Take one column of L, times a node's values, from `y` (nodes, 3)."""
    blocks = matrix.blocks
    for place in range(matrix.indptr[row] + 1, matrix.indptr[row + 1]):
        k = np.uint64(place)
        j = np.uint64(matrix.indices[np.uint64(place)])
        y0 = blocks[k, 0, 0] * x0 + blocks[k, 1, 0] * x1 + blocks[k, 2, 0] * x2
        y1 = blocks[k, 0, 1] * x0 + blocks[k, 1, 1] * x1 + blocks[k, 2, 1] * x2
        y2 = blocks[k, 0, 2] * x0 + blocks[k, 1, 2] * x1 + blocks[k, 2, 2] * x2
        y[j, 0], y[j, 1], y[j, 2] = y[j, 0] - y0, y[j, 1] - y1, y[j, 2] - y2


@leaf_kernel
def _set_solved(inverses: Floats, row: int, y0: float, y1: float, y2: float, x: Floats) -> None:
    """Set one node of `x` (nodes, 3) to the inverse of its diagonal block times y."""
    for i in range(3):
        x[row, i] = inverses[row, i, 0] * y0 + inverses[row, i, 1] * y1 + inverses[row, i, 2] * y2


@summing_kernel
def sweep_forward(
    matrix: BlockMatrix, inverses: Floats, coarse: Ints, rhs: Floats, x: Floats, residual: Floats
) -> None:
    """Solve (L + D) x = rhs, which turns `rhs` into D x. `residual` gets -U x on the `coarse` nodes."""
    for case in range(len(rhs)):
        r = rhs[case]
        z = x[case]
        for row in range(len(r)):
            _set_solved(inverses, row, r[row, 0], r[row, 1], r[row, 2], z)
            _scatter(matrix, row, z[row, 0], z[row, 1], z[row, 2], r)
        for place, row in enumerate(coarse):
            y0, y1, y2 = _gather(matrix, row, z)
            residual[case, place, 0] = -y0
            residual[case, place, 1] = -y1
            residual[case, place, 2] = -y2


@summing_kernel
def sweep_backward(matrix: BlockMatrix, inverses: Floats, coarse: Ints, rhs: Floats, x: Floats, change: Floats) -> None:
    """Sweep backwards from `x` plus `change` on the `coarse` nodes. `rhs` is as `sweep_forward` left it."""
    for case in range(len(rhs)):
        r = rhs[case]
        z = x[case]
        for place, row in enumerate(coarse):
            _scatter(matrix, row, change[case, place, 0], change[case, place, 1], change[case, place, 2], r)
        for row in range(len(r) - 1, -1, -1):
            y0, y1, y2 = _gather(matrix, row, z)
            _set_solved(inverses, row, r[row, 0] - y0, r[row, 1] - y1, r[row, 2] - y2, z)
