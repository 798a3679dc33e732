"""The feature tree at one set of parameter values. Immutable: an edit makes a new one, so a failed edit is harmless."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, Literal, Protocol

import numpy as np

from ..arrays import Ints
from ..cad.ancestry import imprinted
from ..cad.boolean_stages import Stages, Step
from ..cad.booleans import Nature
from ..cad.faceted import Isosurface
from ..cad.interop import as_argument, shape_of
from ..cad.solid import Solid
from ..errors import XVoxelError
from .faces.face_following import NumberedSolid, Numbering, follow
from .material import Material
from .parameters import Formula, Parameter, Value
from .wording import suggestion

# When it is not clear where a selected face went, the edit is made in halves, at most this many times over.
_HALVINGS = 6

# Pairs of sets of face ids: some faces of a CAD file, and the faces of the tools that have replaced them.
Successors = tuple[tuple[frozenset[int], frozenset[int]], ...]


class RecognisedParameters(Protocol):
    """The dimensions of a CAD file. One enters the tree only when it is first set. `Imported` implements this."""

    def parameters(self, like: str | None = None) -> Mapping[str, Parameter]: ...

    def with_parameters(self, tree: "FeatureTree", names: Collection[str]) -> "FeatureTree": ...


@dataclass(frozen=True, eq=False)
class Tool:
    """One feature's solid, and what it does to the part."""

    name: str
    nature: Nature
    solid: Solid
    material: Material | None  # for "add"
    face_ids: Ints  # (F,): unique within the model, and kept through rebuilds


@dataclass(frozen=True, eq=False)
class Recipe:
    """A feature as it was defined: the function that builds its solid, and what that does to the part."""

    name: str
    nature: Literal["add", "cut", "intersect", "modify"]
    formula: Formula
    material: Material | None = None
    suppressed: bool = False
    moves_face: bool = False  # it moves a face of a CAD file's solid, so the user does not see it as a feature


@dataclass(frozen=True, eq=False)
class BuiltFeature:
    """A recipe's result, and the inputs that it was built from."""

    formula: Formula
    inputs: dict[str, Any]
    tool: Tool
    own: NumberedSolid  # under a modify, the tool's ids differ from these where a face is inherited
    past: tuple[NumberedSolid, ...]  # earlier shapes, whose faces may come back
    before: tuple[Tool, ...] = ()  # what a modify worked on
    stages: Stages = field(default_factory=Stages)


def steps_of(tools: tuple[Tool, ...]) -> list[Step]:
    """The Booleans that make the part of these tools."""
    return [(tool.nature, tool.solid) for tool in tools]


def sources_of(tools: tuple[Tool, ...]) -> list[tuple[Solid, int]]:
    """Each tool's solid, with -1 if its faces are turned round on the part."""
    return [(tool.solid, -1 if tool.nature == "cut" else 1) for tool in tools]


