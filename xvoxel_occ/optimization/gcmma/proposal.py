"""The next design to try, as the subproblem proposes it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from . import subproblem
from .program import Iterate, NonlinearProgram, violations
from .state import ASYMPTOTE_SHARE, SearchState

# One step mends this much of a violation, or this share of it if that is more. A step that mended all of a large
# violation would ignore the objective, and might lead to a poor local optimum.
_STAGE = 0.12
_STAGE_SHARE = 0.35
# The subproblem's penalty for a unit of violation. It must exceed any multiplier, and those are of order 1.
_RESPONSE_PENALTY = 1e4
# An explicit constraint outweighs the responses by this factor, because it rules out geometry that makes no sense.
_EXPLICIT_MARGIN = 10
# The least and the greatest penalty of an explicit constraint. Beyond the greatest, the objective is lost in round-off.
_EXPLICIT_PENALTIES = 1e6, 1e16
# The subproblem is solved this often at most to meet the explicit constraints.
_MOST_ATTEMPTS = 24
# After each so many attempts that failed, the box shrinks by this factor, so that the approximations fit better.
_ATTEMPTS_PER_BOX = 6
_BOX_SHRINKAGE = 3
# An explicit inequality's approximation is raised by this multiple of its error, so that the attempts come to an end.
_OVERCORRECTION = 1.2
# An interior point method only comes near a bound. A variable that is this near is put on it.
_ON_BOUND = 1e-7


class Proposal(NamedTuple):
    x: Floats
    approximation: subproblem.Approximation
    step: Floats  # scaled, so that the asymptotes lie at -1 and 1
    multipliers: Floats

    @property
    def predicted(self) -> Floats:
        """The approximate values of all functions."""
        return self.approximation.at(self.step)


def propose(
    program: NonlinearProgram, state: SearchState, here: Iterate, low: Floats, high: Floats, corrections: Floats
) -> Proposal:
    """The best design between `low` and `high`. `corrections` (1 + M,) are added to the approximations.

    The explicit constraints cost nothing to evaluate. So their approximations are improved, and the subproblem is
    solved again, until they hold as it predicts. That may raise their rho in `state`.
    """
    explicit = np.append(False, program.explicit)
    equal = np.append(False, program.equal)
    distances = np.maximum(state.distances, np.maximum(high - here.x, here.x - low) / ASYMPTOTE_SHARE)
    gradients = here.gradients * distances
    # The barrier would push a variable that has no effect to the middle of its range.
    is_idle = ~gradients.any(axis=0) & (low < high)
    low, high = (np.where(is_idle, 0.0, (end - here.x) / distances) for end in (low, high))
    penalties = _penalties(program, here)
    postponed = _postponed(program, here)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        approximation = state.approximation(here.values + corrections, gradients)
        staged = approximation._replace(value=approximation.value - postponed)
        step, multipliers = subproblem.solve(staged, low, high, penalties, program.equal)
        proposal = Proposal(_snapped_to_bounds(here.x + distances * step), approximation, step, multipliers)
        predicted = proposal.predicted
        actual = predicted.copy()
        try:
            actual[explicit] = program.explicit_values(proposal.x)
        except XVoxelError:
            break  # The trial will fail in the same way, and is then handled like any other failure.
        is_missed = violations(program, actual) > violations(program, predicted) + program.tolerances / 2
        if not is_missed.any():
            break
        errors = np.where(np.append(False, is_missed), actual - predicted, 0.0)
        corrections = corrections + errors * equal
        state.raise_approximations(step, _OVERCORRECTION * errors * ~equal)
        if attempt % _ATTEMPTS_PER_BOX == 0:
            low, high = (np.where(low < high, end / _BOX_SHRINKAGE, end) for end in (low, high))
    return proposal


def _penalties(program: NonlinearProgram, here: Iterate) -> Floats:
    """(M,): for a unit of violation in the subproblem.

    A step that breaks an explicit constraint must cost more than it can gain on the violated responses. A response that
    is far from its limit has a large gradient, so no fixed penalty is enough.
    """
    steepness = np.abs(here.gradients[1:]).max(axis=1)
    is_violated = ~program.explicit & (violations(program, here.values) > program.tolerances)
    gain = _RESPONSE_PENALTY * steepness[is_violated].sum()
    needed = _EXPLICIT_MARGIN * gain / np.where(steepness > 0, steepness, np.inf)
    return np.where(program.explicit, np.clip(needed, *_EXPLICIT_PENALTIES), _RESPONSE_PENALTY)


def _postponed(program: NonlinearProgram, here: Iterate) -> Floats:
    """(1 + M,): the part of each function's value that is left for later steps to mend."""
    violated = violations(program, here.values)
    later = np.maximum(violated - np.maximum(_STAGE, _STAGE_SHARE * violated), 0.0) * ~program.explicit
    return np.append(0.0, np.sign(here.values[1:]) * later)


def _snapped_to_bounds(x: Floats) -> Floats:
    nearest = np.abs(np.round(x))  # never minus zero
    return np.where(np.abs(x - nearest) < _ON_BOUND, nearest, x)
