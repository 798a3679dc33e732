"""What a model holds, and the edits that its public methods and the upper layers are made of."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from ..cad.boolean_stages import Stages, has_mesh, triangulated
from ..cad.faceted import Isosurface
from ..cad.files.fragments import without_fragments
from ..cad.files.writing import write_solid, write_stl
from ..cad.solid import Solid
from ..errors import XVoxelError
from .conditions import Condition
from .design import Design
from .faces.origin import Coverage, Origin
from .faces.selection import Selection, View, choose, describe
from .feature_tree import FeatureTree, Recipe, steps_of
from .imported import Imported
from .material import Material
from .parameters import Formula, Parameter


class ModelState:
    """What a `Model` holds. An edit builds new values before it takes them, so one that fails changes nothing."""

    def __init__(self, material: Material | None) -> None:
        self.tree = FeatureTree(material)
        self.conditions: tuple[Condition, ...] = ()
        self._snapshot: Design | None = None
        self._is_count: dict[str, bool] = {}
        self._stages = Stages()
        self._view: View | None = None
        self.file: Path | None = None  # the file that it was read from
        self.notes: tuple[str, ...] = ()

    def design(self) -> Design:
        """The snapshot that the engine solves. It is the same object until something changes."""
        if self._snapshot is None:
            self._snapshot = Design.of(self.tree, self.conditions, self._is_count, self.notes)
        return self._snapshot

    def derived(self) -> list[object]:
        """The cached objects, which can be built again from the rest."""
        return [each for each in (self._snapshot, self._view) if each is not None]

    def set_conditions(self, conditions: Iterable[Condition]) -> None:
        self.conditions = tuple(conditions)
        self._snapshot = None

    def note(self, *notes: str) -> None:
        """Record what was left out, merged or assumed for the user. Every result warns of it."""
        self.notes = (*self.notes, *notes)
        self._snapshot = None

    def adopt(self, tree: FeatureTree) -> None:
        """Make this the model's tree. Every edit ends here, once it is known to have worked."""
        if tree.recipes != self.tree.recipes:
            self._is_count = {}
        self.tree = tree
        self._snapshot = None

    def change(self, parameters: Mapping[str, Parameter]) -> None:
        """Give parameters new values or bounds."""
        old = self.tree.parameters
        changed = {name: each.checked() for name, each in parameters.items() if each != old.get(name)}
        if changed:
            tree = self.tree.at(changed)
            if isinstance(tree.imported, Imported):
                picks = [each.selection.feature_of_face for each in self.conditions if each.selection is not None]
                tree = tree.imported.without_idle_moves(tree, [ids for ids in picks if tree.merges(ids.keys())])
            self.adopt(tree)

    def define(self, name: str, parameter: Parameter | Formula) -> None:
        self.adopt(self.tree.rebuilt(parameters={**self.tree.parameters, name: parameter}))

    def names(self) -> set[str]:
        """The names that are in use. Parameters, features, supports and loads cannot share one."""
        return {*self.tree.parameters, *self.tree.built, *(each.name for each in self.conditions)}

    def check_new(self, name: object) -> None:
        if not isinstance(name, str) or not name.strip():
            raise XVoxelError(f"{name!r} is not a name. Give a string.")
        if name in self.names():
            cure = (
                "Change it with model.set, or choose" if name in self.tree.parameters else "Remove it first, or choose"
            )
            raise XVoxelError(f"The model already has {name!r}. {cure} another name.")

    def recognised(self, name: object) -> Selection | None:
        """The faces of the recognised feature of this name, if there is one."""
        imported = self.tree.imported
        if not isinstance(imported, Imported) or not isinstance(name, str) or not (faces := imported.faces(name)):
            return None
        ids = imported.ids
        part = imported.catalog.part
        groups = {frozenset(ids[list(part.groups[part.group_of[face]])].tolist()) for face in faces}
        return Selection(self, f'model.faces("{name}")', dict.fromkeys(ids[list(faces)].tolist(), "base"), (*groups,))

    def set_suppressed(self, recipe: Recipe, suppressed: bool) -> None:
        if recipe.suppressed != suppressed:
            recipes = [replace(each, suppressed=suppressed) if each is recipe else each for each in self.tree.recipes]
            self.rearrange(recipes, f"{'suppress' if suppressed else 'restore'} {recipe.name!r}")

    def rearrange(self, recipes: list[Recipe], action: str) -> None:
        """Make these the features. `action` names the edit in the error if one would lose what it is built from."""
        earlier: dict[str, Recipe] = {}
        for recipe in recipes:
            for source in recipe.formula.sources.values():
                is_available = source in earlier and (recipe.suppressed or not earlier[source].suppressed)
                if source not in self.tree.parameters and not is_available:
                    raise XVoxelError(
                        f"Cannot {action}: {recipe.name!r} is built from {source!r}, which must be active and come "
                        "before it. Deal with the other feature first."
                    )
            earlier[recipe.name] = recipe
        self.adopt(self.tree.rebuilt(recipes=tuple(recipes)))

    def view(self) -> View:
        """The part as selections see it."""
        tools = self.tree.selectable
        if self._view is None or self._view.tools != tools:
            try:
                self._stages = self._stages.redone(steps_of(tools))
                self._view = View(self._stages.solid, tools)
            except XVoxelError as error:
                raise XVoxelError(f"The features do not make a solid: {error}.") from error
        return self._view

    def has_mesh(self) -> bool:
        return has_mesh(steps_of(self.tree.tools))

    def solid(self) -> Solid:
        if any(isinstance(tool.solid, Isosurface) for tool in self.tree.tools):
            raise XVoxelError("The optimised part is bounded by triangles, and has no CAD shape. Export it as .stl.")
        return self.view().solid

    def export(self, path: Path) -> list[str]:
        """Write the part, and return notes on what was left out of the file."""
        if self.has_mesh():
            if path.suffix.lower() == ".stl":
                write_stl(triangulated(steps_of(self.tree.tools)), path)
                return []
            return write_solid(Solid(self.solid().shape), path)
        added = (tool.solid for tool in self.tree.tools if tool.nature == "add")
        solid, notes = without_fragments(self.solid(), added)
        return notes + write_solid(solid, path)

    def select(
        self, feature: str | None, noun: Literal["faces", "edges"], selector: Any, at: Any, alone: bool = False
    ) -> Selection:
        label, point = describe(feature or "model", noun, selector, at, alone)
        if feature is None:
            view = self.view()
        elif self.tree.recipe(feature).suppressed:
            raise XVoxelError(f"Feature {feature!r} is suppressed. Restore it before selecting on it.")
        elif noun == "faces" and selector is None and at is None:
            return Selection(self, label, features=(feature,))
        else:
            tool = self.tree.built[feature].tool
            view = View(tool.solid, (tool,))
        selection = choose(self, self.tree, view, noun, label, selector, point, alone)
        self.watch(selection)
        return selection

    def watch(self, selection: Selection) -> None:
        """From now on, an edit is made in smaller steps if that is needed to follow these faces."""
        self.tree = replace(self.tree, watched=self.tree.watched.union(selection.feature_of_face))

    def attach(self, condition: Condition, first: Coverage | None = None, note: str = "") -> Condition:
        """Add a support or a load. `first` and `note` are for one that comes from another version of the part."""
        condition.placed(self.tree)
        if condition.selection is not None:
            origin = Origin(self.tree, condition.selection, self._stages, first, note)
            condition = replace(condition, origin=origin)
        self.set_conditions([*self.conditions, condition])
        return condition
