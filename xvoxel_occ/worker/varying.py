"""Gradients and optimisation, on a model whose one feature is the part as FreeCAD rebuilds it.

An optimiser moves all the dimensions at each step, so separate features would save little; and one solid has no flush
faces between tools to put kinks into the gradients.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ..analyses.simulation import Simulation
from ..analyses.static.result import Result, summary_of
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.conditions import Condition, Load, Support
from ..model.faces.selection import Selection
from ..model.feature_tree import FeatureTree
from ..model.model import Model, state_of
from ..optimization.journal import Journal, RunState
from ..optimization.problem import Problem
from ..optimization.progress import Progress
from ..optimization.run import OptimizationRun
from .packing import packed
from .replica import Picked, Received, attach, recipe, simulation_of
from .wire import Message, Wire

_TRIALS_KEPT = 32
_UNNAMED = re.compile(r"""\b(?!initial\b)(?<!["'])\w+\.Constraints\[\d+\]""")


@dataclass(frozen=True, eq=False, repr=False)
class _Anchored(Condition):
    """In each design it lies on the faces that the workbench has found for it there."""

    _select: Callable[[FeatureTree], Selection] = field(kw_only=True)

    def placed(self, tree: FeatureTree) -> Support | Load:
        return Condition.placed(replace(self, selection=self._select(tree)), tree)


class _Trials:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._places: WeakKeyDictionary[Solid, dict[str, tuple[Picked, Message]]] = WeakKeyDictionary()
        self.build = lru_cache(_TRIALS_KEPT)(self._build)
        self.study: Message = {}

    def _build(self, **values: float) -> Solid:
        answer = self._wire.ask("trial", values=values)
        if "message" in answer:
            raise XVoxelError(answer["message"])
        self.study = answer
        shapes = {key: Received(text) for key, text in answer.pop("blocks").items()}
        solid = shapes[answer["tools"][0]["shape"]].part
        places = {entry["name"]: entry["faces"] for entry in answer["supports"] + answer["loads"]}
        self._places[solid] = {name: (shapes[place["shape"]].faces, place) for name, place in places.items() if place}
        return solid

    def anchored(self, model: Model, condition: Condition) -> Condition:
        if condition.selection is None:
            return condition
        return _Anchored(**vars(condition), _select=lambda tree: self.selection(model, tree, condition.name))

    def selection(self, model: Model, tree: FeatureTree, name: str) -> Selection:
        picked, place = self._places[tree.tools[0].solid][name]
        return picked.selection(model, tree, place)


def _simulation(parameters: Message, wire: Wire) -> Simulation:
    model = Model()
    trials = _Trials(wire)
    for name, given in parameters.items():
        model.parameter(name, float(given["value"]), min=given.get("min"), max=given.get("max"))
    wire.tell("opening a copy of the document")
    trials.build(**model.parameters)
    model.material = trials.study["material"]
    state_of(model).adopt(
        state_of(model).tree.rebuilt(recipes=(recipe("The part", "add", trials.build, list(parameters)),))
    )
    conditions = attach(model, trials.study, lambda entry: trials.selection(model, state_of(model).tree, entry["name"]))
    state_of(model).set_conditions(trials.anchored(model, each) for each in conditions)
    return simulation_of(model, trials.study, wire)


def sensitivities(request: Message, wire: Wire) -> Message:
    values = {name: {"value": given["value"]} for name, given in request["parameters"].items()}
    result = _simulation(values, wire).solve()
    usual = ["volume" if result.mass is None else "mass", "compliance", "max_displacement", "max_von_mises"]
    responses = request["responses"] or usual
    for response in responses:
        result.response(response)  # an unknown name is an error, where a dimension without a derivative is not
    names = []
    for name in values:
        wire.tell(f"varying {name}")
        names += [name] * _has_derivative(result, name)
    return {"value": {each: dict.fromkeys(values) | result.gradient(each, parameters=names) for each in responses}}


def _has_derivative(result: Result, name: str) -> bool:
    try:
        result.gradient("volume", parameters=[name])
    except XVoxelError:
        return False
    return True


class _Reporting(Journal):
    def __init__(self, folder: Path, wire: Wire) -> None:
        super().__init__(folder)
        self._wire = wire

    def write(self, state: RunState) -> None:
        super().write(state)
        self._wire.send("history", rows=state.history)


def _quoted(setting: Any) -> Any:
    """A sketch's unnamed constraint, such as Sketch.Constraints[3], would read as a component of a vector."""
    if isinstance(setting, list):
        return [_quoted(each) for each in setting]
    return _UNNAMED.sub(r'parameters["\g<0>"]', setting) if isinstance(setting, str) else setting


def optimize(request: Message, wire: Wire) -> Message:
    sim = _simulation(request["parameters"], wire)
    goal: dict[str, Any] = {key: _quoted(value) for key, value in request["goal"].items()}
    run = OptimizationRun(
        Problem(sim.model, **goal), sim, _Reporting(Path(request["journal"]), wire), Progress(shown=False)
    )
    best = run.optimum(run.resume() if request["resume"] else run.begin())
    outcome = {name: getattr(best, name) for name in ("parameters", "feasible", "converged", "warnings")}
    return packed(best.result) | outcome | {"initial": summary_of(best.initial)}
