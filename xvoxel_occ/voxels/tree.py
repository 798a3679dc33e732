"""The cells of all levels, with their parents and neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import INITIAL_ROWS, Bools, Floats, Ints, appended, kernel, leaf_kernel
from . import cells as cell_table
from . import keys
from .cells import has_side
from .lumps import coincide
from .moments import columns_of
from .polygons import after
from .union_find import representative, unite


@dataclass(frozen=True, eq=False)
class CellTree:
    """An immutable table of cells, sorted by key. A cell's children are all there or none is."""

    cells: np.ndarray  # CELL
    parents: Ints  # -1 for the cells of voxels
    rows: Floats  # pieces of boundary
    moments: Floats  # (rows, materials, M)
    exponents: Ints  # (M, 3) of the moments

    @cached_property
    def keys(self) -> Ints:
        return self.cells["key"].copy()

    @cached_property
    def levels(self) -> Ints:
        return keys.level_of(self.keys)

    @cached_property
    def roots(self) -> Ints:
        """Each cell's ancestor on level 0."""
        return _roots(self.parents)

    @cached_property
    def voxels(self) -> Ints:
        return self.keys[self.roots]

    @cached_property
    def root_count(self) -> int:
        return int(np.searchsorted(self.levels, 1))

    @cached_property
    def mean_thickness(self) -> float:
        """Twice the volume over the area, in voxels."""
        voxels = self.cells[: self.root_count]
        return float(2 * voxels["volume"].sum() / voxels["area"].sum())

    @cached_property
    def is_leaf(self) -> Bools:
        leaves = np.ones(len(self.cells), np.bool_)
        leaves[self.parents[self.root_count :]] = False
        return leaves

    @cached_property
    def links(self) -> Ints:
        """(N, 3): a cell, the next one along an axis that its material passes into, and that axis."""
        return _links(self.cells, self.rows)

    @cached_property
    def bodies(self) -> Ints:
        """For each cell of level 0, the first cell of its connected body."""
        return _bodies(_links(self.cells[: self.root_count], self.rows), self.root_count)

    @cached_property
    def preorder(self) -> Ints:
        """The cells depth first, each before its children."""
        return _preorder(self.parents)

    def leaves_in(self, voxels: Ints | None) -> Ints:
        """Of some sorted voxels, or of all."""
        return np.flatnonzero(self.is_leaf if voxels is None else self.is_leaf & keys.among(self.voxels, voxels))

    def by_parity(self, order: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Cells that are listed voxel by voxel, in groups whose voxels do not touch. Gives voxel starts and cells."""
        parities = keys.octant_of(self.voxels[order])
        for parity in range(8):
            if len(cells := order[parities == parity]):
                yield np.flatnonzero(np.diff(self.voxels[cells], prepend=-1, append=-1)), cells

    def with_ancestors(self, marked: Bools) -> Bools:
        return _with_ancestors(self.parents, marked.copy())

    def with_descendants(self, marked: Bools) -> Bools:
        return _with_descendants(self.parents, marked.copy())

    def take(self, keep: Bools) -> "CellTree":
        """The tree of some cells, whose parents must be among them."""
        numbers = np.append(np.cumsum(keep) - 1, -1)
        return replace(self, cells=cell_table.take(self.cells, keep), parents=numbers[self.parents[keep]])

    def moments_of(self, cells: Ints, powers: Ints) -> Floats:
        """(cells, materials, K): the moments with some exponents (K, 3)."""
        return self.moments[self.cells["moments"][cells, None], :, columns_of(self.exponents, powers)].swapaxes(1, 2)


def tree_of(cells: np.ndarray, rows: Floats, moments: Floats, exponents: Ints) -> CellTree:
    """`cells` is sorted by key."""
    cell_keys = cells["key"].copy()
    parents = np.searchsorted(cell_keys, keys.ancestor(cell_keys, 1)) + cells["lump"]
    return CellTree(cells, np.where(keys.level_of(cell_keys) > 0, parents, -1), rows, moments, exponents)


@kernel
def _roots(parents: Ints) -> Ints:
    """(cells,): each cell's ancestor on level 0. Parents come before their children."""
    roots = np.arange(len(parents))
    for cell, parent in enumerate(parents):
        if parent >= 0:
            roots[cell] = roots[parent]
    return roots


@kernel
def _with_ancestors(parents: Ints, marked: Bools) -> Bools:
    for cell in range(len(parents) - 1, -1, -1):
        if marked[cell] and parents[cell] >= 0:
            marked[parents[cell]] = True
    return marked


@kernel
def _with_descendants(parents: Ints, marked: Bools) -> Bools:
    for cell, parent in enumerate(parents):
        if parent >= 0 and marked[parent]:
            marked[cell] = True
    return marked


@kernel
def _preorder(parents: Ints) -> Ints:
    """(cells,): the depth-first order. `free` is the next place within each cell's subtree."""
    sizes = np.ones(len(parents), np.int64)
    free = np.empty_like(parents)
    order = np.empty_like(parents)
    for cell in range(len(parents) - 1, -1, -1):
        if parents[cell] >= 0:
            sizes[parents[cell]] += sizes[cell]
    end = 0
    for cell, parent in enumerate(parents):
        if parent < 0:
            place = end
            end += sizes[cell]
        else:
            place = free[parent]
            free[parent] += sizes[cell]
        order[place] = cell
        free[cell] = place + 1
    return order


@kernel
def _bodies(links: Ints, count: int) -> Ints:
    """(count,): for each cell, the least that links connect it with."""
    bodies = np.arange(count)
    for link in range(len(links)):
        unite(bodies, links[link, 0], links[link, 1])
    for cell in range(count):
        bodies[cell] = representative(bodies, cell)
    return bodies


@kernel
def _links(cells: np.ndarray, rows: Floats) -> Ints:
    """`CellTree.links`. Where both boxes have several lumps open on a side, a shared vertex tells which join."""
    found = np.empty((INITIAL_ROWS, 3), np.int64)
    count = 0
    for axis in range(3):
        first = 0
        beyond = 0
        while first < len(cells):
            key = cells[first].key
            while beyond < len(cells) and cells[beyond].key < key + keys.STEPS[axis]:
                beyond += 1
            last, leaving = _run(cells, first, key, axis, 1)
            end, entering = _run(cells, beyond, key + keys.STEPS[axis], axis, 0)
            for a in range(first, last):
                for b in range(beyond, end):
                    both = has_side(cells[a].open, axis, 1) and has_side(cells[b].open, axis, 0)
                    if both and (min(leaving, entering) == 1 or _share_vertex(rows, cells[a], cells[b], axis)):
                        found, count = appended(found, count, (a, b, axis))
            first = last
    return found[:count]


@leaf_kernel
def _run(cells: np.ndarray, first: int, key: int, axis: int, upper: int) -> tuple[int, int]:
    """Where the cells with this key end, and how many of them are open on a side."""
    last = first
    count = 0
    while last < len(cells) and cells[last].key == key:
        count += has_side(cells[last].open, axis, upper)
        last += 1
    return last, count


@leaf_kernel
def _share_vertex(rows: Floats, lower: np.record, upper: np.record, axis: int) -> bool:
    """Whether the boundary runs from one cell into the other."""
    plane = keys.frame(upper.key)[axis]
    at = lower.first
    while at < lower.last:
        for row in range(at + 1, after(rows, at)):
            other = upper.first if rows[row, axis] == plane else upper.last
            while other < upper.last:
                for theirs in range(other + 1, after(rows, other)):
                    if coincide(rows, row, theirs):
                        return True
                other = after(rows, other)
        at = after(rows, at)
    return False
