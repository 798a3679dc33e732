"""A part from a CAD file. Its features are recognised when one is first named, and become tools when first edited."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Ints
from ..cad.booleans import Nature
from ..cad.points import inner_points, lies_on
from ..cad.recognition.catalog import KINDS, patterns_of, recognised
from ..cad.recognition.face_graph import FaceGraph
from ..cad.recognition.face_moves import FaceMove, Tools
from ..cad.recognition.features import FeatureTool, RecognisedFeature
from ..cad.recognition.obstacles import Obstacles
from ..cad.recognition.proofs import are_restored, is_idle
from ..cad.recognition.removal import check_replay, tools_of, without
from ..cad.solid import Solid
from ..cad.surfaces import shared
from ..cad.topology import area_of
from ..errors import XVoxelError
from .feature_tree import FeatureTree, Recipe, Successors
from .parameters import Formula, Parameter

# How the name of a recognised feature, or of one of its dimensions, begins.
_NAME = re.compile(rf"({'|'.join(KINDS)}|pattern)\d+($|\.)", re.IGNORECASE)
# A face is moved by two tools: the first adds stock in front of it, and the second trims that to the new place.
_NATURES: tuple[Nature, Nature] = ("add", "cut")
# The face that replaces a patch may exceed its area by this factor, which allows for the error of integration.
_AREA_SLACK = 1.001


@dataclass(frozen=True, eq=False)
class Catalog:
    """What can be recognised. Nothing is worked out before it is asked for."""

    solid: Solid

    @cached_property
    def part(self) -> FaceGraph:
        return FaceGraph(self.solid)

    @cached_property
    def features(self) -> dict[str, RecognisedFeature]:
        return recognised(self.part)

    @cached_property
    def patterns(self) -> dict[str, list[str]]:
        return patterns_of(self.features)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        values = {f"{name}.{key}": value for name, each in self.features.items() for key, value in each.values.items()}
        for name, (first, *_) in self.patterns.items():
            values |= {f"{name}.{key}": value for key, value in sizes_of(self.features[first]).items()}
        return {name: Parameter(name, value, "length", False) for name, value in values.items()}


@dataclass(frozen=True, eq=False)
class Imported:
    """The file's solid, and which of its features are in the tree."""

    catalog: Catalog
    ids: Ints  # of the file's faces
    # The features that were taken out of the base to become tools, and those that a study adds, by name.
    extracted: Mapping[str, RecognisedFeature] = field(default_factory=dict)
    moves: Mapping[str, FaceMove] = field(default_factory=dict)  # by the parameter's name
    base: Solid | None = None  # the solid without the extracted features

    def parameters(self, like: str | None = None) -> Mapping[str, Parameter]:
        """All recognised dimensions. If `like` cannot be the name of one, recognition is skipped: there are none."""
        return self.catalog.parameters if like is None or _NAME.match(str(like)) else {}

    def faces(self, name: str) -> tuple[int, ...]:
        """The file's faces that make up a recognised feature or pattern; none if there is no such thing."""
        if not _NAME.match(name):
            return ()
        features = self.catalog.features
        names = [each for each in self.catalog.patterns.get(name, [name]) if each in features]
        return tuple(face for each in names for face in features[each].faces)

    def with_parameters(self, tree: FeatureTree, names: Collection[str]) -> FeatureTree:
        """The tree with these recognised parameters in it, and the tools that they move. Its shape is the same."""
        parameters = dict(tree.parameters)
        extracted = dict(self.extracted)
        moves = dict(self.moves)
        known = self.catalog.parameters
        features = self.catalog.features
        for name in names:
            owner, key = name.split(".")
            members = self.catalog.patterns.get(owner, [owner])
            if owner in self.catalog.patterns:
                parameters = {name: known[name], **parameters}
            for member in members:
                own = f"{member}.{key}"
                feature = features[member]
                for each in feature.values if feature.tool else [key]:
                    parameters.setdefault(f"{member}.{each}", known[f"{member}.{each}"])
                if own != name:
                    if parameters[own] != known[own] or own in names:
                        raise XVoxelError(f"{name!r} sets {own!r} too, which has its own value. Use one of the two.")
                    parameters[own] = Formula(lambda value: value, {"value": name}, f"Parameter {own!r}")
                if feature.tool:
                    extracted[member] = feature
                else:
                    moves[own] = feature.moves[key]
        # Cylinders come first, since only a plane's outline can follow its neighbours.
        moves = dict(sorted(moves.items(), key=lambda item: bool(self.catalog.solid.planar[item[1].faces[0]])))
        return self._updated(tree, replace(self, extracted=extracted, moves=moves), parameters)

    def without_idle_moves(self, tree: FeatureTree, picks: Collection[Collection[int]]) -> FeatureTree:
        """Drop the tools of picked faces that are back at their start. They would merge those faces with others."""
        picked = {each for ids in picks for each in ids}
        idle = {
            name
            for name, move in self.moves.items()
            if picked.intersection(self.ids[list(move.faces)].tolist())
            and tree.parameters[name] == self.catalog.parameters[name]
        }
        if not idle:
            return tree
        new = replace(self, moves={name: move for name, move in self.moves.items() if name not in idle})
        dropped = {title(name) for name in idle for title in (_stock, _trim)}
        gone = {each for name in dropped for each in tree.built[name].tool.face_ids.tolist()}
        fresh = {each.name: each.formula for each in new.recipes()}
        return tree.rebuilt(
            parameters={name: each for name, each in tree.parameters.items() if name not in idle},
            recipes=tuple(
                replace(each, formula=fresh.get(each.name, each.formula))
                for each in tree.recipes
                if each.name not in dropped
            ),
            successors=tuple((old, ids) for old, ids in tree.successors if gone.isdisjoint(old | ids)),
            imported=new,
        )

    def adding(self, tree: FeatureTree, name: str, feature: RecognisedFeature) -> FeatureTree:
        """The tree with a new feature, whose parameters it already has. The feature follows the faces under it."""
        return self._updated(tree, replace(self, extracted={**self.extracted, name: feature}), dict(tree.parameters))

    def _updated(self, tree: FeatureTree, new: "Imported", parameters: dict[str, Parameter | Formula]) -> FeatureTree:
        """The tree with the tools of `new` in place of these. The user's own features stay after them."""
        part = self.catalog.part
        extracted = {name: each for name, each in new.extracted.items() if name not in self.extracted and each.faces}
        moves = {name: each for name, each in new.moves.items() if name not in self.moves}
        new.check_conflicts()
        if "base" not in tree.built:
            raise XVoxelError("The feature 'base' was removed, and its dimensions with it. Read the file again.")
        try:
            if extracted:
                new = replace(new, base=without(part, list(new.extracted.values())))
            if extracted or moves:
                new.check_shape(extracted.values(), moves)
        except Exception as error:  # the kernel's exceptions share no base class
            reason = error if isinstance(error, XVoxelError) else f"the CAD kernel raised {error!r}"
            names = ", ".join(map(repr, [*extracted, *moves]))
            raise XVoxelError(f"Cannot edit {names}: {reason}. Leave it out, or add a new feature.") from error
        before = {each.name for each in self.recipes()}
        present = {each.name: each for each in tree.recipes}
        own = [
            _renewed(present.get(each.name), each, has_new_base=bool(extracted))
            for each in new.recipes()
            if each.name in present or each.name not in before
        ]
        for each in own:
            if each.name in present and each.name not in before:
                raise XVoxelError(f"{each.name!r} names a recognised feature too. Give yours another name.")
        recipes = (*own, *(each for each in tree.recipes if each.name not in before))
        tree = tree.rebuilt(parameters=parameters, recipes=recipes, imported=new)
        found = (pair for name, each in extracted.items() for pair in self._successors(tree, name, each.faces, ()))
        successors = (*tree.successors, *found)
        return (
            new.with_successors_of_moves(replace(tree, successors=successors))
            if moves
            else replace(tree, successors=successors)
        )

    def with_successors_of_moves(self, tree: FeatureTree) -> FeatureTree:
        """Record which faces of the moves' tools replace the file's. That shows when the moves are at their start."""
        drivers = {name: tree.parameters[name] for name in self.moves}
        starts = {name: self.catalog.parameters[name] for name in self.moves}
        successors = list(tree.successors)
        tree = tree.rebuilt(parameters={**tree.parameters, **starts})
        moved = [each for name, move in self.moves.items() for each in self._floors(tree, name, move)]
        for name, move in self.moves.items():
            sides = self.catalog.part.around(move.faces)
            for old, new in (
                *self._successors(tree, _stock(name), (), sides),
                *self._successors(tree, _trim(name), (), sides),
            ):
                # What continues a face continues the trim that has taken its place too.
                trims = [frozenset([each]) for faces, ids in moved if old <= faces for each in ids]
                successors += [(each, new) for each in (old, *trims)]
        tree = replace(tree, successors=tuple(dict.fromkeys(successors + moved)))
        return tree.rebuilt(parameters={**tree.parameters, **drivers})

    def _floors(self, tree: FeatureTree, name: str, move: FaceMove) -> Successors:
        """The trim's faces that stand for the moved ones. A patch that was imprinted on a plane has one of its own."""
        successors = self._successors(tree, _trim(name), move.faces, ())
        if not move.patches or len(successors) != 1:
            return successors
        ((olds, news),) = successors
        tool = tree.built[_trim(name)].tool
        floors = {each: tool.solid.surfaces.faces[face] for face, each in enumerate(tool.face_ids.tolist())}
        patches = []
        for patch in move.patches:
            shape = self.catalog.solid.surfaces.faces[patch]
            over = [each for each in news if lies_on(floors[each], inner_points(shape)[0][0])]
            # A neighbour that has moved may have taken some of the patch, but it never adds to it.
            if len(over) != 1 or area_of(floors[over[0]]) > _AREA_SLACK * area_of(shape):
                return successors
            patches.append((frozenset([int(self.ids[patch])]), frozenset(over)))
        taken = frozenset[int]().union(*(old for old, _ in patches))
        given = frozenset[int]().union(*(new for _, new in patches))
        return (*patches, (olds - taken, news - given))

    def _successors(self, tree: FeatureTree, name: str, faces: Collection[int], sides: Collection[int]) -> Successors:
        """A tool's faces stand for the file's `faces` on their surfaces, and continue its `sides`."""
        part = self.catalog.part
        tool = tree.built[name].tool
        found = dict[tuple[int, ...], set[int]]()
        rows = np.array(sorted({*faces, *sides}), np.int64)
        some = part.surfaces.taken(rows, [part.surfaces.faces[face] for face in rows])
        numbers, matches, agreements = shared(some, tool.solid.surfaces, tolerance=part.slack)
        for mine, theirs, side in zip(rows[numbers].tolist(), matches, agreements, strict=True):
            if side == (1 if tool.nature == "add" else -1):
                old = part.groups[part.group_of[mine]] if mine in faces else (mine,)
                found.setdefault(old, set()).add(int(tool.face_ids[theirs]))
        return tuple((frozenset(self.ids[list(old)].tolist()), frozenset(ids)) for old, ids in found.items())

    def _earlier(self, name: str) -> list[str]:
        """The moves of the faces next to this one's that come before it."""
        near = self.catalog.part.around(self.moves[name].faces)
        names = list(self.moves)
        return [other for other in names[: names.index(name)] if not near.isdisjoint(self.moves[other].faces)]

    def check_conflicts(self) -> None:
        """Refuse two edits whose faces meet, unless one can follow the other."""
        part = self.catalog.part
        for name, move in self.moves.items():
            near = {*move.faces, *part.around(move.faces)}
            conflicts = [other for other in self._earlier(name) if not move.can_follow(self.moves[other])]
            for other, each in self.extracted.items():
                is_seat = each.tool is not None and any(set(seat) == set(move.faces) for seat in each.tool.seats)
                if not is_seat and not near.isdisjoint(each.faces):
                    conflicts.append(other)
            if conflicts:
                raise XVoxelError(
                    f"{name!r} and {conflicts[0]!r} cannot both be edited: they move faces that meet. Leave one out."
                )

    def _moved(self, name: str, values: Mapping[str, float]) -> Tools:
        return self._step(name, 0, **values), self._step(name, 1, **values)

    def _step(self, name: str, step: int, **values: float) -> Solid:
        """The stock or the trim of a move."""
        move = self.moves[name]
        earlier = [self._moved(other, values) for other in self._earlier(name)]
        return (move.stock, move.trim)[step](self.base or self.catalog.solid, values[name], earlier)

    def _needs(self, name: str) -> set[str]:
        """The parameters that a move's tools depend on."""
        return {name}.union(*map(self._needs, self._earlier(name)))

    def check_shape(self, features: Collection[RecognisedFeature], moves: Collection[str]) -> None:
        """Refuse tools that do not give the file's shape back at its own dimensions. These are the new ones."""
        part = self.catalog.part
        base = self.base or self.catalog.solid
        # Taking a feature out changes the outline of the face that it was on.
        if are_restored(part, base, features) and self._are_idle(self.moves if features else moves):
            return
        starts = {name: move.start for name, move in self.moves.items()}
        steps = [step for name in self.moves for step in zip(_NATURES, self._moved(name, starts), strict=True)]
        tools = [(nature, tool.shape) for nature, tool in steps]
        check_replay(part, base, tools + tools_of([each for each in self.extracted.values() if each.faces]))

    def _are_idle(self, names: Collection[str]) -> bool:
        """Whether these moves are seen to change nothing at their start. A new one may lead an old one."""
        if not names:
            return True
        if any(map(self._earlier, self.moves)):
            return False
        part = self.catalog.part
        obstacles = part.obstacles if self.base is None else Obstacles(self.base, part.slack)
        return all(is_idle(self.moves[name], self.base or part.solid, obstacles) for name in names)

    def recipes(self) -> list[Recipe]:
        """The base, then the tools that move its faces, then the extracted features."""
        base = self.base or self.catalog.solid
        recipes = [Recipe("base", "add", Formula(lambda: base, {}, "Feature 'base'"))]
        for name in self.moves:
            sources = {each: each for each in sorted(self._needs(name))}
            for step, title in enumerate((_stock(name), _trim(name))):
                formula = Formula(partial(self._step, name, step), sources, f"Feature {name.split('.')[0]!r}", True)
                recipes.append(Recipe(title, _NATURES[step], formula, moves_face=True))
        # Those that a study adds come last, in its order.
        order = sorted(
            self.extracted.items(), key=lambda item: KINDS.index(item[1].kind) if item[1].faces else len(KINDS)
        )
        return recipes + [recipe_of(name, each.tool, each.values, self.moves) for name, each in order if each.tool]


