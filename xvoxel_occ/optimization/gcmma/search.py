"""Svanberg's globally convergent method of moving asymptotes, over the unit box, for functions that cost a solve.

It departs from the published method in order to need fewer solves, and to live with real CAD:

- A step is taken if it lowers an exact penalty function, even where an approximation was not conservative.
- Each function's curvature is fitted to the last trial, and may be less than the asymptotes alone would give.
- Equalities are straight rows of the subproblem. Their curvature goes to the objective, as in the Lagrangian.
- A limit that is far off is approached in stages, so that the objective has a say in the way there.
- Constraints that need no solve are met before a solve is spent.
- A failure in one place is left to the variables that act there: they go further, or else wait.
- A design that fails shortens the step. If that happens again, the variable to blame gets a wall, which the search
  nears by bisection while the other variables go on, and which it tries to leap.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...arrays import Bools, Floats
from ...errors import XVoxelError
from .subproblem import Approximation, solve

_TRIALS = 30  # in one iteration
_SMALLEST_STEP = 1e-6
_LEAST_DAMPING = 1e-5
_FIRST_DAMPING = 1e-2
_LEAST_BEND = 0.15
# a step mends this much of a violation, or this share of it if that is more
_STAGE = 0.12
_STAGE_SHARE = 0.35
# so many trials are refused for an objective this far above its approximation
_SURPRISE = 0.5
_WARY_TRIALS = 3
# no response is worth a geometry that the user has ruled out
_RESPONSE_PRICE = 1e4
_RULE_PRICE = 1e6
_FURTHER = 1.7  # times their step: the cuts around a crumb may take it away altogether
_WALL_GAP = 0.002  # bisection stops this near a wall
_LEAPS = (0.02, 0.05, 0.12, 0.3, 1.0)
_NO_WALL = 9.0


class Iterate(NamedTuple):
    x: Floats  # (N,), each from 0 to 1
    values: Floats  # (1 + M,): the objective, then the constraints, all of order 1
    slopes: Floats  # (1 + M, N)


class LocalFailure(XVoxelError):
    """A design that fails in one place, such as where cuts that meet leave a crumb between them."""

    def __init__(self, message: str, culprits: Bools) -> None:
        super().__init__(message)
        self.culprits = culprits  # (N,): the variables whose step moved the surface there


class Landscape(Protocol):
    """The functions to search. The methods raise XVoxelError for a design that fails."""

    equal: Bools  # (M,): which constraints are to be zero, and not just at most zero
    rules: Bools  # (M,): which need no solve
    tolerances: Floats  # (M,)

    def rule_values(self, x: Floats) -> Floats:
        """The constraints that need no solve."""

    def values(self, x: Floats) -> Floats:
        """All functions."""

    def accept(self) -> Iterate:
        """Add the slopes to the design that `values` saw last."""


@dataclass
class Memory:
    """All that the search carries from one iteration to the next."""

    spans: Floats  # (N,): the distance of the asymptotes
    move: Floats  # (N,): the last step
    bend: Floats  # (1 + M,): the share of the asymptotes' curvature in use
    damping: Floats  # (1 + M,): further curvature, Svanberg's rho
    walls: Floats  # (2, N): values below and above at which a design failed

    def as_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}


class _Plan(NamedTuple):
    x: Floats
    model: Approximation
    step: Floats  # in the model's measure
    multipliers: Floats


class Search:
    def __init__(self, landscape: Landscape, count: int, stored: dict[str, Any] | None = None) -> None:
        self._landscape = landscape
        self._curved = np.append(True, ~landscape.equal & ~landscape.rules)
        self._stumbled = False
        self._leapt_from = np.full(count, np.nan)
        self.blocked: list[int] = []  # the variables that a wall held back when the search last came to rest
        self.stalled = False  # whether it came to rest for lack of trials that work
        if stored is None:
            walls = np.outer([-_NO_WALL, _NO_WALL], np.ones(count))
            self.memory = Memory(np.full(count, 0.5), np.zeros(count), 1.0 * self._curved, 0.0 * self._curved, walls)
            self.memory.damping[0] = _FIRST_DAMPING
        else:
            self.memory = Memory(**{name: np.array(value, float) for name, value in stored.items()})

    def relax(self) -> None:
        """Forget the caution that noise taught near the optimum, because the functions have shifted."""
        self.memory.damping = np.minimum(self.memory.damping, _FIRST_DAMPING)
        self.memory.spans = np.maximum(self.memory.spans, 0.05)

    def advance(self, here: Iterate, least_gain: float, reach: float = 1.0) -> Iterate | None:
        """A better design within reach, or None if no step promises more than `least_gain` or less violation."""
        shift = np.zeros_like(here.values)
        stumbled_before = self._stumbled
        self._stumbled = False
        self.stalled = False
        pins = np.full(len(here.x), np.nan)  # values that local failures have imposed on this step
        for trial in range(_TRIALS):
            low, high = (np.where(np.isnan(pins), end, pins) for end in self._box(here.x, reach))
            plan = self._plan(here, low, high, shift)
            if not self._is_worth_trying(here, plan, least_gain):
                break
            length = np.abs(plan.x - here.x).max()
            try:
                values = self._landscape.values(plan.x)
                beyond_straight = self._learn(here, plan, values)
                surprised = trial < _WARY_TRIALS and values[0] - plan.model.at(plan.step)[0] > _SURPRISE
                if self._gain(here, plan, values) > 0 and not surprised:
                    return self._moved(here)
                # The first correction of the equalities for their curvature gets a step as long as this one.
                reach = length * (1.0 if self._landscape.equal.any() and not trial else 0.6)
                shift[1:] = np.where(self._landscape.equal, beyond_straight[1:], 0.0)
                pins = np.where(np.isnan(pins), np.nan, here.x)
            except XVoxelError as error:
                if isinstance(error, LocalFailure) and (error.culprits & (pins != here.x)).any():
                    further = np.clip(here.x + _FURTHER * (plan.x - here.x), 0.0, 1.0)
                    is_first = np.isnan(pins[error.culprits]).all()
                    pins = np.where(error.culprits, further if is_first else here.x, pins)
                    continue
                if not (stumbled_before or self._stumbled):
                    reach = length / 2
                elif there := self._wall_off(here, plan.x):
                    return there
                self._stumbled = True
        else:
            self.stalled = True
        there = self._leap_all(here, plan)
        self.blocked = sorted({*self.blocked, *np.flatnonzero(pins == here.x).tolist()})
        return there

    def _box(self, x: Floats, reach: float) -> tuple[Floats, Floats]:
        room = np.abs(self.memory.walls - x)
        room = np.minimum(np.where(room > _WALL_GAP, room / 2, 0.0), np.minimum(0.9 * self.memory.spans, reach))
        return np.maximum(x - room[0], 0.0), np.minimum(x + room[1], 1.0)

    def _plan(self, here: Iterate, low: Floats, high: Floats, shift: Floats) -> _Plan:
        """Solve the subproblem, and again with better approximations until the rules hold as it predicts."""
        landscape = self._landscape
        memory = self.memory
        rules = np.append(False, landscape.rules)
        equal = np.append(False, landscape.equal)
        spans = np.maximum(memory.spans, np.maximum(high - here.x, here.x - low) / 0.9)
        slopes = here.slopes * spans
        shift = shift.copy()
        bent = memory.bend[:, None] * slopes
        idle = ~slopes.any(axis=0) & (low < high)  # the barrier would push these to the middle of their range
        low, high = (np.where(idle, 0.0, (end - here.x) / spans) for end in (low, high))
        prices = np.where(landscape.rules, _RULE_PRICE, _RESPONSE_PRICE)
        violations = self._violations(here.values)
        left = np.maximum(violations - np.maximum(_STAGE, _STAGE_SHARE * violations), 0.0) * ~landscape.rules
        eased = np.append(0.0, np.sign(here.values[1:]) * left)
        for attempt in range(1, 25):
            model = Approximation(here.values + shift, slopes - bent, bent, np.abs(bent) + memory.damping[:, None] / 2)
            step, multipliers = solve(model._replace(value=model.value - eased), low, high, prices, landscape.equal)
            x = here.x + spans * step
            x = np.where(np.abs(x - np.round(x)) < 1e-7, np.abs(np.round(x)), x)
            predicted = model.at(step)
            actual = predicted.copy()
            try:
                actual[rules] = landscape.rule_values(x)
            except XVoxelError:
                break  # the trial fails in the same way, and is handled like any other
            missed = self._violations(actual) > self._violations(predicted) + landscape.tolerances / 2
            if not missed.any():
                break
            error = np.where(np.append(False, missed), actual - predicted, 0.0)
            shift += error * equal
            memory.damping += 1.2 * error * ~equal / _bow(step)
            if attempt % 6 == 0:
                low, high = (np.where(low < high, end / 3, end) for end in (low, high))
        return _Plan(x, model, step, multipliers)

    def _violations(self, values: Floats) -> Floats:
        return np.where(self._landscape.equal, np.abs(values[1:]), np.maximum(values[1:], 0.0))

    def _is_worth_trying(self, here: Iterate, plan: _Plan, least_gain: float) -> bool:
        predicted = plan.model.at(plan.step)
        tolerances = self._landscape.tolerances
        before = self._violations(here.values)
        after = self._violations(predicted)
        if np.abs(plan.x - here.x).max() < _SMALLEST_STEP:
            return False
        if (before <= tolerances).all():
            return bool(here.values[0] - predicted[0] > least_gain)
        rules = self._landscape.rules
        among = rules if (before > tolerances)[rules].any() else ~rules
        return bool((before - after)[among].sum() > 1e-3 * before[among].sum())

    def _gain(self, here: Iterate, plan: _Plan, values: Floats) -> float:
        """The fall of the exact penalty function. Its weights must exceed the multipliers."""
        weights = np.maximum(1.5 * np.abs(plan.multipliers), 1.0)
        allowed = self._landscape.tolerances * np.where(self._landscape.rules, 1.0, 0.5)
        before, after = (np.maximum(self._violations(each), allowed) for each in (here.values, values))
        return float(here.values[0] - values[0] + weights @ (before - after))

    def _learn(self, here: Iterate, plan: _Plan, values: Floats) -> Floats:
        """Fit the curvatures to a trial, and return what each function added to its tangent."""
        memory = self.memory
        step = plan.step
        slopes = plan.model.straight + plan.model.bent
        remainder = values - here.values - slopes @ step
        wanted = 1.1 * remainder
        wanted[0] += 1.1 * np.where(self._landscape.equal, plan.multipliers, 0.0) @ remainder[1:]
        full = Approximation(0 * values, -slopes, slopes, np.abs(slopes)).at(step) + 1e-300
        bend = np.maximum(np.clip(wanted, 0.0, full) / full, np.maximum(memory.bend / 2, _LEAST_BEND))
        damping = np.maximum((wanted - full) / _bow(step), memory.damping / 10)
        damping = np.clip(damping, _LEAST_DAMPING, 100 * np.maximum(memory.damping, np.abs(slopes).max(axis=1)) + 1e-4)
        memory.bend = np.where(self._curved, bend, 0.0)
        memory.damping = np.where(self._curved, damping, memory.damping / 2)
        return remainder

    def _moved(self, here: Iterate) -> Iterate:
        there = self._landscape.accept()
        memory = self.memory
        move = np.where(np.abs(there.x - here.x) > _SMALLEST_STEP, there.x - here.x, 0.0)
        trend = np.sign(move * memory.move).astype(int)
        memory.spans = np.clip(memory.spans * np.array([0.7, 1.0, 1.2])[trend + 1], 1e-3, 10.0)
        memory.move = move
        return there

    def _wall_off(self, here: Iterate, fails: Floats) -> Iterate | None:
        """Find by bisection a variable whose move breaks the design, and give it a wall. Try to leap a new wall."""
        works = here.x
        moved = np.flatnonzero(fails != works)
        good = 0
        bad = len(moved)
        while bad - good > 1:
            middle = (good + bad) // 2
            x = works.copy()
            x[moved[:middle]] = fails[moved[:middle]]
            try:
                self._landscape.values(x)
                good = middle
            except XVoxelError:
                bad = middle
        variable = int(moved[good])
        side = int(fails[variable] > works[variable])
        is_new = abs(self.memory.walls[side, variable]) == _NO_WALL
        self.memory.walls[side, variable] = fails[variable]
        return self._leap(here, side, variable, _LEAPS) if is_new else None

    def _leap_all(self, here: Iterate, plan: _Plan) -> Iterate | None:
        """At rest, look beyond each wall that is in the way. A wall may also have gone, as other variables moved."""
        room = np.abs(self.memory.walls - here.x)
        moves = np.outer([-1, 1], plan.x - here.x)
        pressed = np.argwhere((room <= _WALL_GAP) | (moves > room / 2 - _SMALLEST_STEP))
        self.blocked = [int(variable) for _, variable in pressed]
        if not np.array_equal(here.x, self._leapt_from):
            self._leapt_from = here.x
            for side, variable in pressed:
                if there := self._leap(here, side, variable, (0.0, *_LEAPS)):
                    return there
        return None

    def _leap(self, here: Iterate, side: int, variable: int, gaps: tuple[float, ...]) -> Iterate | None:
        """Try designs beyond a wall until one works: first where the search wants to go, then at these distances."""
        walls = self.memory.walls
        sign = 2 * side - 1
        low, high = self._box(here.x, 1.0)
        low[variable], high[variable] = sorted([walls[side, variable], side])
        wish = self._plan(here, low, high, np.zeros_like(here.values)).x[variable]
        landings = np.clip(walls[side, variable] + sign * np.array(gaps), 0.0, 1.0).tolist()
        for landing in dict.fromkeys([wish] * bool(abs(wish - walls[side, variable]) > _WALL_GAP) + landings):
            low[variable] = high[variable] = landing
            plan = self._plan(here, low, high, np.zeros_like(here.values))
            try:
                if self._gain(here, plan, self._landscape.values(plan.x)) <= 0:
                    return None
                there = self._moved(here)
            except XVoxelError:
                continue
            walls[side, variable] = sign * _NO_WALL
            return there
        return None


def _bow(step: Floats) -> float:
    """What one unit of damping adds to an approximation at this step."""
    return float((step**2 / (1 - step**2)).sum() / 2) + 1e-300
