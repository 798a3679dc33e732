"""The design space: the part on voxels that are each divided into 4 x 4 x 4 design cells."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..domain.domain import Domain
from ..domain.frame import Frame
from ..domain.voxelizer import Voxelizer, solid_part
from ..model.design import Design
from ..voxels import cells as cell_table
from ..voxels import keys, moments
from ..voxels.locate import locate
from ..voxels.tree import CellTree
from .design_grid import DesignGrid

_LEVEL = 2
_BATCH = 4096  # cells at a time, so that their moments stay in the cache


def centred_frame(bounds: Floats, cell_size: float) -> Frame:
    """The voxels lie evenly about the middle of the box, so that a symmetric problem has a symmetric answer."""
    size = cell_size * 2**_LEVEL
    return Frame(bounds.mean(axis=0) - size * np.ceil(np.ptp(bounds, axis=0) / size - 1e-6) / 2, size)


class DesignSpace:
    """A voxel's moments are linear in the densities of its cells. Each cell, cut or whole, gives its exact share."""

    def __init__(self, voxelizer: Voxelizer, design: Design) -> None:
        tessellation = voxelizer.voxelise(design)
        grid = voxelizer.grid
        for _ in range(_LEVEL):
            divided = keys.distinct(grid.tree.keys)
            grid.divide(divided)
        tree = solid_part(grid.tree, divided)
        self.design = design
        self.basis = voxelizer.basis
        self.domain = Domain(
            design, voxelizer.frame, tessellation, tree.take(tree.parents < 0), voxelizer.options.degree
        )

        # A box that a slit divides holds several lumps, which share a density; `cells` gives each lump's.
        lumps = np.flatnonzero(tree.levels == _LEVEL)
        lump_keys = tree.keys[lumps]
        self._voxels = tree.roots[lumps]
        self._keys, self.cells = np.unique(lump_keys, return_inverse=True)
        volumes = np.bincount(self.cells, tree.cells["volume"][lumps]).astype(np.float64)
        self.lattice = DesignGrid.of(voxelizer.frame, self._keys, volumes)

        self._tree = tree
        self._first = lumps[0]
        pairs = tree.links[tree.links[:, 0] >= lumps[0], :2] - lumps[0]
        onward = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (len(lumps), len(lumps)))
        self.links = onward + onward.T  # of the lumps that material passes between

        # Whole cells in the same place of their voxels share a row of the table.
        places = 8 * keys.octant_of(keys.ancestor(lump_keys, 1)) + keys.octant_of(lump_keys)
        kinds, self._rows = np.unique(64 * tree.cells["moments"][lumps] + places, return_inverse=True)
        halvings = moments.restrictions(tree.exponents)
        self._table = tree.moments[kinds // 64]
        for place in range(64):
            chosen = kinds % 64 == place
            self._table[chosen] = self._table[chosen] @ (halvings[place // 8] @ halvings[place % 8]).T / 64

    def lumps_at(self, points: Floats, reach: float) -> Ints:
        """The lumps that hold any of the points, or come within `reach` of one. Both are in mm."""
        frame = self.domain.frame
        found = locate(self._tree, frame.to_grid(points), reach / frame.size).cells
        return np.unique(found[found >= self._first]) - self._first

    def divided(self, parents: Ints) -> Domain:
        """The domain with every voxel that is among these sorted keys divided down to its design cells."""
        return replace(
            self.domain, tree=self._tree.take(keys.among(self._tree.voxels, parents) | (self._tree.parents < 0))
        )

    def weighted(self, tree: CellTree, densities: Floats) -> CellTree:
        """The tree of a domain, with moments that count each design cell by its density."""
        (rows, materials, _) = self._table.shape
        roots = tree.root_count
        shares = sparse.csr_array((densities[self.cells], (self._voxels, self._rows)), (len(tree.cells), rows))
        sums = (shares @ self._table.reshape(rows, -1)).reshape(len(tree.cells), materials, -1)
        lumps = roots + np.flatnonzero(tree.levels[roots:] == _LEVEL)
        own = densities[np.searchsorted(self._keys, tree.keys[lumps])]
        sums[lumps] = own[:, None, None] * tree.moments[tree.cells["moments"][lumps]]
        for octant, halving in enumerate(moments.restrictions(tree.exponents)):
            some = lumps[keys.octant_of(tree.keys[lumps]) == octant]
            np.add.at(sums, tree.parents[some], sums[some] @ halving.T / 8)
        cells = cell_table.concatenate([tree.cells])
        cells["moments"] = materials + np.arange(len(cells))  # the first rows stand for full cells
        return replace(tree, cells=cells, moments=np.concatenate([tree.moments[:materials], sums]))

    def pull_back(self, slopes: Floats) -> Floats:
        """From derivatives by the voxels' moments (voxels, materials, M), those by the densities."""
        parts = [
            np.einsum("cmk,cmk->c", slopes[self._voxels[at : at + _BATCH]], self._table[self._rows[at : at + _BATCH]])
            for at in range(0, len(self._rows), _BATCH)
        ]
        return np.bincount(self.cells, np.concatenate(parts)).astype(np.float64)