def _renewed(old: Recipe | None, new: Recipe, has_new_base: bool) -> Recipe:
    """The old recipe if it builds the same solid, so that the solid and its triangles are kept."""
    if old is None:
        return new
    is_built_on_base = new.name == "base" or new.moves_face
    if old.formula.sources == new.formula.sources and not (has_new_base and is_built_on_base):
        return old
    return replace(new, suppressed=old.suppressed)


def sizes_of(feature: RecognisedFeature) -> dict[str, float]:
    """A feature's dimensions without its coordinates."""
    return {key: value for key, value in feature.values.items() if not is_coordinate(key)}


def is_coordinate(key: str) -> bool:
    """Coordinates, such as the x of "hole1.x", are the only dimensions that are named by one letter."""
    return len(key) == 1


def recipe_of(name: str, tool: FeatureTool, keys: Collection[str], moves: Mapping[str, FaceMove]) -> Recipe:
    """A recognised or new feature as a recipe. It follows the faces at its ends when `moves` shift them."""
    seats = {end: own for end, seat in enumerate(tool.seats) for own, move in moves.items() if move.faces == seat}

    def build(**values: float) -> Any:
        first, second = (moves[seats[end]].lift(values[f"end{end}"]) if end in seats else 0.0 for end in (0, 1))
        return tool.build(values, (first, second))

    sources = {key: f"{name}.{key}" for key in keys} | {f"end{end}": own for end, own in seats.items()}
    return Recipe(name, tool.nature, Formula(build, sources, f"Feature {name!r}", True))


def _stock(parameter: str) -> str:
    return f"stock for {parameter}"


def _trim(parameter: str) -> str:
    return f"trim to {parameter}"
