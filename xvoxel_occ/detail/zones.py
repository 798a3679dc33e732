"""Effective zones, after Lee, "A CAD-CAE integration approach using feature-based multi-resolution and
multi-abstraction modelling techniques" (2005), equation 4.

At any point, the last feature that reaches it decides what is there. So a feature that is moved behind a later one
gives up their common points, unless the two leave the same there. Then every order gives one solid, and the first few
of any order give what they would in the model's own.
"""

from collections.abc import Sequence

from ..cad.booleans import combine
from ..cad.topology import Shape, compound
from ..model.feature_tree import FeatureTree
from .features import active


def overruled_by(tree: FeatureTree, order: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """For each feature, the later ones that have overtaken it and do something else."""
    recipes = active(tree)
    places = {name: place for place, name in enumerate(order)}
    # What a modify leaves differs from point to point, so it is like no other.
    fillings = {each.name: each.name if each.nature == "modify" else _filling(tree, each.name) for each in recipes}
    return {
        recipe.name: tuple(
            later.name
            for later in recipes[number + 1 :]
            if places[later.name] < places[recipe.name] and fillings[later.name] != fillings[recipe.name]
        )
        for number, recipe in enumerate(recipes)
    }


def _filling(tree: FeatureTree, name: str) -> object:
    """What a feature leaves where it acts: False for void, or its material in a tuple."""
    tool = tree.built[name].tool
    return tool.nature == "add" and (tool.material,)


def zone_of(tree: FeatureTree, name: str, overruling: Sequence[str]) -> Shape | None:
    """None if it is empty. An intersect's is what it keeps; a modify's is what it adds, with what it removes."""
    built = tree.built[name]
    nature = tree.recipe(name).nature
    zone: Shape | None = built.tool.solid.shape
    if nature == "modify":
        pair = zone, built.stages.solid.shape
        pieces = [piece for one, other in (pair, pair[::-1]) if (piece := combine(one, "cut", other)) is not None]
        zone = compound(pieces) if pieces else None
    for later in (tree.built[each].tool for each in overruling):
        # An intersect acts outside its solid.
        if nature == "intersect":
            zone = combine(zone, "add", later.solid.shape)
        else:
            zone = combine(zone, "intersect" if later.nature == "intersect" else "cut", later.solid.shape)
    return zone
