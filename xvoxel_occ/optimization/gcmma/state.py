"""What the search carries from one iteration to the next: the asymptotes, the curvatures, and where designs fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from .subproblem import Approximation

# All lengths are shares of a variable's range. A variable that moves less than this has not moved.
SMALLEST_STEP = 1e-6
# A step ends this far along the way to an asymptote at most, as in Svanberg's method.
ASYMPTOTE_SHARE = 0.9
# The bisection towards a failing design stops this near it.
FAILURE_GAP = 0.002
# A failure bound at plus or minus this value is so far outside the unit box that it limits no step.
_NO_BOUND = 9.0

# Svanberg's rule for the asymptotes: they close in on a variable that turns back, and recede from one that goes on.
_FIRST_DISTANCE = 0.5
_DISTANCE_FACTORS = np.array([0.7, 1.0, 1.2])
_LEAST_DISTANCE = 1e-3
_GREATEST_DISTANCE = 10.0
# After `relax`, this leaves room for the steps that answer a change of grid.
_RELAXED_DISTANCE = 0.05

# Svanberg's rho is the curvature that is added to that of the asymptotes. It starts small, so first steps are long.
_FIRST_RHO = 1e-2
# This keeps the approximations strictly convex.
_LEAST_RHO = 1e-5
# One trial changes rho by these factors at most, so that one odd value does not set all later steps.
_RHO_FALL = 10
_RHO_RISE = 100
# With this, a rho of zero can rise even where the gradient is zero.
_RHO_RISE_FROM_ZERO = 1e-4
# A function that seems linear keeps this share of the asymptotes' curvature, since one trial tests only one direction.
_LEAST_CURVATURE_SHARE = 0.15
# Keeps a quotient finite for a step of zero.
_TINY = 1e-300

# The key of each field in a journal. Stored journals have these keys, so they must not change.
_JOURNAL_KEYS = {
    "distances": "spans",
    "last_step": "move",
    "curvature_shares": "bend",
    "rho": "damping",
    "failure_bounds": "walls",
}


@dataclass
class SearchState:
    distances: Floats  # (N,): from the design to its two asymptotes
    last_step: Floats  # (N,)
    curvature_shares: Floats  # (1 + M,): how much of the asymptotes' curvature each approximation has
    rho: Floats  # (1 + M,)
    failure_bounds: Floats  # (2, N): the nearest values below and above the design at which it is known to fail

    @classmethod
    def first(cls, count: int, curved: Bools) -> "SearchState":
        """For `count` variables. The functions that are not `curved` start with linear approximations."""
        rho = np.zeros(len(curved))
        rho[0] = _FIRST_RHO
        bounds = np.outer([-_NO_BOUND, _NO_BOUND], np.ones(count))
        return cls(np.full(count, _FIRST_DISTANCE), np.zeros(count), curved.astype(float), rho, bounds)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "SearchState":
        return cls(**{name: np.array(stored[key], float) for name, key in _JOURNAL_KEYS.items()})

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, name).tolist() for name, key in _JOURNAL_KEYS.items()}

    def relax(self) -> None:
        """Allow longer steps again. Noise near an optimum shortens them, which is wrong once the functions shift."""
        self.rho = np.minimum(self.rho, _FIRST_RHO)
        self.distances = np.maximum(self.distances, _RELAXED_DISTANCE)

    def box(self, x: Floats, move_limit: float) -> tuple[Floats, Floats]:
        """The bounds of the next design. It goes at most half of the way to a failure bound."""
        gaps = np.abs(self.failure_bounds - x)
        longest = np.minimum(ASYMPTOTE_SHARE * self.distances, move_limit)
        down, up = np.minimum(np.where(gaps > FAILURE_GAP, gaps / 2, 0.0), longest)
        return np.maximum(x - down, 0.0), np.minimum(x + up, 1.0)

    def approximation(self, values: Floats, gradients: Floats) -> Approximation:
        """The gradients are by the scaled step."""
        odd = self.curvature_shares[:, None] * gradients
        return Approximation(values, gradients - odd, odd, np.abs(odd) + self.rho[:, None] / 2)

    def fit_curvatures(self, curved: Bools, gradients: Floats, step: Floats, remainders: Floats) -> None:
        """Make the `curved` approximations lie above their tangents by `remainders` at this scaled step.

        The curvature of the asymptotes is used first, since it has the shape of a structure's response. Rho adds what
        is still missing. The other functions only lose half of their rho.
        """
        zeros = np.zeros(len(remainders))
        from_asymptotes = Approximation(zeros, -gradients, gradients, np.abs(gradients)).at(step) + _TINY
        shares = np.clip(remainders, 0.0, from_asymptotes) / from_asymptotes
        shares = np.maximum(shares, np.maximum(self.curvature_shares / 2, _LEAST_CURVATURE_SHARE))
        rho = np.maximum((remainders - from_asymptotes) / _per_unit_rho(step), self.rho / _RHO_FALL)
        greatest_rho = _RHO_RISE * np.maximum(self.rho, np.abs(gradients).max(axis=1)) + _RHO_RISE_FROM_ZERO
        self.curvature_shares = np.where(curved, shares, 0.0)
        self.rho = np.where(curved, np.clip(rho, _LEAST_RHO, greatest_rho), self.rho / 2)

    def raise_approximations(self, step: Floats, amounts: Floats) -> None:
        """Raise each approximation by an amount at this scaled step, through its rho."""
        self.rho += amounts / _per_unit_rho(step)

    def move_asymptotes(self, step: Floats) -> None:
        """After an accepted step, which is given in the unit box."""
        step = np.where(np.abs(step) > SMALLEST_STEP, step, 0.0)
        trend = np.sign(step * self.last_step).astype(int)
        self.distances = np.clip(self.distances * _DISTANCE_FACTORS[trend + 1], _LEAST_DISTANCE, _GREATEST_DISTANCE)
        self.last_step = step

    def has_failure_bound(self, side: int, variable: int) -> bool:
        """Side 0 is below the design, and side 1 above it."""
        return bool(abs(self.failure_bounds[side, variable]) != _NO_BOUND)

    def drop_failure_bound(self, side: int, variable: int) -> None:
        self.failure_bounds[side, variable] = _NO_BOUND if side else -_NO_BOUND


def _per_unit_rho(step: Floats) -> float:
    """What one unit of rho adds to an approximation at this scaled step."""
    return float((step**2 / (1 - step**2)).sum() / 2) + _TINY
