"""Face ids that last through rebuilds.

A feature is an opaque function, so its faces are known only by their geometry and their neighbours. A face keeps
an id only on good evidence: losing one ends in a refusal, but a wrong one would move a load.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...cad.solid import Solid
from ...cad.surfaces import CYLINDER, FREE_FORM, PLANE, Surfaces, coincidence, dot, shared
from ...cad.topology import diagonal, enclosing
from .patterns import Patterns

# In one step, a face is believed to have moved by at most this share of its size.
_CLOSE = 0.25
# A match that has moved by more than this share is checked in smaller steps, if the features allow those.
_SURE = 0.1
# This many earlier shapes are remembered for the sake of faces that nothing selects yet.
_MEMORY = 8
# A face can become another if the cosine between their normals, or between their axes, is above this.
_FACING = 0.8
# Two planes are parallel if the cosine between their normals is above this.
_PARALLEL = 0.999
# Faces look alike if the sides of their boxes agree to this share of their size.
_SAME_EXTENT = 0.01
# This share of the whole solid's size is added to each face's size, so that a tiny face may move a little too.
_SIZE_FLOOR = 0.02
# A match is clear if every alternative is this many times as far.
_CLEAR = 1.5
# Fragments are taken for one face if together they are at most this share as far from it as the nearest one alone.
_BETTER_TOGETHER = 0.5
# Dividing by this makes a search reach every face.
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class NumberedSolid:
    """A solid with an id for each face."""

    solid: Solid
    ids: Ints  # (F,)


class Numbering(NamedTuple):
    """The outcome of following the faces through one rebuild."""

    now: NumberedSolid
    past: tuple[NumberedSolid, ...]  # shapes that had faces which are gone, newest first
    uncertain: set[int]  # the ids that a smaller step would follow more surely


def follow(
    before: NumberedSolid, past: tuple[NumberedSolid, ...], solid: Solid, fresh_ids: Iterator[int], watched: Set[int]
) -> Numbering:
    """Number the faces of a rebuilt feature. `watched` ids are remembered however long ago they vanished."""
    if (numbers := solid.numbers_in(before.solid)) is not None:
        kept = before.ids[numbers]
        return Numbering(NumberedSolid(solid, kept), _shapes_to_remember((before, *past), kept, watched), set())
    alike = before.solid.is_built_like(solid)
    if alike and _numbering_holds(before.solid.surfaces, solid.surfaces):
        return Numbering(NumberedSolid(solid, before.ids), past, set())
    ids = _match(before, past, solid)
    drift = _distances(before.solid.surfaces, solid.surfaces.boxes, enclosing(solid.surfaces.boxes))[0]
    sure = np.where(before.ids[:, None] == ids, drift, np.inf).min(axis=0) < _SURE
    uncertain = set(before.ids[_with_similar(before.solid.surfaces, ~np.isin(before.ids, ids[sure]))].tolist())
    if alike:
        uncertain |= set(before.ids[ids != before.ids].tolist())
    # The kernel seldom renumbers a shape that it builds in the same way, so it takes a sure match to overrule that.
    if alike and not (sure & (ids != before.ids)).any():
        return Numbering(NumberedSolid(solid, before.ids), past, uncertain)
    if (ids == 0).any():
        uncertain |= {int(each) for shape in past for each in shape.ids} - set(ids.tolist())
    ids[ids == 0] = [next(fresh_ids) for _ in range((ids == 0).sum())]
    return Numbering(NumberedSolid(solid, ids), _shapes_to_remember((before, *past), ids, watched), uncertain)


def _with_similar(surfaces: Surfaces, faces: Bools) -> Bools:
    """These faces and their look-alikes: in a pattern that moved by its pitch, all but one seem to have stayed."""
    extents = surfaces.boxes[:, 1] - surfaces.boxes[:, 0]
    similar = np.abs(extents[faces, None] - extents).max(axis=2) < _SAME_EXTENT * diagonal(surfaces.boxes)
    return np.asarray(faces | (similar & _compatible(surfaces, surfaces)[faces]).any(axis=0))


def _shapes_to_remember(shapes: tuple[NumberedSolid, ...], ids: Ints, watched: Set[int]) -> tuple[NumberedSolid, ...]:
    """The earlier shapes that have faces which are gone now. A later edit may bring those back."""
    kept: list[NumberedSolid] = []
    seen = set(ids.tolist())
    for shape in shapes:
        gone = set(shape.ids.tolist()) - seen
        if gone & watched or (gone and len(kept) < _MEMORY):
            kept.append(shape)
            seen |= gone
    return tuple(kept)


def _compatible(old: Surfaces, new: Surfaces) -> Bools:
    """(old, new): the pairs that could be one face."""
    return _could_become(old, np.arange(len(old.faces))[:, None], new, np.arange(len(new.faces)))


def _could_become(old: Surfaces, mine: Ints, new: Surfaces, theirs: Ints) -> Bools:
    """For faces whose numbers broadcast. A wall may change its kind, as when it is given a draft."""
    kind = old.kind[mine]
    facing = dot(old.normals[mine, 0], new.normals[theirs, 0]) > _FACING
    is_round = (kind == new.kind[theirs]) & (kind != PLANE) & (kind != FREE_FORM)
    aligned = (np.abs(dot(old.axis[mine], new.axis[theirs])) > _FACING) | (kind != CYLINDER)
    return np.asarray(np.where(is_round, aligned & (old.sense[mine] == new.sense[theirs]), facing))


def _starts(old: Surfaces, whole: Floats) -> tuple[Floats, Floats]:
    """The old faces' boxes as they lie, and stretched to a new `whole`."""
    old_whole = enclosing(old.boxes)
    return old.boxes, whole[0] + (old.boxes - old_whole[0]) * (np.diff(whole, axis=0) / np.diff(old_whole, axis=0))


