"""The differences between two versions, in a designer's words."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..cad.recognition.features import RecognisedFeature
from ..cad.surfaces import CYLINDER, PLANE, unit
from ..report.style import number, place
from ..voxels.facets import distance, faceting
from .matching import Match
from .version import Version

_ACTIONS = ("added", "removed", "moved", "resized", "changed")

Sheets = tuple[Collection[int], Collection[int]]  # in the old version, and in the new


@dataclass(frozen=True)
class Change:
    """One thing that a designer did."""

    kind: str  # a kind of recognised feature; or "cut", "protrusion" or "face"
    action: str  # "added", "removed", "moved", "resized" or "changed"
    at: tuple[float, ...]  # where it was, or has been added, in the old version's coordinates
    text: str
    _sheets: Sheets = field(repr=False, compare=False)


def changes_of(match: Match) -> list[Change]:
    """Faces that only follow their neighbours are not told."""
    olds, news = (set(sheets) for sheets in match.sheets("moved", "added", "removed"))
    found = [*_of_features(match, olds, news), *_of_faces(match, olds, news)] if olds or news else []
    if not found and (trimmed := match.sheets("trimmed")[0]):
        found = [
            _change("face", "changed", (each, ()), match.old.point_on(each)) for each in match.old.clusters(trimmed)
        ]
    return sorted(found, key=lambda change: (_ACTIONS.index(change.action), change.kind, change.at))


def headline(changes: Sequence[Change]) -> str:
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


def _change(kind: str, action: str, sheets: Sheets, at: Floats, how: str = "") -> Change:
    where = f"{action} at {place(at.tolist())}" if action == "added" else f"at {place(at.tolist())} {action}"
    return Change(kind, action, tuple((at.round(6) + 0.0).tolist()), f"{kind} {where}{how}", sheets)


def _on_one_side(sheets: Collection[int], action: str) -> Sheets:
    return ((), sheets) if action == "added" else (sheets, ())


def _sizes(feature: RecognisedFeature) -> dict[str, float]:
    return {key.replace("_", " "): value for key, value in feature.values.items() if len(key) > 1}


def _by(shift: Floats) -> str:
    return f" by {number(float(np.linalg.norm(shift)))} mm"


def _of_features(match: Match, olds: set[int], news: set[int]) -> Iterator[Change]:
    """Takes the sheets that it tells of out of `olds` and `news`."""
    old = match.old
    new = match.new
    pairing = match.pairing
    before, after = (
        [(each, version.sheets_of(each.faces)) for each in version.catalog.features.values() if each.kind != "face"]
        for version in (old, new)
    )
    for feature, mine in before:
        links = {*pairing.olds[list(mine)].tolist()} - {-1}
        for other, theirs in after:
            is_heir = other.kind == feature.kind and 2 * len(links & {*pairing.news[list(theirs)]}) > len(links)
            if is_heir and (mine & olds or theirs & news):
                yield from _of_pair(match, feature, other, (mine, theirs), olds)
                olds -= mine
                news -= theirs
    for features, numbers, left, action in (
        (before, pairing.olds, olds, "removed"),
        (after, pairing.news, news, "added"),
    ):
        for feature, sheets in features:
            # The floor of a new pocket may happen to lie on that of an old one.
            if 2 * (numbers[list(sheets & left)] < 0).sum() > len(sheets):
                sizes = ", ".join(f"{key} {number(value)}" for key, value in _sizes(feature).items())
                yield _change(
                    feature.kind, action, _on_one_side(sheets, action), feature.place, f": {sizes} mm" if sizes else ""
                )
                left -= sheets


def _of_pair(
    match: Match, before: RecognisedFeature, after: RecognisedFeature, both: Sheets, olds: set[int]
) -> Iterator[Change]:
    old = match.old
    new = match.new
    first = _sizes(before)
    second = _sizes(after)
    sheets = both[0]
    sizes = [
        f"{key} {_size(first.get(key))} to {_size(second.get(key))}"
        for key in first | second
        if not abs(first.get(key, np.nan) - second.get(key, np.nan)) <= old.tolerance
    ]
    bores = [sheet for sheet in sheets if old.kinds[sheet] == CYLINDER]
    seats = np.setdiff1d(np.flatnonzero(old.touching[list(sheets)].any(axis=0)), list(sheets))
    axis = old.axes[bores[0] if before.kind == "hole" and bores else seats[0]]
    shift = after.place - before.place
    # Along its axis a feature only follows the faces at its ends, and a blend follows its edge.
    shift = shift - (shift @ axis) * axis
    is_blend = before.kind in ("fillet", "chamfer")
    ends = [sheet for sheet in sheets if abs(old.facings[sheet] @ axis) > 0.01]
    only_follows = len(both[0]) == len(both[1]) and olds.intersection(sheets).issubset(ends)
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


def _of_faces(match: Match, olds: set[int], news: set[int]) -> Iterator[Change]:
    old = match.old
    new = match.new
    pairing = match.pairing
    for version, other, numbers, left, action in (
        (old, new, pairing.olds, olds, "removed"),
        (new, old, pairing.news, news, "added"),
    ):
        for sheets in version.clusters([sheet for sheet in left if numbers[sheet] < 0]):
            noun = "cut" if _is_within(version, sheets, other) else "protrusion"
            yield _change(
                noun,
                action,
                _on_one_side(sheets, action),
                version.point_on(sheets),
                f": {_counted(len(sheets), 'face')}",
            )
    for number_ in sorted({int(pairing.olds[sheet]) for sheet in olds} - {-1}):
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
        elif pairing.twins[mine, theirs] and np.linalg.norm(old.facings[mine] - new.facings[theirs]) < 0.01:
            yield _change("face", "moved", link[1:], at, _by(shift))
        else:
            yield _change("face", "changed", link[1:], at)


def _is_within(version: Version, sheets: list[int], other: Version) -> bool:
    """Whether the other version has material in front of most of these sheets."""
    corners = version.corners[np.isin(version.group_of[version.mesh.faces], sheets)]
    areas = faceting.area_vectors(corners)
    inside = distance.are_inside(other.field[0], corners.mean(axis=1) + 10 * version.tolerance * unit(areas))
    return bool(np.average(inside, weights=np.linalg.norm(areas, axis=1)) > 0.5)
