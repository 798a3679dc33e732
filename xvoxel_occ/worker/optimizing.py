"""The answers to requests for sensitivities and for an optimisation."""

import re
from pathlib import Path
from typing import Any

from ..analyses.static.result import Result, summary_of
from ..errors import XVoxelError
from ..optimization.journal import Journal, RunState
from ..optimization.problem import Problem
from ..optimization.progress import Progress
from ..optimization.run import OptimizationRun
from .protocol import Channel, Message
from .result_message import result_message
from .trial_model import trial_simulation

# The key of a sketch's unnamed constraint, such as Sketch.Constraints[3], unless it is in quotes already.
_UNNAMED_CONSTRAINT = re.compile(r"""\b(?!initial\b)(?<!["'])\w+\.Constraints\[\d+\]""")
# Besides the mass, a request that names no responses gets the sensitivities of these.
_USUAL_RESPONSES = ("compliance", "max_displacement", "design_stress", "max_von_mises")


def sensitivities(request: Message, channel: Channel) -> Message:
    """A dimension with respect to which there is no derivative gets None."""
    unbounded = {name: {"value": given["value"]} for name, given in request["parameters"].items()}
    result = trial_simulation(unbounded, channel).solve()
    responses = request["responses"] or ["volume" if result.mass is None else "mass", *_USUAL_RESPONSES]
    for response in responses:
        result.response(response)  # this raises an error for an unknown name
    differentiable = []
    for name in unbounded:
        channel.report_progress(f"varying {name}")
        if _has_derivative(result, name):
            differentiable.append(name)
    missing = dict.fromkeys(unbounded)
    return {"value": {each: missing | result.gradient(each, parameters=differentiable) for each in responses}}


def optimize(request: Message, channel: Channel) -> Message:
    simulation = trial_simulation(request["parameters"], channel)
    goal: dict[str, Any] = {key: _with_quoted_constraints(value) for key, value in request["goal"].items()}
    journal = _ReportingJournal(Path(request["journal"]), channel)
    run = OptimizationRun(Problem(simulation.model, **goal), simulation, journal, Progress())
    best = run.optimum(run.resume() if request["resume"] else run.begin())
    outcome = {name: getattr(best, name) for name in ("parameters", "feasible", "converged", "warnings")}
    return result_message(best.result) | outcome | {"initial": summary_of(best.initial)}


class _ReportingJournal(Journal):
    """It sends the history to the workbench after each iteration."""

    def __init__(self, folder: Path, channel: Channel) -> None:
        super().__init__(folder)
        self._channel = channel

    def write(self, state: RunState) -> None:
        super().write(state)
        self._channel.send("history", rows=state.history)


def _has_derivative(result: Result, name: str) -> bool:
    try:
        result.gradient("volume", parameters=[name])
    except XVoxelError:
        return False
    return True


def _with_quoted_constraints(setting: Any) -> Any:
    """In an expression, the key of an unnamed constraint would otherwise be read as a component of a vector."""
    if isinstance(setting, list):
        return [_with_quoted_constraints(each) for each in setting]
    return _UNNAMED_CONSTRAINT.sub(r'parameters["\g<0>"]', setting) if isinstance(setting, str) else setting
