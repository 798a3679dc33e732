"""Loads and supports, from one model to another."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats
from ..cad.ancestry import imprinted
from ..cad.picking import polyline
from ..cad.topology import distance_to
from ..errors import XVoxelError
from ..model.conditions import Condition
from ..model.model import Model
from ..model.regions import Region, region_of
from ..model.selection import Selection, View, selection_of
from ..model.tree import sources_of
from .matching import Match


def view_of(model: Model) -> View:
    """The part, with flush faces of its features kept apart, so that a face is loaded all over or not at all."""
    solid, view = model._solid(), model._part()
    return view if len(view.tools) == 1 else View(imprinted(solid, sources_of(view.tools))[0], view.tools)


def carry(old: Model, before: View, new: Model, after: View, match: Match) -> None:
    """Put the old model's loads and supports on the new. `match` is of the solids of the two views."""
    for condition in old._conditions:
        if (selection := condition._selection) is not None:
            picked = picked_by(condition, selection, old, before)
            try:
                heirs = _edge_heirs(picked, before, after, match) if selection._seams else match.heirs(picked)
            except XVoxelError as error:
                raise XVoxelError(
                    f"Cannot carry {condition._label} over to the new version: {error}. Select it on the new version."
                ) from error
            moved = selection_of(
                new, new._tree, after, "edges" if selection._seams else "faces", selection._label, heirs
            )
            new._watch(moved)
            condition = replace(condition, _selection=moved)
        new._attach(condition)


def picked_by(condition: Condition, selection: Selection, model: Model, view: View) -> list[int]:
    """The numbers of the view's faces, or edges, that a load or a support is on."""
    region = region_of(selection, model._tree, condition._label, False)
    picked = _edges(region, view) if selection._seams else _faces(region, view)
    if not picked:
        raise XVoxelError(f"{condition._label} is not on whole faces or edges of the part. Select it again.")
    return picked


def _faces(region: Region, view: View) -> list[int]:
    faces, solid = [face for face, ids in enumerate(view.ids) if not ids.isdisjoint(region.faces)], view.solid
    if not len(region.drop) or not faces:
        return faces
    portions = connected_components(np.array([[b in solid.neighbours[a] for b in faces] for a in faces]))[1]
    gaps = [[distance_to(solid.surfaces.faces[face], point) for face in faces] for point in region.keep]
    kept = {portions[np.argmin(each)] for each in gaps}
    return [face for face, portion in zip(faces, portions, strict=True) if portion in kept]


def _edges(region: Region, view: View) -> list[int]:
    paths = [polyline(edge) for edge, _ in view.edges]
    picked = [number for number, path in enumerate(paths) if _runs_along(path, region.segments)]
    return picked if _is_as_long([paths[number] for number in picked], region.segments) else []


def _runs_along(path: Floats, segments: Floats) -> bool:
    starts, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    points = np.array([path[0], (path[len(path) // 2 - 1] + path[len(path) // 2]) / 2, path[-1]])[:, None]
    lengths = np.maximum(np.linalg.norm(spans, axis=1), 1e-12)
    shares = np.clip(((points - starts) * spans).sum(axis=2) / lengths**2, 0, 1)
    gaps = np.linalg.norm(starts + shares[..., None] * spans - points, axis=2)
    return bool((gaps.min(axis=1) < 1e-3 * (1 + lengths.sum())).all())


def _is_as_long(paths: list[Floats], segments: Floats) -> bool:
    length = sum(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths)
    return bool(abs(length / np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum() - 1) < 0.01)


def _edge_heirs(picked: list[int], before: View, after: View, match: Match) -> list[int]:
    """An edge is known by the two sheets that meet there; or by its place, if they meet elsewhere too."""
    olds, news = match.pairing.olds[match.old.sheet_of], match.pairing.news[match.new.sheet_of]
    between = [frozenset(olds[list(sides)].tolist()) for _, sides in before.edges]
    found: list[int] = []
    for pair in {between[edge] for edge in picked}:
        chosen = [edge for edge in picked if between[edge] == pair]
        match.heirs(match.old.part.faces(match.old.sheets_of(before.edges[chosen[0]][1])))
        heirs = [edge for edge, (_, sides) in enumerate(after.edges) if frozenset(news[list(sides)].tolist()) == pair]
        if len(pair) == 1 or len(chosen) < between.count(pair):
            paths = [polyline(before.edges[edge][0]) for edge in chosen]
            segments = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
            heirs = [edge for edge in heirs if _runs_along(polyline(after.edges[edge][0]), segments)]
            heirs = heirs if _is_as_long([polyline(after.edges[edge][0]) for edge in heirs], segments) else []
        if not heirs:
            raise XVoxelError("its edge is no longer there")
        found += heirs
    return found
