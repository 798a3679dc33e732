"""The responses that are a highest stress, over some load cases."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import TINY, Floats, Ints
from ...errors import XVoxelError
from ...fcm import samples
from ...recovery.stress_averages import NEAR, StressAverage
from ...sensitivity.finite_differences import Checker
from ...sensitivity.shape_derivative import Differentiator, Gradient
from ...sensitivity.stress_terms import sensitivity_of
from ...sensitivity.terms import Sensitivity
from .stress_refiner import ResolvedStress, StressRefiner

# Of the mean wall thickness: the regular stress is that which is at least this far from singular edges.
_REGULAR_DISTANCE = 0.35
# The power that weighs the spots' gradients for the optimiser. A spot that is 2 % lower counts half.
_BLEND = 35
# A spot with a lesser weight is left out.
_NEGLIGIBLE = 0.05
# A spot with this share of the highest stress may be the highest of a design nearby.
_TIE = 0.99
# Derivatives of two such spots differ if they are this share of either apart, beyond the noise.
_KINK = 0.1
# The share by which a stress ripples while its face crosses a cell.
_RIPPLE = 0.005
# A finite difference must step over that ripple: by this share of a notch's radius or of the wall thickness,
_STRIDE = 0.1
# unless that would change the stress by more than this share.
_MOST_CHANGE = 0.06


@dataclass(frozen=True, eq=False)
class PeakStress:
    """The highest stress by one criterion, or a multiple or a power of it."""

    resolved: ResolvedStress
    cases: tuple[str, ...]
    power: int = 1
    factor: float = 1.0

    @cached_property
    def ranking(self) -> Ints:
        """The spots of these cases, highest first."""
        estimate = self.resolved.estimate
        own = np.flatnonzero(estimate.of_cases(self.cases))
        return own[np.argsort(-estimate.values[own], kind="stable")]

    @property
    def top(self) -> StressAverage:
        return self.resolved.estimate.spots[self.ranking[0]]

    @property
    def stress(self) -> float:
        return float(self.resolved.estimate.values[self.ranking[0]])

    @property
    def value(self) -> float:
        return self.factor * self.smooth()

    def smooth(self) -> float:
        """Without the factor, which changes with the grid."""
        return np.inf if self.stress == 0 and self.power < 0 else self.stress**self.power

    @property
    def differentiator(self) -> Differentiator:
        return self.resolved.differentiator

    @property
    def error(self) -> float:
        return self.resolved.estimate.error_of(self.cases)

    @property
    def places(self) -> list[int]:
        """The highest spot of each separate place that comes near the top."""
        estimate = self.resolved.estimate
        places: list[int] = []
        for index in self.ranking[self._heights >= NEAR].tolist():
            spot = estimate.spots[index]
            gaps = [np.linalg.norm(estimate.spots[other].position - spot.position) for other in places]
            if min(gaps, default=np.inf) > 2 * max(spot.size, estimate.criterion.radius):
                places.append(index)
        return places

    def gradient(self, names: Iterable[str] | None) -> Gradient:
        return replace(self, resolved=self.resolved.for_gradients).gradient_of_top(names)

    def gradient_of_top(self, names: Iterable[str] | None) -> Gradient:
        """Of the highest spot. Where another ties with it and a parameter changes them differently, there is a kink."""
        top, *rivals = np.eye(len(self.ranking))[self._heights >= _TIE]
        gradient = self.differentiator.gradient(self._sensitivity(top), names)
        noise = _RIPPLE * self.value / self.top.size
        for rival in rivals:
            for name, other in self.differentiator.gradient(self._sensitivity(rival), list(gradient)).items():
                allowed = _KINK * np.abs(other) + noise * self.differentiator.fastest(name)
                if (np.abs(np.subtract(gradient[name], other)) > allowed).any():
                    gradient.one_sided |= {name}
        return gradient

    def sensitivity(self) -> Sensitivity:
        """A blend over the spots that are nearly as high, so that a step does not lower one and raise another."""
        return self._sensitivity(self._heights**_BLEND)

    def smooth_gradient(self, names: Iterable[str] | None) -> Gradient:
        return self.differentiator.gradient(self.sensitivity(), names)

    @property
    def checker(self) -> Checker:
        domain = self.resolved.estimate.solution.domain
        length = min(samples.concave_radii(domain.tree.rows, self.top.center.pieces)[0], 3 * domain.thickness)
        return Checker(self.differentiator, _STRIDE * length, _RIPPLE, _MOST_CHANGE * self.value)

    @property
    def _heights(self) -> Floats:
        """Of the ranked spots, as shares of the highest."""
        return (self.resolved.estimate.values[self.ranking] + TINY) / (self.stress + TINY)

    def _sensitivity(self, weights: Floats) -> Sensitivity:
        """The value changes in proportion to the spots' own averages, each with its weight."""
        estimate = self.resolved.estimate
        used = (weights > _NEGLIGIBLE) & (self.stress > 0)
        adjoints = [estimate.adjoints[index] for index in self.ranking[used]]
        averages = np.array([each.average.value for each in adjoints])
        factors = self.power * self.value * weights[used] / (weights[used].sum() * averages)
        return sensitivity_of(estimate.surface, adjoints, factors)


@dataclass(frozen=True, eq=False)
class StressResponses:
    refiner: StressRefiner
    cases: tuple[str, ...]

    @cached_property
    def design(self) -> PeakStress:
        return PeakStress(self.refiner.resolved(self.refiner.design_criterion), self.cases)

    @cached_property
    def greatest(self) -> PeakStress:
        """At a singular edge it is the grid's own peak, which is taken to change in proportion to the design stress."""
        design = self.design
        if not design.top.singular or design.value == 0:
            return design
        return replace(design, factor=max(self.grid_peak[0] / design.value, 1.0))

    @cached_property
    def grid_peak(self) -> tuple[float, Floats]:
        """The highest stress of the refined grid, and its place."""
        surface = self.design.resolved.estimate.surface
        highest = max((surface.maxima(name, "von_mises") for name in self.cases), key=lambda maxima: maxima.top)
        return highest.top, highest.at.places[0, :3]

    @cached_property
    def regular(self) -> PeakStress:
        design = self.design
        if not design.top.singular:
            return design
        exclusion = max(_REGULAR_DISTANCE * design.resolved.estimate.solution.domain.thickness, self.refiner.radius)
        return PeakStress(
            self.refiner.resolved(replace(self.refiner.design_criterion, exclusion=exclusion)), self.cases
        )

    @cached_property
    def utilisation(self) -> PeakStress:
        """The design stress, with each material's stress scaled to the least yield strength; see `least_strength`."""
        scales = tuple(self.least_strength / (strength or np.inf) for strength in self._strengths)
        return PeakStress(self.refiner.resolved(replace(self.refiner.design_criterion, scales=scales)), self.cases)

    @property
    def least_strength(self) -> float:
        return min(strength or np.inf for strength in self._strengths)

    @property
    def safety_factor(self) -> PeakStress:
        if not all(self._strengths):
            raise XVoxelError("safety_factor needs a yield strength. Give every material one.")
        return replace(self.utilisation, power=-1, factor=self.least_strength)

    @property
    def _strengths(self) -> list[float | None]:
        return [material.yield_strength for material in self.refiner.materials]
