"""The XVoxel grid: keeps the cells of the part up to date as features change and cells are divided."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from ..arrays import Ints, kernel
from . import cells as cell_table
from . import keys, moments, octree_quadrature
from .attributes import Attributes, material_at
from .boundary import Boxes, active_boundary, join
from .cells import CELL, UNCLOSED
from .feature import GridFeature
from .flux import ANCHOR
from .history import History
from .polygons import WIDTH
from .pool import Pool
from .tree import CellTree, tree_of

# Moments that differ by less than this are equal but for round-off, as those of a STEP file written twice are.
_SAME = 1e-9
# The same for a cell's signature. It is a sum of areas, which round-off moves more than it moves volumes.
_SAME_SIGNATURE = 100 * _SAME
# The octree's points can miss material that fills less of a box than this, so such a cell keeps its exact moments.
_LEAST_SAMPLED_VOLUME = 0.5**octree_quadrature.DEPTH / 8

# Serial numbers are handed out in blocks, so that no two cells of any grid or thread ever share one.
_SERIAL_BLOCKS = count(0, 2**28)


def _new_serials(number: int) -> Ints:
    return next(_SERIAL_BLOCKS) + np.arange(number)


class Grid:
    """`exponents` lists the moments to keep. With `sampled`, cut cells are integrated by the octree."""

    def __init__(
        self, exponents: Ints, materials: int, sampled: bool = False, start: tuple[History, CellTree] | None = None
    ) -> None:
        self._exponents = exponents
        self._materials = materials
        self._sampled = sampled
        if start is None:
            # The first rows of moments are those that all full cells of each material share.
            full = np.eye(materials)[:, :, None] * moments.of_full_box(exponents)
            start = History(), tree_of(np.empty(0, CELL), np.empty((0, WIDTH)), full, exponents)
        self.history, self.tree = start
        self._rows = Pool(self.tree.rows)
        self._moments = Pool(self.tree.moments)

    def branch(self) -> "Grid":
        """A copy that can change on its own. It shares the arrays until it appends to them."""
        return Grid(self._exponents, self._materials, self._sampled, (self.history, self.tree))

    def update(self, features: Sequence[GridFeature]) -> Ints:
        """Take on these features. Return the active voxels: those whose content changed, and lost their children."""
        history, touched = self.history.edited(features)
        if len(touched) == 0:
            self.history = history
            return touched
        self._compact()
        fresh = self._cells_in(active_boundary(history.attributes(touched)), history)[0]
        old = self.tree.cells
        stale = cell_table.take(old, np.flatnonzero(keys.among(self.tree.keys[: self.tree.root_count], touched)))
        active = self._changed(stale, fresh)
        kept = cell_table.take(old, ~keys.among(self.tree.voxels, active))
        self._set([kept, cell_table.take(fresh, keys.among(fresh["key"], active))])
        self.history = history
        return active

    def divide(self, wanted: Ints) -> None:
        """Make the children of the cells with these sorted keys, which include their own ancestors."""
        if not keys.among(self.tree.keys[self.tree.cells["divided"] == 0], wanted).any():
            return
        generations = [cell_table.concatenate([self.tree.cells])]
        sampled = []
        while True:
            cells = generations[-1]
            which = np.flatnonzero((cells["divided"] == 0) & keys.among(cells["key"], wanted))
            if len(which) == 0:
                break
            parents = cell_table.take(cells, which)
            cells["divided"][which] = 1
            generations.append(self._children(parents, which - np.searchsorted(cells["key"], parents["key"])))
            sampled.append(parents["serial"][self._sampled | (parents["defect"] > UNCLOSED)])
        self._set(generations)
        if len(serials := np.concatenate(sampled)):
            self._sum_children(serials)

    def coarsen(self) -> None:
        """Forget the children of all voxels."""
        cells = cell_table.concatenate([self.tree.cells[: self.tree.root_count]])
        cells["divided"] = 0
        self._set([cells])

    def _children(self, parents: np.ndarray, lumps: Ints) -> np.ndarray:
        """Sorted by key. `lumps` has each parent's place among the cells of its key."""
        boxes = join(*cell_table.children_of(parents, self._moments.rows[parents["moments"], :, 0], self._rows.rows))
        unclosed = np.flatnonzero(np.repeat(parents["defect"] > UNCLOSED, 8))
        if len(unclosed):
            boxes.anchors[unclosed] = _anchors(*self._lists_for(boxes.keys[unclosed], self.history))
        children, sources = self._cells_in(boxes, self.history)
        children["lump"] = lumps[sources // 8]
        return cell_table.take(children, np.argsort(children["key"], kind="stable"))

    def _set(self, parts: list[np.ndarray]) -> None:
        cells = cell_table.concatenate(parts)
        cells = cell_table.take(cells, np.argsort(cells["key"], kind="stable"))
        self.tree = tree_of(cells, self._rows.rows, self._moments.rows, self._exponents)

    @staticmethod
    def _lists_for(cell_keys: Ints, history: History) -> tuple[Attributes, Ints, Ints]:
        """The lists of the cells' voxels, each cell's place in them, and the keys again."""
        voxels = keys.ancestor(cell_keys, keys.level_of(cell_keys))
        lists = history.attributes(keys.distinct(voxels))
        return lists, keys.find(lists.voxels, voxels), cell_keys

    def _cells_in(self, boxes: Boxes, history: History) -> tuple[np.ndarray, Ints]:
        """Integrate the boxes and store what is in them. Return the cells, and the box of each."""
        cells, shares, sources = cell_table.cells_of(boxes, self._materials)
        cut = np.flatnonzero(cells["last"] > cells["first"])
        integrals = moments.integrate(cell_table.take(cells, cut), shares[cut], boxes.rows, self._exponents)
        sample = cells["defect"][cut] > UNCLOSED
        if self._sampled:  # PMC cannot tell the lumps in a box apart, and its points miss slivers
            lumps = keys.occurrences(np.sort(cells["key"]), cells["key"][cut])
            sample |= (lumps == 1) & (cells["volume"][cut] > _LEAST_SAMPLED_VOLUME)
        if sample.any():
            lists = self._lists_for(cells["key"][cut[sample]], history)
            integrals[sample] = octree_quadrature.integrate(*lists, self._materials, self._exponents)
            cells["volume"][cut[sample]] = integrals[sample, :, 0].sum(axis=1)
        cells["moments"] = shares.argmax(axis=1)
        cells["moments"][cut] = self._moments.append(integrals) + np.arange(len(cut))
        offset = self._rows.append(boxes.rows)
        cells["first"] += offset
        cells["last"] += offset
        cells["serial"] = _new_serials(len(cells))
        cells["lump"] = 0
        return cells, sources

    def _changed(self, stale: np.ndarray, fresh: np.ndarray) -> Ints:
        """The voxels whose cells differ. A face that is only triangulated anew changes nothing."""
        old_keys = stale["key"].copy()
        new_keys = fresh["key"].copy()
        voxels = keys.distinct(np.concatenate([old_keys, new_keys]))
        old = keys.occurrences(old_keys, voxels)
        new = keys.occurrences(new_keys, voxels)
        a, b = (cell_table.take(cells, keys.among(cells["key"], voxels[old == new])) for cells in (stale, fresh))
        rows = self._moments.rows
        differ = abs(rows[a["moments"]] - rows[b["moments"]]).max(axis=(1, 2), initial=0) > _SAME
        differ |= (abs(a["signature"] - b["signature"]) > _SAME_SIGNATURE) | (a["open"] != b["open"])
        return keys.distinct(np.concatenate([voxels[old != new], a["key"][differ]]))

    def _sum_children(self, serials: Ints) -> None:
        """Give sampled cells and their ancestors the moments of their children, so that all levels agree."""
        tree = self.tree
        cells = cell_table.concatenate([self.tree.cells])
        restrictions = moments.restrictions(self._exponents)
        pending = np.isin(cells["serial"], serials)
        for level in range(int(tree.levels[pending].max()), -1, -1):
            parents = np.flatnonzero(pending & (tree.levels == level))
            children = np.flatnonzero(np.isin(tree.parents, parents))
            sums = np.zeros((len(parents), self._materials, len(self._exponents)))
            for octant in range(8):
                some = children[keys.octant_of(tree.keys[children]) == octant]
                part = self._moments.rows[cells["moments"][some]] @ restrictions[octant].T / 8
                np.add.at(sums, np.searchsorted(parents, tree.parents[some]), part)
            cells["moments"][parents] = self._moments.append(sums) + np.arange(len(parents))
            cells["serial"][parents] = _new_serials(len(parents))
            pending[tree.parents[parents] if level else parents] = True
        self._set([cells])

    def _compact(self) -> None:
        """Drop the rows that edits have left unused, once they outnumber the others."""
        counts = self.tree.cells["last"] - self.tree.cells["first"]
        if len(self._rows) <= 2 * counts.sum():
            return
        cells = cell_table.concatenate([self.tree.cells])
        cells["first"] = self._rows.keep(cells["first"], counts)
        cells["last"] = cells["first"] + counts
        own = np.flatnonzero(cells["moments"] >= self._materials)
        starts = np.concatenate([np.arange(self._materials), cells["moments"][own]])
        cells["moments"][own] = self._moments.keep(starts, np.ones_like(starts))[self._materials :]
        self._set([cells])


@kernel
def _anchors(lists: Attributes, voxels: Ints, cell_keys: Ints) -> Ints:
    """(N,): the material at the anchor of each cell, by PMC. `voxels` has each cell's place in `lists`."""
    anchors = np.empty_like(cell_keys)
    for index, key in enumerate(cell_keys):
        x, y, z, size = keys.frame(key)
        point = x + size * ANCHOR[0], y + size * ANCHOR[1], z + size * ANCHOR[2]
        anchors[index] = material_at(lists, voxels[index], point)
    return anchors
