"""One optimisation, from the first solve to the last."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result, evaluation_of
from ..arrays import Floats
from ..errors import XVoxelError
from ..report.units import stated
from .expressions.tree import Leaf, ResponseLeaf
from .gcmma.program import Iterate
from .gcmma.search import Search
from .journal import Journal, RunState, agrees, has_crashed_on
from .optimum import Optimum, violation_warnings
from .problem import Problem
from .progress import Progress
from .scaled_problem import ScaledProblem

# A fresh solve has another grid than the search had, so the design may need a correction of a few short steps.
_CORRECTION_STEPS = 4
# As a share of each range. A longer step would again fit the design to one grid.
_CORRECTION_MOVE_LIMIT = 0.025
# A correction must gain this share of the accuracy, or it does not justify another fresh solve.
_LEAST_CORRECTION_GAIN = 0.1
# After so many fresh solves, the first feasible design is taken.
_FRESH_SOLVES_FOR_GAIN = 3
# After so many, the corrections are given up.
_MOST_FRESH_SOLVES = 8
# Then at most so many earlier designs are solved afresh, to find one that is feasible.
_MOST_FALLBACKS = 4
# A model whose first volume differs by more than this share is not the model of the stored run.
_SAME_VOLUME = 1e-3


class OptimizationRun:
    """Call `begin` or `resume`, and pass what it returns to `optimum`."""

    def __init__(self, problem: Problem, sim: Simulation, journal: Journal, progress: Progress) -> None:
        self._problem = problem
        self._sim = sim
        self._journal = journal
        self._progress = progress
        self._failures_shown = 0
        self._scatter = 0.0  # the most that a fresh solve has differed from the last grid, in a constraint
        self._first: Result
        self._state: RunState
        self._program: ScaledProblem
        self._search: Search

    @property
    def _accuracy(self) -> float:
        return workspace_of(self._sim).options.accuracy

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
        first = self._solve_first()
        initial = initial or problem.reader.values(first, [leaf.of for leaf in problem.initials])
        named = {str(leaf): initial[leaf.of] for leaf in problem.initials}
        self._state = RunState(problem.statement(), dict(first.parameters), [first.volume, first.compliance], named)
        here = self._prepare().start(problem.variables.point(first.parameters), first)
        self._record()
        return here

    def resume(self) -> Iterate:
        problem = self._problem
        model = self._sim.model
        self._journal.record_interruption(crashed=False)
        self._state = state = self._journal.read()
        for part, given in problem.statement().items():
            if not agrees(state.statement.get(part), given):
                raise XVoxelError(
                    f"The run to resume had other {part.rstrip('s')}s. Restore them, or start without resume."
                )
        self._progress.task("First design")
        model.set(problem.variables.clipped(state.start))
        first = self._solve_first()
        # An earlier version may have found fewer parameters, and fewer `initial.` names, than this one does.
        state.start = {**first.parameters, **state.start}
        values = problem.reader.values(first, [leaf.of for leaf in problem.initials])
        state.initial = {str(leaf): values[leaf.of] for leaf in problem.initials} | state.initial
        for row in state.history:
            row["parameters"] = {**first.parameters, **row["parameters"]}
        tolerances = [_SAME_VOLUME, 2 * self._accuracy]
        same_responses = np.isclose([first.volume, first.compliance], state.check, tolerances, 0).all()
        same_parameters = all(np.allclose(value, state.start[name]) for name, value in first.parameters.items())
        if not (same_responses and same_parameters):
            raise XVoxelError("The model has changed since the run to resume. Restore it, or start without resume.")
        self._progress.task("Resuming")
        last = state.history[-1]
        model.set(self._values(last))
        result = self._sim.solve() if last["iteration"] else first
        here = self._prepare().start(problem.variables.point(last["parameters"]), result)
        self._record(anew=True)
        return here

    def _solve_first(self) -> Result:
        self._first = self._sim.solve()
        workspace_of(self._sim).keep_averaging_radius(self._first.averaging_radius)
        return self._first

    def _prepare(self) -> ScaledProblem:
        problem = self._problem
        initial: dict[Leaf, float] = {leaf: self._state.initial[str(leaf)] for leaf in problem.initials}
        self._program = ScaledProblem(problem, self._sim, initial, self._before_trial)
        self._search = Search(self._program, len(problem.variables.leaves), self._state.search)
        self._progress.line(f"{'Iteration':>9}  {'Objective':>12}  Nearest or worst constraint", "bold")
        return self._program

    def _iterate(self, here: Iterate) -> tuple[Result, dict[str, Any], bool]:
        """Search, solve afresh, and correct the design if that solve shows a violation or room to gain.

        Returns the best fresh result, its row of the history, and whether the search came to rest.
        """
        history = self._state.history
        program = self._program
        verified: list[tuple[Result, dict[str, Any]]] = []
        here, at_rest = self._descend(here, program.least_gain, self._problem.max_iterations)
        move_limit = _CORRECTION_MOVE_LIMIT
        while True:
            seemed_feasible = history[-1]["feasible"]
            here = self._verify(here.x)
            verified.append((program.result, history[-1]))
            if len(verified) >= (_FRESH_SOLVES_FOR_GAIN if history[-1]["feasible"] else _MOST_FRESH_SOLVES):
                break
            # The first miss is the bias of the working grid. A later one comes from scatter among fresh grids, or from
            # a correction that was too short.
            if len(verified) > 1 and seemed_feasible:
                here = program.tighten(here, program.misses())
            elif len(verified) > 1:
                move_limit *= 2
            self._search.state.relax()
            least_gain = max(program.least_gain, _LEAST_CORRECTION_GAIN * self._accuracy)
            there, _ = self._descend(here, least_gain, _CORRECTION_STEPS, move_limit)
            if there is here:
                break
            here = there
        if feasible := [pair for pair in verified if pair[1]["feasible"]]:
            return *min(feasible, key=lambda pair: self._rank(pair[1])), at_rest and not self._search.blocked
        if self._fall_back():
            return program.result, history[-1], False
        return *verified[-1], at_rest

    def _fall_back(self) -> bool:
        """Solve earlier designs that seemed feasible, until one is. The strides grow, from the best to the worst."""
        history = self._state.history
        earlier = sorted((row for row in history if row["feasible"]), key=self._rank)
        ranks = np.unique(np.geomspace(1, len(earlier), _MOST_FALLBACKS).round().astype(int)) if earlier else ()
        for row in (earlier[rank - 1] for rank in ranks):
            self._verify(self._problem.variables.point(row["parameters"]), anew=False)
            if history[-1]["feasible"]:
                return True
        return False

    def _descend(self, here: Iterate, least_gain: float, steps: int, move_limit: float = 1.0) -> tuple[Iterate, bool]:
        """Take up to so many steps. Also tells whether the search came to rest with nothing in its way."""
        history = self._state.history
        search = self._search
        for _ in range(min(steps, self._problem.max_iterations + 1 - len(history))):
            self._progress.task(f"Iteration {len(history)}")
            if (there := search.advance(here, least_gain, move_limit)) is None:
                return here, not search.stalled and not search.blocked
            here = there
            self._record()
        return here, False

    def _rank(self, row: dict[str, Any]) -> float:
        return float(self._problem.sign * row["objective"])

    def _values(self, row: dict[str, Any]) -> dict[str, Any]:
        return self._problem.variables.clipped(row["parameters"])

    def _before_trial(self, x: Floats) -> None:
        if has_crashed_on(self._state, x.tolist()):
            raise XVoxelError("The process crashed on this design.")
        self._journal.begin_trial(x.tolist())

    def _verify(self, x: Floats, anew: bool = True) -> Iterate:
        self._journal.end_trial()
        self._progress.task("Solving afresh")
        before = self._program.margins()
        here = self._program.verify(x)
        if anew:
            self._scatter = np.abs(self._program.margins() - before).max(initial=self._scatter)
        self._record(anew)
        return here

    def _record(self, anew: bool = False) -> None:
        """Put the accepted design in the history, as a new row or `anew` in place of the last, and on disk."""
        state = self._state
        program = self._program
        if anew:
            state.history.pop()
        row = program.record(len(state.history))
        state.history.append(row)
        state.search = self._search.state.as_json()
        self._journal.end_trial()
        self._journal.write(state)
        self._journal.write_history(state)
        if len(program.failures) > self._failures_shown:
            self._progress.line(f"{'':>9}  Stepped back. {program.failures[-1]}", "yellow")
        self._failures_shown = len(program.failures)
        label = "again" if anew else row["iteration"]
        kinds = self._problem.kinds
        objective = stated(row["objective"], kinds[self._problem.objective.text], 6)
        self._progress.line(f"{label:>9}  {objective:>12}  {_tightest_constraint(row, kinds)}")

    def _finish(self, result: Result, row: dict[str, Any], at_rest: bool) -> Optimum:
        history = self._state.history
        if row is not history[-1]:
            history.append(row | {"iteration": len(history)})
            self._journal.write(self._state)
            self._journal.write_history(self._state)
        warnings = (*violation_warnings(row), *self._journal.warnings, *self._remarks(result, at_rest))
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
        program = self._program
        remarks = [each.remark for each in problem.constraints if each.remark]
        if self._search.blocked:
            names = ", ".join(dict.fromkeys(problem.variables.leaves[index].name for index in self._search.blocked))
            cause = program.failures[-1] if program.failures else ""
            remarks.append(f"Designs that fail keep {names} from going further. {cause}".strip())
        elif len(self._state.history) > problem.max_iterations and not at_rest:
            remarks.append(f"It had not converged by iteration {problem.max_iterations}. Raise max_iterations.")
        elif not at_rest:
            remarks.append(
                "It found no further step that holds up in a fresh solve. Try another start or a finer grid."
            )
        if self._scatter > 2 * self._accuracy:
            remarks.append(
                f"Two grids disagreed by {100 * self._scatter:.1f} % on a constraint at one design, so it is met "
                "only as surely as that. Ask for a smaller accuracy or cell size, or leave a margin."
            )
        if program.one_sided:
            remarks.append(f"The gradient by {', '.join(sorted(program.one_sided))} is one-sided, as faces are flush.")
        if any(_is_singular(problem, result, leaf) for leaf in problem.responses):
            remarks.append(
                "The peak stress is singular, so the design depends on the grid. Round that edge, or limit "
                "design_stress instead."
            )
        elif any(_is_singular(problem, self._first, leaf.of) for leaf in problem.initials):
            remarks.append(
                "The first design's peak stress is singular, so a limit that refers to it depends on the grid. Give "
                "the limit in MPa."
            )
        if removable := evaluation_of(result).removable:
            remarks.append(f"These features no longer shape the part and can be removed: {', '.join(removable)}.")
        return [*remarks, *result.warnings]


def _tightest_constraint(row: dict[str, Any], kinds: dict[str, str | None]) -> str:
    """The most violated constraint, or else the one that is nearest to its limit, for the line of progress."""

    def margin(text: str) -> tuple[bool, float]:
        entry = row["constraints"][text]
        gap = abs(entry["value"] - entry["limit"]) / (max(abs(entry["value"]), abs(entry["limit"])) or 1.0)
        return entry["met"], gap if entry["met"] else -gap

    if not row["constraints"]:
        return ""
    text = min(row["constraints"], key=margin)
    entry = row["constraints"][text]
    return f"{'met' if entry['met'] else 'violated':<8}  {stated(entry['value'], kinds[text], 6):>10}  {text}"


def _is_singular(problem: Problem, result: Result, leaf: Leaf) -> bool:
    if not isinstance(leaf, ResponseLeaf) or leaf.name != "max_von_mises":
        return False
    return problem.reader.source(result, leaf)[0].peak.singular
