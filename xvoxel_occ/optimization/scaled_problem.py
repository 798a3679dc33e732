"""A problem on a simulation, as the nonlinear program that the search needs: smooth functions of order 1."""

from collections.abc import Callable, Mapping
from itertools import compress
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, started_afresh, statics_of, workspace_of
from ..analyses.static.result import Result, evaluation_of
from ..arrays import Bools, Floats
from ..domain.conditions.restraint import LooseBodies
from ..errors import XVoxelError
from ..sensitivity.normal_velocity import movers
from .expressions.tree import Expression, Leaf, ResponseLeaf
from .gcmma.program import Iterate, LocalFailure
from .problem import Problem, is_explicit, is_stress
from .variables import component

# Tolerances are relative to a constraint's limit. An inequality on a response aims this far inside its limit, so that
# it ends strictly met.
_TOLERANCE = 2e-4
# An equality on a response cannot aim inside, so it needs room for the noise of the solves.
_EQUALITY_TOLERANCE = 1e-3
# An explicit constraint has no noise.
_EXPLICIT_TOLERANCE = 1e-6
# As a share of the accuracy, because a peak of stress is a rougher function than the other responses.
_STRESS_TOLERANCE = 0.1
# An inequality counts as met if it is missed by no more than this.
_ROUND_OFF = 1e-6
# The search stops when a step promises less than this share of the objective.
_LEAST_GAIN = 5e-5
# A loose body of less than this share of the volume is a fragment. A larger one means that the part has fallen apart.
_LARGEST_FRAGMENT = 0.02
# The grid is adapted again when a variable has moved by this share of its range.
_ADAPT_AFTER = 0.25
# A peak of stress leaves its fine cells sooner.
_ADAPT_TO_STRESS_AFTER = 0.08
# The ratios of peaks to their aggregates are renewed after a move of this share of a range.
_RESCALE_AFTER = 0.01
# The objective's scale is at least this share of its variation, since the objective itself may pass through zero.
_LEAST_OBJECTIVE_SCALE = 1e-3
# A limit below this share of the constraint's variation counts as zero, and cannot be its scale.
_ZERO_LIMIT = 1e-6
# The scale of such a constraint is at least this share of its variation.
_LEAST_CONSTRAINT_SCALE = 0.1