@dataclass(frozen=True, eq=False)
class FeatureTree:
    """Parameters and features. Each face of a feature has an id, which it keeps when the feature is rebuilt."""

    material: Material | None = None
    parameters: Mapping[str, Parameter | Formula] = field(default_factory=dict)  # a Formula is a driven one
    recipes: tuple[Recipe, ...] = ()
    watched: frozenset[int] = frozenset()  # ids of faces that have been selected
    imported: RecognisedParameters | None = None
    successors: Successors = ()
    # The rest is worked out by `rebuilt`.
    values: Mapping[str, Value] = field(default_factory=dict)
    built: Mapping[str, BuiltFeature] = field(default_factory=dict)  # a suppressed feature keeps its last shape
    tools: tuple[Tool, ...] = ()
    # Where a modify makes one face of several flush ones: their ids, and the id of that face.
    overlaps: Mapping[frozenset[int], int] = field(default_factory=dict)
    next_id: int = 1

    def recipe(self, name: str) -> Recipe:
        for recipe in self.recipes:
            if recipe.name == name:
                return recipe
        raise XVoxelError(f"There is no feature {name!r}. {suggestion(name, self.built)}")

    def parameter(self, name: str) -> Parameter:
        found = self.parameters.get(name) or self.recognised_parameters(name).get(name)
        if found is None:
            known = {**self.recognised_parameters(), **self.parameters}
            raise XVoxelError(f"There is no parameter {name!r}. {suggestion(name, known)}")
        if isinstance(found, Formula):
            drivers = ", ".join(found.sources.values())
            raise XVoxelError(f"Parameter {name!r} is driven, so it cannot be set. Set what drives it: {drivers}.")
        return found

    def kind_of(self, name: str) -> str | None:
        """The kind of quantity that a parameter is, if a unit or a CAD file has told."""
        found = self.parameters.get(name)
        if not isinstance(found, Parameter):
            found = self.recognised_parameters(name).get(name)
        return None if found is None else found.kind

    def recognised_parameters(self, like: str | None = None) -> Mapping[str, Parameter]:
        """The dimensions of the CAD file. With `like`, recognition is skipped if that cannot be the name of one."""
        return {} if self.imported is None else self.imported.parameters(like)

    @cached_property
    def active(self) -> list[Tool]:
        """The tools of all features that are not suppressed, those that a modify replaced included."""
        return [self.built[recipe.name].tool for recipe in self.recipes if not recipe.suppressed]

    @cached_property
    def selectable(self) -> tuple[Tool, ...]:
        """The tools that selections see. After a topology optimisation they see the design space."""
        return tuple(tool for tool in self.tools if not isinstance(tool.solid, Isosurface))

    def expanded(self, ids: Set[int]) -> frozenset[int]:
        """These ids, with those of the faces that have replaced them and of the overlaps that they are part of."""
        found = set(ids).union(*(new for old, new in self.successors if not old.isdisjoint(ids)))
        for members, overlap in self.overlaps.items():  # in order of making, so overlaps of overlaps come later
            if not found.isdisjoint(members):
                found.add(overlap)
        return frozenset(found)

    def merges(self, ids: Set[int]) -> bool:
        """Whether a tool's face stands for some of these faces and for others too."""
        return any(not old.isdisjoint(ids) and not old <= ids for old, _ in self.successors)

    def rebuilt(self, **changes: Any) -> "FeatureTree":
        """A tree with these fields changed, in which every feature whose inputs differ has been built again."""
        return _Rebuild(replace(self, **changes)).run()[0]

    def renumbered(self, ids: Mapping[int, int]) -> "FeatureTree":
        """A tree in which some faces have other, unused ids. Nothing may have been selected or modified yet."""

        def each(old: Iterable[int]) -> list[int]:
            return [ids.get(int(number), int(number)) for number in old]

        built = {
            name: replace(
                feature,
                tool=replace(feature.tool, face_ids=np.array(each(feature.tool.face_ids))),
                own=NumberedSolid(feature.own.solid, np.array(each(feature.own.ids))),
                past=(),
            )
            for name, feature in self.built.items()
        }
        successors = tuple((frozenset(each(old)), frozenset(each(new))) for old, new in self.successors)
        return self.rebuilt(built=built, successors=successors)

    def at(self, parameters: Mapping[str, Parameter], halvings: int = _HALVINGS) -> "FeatureTree":
        """The tree at these parameters. If a selected face is hard to follow, the edit is made in smaller steps."""
        if self.imported and (unused := [name for name in parameters if name not in self.parameters]):
            extended = self.imported.with_parameters(self, unused)
            for name in parameters:
                extended.parameter(name)  # a pattern may now drive it
            return extended.at(parameters, halvings)
        direct, uncertain = _Rebuild(replace(self, parameters={**self.parameters, **parameters})).run()
        if not halvings or self.watched.isdisjoint(uncertain):
            return direct
        halfway = {name: _halfway(self.parameter(name), end) for name, end in parameters.items()}
        try:
            return self.at(halfway, halvings - 1).at(parameters, halvings - 1)
        except XVoxelError:  # a count, or a gap in the values that a feature can take
            return direct


def _halfway(start: Parameter, end: Parameter) -> Parameter:
    return end.at(0.5 * (np.array(start.value) + np.array(end.value)) if start.value != end.value else end.value)


