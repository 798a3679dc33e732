"""The features that a part could do without, and those that it could not."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import replace

from ..analyses.simulation import Simulation
from ..cad.recognition.features import RecognisedFeature
from ..errors import XVoxelError
from ..model.feature_tree import FeatureTree, Recipe
from ..model.imported import Imported
from ..model.model import Model, state_of


def copy_of_model(given: Model | Simulation, caller: str) -> Model:
    """A copy, which later edits leave alone."""
    model = given.model if isinstance(given, Simulation) else given
    if not isinstance(model, Model):
        raise XVoxelError(f"{caller} needs an xv.Model, not a {type(model).__name__}. Read a file with xv.read_model.")
    if not any(tool.nature == "add" for tool in state_of(model).tree.tools):
        raise XVoxelError("The model has no material in it. Add a feature with model.add, or restore one.")
    _check_conditions(model, state_of(model).tree)
    return copy(model)


def separated(model: Model) -> Model:
    """A copy in which each recognised feature that can leave the base is a feature of its own."""
    other = copy(model)

    def attempt(names: Sequence[str]) -> None:
        """All at once, which takes one Boolean operation. If that fails, each half is tried."""
        try:
            _extract_from_base(other, names)
        except XVoxelError:
            if len(names) > 1:
                attempt(names[: len(names) // 2])
                attempt(names[len(names) // 2 :])

    attempt(list(_still_in_base(state_of(model).tree)))
    return other


def _still_in_base(tree: FeatureTree) -> dict[str, RecognisedFeature]:
    """The recognised features that are still in the base, and have a tool."""
    if not isinstance(imported := tree.imported, Imported):
        return {}
    features = imported.catalog.features.items()
    return {name: each for name, each in features if each.tool and each.values and name not in imported.extracted}


def _extract_from_base(model: Model, names: Collection[str]) -> None:
    """Make features of these recognised ones, by asking for one parameter of each."""
    state = state_of(model)
    parameters = [f"{name}.{min(each.values)}" for name, each in _still_in_base(state.tree).items() if name in names]
    if parameters and state.tree.imported is not None:
        tree = state.tree.imported.with_parameters(state.tree, parameters)
        _check_conditions(model, tree)
        state.adopt(tree)


def _check_conditions(model: Model, tree: FeatureTree) -> None:
    """Raises if a load or a support has lost its faces in this tree."""
    for condition in state_of(model).conditions:
        if condition.selection is not None:
            condition.placed(tree)


def active(tree: FeatureTree) -> list[Recipe]:
    return [recipe for recipe in tree.recipes if not recipe.suppressed]


def own_faces(tree: FeatureTree, name: str) -> frozenset[int]:
    """The ids, on the part, of the faces that come from this feature."""
    if name not in tree.built and isinstance(tree.imported, Imported):
        return tree.expanded(set(tree.imported.ids[list(tree.imported.faces(name))].tolist()))
    return tree.expanded(set(tree.built[name].own.ids.tolist()))


def conditions_by_feature(model: Model) -> dict[str, list[str]]:
    """For each active feature, the names of the loads and supports on it."""
    tree = state_of(model).tree
    found: dict[str, list[str]] = {recipe.name: [] for recipe in active(tree)}
    for condition in state_of(model).conditions:
        if (selection := condition.selection) is not None and (region := condition.placed(tree).region) is not None:
            ids = tree.expanded(region.faces.union(*(seam.first | seam.second for seam in selection.edges)))
            for name, conditions in found.items():
                if not ids.isdisjoint(own_faces(tree, name)):
                    conditions.append(condition.name)
    return found


def file_body(tree: FeatureTree) -> list[str]:
    """The base of a CAD file, with the tools that move its faces: one body, to a user."""
    if not isinstance(tree.imported, Imported):
        return []
    return [recipe.name for recipe in active(tree) if recipe.name == "base" or recipe.moves_face]


def with_sources(tree: FeatureTree, names: Iterable[str], bodies: bool = True) -> list[str]:
    """These features and all that they are built from, in the model's order.

    With `bodies`, a modify counts as built from all features before it.
    """
    needed = set(names)
    recipes = active(tree)
    for place, recipe in reversed(list(enumerate(recipes))):
        if recipe.name in needed:
            needed.update(recipe.formula.sources.values())
            if bodies and recipe.nature == "modify":
                needed.update(each.name for each in recipes[:place])
    return [recipe.name for recipe in recipes if recipe.name in needed]


def without(model: Model, names: Collection[str]) -> Model:
    """A copy with these features suppressed. Recognised ones that stay are left in the base."""
    other = copy(model)
    _extract_from_base(other, names)
    recipes = [replace(each, suppressed=True) if each.name in names else each for each in state_of(other).tree.recipes]
    state_of(other).rearrange(recipes, f"suppress {', '.join(map(repr, names))}")
    return other