class ScaledProblem:
    """Trials keep the simulation's refinement and the ratios of peaks to their aggregates, and so are smooth."""

    def __init__(
        self, problem: Problem, sim: Simulation, initial: Mapping[Leaf, float], on_trial: Callable[[Floats], None]
    ) -> None:
        """`initial` has the values of the `initial.` names.

        `on_trial` sees each design before it is built, and may refuse it.
        """
        self._problem = problem
        self._sim = sim
        self._initial = initial
        self._on_trial = on_trial
        constraints = problem.constraints
        self.equal = np.array([each.relation == "==" for each in constraints], bool)
        self.explicit = np.array([is_explicit(each) for each in constraints], bool)
        self.tolerances = np.select([self.explicit, self.equal], [_EXPLICIT_TOLERANCE, _EQUALITY_TOLERANCE], _TOLERANCE)
        rough = _STRESS_TOLERANCE * workspace_of(sim).options.accuracy
        stressed = [any(map(is_stress, (*each.value.leaves, *each.limit.leaves))) for each in constraints]
        self.tolerances = np.where(stressed, np.maximum(self.tolerances, rough), self.tolerances)
        has_stress = any(map(is_stress, problem.responses))
        self.least_gain = max(_LEAST_GAIN, rough / 4 * has_stress)
        self._adapt_after = _ADAPT_TO_STRESS_AFTER if has_stress else _ADAPT_AFTER
        self._offsets = self._inward(self.tolerances)  # how far inside its limit each function aims
        self._signs = np.array([problem.sign, *(-1 if each.relation == ">=" else 1 for each in constraints)])
        self._scales = np.zeros(len(self._signs))
        self._greatest_variation = 0.0  # the most that the objective has promised to change across the box
        self._ratios: dict[ResponseLeaf, float] = {}
        self.result: Result  # of the design accepted last
        self.one_sided: set[str] = set()  # its parameters at a kink
        self.failures: list[str] = []  # the messages of all designs that failed
        self._adapted_at: Floats
        self._rescaled_at: Floats
        self._trial: tuple[Floats, Result]  # the design that `values` saw last

    def start(self, x: Floats, result: Result) -> Iterate:
        """Go on from a design that has been solved with refinement."""
        here = self._iterate_at(x, result, rescale=True)
        self._adapted_at = x
        return here

    def verify(self, x: Floats) -> Iterate:
        """Solve afresh, and go on with that simulation, so that trials agree with the result that is reported."""
        fresh = started_afresh(self._sim)
        fresh.model.set(self._problem.variables.values(x))
        result = fresh.solve()
        self._sim = fresh
        return self.start(x, result)

    def explicit_values(self, x: Floats) -> Floats:
        parameters = self._problem.variables.parameters(x)
        known = dict(self._initial) | {leaf: component(parameters, leaf) for leaf in self._problem.parameters}
        constraints = compress(self._problem.constraints, self.explicit)
        misses = [each.value.value(known) - each.limit.value(known) for each in constraints]
        return np.array(misses) * (self._signs / self._scales)[1:][self.explicit]

    def values(self, x: Floats) -> Floats:
        try:
            self._on_trial(x)
            self._sim.model.set(self._problem.variables.values(x))
            self._trial = x, statics_of(self._sim).solve(adapt=False)
            return self._scaled(self._smoothed(self._trial[1], self._ratios)) + self._offsets
        except XVoxelError as error:
            self.failures.append(str(error))
            if isinstance(error, LooseBodies) and error.share < _LARGEST_FRAGMENT:
                raise LocalFailure(str(error), self._responsible_variables(x, error.points)) from error
            raise

    def _responsible_variables(self, x: Floats, points: Floats) -> Bools:
        variables = self._problem.variables
        steps = (x - variables.point(self.result.parameters)) * (variables.high - variables.low)
        evaluation = evaluation_of(self.result)
        motions = [evaluation.differentiator.motion((leaf.name, leaf.component)) for leaf in variables.leaves]
        return movers(evaluation.solution.domain, motions, steps, points)

    def accept(self) -> Iterate:
        x, result = self._trial
        try:
            if np.abs(x - self._adapted_at).max() > self._adapt_after and workspace_of(self._sim).options.adaptive:
                return self.start(x, self._sim.solve())
            # Nearby designs keep the ratios, whose jitter would keep the search from settling.
            return self._iterate_at(x, result, rescale=np.abs(x - self._rescaled_at).max() > _RESCALE_AFTER)
        except XVoxelError as error:
            self.failures.append(str(error))
            raise

    def tighten(self, here: Iterate, misses: Floats) -> Iterate:
        """Aim inside the limits by as much more as a fresh solve has missed them."""
        more = self._inward(misses)
        self._offsets = self._offsets + more
        return here._replace(values=here.values + more)

    def _inward(self, amounts: Floats) -> Floats:
        """From an amount for each constraint, an offset for each function. Only inequalities on responses get one."""
        return np.append(0.0, np.where(self.explicit | self.equal, 0.0, amounts))

    def margins(self) -> Floats:
        """How far inside each limit the accepted design truly is, relative to that limit."""
        return -self._scaled(self._true_values(self.result))[1:]

    def misses(self) -> Floats:
        """By how much the accepted design violates each constraint; 0 if it is met."""
        values = -self.margins()
        values = np.where(self.equal, np.abs(values), values)
        return np.where(values > np.where(self.equal, self.tolerances, _ROUND_OFF), values, 0.0)

    def record(self, iteration: int) -> dict[str, Any]:
        """The accepted design as a row of the history."""
        known = self._true_values(self.result)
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

    def _true_values(self, result: Result) -> dict[Leaf, float]:
        problem = self._problem
        return problem.reader.values(result, [*problem.parameters, *problem.responses]) | dict(self._initial)

    def _smoothed(self, result: Result, ratios: Mapping[ResponseLeaf, float]) -> dict[Leaf, float]:
        source = self._problem.reader.source
        return self._true_values(result) | {
            leaf: ratio * _smooth(*source(result, leaf)) for leaf, ratio in ratios.items()
        }

    def _scaled(self, known: Mapping[Leaf, float]) -> Floats:
        problem = self._problem
        misses = [each.value.value(known) - each.limit.value(known) for each in problem.constraints]
        return np.array([problem.objective.value(known), *misses]) * self._signs / self._scales

    def _iterate_at(self, x: Floats, result: Result, rescale: bool) -> Iterate:
        problem = self._problem
        variables = problem.variables
        ratios = self._ratios
        if rescale:
            true = self._true_values(result)
            smooth = self._smoothed(result, dict.fromkeys(problem.responses, 1.0))
            ratios = {leaf: true[leaf] / smooth[leaf] if smooth[leaf] else 1.0 for leaf in problem.responses}
        known = self._smoothed(result, ratios)
        gradients: dict[Any, Floats] = {**variables.parameter_gradients(x, problem.parameters)}
        one_sided: set[str] = set()
        for leaf in problem.responses:
            source, name = problem.reader.source(result, leaf)
            gradient = evaluation_of(source).smooth_gradient(name, variables.names)
            gradients[leaf] = variables.scaled_gradient(gradient)
            one_sided |= set(gradient.one_sided)

        def chained(expression: Expression) -> Floats:
            terms = (partial * gradients[leaf] for leaf, partial in expression.partials(known).items())
            return sum(terms, np.zeros_like(x))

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
        return Iterate(x, self._scaled(known) + self._offsets, rows * (self._signs / self._scales)[:, None])

    def _rescale(self, known: Mapping[Leaf, float], variations: Floats) -> None:
        """Measure the objective by its size, or by what the variables can change of it if that is less.

        A constraint is measured by its limit. If that is zero, or moves with the design, its scale is set only once.
        `variations` tell how much each function would change across the unit box, if it were linear.
        """
        self._greatest_variation = max(self._greatest_variation, variations[0])
        size = abs(self._problem.objective.value(known))
        self._scales[0] = np.clip(size, _LEAST_OBJECTIVE_SCALE * variations[0], self._greatest_variation) or 1.0
        for row, each in enumerate(self._problem.constraints, 1):
            limit = abs(each.limit.value(known))
            value = abs(each.value.value(known))
            if each.limit.is_constant and limit > _ZERO_LIMIT * variations[row] and not self.explicit[row - 1]:
                self._scales[row] = limit
            elif not self._scales[row]:
                self._scales[row] = max(limit, value, _LEAST_CONSTRAINT_SCALE * variations[row]) or 1.0


def _smooth(result: Result, response: Any) -> float:
    return evaluation_of(result).response(response).smooth()
