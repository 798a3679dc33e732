"""The solver of `method="cbn"`: a uniform grid whose voxels are condensed on curved bridge nodes."""

import numpy as np

from ..arrays import Ints
from ..fcm import system
from ..fcm.cbn.condensed_system import Condensed, bridge
from ..fcm.cbn.lattice import LEVEL
from ..fcm.nitsche import Dirichlet
from ..fcm.refinement import Refinement
from ..model.design import Design
from ..voxels import keys
from .domain import Domain
from .equilibrium import EquilibriumSolver
from .options import Options
from .sizing import Survey
from .solution import Solution
from .tessellation import Tessellation

# Condensing a voxel is dear, so the default grid has about this many.
_VOXELS = 250
# Thin walls may raise their number to this, which still solves in under a minute.
_MOST_VOXELS = 600
# A voxel's size in wall thicknesses, so that no fine cell is wider than a wall.
_THICKEST = 4.0


def voxel_size(found: Survey) -> float:
    """A size that resolves the walls, if the part can afford it."""
    size = max(min(found.size_for(_VOXELS), _THICKEST * found.thickness), found.size_for(_MOST_VOXELS))
    # Whole voxels across the part's thinnest direction make more of them full, and those share one element.
    across = float(np.ptp(found.bounds, axis=0).min())
    return across / round(across / size) if across > 1.5 * size else size


def error_factor(options: Options) -> float:
    """Trilinear candidates, tried one at a time, find only 0.58 to 0.67 of the error of a trilinear fine mesh."""
    return 1.7 if options.method == "cbn" and options.highest_order == 1 else 1.0


class BridgeNodeSolver(EquilibriumSolver):
    def solve(self, design: Design, tessellation: Tessellation, refinement: Refinement) -> Solution:
        """Every voxel has its fine cells, whatever `refinement` says. Bridge nodes stand in for their functions."""
        tree = self.voxelizer.grid.tree
        levels = [keys.distinct(tree.keys[: tree.root_count])]
        for _ in range(LEVEL):
            levels.append(np.sort(keys.child(levels[-1][:, None], np.arange(8)), axis=None))
        cells = np.concatenate(levels)
        return super().solve(design, tessellation, Refinement(self.voxelizer.basis, 0, cells, np.zeros_like(cells)))

    def _discretise(
        self,
        domain: Domain,
        masks: Ints,
        dirichlet: Dirichlet,
        anchors: Dirichlet | None,
        old: system.Discretisation | None,
    ) -> tuple[Condensed, system.SystemChange | None]:
        last = old if isinstance(old, Condensed) else None
        plain = super()._discretise(domain, masks, dirichlet, anchors, last and last.plain)[0]
        return bridge(plain, self.options.highest_order, last, self.options.memory_limit)
