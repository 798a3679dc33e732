"""Choosing faces and edges. A choice is made once, and is then stored as the ids of the features' faces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...arrays import Floats
from ...cad.ancestry import parents_of
from ...cad.boolean_stages import Stages, has_mesh, meeting_edges, surviving_edges
from ...cad.interop import select
from ...cad.picking import continuing, edges_at, faces_at, moved_point, seen_area
from ...cad.points import has_length, inner_points, middle_of
from ...cad.solid import Solid
from ...cad.surfaces import coincidence
from ...cad.topology import Shape, area_of, distance_to
from ...errors import XVoxelError
from ..feature_tree import FeatureTree, Tool, sources_of, steps_of
from ..units import vector
from ..wording import shown

Ids = frozenset[int]
Edge = tuple[Shape, tuple[int, ...]]  # with the faces that meet there

# A pick that takes this many times the face under its point is warned of. One half of a divided plane is well past it,
# and the large face around a small patch well short of it.
_FAR_WIDER = 1.5
# A point lies on a face or an edge if it is nearer than this, in mm.
_ON_SHAPE = 1e-3
# The place of a mark is chosen from a grid of this many points each way on its face.
_MARK_SAMPLES = 9
# Points that reach this share of the greatest distance are equally good, so that rounding does not choose among them.
_AS_FAR = 0.999


def faces_with(tools: Iterable[Tool], ids: Ids) -> list[tuple[Solid, int]]:
    return [(tool.solid, face) for tool in tools for face, each in enumerate(tool.face_ids.tolist()) if each in ids]


@dataclass(frozen=True, eq=False)
class Mark:
    """A point that moves with a feature's face."""

    point: Floats
    hosts: tuple[tuple[Tool, int], ...]  # the faces that it was on, with their tools at the time

    @classmethod
    def on(cls, tree: FeatureTree, ids: Ids, point: Floats) -> "Mark":
        # The feature that made a face comes first: there it is whole, even if a modify has since divided it.
        hosts = [(tool, face) for tool in tree.active for face, each in enumerate(tool.face_ids) if each in ids]
        if len(hosts) > 1:
            hosts.sort(key=lambda host: distance_to(host[0].solid.surfaces.faces[host[1]], point) > _ON_SHAPE)
        return cls(point, tuple(hosts))

    def now(self, tree: FeatureTree) -> Floats | None:
        """Where the point is in this tree, or None if its faces are gone."""
        for old, face in self.hosts:
            for tool in tree.active:
                if tool.name == old.name and (faces := np.flatnonzero(tool.face_ids == old.face_ids[face]).tolist()):
                    return moved_point(self.point, old.solid, face, tool.solid, faces)
        return None


@dataclass(frozen=True, eq=False)
class SharedEdges:
    """Edges where two faces meet. If only some stretches were picked, marks tell them from the others."""

    first: Ids
    second: Ids
    keep: tuple[Mark, ...] = ()
    drop: tuple[Mark, ...] = ()

    def stretches(self, tree: FeatureTree) -> list[Shape]:
        first, second = (tree.expanded(ids) for ids in (self.first, self.second))
        if not has_mesh(steps := steps_of(tree.selectable)):
            edges = meeting_edges(faces_with(tree.tools, first), faces_with(tree.tools, second))
        else:  # the CAD kernel cannot intersect its faces
            view = View(Stages().redone(steps).solid, tree.selectable)
            edges = [
                edge
                for edge, sides in view.edges
                if any(view.ids[one] & first and view.ids[other] & second for one, other in (sides, sides[::-1]))
            ]
            if tree.selectable == tree.tools:
                return edges
        return surviving_edges(steps_of(tree.tools), edges)


@dataclass(frozen=True)
class Widening:
    """A pick by a point that took far more than the face under the point."""

    label: str
    area: float  # mm²
    under_point: float  # mm²


