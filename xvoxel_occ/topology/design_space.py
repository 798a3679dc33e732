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

# A voxel is halved so often along each axis.
_LEVEL = 2
_CELLS_PER_VOXEL = 8**_LEVEL
# So many cells are handled at a time, so that their moments stay in the processor's cache.
_BATCH = 4096


def centred_frame(bounds: Floats, cell_size: float) -> Frame:
    """The voxels lie evenly about the middle of the box, so that a symmetric problem has a symmetric answer."""
    size = cell_size * 2**_LEVEL
    return Frame(bounds.mean(axis=0) - size * np.ceil(np.ptp(bounds, axis=0) / size - 1e-6) / 2, size)


class DesignSpace:
    """A voxel's moments are linear in the densities of its cells. Each cell, cut or whole, gives its exact share."""

    def __init__(self, voxelizer: Voxelizer, design: Design) -> None:
        tessellation = voxelizer.voxelise(design)
        voxels = voxelizer.grid
        for _ in range(_LEVEL):
            divided = keys.distinct(voxels.tree.keys)
            voxels.divide(divided)
        tree = solid_part(voxels.tree, divided)
        self.design = design
        self.basis = voxelizer.basis
        self.domain = Domain(
            design, voxelizer.frame, tessellation, tree.take(tree.parents < 0), voxelizer.options.degree
        )

        # A lump is a connected piece of material in a design cell. A cell that a slit divides has several lumps, which
        # share its density. `cells` gives the design cell of each lump.
        lumps = np.flatnonzero(tree.levels == _LEVEL)
        lump_keys = tree.keys[lumps]
        self._voxels = tree.roots[lumps]
        self._keys, self.cells = np.unique(lump_keys, return_inverse=True)
        volumes = np.bincount(self.cells, tree.cells["volume"][lumps]).astype(np.float64)
        self.grid = DesignGrid.of(voxelizer.frame, self._keys, volumes)

        self._tree = tree
        self._first_lump = lumps[0]
        pairs = tree.links[tree.links[:, 0] >= lumps[0], :2] - lumps[0]
        onward = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (len(lumps), len(lumps)))
        self.links = onward + onward.T  # which lumps are joined by material

        # The table holds what each lump adds to its voxel's moments. Uncut cells in the same place share a row.
        places = 8 * keys.octant_of(keys.ancestor(lump_keys, 1)) + keys.octant_of(lump_keys)
        kinds, self._rows = np.unique(_CELLS_PER_VOXEL * tree.cells["moments"][lumps] + places, return_inverse=True)
        restrictions = moments.restrictions(tree.exponents)
        self._moment_table = tree.moments[kinds // _CELLS_PER_VOXEL]
        for place in range(_CELLS_PER_VOXEL):
            chosen = kinds % _CELLS_PER_VOXEL == place
            to_voxel = restrictions[place // 8] @ restrictions[place % 8]
            self._moment_table[chosen] = self._moment_table[chosen] @ to_voxel.T / _CELLS_PER_VOXEL

    def lumps_at(self, points: Floats, reach: float) -> Ints:
        """The lumps that hold any of the points, or come within `reach` of one. Both are in mm."""
        frame = self.domain.frame
        found = locate(self._tree, frame.to_grid(points), reach / frame.size).cells
        return np.unique(found[found >= self._first_lump]) - self._first_lump

    def divided(self, parents: Ints) -> Domain:
        """The domain with every voxel that is among these sorted keys divided down to its design cells."""
        return replace(
            self.domain, tree=self._tree.take(keys.among(self._tree.voxels, parents) | (self._tree.parents < 0))
        )

    def weighted(self, tree: CellTree, densities: Floats) -> CellTree:
        """The tree of a domain, with moments that count each design cell by its density."""
        rows, materials, _ = self._moment_table.shape
        roots = tree.root_count
        shares = sparse.csr_array((densities[self.cells], (self._voxels, self._rows)), (len(tree.cells), rows))
        sums = (shares @ self._moment_table.reshape(rows, -1)).reshape(len(tree.cells), materials, -1)
        lumps = roots + np.flatnonzero(tree.levels[roots:] == _LEVEL)
        own = densities[np.searchsorted(self._keys, tree.keys[lumps])]
        sums[lumps] = own[:, None, None] * tree.moments[tree.cells["moments"][lumps]]
        for octant, restriction in enumerate(moments.restrictions(tree.exponents)):
            some = lumps[keys.octant_of(tree.keys[lumps]) == octant]
            np.add.at(sums, tree.parents[some], sums[some] @ restriction.T / 8)
        cells = cell_table.concatenate([tree.cells])
        cells["moments"] = materials + np.arange(len(cells))  # the first rows stand for full cells
        return replace(tree, cells=cells, moments=np.concatenate([tree.moments[:materials], sums]))

    def gradient_by_densities(self, gradient: Floats) -> Floats:
        """From a gradient by the voxels' moments (voxels, materials, M), the one by the densities."""
        batches = [slice(start, start + _BATCH) for start in range(0, len(self._rows), _BATCH)]
        parts = [
            np.einsum("cmk,cmk->c", gradient[self._voxels[batch]], self._moment_table[self._rows[batch]])
            for batch in batches
        ]
        return np.bincount(self.cells, np.concatenate(parts)).astype(np.float64)
