"""Where a selection lies in the present design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...cad.boolean_stages import face_survives
from ...cad.picking import common_axis
from ...cad.points import polyline
from ...cad.topology import distance_to
from ...errors import XVoxelError
from ..feature_tree import FeatureTree, steps_of
from .selection import Ids, Mark, Selection, SharedEdges, View, faces_with

# A face is searched for a point if its box is within this distance, in mm, of being the nearest box.
_BOX_SLACK = 1e-3
# Distances to edges that agree to this, in mm, are a tie, and the edge is kept.
_TIE = 1e-6
# Segments are the same if their midpoints agree to this many decimals.
_DECIMALS = 7


@dataclass(frozen=True, eq=False)
class Region:
    """What survives of some faces on the part's surface; or else some edges."""

    faces: frozenset[int]
    keep: Floats  # (k, 3): a point on each picked portion, if only some portions of the faces were picked
    drop: Floats  # (d, 3): a point on each of the others
    segments: Floats  # (s, 2, 3): the edges, as a fine polyline
    axis: Floats | None  # (2, 3): a point and the unit direction, if the faces are coaxial cylinders
    within: Floats | None = None  # (t, 3, 3): a closed surface, outside which the faces do not count


def combined(parts: Sequence[Selection], tree: FeatureTree, part_view: Callable[[], View]) -> Selection:
    """One selection of all that the parts select. `part_view` costs a Boolean, so it is called only if needed."""
    if len(parts) == 1:
        return parts[0]
    label = f"[{', '.join(part.label for part in parts)}]"
    if len({bool(part.edges) for part in parts}) > 1:
        raise XVoxelError(f"{label} mixes faces and edges. Give each their own load or support.")
    keep = [mark for part in parts for mark in part.keep]
    drop = [mark for part in parts for mark in part.drop]
    if drop:
        # Once any portion is dropped, only marked ones count, so the faces that were picked whole need marks too.
        view = part_view()
        whole = frozenset().union(*(_ids(part, tree, label) for part in parts if not part.drop))
        keep += view.marks(tree, [face for face, ids in enumerate(view.ids) if not whole.isdisjoint(ids)])
        kept = {_nearest_face(view, point) for point in _points(keep, tree)}
        drop = [mark for mark in drop if any(_nearest_face(view, point) not in kept for point in _points([mark], tree))]
    return Selection(
        parts[0].owner,
        label,
        {each: name for part in parts for each, name in part.feature_of_face.items()},
        tuple(group for part in parts for group in part.groups),
        tuple(keep) if drop else (),
        tuple(drop),
        tuple(name for part in parts for name in part.features),
        tuple(shared_edges for part in parts for shared_edges in part.edges),
    )


def _nearest_face(view: View, point: Floats) -> int:
    boxes = view.solid.surfaces.boxes
    box_distances = np.linalg.norm(point - np.clip(point, boxes[:, 0], boxes[:, 1]), axis=1)
    near = np.flatnonzero(box_distances <= box_distances.min() + _BOX_SLACK).tolist()
    return int(min(near, key=lambda face: distance_to(view.solid.surfaces.faces[face], point)))


def region_of(selection: Selection, tree: FeatureTree, label: str, wants_axis: bool) -> Region:
    """Where a selection lies in this tree. `label` names the load or support in errors."""
    ids = _ids(selection, tree, label)
    none = np.zeros((0, 3))
    if selection.edges:
        return Region(frozenset(), none, none, _segments(selection.edges, tree, label), None)
    faces = faces_with(tree.tools, ids)
    axis = common_axis(faces)
    if axis is None and wants_axis:
        # A hole chosen by name includes the ends of its tool, which are in the air.
        steps = steps_of(tree.tools)
        axis = common_axis(
            [
                (solid, face)
                for solid, face in faces
                if not solid.planar[face] or face_survives(steps, solid.surfaces.faces[face])
            ]
        )
    keep = _points(selection.keep, tree)
    drop = _points(selection.drop, tree)
    return Region(ids, keep if len(drop) else none, drop, np.zeros((0, 2, 3)), axis)


def _ids(selection: Selection, tree: FeatureTree, label: str) -> Ids:
    """The ids that a selection has in this tree. It is an error if one of its faces is gone."""
    present = {each for tool in tree.tools for each in tool.face_ids.tolist()}
    found: set[int] = set()
    picked = frozenset().union(*selection.groups)
    if tree.merges(picked):
        raise XVoxelError(
            f"{label} is on only some of the faces of one surface, which an edit makes one face. "
            "Select them all, if you mean them all. Otherwise leave that dimension as the file has it."
        )
    for name in selection.features:
        _check_feature(tree, name, label)
        built = tree.built[name]
        own = frozenset(built.tool.face_ids[built.tool.face_ids == built.own.ids].tolist())
        if name == "base":
            own = own.union(*(old for old, _ in tree.successors))
        if not (alive := tree.expanded(own) & present):
            raise _vanished(label, name)
        found |= alive
    for group in (
        *selection.groups,
        *(side for shared_edges in selection.edges for side in (shared_edges.first, shared_edges.second)),
    ):
        if not (alive := tree.expanded(group) & present):
            names = sorted({selection.feature_of_face[each] for each in group})
            for name in names:
                _check_feature(tree, name, label)
            raise _vanished(label, names[0])
        found |= alive
    return frozenset(found)


def _check_feature(tree: FeatureTree, name: str, label: str) -> None:
    if name not in tree.built:
        raise XVoxelError(f"The feature {name!r} under {label} was removed. Remove that too, with model.remove.")
    if tree.recipe(name).suppressed:
        raise XVoxelError(f"The feature {name!r} under {label} is suppressed. Restore it, or remove what is on it.")


def _vanished(label: str, feature: str) -> XVoxelError:
    return XVoxelError(
        f"A face of {label} no longer exists on feature {feature!r}. Undo the edit that removed it, or choose another."
    )


def _points(marks: Sequence[Mark], tree: FeatureTree) -> Floats:
    return np.array([point for mark in marks if (point := mark.now(tree)) is not None]).reshape(-1, 3)


def _segments(edge_sets: Sequence[SharedEdges], tree: FeatureTree, label: str) -> Floats:
    paths: list[Floats] = []
    for shared_edges in edge_sets:
        stretches = shared_edges.stretches(tree)
        if shared_edges.drop:
            keep = _points(shared_edges.keep, tree)
            drop = _points(shared_edges.drop, tree)
            stretches = [
                edge
                for edge in stretches
                if min((distance_to(edge, point) for point in keep), default=np.inf)
                <= min((distance_to(edge, point) for point in drop), default=np.inf) + _TIE
            ]
        if not stretches:
            raise XVoxelError(
                f"An edge of {label} is no longer on the part. Undo the edit that removed it, or choose another."
            )
        paths += map(polyline, stretches)
    segments = segments_of(paths)
    # An edge that was picked twice carries its share once.
    return np.asarray(
        segments[np.sort(np.unique(segments.mean(axis=1).round(_DECIMALS), axis=0, return_index=True)[1])]
    )


def segments_of(paths: Sequence[Floats]) -> Floats:
    """The segments (s, 2, 3) of some polylines."""
    return np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
