"""Finite cell matrices of a clamped plate with a round hole, made without the engine."""

from functools import cache
from itertools import product

import numpy as np
import scipy.sparse
from numpy.polynomial import Legendre, legendre
from scipy.linalg import solveh_banded

from xvoxel_occ.linear.layout import Layout
from xvoxel_occ.linear.matrix import BlockMatrix

LAME = 0.577
SHEAR = 0.385
SLICES = 6  # of a cell, along x and y, each either solid or void


@cache
def _cell(order):
    """The trunk space's modes (modes, 3), and the stiffness of each of a unit cell's columns of material."""
    modes = np.array([m for m in product(range(order + 1), repeat=3) if sum(d for d in m if d > 1) <= order])
    shapes = [Legendre([0.5, -0.5]), Legendre([0.5, 0.5])]
    shapes += [Legendre.basis(d) - Legendre.basis(d - 2) for d in range(2, order + 1)]
    points, weights = legendre.leggauss(order + 1)

    def integrals(low, high):
        x = low + (high - low) * (points + 1) / 2
        values = np.array([[shape(x) for shape in shapes], [shape.deriv()(x) for shape in shapes]])
        return np.einsum("aiq,bjq,q->abij", values, values, weights * (high - low) / 2)

    cuts = np.linspace(-1, 1, SLICES + 1)
    columns = []
    for i, j in product(range(SLICES), repeat=2):
        axes = [integrals(*cuts[i : i + 2]), integrals(*cuts[j : j + 2]), integrals(-1, 1)]
        grads = np.ones((len(modes), len(modes), 3, 3))
        for a, b, axis in product(range(3), repeat=3):
            grads[:, :, a, b] *= axes[axis][int(a == axis), int(b == axis)][np.ix_(modes[:, axis], modes[:, axis])]
        trace = np.einsum("ijaa->ij", grads)[:, :, None, None] * np.eye(3)
        columns.append(LAME * grads + SHEAR * (grads.swapaxes(2, 3) + trace))
    return modes, np.array(columns)


class Plate:
    """A plate of unit cells, clamped at x = 0, with holes (x, y, radius) through z. Slivers are left as they fall.

    `outline(x, y)` says where else there may be material.
    """

    def __init__(self, shape, order, holes, clamped=True, outline=None):
        modes, columns = _cell(order)
        cells = np.array(list(product(*map(range, shape))))
        centres = cells[:, None, :2] + (np.array(list(product(range(SLICES), repeat=2))) + 0.5) / SLICES
        solid = outline(centres[..., 0], centres[..., 1]) if outline else np.ones(centres.shape[:2], bool)
        for x, y, radius in holes:
            solid &= np.hypot(centres[..., 0] - x, centres[..., 1] - y) > radius
        self.solid = solid
        # A function is named by the doubled position of its vertex, edge, face or cell, and by its degrees.
        places = 2 * cells[:, None] + np.where(modes > 1, 1, 2 * modes)
        degrees = np.broadcast_to(np.where(modes > 1, modes, 0), places.shape)
        self.cell_keys = np.ravel_multi_index((*places.T, *degrees.T), (*(2 * np.array(shape) + 1), 5, 5, 5)).T
        free = solid.any(axis=1)[:, None] & ((places[..., 0] > 0) | (not clamped))
        self.keys = np.unique(self.cell_keys[free])
        nodes = np.searchsorted(self.keys, self.cell_keys)
        count = len(self.keys)

        upper = free[:, :, None] & free[:, None, :] & (nodes[:, :, None] <= nodes[:, None, :])
        pairs, slots = np.unique((nodes[:, :, None] * count + nodes[:, None, :])[upper], return_inverse=True)
        entries = [np.tensordot(solid, columns[..., a, b], 1)[upper] for a, b in product(range(3), repeat=2)]
        blocks = np.stack([np.bincount(slots, entry) for entry in entries], axis=1).reshape(-1, 3, 3)
        indptr = np.searchsorted(pairs, count * np.arange(count + 1))

        positions = np.empty((count, 3))
        corners = np.zeros(count, bool)
        positions[nodes[free]] = places[free] / 2
        boxes = np.stack([np.ceil(positions) - 1, np.floor(positions) + 1], axis=1)
        self.matrix = BlockMatrix(indptr, (pairs % count).astype(np.int32), blocks, boxes)
        corners[nodes[free & (modes < 2).all(axis=1)]] = True
        starts = np.concatenate([[0], np.cumsum(free.sum(axis=1))])
        self.layout = Layout(positions, corners, starts, nodes[free], solid.mean(axis=1))

        # Two load cases on the vertices of the free end: bending and tension.
        tip = nodes[free & (places[..., 0] == 2 * shape[0]) & (modes < 2).all(axis=1)]
        self.rhs = np.zeros((2, count, 3))
        self.rhs[0, tip, 2] = self.rhs[1, tip, 0] = 1.0

    def since(self, old):
        """`previous` and `changed`, as the solver wants them."""
        found = np.searchsorted(old.keys, self.keys).clip(max=len(old.keys) - 1)
        touched = self.cell_keys[(self.solid != old.solid).any(axis=1)]
        return np.where(old.keys[found] == self.keys, found, -1), np.isin(self.keys, touched)


def carried(solution, previous):
    """An old solution in the new numbering."""
    return np.where(previous[:, None] >= 0, solution[:, previous], 0.0)


def sparse(matrix):
    """Both triangles, as a scalar matrix."""
    size = 3 * (len(matrix.indptr) - 1)
    upper = scipy.sparse.bsr_array((matrix.blocks, matrix.indices, matrix.indptr), shape=(size, size))
    return scipy.sparse.csr_array(scipy.sparse.triu(upper) + scipy.sparse.triu(upper, 1).T)


def from_dense(dense):
    """The block matrix of a symmetric array. Its boxes have nothing to do with its pattern, which must do no harm."""
    count = len(dense) // 3
    blocks = dense.reshape(count, 3, count, 3).swapaxes(1, 2)
    rows, columns = np.nonzero(np.triu(blocks.any(axis=(2, 3))) | np.eye(count, dtype=bool))
    boxes = np.arange(count)[:, None, None] + np.array([[0.0, 0.0, 0.0], [3.0, 3.0, 3.0]])
    indptr = np.searchsorted(rows, np.arange(count + 1))
    return BlockMatrix(indptr, columns.astype(np.int32), blocks[rows, columns], boxes)


def dense_solution(matrix, rhs):
    """By LAPACK, on the dense band of the scaled matrix."""
    dense = sparse(matrix).toarray()
    scale = dense.diagonal() ** -0.5
    dense *= scale
    dense *= scale[:, None]
    rows, columns = np.nonzero(dense)
    width = np.max(columns - rows)
    band = [np.pad(dense.diagonal(-offset), (0, offset)) for offset in range(width + 1)]
    scaled = solveh_banded(band, (rhs.reshape(len(rhs), -1) * scale).T, lower=True)
    return (scaled.T * scale).reshape(rhs.shape)


def energy_error(matrix, solution, expected):
    """The largest relative error of any case in the energy norm."""
    full = sparse(matrix)
    wrong, right = (
        (x.reshape(len(x), -1).T * (full @ x.reshape(len(x), -1).T)).sum(axis=0)
        for x in (solution - expected, expected)
    )
    return np.sqrt(np.abs(wrong / right)).max()
