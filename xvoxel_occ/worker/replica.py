"""The engine's model of a FreeCAD part and its study."""

from collections.abc import Callable, Sequence
from typing import Any

from ..analyses.simulation import Simulation, workspace_of
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.conditions import Condition
from ..model.faces.selection import Selection
from ..model.feature_tree import Recipe
from ..model.handles import SelectionHandle
from ..model.model import Model, state_of
from ..model.parameters import Formula
from .protocol import Channel, Message
from .received_shapes import ReceivedShape, ReplayError


class Replica:
    """One model serves all edits, so that a feature that has not changed keeps its solid and the ids of its faces."""

    def __init__(self) -> None:
        self.model = Model()
        self.shapes: dict[str, ReceivedShape] = {}
        self._recipes: dict[tuple[str, str, str, bool], Recipe] = {}

    def receive(self, request: Message) -> None:
        """Keep just the shapes that the request names. The workbench relies on this even if the request then fails."""
        self.shapes = {key: self.shapes.get(key) or ReceivedShape(request["blocks"][key]) for key in request["keys"]}

    def update(self, request: Message) -> None:
        """Give the model the material, the features, the supports and the loads of a request that was received."""
        self.model.material = request["material"]
        try:
            self._set_features(request["tools"])
        except XVoxelError as error:
            raise ReplayError(error) from error
        set_conditions(self.model, request, self._selection)

    def _set_features(self, tools: list[Message]) -> None:
        is_whole_part = len(tools) == 1
        keys = [(tool["name"], tool["nature"], tool["shape"], is_whole_part) for tool in tools]
        self._recipes = {key: self._recipes.get(key) or self._recipe(*key) for key in keys}
        state = state_of(self.model)
        tree = state.tree.rebuilt(recipes=tuple(self._recipes.values()))
        # The pieces of a face that an edit has divided share its id, but FreeCAD lets them be picked one by one.
        # Such a tool is built again without its history, which gives each piece an id of its own.
        divided = [tool.name for tool in tree.tools if len(set(tool.face_ids)) < len(tool.face_ids)]
        if divided:
            tree = tree.rebuilt(built={name: built for name, built in tree.built.items() if name not in divided})
        state.adopt(tree)

    def _recipe(self, name: str, nature: str, key: str, is_whole_part: bool) -> Recipe:
        shape = self.shapes[key]
        return recipe(name, nature, lambda: shape.part if is_whole_part else shape.tool)

    def _selection(self, entry: Message) -> Selection:
        region = entry["faces"]
        return self.shapes[region["shape"]].faces.selection(self.model, state_of(self.model).tree, region)


def recipe(name: str, nature: Any, build: Callable[..., Solid], parameters: Sequence[str] = ()) -> Recipe:
    return Recipe(name, nature, Formula(build, {each: each for each in parameters}, name, is_built_in=True))


def set_conditions(model: Model, study: Message, select: Callable[[Message], Selection]) -> list[Condition]:
    """Replace the model's supports and loads by those of the study. `select` finds the faces of one of them."""
    state = state_of(model)
    state.set_conditions(())
    state.notes = tuple(study.get("notes", ()))  # the first released workbench sends none
    for add, entries in ((model.support, study["supports"]), (model.load, study["loads"])):
        for entry in entries:
            add(**{**entry, "faces": entry["faces"] and SelectionHandle(select(entry))})
    return list(state.conditions)


def simulation_of(model: Model, study: Message, channel: Channel) -> Simulation:
    simulation = Simulation(model, **study["simulation"])
    workspace_of(simulation).progress = channel.report_progress
    return simulation
