"""The averages of the stress at a seed."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...domain.subdivision import Subdivision, cells_around, deepest_level, leaves_near, subdivision_of
from ...fcm import samples
from ...fcm.samples import Samples
from ...recovery.ball_mean import ball_peak
from ...recovery.singular_edges import Feet
from ...recovery.stress_averages import StressAverage, patch_peak
from ...voxels.grid import Grid
from .. import marking
from .seeds import SeedFinder, Seeds

# In radii of a notch: the widest patch over which a quadratic follows its stress within about half a per cent.
_WIDEST = 0.4
# A step of a climb must gain this share of the accuracy. Along a level fillet lesser gains are noise.
_LEAST_GAIN = 0.25
# Each is about a cell long, so that they cross any notch.
_MOST_STEPS = 10


@dataclass(frozen=True, eq=False)
class SpotReader:
    finder: SeedFinder
    grid: Grid
    case: str

    def __call__(self, seeds: Seeds, seed: int) -> list[StressAverage]:
        """A singular edge has two: the mean in a ball, and the highest stress just outside its zone."""
        start = seeds.sample(seed)
        level = int(seeds.levels[seed])
        if not seeds.on_edge[seed]:
            return self._on_face(start, level)
        finder = self.finder
        criterion = finder.criterion
        position = start.places[0, :3]
        size = 0.5**level
        found = []
        if not criterion.exclusion:
            found.append(ball_peak(finder.surface, self.case, criterion, self._fine_around(position), start, size))
        at, stresses = finder.counted(self.case)
        if len(stresses):
            distances = np.linalg.norm(at.places[:, :3] - position, axis=1)
            near = np.flatnonzero(distances <= max(criterion.farthest + size, distances.min()))
            # Farther along the edge the cells are coarser, and their stress is mostly the edge's error.
            feet = finder.surface.singular_edges.feet_of(at.places[near, :3], np.inf).positions
            offsets = np.linalg.norm(feet - position, axis=1)
            near = near[offsets <= max(size / 2, offsets.min())]
            hottest = samples.take(at, near[[stresses[near].argmax()]])
            found.append(
                patch_peak(finder.surface, self.case, criterion, hottest, max(size, criterion.farthest), 0.75 * size)
            )
        return [spot for spot in found if spot is not None]

    def again(self, spot: StressAverage, start: Samples) -> StressAverage | None:
        """A spot of an earlier solution, from the same place in this one."""
        surface = self.finder.surface
        criterion = self.finder.criterion
        if spot.ball is None:
            return patch_peak(surface, self.case, criterion, start, spot.size, spot.travel)
        return ball_peak(surface, self.case, criterion, self._fine_around(start.places[0, :3]), start, spot.size)

    def roughly(self, seeds: Seeds) -> list[StressAverage]:
        """For when no seed gives a spot: the highest reading, whatever its cells are."""
        seed = int(np.where(seeds.on_edge, 0, seeds.readings).argmax())
        return [self._fit(seeds.sample(seed), int(seeds.levels[seed]))]

    def _on_face(self, start: Samples, level: int) -> list[StressAverage]:
        """Climb from the start for as long as that gains, if need be out of the cells that were refined for it."""
        finder = self.finder
        spot = self._fit(start, level)
        for _ in range(_MOST_STEPS):
            if self._is_flank(spot):
                return []
            further = self._fit(spot.center, level)
            is_finer = further.size < 0.75 * spot.size
            if not is_finer and further.value < (1 + _LEAST_GAIN * finder.options.accuracy) * spot.value:
                break
            spot = further
        return [spot]

    def _fit(self, start: Samples, level: int) -> StressAverage:
        size = self._patch_size(start, level)
        return patch_peak(self.finder.surface, self.case, self.finder.criterion, start, size, 0.75 * size)

    def _is_flank(self, spot: StressAverage) -> bool:
        """Whether it has climbed towards a singular edge on cells that are too coarse for that. The edge has seeds."""
        finder = self.finder
        solution = finder.surface.solution
        foot = finder.surface.singular_edges.feet_of(spot.position[None], spot.size)
        radius = samples.concave_radii(solution.domain.tree.rows, spot.center.pieces)
        return not self._is_resolved(foot) and bool(radius > foot.distances)

    def _patch_size(self, at: Samples, level: int) -> float:
        """About one cell. Functions that an adjoint has added do not count, or each round would ask for finer ones."""
        solution = self.finder.surface.solution
        size = 0.5**level
        if self.finder.options.adaptive:
            size = max(size, 2.0 ** np.floor(np.log2(solution.domain.thickness)))
            size = min(size, 0.5 ** marking.resolved_levels(solution.refinement, at.places[:, :3])[0])
        radius = samples.concave_radii(solution.domain.tree.rows, at.pieces)[0]
        size = float(np.clip(_WIDEST * radius, size / 2, size))
        if not self.finder.options.adaptive:
            return size
        # Where the cells resolve a singular edge, its stress falls too steeply for a fit that is wider than its zone.
        foot = self.finder.surface.singular_edges.feet_of(at.places[:, :3], size)
        return min(size, max(foot.distances[0], self.finder.criterion.farthest)) if self._is_resolved(foot) else size

    def _is_resolved(self, foot: Feet) -> bool:
        """Whether the cells at an edge are fine enough for the stress at this distance from it."""
        resolved = marking.resolved_levels(self.finder.surface.solution.refinement, foot.positions, margin=0.0)
        return bool(self.finder.wanted_levels(foot.distances, True) <= resolved)

    def _fine_around(self, point: Floats) -> Subdivision:
        """Within two radii of the point, its leaves are finer than the solution's and at most half a radius wide."""
        radius = self.finder.criterion.radius
        tree = self.finder.surface.solution.domain.tree
        depth = min(int(np.ceil(-np.log2(radius / 2))), deepest_level(tree))
        leaves = leaves_near(tree, point, 2 * radius)
        cells = [cells_around(point[None], 2 * radius, level) for level in range(depth)]
        cells.append(tree.keys[leaves[tree.levels[leaves] < deepest_level(tree)]])
        return subdivision_of(tree, self.grid, np.concatenate(cells))