class _Rebuild:
    """One pass over the features, in their order. It builds those whose inputs have changed."""

    def __init__(self, tree: FeatureTree) -> None:
        self.tree = tree
        self.fresh_ids: Iterator[int] = count(tree.next_id)
        self.overlaps = dict(tree.overlaps)
        self.uncertain: set[int] = set()

    def run(self) -> tuple[FeatureTree, set[int]]:
        """The new tree, and the ids of the faces that were hard to follow."""
        tree = self.tree
        values = self._values()
        known: dict[str, Any] = dict(values)
        built: dict[str, BuiltFeature] = {}
        tools: list[Tool] = []
        for recipe in tree.recipes:
            if recipe.suppressed:
                built[recipe.name] = tree.built[recipe.name]
                continue
            inputs = {source: known[source] for source in recipe.formula.sources.values()}
            before = tuple(tools) if recipe.nature == "modify" else ()
            feature = self._build(recipe, inputs, before)
            built[recipe.name] = feature
            known[recipe.name] = feature.tool.solid
            if recipe.nature == "modify":
                tools.clear()
            tools.append(feature.tool)
        next_id = next(self.fresh_ids)
        new = replace(tree, values=values, built=built, tools=tuple(tools), overlaps=self.overlaps, next_id=next_id)
        return new, self.uncertain

    def _values(self) -> dict[str, Value]:
        old = self.tree.values
        values = dict[str, Value]()
        for name, parameter in self.tree.parameters.items():
            if isinstance(parameter, Parameter):
                values[name] = parameter.value
            elif name in old and all(old.get(source) == values[source] for source in parameter.sources.values()):
                values[name] = old[name]
            else:
                values[name] = Parameter.declared(name, parameter(values)).value
        return values

    def _build(self, recipe: Recipe, inputs: dict[str, Any], before: tuple[Tool, ...]) -> BuiltFeature:
        old = self.tree.built.get(recipe.name)
        material = self._material(recipe, before)
        if old and old.formula is recipe.formula and old.inputs == inputs and steps_of(old.before) == steps_of(before):
            return old if old.tool.material == material else replace(old, tool=replace(old.tool, material=material))
        stages = Stages() if old is None else old.stages
        try:
            stages = stages.redone(steps_of(before))
            body = [as_argument(stages.solid)] if recipe.nature == "modify" else []
        except XVoxelError as error:
            raise recipe.formula.refusal(inputs, error) from error
        arguments = {name: as_argument(each) if isinstance(each, Solid) else each for name, each in inputs.items()}
        result = recipe.formula(arguments, *body)
        try:
            solid = result if isinstance(result, Solid) else Solid.of(shape_of(result))
            solid, parents = imprinted(solid, sources_of(before)) if before else (solid, [])
            own, past, uncertain = self._number(old, solid)
        except XVoxelError as error:
            raise recipe.formula.refusal(inputs, error) from error
        except Exception as error:  # the kernel's exceptions share no base class
            raise recipe.formula.refusal(inputs, f"the CAD kernel raised {error!r}. Choose other values") from error
        self.uncertain |= uncertain
        ids = own.ids.copy()
        for face, inherited in enumerate(parents):
            if inherited:
                ids[face] = self._successor(frozenset(int(before[tool].face_ids[number]) for tool, number in inherited))
        nature = "add" if recipe.nature == "modify" else recipe.nature
        return BuiltFeature(
            recipe.formula, inputs, Tool(recipe.name, nature, solid, material, ids), own, past, before, stages
        )

    def _number(self, old: BuiltFeature | None, solid: Solid) -> Numbering:
        if old is None:
            return Numbering(
                NumberedSolid(solid, np.array([next(self.fresh_ids) for _ in solid.planar], np.int64)), (), set()
            )
        if solid is old.own.solid:
            return Numbering(old.own, old.past, set())
        return follow(old.own, old.past, solid, self.fresh_ids, self.tree.watched)

    def _successor(self, parents: frozenset[int]) -> int:
        if len(parents) == 1:
            return next(iter(parents))
        if parents not in self.overlaps:
            self.overlaps[parents] = next(self.fresh_ids)
        return self.overlaps[parents]

    def _material(self, recipe: Recipe, before: tuple[Tool, ...]) -> Material | None:
        if recipe.nature != "modify":
            return (recipe.material or self.tree.material) if recipe.nature == "add" else None
        added = {tool.material: tool.name for tool in before if tool.nature == "add"}
        if len(added) > 1:
            first, second, *_ = added.values()
            raise XVoxelError(
                f"Feature {recipe.name!r} would modify a body of several materials ({first!r} and {second!r}), and "
                "its result can have only one. Put it before the second material is added."
            )
        return next(iter(added), None)
