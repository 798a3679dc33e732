"""The differences between two versions, in a designer's words."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..cad.recognition.features import RecognisedFeature
from ..cad.surfaces import CYLINDER, PLANE, unit
from ..model.imported import sizes_of
from ..report.style import number, place
from ..voxels.facets import distance, faceting
from .faces import rounded_point
from .matching import Match
from .version import Version

# Changes are listed in this order.
_ACTIONS = ("added", "removed", "moved", "resized", "changed")
# A smaller turn than this, in degrees, is not mentioned.
_LEAST_TURN = 1e-4
# A smaller shift than this, in mm, would be printed as zero.
_LEAST_SHIFT = 0.005
# A group is an end of a feature if its mean normal has more than this component along the feature's axis.
_FACES_ALONG = 0.01
# Two outlines are the same if the areas of their faces agree to this share.
_SAME_AREA = 1e-3
# A plane has only shifted if its normal has changed by less than this.
_SAME_NORMAL = 1e-5
# The same for a curved face, whose mean normal comes from facets and is less exact.
_SAME_MEAN_NORMAL = 0.01
# Material is looked for this many tolerances in front of a face.
_PROBE_DISTANCE = 10

# Face groups in the old version, and in the new.
Groups = tuple[Collection[int], Collection[int]]


@dataclass(frozen=True)
class ShapeChange:
    """One thing that a designer did."""

    kind: str  # a kind of recognised feature; or "cut", "protrusion" or "face"
    action: str  # "added", "removed", "moved", "resized" or "changed"
    at: tuple[float, ...]  # where it was, or has been added, in the old version's coordinates
    text: str


class TracedChange(NamedTuple):
    """A change with the face groups that it affects, which the picture labels."""

    change: ShapeChange
    groups: Groups


def changes_of(match: Match) -> list[TracedChange]:
    """The changes, in order. A face whose outline only follows its neighbours is not a change of its own."""
    olds, news = (set(groups) for groups in match.groups("moved", "added", "removed"))
    found = [*_feature_changes(match, olds, news), *_face_changes(match, olds, news)] if olds or news else []
    if not found and (trimmed := match.groups("trimmed")[0]):
        found = [
            _change("face", "changed", (each, ()), match.old.point_on(each)) for each in match.old.clusters(trimmed)
        ]
    return sorted(found, key=lambda each: (_ACTIONS.index(each.change.action), each.change.kind, each.change.at))


def headline(changes: Sequence[ShapeChange]) -> str:
    counts = Counter((change.kind, change.action) for change in changes)
    clauses = [f"{_counted(count, kind)} {action}" for (kind, action), count in counts.items()]
    return " and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]])) or "No change of shape"


def motion_text(motion: Floats) -> str:
    turn = Rotation.from_matrix(motion[:3, :3]).as_rotvec(degrees=True)
    shift = motion[:3, 3]
    steps = []
    if (angle := float(np.linalg.norm(turn))) > _LEAST_TURN:
        axis = ", ".join(f"{round(value, 3) + 0.0:g}" for value in (turn / angle).tolist())
        steps.append(f"turned by {number(angle)}° about the axis ({axis}) through the origin")
    if np.abs(shift).max() >= _LEAST_SHIFT or not steps:
        steps.append(f"shifted by {place(shift.tolist())} mm")
    return ", then ".join(steps)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def _change(kind: str, action: str, groups: Groups, at: Floats, how: str = "") -> TracedChange:
    where = f"{action} at {place(at.tolist())}" if action == "added" else f"at {place(at.tolist())} {action}"
    return TracedChange(ShapeChange(kind, action, rounded_point(at), f"{kind} {where}{how}"), groups)


def _on_one_side(groups: Collection[int], action: str) -> Groups:
    return ((), groups) if action == "added" else (groups, ())


def _sizes(feature: RecognisedFeature) -> dict[str, float]:
    return {key.replace("_", " "): value for key, value in sizes_of(feature).items()}


def _distance_text(shift: Floats) -> str:
    return f" by {number(float(np.linalg.norm(shift)))} mm"


def _feature_changes(match: Match, olds: set[int], news: set[int]) -> Iterator[TracedChange]:
    """The changes of recognised features. The groups that they explain are taken out of `olds` and `news`."""
    old = match.old
    new = match.new
    pairing = match.pairing
    before, after = (
        [(each, version.groups_of(each.faces)) for each in version.catalog.features.values() if each.kind != "face"]
        for version in (old, new)
    )
    for feature, mine in before:
        links = {*pairing.olds[list(mine)].tolist()} - {-1}
        for other, theirs in after:
            is_successor = other.kind == feature.kind and 2 * len(links & {*pairing.news[list(theirs)]}) > len(links)
            if is_successor and (mine & olds or theirs & news):
                yield from _changes_of_pair(match, feature, other, (mine, theirs), olds)
                olds -= mine
                news -= theirs
    for features, numbers, left, action in (
        (before, pairing.olds, olds, "removed"),
        (after, pairing.news, news, "added"),
    ):
        for feature, groups in features:
            # The floor of a new pocket may happen to lie on that of an old one.
            if 2 * (numbers[list(groups & left)] < 0).sum() > len(groups):
                sizes = ", ".join(f"{key} {number(value)}" for key, value in _sizes(feature).items())
                yield _change(
                    feature.kind, action, _on_one_side(groups, action), feature.place, f": {sizes} mm" if sizes else ""
                )
                left -= groups


def _changes_of_pair(
    match: Match, before: RecognisedFeature, after: RecognisedFeature, both: Groups, olds: set[int]
) -> Iterator[TracedChange]:
    old = match.old
    new = match.new
    first = _sizes(before)
    second = _sizes(after)
    groups = both[0]
    sizes = [
        f"{key} {_size_text(first.get(key))} to {_size_text(second.get(key))}"
        for key in first | second
        if not abs(first.get(key, np.nan) - second.get(key, np.nan)) <= old.tolerance
    ]
    bores = [group for group in groups if old.kinds[group] == CYLINDER]
    seats = np.setdiff1d(np.flatnonzero(old.touching[list(groups)].any(axis=0)), list(groups))
    axis = old.axes[bores[0] if before.kind == "hole" and bores else seats[0]]
    shift = after.place - before.place
    # Along its axis a feature only follows the faces at its ends, and a blend follows its edge.
    shift = shift - (shift @ axis) * axis
    is_blend = before.kind in ("fillet", "chamfer")
    ends = [group for group in groups if abs(old.mean_normals[group] @ axis) > _FACES_ALONG]
    only_follows = len(both[0]) == len(both[1]) and olds.intersection(groups).issubset(ends)
    areas = [np.sort(version.areas[list(each)]) for version, each in zip((old, new), both, strict=True)]
    # A free outline has no sizes, so only its areas show that it has changed.
    is_redrawn = not {"diameter", "length"} & first.keys() and not (
        len(areas[0]) == len(areas[1]) and np.allclose(areas[0], areas[1], _SAME_AREA)
    )
    # A feature that grew on one side has not moved, although its centre has.
    growth = math.hypot(*(second.get(key, 0) - first.get(key, 0) for key in ("length", "width"))) / 2
    has_moved = np.linalg.norm(shift) > growth + old.tolerance and not is_blend and not is_redrawn
    if has_moved:
        yield _change(
            before.kind, "moved", both, before.place, f"{_distance_text(shift)}, to {place(after.place.tolist())}"
        )
    if sizes:
        yield _change(before.kind, "resized", both, before.place, f": {', '.join(sizes)}")
    elif not (has_moved or is_blend or only_follows):
        yield _change(before.kind, "changed", both, before.place)


def _size_text(value: float | None) -> str:
    return "none" if value is None else f"{number(value)} mm"


def _face_changes(match: Match, olds: set[int], news: set[int]) -> Iterator[TracedChange]:
    """The changes of the groups that no recognised feature explains."""
    old = match.old
    new = match.new
    pairing = match.pairing
    for version, other, numbers, left, action in (
        (old, new, pairing.olds, olds, "removed"),
        (new, old, pairing.news, news, "added"),
    ):
        for groups in version.clusters([group for group in left if numbers[group] < 0]):
            noun = "cut" if _is_within(version, groups, other) else "protrusion"
            yield _change(
                noun,
                action,
                _on_one_side(groups, action),
                version.point_on(groups),
                f": {_counted(len(groups), 'face')}",
            )
    for link_number in sorted({int(pairing.olds[group]) for group in olds} - {-1}):
        link = match.links[link_number]
        mine = link.old[0]
        theirs = link.new[0]
        at = old.point_on(link.old)
        shift = new.centres[theirs] - old.centres[mine]
        radii = (old.radii[mine], new.radii[theirs])
        if old.kinds[mine] == PLANE and np.linalg.norm(old.axes[mine] - new.axes[theirs]) < _SAME_NORMAL:
            height = shift @ old.axes[mine]
            yield _change(
                "face",
                "moved",
                (link.old, link.new),
                at,
                f"{_distance_text(height)} {'outward' if height > 0 else 'inward'}",
            )
        elif (growth := np.abs(radii[0] - radii[1])).max() > old.tolerance:
            sizes = (_size_text(float(each[growth.argmax()])) for each in radii)
            yield _change("face", "resized", (link.old, link.new), at, f": radius {' to '.join(sizes)}")
        elif (
            pairing.similar[mine, theirs]
            and np.linalg.norm(old.mean_normals[mine] - new.mean_normals[theirs]) < _SAME_MEAN_NORMAL
        ):
            yield _change("face", "moved", (link.old, link.new), at, _distance_text(shift))
        else:
            yield _change("face", "changed", (link.old, link.new), at)


def _is_within(version: Version, groups: list[int], other: Version) -> bool:
    """Whether the other version has material in front of most of these groups."""
    corners = version.corners[np.isin(version.group_of[version.mesh.faces], groups)]
    areas = faceting.area_vectors(corners)
    inside = distance.are_inside(
        other.search_tree[0], corners.mean(axis=1) + _PROBE_DISTANCE * version.tolerance * unit(areas)
    )
    return bool(np.average(inside, weights=np.linalg.norm(areas, axis=1)) > 0.5)
