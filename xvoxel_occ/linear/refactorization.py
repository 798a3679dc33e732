"""The choice between keeping a factor and factorising again, and between a factor and the multilevel preconditioner.

Costs are counted in flops of a large dense update, never by the clock, so runs repeat. docs/solvers.md lists the rules.
"""

import math
from dataclasses import dataclass

from .factor import Factor
from .matrix import BlockMatrix

# Work that is bound by memory costs more than its own flops. The next five constants say how much more.
# To order and assemble one nonzero of a factor.
_ASSEMBLY = 600.0
# To substitute through one nonzero of a factor, forwards and back.
_SUBSTITUTION = 28.0
# To multiply by one block of the matrix.
_PRODUCT = 280.0
# To set the multilevel preconditioner up, for each block of the matrix and apart from its factors.
_COARSENING = 2500.0
# To apply it, counted in the same way.
_CYCLE = 500.0

# Each load case after the first costs this share of it, because all share one pass through memory.
_FURTHER_CASE = 0.4
# The multilevel preconditioner needs about this many iterations for each digit. A factor after one edit needs one.
_MULTILEVEL_ITERATIONS_PER_DIGIT = 3.0
# The digits that a typical solve asks for.
_TYPICAL_DIGITS = 4.0
# An old factor always gets the iterations for this many digits, so that a small model is not factorised at every edit.
_LEAST_DIGITS_TRIED = 12

# Edits and adjoint solves are several times faster with a whole factor, so it may cost this many multilevel solves.
_PREMIUM = 3.0
# A factor of up to this many flops takes a few seconds, and is always preferred.
_AFFORDABLE = 1.2e11
# A series of multilevel solves is not interrupted for a dearer factor than this, since the user would feel the wait.
_LONGEST_PAUSE = 2e11
# A matrix with fewer blocks is always factorised, if the factor fits into memory.
LEAST_BLOCKS = 300_000

# If one update changes more than this share of the nodes, all later edits would pay for it in their subdomain.
LARGEST_SINGLE_CHANGE = 0.35
# If more than this share has changed over all updates, the subdomain costs nearly as much as the whole.
_LARGEST_CHANGED_SHARE = 0.6
# The same with the multilevel preconditioner. It is cheap to set up again, so only a small subdomain saves time.
_LARGEST_CHANGED_SHARE_WITH_MULTILEVEL = 0.1
# The rest of an edit costs about this share of a whole factorisation. A dearer subdomain would slow every later edit.
_EDIT_SHARE = 0.03


def factorization(factor: Factor) -> float:
    """The cost of analysing a matrix and factorising it."""
    return factor.flops + _ASSEMBLY * factor.nonzeros


def is_local(changed_share: float, multilevel: bool) -> bool:
    """Whether so few of the nodes have changed that a factor of their own is to be considered."""
    return changed_share <= (_LARGEST_CHANGED_SHARE_WITH_MULTILEVEL if multilevel else _LARGEST_CHANGED_SHARE)


@dataclass
class CostModel:
    """The whole matrix is factorised again once keeping the old factor has cost as much extra as a new one costs."""

    whole: float = 0.0  # the cost of factorising the whole matrix, or of setting the multilevel preconditioner up
    iteration: float = 0.0  # the cost of one iteration on one case, without the subdomain's factor
    iterations_per_digit: float = 1.0
    extra: float = 0.0  # the cost so far that a newer factor would have spared

    @classmethod
    def of(cls, matrix: BlockMatrix, whole: Factor, exact: bool) -> "CostModel":
        """For a new factor of the whole matrix, or a new multilevel preconditioner if it is not `exact`."""
        blocks = len(matrix.indices)
        cost = factorization(whole)
        iteration = _SUBSTITUTION * whole.nonzeros + _PRODUCT * blocks
        if exact:
            return cls(cost, iteration)
        return cls(cost + _COARSENING * blocks, iteration + _CYCLE * blocks, _MULTILEVEL_ITERATIONS_PER_DIGIT)

    def step(self, local: Factor | None, cases: int) -> float:
        """The cost of one iteration on all cases, with the subdomain's factor if there is one."""
        one_case = self.iteration + (_SUBSTITUTION * local.nonzeros if local else 0.0)
        return one_case * (1 + _FURTHER_CASE * (cases - 1))

    def favours_factor(self, flops: float, iteration_cost: float) -> bool:
        """Whether a whole factor beats this multilevel preconditioner, given what its iterations have cost so far."""
        one_solve = self.whole + _TYPICAL_DIGITS * self.iterations_per_digit * self.iteration
        return flops < max(_PREMIUM * one_solve, _AFFORDABLE, min(iteration_cost, _LONGEST_PAUSE))

    def favours_subdomain(self, local: float) -> bool:
        """Whether to factorise the changed nodes alone, at the cost `local`."""
        return self.extra + local < self.whole

    def slows_edits(self, local: float) -> bool:
        """Whether a subdomain whose factor costs `local` would noticeably slow each later edit."""
        return local > _EDIT_SHARE * self.whole

    def iteration_limit(self, step: float) -> int:
        """The iterations after which the old factor is given up: they have then cost as much as a new one."""
        return int(max(_LEAST_DIGITS_TRIED * self.iterations_per_digit, self.whole / step))

    def record_subdomain(self, local: float, recent: float) -> None:
        """Only the `recent` share of the changed nodes belongs to this edit; a newer factor would spare the rest."""
        self.extra += local * (1 - recent)

    def record_steps(self, step: float, steps: int, tolerance: float) -> None:
        """The iterations beyond the usual number for this tolerance count as extra."""
        self.extra += step * max(0.0, steps + self.iterations_per_digit * math.log10(tolerance))
