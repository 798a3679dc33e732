"""The compliance as a goal of refinement."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..domain.solution import Solution
from ..domain.voxelizer import Voxelizer
from ..recovery.surface_stress import Surfaces, SurfaceStress
from . import marking
from .enrichment import Enrichment, for_compliance
from .indicator_cache import IndicatorCache, energies_of
from .loop import Step
from .narrow_gaps import GapErrors, cells_to_part, gap_errors_of

# Bridged gaps are refined if they hold this share of the error.
_GAPS_MATTER = 0.15
# The force of a contact errs by two or three times as much as the compliance, which so gets this share of the accuracy.
_CONTACT_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class ComplianceEstimate:
    surface: SurfaceStress
    accuracy: float
    errors: Floats  # of each load case
    gaps: list[GapErrors]
    enrichment: Enrichment | None  # None if the errors are those kept from the last design, and are small enough

    @property
    def error(self) -> float:
        return float(self.errors.max())

    def step(self) -> Step | None:
        if self.enrichment is None or self.error <= self.accuracy:
            return None
        solution = self.surface.solution
        energies = np.array([each.energies for each in self.enrichment.residuals.values()])
        indicators = (energies / energies_of(solution)[:, None])[self.errors > self.accuracy].sum(axis=0)
        share = 1 - marking.AIM * self.accuracy / self.error
        chosen = marking.largest(indicators, share, solution.discretisation.nodes)
        finer = self.enrichment.adding(solution.refinement, chosen)
        for gaps in self.gaps:
            if gaps.errors.sum() > _GAPS_MATTER * self.error:
                finer = marking.graded(finer, cells_to_part(solution.discretisation, gaps, share))
        return Step(finer) if finer.count > solution.refinement.count else None


class ComplianceGoal:
    """Keeps the indicators of the last design, so that an edit renews only those that it has changed."""

    def __init__(self, voxelizer: Voxelizer, surfaces: Surfaces) -> None:
        self._surfaces = surfaces
        self._voxelizer = voxelizer
        self._cache: IndicatorCache | None = None

    def __call__(self, solution: Solution) -> ComplianceEstimate:
        grid = self._voxelizer.grid
        accuracy = self._voxelizer.options.accuracy
        if solution.design.has_contact:
            accuracy *= _CONTACT_SHARE
        surface = self._surfaces.of(solution)
        gaps = gap_errors_of(surface)
        unseen = np.array([each.errors.sum() for each in gaps])
        cache = self._cache.renewed(surface, grid) if self._cache else None
        enrichment = None
        if cache is None or (cache.relative + unseen).max() > accuracy:
            enrichment = for_compliance(solution, grid)
            cache = IndicatorCache.of(enrichment, surface)
        errors = cache.relative + unseen
        self._cache = cache if errors.max() <= accuracy else None
        return ComplianceEstimate(surface, accuracy, errors, gaps, enrichment)
