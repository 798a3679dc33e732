"""The rigid motions that might lay a new version of a part on the old one.

Two congruent groups fix all of a motion but a turn about their axis. The other surfaces vote on that turn.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Bools, Floats
from ..cad.surfaces import FREE_FORM, PLANE, unit
from .version import Version, are_alike

# the most that are tried
_ANCHORS = 6
_PARTNERS = 12
_TURNS = 48


def poses_of(old: Version, new: Version) -> Iterator[Floats]:
    """Motions (4, 4) from the new version to the old, some of them more than once."""
    alike = are_alike(old, new, old.tolerance)
    congruent = alike & (np.abs(old.areas[:, None] - new.areas) < 1e-4 * new.areas)
    counts = congruent.sum(axis=1)
    # Rare ones need few trials, and large ones with exact surfaces lie most precisely.
    ranked = [group for group in np.lexsort((-old.areas, counts, old.kinds == FREE_FORM)).tolist() if counts[group]]
    for mine in dict.fromkeys(ranked[: _ANCHORS // 2] + sorted(ranked, key=lambda s: -old.areas[s])[: _ANCHORS // 2]):
        for theirs in np.flatnonzero(congruent[mine])[:_PARTNERS].tolist():
            yield _motion(np.eye(3), old.centres[mine], new.centres[theirs])
            for axis, other in islice(_axes(old, new, mine, theirs, congruent, ranked), _PARTNERS):
                tilt = Rotation.align_vectors(axis, other)[0].as_matrix()
                start = _motion(tilt, old.centres[mine], new.centres[theirs])
                turns = _turns(old, new, alike, start, old.centres[mine], axis)
                # On a body of revolution nothing votes. The file may know the turn, and any other is as good a fit.
                stored = _angles(old.frames[mine, 1:], axis) - _angles(new.frames[theirs, 1:] @ tilt.T, axis)
                for turn in (*turns, *stored, *(stored + 1)):
                    spin = Rotation.from_rotvec(turn * axis).as_matrix()
                    yield _motion(spin @ tilt, old.centres[mine], new.centres[theirs])


def _motion(rotation: Floats, end: Floats, start: Floats) -> Floats:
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
    for second in islice((group for group in ranked if lengths[group] > 0.1 * old.size), 3):
        for partner in np.flatnonzero(congruent[second] & (np.abs(other_lengths - lengths[second]) < old.tolerance)):
            yield unit(arms[second]), unit(others[partner])


def _angles(vectors: Floats, axis: Floats) -> Floats:
    across = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    return np.arctan2(vectors @ np.cross(axis, across), vectors @ across)


def _turns(old: Version, new: Version, alike: Bools, start: Floats, centre: Floats, axis: Floats) -> list[float]:
    """The turns about the axis that lay the most surfaces on each other."""
    marks = []
    for version, motion in ((old, np.eye(4)), (new, start)):
        foot_points, axes = version.foot_points(motion, centre)
        arrows = np.where((version.kinds == PLANE)[:, None], old.size * axes, foot_points)
        marks.append(
            (
                foot_points @ axis,
                np.linalg.norm(foot_points, axis=1),
                np.linalg.norm(np.cross(arrows, axis), axis=1),
                arrows,
            )
        )
    fits = alike & (marks[0][2] > 0.01 * old.size)[:, None]
    for one, other in zip(marks[0][:3], marks[1][:3], strict=True):
        fits = fits & (np.abs(one[:, None] - other) < 2 * old.tolerance)
    mine, theirs = np.nonzero(fits)
    turns = (_angles(marks[0][3], axis)[mine] - _angles(marks[1][3], axis)[theirs] + 1) % (2 * np.pi) - 1
    turns = np.sort(turns)
    votes = sorted(np.split(turns, np.flatnonzero(np.diff(turns) > 1e-4) + 1), key=len, reverse=True)[:_TURNS]
    return [float(np.median(each)) for each in votes if len(each) and 2 * len(each) >= len(votes[0])]
