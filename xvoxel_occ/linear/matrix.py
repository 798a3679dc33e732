"""The symmetric block matrix: its product, and the parts of it that an edit touches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel, summing_kernel
from ..threads import CORES, spread

# With fewer blocks, waking a thread and adding its result take longer than its share of a product.
_BLOCKS_PER_THREAD = 30_000
# Ciura's gaps for Shell's sort, which is quick on rows of a few hundred columns and quick to compile.
_SHELL_GAPS = (701, 301, 132, 57, 23, 10, 4, 1)


class BlockMatrix(NamedTuple):
    """The upper block triangle of a symmetric positive definite matrix, with three unknowns a node."""

    indptr: Ints  # (nodes + 1,)
    indices: NDArray[np.int32]  # (blocks,), sorted in each row, so the diagonal comes first
    blocks: Floats  # (blocks, 3, 3); those on the diagonal are whole
    boxes: Floats  # (nodes, 2, 3): the corners of a box around each node's support. They only guide the ordering.


class Coupling(NamedTuple):
    """The blocks of a matrix that join a set of nodes to the rest."""

    inner: Ints  # the node inside, numbered within the set
    outer: Ints  # the node outside, numbered in the whole matrix
    blocks: Floats  # (blocks, 3, 3), with the inner node's unknowns as rows


def diagonal_of(matrix: BlockMatrix) -> Floats:
    """The entries (nodes, 3) on the diagonal."""
    return matrix.blocks[matrix.indptr[:-1]].diagonal(axis1=1, axis2=2)


@leaf_kernel
def place_of_block(indptr: Ints, indices: NDArray[np.int32], row: int, column: int) -> int:
    """Where a block that the pattern has stands in `blocks`. The bisection has no branch to be mispredicted."""
    place = indptr[row]
    rest = indptr[row + 1] - place
    while rest > 1:
        half = rest >> 1
        place += half * (indices[place + half] <= column)
        rest -= half
    return place


@leaf_kernel
def shell_sort(values: np.ndarray, first: int, last: int) -> None:
    """Sort `values[first:last]` in place."""
    for gap in _SHELL_GAPS:
        for place in range(first + gap, last):
            value = values[place]
            while place - gap >= first and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


def product(matrix: BlockMatrix, vectors: Floats) -> Floats:
    """The matrix times each of `vectors` (cases, nodes, 3), in one pass over the matrix."""
    vectors = np.ascontiguousarray(vectors, np.float64)
    # The lower triangle scatters, so every thread needs a result of its own: make no more shares than cores.
    shares = max(1, min(CORES, len(matrix.indices) // _BLOCKS_PER_THREAD))
    cuts = np.searchsorted(matrix.indptr, np.arange(shares + 1) * len(matrix.indices) // shares)
    total, *others = spread(_multiply_rows, shares, cuts, matrix, vectors)
    for other in others:
        total += other
    return total


@summing_kernel
def _multiply_rows(start: int, stop: int, cuts: Ints, matrix: BlockMatrix, vectors: Floats) -> Floats:
    """What rows `cuts[start]:cuts[stop]` and their mirror images add to the product, (cases, nodes, 3)."""
    indptr = matrix.indptr
    indices = matrix.indices
    entries = matrix.blocks.reshape(-1, 9)
    result = np.zeros(vectors.shape)
    x = vectors.reshape(-1)
    y = result.reshape(-1)
    for row in range(cuts[start], cuts[stop]):
        for base in range(0, len(x), 3 * vectors.shape[1]):
            i = base + 3 * row
            x0, x1, x2 = x[i], x[i + 1], x[i + 2]
            y0 = y1 = y2 = 0.0
            for place in range(indptr[row], indptr[row + 1]):
                # Unsigned indices spare the test for counting from the end.
                k = np.uint64(place)
                j = base + 3 * indices[np.uint64(place)]
                j0, j1, j2 = np.uint64(j), np.uint64(j + 1), np.uint64(j + 2)
                y0 += entries[k, 0] * x[j0] + entries[k, 1] * x[j1] + entries[k, 2] * x[j2]
                y1 += entries[k, 3] * x[j0] + entries[k, 4] * x[j1] + entries[k, 5] * x[j2]
                y2 += entries[k, 6] * x[j0] + entries[k, 7] * x[j1] + entries[k, 8] * x[j2]
                if j != i:
                    y[j0] += entries[k, 0] * x0 + entries[k, 3] * x1 + entries[k, 6] * x2
                    y[j1] += entries[k, 1] * x0 + entries[k, 4] * x1 + entries[k, 7] * x2
                    y[j2] += entries[k, 2] * x0 + entries[k, 5] * x1 + entries[k, 8] * x2
            y[i] += y0
            y[i + 1] += y1
            y[i + 2] += y2
    return result


def split(matrix: BlockMatrix, inside: Bools) -> tuple[BlockMatrix, Coupling]:
    """The matrix of the nodes `inside`, and the blocks that join them to the others."""
    numbers = np.where(inside, np.cumsum(inside) - 1, -1)
    rows, places = _touching(matrix, inside)
    columns = matrix.indices[places]
    within = inside[rows] & inside[columns]
    indptr = np.searchsorted(rows[within], np.append(np.flatnonzero(inside), len(inside)))
    blocks = matrix.blocks.take(places[within], axis=0)
    local = BlockMatrix(indptr, numbers[columns[within]].astype(np.int32), blocks, matrix.boxes[inside])

    rows = rows[~within]
    columns = columns[~within]
    blocks = matrix.blocks.take(places[~within], axis=0)
    mirrored = inside[columns]
    blocks[mirrored] = blocks[mirrored].transpose(0, 2, 1)
    return local, Coupling(numbers[np.where(mirrored, columns, rows)], np.where(mirrored, rows, columns), blocks)


@kernel
def _touching(matrix: BlockMatrix, inside: Bools) -> tuple[Ints, Ints]:
    """The row and the place of each block whose row or column is `inside`."""
    rows = np.empty(len(matrix.indices), np.int64)
    places = np.empty(len(matrix.indices), np.int64)
    count = 0
    for row in range(len(inside)):
        for place in range(matrix.indptr[row], matrix.indptr[row + 1]):
            if inside[row] or inside[matrix.indices[place]]:
                rows[count] = row
                places[count] = place
                count += 1
    return rows[:count], places[:count]


@summing_kernel
def subtract_coupled(coupling: Coupling, outer: Floats, inner: Floats) -> None:
    """Take the coupling times `outer` (cases, all nodes, 3) from `inner` (cases, nodes of the set, 3)."""
    for case in range(len(outer)):
        for place in range(len(coupling.inner)):
            row = coupling.inner[place]
            column = coupling.outer[place]
            for i in range(3):
                total = 0.0
                for j in range(3):
                    total += coupling.blocks[place, i, j] * outer[case, column, j]
                inner[case, row, i] -= total
