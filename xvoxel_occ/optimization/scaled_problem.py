"""A problem on a simulation, as the scaled functions that the search needs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, started_afresh, statics_of, workspace_of
from ..analyses.static.result import Result, evaluation_of
from ..arrays import Bools, Floats
from ..domain.rigid_motions import LooseBodies
from ..errors import XVoxelError
from ..sensitivity.normal_velocity import movers
from .expressions.tree import Expression, InitialLeaf, Leaf, ResponseLeaf
from .gcmma.search import Iterate, LocalFailure
from .problem import Problem, is_rule, is_stress
from .variables import component

# Relative to a constraint's limit. Inequalities on responses aim this far inside, so that they end strictly met.
_TOLERANCE = 2e-4
_EQUALITY_TOLERANCE = 1e-3
_RULE_TOLERANCE = 1e-6
_STRESS_TOLERANCE = 0.1  # of the accuracy: a peak of stress is a rougher function than the other responses
_LEAST_GAIN = 5e-5  # of the objective
_ROUND_OFF = 1e-6
_CRUMB = 0.02  # of the volume: a larger body that comes loose means that the part has fallen apart
# Of a variable's range.
_ADAPT_AFTER = 0.25
_ADAPT_TO_STRESS_AFTER = 0.08
_RESCALE_AFTER = 0.01


class ScaledProblem:
    """Trials keep the simulation's refinement and the ratios of peaks to their aggregates, and so are smooth."""

    def __init__(
        self, problem: Problem, sim: Simulation, initial: Mapping[InitialLeaf, float], watch: Callable[[Floats], None]
    ) -> None:
        """`watch` sees each design before it is built, and may refuse it."""
        self._problem = problem
        self._sim = sim
        self._initial = initial
        self._watch = watch
        constraints = problem.constraints
        self.equal = np.array([each.relation == "==" for each in constraints], bool)
        self.rules = np.array([is_rule(each) for each in constraints], bool)
        self.tolerances = np.where(self.rules, _RULE_TOLERANCE, np.where(self.equal, _EQUALITY_TOLERANCE, _TOLERANCE))
        rough = _STRESS_TOLERANCE * workspace_of(sim).options.accuracy
        stressed = [any(map(is_stress, (*each.value.leaves, *each.limit.leaves))) for each in constraints]
        self.tolerances = np.where(stressed, np.maximum(self.tolerances, rough), self.tolerances)
        has_stress = any(map(is_stress, problem.responses))
        self.least_gain = max(_LEAST_GAIN, rough / 4 * has_stress)
        self._adapt_after = _ADAPT_TO_STRESS_AFTER if has_stress else _ADAPT_AFTER
        self._aims = np.append(0.0, np.where(self.rules | self.equal, 0.0, self.tolerances))
        self._signs = np.array([problem.sign, *(-1 if each.relation == ">=" else 1 for each in constraints)])
        self._scales = np.zeros(len(self._signs))
        self._reach = 0.0  # the most that the objective has promised to change across the box
        self._ratios: dict[ResponseLeaf, float] = {}
        self.result: Result  # of the design accepted last
        self.one_sided: set[str] = set()  # its parameters at a kink
        self._rescaled_at: Floats
        self.failures: list[str] = []

    def start(self, x: Floats, result: Result) -> Iterate:
        """Go on from a design that has been solved with refinement."""
        point = self._point(x, result, rescale=True)
        self._adapted_at = x
        return point

    def verify(self, x: Floats) -> Iterate:
        """Solve afresh, and go on with that simulation, so that trials agree with the result that is reported."""
        fresh = started_afresh(self._sim)
        fresh.model.set(self._problem.variables.values(x))
        result = fresh.solve()
        self._sim = fresh
        return self.start(x, result)

    def rule_values(self, x: Floats) -> Floats:
        parameters = self._problem.variables.parameters(x)
        known = {leaf: component(parameters, leaf) for leaf in self._problem.parameters} | dict[Any, float](
            self._initial
        )
        rules = [each for each, rule in zip(self._problem.constraints, self.rules, strict=True) if rule]
        misses = [each.value.value(known) - each.limit.value(known) for each in rules]
        return np.array(misses) * (self._signs / self._scales)[1:][self.rules]

    def values(self, x: Floats) -> Floats:
        try:
            self._watch(x)
            self._sim.model.set(self._problem.variables.values(x))
            self._trial = x, statics_of(self._sim).solve(adapt=False)
            return self._scaled(self._smoothed(self._trial[1], self._ratios)) + self._aims
        except XVoxelError as error:
            self.failures.append(str(error))
            if isinstance(error, LooseBodies) and error.share < _CRUMB:
                raise LocalFailure(str(error), self._culprits(x, error.points)) from error
            raise

    def _culprits(self, x: Floats, points: Floats) -> Bools:
        variables = self._problem.variables
        steps = (x - variables.point(self.result.parameters)) * (variables.high - variables.low)
        motions = [
            evaluation_of(self.result).differentiator.motion((leaf.name, leaf.component)) for leaf in variables.leaves
        ]
        return movers(evaluation_of(self.result).solution.domain, motions, steps, points)

    def accept(self) -> Iterate:
        x, result = self._trial
        try:
            if np.abs(x - self._adapted_at).max() > self._adapt_after and workspace_of(self._sim).options.adaptive:
                return self.start(x, self._sim.solve())
            # Nearby designs keep the ratios, whose jitter would keep the search from settling.
            return self._point(x, result, rescale=np.abs(x - self._rescaled_at).max() > _RESCALE_AFTER)
        except XVoxelError as error:
            self.failures.append(str(error))
            raise

    def aim_further(self, here: Iterate, misses: Floats) -> Iterate:
        """Aim inside the limits by as much more as a fresh solve has missed them."""
        more = np.append(0.0, np.where(self.rules | self.equal, 0.0, misses))
        self._aims = self._aims + more
        return here._replace(values=here.values + more)

    def margins(self) -> Floats:
        """How far inside each limit the accepted design truly is, relative to that limit."""
        return -self._scaled(self._true(self.result))[1:]

    def misses(self) -> Floats:
        """By how much the accepted design violates each constraint; 0 if it is met."""
        values = -self.margins()
        values = np.where(self.equal, np.abs(values), values)
        return np.where(values > np.where(self.equal, self.tolerances, _ROUND_OFF), values, 0.0)

    def record(self, iteration: int) -> dict[str, Any]:
        """The accepted design as a row of the history."""
        known = self._true(self.result)
        problem = self._problem
        return {
            "iteration": iteration,
            "objective": problem.objective.value(known),
            "feasible": not self.misses().any(),
            "constraints": {
                each.text: {"value": each.value.value(known), "limit": each.limit.value(known), "met": not miss}
                for each, miss in zip(problem.constraints, self.misses(), strict=True)
            },
            "parameters": dict(self.result.parameters),
        }

    def _true(self, result: Result) -> dict[Leaf, float]:
        problem = self._problem
        return problem.reader.values(result, [*problem.parameters, *problem.responses]) | dict(self._initial)

    def _smoothed(self, result: Result, ratios: Mapping[ResponseLeaf, float]) -> dict[Leaf, float]:
        source = self._problem.reader.source
        return self._true(result) | {leaf: ratio * _smooth(*source(result, leaf)) for leaf, ratio in ratios.items()}

    def _scaled(self, known: Mapping[Leaf, float]) -> Floats:
        problem = self._problem
        misses = [each.value.value(known) - each.limit.value(known) for each in problem.constraints]
        return np.array([problem.objective.value(known), *misses]) * self._signs / self._scales

    def _point(self, x: Floats, result: Result, rescale: bool) -> Iterate:
        problem = self._problem
        variables = self._problem.variables
        ratios = self._ratios
        if rescale:
            true = self._true(result)
            smooth = self._smoothed(result, dict.fromkeys(problem.responses, 1.0))
            ratios = {leaf: true[leaf] / smooth[leaf] if smooth[leaf] else 1.0 for leaf in problem.responses}
        known = self._smoothed(result, ratios)
        slopes: dict[Any, Floats] = dict(variables.parameter_slopes(x, problem.parameters).items())
        one_sided: set[str] = set()
        for leaf in problem.responses:
            source, name = problem.reader.source(result, leaf)
            gradient = evaluation_of(source).smooth_gradient(name, variables.names)
            slopes[leaf] = variables.slopes(gradient)
            one_sided |= set(gradient.one_sided)

        def chained(expression: Expression) -> Floats:
            return sum((partial * slopes[leaf] for leaf, partial in expression.partials(known).items()), 0 * x)

        rows = np.array(
            [chained(problem.objective), *(chained(each.value) - chained(each.limit) for each in problem.constraints)]
        )
        if not np.isfinite(rows).all():
            raise XVoxelError("A gradient is not finite at this design. Start from a slightly different one.")
        self._rescale(known, np.abs(rows).sum(axis=1))
        self.result = result
        self._ratios = ratios
        self.one_sided = one_sided
        if rescale:
            self._rescaled_at = x
        return Iterate(x, self._scaled(known) + self._aims, rows * (self._signs / self._scales)[:, None])

    def _rescale(self, known: Mapping[Leaf, float], reaches: Floats) -> None:
        """Measure the objective by its size, or by what the variables can change of it if that is less.

        A constraint is measured by its limit; if that is zero, once and for all by what the variables can change.
        """
        self._reach = max(self._reach, reaches[0])
        self._scales[0] = np.clip(abs(self._problem.objective.value(known)), 1e-3 * reaches[0], self._reach) or 1.0
        for row, each in enumerate(self._problem.constraints, 1):
            limit = abs(each.limit.value(known))
            value = abs(each.value.value(known))
            if each.limit.is_constant and limit > 1e-6 * reaches[row] and not self.rules[row - 1]:
                self._scales[row] = limit
            elif not self._scales[row]:
                self._scales[row] = max(limit, value, 0.1 * reaches[row]) or 1.0


def _smooth(result: Result, response: Any) -> float:
    return evaluation_of(result).response(response).smooth()
