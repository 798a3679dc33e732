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
from .search.targets import targets_of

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
            for spot in each.spots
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
        for name in ("_finer", "_enrichment", "_errors", "_finder", "grid", "solve"):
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
        targets = [target for each in self._findings.values() for target in targets_of(each, self._finder)]
        return marking.resolving(self.solution, targets)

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
