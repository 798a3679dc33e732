"""A model of the solids and the faces that FreeCAD sends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..cad.ancestry import parents_of
from ..cad.booleans import fuse
from ..cad.files.breps import shape_from
from ..cad.healing import healed
from ..cad.solid import Solid
from ..cad.topology import area_of, solids_of
from ..errors import XVoxelError
from ..model.conditions import Condition
from ..model.faces.selection import Mark, Selection, faces_with
from ..model.feature_tree import FeatureTree, Recipe, sources_of
from ..model.handles import SelectionHandle
from ..model.model import Model, state_of
from ..model.parameters import Formula
from .wire import Message, Wire

_AREA = 1e-3


class Unfit(XVoxelError):
    """The features do not give the part or its faces as FreeCAD has them. The part as one solid may."""


@dataclass(eq=False)
class Received:
    """One shape, read when it is first needed."""

    text: bytes

    @cached_property
    def solid(self) -> Solid:
        return Solid.of(shape_from(self.text))

    @cached_property
    def part(self) -> Solid:
        """As the only tool. Its solids are joined here, since mending would merge their flush faces, and the loads."""
        solids = solids_of(shape_from(self.text))
        return Solid.of(fuse([healed(each) for each in solids])) if len(solids) > 1 else self.solid

    @cached_property
    def faces(self) -> "Picked":
        return Picked(Solid(shape_from(self.text)))


class Picked:
    """Faces of the part, and the faces of the tools that they are left of."""

    def __init__(self, faces: Solid) -> None:
        self._faces = faces
        self.area = area_of(faces.shape)
        self._parents: dict[tuple[tuple[Solid, int], ...], list[set[tuple[int, int]]]] = {}

    def selection(self, model: Model, tree: FeatureTree, place: Message) -> Selection:
        sources = tuple(sources_of(tree.tools))
        if sources not in self._parents:
            self._parents = {sources: parents_of(self._faces, sources)}
        parents = [[(tree.tools[tool], face) for tool, face in each] for each in self._parents[sources]]
        if not all(parents):
            raise Unfit(f"{place['label']} cannot be traced to the features' faces. Pick another face.")
        homes = {int(tool.face_ids[face]): tool.name for each in parents for tool, face in each}
        groups = tuple(frozenset(int(tool.face_ids[face]) for tool, face in each) for each in parents)
        if len(faces_with(tree.tools, frozenset(homes))) > len({parent for each in parents for parent in each}):
            raise XVoxelError(f"{place['label']} is only a piece of a face that this design divides. Pick all of it.")
        marks: tuple[Mark, ...] = ()
        if len(tree.tools) > 1:
            marks = tuple(Mark(np.array(at), (each[0],)) for at, each in zip(place["points"], parents, strict=False))
        else:
            self._check_area(tree.tools[0].solid, {face for each in parents for _, face in each}, place["label"])
        # With no rivals but themselves, the marks keep just the portions that they are on.
        return Selection(state_of(model), place["label"], homes, groups, marks, marks)

    def _check_area(self, part: Solid, faces: set[int], label: str) -> None:
        if abs(sum(area_of(part.surfaces.faces[face]) for face in faces) / self.area - 1) > _AREA:
            raise XVoxelError(
                f"{label} is not a whole face of the part once its solids are joined. Fuse them, and pick it again."
            )


def recipe(name: str, nature: Any, build: Callable[..., Solid], parameters: Sequence[str] = ()) -> Recipe:
    return Recipe(name, nature, Formula(build, {each: each for each in parameters}, name, is_built_in=True))


def attach(model: Model, study: Message, select: Callable[[Message], Selection]) -> list[Condition]:
    """Make the study's supports and loads the model's only ones. `select` gets the entry."""
    state = state_of(model)
    state.set_conditions(())
    state.notes = tuple(study.get("notes", ()))
    for add, entries in ((model.support, study["supports"]), (model.load, study["loads"])):
        for entry in entries:
            add(**{**entry, "faces": entry["faces"] and SelectionHandle(select(entry))})
    return list(state.conditions)


def simulation_of(model: Model, study: Message, wire: Wire) -> Simulation:
    sim = Simulation(model, **study["simulation"])
    workspace_of(sim).progress = wire.tell
    return sim


class Replica:
    """One model for all edits, so that a feature that has not changed keeps its solid and its faces' ids."""

    def __init__(self) -> None:
        self.model = Model()
        self.shapes: dict[str, Received] = {}
        self._recipes: dict[tuple[str, str, str, bool], Recipe] = {}

    def receive(self, request: Message) -> None:
        """Keep the shapes that the request names, as the workbench expects even if it then fails."""
        self.shapes = {key: self.shapes.get(key) or Received(request["blocks"][key]) for key in request["keys"]}

    def update(self, request: Message) -> None:
        model = self.model
        alone = len(request["tools"]) == 1
        keys = [(tool["name"], tool["nature"], tool["shape"], alone) for tool in request["tools"]]
        self._recipes = {key: self._recipes.get(key) or self._recipe(*key) for key in keys}
        model.material = request["material"]
        try:
            tree = state_of(model).tree.rebuilt(recipes=tuple(self._recipes.values()))
            # The pieces of a face that an edit has divided share its id, but FreeCAD lets them be picked one by one.
            divided = [tool.name for tool in tree.tools if len(set(tool.face_ids)) < len(tool.face_ids)]
            kept = {name: built for name, built in tree.built.items() if name not in divided}
            state_of(model).adopt(tree.rebuilt(built=kept) if divided else tree)
        except XVoxelError as error:
            raise Unfit(error) from error

        def select(entry: Message) -> Selection:
            return self.shapes[entry["faces"]["shape"]].faces.selection(model, state_of(model).tree, entry["faces"])

        attach(model, request, select)

    def _recipe(self, name: str, nature: str, key: str, alone: bool) -> Recipe:
        shape = self.shapes[key]
        return recipe(name, nature, lambda: shape.part if alone else shape.solid)
