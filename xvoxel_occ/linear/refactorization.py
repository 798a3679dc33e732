"""Whether to factorise, and when again.

Costs are counted in flops of a large dense update, never by the clock, so runs repeat.
"""

import math
from dataclasses import dataclass

from .factor import Factor
from .matrix import BlockMatrix

# What memory-bound work costs in such flops: for each nonzero of a factor, to order and assemble it and to
# substitute through it both ways; for each block of the matrix, to multiply by it.
_ASSEMBLY = 600.0
_SUBSTITUTION = 28.0
_PRODUCT = 280.0
_FURTHER_CASE = 0.4  # cases share one pass through memory
_LEAST_PATIENCE = 12

# For each block of the matrix: to set the multilevel preconditioner up, and to apply it, apart from its factors.
_COARSENING = 2500.0
_CYCLE = 500.0
_STEPS_PER_DIGIT = 3.0  # with it; a factor one edit old takes one
_DIGITS = 4.0  # of a typical solve
# Edits and adjoint solves are several times faster with a whole factor, so it may cost more than a multilevel solve.
_PREMIUM = 3.0
_AFFORDABLE = 1.2e11  # and up to a few seconds of it are always worth that
_LONGEST_PAUSE = 2e11  # the dearest factor that is worth breaking off a series of multilevel solves for
LEAST_BLOCKS = 300_000  # a smaller matrix is factorised without asking, if that fits


def factorization(factor: Factor) -> float:
    return factor.flops + _ASSEMBLY * factor.nonzeros


@dataclass
class CostModel:
    """Rent or buy: a new whole factor is due once keeping the old one has wasted as much as a new one costs."""

    whole: float = 0.0
    sweep: float = 0.0  # of one iteration on one case, without the local factor
    pace: float = 1.0  # iterations for each digit
    wasted: float = 0.0

    @classmethod
    def of(cls, matrix: BlockMatrix, whole: Factor, exact: bool) -> "CostModel":
        blocks = len(matrix.indices)
        cost = factorization(whole)
        sweep = _SUBSTITUTION * whole.nonzeros + _PRODUCT * blocks
        return (
            cls(cost, sweep) if exact else cls(cost + _COARSENING * blocks, sweep + _CYCLE * blocks, _STEPS_PER_DIGIT)
        )

    def step(self, local: Factor | None, cases: int) -> float:
        """The cost of one iteration."""
        return (self.sweep + (_SUBSTITUTION * local.nonzeros if local else 0.0)) * (1 + _FURTHER_CASE * (cases - 1))

    def favours_factor(self, flops: float, iteration_cost: float) -> bool:
        """Whether a whole factor beats this multilevel preconditioner, given what its iterations have cost so far."""
        one_solve = self.whole + _DIGITS * self.pace * self.sweep
        return flops < max(_PREMIUM * one_solve, _AFFORDABLE, min(iteration_cost, _LONGEST_PAUSE))

    def favours_patch(self, local: float) -> bool:
        return self.wasted + local < self.whole

    def patience(self, step: float) -> int:
        """The number of iterations after which to give up on the old factor."""
        return int(max(_LEAST_PATIENCE * self.pace, self.whole / step))

    def record_patch(self, local: float, recent: float) -> None:
        """Only the `recent` share of the changed nodes belongs to this edit; a newer factor would spare the rest."""
        self.wasted += local * (1 - recent)

    def record_steps(self, step: float, steps: int, tolerance: float) -> None:
        self.wasted += step * max(0.0, steps + self.pace * math.log10(tolerance))
