"""Svanberg's globally convergent method of moving asymptotes (GCMMA), for functions that cost a solve and may fail.

The approximations and the rule that moves the asymptotes are Svanberg's. The rest departs from his method, in order
to need fewer solves and to cope with real CAD. His proof of convergence therefore does not apply.

- A step is taken if it lowers an exact penalty function, even where an approximation was not conservative.
- Each function's curvature is fitted to the last trial, and may be less than the asymptotes alone would give.
- Equalities are linear rows of the subproblem. Their curvature goes to the objective, as in the Lagrangian.
- A limit that is far off is approached in stages, so that the objective decides the way there.
- Explicit constraints are met before a solve is spent.
- A failure in one place concerns only the variables that act there. They try a longer step, and otherwise wait.
- Any other failure halves the step. If that happens again, the responsible variable gets a failure bound. The search
  nears that bound by bisection while the other variables go on, and it tries designs beyond the bound.
"""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import XVoxelError
from .program import Iterate, LocalFailure, NonlinearProgram, violations
from .proposal import Proposal, propose
from .state import FAILURE_GAP, SMALLEST_STEP, SearchState

# An iteration that needs more trials than this has stalled.
_MOST_TRIALS = 30
# After a refused trial, the next step is at most this share as long.
_STEP_SHRINKAGE = 0.6
# An objective this far above its approximation shows that the step has crossed a sudden change, such as a cut through
# a member. The first few trials are refused for that, even if the constraints gain more.
_SUDDEN_RISE = 0.5
_CAUTIOUS_TRIALS = 3
# A step that mends less than this share of the violation is not tried: the constraints cannot be met from here.
_LEAST_REPAIR = 1e-3
# The penalty function is exact only if its weights exceed the multipliers.
_WEIGHT_PER_MULTIPLIER = 1.5
# The curvatures are fitted to this multiple of what a trial showed, so that the next trial tends to be conservative.
_CURVATURE_MARGIN = 1.1
# After a local failure its variables try this multiple of their step, which may cut a loose fragment away altogether.
_LONGER_STEP = 1.7
# The distances beyond a failure bound at which designs are tried. They grow, as a failing band may have any width.
_JUMPS = (0.02, 0.05, 0.12, 0.3, 1.0)


