"""Quadrature inside cut cells, for integrands that are not among the moments.

Each material in a cell gets eight points that have its volume, its centroid and its second moments. In a full cell they
are the Gauss points.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..voxels import keys
from ..voxels.tree import CellTree

_SIGNS = np.array(list(product((-1.0, 1.0), repeat=3)))
_AXES = np.eye(3, dtype=np.int64)
_POWERS = np.vstack([np.zeros((1, 3), np.int64), _AXES, (_AXES[:, None] + _AXES).reshape(9, 3)])
# Less than this share of a cell has second moments that are mostly round-off, and no weight to speak of.
_NEGLIGIBLE = 1e-6
# Less than this share is round-off altogether.
_ROUND_OFF = 1e-11


class VolumePoints(NamedTuple):
    cells: Ints  # (Q,)
    materials: Ints  # (Q,)
    positions: Floats  # (Q, 3)
    weights: Floats  # (Q,)


def points_in(tree: CellTree, cells: Ints, exact: bool = False) -> VolumePoints:
    """With `exact` they keep all moments up to the second, though some then lie a little outside their cells."""
    moments = tree.moments_of(cells, _POWERS)
    which, materials = np.nonzero(moments[:, :, 0] > (_ROUND_OFF if exact else _NEGLIGIBLE))
    moments = moments[which, materials]
    cells = cells[which]
    means = moments / moments[:, :1]
    centroids = means[:, 1:4]
    covariances = means[:, 4:].reshape(-1, 3, 3) - centroids[:, :, None] * centroids[:, None]
    reach = np.inf if exact else 1.0
    local = np.clip(centroids[:, None] + _SIGNS @ _upper_factors(covariances), -reach, reach)
    sizes = 0.5 ** tree.levels[cells]
    positions = keys.centers(tree.keys[cells])[:, None] + local * (sizes / 2)[:, None, None]
    weights = moments[:, 0] * sizes**3 / len(_SIGNS)
    return VolumePoints(
        np.repeat(cells, len(_SIGNS)),
        np.repeat(materials, len(_SIGNS)),
        positions.reshape(-1, 3),
        np.repeat(weights, len(_SIGNS)),
    )


def centroids_of(tree: CellTree, cells: Ints) -> Floats:
    """(cells, 3): of the material in each."""
    moments = tree.moments_of(cells, _POWERS[:4]).sum(axis=1)
    local = np.clip(moments[:, 1:] / np.maximum(moments[:, :1], _ROUND_OFF), -1, 1)
    return np.asarray(keys.centers(tree.keys[cells]) + local * 0.5 ** (tree.levels[cells, None] + 1))


def _upper_factors(covariances: Floats) -> Floats:
    """Cholesky factors U, with U^T U = C. Unlike NumPy's, they exist where round-off has made a flat C indefinite."""
    factors = np.zeros_like(covariances)
    for row in range(3):
        rest = covariances[:, row, row:] - np.einsum("qk,qkc->qc", factors[:, :row, row], factors[:, :row, row:])
        factors[:, row, row:] = rest / np.sqrt(np.maximum(rest[:, :1], _NEGLIGIBLE))
    return factors