@dataclass(frozen=True, eq=False)
class Selection:
    """Faces or edges of one model."""

    owner: object  # the state of the model that it was made on
    label: str
    feature_of_face: dict[int, str] = field(default_factory=dict)  # face id: the feature that it was chosen on
    groups: tuple[Ids, ...] = ()  # faces on one surface, of which one at least must last
    # If a later feature divides a face and only some portions were picked, marks tell those from the others.
    keep: tuple[Mark, ...] = ()
    drop: tuple[Mark, ...] = ()
    features: tuple[str, ...] = ()  # features that are selected whole, whichever faces they have at the time
    edges: tuple[SharedEdges, ...] = ()
    widenings: tuple[Widening, ...] = ()


@dataclass(frozen=True, eq=False)
class View:
    """A solid to pick on: one tool's, or the Boolean of several."""

    solid: Solid
    tools: tuple[Tool, ...]

    @cached_property
    def ids(self) -> list[Ids]:
        """For each face, the ids of the features' faces that it is a remainder of."""
        if len(self.tools) == 1:
            return [frozenset([each]) for each in self.tools[0].face_ids.tolist()]
        parents = parents_of(self.solid, sources_of(self.tools))
        return [frozenset(int(self.tools[tool].face_ids[face]) for tool, face in each) for each in parents]

    @cached_property
    def edges(self) -> list[Edge]:
        """The edges that can be picked: no seams, and no poles."""
        return [(edge, sides) for edge, sides in self.solid.edges if len(sides) == 2 and has_length(edge)]

    def marks(self, tree: FeatureTree, faces: Iterable[int], avoided: Iterable[int] = ()) -> tuple[Mark, ...]:
        """A mark on each face, far from the avoided faces, so that an edit does not soon leave it on one of those."""
        shapes = self.solid.surfaces.faces
        marks = []
        others = np.concatenate([np.zeros((0, 3)), *(inner_points(shapes[face], _MARK_SAMPLES)[0] for face in avoided)])
        for face in faces:
            points = inner_points(shapes[face], _MARK_SAMPLES)[0]
            gaps = np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=1e30)
            marks.append(Mark.on(tree, self.ids[face], points[np.argmax(gaps > _AS_FAR * gaps.max())]))
        return tuple(marks)


def describe(owner: str, noun: str, selector: object, at: object, alone: object) -> tuple[str, Floats | None]:
    """The label of a selection, and its point."""
    if selector is not None and at is not None:
        raise XVoxelError(f"{owner}.{noun} was given both a selector and a point. Give one of them.")
    if not isinstance(alone, bool | np.bool_):
        raise XVoxelError(f"alone of {owner}.{noun} is {alone!r}. Give true or false, without quotes.")
    if alone and (at is None or noun != "faces"):
        raise XVoxelError(f"{owner}.{noun} was given alone, which goes only with a point on a face. Leave it out.")
    if at is None:
        text = "" if selector is None else f'"{selector}"' if isinstance(selector, str) else type(selector).__name__
        return f"{owner}.{noun}({text})", None
    point = vector(at, "length", f"The point of {owner}.{noun}")
    return f"{owner}.{noun}(at={shown(point)}{', alone=True' if alone else ''})", np.array(point)


def choose(
    owner: object,
    tree: FeatureTree,
    view: View,
    noun: Literal["faces", "edges"],
    label: str,
    selector: Any,
    at: Floats | None,
    alone: bool,
) -> Selection:
    """Select on a view by a point, by a CadQuery selector, or everything if neither is given."""
    solid = view.solid
    items = solid.surfaces.faces if noun == "faces" else [edge for edge, _ in view.edges]
    if at is not None and items:
        picked = faces_at(solid, at, alone) if noun == "faces" else edges_at(solid, items, at)
    else:
        picked = list(range(len(items))) if selector is None else select(items, selector)
    if not picked:
        raise XVoxelError(f"{label} matches no {noun[:-1]}. Try another selector, or a point on it: at=(x, y, z).")
    if noun == "edges" or at is None:
        return selection_of(owner, tree, view, noun, label, picked)
    source, face = _face_under(view, picked, at)
    if alone:
        return selection_of(owner, tree, source, noun, label, [face])
    selection = selection_of(owner, tree, view, noun, label, picked)
    if source is not view or len(picked) > 1:
        area = sum(area_of(items[each]) for each in picked)
        under_point = seen_area(source.solid, face)
        if area > _FAR_WIDER * under_point:
            return replace(selection, widenings=(Widening(label, area, under_point),))
    return selection