class Search:
    def __init__(self, program: NonlinearProgram, count: int, stored: dict[str, Any] | None = None) -> None:
        """For `count` variables. `stored` is the state of an earlier search, as JSON."""
        self._program = program
        self._curved = np.append(True, ~program.equal & ~program.explicit)
        self._has_failed = False  # whether a design failed in the last iteration
        self._jumped_from = np.full(count, np.nan)
        self.state = SearchState.first(count, self._curved) if stored is None else SearchState.from_json(stored)
        self.blocked: list[int] = []  # the variables that failing designs held back when the search last came to rest
        self.stalled = False  # whether it came to rest only because it ran out of trials

    def advance(self, here: Iterate, least_gain: float, move_limit: float = 1.0) -> Iterate | None:
        """A better design, or None if no step promises less violation or lowers the objective by `least_gain`."""
        program = self._program
        had_failed = self._has_failed
        self._has_failed = False
        self.stalled = False
        corrections = np.zeros_like(here.values)
        imposed = np.full(len(here.x), np.nan)  # the values to which local failures have fixed variables
        for trial in range(_MOST_TRIALS):
            low, high = (np.where(np.isnan(imposed), end, imposed) for end in self.state.box(here.x, move_limit))
            proposal = propose(program, self.state, here, low, high, corrections)
            if not self._is_promising(here, proposal, least_gain):
                break
            length = np.abs(proposal.x - here.x).max()
            try:
                values = program.values(proposal.x)
                remainders = self._fit(here, proposal, values)
                is_sudden = trial < _CAUTIOUS_TRIALS and values[0] - proposal.predicted[0] > _SUDDEN_RISE
                if self._merit_gain(here, proposal, values) > 0 and not is_sudden:
                    return self._accept(here)
                # The equalities get a second-order correction, which holds for a step as long as this one.
                is_first_correction = program.equal.any() and trial == 0
                move_limit = length if is_first_correction else _STEP_SHRINKAGE * length
                corrections[1:] = np.where(program.equal, remainders[1:], 0.0)
                imposed = np.where(np.isnan(imposed), np.nan, here.x)
            except XVoxelError as error:
                if isinstance(error, LocalFailure) and (error.responsible & (imposed != here.x)).any():
                    longer = np.clip(here.x + _LONGER_STEP * (proposal.x - here.x), 0.0, 1.0)
                    is_first_failure = np.isnan(imposed[error.responsible]).all()
                    imposed = np.where(error.responsible, longer if is_first_failure else here.x, imposed)
                    continue
                if not (had_failed or self._has_failed):
                    move_limit = length / 2
                elif there := self._bound_failure(here, proposal.x):
                    return there
                self._has_failed = True
        else:
            self.stalled = True
        bounded = self._active_failure_bounds(here, proposal)
        if there := self._jump_any(here, bounded):
            self.blocked = []
            return there
        waiting = np.flatnonzero(imposed == here.x).tolist()
        self.blocked = sorted({*(variable for _, variable in bounded), *waiting})
        return None

    def _is_promising(self, here: Iterate, proposal: Proposal, least_gain: float) -> bool:
        """Whether the approximations promise enough to spend a solve. Explicit constraints are mended first."""
        program = self._program
        if np.abs(proposal.x - here.x).max() < SMALLEST_STEP:
            return False
        before = violations(program, here.values)
        is_violated = before > program.tolerances
        if not is_violated.any():
            return bool(here.values[0] - proposal.predicted[0] > least_gain)
        after = violations(program, proposal.predicted)
        rows = program.explicit if is_violated[program.explicit].any() else ~program.explicit
        return bool((before - after)[rows].sum() > _LEAST_REPAIR * before[rows].sum())

    def _merit_gain(self, here: Iterate, proposal: Proposal, values: Floats) -> float:
        """The fall of the exact penalty function. Violations well within the tolerance do not count."""
        program = self._program
        weights = np.maximum(_WEIGHT_PER_MULTIPLIER * np.abs(proposal.multipliers), 1.0)
        allowed = np.where(program.explicit, program.tolerances, program.tolerances / 2)
        before, after = (np.maximum(violations(program, each), allowed) for each in (here.values, values))
        return float(here.values[0] - values[0] + weights @ (before - after))

    def _fit(self, here: Iterate, proposal: Proposal, values: Floats) -> Floats:
        """Fit the curvatures to a trial. Returns how far each function was above its tangent."""
        gradients = proposal.approximation.linear + proposal.approximation.odd
        remainders = values - here.values - gradients @ proposal.step
        wanted = _CURVATURE_MARGIN * remainders
        wanted[0] += _CURVATURE_MARGIN * np.where(self._program.equal, proposal.multipliers, 0.0) @ remainders[1:]
        self.state.fit_curvatures(self._curved, gradients, proposal.step, wanted)
        return remainders

    def _accept(self, here: Iterate) -> Iterate:
        there = self._program.accept()
        self.state.move_asymptotes(there.x - here.x)
        return there

    def _bound_failure(self, here: Iterate, failing: Floats) -> Iterate | None:
        """Give a failure bound to the variable that breaks the design. If it had none, try to jump over it."""
        variable = self._responsible_variable(here.x, failing)
        side = int(failing[variable] > here.x[variable])
        is_new = not self.state.has_failure_bound(side, variable)
        self.state.failure_bounds[side, variable] = failing[variable]
        return self._jump(here, side, variable, _JUMPS) if is_new else None

    def _responsible_variable(self, working: Floats, failing: Floats) -> int:
        """The first variable that breaks the design when they move one after another. Bisection finds it."""
        moved = np.flatnonzero(failing != working)
        good = 0
        bad = len(moved)
        while bad - good > 1:
            middle = (good + bad) // 2
            x = working.copy()
            x[moved[:middle]] = failing[moved[:middle]]
            try:
                self._program.values(x)
                good = middle
            except XVoxelError:
                bad = middle
        return int(moved[good])

    def _active_failure_bounds(self, here: Iterate, proposal: Proposal) -> list[list[int]]:
        """The side and the variable of each failure bound that limits the step."""
        gaps = np.abs(self.state.failure_bounds - here.x)
        towards = np.outer([-1, 1], proposal.x - here.x)
        return np.argwhere((gaps <= FAILURE_GAP) | (towards > gaps / 2 - SMALLEST_STEP)).tolist()

    def _jump_any(self, here: Iterate, bounds: list[list[int]]) -> Iterate | None:
        """Look beyond these bounds, once for each design. The bound itself may work now, as other variables moved."""
        if np.array_equal(here.x, self._jumped_from):
            return None
        self._jumped_from = here.x
        for side, variable in bounds:
            if there := self._jump(here, side, variable, (0.0, *_JUMPS)):
                return there
        return None

    def _jump(self, here: Iterate, side: int, variable: int, distances: tuple[float, ...]) -> Iterate | None:
        """Try designs beyond a failure bound until one works, and take it if it is better.

        The first is where the subproblem would go. The others are at these distances from the bound.
        """
        program = self._program
        bound = self.state.failure_bounds[side, variable]
        no_corrections = np.zeros_like(here.values)
        low, high = self.state.box(here.x, 1.0)
        low[variable], high[variable] = (bound, 1.0) if side else (0.0, bound)
        preferred = propose(program, self.state, here, low, high, no_corrections).x[variable]
        targets = [preferred] if abs(preferred - bound) > FAILURE_GAP else []
        targets += np.clip(bound + (1 if side else -1) * np.array(distances), 0.0, 1.0).tolist()
        for target in dict.fromkeys(targets):
            low[variable] = high[variable] = target
            proposal = propose(program, self.state, here, low, high, no_corrections)
            try:
                if self._merit_gain(here, proposal, program.values(proposal.x)) <= 0:
                    return None
                there = self._accept(here)
            except XVoxelError:
                continue
            self.state.drop_failure_bound(side, variable)
            return there
        return None
