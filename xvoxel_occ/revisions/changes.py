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
from ..report.style import number, place
from ..voxels.facets import distance, faceting
from .faces import rounded_point
from .matching import Match
from .version import Version

_ACTIONS = ("added", "removed", "moved", "resized", "changed")

Groups = tuple[Collection[int], Collection[int]]  # in the old version, and in the new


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
    """Faces that only follow their neighbours are not told."""
    olds, news = (set(groups) for groups in match.groups("moved", "added", "removed"))
    found = [*_of_features(match, olds, news), *_of_faces(match, olds, news)] if olds or news else []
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
    if (angle := float(np.linalg.norm(turn))) > 1e-4:
        axis = ", ".join(f"{round(value, 3) + 0.0:g}" for value in (turn / angle).tolist())
        steps.append(f"turned by {number(angle)}° about the axis ({axis}) through the origin")
    if np.abs(shift).max() >= 0.005 or not steps:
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
    return {key.replace("_", " "): value for key, value in feature.values.items() if len(key) > 1}


def _by(shift: Floats) -> str:
    return f" by {number(float(np.linalg.norm(shift)))} mm"


def _of_features(match: Match, olds: set[int], news: set[int]) -> Iterator[TracedChange]:
    """Takes the groups that it tells of out of `olds` and `news`."""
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
                yield from _of_pair(match, feature, other, (mine, theirs), olds)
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


def _of_pair(
    match: Match, before: RecognisedFeature, after: RecognisedFeature, both: Groups, olds: set[int]
) -> Iterator[TracedChange]:
    old = match.old
    new = match.new
    first = _sizes(before)
    second = _sizes(after)
    groups = both[0]
    sizes = [
        f"{key} {_size(first.get(key))} to {_size(second.get(key))}"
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
    ends = [group for group in groups if abs(old.mean_normals[group] @ axis) > 0.01]
    only_follows = len(both[0]) == len(both[1]) and olds.intersection(groups).issubset(ends)
    areas = [np.sort(version.areas[list(each)]) for version, each in zip((old, new), both, strict=True)]
    # An outline that was drawn has no sizes to show that it is another. One that grew on one side has not moved.
    is_redrawn = not {"diameter", "length"} & first.keys() and not (
        len(areas[0]) == len(areas[1]) and np.allclose(areas[0], areas[1], 1e-3)
    )
    growth = math.hypot(*(second.get(key, 0) - first.get(key, 0) for key in ("length", "width"))) / 2
    if has_moved := np.linalg.norm(shift) > growth + old.tolerance and not is_blend and not is_redrawn:
        yield _change(before.kind, "moved", both, before.place, f"{_by(shift)}, to {place(after.place.tolist())}")
    if sizes:
        yield _change(before.kind, "resized", both, before.place, f": {', '.join(sizes)}")
    elif not (has_moved or is_blend or only_follows):
        yield _change(before.kind, "changed", both, before.place)


def _size(value: float | None) -> str:
    return "none" if value is None else f"{number(value)} mm"


def _of_faces(match: Match, olds: set[int], news: set[int]) -> Iterator[TracedChange]:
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
    for number_ in sorted({int(pairing.olds[group]) for group in olds} - {-1}):
        link = match.links[number_]
        mine = link.old[0]
        theirs = link.new[0]
        at = old.point_on(link.old)
        shift = new.centres[theirs] - old.centres[mine]
        radii = (old.radii[mine], new.radii[theirs])
        if old.kinds[mine] == PLANE and np.linalg.norm(old.axes[mine] - new.axes[theirs]) < 1e-5:
            height = shift @ old.axes[mine]
            yield _change("face", "moved", link[1:], at, f"{_by(height)} {'outward' if height > 0 else 'inward'}")
        elif (growth := np.abs(radii[0] - radii[1])).max() > old.tolerance:
            sizes = (_size(float(each[growth.argmax()])) for each in radii)
            yield _change("face", "resized", link[1:], at, f": radius {' to '.join(sizes)}")
        elif pairing.similar[mine, theirs] and np.linalg.norm(old.mean_normals[mine] - new.mean_normals[theirs]) < 0.01:
            yield _change("face", "moved", link[1:], at, _by(shift))
        else:
            yield _change("face", "changed", link[1:], at)


def _is_within(version: Version, groups: list[int], other: Version) -> bool:
    """Whether the other version has material in front of most of these groups."""
    corners = version.corners[np.isin(version.group_of[version.mesh.faces], groups)]
    areas = faceting.area_vectors(corners)
    inside = distance.are_inside(other.search_tree[0], corners.mean(axis=1) + 10 * version.tolerance * unit(areas))
    return bool(np.average(inside, weights=np.linalg.norm(areas, axis=1)) > 0.5)
