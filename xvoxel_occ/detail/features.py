"""The features that a part could do without, and those that it could not."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ..analyses.simulation import Simulation
from ..cad.recognition.features import RecognisedFeature
from ..errors import XVoxelError
from ..model.feature_tree import Recipe, Tree
from ..model.imported import Imported
from ..model.model import Model


def model_of(given: Model | Simulation, caller: str) -> Model:
    """A copy, which later edits leave alone."""
    model = given.model if isinstance(given, Simulation) else given
    if not isinstance(model, Model):
        raise XVoxelError(f"{caller} needs an xv.Model, not a {type(model).__name__}. Read a file with xv.read_model.")
    if not any(tool.nature == "add" for tool in model._tree.tools):
        raise XVoxelError("The model has no material in it. Add a feature with model.add, or restore one.")
    _place(model, model._tree)
    return model._copy()


def separated(model: Model) -> Model:
    """A copy in which each recognised feature that can leave the base is a feature of its own."""
    copy = model._copy()

    def attempt(names: Sequence[str]) -> None:
        """All at once, which takes one Boolean; by halves if that fails."""
        try:
            _awaken(copy, names)
        except XVoxelError:
            for some in (names[: len(names) // 2], names[len(names) // 2 :]) if len(names) > 1 else ():
                attempt(some)

    attempt(list(_dormant(model._tree)))
    return copy


def _dormant(tree: Tree) -> dict[str, RecognisedFeature]:
    """The recognised features that are still in the base, and have a tool."""
    if not isinstance(imported := tree.latent, Imported):
        return {}
    features = imported.catalog.features.items()
    return {name: each for name, each in features if each.tool and each.values and name not in imported.forms}


def _awaken(model: Model, names: Collection[str]) -> None:
    parameters = [f"{name}.{min(each.values)}" for name, each in _dormant(model._tree).items() if name in names]
    if parameters and model._tree.latent is not None:
        tree = model._tree.latent.awakened(model._tree, parameters)
        _place(model, tree)
        model._adopt(tree)


def _place(model: Model, tree: Tree) -> None:
    for condition in model._conditions:
        if condition._selection is not None:
            condition._placed(tree)


def active(tree: Tree) -> list[Recipe]:
    return [recipe for recipe in tree.recipes if not recipe.suppressed]


def own_faces(tree: Tree, name: str) -> frozenset[int]:
    """The ids that the faces which a feature made have on the part."""
    if name not in tree.built and isinstance(tree.latent, Imported):
        return tree.expanded(set(tree.latent.ids[list(tree.latent.faces(name))].tolist()))
    return tree.expanded(set(tree.built[name].own.ids.tolist()))


def carried(model: Model) -> dict[str, list[str]]:
    """For each active feature, the names of the loads and supports on it."""
    tree = model._tree
    found: dict[str, list[str]] = {recipe.name: [] for recipe in active(tree)}
    for condition in model._conditions:
        if (selection := condition._selection) is not None and (region := condition._placed(tree).region) is not None:
            ids = tree.expanded(region.faces.union(*(seam.first | seam.second for seam in selection._seams)))
            for name, conditions in found.items():
                conditions += [condition.name] * (not ids.isdisjoint(own_faces(tree, name)))
    return found


def file_body(tree: Tree) -> list[str]:
    """The base of a CAD file, with the tools that move its faces: one body, to a user."""
    if not isinstance(tree.latent, Imported):
        return []
    return [recipe.name for recipe in active(tree) if recipe.name == "base" or recipe.moves_face]


def with_sources(tree: Tree, names: Iterable[str], bodies: bool = True) -> list[str]:
    """These features and all that they are built from, in the model's order. A modify is built from all before it,
    if `bodies` count."""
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
    copy = model._copy()
    _awaken(copy, names)
    recipes = [replace(each, suppressed=True) if each.name in names else each for each in copy._tree.recipes]
    copy._rearrange(recipes, f"suppress {', '.join(map(repr, names))}")
    return copy
