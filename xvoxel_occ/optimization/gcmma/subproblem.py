"""The convex, separable subproblem of the method of moving asymptotes, solved by a primal-dual interior point method.

In the step u, measured so that the asymptotes lie at -1 and 1, function i is approximated by

    value[i] + sum over j of  straight[i, j] u[j] + (bent[i, j] u[j] + bow[i, j] u[j]²) / (1 - u[j]²),

which is convex if bow >= |bent|. Row 0 is minimised. Every other row should be at most zero, or be zero, and may miss
that at a price per unit, so the subproblem always has a solution.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats

_BARRIERS = 10.0 ** -np.arange(11)
_NEWTON_STEPS = 60


class Approximation(NamedTuple):
    value: Floats  # (1 + M,)
    straight: Floats  # (1 + M, N), like the next two
    bent: Floats
    bow: Floats

    def at(self, u: Floats) -> Floats:
        inverse = 1 / (1 - u * u)
        return self.value + self.straight @ u + self.bent @ (u * inverse) + self.bow @ (u * u * inverse)

    def slopes(self, u: Floats) -> Floats:
        return self.straight + (self.bent * (1 + u * u) + self.bow * (2 * u)) / (1 - u * u) ** 2

    def curvatures(self, u: Floats) -> Floats:
        return (self.bow + self.bent) / (1 - u) ** 3 + (self.bow - self.bent) / (1 + u) ** 3


def solve(model: Approximation, low: Floats, high: Floats, prices: Floats, equal: Bools) -> tuple[Floats, Floats]:
    """The best step from `low` to `high`, and the multipliers (M,). Rows marked `equal` (M,) must be straight."""
    free = high - low > 1e-9
    step = np.where(free, 0.0, low)
    rest = Approximation(model.at(step), model.straight[:, free], model.bent[:, free], model.bow[:, free])
    step[free], multipliers = _interior_point(rest, low[free], high[free], prices, equal)
    return step, multipliers


def _interior_point(
    model: Approximation, low: Floats, high: Floats, prices: Floats, equal: Bools
) -> tuple[Floats, Floats]:
    """Follow the central path of the problem with the constraints written as `row - excess + slack = 0`.

    The positive unknowns are, end to end: u - low, high - u, excess and slack. Each has a positive dual, and their
    product is the barrier. Slack is free of charge for an inequality, and costs as much as excess for an equality.
    """
    count = len(low)
    cuts = np.cumsum([count, count, len(prices)])
    slack_prices = np.where(equal, prices, 0.0)

    def residuals(primal: Floats, dual: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        (above, _, excess, slack) = np.split(primal, cuts)
        (lifting, lowering, _, _) = np.split(dual, cuts)
        slopes = model.slopes(low + above)
        gradient = slopes[0] + multipliers @ slopes[1:] - lifting + lowering
        return gradient, model.at(low + above)[1:] - excess + slack, slopes[1:]

    multipliers = np.where(equal, 0.0, 1.0)
    dual = np.concatenate([2 / (high - low), 2 / (high - low), prices - multipliers, slack_prices + multipliers])
    primal = 1 / dual
    gradient, misses, slopes = residuals(primal, dual, multipliers)
    for barrier in _BARRIERS:
        for _ in range(_NEWTON_STEPS):
            gaps = barrier - primal * dual
            noise = 1e-13 * (1 + np.abs(multipliers) @ np.abs(slopes))
            if np.abs(np.concatenate([gaps, misses, np.abs(gradient).clip(noise) - noise])).max(initial=0) < barrier:
                break
            pulls = np.split(gaps / primal, cuts)
            ratios = np.split(dual / primal, cuts)
            curvatures = model.curvatures(low + primal[:count])
            diagonal = curvatures[0] + multipliers @ curvatures[1:] + ratios[0] + ratios[1]
            force = pulls[0] - pulls[1] - gradient
            give = 1 / ratios[2] + 1 / ratios[3]
            schur = (slopes / diagonal) @ slopes.T
            schur[np.diag_indices_from(schur)] += give + 1e-13 * schur.diagonal()  # constraints may repeat each other
            right = misses - pulls[2] / ratios[2] + pulls[3] / ratios[3] + slopes @ (force / diagonal)
            turn = np.linalg.solve(schur, right)
            move = (force - turn @ slopes) / diagonal
            d_primal = np.concatenate([move, -move, (pulls[2] + turn) / ratios[2], (pulls[3] - turn) / ratios[3]])
            d_dual = (gaps - dual * d_primal) / primal
            length = 1 / max(1.0, -1.01 * (d_primal / primal).min(), -1.01 * (d_dual / dual).min())
            primal = primal + length * d_primal
            dual = dual + length * d_dual
            multipliers = multipliers + length * turn
            gradient, misses, slopes = residuals(primal, dual, multipliers)
    return low + primal[:count], multipliers
