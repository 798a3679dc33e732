"""The root mean square stress around points, at the scale of the cells.

It is an energy, so a coarse grid has it nearly right even beside a notch whose own stress it misses by half.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..arrays import TINY, Floats, Ints
from ..domain.solution import CaseSolution
from ..domain.subdivision import Subdivision
from ..fcm import volume_points
from .stress_averages import inner_samples
from .surface_stress import SurfaceStress

# In cells. A smooth weight that ends here averages about as widely as a ball with a cell's size for its radius.
_SUPPORT = 1.5
# A notch answers to the stress across it. The von Mises stress for the same is 11 % lower in plane strain than in plane
# stress, which would favour a notch's ends. With this share of the squared trace the two are equal.
_TRACE_SHARE = 0.233


class Means(NamedTuple):
    von_mises: Floats
    drives: Floats  # the measure of stress that a notch's peak is in proportion to


class NeighbourhoodStress:
    def __init__(
        self, surface: SurfaceStress, case: CaseSolution, scales: Floats, finer: Subdivision, voxels: Ints | None
    ) -> None:
        """If sorted `voxels` are given, the material in the others is left out."""
        tree = finer.tree
        self._clouds: dict[int, tuple[KDTree, Floats]] = {}
        self._tree = tree
        self.thickness = tree.mean_thickness
        points = volume_points.points_in(tree, tree.leaves_in(voxels))
        readings = surface.read(case, inner_samples(finer, points), points.materials)
        traces = readings.values[:, 3:6].sum(axis=1)
        squares = scales[points.materials] ** 2 * np.array([readings.von_mises, traces]) ** 2
        columns = (1.0, *squares, *points.positions.T)
        sums = np.stack([np.bincount(points.cells, points.weights * each, len(tree.cells)) for each in columns], axis=1)
        for level in range(int(tree.levels[-1]), 0, -1):
            children = np.flatnonzero(tree.levels == level)
            np.add.at(sums, tree.parents[children], sums[children])
        self._sums = sums[:, :3].astype(np.float64)
        self._centroids = sums[:, 3:] / np.maximum(sums[:, :1], TINY)

    def around(self, points: Floats, level: int) -> Means:
        """Within about one cell of this level from each point."""
        cloud, sums = self._cloud(level)
        reach = _SUPPORT * 0.5**level
        pairs = KDTree(points).sparse_distance_matrix(cloud, reach, output_type="ndarray")
        weights = (1 - (pairs["v"] / reach) ** 2) ** 2
        columns = weights * sums.take(pairs["j"], axis=1)
        volumes, squares, traces = (np.bincount(pairs["i"], column, len(points)) for column in columns)
        volumes = np.maximum(volumes, TINY)
        return Means(np.sqrt(squares / volumes), np.sqrt((squares + _TRACE_SHARE * (traces - squares)) / volumes))

    def _cloud(self, level: int) -> tuple[KDTree, Floats]:
        """The centroids of the cells of the next level, or of coarser leaves; and their sums (3, cells)."""
        if level not in self._clouds:
            tree = self._tree
            is_used = (tree.levels == level + 1) | (tree.is_leaf & (tree.levels <= level))
            cells = np.flatnonzero(is_used & (self._sums[:, 0] > 0))
            self._clouds[level] = KDTree(self._centroids[cells], balanced_tree=False), self._sums[cells].T.copy()
        return self._clouds[level]
