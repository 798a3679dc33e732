"""A voxel's fine mesh, condensed on its bridge nodes.

With b the bridge nodes and i the inner fine functions, the shape functions are [1, -K_ii^-1 K_ib], so they follow the
material in the voxel. Supports are part of K, and inner loads are condensed too: a face that runs through a voxel
would otherwise be free of traction in every shape function.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ...arrays import Floats, Ints, kernel
from ...errors import XVoxelError
from ...linear.factor import SINGULAR
from .lattice import BRIDGES, Lattice

# The unknowns of a voxel's bridge nodes.
_OUTER = 3 * BRIDGES
# A stiffer void, as a share of the material, would carry enough load to falsify the result.
_STIFFEST_VOID = 1e-3
# The void stiffens by this factor after each failure. The steps are large, because each try is a factorisation.
_RETRY_FACTOR = 100


class Blocks(NamedTuple):
    """A voxel's matrix. Unknowns go node by node, three to a node."""

    outer: Floats  # K_bb
    mixed: Floats  # K_ib
    inner: Floats  # K_ii


@dataclass(frozen=True, eq=False)
class Element:
    stiffness: Floats  # (3 BRIDGES, 3 BRIDGES)
    extension: Floats  # (3 I, 3 BRIDGES): -K_ii^-1 K_ib
    factor: Floats  # the lower Cholesky factor of K_ii, packed

    def solve_inner(self, loads: Floats) -> Floats:
        """The inner motions (k, 3 I) under inner loads, while the bridge nodes stand still."""
        return lapack.dpptrs(len(self.extension), self.factor, loads.T, lower=True)[0].T


def bytes_of_element(lattice: Lattice) -> int:
    inner = 3 * lattice.inner
    return 8 * (_OUTER**2 + inner * _OUTER + inner**2 // 2)


def stiffness_of(per_moment: Floats, moments: Floats) -> Floats:
    """The matrices (k, n, 3, 3, n) of fine cells with these moments (k, materials, M)."""
    return np.tensordot(moments, per_moment, 2)


def gathered(lattice: Lattice, places: Ints, cells: Floats) -> Blocks:
    """The sum of the matrices of the fine cells at `places`."""
    patches = lattice.patches[places]
    inside = lattice.inside[places]
    size = lattice.nodes.shape[1]
    products = (cells.reshape(-1, 9 * size, size) @ patches).reshape(-1, size, 3, 3, BRIDGES)
    outer = np.tensordot(patches, products, ((0, 1), (0, 1))).swapaxes(2, 3).reshape(_OUTER, _OUTER)
    blocks = Blocks(outer, np.zeros((3 * lattice.inner, _OUTER)), np.zeros((3 * lattice.inner,) * 2))
    _add_inner_rows(inside, products, cells, blocks.mixed, blocks.inner)
    return blocks


@kernel
def _add_inner_rows(inside: Ints, products: Floats, cells: Floats, mixed: Floats, inner: Floats) -> None:
    """Add the fine cells' matrices (k, n, 3, 3, n) to K_ii, and their `products` (k, n, 3, 3, BRIDGES) to K_ib."""
    for cell in range(len(inside)):
        for a, row in enumerate(inside[cell]):
            for i in range(3 if row >= 0 else 0):
                for j in range(3):
                    for bridge in range(BRIDGES):
                        mixed[3 * row + i, 3 * bridge + j] += products[cell, a, i, j, bridge]
                    for b in range(inside.shape[1]):
                        if inside[cell, b] >= 0:
                            inner[3 * row + i, 3 * inside[cell, b] + j] += cells[cell, a, i, j, b]


def condense(solid: Blocks, full: Blocks, void: float) -> Element:
    """The element of `solid`, in a void that is a `full` voxel made softer by the factor `void`.

    The void stiffens until the inner matrix is positive, which the inexact moments of a sliver can keep it from being.
    """
    while void <= _STIFFEST_VOID:
        outer, mixed, inner = (own + void * filling for own, filling in zip(solid, full, strict=True))
        factor, failed = lapack.dpotrf(inner.T, lower=True, overwrite_a=True, clean=False)
        if not failed:
            half = blas.dtrsm(1.0, factor, mixed.T, side=1, lower=True, trans_a=1, overwrite_b=True)
            stiffness = outer - half @ half.T
            extension = blas.dtrsm(-1.0, factor, half, side=1, lower=True, overwrite_b=True).T
            return Element(stiffness, extension, lapack.dtrttp(factor, uplo="L")[0])
        void *= _RETRY_FACTOR
    raise XVoxelError(SINGULAR)
