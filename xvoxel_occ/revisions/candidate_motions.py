"""The rigid motions that might lay a new version of a part on the old one.

Two congruent groups fix all of a motion but a turn about their axis. The other surfaces vote on that turn.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Bools, Floats
from ..cad.surfaces import FREE_FORM, PLANE, unit
from .version import Version, are_alike

# This many old groups are tried as the anchor of a motion: half of them the rarest, and half the largest.
_ANCHORS = 6
# Each is tried against at most this many new groups, and this many axes.
_PARTNERS = 12
# An anchor without an axis takes its direction from one of this many other groups.
_SECOND_ANCHORS = 3
# At most this many turns about one axis are tried.
_TURNS = 48
# Congruent groups have areas that agree to this share.
_SAME_AREA = 1e-4
# A second anchor gives a good direction if it is farther from the first than this share of the part's size.
_LEAST_ARM = 0.1
# A surface votes on the turn if it is farther from the axis than this share of the part's size.
_OFF_AXIS = 0.01
# Turns that agree to this, in radians, are one.
_SAME_TURN = 1e-4
# An angle in radians that no symmetry of a part has.
_ODD_ANGLE = 1


def candidate_motions(old: Version, new: Version) -> Iterator[Floats]:
    """Motions (4, 4) from the new version to the old, some of them more than once."""
    alike = are_alike(old, new, old.tolerance)
    congruent = alike & (np.abs(old.areas[:, None] - new.areas) < _SAME_AREA * new.areas)
    counts = congruent.sum(axis=1)
    # Rare ones need few trials, and large ones with exact surfaces lie most precisely.
    ranked = [group for group in np.lexsort((-old.areas, counts, old.kinds == FREE_FORM)).tolist() if counts[group]]
    largest = sorted(ranked, key=lambda group: -old.areas[group])
    for mine in dict.fromkeys(ranked[: _ANCHORS // 2] + largest[: _ANCHORS // 2]):
        for theirs in np.flatnonzero(congruent[mine])[:_PARTNERS].tolist():
            yield _motion(np.eye(3), old.centres[mine], new.centres[theirs])
            for axis, other in islice(_axes(old, new, mine, theirs, congruent, ranked), _PARTNERS):
                tilt = Rotation.align_vectors(axis, other)[0].as_matrix()
                start = _motion(tilt, old.centres[mine], new.centres[theirs])
                turns = _turns(old, new, alike, start, old.centres[mine], axis)
                # On a body of revolution nothing votes. The file may know the turn, and any other is as good a fit.
                stored = _angles(old.frames[mine, 1:], axis) - _angles(new.frames[theirs, 1:] @ tilt.T, axis)
                for turn in (*turns, *stored, *(stored + _ODD_ANGLE)):
                    spin = Rotation.from_rotvec(turn * axis).as_matrix()
                    yield _motion(spin @ tilt, old.centres[mine], new.centres[theirs])


def _motion(rotation: Floats, end: Floats, start: Floats) -> Floats:
    """The motion with this rotation that takes `start` to `end`."""
    motion = np.eye(4)
    motion[:3, :3] = rotation
    motion[:3, 3] = end - rotation @ start
    return motion


def _axes(
    old: Version, new: Version, mine: int, theirs: int, congruent: Bools, ranked: list[int]
) -> Iterator[tuple[Floats, Floats]]:
    """Directions of the two versions that may be one: the groups' axes, or the ways to a second pair of groups."""
    if old.axes[mine].any():
        for sign in (1,) if old.kinds[mine] == PLANE else (1, -1):
            yield old.axes[mine], sign * new.axes[theirs]
        return
    arms = old.centres - old.centres[mine]
    others = new.centres - new.centres[theirs]
    lengths = np.linalg.norm(arms, axis=1)
    other_lengths = np.linalg.norm(others, axis=1)
    for second in islice((group for group in ranked if lengths[group] > _LEAST_ARM * old.size), _SECOND_ANCHORS):
        for partner in np.flatnonzero(congruent[second] & (np.abs(other_lengths - lengths[second]) < old.tolerance)):
            yield unit(arms[second]), unit(others[partner])


def _angles(vectors: Floats, axis: Floats) -> Floats:
    across = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    return np.arctan2(vectors @ np.cross(axis, across), vectors @ across)


class _Cylindrical(NamedTuple):
    """Where each surface of a version lies about an axis. A turn about the axis changes only the angles."""

    heights: Floats
    distances: Floats
    radii: Floats
    angles: Floats


def _about_axis(version: Version, motion: Floats, centre: Floats, axis: Floats, size: float) -> _Cylindrical:
    points, axes = version.foot_points(motion, centre)
    # A plane through the centre has no direction from there, so planes are known by their normals.
    arrows = np.where((version.kinds == PLANE)[:, None], size * axes, points)
    radii = np.linalg.norm(np.cross(arrows, axis), axis=1)
    return _Cylindrical(points @ axis, np.linalg.norm(points, axis=1), radii, _angles(arrows, axis))


def _turns(old: Version, new: Version, alike: Bools, start: Floats, centre: Floats, axis: Floats) -> list[float]:
    """The turns about the axis that lay the most surfaces on each other."""
    before = _about_axis(old, np.eye(4), centre, axis, old.size)
    after = _about_axis(new, start, centre, axis, old.size)
    fits = alike & (before.radii > _OFF_AXIS * old.size)[:, None]
    for one, other in (
        (before.heights, after.heights),
        (before.distances, after.distances),
        (before.radii, after.radii),
    ):
        fits &= np.abs(one[:, None] - other) < 2 * old.tolerance
    mine, theirs = np.nonzero(fits)
    # The range of angles begins at an odd one, so that its end does not divide the votes for a usual turn.
    turns = np.sort((before.angles[mine] - after.angles[theirs] + _ODD_ANGLE) % (2 * np.pi) - _ODD_ANGLE)
    votes = sorted(np.split(turns, np.flatnonzero(np.diff(turns) > _SAME_TURN) + 1), key=len, reverse=True)[:_TURNS]
    return [float(np.median(each)) for each in votes if len(each) and 2 * len(each) >= len(votes[0])]
