"""The new version as a model that the engine takes for an edit of the old one."""

from copy import copy
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from ..arrays import Floats, Ints
from ..cad.face_reuse import with_reused_faces
from ..cad.poses import moved
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.faces.face_following import NumberedSolid
from ..model.faces.selection import View
from ..model.feature_tree import FeatureTree, Recipe
from ..model.imported import Imported
from ..model.material import Material
from ..model.model import Model, state_of
from ..model.parameters import Formula
from ..model.reading import imported_model
from .condition_transfer import view_of
from .matching import Match
from .version import Version


def revised_model(old: Model, before: View, new: Model, back: Floats | None, match: Match) -> tuple[Model, View, Match]:
    """The new model, moved to where the old one lies and still without loads; its part; and the match with that."""
    old_materials = _materials(old)
    new_materials = _materials(new)
    if new_materials == {None} and len(old_materials) > 1:
        raise XVoxelError("The old version has several materials. Read the new one with its own: give materials=.")
    if len(new_materials) > 1 or (back is None and not _is_plain_file(new)):
        model = copy(new) if back is None else _moved(new, back)
        view = view_of(model)
        match = Match.of(match.old, Version(view.solid))
    else:
        match = _with_old_faces(match)
        first_free = state_of(old).tree.next_id
        model = numbered(match.new.solid, _ids(before, match, first_free), first_free)
        view = state_of(model).view()
    state_of(model).note(*state_of(new).notes)
    for material in (_only(new_materials), new.material, _only(old_materials), old.material):
        if material is not None:
            model.material = material
            break
    return model, View(view.solid, state_of(model).tree.tools), match


def _materials(model: Model) -> set[Material | None]:
    return {tool.material for tool in state_of(model).tree.tools if tool.nature == "add"}


def _only(materials: set[Material | None]) -> Material | None:
    return next(iter(materials)) if len(materials) == 1 else None


def _is_plain_file(model: Model) -> bool:
    return isinstance(state_of(model).tree.imported, Imported) and len(state_of(model).tree.recipes) == 1


def _moved(model: Model, motion: Floats) -> Model:
    """The model after a rigid motion. Each feature's solid is moved on its own, so that it keeps its material."""
    recipes = []
    for tool in state_of(model).tree.tools:
        formula = Formula(partial(moved, tool.solid, motion), {}, f"Feature {tool.name!r}")
        recipes.append(Recipe(tool.name, tool.nature, formula, tool.material))
    found = Model()
    state_of(found).adopt(FeatureTree(model.material).rebuilt(recipes=tuple(recipes)))
    return found


def _with_old_faces(match: Match) -> Match:
    """The match with a new solid that reuses the old faces where they are the same, and so keeps their facets."""
    old = match.old
    new = match.new
    old_groups, new_groups = match.groups("same")
    kept = old.part.faces(old_groups)
    replaced = new.part.faces(new_groups)
    solid = with_reused_faces(old.solid, kept, new.solid, {*replaced}, 2 * old.tolerance)
    try:
        return match if solid is new.solid else Match.of(old, old if solid is old.solid else Version(solid))
    except XVoxelError:  # it cannot be tessellated
        return match


def _ids(before: View, match: Match, first_free: int) -> Ints:
    """The engine redoes a voxel whose faces have other ids, so each new face takes that of the old one under it."""
    ids = np.zeros(len(match.new.face_areas), np.int64)
    taken = set[int]()
    fresh = count(first_free)
    for mine, theirs in sorted(match.overlaps, key=match.overlaps.__getitem__, reverse=True):
        if not ids[theirs] and (successor := max(before.ids[mine], default=0)) not in taken:
            ids[theirs] = successor
            taken.add(successor)
    return np.array([each or next(fresh) for each in ids.tolist()], np.int64)


def numbered(solid: Solid, ids: Ints, first_free: int) -> Model:
    """A model like one that was read from a file, but with these ids for its faces."""
    model = imported_model(solid)
    tree = state_of(model).tree
    base = tree.built["base"]
    assert isinstance(tree.imported, Imported)
    built = {"base": replace(base, tool=replace(base.tool, face_ids=ids), own=NumberedSolid(solid, ids))}
    state_of(model).adopt(
        tree.rebuilt(built=built, imported=replace(tree.imported, ids=ids), next_id=max(first_free, ids.max() + 1))
    )
    return model
