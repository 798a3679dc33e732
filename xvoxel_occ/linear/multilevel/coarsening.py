"""The two subspaces in which the multilevel preconditioner solves exactly.

Gauss-Seidel removes the errors that vary quickly in well filled cells. Two kinds are left to direct factors:

- Combinations of functions that nearly vanish in the material, as on slivers and under overlaid levels. These are
  local, and lie among the *ill-conditioned* nodes.
- Smooth fields. Where the part is thick, trilinear functions on voxels of twice the size hold them. Those would lock
  in a thin wall, so there the coarse space keeps the fine functions, whose factor is cheap because the wall is thin.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import Bools, Floats
from ..layout import Layout
from ..matrix import BlockMatrix

# A function is ill-conditioned if none of its cells is this full.
_FULL = 0.9
# The same if all functions are trilinear. Those stay independent in much less material.
_ENOUGH_IF_TRILINEAR = 0.3


class Roles(NamedTuple):
    """Marks on the nodes."""

    ill_conditioned: Bools
    kept: Bools  # in the coarse space as they are
    merged: Bools  # the corners that the coarse space interpolates
    overlaid: Bools  # of finer levels


def roles_of(matrix: BlockMatrix, layout: Layout) -> Roles:
    """Which nodes belong to each of the two subspaces."""
    count = len(layout.corners)
    sizes = np.diff(layout.starts)
    cells = np.repeat(np.arange(len(sizes)), sizes)

    def nodes_on(marked: Bools) -> Bools:
        return np.bincount(layout.nodes[marked[cells]], minlength=count) > 0

    def cells_with(marked: Bools) -> Bools:
        return np.bincount(cells[marked[layout.nodes]], minlength=len(sizes)) > 0

    voxels = cells_with(layout.corners)
    weak = ~nodes_on(layout.volumes >= (_ENOUGH_IF_TRILINEAR if layout.corners.all() else _FULL))
    thick = nodes_on(cells_with(nodes_on(voxels & (layout.volumes >= _FULL))))
    # Finer levels are numbered first, so their rows list all that they overlap.
    overlaid = nodes_on(~voxels)
    refined = overlaid.copy()
    refined[matrix.indices[np.repeat(overlaid, np.diff(matrix.indptr))]] = True
    kept = ~thick & ~overlaid & (weak | layout.corners)
    return Roles(weak & ~kept | refined, kept, layout.corners & thick, overlaid)


def prolongation(matrix: BlockMatrix, positions: Floats, merged: Bools) -> sparse.csr_array:
    """The coarse functions as columns: the hats of twice the size on the `merged` nodes, and each other node alone.

    A hat is split into the pieces that the matrix connects, so that it glues no slit shut.
    """
    count = len(merged)
    places = np.rint(positions).astype(np.int64)
    rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
    columns = [sparse.eye_array(count, format="csc")[:, ~merged]]
    # Hats that are two apart do not touch, so an eighth of them are found at once.
    for peak in product((0, 2), repeat=3):
        heights = np.array([1.0, 0.5, 0.0, 0.5])[(places - peak) % 4].prod(axis=1) * merged
        under = heights > 0
        joined = under[rows] & under[matrix.indices]
        links = sparse.coo_array((joined[joined], (rows[joined], matrix.indices[joined])), shape=(count, count))
        hats, numbers = np.unique(connected_components(links, directed=False)[1][under], return_inverse=True)
        columns.append(sparse.csc_array((heights[under], (np.flatnonzero(under), numbers)), shape=(count, len(hats))))
    return sparse.hstack(columns, format="csr")


def project(matrix: BlockMatrix, columns: sparse.csr_array) -> BlockMatrix:
    """Pᵀ A P, with P these columns for each of the three displacements."""
    count, size = columns.shape
    halved = matrix.blocks.copy()
    halved[matrix.indptr[:-1]] /= 2
    upper = sparse.bsr_array((halved, matrix.indices, matrix.indptr), shape=(3 * count, 3 * count))
    blocks = columns.data[:, None, None] * np.eye(3)
    basis = sparse.bsr_array((blocks, columns.indices, columns.indptr), shape=(3 * count, 3 * size))
    half = basis.T @ (upper @ basis)
    whole = half + half.T
    whole.sort_indices()
    rows = np.repeat(np.arange(size), np.diff(whole.indptr))
    above = whole.indices >= rows
    indptr = np.searchsorted(rows[above], np.arange(size + 1))
    members = columns.tocsc()
    lows = np.minimum.reduceat(matrix.boxes[members.indices, 0], members.indptr[:-1])
    highs = np.maximum.reduceat(matrix.boxes[members.indices, 1], members.indptr[:-1])
    return BlockMatrix(indptr, whole.indices[above].astype(np.int32), whole.data[above], np.stack([lows, highs], 1))
