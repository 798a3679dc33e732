"""Transferring loads and supports from one version of a part to the next."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..cad.points import polyline
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..model.conditions import Condition, Support
from ..model.faces.origin import divided, faces_under
from ..model.faces.patterns import grown_pattern_warning
from ..model.faces.regions import Region, region_of, segments_of
from ..model.faces.selection import Selection, View, selection_of
from ..model.faces.within import Within
from ..model.feature_tree import FeatureTree
from ..model.model import Model, state_of
from .matching import Match

# A point lies on a polyline if it is nearer than this share of the polyline's length, which allows for its chords.
_ON_PATH = 1e-3
# Edges cover a polyline if the two lengths agree to this share.
_SAME_LENGTH = 0.01
# In mm. A region that moves less has stayed.
_MOVED = 1e-3


def view_of(model: Model) -> View:
    """The part, with flush faces of its features kept apart."""
    return divided(View(state_of(model).solid(), state_of(model).view().tools))


def transfer_conditions(old: Model, before: View, new: Model, after: View, match: Match) -> None:
    """Put the old model's loads and supports on the new. `match` is of the solids of the two views."""
    state = state_of(new)
    picks: dict[Condition, list[int]] = {}
    successors: dict[Condition, list[int]] = {}
    for condition in state_of(old).conditions:
        if (selection := condition.selection) is not None:
            picked = picked_by(condition, selection, old, before)
            picks[condition] = picked
            try:
                found = _edge_successors(picked, before, after, match) if selection.edges else match.successors(picked)
            except XVoxelError as error:
                raise XVoxelError(
                    f"Cannot carry {condition.label} over to the new version: {error}. Select it on the new version."
                ) from error
            successors[condition] = found
    loads = {each: placed for each in picks if not isinstance(placed := each.placed(state_of(old).tree), Support)}
    for condition in state_of(old).conditions:
        selection = condition.selection
        origin = condition.origin
        if selection is None or origin is None:
            state.attach(condition)
            continue
        noun: Literal["faces", "edges"] = "edges" if selection.edges else "faces"
        moved = selection_of(state, state.tree, after, noun, selection.label, successors[condition])
        state.watch(moved)
        is_remote = condition in loads and loads[condition].at is not None
        first = (origin.first or origin.coverage) if is_remote else None
        # A flange may have a support for each bolt.
        peers = [each for each in picks if (each in loads) == (condition in loads) and not _is_on_edges(each)]
        note = "" if selection.edges else _pattern_note(condition, peers, picks, successors, match)
        within = condition.within
        if within is not None:
            within, shift = _carried(within, old, condition, state.tree, moved, after.solid, successors[condition])
            if shift > _MOVED:
                note = note or (
                    f"The region of {condition.label} has moved by {shift:.3g} mm with its faces. Move within in the "
                    "study too, or it will be in its old place when the study is read again."
                )
        state.attach(replace(condition, selection=moved, within=within), first, note)


def _carried(
    within: Within,
    old: Model,
    condition: Condition,
    tree: FeatureTree,
    moved: Selection,
    solid: Solid,
    faces: list[int],
) -> tuple[Within, float]:
    """The region on the new version's faces, and how far it has moved to them."""
    old_tree = state_of(old).tree
    assert condition.selection is not None
    before = Within.on(within.corners_in(old_tree), old_tree, region_of(condition.selection, old_tree, "", False).faces)
    shift = before.shift_onto(solid, faces)
    return Within.on(before.corners + shift, tree, region_of(moved, tree, "", False).faces), float(
        np.linalg.norm(shift)
    )


def _is_on_edges(condition: Condition) -> bool:
    return condition.selection is not None and bool(condition.selection.edges)


def _pattern_note(
    condition: Condition,
    peers: list[Condition],
    picks: dict[Condition, list[int]],
    successors: dict[Condition, list[int]],
    match: Match,
) -> str:
    """A warning if the pattern has gained copies. That of an earlier version stays while some are left out."""
    old = match.old
    new = match.new
    used = old.groups_of(face for each in peers for face in picks[each])
    now = new.groups_of(face for each in peers for face in successors[each])
    own = new.groups_of(successors[condition])
    if all({*np.flatnonzero(new.patterns.copies_of(group)).tolist()} <= now for group in own):
        return ""
    earlier = condition.origin.note if condition.origin else ""
    return grown_pattern_warning(condition.label, old.patterns, used, new.patterns, now, own) or earlier


def picked_by(condition: Condition, selection: Selection, model: Model, view: View) -> list[int]:
    """The numbers of the view's faces, or edges, that a load or a support is on."""
    region = region_of(selection, state_of(model).tree, condition.label, False)
    picked = _edges(region, view) if selection.edges else faces_under(region, view)
    if not picked:
        raise XVoxelError(f"{condition.label} is not on whole faces or edges of the part. Select it again.")
    return picked


def _edges(region: Region, view: View) -> list[int]:
    paths = [polyline(edge) for edge, _ in view.edges]
    picked = [number for number, path in enumerate(paths) if _runs_along(path, region.segments)]
    return picked if _is_as_long([paths[number] for number in picked], region.segments) else []


def _runs_along(path: Floats, segments: Floats) -> bool:
    """Whether both ends and the middle of a path lie on the segments."""
    starts = segments[:, 0]
    spans = segments[:, 1] - segments[:, 0]
    points = np.array([path[0], (path[len(path) // 2 - 1] + path[len(path) // 2]) / 2, path[-1]])[:, None]
    lengths = np.maximum(np.linalg.norm(spans, axis=1), 1e-12)
    shares = np.clip(((points - starts) * spans).sum(axis=2) / lengths**2, 0, 1)
    gaps = np.linalg.norm(starts + shares[..., None] * spans - points, axis=2)
    return bool((gaps.min(axis=1) < _ON_PATH * (1 + lengths.sum())).all())


def _is_as_long(paths: list[Floats], segments: Floats) -> bool:
    length = sum(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths)
    return bool(abs(length / np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum() - 1) < _SAME_LENGTH)


def _edge_successors(picked: list[int], before: View, after: View, match: Match) -> list[int]:
    """An edge is known by the two groups that meet there; or by its place, if they meet elsewhere too."""
    olds = match.pairing.olds[match.old.group_of]
    news = match.pairing.news[match.new.group_of]
    between = [frozenset(olds[list(sides)].tolist()) for _, sides in before.edges]
    found: list[int] = []
    for pair in {between[edge] for edge in picked}:
        chosen = [edge for edge in picked if between[edge] == pair]
        # This raises the error that says why, if one of the two faces cannot be followed.
        match.successors(match.old.part.faces(match.old.groups_of(before.edges[chosen[0]][1])))
        successors = [
            edge for edge, (_, sides) in enumerate(after.edges) if frozenset(news[list(sides)].tolist()) == pair
        ]
        if len(pair) == 1 or len(chosen) < between.count(pair):
            paths = [polyline(before.edges[edge][0]) for edge in chosen]
            segments = segments_of(paths)
            successors = [edge for edge in successors if _runs_along(polyline(after.edges[edge][0]), segments)]
            if not _is_as_long([polyline(after.edges[edge][0]) for edge in successors], segments):
                successors = []
        if not successors:
            raise XVoxelError("its edge is no longer there")
        found += successors
    return found
