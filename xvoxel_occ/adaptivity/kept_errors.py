"""The errors of the hot spots, kept for as long as edits leave alone the voxels that they come from."""

from dataclasses import dataclass

import numpy as np

from ..arrays import TINY, Ints
from ..recovery.stress_averages import StressAverage
from ..recovery.surface_stress import SurfaceStress
from ..voxels import keys
from .drift import Baseline
from .dual_weighting import StressError
from .enrichment import Enrichment

# The share of the accuracy by which a kept correction may have gone out of date.
_STALE = 0.1
# In its own sizes: a spot that has moved farther is another.
_SAME_PLACE = 0.25


@dataclass(frozen=True, eq=False)
class KeptErrors:
    baseline: Baseline
    spots: list[StressAverage]
    voxels: Ints
    errors: list[StressError]  # with one indicator for each of those voxels

    @classmethod
    def of(
        cls, baseline: Baseline, spots: list[StressAverage], errors: list[StressError], enrichment: Enrichment
    ) -> "KeptErrors":
        places = enrichment.voxels
        voxels = keys.distinct(places)
        owners = np.searchsorted(voxels, places)
        summed = [
            each._replace(indicators=np.bincount(owners, each.indicators, len(voxels)).astype(float)) for each in errors
        ]
        return cls(baseline, spots, voxels, summed)

    def renewed(self, surface: SurfaceStress, spots: list[StressAverage], accuracy: float) -> list[StressError] | None:
        """For the spots of a later solution, in proportion to their stresses; None unless all still hold."""
        twins = [self._twin_of(spot) for spot in spots]
        if min(twins) < 0 or (drifts := self.baseline.drifts(surface)) is None:
            return None
        errors = []
        for spot, twin in zip(spots, twins, strict=True):
            old = self.errors[twin]
            value = self.spots[twin].value
            # The indicators of a voxel bound what it adds to the correction.
            stale = float(old.indicators @ np.minimum(drifts[spot.case].of(self.voxels), 1.0))
            if stale > _STALE * accuracy * value:
                return None
            ratio = spot.value / (value + TINY)
            errors.append(StressError(ratio * old.missing, ratio * old.scatter, ratio * old.indicators))
        return errors

    def _twin_of(self, spot: StressAverage) -> int:
        for index, old in enumerate(self.spots):
            is_alike = _kind_of(old) == _kind_of(spot) and np.isclose(old.size, spot.size, rtol=_SAME_PLACE)
            if is_alike and np.linalg.norm(old.position - spot.position) < _SAME_PLACE * spot.size:
                return index
        return -1


def _kind_of(spot: StressAverage) -> tuple[str, bool, bool]:
    return spot.case, spot.ball is None, spot.singular
