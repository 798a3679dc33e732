"""The convex, separable subproblem of the method of moving asymptotes, solved by a primal-dual interior point method.

The step u is scaled so that the asymptotes lie at -1 and 1. Function i is then approximated by

    value[i] + sum over j of  linear[i, j] u[j] + (odd[i, j] u[j] + even[i, j] u[j]²) / (1 - u[j]²),

which is convex if even >= |odd|. Svanberg's approximation is the case linear = 0, odd = the gradient by u, and
even = |odd| + rho / 2. Row 0 is minimised. Every other row should be at most zero, or be zero. It may miss that at a
penalty for each unit, so the subproblem always has a solution.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats

# The barrier parameter falls from 1 to 1e-10, which is far below the tolerance of any constraint.
_BARRIERS = 10.0 ** -np.arange(11)
# For each barrier parameter. A few steps are usual.
_MOST_NEWTON_STEPS = 60
# A variable with a narrower range than this is fixed, because an interior point method needs an interior.
_NARROWEST_RANGE = 1e-9
# The relative round-off of a sum of many terms.
_ROUND_OFF = 1e-13
# A Newton step stays this many times shorter than the one that would bring a positive unknown to zero.
_BOUNDARY_MARGIN = 1.01


class Approximation(NamedTuple):
    value: Floats  # (1 + M,)
    linear: Floats  # (1 + M, N)
    odd: Floats  # (1 + M, N)
    even: Floats  # (1 + M, N)

    def at(self, u: Floats) -> Floats:
        inverse = 1 / (1 - u * u)
        return self.value + self.linear @ u + self.odd @ (u * inverse) + self.even @ (u * u * inverse)

    def gradients(self, u: Floats) -> Floats:
        return self.linear + (self.odd * (1 + u * u) + self.even * (2 * u)) / (1 - u * u) ** 2

    def curvatures(self, u: Floats) -> Floats:
        """The diagonals of the Hessians, which have no other entries."""
        return (self.even + self.odd) / (1 - u) ** 3 + (self.even - self.odd) / (1 + u) ** 3


def solve(
    approximation: Approximation, low: Floats, high: Floats, penalties: Floats, equal: Bools
) -> tuple[Floats, Floats]:
    """The best step between `low` and `high`, and the Lagrange multipliers (M,).

    The rows that are marked `equal` (M,) must be linear, or the subproblem would not be convex.
    """
    free = high - low > _NARROWEST_RANGE
    step = np.where(free, 0.0, low)
    reduced = Approximation(
        approximation.at(step), approximation.linear[:, free], approximation.odd[:, free], approximation.even[:, free]
    )
    step[free], multipliers = _interior_point(reduced, low[free], high[free], penalties, equal)
    return step, multipliers


def _interior_point(
    approximation: Approximation, low: Floats, high: Floats, penalties: Floats, equal: Bools
) -> tuple[Floats, Floats]:
    """Follow the central path of the problem, with each constraint written as `row - excess + slack = 0`.

    `primal` holds the positive unknowns in four blocks: u - low, high - u, excess and slack. Each has a positive
    unknown in `dual`, and on the central path their product is the barrier parameter. Slack is free for an inequality,
    and has the same penalty as excess for an equality.
    """
    count = len(low)
    block_ends = np.cumsum([count, count, len(penalties)])
    slack_penalties = np.where(equal, penalties, 0.0)

    def residuals(primal: Floats, dual: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradient of the Lagrangian, the residuals of the constraints, and their Jacobian."""
        above_low, _, excess, slack = np.split(primal, block_ends)
        low_dual, high_dual, _, _ = np.split(dual, block_ends)
        gradients = approximation.gradients(low + above_low)
        stationarity = gradients[0] + multipliers @ gradients[1:] - low_dual + high_dual
        return stationarity, approximation.at(low + above_low)[1:] - excess + slack, gradients[1:]

    # The start is the middle of the box, with every product of a primal and a dual unknown equal to 1.
    multipliers = np.where(equal, 0.0, 1.0)
    dual = np.concatenate([2 / (high - low), 2 / (high - low), penalties - multipliers, slack_penalties + multipliers])
    primal = 1 / dual
    stationarity, feasibility, jacobian = residuals(primal, dual, multipliers)
    for barrier in _BARRIERS:
        for _ in range(_MOST_NEWTON_STEPS):
            complementarity = barrier - primal * dual
            noise = _ROUND_OFF * (1 + np.abs(multipliers) @ np.abs(jacobian))
            errors = np.concatenate([complementarity, feasibility, np.abs(stationarity).clip(noise) - noise])
            if np.abs(errors).max(initial=0) < barrier:
                break

            # A dual unknown changes by `offset - rate * (the change of its primal one)`. That eliminates the dual
            # unknowns, and the diagonal Hessian eliminates u. What is left is a small system for the multipliers.
            low_offset, high_offset, excess_offset, slack_offset = np.split(complementarity / primal, block_ends)
            low_rate, high_rate, excess_rate, slack_rate = np.split(dual / primal, block_ends)
            curvatures = approximation.curvatures(low + primal[:count])
            hessian = curvatures[0] + multipliers @ curvatures[1:] + low_rate + high_rate
            descent = low_offset - high_offset - stationarity
            schur = (jacobian / hessian) @ jacobian.T
            # The last term keeps the system regular when constraints repeat each other.
            schur[np.diag_indices_from(schur)] += 1 / excess_rate + 1 / slack_rate + _ROUND_OFF * schur.diagonal()
            right_side = feasibility - excess_offset / excess_rate + slack_offset / slack_rate
            d_multipliers = np.linalg.solve(schur, right_side + jacobian @ (descent / hessian))
            d_step = (descent - d_multipliers @ jacobian) / hessian
            d_excess = (excess_offset + d_multipliers) / excess_rate
            d_slack = (slack_offset - d_multipliers) / slack_rate
            d_primal = np.concatenate([d_step, -d_step, d_excess, d_slack])
            d_dual = (complementarity - dual * d_primal) / primal

            steepest_fall = -min((d_primal / primal).min(), (d_dual / dual).min())
            length = 1 / max(1.0, _BOUNDARY_MARGIN * steepest_fall)
            primal = primal + length * d_primal
            dual = dual + length * d_dual
            multipliers = multipliers + length * d_multipliers
            stationarity, feasibility, jacobian = residuals(primal, dual, multipliers)
    return low + primal[:count], multipliers
