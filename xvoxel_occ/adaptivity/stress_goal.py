"""The highest stress of each load case as a goal of refinement.

The search grades the cells towards every place that may be the highest. Once none is left, the adjoints of the spots
that were found tell what the remaining functions would add to their stresses. That is added to them, and while it is
too large to be relied on, the functions that add most are taken into use, near the spots or far from them.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import TINY, Bools, Floats
from ..domain.options import Options
from ..domain.solution import Solution
from ..domain.subdivision import Subdivision, subdivision_of
from ..fcm import samples
from ..recovery.neighbourhood_stress import NeighbourhoodStress
from ..recovery.stress_averages import Criterion, StressAverage
from ..recovery.surface_stress import SurfaceStress
from ..voxels.grid import Grid
from . import dual_weighting, marking
from .dual_weighting import StressAdjoint, StressError
from .enrichment import Enrichment, finer_tree
from .loop import Step
from .search.branch_and_bound import Findings, search
from .search.seeds import SeedFinder
from .search.spot_reader import SpotReader

# A round takes a seed this many levels down, or one more if that resolves it. After a longer stride its place would
# not be known well enough for the finest cells.
_STRIDE = 2
# A spot whose fit is biased gets up to this many levels more than its notch, or a ball, would need.
_SPARE_LEVELS = 2
# The most spots of one load case that get an adjoint and an error.
_MOST_SPOTS = 8
# Before its correction, a spot at a singular edge may have only this share of its stress.
_SINGULAR_SHARE = 0.9
# The share of a correction that counts as the error of the corrected stress.
_UNCERTAIN = 1 / 3
# The share of the accuracy that is set aside for the facets, and for a search that stops a little short of the top.
_UNSEEN = 0.55


@dataclass(frozen=True, eq=False)
class StressEstimate:
    """The hot spots of one solution. All is worked out when first read."""

    solution: Solution
    criterion: Criterion
    options: Options
    grid: Grid  # with the solution's design on it
    solve: Callable[[Floats], Floats]  # with the solution's matrix
    search_accuracy: float  # the spots may be asked for more accurately than they are sought

    @cached_property
    def surface(self) -> SurfaceStress:
        return SurfaceStress(self.solution)

    @cached_property
    def spots(self) -> list[StressAverage]:
        """Those of each load case that come near its highest."""
        return [
            spot
            for each in self._findings.values()
            for spot in each.spots[:_MOST_SPOTS]
            if spot.value >= self.criterion.near * (_SINGULAR_SHARE if spot.singular else 1) * each.spots[0].value
        ]

    @cached_property
    def adjoints(self) -> list[StressAdjoint]:
        return dual_weighting.adjoints_of(self.surface, self.spots, self.solve)

    @cached_property
    def values(self) -> Floats:
        """The spots' stresses. A grid that the user has chosen gives its own, without a correction."""
        values = np.array([spot.value for spot in self.spots])
        if not self.options.adaptive:
            return values
        return values + np.clip([each.missing for each in self._errors], -values / 2, values)

    @cached_property
    def errors(self) -> Floats:
        """In the unit of the stress."""
        return np.hypot([each.size for each in self._uncertainties], self._biases)

    def of_cases(self, cases: Collection[str]) -> Bools:
        return np.array([spot.case in cases for spot in self.spots])

    def error_of(self, cases: Collection[str]) -> float:
        """Of the highest stress in these cases: its own, or the most by which another place may exceed it."""
        own = self.of_cases(cases)
        reach = max(*(self.values + self.errors)[own], *(self._findings[name].likely for name in cases))
        return float(reach / self.values[own].max() - 1) if reach > 0 else 0.0

    @property
    def error(self) -> float:
        if self._grading is None:
            return max(self.error_of([name]) for name in self._findings)
        # The adjoints can wait until the spots are known.
        excesses = [each.likely / max(each.spots[0].value, TINY) - 1 for each in self._findings.values()]
        return max(self.options.accuracy, *excesses)

    def settle(self) -> None:
        """Work out now all that needs the grid or the solver, and let go of what that took."""
        self.error_of(self._findings)
        for name in ("_finer", "_enrichment", "_errors", "_finder"):
            vars(self).pop(name, None)

    def step(self) -> Step | None:
        if self._grading is not None:
            return self._grading
        tops = np.array([self.values[self.of_cases([spot.case])].max() for spot in self.spots])
        room = (1 + self.options.accuracy) * tops - self.values
        allowed = np.sqrt(np.maximum(room**2 - self._biases**2, room**2 / 4))
        return dual_weighting.step_towards(self.solution, self._enrichment, self._uncertainties, allowed)

    @cached_property
    def _grading(self) -> Step | None:
        """Finer cells and facets at the seeds that are pending, and at the spots that turn out to need them."""
        targets = []
        for findings in self._findings.values():
            seeds = findings.pending
            wanted = self._finder.wanted_levels(seeds.lengths, seeds.on_edge)
            finishes = wanted <= seeds.levels + _STRIDE + 1
            levels = np.where(finishes, wanted, seeds.levels + _STRIDE)
            widths = np.where(seeds.on_edge, 0.0, self.options.notch_width)
            targets += map(marking.Target, seeds.positions, levels.tolist(), finishes.tolist(), widths.tolist())
            top = findings.spots[0].value
            for spot in findings.spots[:_MOST_SPOTS] if findings.is_resolved else ():
                if spot.value >= self.criterion.near * max(top, findings.likely):
                    targets += self._targets_for(spot, top)
        return marking.resolving(self.solution, targets)

    def _targets_for(self, spot: StressAverage, top: float) -> list[marking.Target]:
        """A fit may have climbed out of the fine cells, or be too wide for its peak, or too near to a singular edge."""
        finder = self._finder
        refinement = self.solution.refinement
        level = int(marking.resolved_levels(refinement, spot.position[None])[0])
        if spot.ball is not None:
            return [marking.Target(spot.position, level)]
        radius = samples.concave_radii(self.solution.domain.tree.rows, spot.center.pieces)
        foot = self.surface.singular_edges.feet_of(spot.position[None], 1.0)
        if foot.distances < radius:  # it is the edge that needs fine cells, or its error reaches the spot
            wanted = int(finder.wanted_levels(foot.distances, False)[0])
            if wanted > marking.leaf_levels(refinement, foot.positions)[0]:
                return [marking.Target(foot.positions[0], wanted), marking.Target(spot.position, max(wanted - 1, 0))]
        elif (wanted := int(finder.wanted_levels(radius, False)[0])) > marking.resolved_levels(
            refinement, spot.position[None], margin=0.0
        )[0]:
            return [marking.Target(spot.position, wanted, width=self.options.notch_width)]
        if abs(spot.bias) * spot.value > 0.75 * ((1 + self.options.accuracy) * top - spot.value):
            finest = finder.wanted_levels(np.minimum(radius, 2 * self.criterion.radius), False)[0] + _SPARE_LEVELS
            level = max(level, min(int(-np.log2(spot.size)) + 1, finest, finder.deepest))
        return [marking.Target(spot.position, level)]

    @property
    def _uncertainties(self) -> list[StressError]:
        share = _UNCERTAIN if self.options.adaptive else 1.0
        return [each._replace(missing=share * each.missing) for each in self._errors]

    @property
    def _biases(self) -> Floats:
        """What no further function would mend."""
        return np.array([np.hypot(spot.bias, _UNSEEN * self.options.accuracy) * spot.value for spot in self.spots])

    @cached_property
    def _finer(self) -> Subdivision:
        return finer_tree(self.solution, self.grid)

    @cached_property
    def _enrichment(self) -> Enrichment:
        return Enrichment(self.solution, self._finer)

    @cached_property
    def _errors(self) -> list[StressError]:
        return [dual_weighting.error_of(adjoint, self.surface, self._enrichment) for adjoint in self.adjoints]

    @cached_property
    def _finder(self) -> SeedFinder:
        return SeedFinder(self.surface, self.criterion, self.options)

    @cached_property
    def _findings(self) -> dict[str, Findings]:
        tree = self.solution.domain.tree
        # A uniform grid may be too large to divide, and no cells are chosen on it.
        cells = self._finer if self.options.adaptive else subdivision_of(tree, self.grid, np.empty(0, np.int64))
        found = {}
        for name, case in self.solution.cases.items():
            seeds = self._finder.seeds(name)
            around = NeighbourhoodStress(self.surface, case, np.array(self.criterion.scales), cells)
            found[name] = search(seeds, around, SpotReader(self._finder, self.grid, name), self.search_accuracy)
        return found
