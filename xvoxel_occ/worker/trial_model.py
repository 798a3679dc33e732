"""A model whose only feature is the whole part, which FreeCAD rebuilds for each set of dimensions.

An optimiser moves all dimensions at each step, so separate features would save little. Also, one solid has no flush
faces between tools, which would put kinks into the gradients.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from weakref import WeakKeyDictionary

from ..analyses.simulation import Simulation
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.conditions import Condition, Placed
from ..model.faces.selection import Selection
from ..model.feature_tree import FeatureTree
from ..model.model import Model, state_of
from .protocol import Channel, Message
from .received_shapes import ReceivedFaces, ReceivedShape
from .replica import recipe, set_conditions, simulation_of

# A rebuild in FreeCAD is slow, and the same design may be asked for again, so the latest ones are kept.
_TRIALS_KEPT = 32


def trial_simulation(parameters: Message, channel: Channel) -> Simulation:
    """`parameters` holds the "value" of each dimension, and optionally its "min" and "max"."""
    model = Model()
    for name, given in parameters.items():
        model.parameter(name, float(given["value"]), min=given.get("min"), max=given.get("max"))
    designs = _TrialDesigns(model, channel)
    channel.report_progress("opening a copy of the document")
    designs.build(**model.parameters)
    model.material = designs.study["material"]
    state = state_of(model)
    state.adopt(state.tree.rebuilt(recipes=(recipe("The part", "add", designs.build, list(parameters)),)))
    conditions = set_conditions(model, designs.study, lambda entry: designs.selection(state.tree, entry["name"]))
    state.set_conditions(designs.anchored(each) for each in conditions)
    return simulation_of(model, designs.study, channel)


@dataclass(frozen=True, eq=False, repr=False)
class _AnchoredCondition(Condition):
    """In each design it lies on the faces that the workbench has found for it there."""

    select: Callable[[FeatureTree], Selection] = field(kw_only=True)

    def placed(self, tree: FeatureTree) -> Placed:
        return Condition.placed(replace(self, selection=self.select(tree)), tree)


class _TrialDesigns:
    def __init__(self, model: Model, channel: Channel) -> None:
        self._model = model
        self._channel = channel
        # For each design, the faces and the region of each support and load, by its name.
        self._regions: WeakKeyDictionary[Solid, dict[str, tuple[ReceivedFaces, Message]]] = WeakKeyDictionary()
        self.build = lru_cache(_TRIALS_KEPT)(self._build)
        self.study: Message = {}  # as the workbench last sent it

    def anchored(self, condition: Condition) -> Condition:
        if condition.selection is None:
            return condition
        return _AnchoredCondition(**vars(condition), select=lambda tree: self.selection(tree, condition.name))

    def selection(self, tree: FeatureTree, name: str) -> Selection:
        faces, region = self._regions[tree.tools[0].solid][name]
        return faces.selection(self._model, tree, region)

    def _build(self, **values: float) -> Solid:
        answer = self._channel.ask("trial", values=values)
        if "message" in answer:
            raise XVoxelError(answer["message"])
        self.study = answer
        shapes = {key: ReceivedShape(brep) for key, brep in answer.pop("blocks").items()}
        solid = shapes[answer["tools"][0]["shape"]].part
        self._regions[solid] = {
            entry["name"]: (shapes[entry["faces"]["shape"]].faces, entry["faces"])
            for entry in answer["supports"] + answer["loads"]
            if entry["faces"]
        }
        return solid
