"""The shape of a Cholesky factor: its fronts, and the rows of each.

A front is a dense matrix in which a run of nodes, its pivots, is eliminated. What that leaves on its other rows, its
update, passes to its parent. Everything here counts nodes, except the offsets.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, kernel, leaf_kernel
from ..matrix import BlockMatrix, shell_sort

# The most pivots of a front. Their own triangle is factorised on one core.
_WIDEST = 160


class Fronts(NamedTuple):
    """Rows are numbered in the order of elimination, and a front comes after its children."""

    columns: Ints  # (fronts + 1,), where each front's pivots start
    indptr: Ints  # (fronts + 1,), into `rows`
    rows: Ints  # sorted in each front, so its pivots come first
    children: Ints  # (fronts,): each one's last child, or -1
    siblings: Ints  # (fronts,): the child of the same parent before it, or -1
    offsets: Ints  # (fronts + 1,), into the factor's numbers

    @property
    def widths(self) -> Ints:
        return np.diff(self.columns)

    @property
    def heights(self) -> Ints:
        return np.diff(self.indptr)

    @property
    def flops(self) -> Floats:
        return 9.0 * (self.heights**3 - (self.heights - self.widths) ** 3)


class Entries(NamedTuple):
    """The blocks of the matrix, by the front in which they are assembled."""

    indptr: Ints  # (fronts + 1,)
    places: NDArray[np.int32]  # in the matrix
    rows: NDArray[np.int32]  # the row of each in the matrix
    ranks: Ints  # (nodes,): each node's place in the order of elimination


def find_fronts(matrix: BlockMatrix, order: Ints, firsts: Bools) -> tuple[Fronts, Entries]:
    """`firsts` marks the first pivot of each front. Any order and any marks give a correct factor."""
    count = len(order)
    places = np.arange(count)
    firsts = (places - np.maximum.accumulate(places * firsts)) % _WIDEST == 0
    owners = np.cumsum(firsts) - 1
    columns = np.append(np.flatnonzero(firsts), count)
    ranks = np.empty_like(order)
    ranks[order] = places
    entries = Entries(np.zeros_like(columns), np.empty_like(matrix.indices), np.empty_like(matrix.indices), ranks)
    _sort_entries(matrix, owners[ranks], entries, np.zeros_like(columns))

    children, siblings = np.full((2, len(columns) - 1), -1)
    fronts = Fronts(columns, np.zeros_like(columns), np.empty(0, np.int64), children, siblings, np.zeros_like(columns))
    marks = np.full(count, -1)
    listed = 0
    while listed < len(columns) - 1:
        fronts = fronts._replace(rows=np.concatenate([fronts.rows, np.empty(len(fronts.rows) + 8 * count, np.int64)]))
        listed = _list_rows(listed, matrix, entries, owners, fronts, marks)
    widths = fronts.widths
    fronts.offsets[1:] = np.cumsum(9 * (widths * fronts.heights - widths * (widths - 1) // 2))
    return fronts._replace(rows=fronts.rows[: fronts.indptr[-1]]), entries


@kernel
def _sort_entries(matrix: BlockMatrix, owners: Ints, entries: Entries, ends: Ints) -> None:
    """A counting sort. A block belongs to the earlier of the fronts, `owners`, of its two nodes."""
    for row in range(len(owners)):
        for place in range(matrix.indptr[row], matrix.indptr[row + 1]):
            entries.indptr[min(owners[row], owners[matrix.indices[place]]) + 1] += 1
    for front in range(1, len(ends)):
        entries.indptr[front] += entries.indptr[front - 1]
        ends[front] = entries.indptr[front]
    for row in range(len(owners)):
        for place in range(matrix.indptr[row], matrix.indptr[row + 1]):
            front = min(owners[row], owners[matrix.indices[place]])
            entries.places[ends[front]] = place
            entries.rows[ends[front]] = row
            ends[front] += 1


@kernel
def _list_rows(first: int, matrix: BlockMatrix, entries: Entries, owners: Ints, fronts: Fronts, marks: Ints) -> int:
    """Fill in the fronts from `first` on, while `fronts.rows` has room, and return the next.

    `marks` (nodes,) has the last front that each row was listed in.
    """
    for front in range(first, len(fronts.children)):
        end = fronts.indptr[front]
        if end + len(marks) > len(fronts.rows):
            return front
        for row in range(fronts.columns[front], fronts.columns[front + 1]):
            end = _listed(row, front, marks, fronts.rows, end)
        below = end
        for entry in range(entries.indptr[front], entries.indptr[front + 1]):
            row = max(entries.ranks[entries.rows[entry]], entries.ranks[matrix.indices[entries.places[entry]]])
            end = _listed(row, front, marks, fronts.rows, end)
        child = fronts.children[front]
        while child >= 0:
            for place in range(first_update_row(fronts, child), fronts.indptr[child + 1]):
                end = _listed(fronts.rows[place], front, marks, fronts.rows, end)
            child = fronts.siblings[child]
        fronts.indptr[front + 1] = end
        if below < end:
            shell_sort(fronts.rows, below, end)
            parent = owners[fronts.rows[below]]
            fronts.siblings[front] = fronts.children[parent]
            fronts.children[parent] = front
    return len(fronts.children)


@leaf_kernel
def _listed(row: int, front: int, marks: Ints, rows: Ints, end: int) -> int:
    """Append the row unless the front has it already, and return the new end."""
    if marks[row] == front:
        return end
    marks[row] = front
    rows[end] = row
    return end + 1


@leaf_kernel
def first_update_row(fronts: Fronts, front: int) -> int:
    """The place in `fronts.rows` that follows the front's pivots."""
    return fronts.indptr[front] + fronts.columns[front + 1] - fronts.columns[front]
