"""The geometry that is kept across edits: each feature's triangles, and the grid that they lie on."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from ..arrays import Ints
from ..errors import XVoxelError
from ..fcm.basis import trunk
from ..fcm.forms import GRADIENT, moments_needed
from ..model.design import Design
from ..voxels import keys
from ..voxels.grid import Grid
from ..voxels.tree import CellTree
from .close_faces import SAGITTAS_PER_WALL
from .domain import Domain
from .frame import Frame
from .options import Options
from .sizing import NO_MATERIAL
from .tessellation import Tessellation, Tessellator, materials_of

# A body with less than this share of the volume is left by facets that cross, and is ignored.
_SPECK = 1e-7
# A voxel is at least this many sagittas wide, however thick the walls are.
_SAGITTAS_PER_VOXEL = 10


class Voxelizer:
    """Turns one design after another into a `Domain`, and redoes only the voxels that differ."""

    def __init__(self, frame: Frame, thickness: float, options: Options) -> None:
        self.frame = frame
        self.options = options
        self.basis = trunk(options.highest_order)
        self.tessellator = Tessellator(frame, options.angle, options.facet_length)
        self.deflection = self._deflection_for(thickness)
        self.grid = self._empty_grid(1)

    def branch(self) -> "Voxelizer":
        """A copy with the geometry as it is now. Neither changes the other."""
        twin = copy(self)
        twin.tessellator = copy(self.tessellator)
        twin.grid = self.grid.branch()
        return twin

    def coarsen(self) -> None:
        """Forget the finer cells, and the finer facets from the next design on."""
        self.grid.coarsen()
        self.tessellator.smooth = frozenset()

    def return_to(self, branch: "Voxelizer") -> None:
        """Undo all that was done since the branch was made."""
        self.tessellator = branch.tessellator
        self.deflection = branch.deflection
        self.grid = branch.grid

    def voxelise(self, design: Design, smooth: Iterable[int] = ()) -> Tessellation:
        """Bring the grid up to date with the design's features. From now on the `smooth` cells have finer facets."""
        self.tessellator.smooth = self.tessellator.smooth.union(smooth)
        if (materials := len(materials_of(design.tools))) != self.grid.tree.moments.shape[1]:
            self.grid = self._empty_grid(materials)
        for _ in range(2):  # once more if the walls turn out to need other facets
            tessellation = self.tessellate(design)
            tree = self.grid.tree
            if tree.cells["volume"][: tree.root_count].sum() <= 1e-9:
                raise XVoxelError(NO_MATERIAL)
            deflection = self._deflection_for(self.frame.size * tree.mean_thickness)
            if deflection == self.deflection:
                break
            self.deflection = deflection
        return tessellation

    def tessellate(self, design: Design) -> Tessellation:
        """Put a design on the grid with facets as fine as the last one's."""
        tessellation = self.tessellator.tessellation(design.tools, self.deflection)
        self.grid.update(tessellation.features)
        return tessellation

    def domain(self, design: Design, tessellation: Tessellation, divided: Ints) -> Domain:
        """The design that is on the grid, with the cells of these sorted keys divided."""
        self.grid.divide(divided)
        return Domain(design, self.frame, tessellation, solid_part(self.grid.tree, divided), self.options.degree)

    def _empty_grid(self, materials: int) -> Grid:
        return Grid(moments_needed(self.basis, GRADIENT), materials, self.options.integration == "octree")

    def _deflection_for(self, thickness: float) -> float:
        """In steps of two, so that ordinary edits keep the other features' triangles."""
        wanted = min(thickness / SAGITTAS_PER_WALL, self.frame.size / _SAGITTAS_PER_VOXEL)
        return float(2.0 ** np.floor(np.log2(wanted)))


def solid_part(tree: CellTree, divided: Ints) -> CellTree:
    """The voxels' cells and the children of the `divided` keys, without specks."""
    keep = (tree.parents < 0) | keys.among(tree.keys, divided)[tree.parents]
    part = tree if keep.all() else tree.take(keep)
    volumes = np.bincount(part.bodies, part.cells["volume"][: part.root_count])
    specks = volumes[part.bodies] < _SPECK * volumes.sum()
    return part.take(~specks[part.roots]) if specks.any() else part
