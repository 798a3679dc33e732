"""One optimisation, from the first solve to the last."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result, evaluation_of
from ..arrays import Floats
from ..errors import XVoxelError
from ..report.style import number
from .expressions.tree import Leaf, ResponseLeaf
from .gcmma.search import Iterate, Search
from .journal import Journal, RunState, agrees, is_deadly
from .problem import Problem, is_stress
from .progress import Progress
from .scaled_problem import ScaledProblem

# the steps between one fresh solve and the next, and their length in the unit box
_NUDGES = 4
_NUDGE = 0.025
_FRESH_SOLVES = 8
_FALLBACKS = 4
_FRESH_SOLVES_FOR_GAIN = 3  # after these, the first feasible design is taken


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """What `optimize` found."""

    parameters: dict[str, float | Any]  # a vector is a tuple
    result: Result  # solved afresh
    feasible: bool
    converged: bool
    iterations: int
    warnings: tuple[str, ...]
    removable: tuple[str, ...]  # the features that no longer shape the part
    initial: Result
    history: list[dict[str, Any]]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged" if self.feasible else "not feasible"
        return f"<Optimum: objective {number(self.history[-1]['objective'])}, {state} at iteration {self.iterations}>"


class OptimizationRun:
    def __init__(self, problem: Problem, sim: Simulation, journal: Journal, progress: Progress) -> None:
        self._problem = problem
        self._sim = sim
        self._journal = journal
        self._progress = progress
        self._failures_shown = 0
        self._scatter = 0.0  # the most that a fresh solve has differed from the last grid, in a constraint

    def optimum(self, here: Iterate) -> Optimum:
        """Whatever ends the run, the model is left at the design of the history's last row."""
        try:
            return self._finish(*self._iterate(here))
        finally:
            self._journal.end_trial()
            self._sim.model.set(self._values(self._state.history[-1]))

    def begin(self, initial: Mapping[Any, float] | None = None) -> Iterate:
        """`initial` replaces the first design's values, so that runs from several starts solve the same problem."""
        problem = self._problem
        self._journal.end_trial()  # an earlier run's
        self._progress.task("First design")
        self._first = first = self._sim.solve()
        initial = initial or problem.reader.values(first, [leaf.of for leaf in problem.initials])
        named = {str(leaf): initial[leaf.of] for leaf in problem.initials}
        self._state = RunState(problem.statement(), dict(first.parameters), [first.volume, first.compliance], named)
        here = self._prepare().start(problem.variables.point(first.parameters), first)
        self._record()
        return here

    def resume(self) -> Iterate:
        problem = self._problem
        model = self._sim.model
        self._journal.record_death(crashed=False)
        self._state = state = self._journal.read()
        for part, stated in problem.statement().items():
            if not agrees(state.statement.get(part), stated):
                raise XVoxelError(
                    f"The run to resume had other {part.rstrip('s')}s. Restore them, or start without resume."
                )
        self._progress.task("First design")
        model.set(problem.variables.clipped(state.start))
        self._first = first = self._sim.solve()
        # A run that an earlier version stored lacks what that did not read as a parameter or as a share.
        state.start = {**first.parameters, **state.start}
        values = problem.reader.values(first, [leaf.of for leaf in problem.initials])
        state.initial = {str(leaf): values[leaf.of] for leaf in problem.initials} | state.initial
        for row in state.history:
            row["parameters"] = {**first.parameters, **row["parameters"]}
        slack = [1e-3, 2 * workspace_of(self._sim).options.accuracy]
        if not np.isclose([first.volume, first.compliance], state.check, slack, 0).all() or any(
            not np.allclose(value, state.start[name]) for name, value in first.parameters.items()
        ):
            raise XVoxelError("The model has changed since the run to resume. Restore it, or start without resume.")
        self._progress.task("Resuming")
        last = state.history[-1]
        model.set(self._values(last))
        result = self._sim.solve() if last["iteration"] else first
        here = self._prepare().start(problem.variables.point(last["parameters"]), result)
        self._record(anew=True)
        return here

    def _prepare(self) -> ScaledProblem:
        problem = self._problem
        initial = {leaf: self._state.initial[str(leaf)] for leaf in problem.initials}
        self._landscape = ScaledProblem(problem, self._sim, initial, self._watch)
        self._search = Search(self._landscape, len(problem.variables.leaves), self._state.search)
        self._progress.line(f"{'Iteration':>9}  {'Objective':>12}  Nearest or worst constraint", "bold")
        return self._landscape

    def _iterate(self, here: Iterate) -> tuple[Result, dict[str, Any], bool]:
        """Search, solve afresh, and nudge the design on if that changes the picture.

        Returns the best fresh result, its row of the history, and whether the search came to rest.
        """
        history = self._state.history
        landscape = self._landscape
        verified: list[tuple[Result, dict[str, Any]]] = []
        here, at_rest = self._descend(here, landscape.least_gain, self._problem.max_iterations)
        reach = _NUDGE
        while True:
            seemed_feasible = history[-1]["feasible"]
            here = self._verify(here.x)
            verified.append((landscape.result, history[-1]))
            if len(verified) >= (_FRESH_SOLVES_FOR_GAIN if history[-1]["feasible"] else _FRESH_SOLVES):
                break
            # The first miss is the working grid's bias. Later ones are scatter among fresh grids, or too short a nudge.
            if len(verified) > 1 and seemed_feasible:
                here = landscape.aim_further(here, landscape.misses())
            elif len(verified) > 1:
                reach *= 2
            self._search.relax()
            # A gain far below the accuracy is not worth another fresh solve, and a long search would fit the new grid.
            least_gain = max(landscape.least_gain, 0.1 * workspace_of(self._sim).options.accuracy)
            there, _ = self._descend(here, least_gain, _NUDGES, reach)
            if there is here:
                break
            here = there
        if feasible := [pair for pair in verified if pair[1]["feasible"]]:
            return *min(feasible, key=lambda pair: self._rank(pair[1])), at_rest and not self._search.blocked
        # Fall back on earlier designs, by ever longer strides from the best to the worst that seemed feasible.
        earlier = sorted((row for row in history if row["feasible"]), key=self._rank)
        ranks = np.unique(np.geomspace(1, len(earlier), _FALLBACKS).round().astype(int)) if earlier else ()
        for row in (earlier[rank - 1] for rank in ranks):
            self._verify(self._problem.variables.point(row["parameters"]), anew=False)
            if history[-1]["feasible"]:
                return landscape.result, history[-1], False
        return *verified[-1], at_rest

    def _descend(self, here: Iterate, least_gain: float, steps: int, reach: float = 1.0) -> tuple[Iterate, bool]:
        """Take up to so many steps. Also tells whether the search came to rest with nothing in its way."""
        history = self._state.history
        search = self._search
        for _ in range(min(steps, self._problem.max_iterations + 1 - len(history))):
            self._progress.task(f"Iteration {len(history)}")
            if (there := search.advance(here, least_gain, reach)) is None:
                return here, not search.stalled and not search.blocked
            here = there
            self._record()
        return here, False

    def _rank(self, row: dict[str, Any]) -> float:
        return float(self._problem.sign * row["objective"])

    def _values(self, row: dict[str, Any]) -> dict[str, Any]:
        return self._problem.variables.clipped(row["parameters"])

    def _watch(self, x: Floats) -> None:
        if is_deadly(self._state, x.tolist()):
            raise XVoxelError("The process crashed on this design.")
        self._journal.begin_trial(x.tolist())

    def _verify(self, x: Floats, anew: bool = True) -> Iterate:
        self._journal.end_trial()
        self._progress.task("Solving afresh")
        before = self._landscape.margins()
        here = self._landscape.verify(x)
        if anew:
            self._scatter = np.abs(self._landscape.margins() - before).max(initial=self._scatter)
        self._record(anew)
        return here

    def _record(self, anew: bool = False) -> None:
        """Put the accepted design in the history, as a new row or `anew` in place of the last, and on disk."""
        state = self._state
        landscape = self._landscape
        if anew:
            state.history.pop()
        state.history.append(row := landscape.record(len(state.history)))
        state.search = self._search.memory.as_json()
        self._journal.end_trial()
        self._journal.write(state)
        self._journal.write_history(state)
        for failure in landscape.failures[self._failures_shown :][-1:]:
            self._progress.line(f"{'':>9}  Stepped back. {failure}", "yellow")
        self._failures_shown = len(landscape.failures)
        label = "again" if anew else row["iteration"]
        self._progress.line(f"{label:>9}  {number(row['objective'], 6):>12}  {self._tightest(row)}")

    def _tightest(self, row: dict[str, Any]) -> str:
        def room(text: str) -> tuple[bool, float]:
            entry = row["constraints"][text]
            gap = abs(entry["value"] - entry["limit"]) / (max(abs(entry["value"]), abs(entry["limit"])) or 1.0)
            return entry["met"], gap if entry["met"] else -gap

        if not row["constraints"]:
            return ""
        entry = row["constraints"][text := min(row["constraints"], key=room)]
        return f"{'met' if entry['met'] else 'violated':<8}  {number(entry['value'], 6):>10}  {text}"

    def _finish(self, result: Result, row: dict[str, Any], at_rest: bool) -> Optimum:
        history = self._state.history
        if row is not history[-1]:
            history.append(row | {"iteration": len(history)})
            self._journal.write(self._state)
            self._journal.write_history(self._state)
        warnings = (*violations(row), *self._journal.warnings, *self._remarks(result, at_rest))
        iterations = min(len(history) - 1, self._problem.max_iterations)
        return Optimum(
            dict(result.parameters),
            result,
            row["feasible"],
            at_rest and row["feasible"],
            iterations,
            warnings,
            tuple(evaluation_of(result).removable),
            self._first,
            history,
        )

    def _remarks(self, result: Result, at_rest: bool) -> list[str]:
        problem = self._problem
        landscape = self._landscape
        remarks = [each.remark for each in problem.constraints if each.remark]
        if self._search.blocked:
            names = ", ".join(dict.fromkeys(problem.variables.leaves[index].name for index in self._search.blocked))
            cause = landscape.failures[-1] if landscape.failures else ""
            remarks.append(f"Designs that fail keep {names} from going further. {cause}".strip())
        elif len(self._state.history) > problem.max_iterations and not at_rest:
            remarks.append(f"It had not converged by iteration {problem.max_iterations}. Raise max_iterations.")
        elif not at_rest:
            remarks.append(
                "It found no further step that holds up in a fresh solve. Try another start or a finer grid."
            )
        if self._scatter > 2 * workspace_of(self._sim).options.accuracy:
            remarks.append(
                f"Two grids disagreed by {100 * self._scatter:.1f} % on a constraint at one design, so it is met "
                "only as surely as that. Ask for a smaller accuracy or cell size, or leave a margin."
            )
        if landscape.one_sided:
            remarks.append(
                f"The gradient by {', '.join(sorted(landscape.one_sided))} is one-sided, as faces are flush."
            )
        if any(_is_singular(problem, result, leaf) for leaf in problem.responses):
            remarks.append(
                "The peak stress is singular, so the design depends on the grid. Round that edge, or limit "
                "regular_von_mises instead."
            )
        elif any(_is_singular(problem, self._first, leaf.of) for leaf in problem.initials):
            remarks.append(
                "The first design's peak stress is singular, so a limit that refers to it depends on the grid. Give "
                "the limit in MPa."
            )
        if removable := evaluation_of(result).removable:
            remarks.append(f"These features no longer shape the part and can be removed: {', '.join(removable)}.")
        return [*remarks, *result.warnings]


def violations(row: dict[str, Any]) -> list[str]:
    return [
        f'"{text}" is violated: the nearest design has {number(entry["value"], 6)} against '
        f"{number(entry['limit'], 6)}. Relax it, or widen the parameters' ranges."
        for text, entry in row["constraints"].items()
        if not entry["met"]
    ]


def _is_singular(problem: Problem, result: Result, leaf: Leaf) -> bool:
    if not isinstance(leaf, ResponseLeaf) or not is_stress(leaf) or leaf.name == "regular_von_mises":
        return False
    return problem.reader.source(result, leaf)[0].peak.singular