def _face_under(view: View, picked: list[int], at: Floats) -> tuple[View, int]:
    """The nearest of the picked faces. Joining features merges a patch with its surround, so a feature may have it."""
    face = min(picked, key=lambda each: distance_to(view.solid.surfaces.faces[each], at))
    if len(view.tools) > 1 and len(ids := view.ids[face]) > 1:
        parents = [(tool, own) for tool in view.tools for own, each in enumerate(tool.face_ids.tolist()) if each in ids]
        tool, own = min(parents, key=lambda parent: distance_to(parent[0].solid.surfaces.faces[parent[1]], at))
        if len(continuing(tool.solid, own)) > 1:
            return View(tool.solid, (tool,)), own
    return view, face


def widenings_of(parts: Sequence[Selection]) -> tuple[Widening, ...]:
    """The picks in a list that are too wide. A pick is not too wide if the others name all its faces anyway."""
    meant = {each for part in parts if not part.widenings for each in part.feature_of_face}
    return tuple(each for part in parts if not meant.issuperset(part.feature_of_face) for each in part.widenings)


def selection_of(
    owner: object, tree: FeatureTree, view: View, noun: Literal["faces", "edges"], label: str, picked: list[int]
) -> Selection:
    """The selection of the view's faces or edges with these numbers."""
    faces = picked if noun == "faces" else [side for edge in picked for side in view.edges[edge][1]]
    if not all(view.ids[face] for face in faces):
        raise XVoxelError(f"{label} cannot be traced to a feature's faces. Select on the feature itself.")
    ids = frozenset().union(*(view.ids[face] for face in faces))
    feature_of_face = {
        each: tool.name for tool in tree.active[::-1] for each in ids.intersection(tool.face_ids.tolist())
    }
    if noun == "edges":
        return Selection(owner, label, feature_of_face, edges=_shared_edges(tree, view, picked))
    chosen = set(picked)
    others = [face for face, each in enumerate(view.ids) if face not in chosen and not ids.isdisjoint(each)]
    keep = view.marks(tree, picked, others) if others else ()
    drop = view.marks(tree, others, picked) if others else ()
    return Selection(owner, label, feature_of_face, _groups(view, picked), keep, drop)


def _groups(view: View, picked: list[int]) -> tuple[Ids, ...]:
    """Neighbouring faces of one surface may merge in an edit, which loses an id but no face."""
    solid = view.solid
    chosen = set(picked)
    pairs = [(face, other) for face in picked for other in solid.neighbours[face] & chosen]
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    are_one = coincidence(solid.surfaces, first, solid.surfaces, second) != 0
    groups = {face: view.ids[face] for face in picked}
    for face, other in zip(first[are_one].tolist(), second[are_one].tolist(), strict=True):
        groups[face] |= view.ids[other]
    return tuple(dict.fromkeys(groups.values()))


def _shared_edges(tree: FeatureTree, view: View, picked: list[int]) -> tuple[SharedEdges, ...]:
    edges = view.edges
    between = dict[frozenset[Ids], list[int]]()
    for number, (_, sides) in enumerate(edges):
        between.setdefault(frozenset(view.ids[side] for side in sides), []).append(number)
    wanted = set(picked)
    edge_sets = []
    for pair, numbers in between.items():
        if chosen := [edges[number][0] for number in numbers if number in wanted]:
            first = min(pair, key=sorted)
            second = max(pair, key=sorted)
            keep: list[Mark] = []
            drop: list[Mark] = []
            for stretch in SharedEdges(first, second).stretches(tree):
                middle = middle_of(stretch)[0]
                is_chosen = min(distance_to(edge, middle) for edge in chosen) < _ON_SHAPE
                marks = keep if is_chosen else drop
                marks.append(Mark.on(tree, first, middle))
            edge_sets.append(
                SharedEdges(first, second, tuple(keep), tuple(drop)) if drop else SharedEdges(first, second)
            )
    return tuple(edge_sets)