def _distance(first: Floats, second: Floats, whole: Floats) -> Floats:
    """Between boxes (..., 2, 3) that broadcast, in face sizes."""
    each = (np.abs(first[..., end, axis] - second[..., end, axis]) for end, axis in np.ndindex(2, 3))
    gaps = reduce(np.maximum, each)
    return np.asarray(gaps / (0.5 * (diagonal(first) + diagonal(second)) + _SIZE_FLOOR * diagonal(whole)))


def _distances(old: Surfaces, boxes: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """How far the old faces' boxes are from new `boxes`: as they lie, and stretched to a new `whole`."""
    plain, stretched = (_distance(start[:, None], boxes, whole) for start in _starts(old, whole))
    return plain, stretched


def _numbering_holds(old: Surfaces, new: Surfaces) -> bool:
    """The usual edit: every face is nearer to the one of its own number than to any other."""
    faces = np.arange(len(old.faces))
    if not _could_become(old, faces, new, faces).all():
        return False
    whole = enclosing(new.boxes)
    search = KDTree(new.boxes.reshape(-1, 6))

    def holds(start: Floats) -> bool:
        own = _distance(start, new.boxes, whole)
        # A box whose corners are within a gap g has a diagonal that is at most 2 √3 g longer. So no rival is farther.
        reach = own * (diagonal(start) + _SIZE_FLOOR * diagonal(whole)) / np.maximum(1 - np.sqrt(3) * own, _TINY)
        rivals = search.query_ball_point(start.reshape(-1, 6), reach, p=np.inf)
        mine = np.repeat(faces, [len(each) for each in rivals])
        theirs = np.concatenate(rivals).astype(np.int64)
        are_nearer = _distance(start[mine], new.boxes[theirs], whole) < own[mine]
        return not (are_nearer & _could_become(old, mine, new, theirs)).any()

    return any(map(holds, _starts(old, whole)))


def _match(before: NumberedSolid, past: tuple[NumberedSolid, ...], solid: Solid) -> Ints:
    """Old ids for the new faces, and 0 where there is none. The strongest evidence is used first."""
    new = solid.surfaces
    shapes = (before, *past)
    ids = np.zeros(len(new.faces), np.int64)
    whole = enclosing(new.boxes)
    stayed = []
    moved = []
    for shape in shapes:
        old = shape.solid.surfaces
        eligible = ((shape is before) | ~np.isin(shape.ids, before.ids))[:, None]
        plain, stretched = _distances(old, new.boxes, whole)
        mine, theirs, sides = shared(old, new, partial(_entries, eligible & (old.kind[:, None] == new.kind)))
        stayed.append(np.full(plain.shape, np.inf))
        stayed[-1][mine, theirs] = np.where(sides == 1, plain[mine, theirs], np.inf)
        moved.append(np.where(_compatible(old, new) & eligible, np.minimum(plain, stretched), np.inf))
        _rule_out_recounted(moved[-1], shape.solid, solid, stayed[-1])
    known = np.concatenate([shape.ids for shape in shapes])
    on_surface = np.concatenate(stayed)
    _take_best(ids, known, on_surface)
    _take_clear(ids, before.ids, moved[0])
    _take_clear(ids, known, np.concatenate(moved))
    for face in np.flatnonzero((ids == 0) & np.isfinite(stayed[0]).any(axis=0)):
        ids[face] = before.ids[stayed[0][:, face].argmin()]
    _take_fragments(ids, before, new, moved[0])
    for shape in shapes:
        _take_by_neighbours(ids, shape, solid)
    return ids


def _entries(table: Bools, rows: Ints, columns: Ints) -> Bools:
    return table[rows, columns]


def _rule_out_recounted(costs: Floats, old: Solid, new: Solid, stayed: Floats) -> None:
    """Once a pattern has another count, a hole near an old one's place is another hole."""
    is_round = ~np.isin(old.surfaces.kind, (PLANE, FREE_FORM))
    faces, successors = np.nonzero((costs < _CLOSE) & (is_round & np.isinf(stayed).all(axis=1))[:, None])
    if len(faces) and len(old.planar) != len(new.planar):
        before = Patterns.of(old)
        after = Patterns.of(new)
        for face, successor in zip(faces.tolist(), successors.tolist(), strict=True):
            if before.has_moved(face, after, successor) and before.is_recounted(face, after, successor):
                costs[face, successor] = np.inf


def _take_best(ids: Ints, known: Ints, costs: Floats) -> None:
    """Give ids to the faces that stayed on their surface, the best fits first."""
    rows, faces = np.nonzero(np.isfinite(costs))
    for pair in np.argsort(costs[rows, faces], kind="stable"):
        if ids[faces[pair]] == 0 and known[rows[pair]] not in ids:
            ids[faces[pair]] = known[rows[pair]]


def _take_clear(ids: Ints, known: Ints, costs: Floats) -> None:
    """Give ids to the faces that moved a little, where no other match is nearly as good."""
    while True:
        open_costs = np.where(np.isin(known, ids)[:, None] | (ids != 0), np.inf, costs)
        taken = False
        for face in np.flatnonzero(open_costs.min(axis=0) < _CLOSE):
            row = open_costs[:, face].argmin()
            alternatives = np.concatenate([open_costs[known != known[row], face], np.delete(open_costs[row], face)])
            if _CLEAR * open_costs[row, face] < alternatives.min(initial=np.inf):
                ids[face] = known[row]
                taken = True
        if not taken:
            return


def _take_fragments(ids: Ints, before: NumberedSolid, new: Surfaces, costs: Floats) -> None:
    """A face that moved and split at once: its fragments share a surface, and together fit better than any one."""
    old = before.solid.surfaces
    numbers = np.arange(len(ids))
    for face in np.flatnonzero((ids == 0) & np.isfinite(costs).any(axis=0) & (new.kind != FREE_FORM)):
        cosurface = numbers[new.kind == new.kind[face]]
        cosurface = cosurface[coincidence(new, cosurface, new, np.full_like(cosurface, face)) == 1]
        for successor in np.unique(ids[cosurface]) if ids[face] == 0 else ():
            group = cosurface[(ids[cosurface] == 0) | (ids[cosurface] == successor)]
            fits = np.minimum(*_distances(old, enclosing(new.boxes[group])[None], enclosing(new.boxes)))[:, 0]
            allowed = (before.ids == successor) if successor else ~np.isin(before.ids, ids)
            fits[~(allowed & np.isfinite(costs[:, face]))] = np.inf
            row = fits.argmin()
            if len(group) > 1 and fits[row] < min(_CLOSE, _BETTER_TOGETHER * costs[row, group].min()):
                ids[group] = before.ids[row]
                break


def _take_by_neighbours(ids: Ints, shape: NumberedSolid, solid: Solid) -> None:
    """A plane that faces the same way between the same neighbours is the same face, like a pocket's floor."""
    old = shape.solid
    new = solid.surfaces
    for row in np.flatnonzero(old.planar & ~np.isin(shape.ids, ids)):
        around = {shape.ids[each] for each in old.neighbours[row]}
        parallel = solid.planar & (ids == 0) & (new.normals[:, 0] @ old.surfaces.normals[row, 0] > _PARALLEL)
        fits = [face for face in np.flatnonzero(parallel) if {ids[each] for each in solid.neighbours[face]} == around]
        if len(fits) == 1:
            ids[fits[0]] = shape.ids[row]
