"""Rows of the stiffness matrix, from the cells' moments.

The entry between two functions is integrated on the cells of the finer one, where the coarser is one polynomial. Finer
functions are numbered first, so a row of the upper triangle needs only its function's own cells.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel, summing_kernel
from ..linear.matrix import BlockMatrix
from ..threads import spread
from ..voxels import keys
from ..voxels.cells import UNCLOSED
from ..voxels.tree import Tree
from .basis import Basis, gather_mass, to_octant
from .nitsche import Rows
from .space import Space

FICTITIOUS = 1e-10  # the stiffness of the void, as a share of the material's
_SAMPLED = 1e-3  # and in cells whose surface does not close


class _Job(NamedTuple):
    cells: np.ndarray
    moments: Floats
    lame: Floats
    supports: Rows
    wanted: Bools  # the rows to compute
    widest: int  # the most functions that live on one cell


def pattern(tree: Tree, space: Space, wanted: Bools) -> tuple[Ints, np.ndarray]:
    """The number of blocks in each wanted row (0 in the others), and their columns."""
    order = np.argsort(space.nodes, kind="stable")
    starts = np.searchsorted(space.nodes[order], np.arange(len(wanted) + 1))
    homes = np.repeat(np.arange(len(tree.cells)), np.diff(space.starts))[order]
    counts, columns = zip(
        *spread(_pattern, len(wanted), starts, homes, tree.parents, space, wanted, grain=500), strict=True
    )
    return np.concatenate(counts), np.concatenate(columns)


@kernel
def _pattern(
    start: int, stop: int, starts: Ints, homes: Ints, parents: Ints, space: Space, wanted: Bools
) -> tuple[Ints, np.ndarray]:
    counts, columns, end = np.zeros(stop - start, np.int64), np.empty(len(wanted), np.int32), 0
    seen, visited = np.full(len(wanted), -1), np.full(len(parents), -1)
    for row in range(start, stop):
        if not wanted[row]:
            continue
        if end + len(wanted) > len(columns):
            columns = np.concatenate((columns, np.empty(len(columns), np.int32)))
        begin = end
        for cell in homes[starts[row] : starts[row + 1]]:
            while cell >= 0 and visited[cell] != row:
                for place in range(space.starts[cell], space.starts[cell + 1]):
                    column = space.nodes[place]
                    if column >= row and seen[column] != row:
                        seen[column], columns[end], end = row, column, end + 1
                visited[cell], cell = row, parents[cell]
        _shell_sort(columns, begin, end)
        counts[row - start] = end - begin
    return counts, columns[:end]


@leaf_kernel
def _shell_sort(values: np.ndarray, first: int, last: int) -> None:
    for gap in (132, 57, 23, 10, 4, 1):
        for place in range(first + gap, last):
            value = values[place]
            while place - gap >= first and values[place - gap] > value:
                values[place], place = values[place - gap], place - gap
            values[place] = value


def voxels_with(tree: Tree, space: Space, wanted: Bools) -> Bools:
    """All cells of the voxels that the wanted functions live in."""
    marked = np.zeros(tree.root_count, np.bool_)
    marked[np.repeat(tree.roots, np.diff(space.starts))[wanted[space.nodes]]] = True
    return marked[tree.roots]


def add_rows(
    matrix: BlockMatrix, tree: Tree, basis: Basis, space: Space, lame: Floats, supports: Rows, wanted: Bools
) -> None:
    """Voxels of one parity share no function, so threads never write to one row."""
    order = tree.preorder[voxels_with(tree, space, wanted)[tree.preorder]]
    parities = keys.octant_of(tree.voxels[order])
    job = _Job(tree.cells, tree.moments, lame, supports, wanted, len(basis.shapes) * (int(tree.levels[-1]) + 1))
    for parity in range(8):
        cells = order[parities == parity]
        voxels = np.flatnonzero(np.diff(tree.voxels[cells], prepend=-1, append=-1))
        if len(cells):
            spread(_add_rows, len(voxels) - 1, voxels, cells, job, basis, space, matrix, grain=2)


@kernel
def _add_rows(
    start: int, stop: int, voxels: Ints, order: Ints, job: _Job, basis: Basis, space: Space, matrix: BlockMatrix
) -> None:
    """Walk down each voxel. `alive[level]` holds, in the open cell's monomials, every function that lives on it."""
    size, slopes = len(basis.shapes), len(basis.monomials.pairs)
    alive, nodes = np.empty((job.widest // size, job.widest, size)), np.empty(job.widest, np.int64)
    counts, row = np.zeros(keys.DEEPEST + 2, np.int64), np.empty((9, size))
    masses, padded = np.empty((len(job.lame), slopes, slopes)), np.empty(len(basis.full))
    products = np.empty((3, slopes))
    for cell in order[voxels[start] : voxels[stop]]:
        record, first, last = job.cells[cell], space.starts[cell], space.starts[cell + 1]
        level, length = keys.level_of(record.key), keys.frame(record.key)[3]
        if level:
            to_octant(basis.monomials, keys.octant_of(record.key), alive[level - 1], alive[level], counts[level])
        counts[level + 1], needed = counts[level] + last - first, False
        for place in range(first, last):
            nodes[counts[level] + place - first] = space.nodes[place]
            needed = needed or job.wanted[space.nodes[place]]
            for index in range(size):
                alive[level, counts[level] + place - first, index] = basis.shapes[space.functions[place], index]
        if not needed:
            continue
        # A voxel's void is soft material, which keeps rigid motions free. Finer functions get springs instead.
        void, main = _void_share(record.defect, level), 0
        for material in range(len(job.lame)):
            if job.moments[record.moments, material, 0] > job.moments[record.moments, main, 0]:
                main = material
        for material in range(len(job.lame)):
            share = void if level == 0 and material == main else 0.0
            for moment in range(len(padded)):
                padded[moment] = (
                    4 * length * (job.moments[record.moments, material, moment] + share * basis.full[moment])
                )
            gather_mass(basis.monomials, padded, masses[material])
        for place in range(first, last):
            node = space.nodes[place]
            if job.wanted[node]:
                if job.supports.starts[cell] < 0:
                    row.fill(0.0)
                else:
                    row = job.supports.values[job.supports.starts[cell] + place - first].copy()
                for material in range(len(job.lame)):
                    if masses[material, 0, 0] != 0:
                        _add_energy(basis, space.functions[place], masses[material], job.lame[material], products, row)
                _scatter(row, node, alive[level], nodes[: counts[level + 1]], matrix)
                for axis in range(3 if level else 0):
                    matrix.blocks[matrix.indptr[node], axis, axis] += void * length * job.lame[main, 1]


@leaf_kernel
def _void_share(defect: float, level: int) -> float:
    """Where the surface has a crack, the moments count a thread of material as negative. The void must outweigh it.

    A polynomial's square can be a hundred times its mean along such a thread. Sampled cells have no threads.
    """
    if defect > UNCLOSED:
        return _SAMPLED
    return max(FICTITIOUS, 400 * defect if level else min(100 * defect, 3 * _SAMPLED))


@leaf_kernel
def _add_energy(basis: Basis, function: int, mass: Floats, lame: Floats, products: Floats, row: Floats) -> None:
    """Add the strain energy between a shape function along i and each monomial along j to `row[3 i + j]`."""
    raised, factors = basis.monomials.raised, basis.monomials.factors
    for i in range(3):
        for b in range(len(mass)):
            products[i, b] = 0.0
        for a in range(len(mass)):
            slope = factors[i, a] * basis.shapes[function, raised[i, a]]
            if slope != 0:
                for b in range(len(mass)):
                    products[i, b] += slope * mass[a, b]
    first, shear = lame[0], lame[1]
    for j in range(3):
        for b in range(len(mass)):
            monomial = raised[j, b]
            for i in range(3):
                product = factors[j, b] * products[i, b]  # of the function's slope along i and the monomial's along j
                row[3 * i + j, monomial] += first * product
                row[3 * j + i, monomial] += shear * product
                row[4 * i, monomial] += shear * factors[j, b] * products[j, b]


@summing_kernel
def _scatter(row: Floats, node: int, alive: Floats, nodes: Ints, matrix: BlockMatrix) -> None:
    for other, column in enumerate(nodes):
        if column < node:
            continue
        place, rest = matrix.indptr[node], matrix.indptr[node + 1] - matrix.indptr[node]
        while rest > 1:
            half = rest >> 1
            place, rest = place + half * (matrix.indices[place + half] <= column), rest - half
        for i in range(3):
            x = y = z = 0.0
            for index in range(alive.shape[1]):
                x += row[3 * i, index] * alive[other, index]
                y += row[3 * i + 1, index] * alive[other, index]
                z += row[3 * i + 2, index] * alive[other, index]
            matrix.blocks[place, i, 0] += x
            matrix.blocks[place, i, 1] += y
            matrix.blocks[place, i, 2] += z
