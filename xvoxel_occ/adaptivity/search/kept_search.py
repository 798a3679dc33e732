"""The outcome of a search, kept across edits.

A voxel's ceiling is the highest bound of its seeds. The old spots still hold if, in every voxel, the stress has hardly
moved or the ceiling stays clear of the top. Only the voxels that leave this in doubt get new seeds.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ...fcm.samples import Samples
from ...fcm.system import matching_cells
from ...recovery.stress_averages import Criterion, StressAverage
from ...voxels import keys
from ...voxels.grid import Grid
from ...voxels.tree import CellTree
from ..drift import Baseline, Drift
from ..enrichment import finer_tree
from .branch_and_bound import Findings, bounded_seeds
from .seeds import SeedFinder
from .spot_reader import SpotReader

# The share of the accuracy by which the stress may have moved where it comes near the top.
_SETTLED = 0.5
# A peak may change by this many times the mean change of the stress in its voxel.
_LOCAL_CHANGE = 3.0


@dataclass(frozen=True, eq=False)
class KeptSearch:
    baseline: Baseline
    criterion: Criterion
    findings: dict[str, Findings]

    def renewed(self, finder: SeedFinder, grid: Grid) -> dict[str, Findings] | None:
        """Those of a later solution; None if it has to be searched."""
        tolerance = _SETTLED * finder.options.accuracy
        now, before = [(each.radius, each.exclusion) for each in (finder.criterion, self.criterion)]
        # A ball's mean goes with the root of its radius at most.
        if not np.allclose(now, before, rtol=2 * tolerance, atol=0) or not (
            drifts := self.baseline.drifts(finder.surface)
        ):
            return None
        stale = [self._stale(self.findings[name], drift, tolerance) for name, drift in drifts.items()]
        if any(each is None for each in stale):
            return None
        voxels = keys.distinct(np.concatenate([each for each in stale if each is not None]))
        if len(voxels) and not self._stay_low(replace(finder, voxels=voxels), grid, drifts):
            return None
        places = matching_cells(self.baseline.tree, finder.surface.solution.domain.tree)
        found = {}
        for name, old in self.findings.items():
            read = SpotReader(finder, grid, name)
            spots = [self._read_again(spot, places, read) for spot in old.spots]
            if any(spot is None for spot in spots):
                return None
            found[name] = old._replace(spots=sorted(filter(None, spots), key=lambda spot: -spot.value))
        return found

    def _stale(self, old: Findings, drift: Drift, tolerance: float) -> Ints | None:
        """The voxels that need new seeds; None if one of them came near the top before."""
        ceilings = np.append(old.ceilings, 0.0)[keys.find(old.voxels, drift.voxels)]
        limit = self._limit(old)
        if (drift.of(old.voxels[old.ceilings >= limit]) > tolerance).any():
            return None
        is_rebuilt = np.isinf(drift.changes)
        changes = np.where(is_rebuilt, 0.0, drift.changes)
        reaches = is_rebuilt | (ceilings * (1 + _LOCAL_CHANGE * changes) >= limit)
        return drift.voxels[(drift.changes > tolerance) & reaches]

    def _stay_low(self, finder: SeedFinder, grid: Grid, drifts: dict[str, Drift]) -> bool:
        finer = finer_tree(finder.surface.solution, grid, finder.voxels)
        for name, drift in drifts.items():
            if bounded_seeds(finder, finer, name).bounds.max(initial=0.0) >= drift.scale * self._limit(
                self.findings[name]
            ):
                return False
        return True

    def _limit(self, old: Findings) -> float:
        return self.criterion.near * old.spots[0].value

    def _read_again(self, spot: StressAverage, places: Ints, read: SpotReader) -> StressAverage | None:
        start = _moved(spot.start, self.baseline.tree, read.finder.surface.solution.domain.tree, places)
        return None if start is None else read.again(spot, start)


def _moved(at: Samples, old: CellTree, tree: CellTree, places: Ints) -> Samples | None:
    """The same sample in a later tree, if its cell is still a leaf there."""
    cells = places[at.cells]
    if cells[0] < 0 or not tree.is_leaf[cells[0]]:
        return None
    return Samples(cells, at.pieces - old.cells["first"][at.cells] + tree.cells["first"][cells], at.places)
