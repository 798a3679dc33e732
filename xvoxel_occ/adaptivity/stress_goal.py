"""The highest stress of each load case as a goal of refinement.

The search grades the cells towards every place that may be the highest. Once none is left, the adjoints of the spots
that were found tell what the remaining functions would add to their stresses. That is added to them, and while it is
too large to be relied on, the functions that add most are taken into use, near the spots or far from them.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Bools, Floats
from ..domain.equilibrium import AdjointSolver
from ..domain.options import Options
from ..domain.solution import Solution
from ..domain.subdivision import Subdivision, subdivision_of
from ..recovery.stress_averages import Criterion, StressAverage
from ..recovery.surface_stress import SurfaceStress
from ..voxels.grid import Grid
from . import dual_weighting, marking
from .drift import Baseline
from .dual_weighting import StressAdjoint, StressError
from .enrichment import Enrichment, finer_tree
from .kept_errors import KeptErrors
from .loop import Step
from .search.branch_and_bound import Findings, search
from .search.kept_search import KeptSearch
from .search.seeds import SeedFinder
from .search.spot_reader import SpotReader
from .search.targets import targets_of

# Before its correction, a spot at a singular edge may have only this share of its stress.
_SINGULAR_SHARE = 0.9
# The share of a correction that counts as the error of the corrected stress.
_UNCERTAIN = 1 / 3
# The share of the accuracy that is set aside for the facets, and for a search that stops a little short of the top.
_UNSEEN = 0.55


class KeptStress(NamedTuple):
    """What a later design can start from."""

    search: KeptSearch
    errors: KeptErrors


@dataclass(frozen=True, eq=False)
class StressEstimate:
    """The hot spots of one solution. All is worked out when first read."""

    surface: SurfaceStress
    criterion: Criterion
    options: Options
    grid: Grid  # with the solution's design on it
    solve: AdjointSolver
    search_accuracy: float  # the spots may be asked for more accurately than they are sought
    earlier: KeptStress | None = None

    @property
    def solution(self) -> Solution:
        return self.surface.solution

    @cached_property
    def spots(self) -> list[StressAverage]:
        """Those of each load case that come near its highest."""
        return [spot for each in self._findings.values() for spot in each.spots]

    @cached_property
    def adjoints(self) -> list[StressAdjoint]:
        return dual_weighting.adjoints_of(self.surface, self.spots, self.solve)

    @cached_property
    def values(self) -> Floats:
        """The spots' stresses. A grid that the user has chosen gives its own, without a correction."""
        return self._corrected(self._errors)

    @cached_property
    def errors(self) -> Floats:
        """In the unit of the stress."""
        return np.hypot([each.size for each in self._uncertainties(self._errors)], self._biases)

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

    def settle(self) -> KeptStress | None:
        """Work out now all that needs the grid, and let go of what that took. Return what is worth keeping."""
        self.error_of(self._findings)
        kept = (
            self._kept()
            if self._grading is None and all(each.is_resolved for each in self._findings.values())
            else None
        )
        for name in ("_finer", "_enrichment", "_errors", "_finder", "grid", "earlier"):
            vars(self).pop(name, None)
        if "adjoints" in vars(self):
            vars(self).pop("solve")
        return kept

    def step(self) -> Step | None:
        if self._grading is not None or self._kept_errors is not None:
            return self._grading
        errors = self._errors
        return dual_weighting.step_towards(
            self.solution, self._enrichment, self._uncertainties(errors), self._allowed(errors)
        )

    def _kept(self) -> KeptStress:
        """What was not worked out anew keeps its old baseline, so that small edits cannot add up unseen."""
        baseline = Baseline.of(self.surface)
        if self.earlier is not None and self._kept_errors is not None:
            errors = self.earlier.errors
        else:
            errors = KeptErrors.of(baseline, self.spots, self._errors, self._enrichment)
        if self.earlier is not None and self._kept_findings is not None:
            return KeptStress(self.earlier.search, errors)
        return KeptStress(KeptSearch(baseline, self.criterion, self._findings), errors)

    def _corrected(self, errors: list[StressError]) -> Floats:
        values = np.array([spot.value for spot in self.spots])
        if not self.options.adaptive:
            return values
        return values + np.clip([each.missing for each in errors], -values / 2, values)

    def _allowed(self, errors: list[StressError]) -> Floats:
        """The uncertainty with which each spot could not exceed the highest by more than the accuracy."""
        values = self._corrected(errors)
        tops = np.array([values[self.of_cases([spot.case])].max() for spot in self.spots])
        room = (1 + self.options.accuracy) * tops - values
        return np.sqrt(np.maximum(room**2 - self._biases**2, room**2 / 4))

    @cached_property
    def _grading(self) -> Step | None:
        targets = [target for each in self._findings.values() for target in targets_of(each, self._finder)]
        return marking.resolving(self.solution, targets)

    def _uncertainties(self, errors: list[StressError]) -> list[StressError]:
        share = _UNCERTAIN if self.options.adaptive else 1.0
        return [each._replace(missing=share * each.missing) for each in errors]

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
    def _kept_errors(self) -> list[StressError] | None:
        errors = self.earlier.errors.renewed(self.surface, self.spots, self.options.accuracy) if self.earlier else None
        if (
            errors is None
            or (np.array([each.size for each in self._uncertainties(errors)]) > self._allowed(errors)).any()
        ):
            return None
        return errors

    @cached_property
    def _errors(self) -> list[StressError]:
        if self._kept_errors is not None:
            return self._kept_errors
        return [dual_weighting.error_of(adjoint, self.surface, self._enrichment) for adjoint in self.adjoints]

    @cached_property
    def _finder(self) -> SeedFinder:
        return SeedFinder(self.surface, self.criterion, self.options)

    @cached_property
    def _kept_findings(self) -> dict[str, Findings] | None:
        return self.earlier.search.renewed(self._finder, self.grid) if self.earlier else None

    @cached_property
    def _findings(self) -> dict[str, Findings]:
        found = self._kept_findings or self._searched()
        return {name: each._replace(spots=self._near_the_top(each.spots)) for name, each in found.items()}

    def _searched(self) -> dict[str, Findings]:
        tree = self.solution.domain.tree
        # A uniform grid may be too large to divide, and no cells are chosen on it.
        cells = self._finer if self.options.adaptive else subdivision_of(tree, self.grid, np.empty(0, np.int64))
        readers = [SpotReader(self._finder, self.grid, name) for name in self.solution.cases]
        return {read.case: search(read, cells, self.search_accuracy) for read in readers}

    def _near_the_top(self, spots: list[StressAverage]) -> list[StressAverage]:
        least = self.criterion.near * spots[0].value
        return [spot for spot in spots if spot.value >= least * (_SINGULAR_SHARE if spot.singular else 1)]
