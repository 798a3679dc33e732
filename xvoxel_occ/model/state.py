"""What a model holds, and the edits that its public methods and the upper layers are made of."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from ..cad.boolean_stages import Stages
from ..cad.faceted import Faceted
from ..cad.files.fragments import without_fragments
from ..cad.files.writing import write_solid
from ..cad.solid import Solid
from ..errors import XVoxelError
from .conditions import Condition
from .design import Design
from .faces.origin import Footprint, Origin
from .faces.selection import Selection, View, choose, describe
from .feature_tree import Recipe, Tree, steps_of
from .imported import Imported
from .material import Material
from .parameters import Formula, Parameter


class State:
    """The base of `Model`. An edit makes new values first and then takes them, so one that fails changes nothing."""

    def __init__(self, material: Material | None) -> None:
        self._tree = Tree(material)
        self._conditions: tuple[Condition, ...] = ()
        self._snapshot: Design | None = None
        self._is_count: dict[str, bool] = {}
        self._stages = Stages()
        self._view: View | None = None
        self._file: Path | None = None  # that it was read from
        self._notes: tuple[str, ...] = ()

    def _design(self) -> Design:
        """The same object until something changes."""
        if self._snapshot is None:
            self._snapshot = Design.of(self._tree, self._conditions, self._is_count, self._notes)
        return self._snapshot

    def _copy(self) -> Self:
        """A model that can be edited on its own. All that a model holds is immutable, so nothing is rebuilt."""
        return copy(self)

    def _note(self, *notes: str) -> None:
        """Record what was left out, merged or assumed for the user. Every result warns of it."""
        self._notes = (*self._notes, *notes)
        self._snapshot = None

    def _adopt(self, tree: Tree) -> None:
        if tree.recipes != self._tree.recipes:
            self._is_count = {}
        self._tree = tree
        self._snapshot = None

    def _change(self, parameters: Mapping[str, Parameter]) -> None:
        old = self._tree.parameters
        changed = {name: each.checked() for name, each in parameters.items() if each != old.get(name)}
        if changed:
            tree = self._tree.at(changed)
            if isinstance(tree.latent, Imported):
                picks = [each._selection._homes for each in self._conditions if each._selection is not None]
                tree = tree.latent.rested(tree, [ids for ids in picks if tree.merges(ids.keys())])
            self._adopt(tree)

    def _define(self, name: str, parameter: Parameter | Formula) -> None:
        self._adopt(self._tree.rebuilt(parameters={**self._tree.parameters, name: parameter}))

    def _check_new(self, name: object) -> None:
        if not isinstance(name, str) or not name.strip():
            raise XVoxelError(f"{name!r} is not a name. Give a string.")
        if name in (*self._tree.parameters, *self._tree.built, *(each.name for each in self._conditions)):
            cure = (
                "Change it with model.set, or choose" if name in self._tree.parameters else "Remove it first, or choose"
            )
            raise XVoxelError(f"The model already has {name!r}. {cure} another name.")

    def _recognised(self, name: object) -> Selection | None:
        """The faces of the recognised feature of this name, if there is one."""
        imported = self._tree.latent
        if not isinstance(imported, Imported) or not isinstance(name, str) or not (faces := imported.faces(name)):
            return None
        ids = imported.ids
        part = imported.catalog.part
        groups = {frozenset(ids[list(part.groups[part.group_of[face]])].tolist()) for face in faces}
        return Selection(self, f'model.faces("{name}")', dict.fromkeys(ids[list(faces)].tolist(), "base"), (*groups,))

    def _mask(self, masked: Recipe, suppressed: bool) -> None:
        if masked.suppressed != suppressed:
            recipes = [replace(each, suppressed=suppressed) if each is masked else each for each in self._tree.recipes]
            self._rearrange(recipes, f"{'suppress' if suppressed else 'restore'} {masked.name!r}")

    def _rearrange(self, recipes: list[Recipe], action: str) -> None:
        earlier: dict[str, Recipe] = {}
        for recipe in recipes:
            for source in recipe.formula.sources.values():
                needed = earlier.get(source)
                if source not in self._tree.parameters and (needed is None or needed.suppressed > recipe.suppressed):
                    raise XVoxelError(
                        f"Cannot {action}: {recipe.name!r} is built from {source!r}, which must be active and come "
                        "before it. Deal with the other feature first."
                    )
            earlier[recipe.name] = recipe
        self._adopt(self._tree.rebuilt(recipes=tuple(recipes)))

    def _part(self) -> View:
        """What selections see. The CAD kernel cannot join a triangle mesh, so that is left out."""
        tools = tuple(tool for tool in self._tree.tools if not isinstance(tool.solid, Faceted))
        if self._view is None or self._view.tools != tools:
            try:
                self._stages = self._stages.redone(steps_of(tools))
                self._view = View(self._stages.solid, tools)
            except XVoxelError as error:
                raise XVoxelError(f"The features do not make a solid: {error}.") from error
        return self._view

    def _has_mesh(self) -> bool:
        return any(isinstance(tool.solid, Faceted) for tool in self._tree.tools)

    def _solid(self) -> Solid:
        if self._has_mesh():
            raise XVoxelError("The optimised part is bounded by triangles, and has no CAD shape. Export it as .stl.")
        return self._part().solid

    def _export(self, path: Path) -> list[str]:
        """Returns notes on what the file lacks."""
        added = (tool.solid for tool in self._tree.tools if tool.nature == "add")
        solid, notes = without_fragments(self._solid(), added)
        return notes + write_solid(solid, path)

    def _select(
        self, feature: str | None, noun: Literal["faces", "edges"], selector: Any, at: Any, alone: bool = False
    ) -> Selection:
        label, point = describe(feature or "model", noun, selector, at, alone)
        if feature is None:
            view = self._part()
        elif self._tree.recipe(feature).suppressed:
            raise XVoxelError(f"Feature {feature!r} is suppressed. Restore it before selecting on it.")
        elif noun == "faces" and selector is None and at is None:
            return Selection(self, label, _features=(feature,))
        else:
            tool = self._tree.built[feature].tool
            view = View(tool.solid, (tool,))
        selection = choose(self, self._tree, view, noun, label, selector, point, alone)
        self._watch(selection)
        return selection

    def _watch(self, selection: Selection) -> None:
        """From now on, edits take care over its faces."""
        self._tree = replace(self._tree, watched=self._tree.watched.union(selection._homes))

    def _attach(self, condition: Condition, first: Footprint | None = None, remark: str = "") -> Condition:
        """`first` and `remark` are for one that is carried over from another version of the part."""
        condition._placed(self._tree)
        if condition._selection is not None:
            origin = Origin(self._tree, condition._selection, self._stages, first, remark)
            condition = replace(condition, _origin=origin)
        self._conditions = (*self._conditions, condition)
        self._snapshot = None
        return condition
