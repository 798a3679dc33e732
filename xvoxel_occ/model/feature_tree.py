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
from ..cad.interop import as_argument, shape_of
from ..cad.solid import Solid
from ..errors import XVoxelError
from .faces.face_following import NumberedSolid, Numbering, follow
from .material import Material
from .parameters import Formula, Parameter, Value
from .wording import suggestion

_HALVINGS = 6  # of an edit, to see where a selected face went

Successors = tuple[
    tuple[frozenset[int], frozenset[int]], ...
]  # ids of a file's faces, and of the tools' that took over


class RecognisedParameters(Protocol):
    """Parameters that enter the tree only when they are first set."""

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
    name: str
    nature: Literal["add", "cut", "intersect", "modify"]
    formula: Formula
    material: Material | None = None
    suppressed: bool = False
    moves_face: bool = False  # of a CAD file's solid; to a user, it is a part of that and no feature


@dataclass(frozen=True, eq=False)
class BuiltFeature:
    """A recipe's result, and what it was made from."""

    formula: Formula
    inputs: dict[str, Any]
    tool: Tool
    own: NumberedSolid  # under a modify, the tool's ids differ from these where a face is inherited
    past: tuple[NumberedSolid, ...]
    before: tuple[Tool, ...] = ()  # what a modify worked on
    stages: Stages = field(default_factory=Stages)


def steps_of(tools: tuple[Tool, ...]) -> list[Step]:
    return [(tool.nature, tool.solid) for tool in tools]


def sources_of(tools: tuple[Tool, ...]) -> list[tuple[Solid, int]]:
    return [(tool.solid, -1 if tool.nature == "cut" else 1) for tool in tools]


@dataclass(frozen=True, eq=False)
class FeatureTree:
    material: Material | None = None
    parameters: Mapping[str, Parameter | Formula] = field(default_factory=dict)  # a Formula is a driven one
    recipes: tuple[Recipe, ...] = ()
    watched: frozenset[int] = frozenset()  # ids of faces that have been selected
    imported: RecognisedParameters | None = None
    successors: Successors = ()
    # The rest is worked out by `rebuilt`.
    values: Mapping[str, Value] = field(default_factory=dict)
    built: Mapping[str, BuiltFeature] = field(default_factory=dict)  # a suppressed feature keeps its last
    tools: tuple[Tool, ...] = ()
    overlaps: Mapping[frozenset[int], int] = field(default_factory=dict)  # the id of a face left of several flush ones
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

    def recognised_parameters(self, like: str | None = None) -> Mapping[str, Parameter]:
        return {} if self.imported is None else self.imported.parameters(like)

    @cached_property
    def active(self) -> list[Tool]:
        """The tools of all features that are not suppressed, those that a modify replaced included."""
        return [self.built[recipe.name].tool for recipe in self.recipes if not recipe.suppressed]

    def expanded(self, ids: Set[int]) -> frozenset[int]:
        """With the ids of the faces that took over from these, and of the overlaps that they are part of."""
        found = set(ids).union(*(new for old, new in self.successors if not old.isdisjoint(ids)))
        for members, overlap in self.overlaps.items():  # in order of making, so overlaps of overlaps come later
            if not found.isdisjoint(members):
                found.add(overlap)
        return frozenset(found)

    def merges(self, ids: Set[int]) -> bool:
        """Whether a tool's face stands for some of these faces and for others too."""
        return any(not old.isdisjoint(ids) and not old <= ids for old, _ in self.successors)

    def rebuilt(self, **changes: Any) -> "FeatureTree":
        """With other fields, and every feature whose inputs differ built again."""
        return _Rebuild(replace(self, **changes)).run()[0]

    def renumbered(self, ids: Mapping[int, int]) -> "FeatureTree":
        """With other ids, which are not in use, for some faces. Nothing may have been selected or modified yet."""

        def each(old: Iterable[int]) -> list[int]:
            return [ids.get(int(number), int(number)) for number in old]

        built = {
            name: replace(
                made,
                tool=replace(made.tool, face_ids=np.array(each(made.tool.face_ids))),
                own=NumberedSolid(made.own.solid, np.array(each(made.own.ids))),
                past=(),
            )
            for name, made in self.built.items()
        }
        successors = tuple((frozenset(each(old)), frozenset(each(new))) for old, new in self.successors)
        return self.rebuilt(built=built, successors=successors)

    def at(self, parameters: Mapping[str, Parameter], halvings: int = _HALVINGS) -> "FeatureTree":
        """With these parameters. Where the fate of a selected face is in doubt, the edit is made in smaller steps."""
        if self.imported and (asleep := [name for name in parameters if name not in self.parameters]):
            awake = self.imported.with_parameters(self, asleep)
            for name in parameters:
                awake.parameter(name)  # a pattern may now drive it
            return awake.at(parameters, halvings)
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
    """One walk down the tree."""

    def __init__(self, tree: FeatureTree) -> None:
        self.tree = tree
        self.fresh: Iterator[int] = count(tree.next_id)
        self.overlaps = dict(tree.overlaps)
        self.uncertain: set[int] = set()

    def run(self) -> tuple[FeatureTree, set[int]]:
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
            made = built[recipe.name] = self._build(recipe, inputs, tuple(tools) if recipe.nature == "modify" else ())
            known[recipe.name] = made.tool.solid
            if recipe.nature == "modify":
                tools.clear()
            tools.append(made.tool)
        results = {"values": values, "built": built, "tools": tuple(tools), "overlaps": self.overlaps}
        return replace(tree, next_id=next(self.fresh), **results), self.uncertain  # type: ignore[arg-type]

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
                NumberedSolid(solid, np.array([next(self.fresh) for _ in solid.planar], np.int64)), (), set()
            )
        if solid is old.own.solid:
            return Numbering(old.own, old.past, set())
        return follow(old.own, old.past, solid, self.fresh, self.tree.watched)

    def _successor(self, parents: frozenset[int]) -> int:
        if len(parents) == 1:
            return next(iter(parents))
        if parents not in self.overlaps:
            self.overlaps[parents] = next(self.fresh)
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
