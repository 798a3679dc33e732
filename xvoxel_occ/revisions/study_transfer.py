"""Applying a study's own features and parameter values to another version of its CAD file."""

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from ..cad.files.reading import PART_FORMATS
from ..cad.picking import faces_at
from ..cad.recognition.features import RecognisedFeature
from ..cad.surfaces import shared
from ..errors import XVoxelError
from ..model.feature_tree import FeatureTree
from ..model.imported import Catalog, Imported
from ..model.material import Material
from ..model.model import Model, state_of
from ..model.units import vector
from ..study.features import add_features
from ..study.study import Study, settings_of
from .matching import Match
from .revised_model import numbered

# A solid whose box has moved by more than this share of its size is taken for another solid.
_SAME_SOLID = 0.25


def is_of_file(study: Study) -> bool:
    return settings_of(study).files[-1].suffix.lower() in PART_FORMATS


def file_of(study: Study) -> Model:
    """The part as its file has it, without the study's features and values."""
    model = copy(study.model)
    tree = state_of(study.model).tree
    if isinstance(tree.imported, Imported):
        model = numbered(tree.imported.catalog.solid, tree.imported.ids, tree.next_id)
        state_of(model).adopt(state_of(model).tree.rebuilt(material=tree.material))
        state_of(model).note(*state_of(study.model).notes)
    else:
        for item in settings_of(study).features:
            model.remove(item["name"])
    return model


def materials_of(model: Model) -> dict[str, Material]:
    """The materials that solids of an assembly have of their own."""
    return {recipe.name: recipe.material for recipe in state_of(model).tree.recipes if recipe.material is not None}


def apply_study(study: Study, model: Model, match: Match) -> bool:
    """Give the new file's model the study's features and values, and return whether that has added any tools.

    `match` is between the two files.
    """
    state = state_of(model)
    tree = state_of(study.model).tree
    _check_solids(study.model, model)
    for item in settings_of(study).features:
        _check_seat(item, match)
    add_features(model, settings_of(study).features)
    values = {name: value for name, value in tree.values.items() if name in state.tree.parameters}
    if isinstance(tree.imported, Imported):
        values |= _recognised_values(tree.imported.catalog, tree.values, model, match)
    model.set(values)
    state.adopt(state.tree.renumbered(_old_ids(tree, state.tree)))
    return len(tree.recipes) > len(state_of(file_of(study)).tree.recipes)


def _old_ids(old: FeatureTree, new: FeatureTree) -> dict[int, int]:
    """The old ids of the tools' faces that lie where they did. With those, the engine sees no edit there."""
    found = dict[int, int]()
    taken = {each for tool in new.tools for each in tool.face_ids.tolist()}
    for tool in new.tools[1:]:
        for other in (each for each in old.tools[1:] if each.nature == tool.nature):
            mine, theirs, sides = shared(tool.solid.surfaces, other.solid.surfaces)
            new_ids = tool.face_ids[mine[sides == 1]].tolist()
            old_ids = other.face_ids[theirs[sides == 1]].tolist()
            for new_id, old_id in zip(new_ids, old_ids, strict=True):
                if new_id >= old.next_id and new_id not in found and old_id not in taken:
                    found[new_id] = old_id
                    taken.add(old_id)
    return found


def _check_solids(old: Model, new: Model) -> None:
    """Materials go by the numbers of the solids, which another export may have changed."""
    boxes = {tool.name: tool.solid.bounds for tool in state_of(new).tree.tools}
    for name in materials_of(old):
        box = state_of(old).tree.built[name].tool.solid.bounds
        own = np.abs(boxes.get(name, np.inf) - box).max()
        if own > _SAME_SOLID * np.ptp(box, axis=0).max() or any(
            np.abs(other - box).max() < own for other in boxes.values()
        ):
            raise XVoxelError(f"Cannot carry the material of {name} over: it is another solid now. Number it again.")


def _check_seat(item: dict[str, Any], match: Match) -> None:
    """A study's feature is placed by a point, which must still pick the face that it did."""
    at = np.array(vector(item["at"], "length", "at"))
    try:
        if not {*faces_at(match.new.solid, at)} <= {*match.successors(faces_at(match.old.solid, at))}:
            raise XVoxelError("another face is nearer to its point now")
    except XVoxelError as error:
        raise _refusal(f"the feature {item['name']!r}", error) from error


def _recognised_values(catalog: Catalog, values: Mapping[str, Any], model: Model, match: Match) -> dict[str, Any]:
    """The values that differ from the old file's, under the names that their features have in the new one.

    Features that the study only names become tools again too, if they can, because they are tools in the last solve.
    """
    found = dict[str, Any]()
    named = []
    state = state_of(model)
    imported = state.tree.imported
    if not isinstance(imported, Imported):
        return {}
    for name, value in values.items():
        owner, _, key = name.partition(".")
        if owner not in state.tree.built and owner in catalog.features:
            is_set = value != catalog.parameters[name].value
            try:
                named.append(f"{_successor(catalog.features[owner], key, imported.catalog.features, match)}.{key}")
            except XVoxelError as error:
                if is_set:
                    raise _refusal(f"the value of {name!r}", error) from error
            if is_set:
                found[named[-1]] = value
    if named:
        with suppress(XVoxelError):
            state.adopt(imported.with_parameters(state.tree, named))
    return found


def _successor(feature: RecognisedFeature, key: str, features: Mapping[str, RecognisedFeature], match: Match) -> str:
    faces = {*match.successors(feature.faces)}
    for name, other in features.items():
        if other.kind == feature.kind and key in other.values and faces <= {*other.faces}:
            return name
    raise XVoxelError("its feature has no such dimension there")


def _refusal(what: str, reason: XVoxelError) -> XVoxelError:
    return XVoxelError(f"Cannot carry {what} over to the new version: {str(reason).rstrip('.')}. State it again.")
