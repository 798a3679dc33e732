"""The hierarchical error indicator.

Every shape function that the tree has room for, and that is not in use, is a candidate. Added alone, one with residual
r and stiffness k would raise the compliance by r . k^-1 r: that is its indicator. The indicators choose the functions
to add, and their sum measures the error.
"""

from functools import lru_cache
from itertools import product
from threading import Lock
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.cells import has_side, side_bit
from ..voxels.facets.faceting import solve_symmetric
from ..voxels.tree import CellTree
from .basis import Basis, trunk
from .elasticity import VOIGT, Elasticity
from .fields import clear
from .masks import function_bit
from .nitsche import Dirichlet
from .refinement import entities_of
from .space import Space, join

# A floor under a candidate's stiffness, as a share of a full cell's. Below it, a sliver's residual is round-off.
_VOID = 1e-8
# Where the surface has a crack, the floor is this many times the defect, since the moments may be wrong by so much.
_CRACK_FACTOR = 100
# The cells whose diagonals are found at a time, so that they stay in the processor's cache.
_BATCH = 256


class Candidates(NamedTuple):
    """Those that are not in use, and have all their cells in the tree."""

    space: Space
    stiffness: Floats  # (N, 6): each one's diagonal block, as xx, yy, zz, xy, yz, zx


def candidates_of(tree: CellTree, basis: Basis, masks: Ints, elasticity: Elasticity) -> Candidates:
    """`masks` has the functions in use on each cell."""
    starts, functions, nodes, cells, firsts = join(~masks, _dangling_functions(tree, basis), tree.links, basis.across)
    space = Space(starts, functions, nodes, entities_of(basis, tree.keys[cells], firsts), basis.kinds[firsts])
    stiffness = np.zeros((len(cells), 6))
    table = _diagonal_per_moment(int(basis.orders.max()), elasticity, tree.exponents.tobytes())
    lock = Lock()

    def add_diagonals(start: int, stop: int) -> None:
        for first in range(start, stop, _BATCH):
            means = tree.moments[tree.cells["moments"][first : min(first + _BATCH, stop)]]
            blocks = (means.reshape(len(means), -1) @ table).reshape(len(means), -1, 6)
            with lock:
                _add_diagonals(first, tree.cells, blocks, float(elasticity.shear.sum()), space, stiffness)

    spread(add_diagonals, len(masks), grain=2 * _BATCH)
    return Candidates(space, stiffness)


def add_supports(candidates: Candidates, tree: CellTree, basis: Basis, dirichlet: Dirichlet, penalties: Floats) -> None:
    """Add the stiffness of the supports, whose penalty or spring at each point is `penalties` (Q, 3)."""
    for cells in (dirichlet.points.cells, tree.parents[dirichlet.points.cells]):
        _add_penalty(cells, tree.keys, basis, dirichlet, penalties, *candidates)


def _dangling_functions(tree: CellTree, basis: Basis) -> Ints:
    """For each cell, a mask of the functions on the sides through which material passes to no cell of its size."""
    dangling = tree.cells["open"].copy()
    axes = tree.links[:, 2]
    np.bitwise_and.at(dangling, tree.links[:, 0], ~side_bit(axes, 1))
    np.bitwise_and.at(dangling, tree.links[:, 1], ~side_bit(axes, 0))
    masks = np.zeros(len(dangling), np.int64)
    for axis, upper in product(range(3), range(2)):
        on_side = function_bit(np.flatnonzero(basis.slots[:, axis] == 2 * upper)).sum()
        masks[has_side(dangling, axis, upper)] |= on_side
    return masks


@lru_cache(maxsize=8)
def _diagonal_per_moment(order: int, elasticity: Elasticity, packed_exponents: bytes) -> Floats:
    """(materials M, n 6): what each moment of a voxel adds to the diagonal block of each of its shape functions."""
    basis = trunk(order)
    form = elasticity.stiffness.on(basis, np.frombuffer(packed_exponents, np.int64).reshape(-1, 3))
    derivatives = 2 * basis.shapes[:, form.sources[:3]] * form.factors[:3]
    products = np.zeros((len(form.full), len(derivatives), 3, 3))
    np.add.at(products, form.pairs, np.einsum("fap,fbq->pqfab", derivatives, derivatives))
    blocks = np.einsum("kiajb,mfab->kmfij", elasticity.tensor, products)
    return np.ascontiguousarray(blocks[..., *np.transpose(VOIGT)]).reshape(len(elasticity) * len(form.full), -1)


@kernel
def _add_diagonals(first: int, cells: np.ndarray, blocks: Floats, shear: float, space: Space, out: Floats) -> None:
    """Add the `blocks` (cells, n, 6) of the cells from `first` on to their candidates' stiffness `out` (N, 6).

    The blocks are those of cells of a voxel's size. Stiffness grows in proportion to the size.
    """
    for index in range(len(blocks)):
        cell = first + index
        size = keys.frame(cells[cell].key)[3]
        floor = 4 * shear * max(_VOID, _CRACK_FACTOR * cells[cell].defect)
        for place in range(space.starts[cell], space.starts[cell + 1]):
            for entry in range(6):
                out[space.nodes[place], entry] += size * (
                    blocks[index, space.functions[place], entry] + floor * (entry < 3)
                )


@kernel
def _add_penalty(
    cells: Ints, cell_keys: Ints, basis: Basis, dirichlet: Dirichlet, penalties: Floats, space: Space, out: Floats
) -> None:
    """Add the penalty's part for the functions of one cell at each of the supports' points."""
    values = np.empty((3, len(basis.lines)))
    sums = np.zeros((6, len(basis.modes)))  # over the points of one cell
    weights = np.empty(len(basis.modes))
    points = dirichlet.points
    for point, cell in enumerate(cells):
        if cell < 0:
            continue
        box = keys.frame(cell_keys[cell])
        for axis in range(3):
            local = 2 * (points.positions[point, axis] - box[axis]) / box[3] - 1
            for mode in range(len(basis.lines)):
                value = 0.0
                for power in range(len(basis.lines) - 1, -1, -1):
                    value = value * local + basis.lines[mode, power]
                values[axis, mode] = value * value
        for function in range(len(weights)):
            weights[function] = points.weights[point]
            for axis in range(3):
                weights[function] *= values[axis, np.uint64(basis.modes[function, axis])]
        for entry in range(6):
            i, j = VOIGT[entry]
            share = penalties[point, i] * dirichlet.projectors[point, i, j]
            for function in range(len(weights) if share != 0 else 0):
                sums[entry, function] += share * weights[function]
        if point + 1 == len(cells) or cells[point + 1] != cell:
            for place in range(space.starts[cell], space.starts[cell + 1]):
                for entry in range(6):
                    out[space.nodes[place], entry] += sums[entry, space.functions[place]]
            clear(sums)


def corrections_of(candidates: Candidates, residuals: Floats) -> Floats:
    """(N, 3): k^-1 r, the amplitude with which each candidate alone would remove its residual."""
    return _solve_blocks(candidates.stiffness, residuals)


@kernel
def _solve_blocks(k: Floats, r: Floats) -> Floats:
    """For symmetric blocks `k` (N, 6) and right-hand sides `r` (N, 3)."""
    solved = np.empty_like(r)
    for node in range(len(k)):
        matrix = k[node, 0], k[node, 1], k[node, 2], k[node, 3], k[node, 4], k[node, 5]
        solved[node, 0], solved[node, 1], solved[node, 2] = solve_symmetric(
            matrix, (r[node, 0], r[node, 1], r[node, 2])
        )
    return solved
