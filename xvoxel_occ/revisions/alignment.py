"""Whether a new version of a part was moved, and how."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ..arrays import Bools, Floats, Ints
from ..cad.surfaces import FREE_FORM
from .candidate_motions import candidate_motions
from .version import Version, are_alike

# A motion must lay this many more groups on old surfaces than no motion does. One more can be chance.
_LEAST_GAIN = 2
# A motion must lay this share of the new surface on old surfaces.
_LEAST_FIT = 0.3
# A part may have stayed in its place only if this share of its surface fits there.
_LEAST_UNMOVED = 0.5
# A part is in its old place if its box agrees to this share of its size.
_SAME_BOX = 0.01
# A smaller angle than this, in radians, is no turn.
_NO_TURN = 1e-6
# Two motions turn alike if their rotation matrices agree to this.
_SAME_ROTATION = 1e-4
# Stored directions are the same if their cosine is above this.
_SAME_DIRECTION = 1 - 1e-8
# The stored directions are trusted if they agree on this share of the groups. An exporter may have made up its own.
_TRUSTED_DIRECTIONS = 0.75
# A motion is dropped if features travel more than this many times as far under it as under the best.
_MUCH_FARTHER = 2.5
# A group that has only moved keeps its area to this share.
_SAME_AREA = 1e-3
# The least squares start close to the answer, so this many iterations suffice.
_ITERATIONS = 4
# A point is an outlier if its gap is this many times the gap at the following quantile.
_OUTLIER = 10
# This leaves room for a fifth of the points to be outliers.
_TYPICAL_QUANTILE = 0.8
# A smaller singular value, relative to the largest, is a motion that the surfaces do not fix.
_FREE_DIRECTION = 1e-4


class Alignment(NamedTuple):
    back: Floats | None  # (4, 4) from the new version to the old; None if it is where the old one was
    is_sure: bool = True  # no other motion fits as well and puts the changes elsewhere


class _Fit(NamedTuple):
    back: Floats
    partners: Ints  # for each new group, an old one on its surface, or -1

    @property
    def found(self) -> Bools:
        return self.partners >= 0

    @property
    def turn(self) -> float:
        return float(Rotation.from_matrix(self.back[:3, :3]).magnitude())


def alignment_of(old: Version, new: Version) -> Alignment:
    """The motion that lays the most groups on the old surfaces. A part that could have stayed is not moved."""
    centre = old.solid.bounds.mean(axis=0)
    surfaces = KDTree(old.keys(np.eye(4), centre, old.size))

    def fit(back: Floats) -> _Fit:
        gaps, partners = surfaces.query(new.keys(back, centre, old.size), p=np.inf, distance_upper_bound=old.tolerance)
        return _Fit(back, np.where(np.isfinite(gaps), partners, -1))

    unmoved = fit(np.eye(4))
    if unmoved.found.sum() + _LEAST_GAIN > len(new):
        return Alignment(None)
    fits = [fit(back) for back in _distinct(candidate_motions(old, new), old.size)]
    most = max((each.found.sum() for each in fits), default=0)
    if most < unmoved.found.sum() + _LEAST_GAIN:
        return Alignment(None)
    best, is_sure = _chosen(old, new, [each for each in fits if each.found.sum() == most])
    if _area_share(new, best) < _LEAST_FIT or _has_stayed(old, new, unmoved, best):
        return Alignment(None)
    return Alignment(_refined(old, new, best), is_sure)


def _distinct(motions: Iterable[Floats], size: float) -> list[Floats]:
    """Without repeats. Motions are the same if they agree to a millionth, with shifts measured in the part's size."""
    scale = np.array([1, 1, 1, 1 / size]) * 1e6
    # Adding zero turns -0.0 into 0.0, which has other bytes.
    return list({((motion * scale).round() + 0.0).tobytes(): motion for motion in motions}.values())


def _area_share(new: Version, fit: _Fit) -> float:
    return float(new.areas[fit.found].sum() / new.areas.sum())


def _has_stayed(old: Version, new: Version, unmoved: _Fit, best: _Fit) -> bool:
    """A lengthened bar fits at either end, and a flange whose bolts were turned fits when it is turned itself."""
    if _area_share(new, unmoved) < _LEAST_UNMOVED:
        return False
    if (unmoved.found & ~best.found).any() and best.turn < _NO_TURN:
        return True
    is_in_place = np.abs(old.solid.bounds - new.solid.bounds).max() < _SAME_BOX * old.size
    if not is_in_place and not (unmoved.found & ~best.found).any():
        return False
    # The surfaces that fit either way tell whether they were turned.
    both = unmoved.found & best.found
    return bool(
        _unturned(old, new, best)[both].sum() <= _unturned(old, new, unmoved)[both].sum()
        and (is_in_place or 2 * unmoved.found.sum() >= best.found.sum())
    )


def _unturned(old: Version, new: Version, fit: _Fit) -> Bools:
    """The new groups whose stored directions the motion makes those of their old partners."""
    agreements = np.einsum("sia,sia->si", new.frames @ fit.back[:3, :3].T, old.frames[fit.partners])
    return np.asarray(fit.found & (agreements > _SAME_DIRECTION).all(axis=1))


def _chosen(old: Version, new: Version, fits: list[_Fit]) -> tuple[_Fit, bool]:
    """The best of the motions that a symmetry makes equally good, and whether that choice is sure."""
    stored = [int(_unturned(old, new, fit).sum()) for fit in fits]
    if max(stored) >= _TRUSTED_DIRECTIONS * (fits[0].found & (new.kinds != FREE_FORM)).sum():
        fits = [fit for fit, count in zip(fits, stored, strict=True) if count > max(stored) - _LEAST_GAIN]
    fits = [fit for fit in fits if fit.turn < _NO_TURN] or fits
    fits = _least(fits, lambda fit: _travel(old, new, fit), old.tolerance)
    best = min(fits, key=lambda fit: (round(fit.turn, 6), np.linalg.norm(fit.back[:3, 3])))
    # A part that grew fits at either side. That only shifts it; a turn would put the loads on other faces.
    alike = [fit for fit in fits if np.allclose(fit.back[:3, :3], best.back[:3, :3], atol=_SAME_ROTATION)]
    best = min(alike, key=lambda fit: _travel(old, new, fit))
    laid = KDTree(_turned(new, best))
    return best, all(laid.query(_turned(new, fit))[0].max() < old.loose_tolerance for fit in fits)


def _least(fits: Sequence[_Fit], cost: Callable[[_Fit], float], noise: float) -> list[_Fit]:
    costs = [cost(fit) for fit in fits]
    return [fit for fit, each in zip(fits, costs, strict=True) if each <= _MUCH_FARTHER * min(costs) + noise]


def _turned(new: Version, fit: _Fit) -> Floats:
    """The groups' places about their common centre, and their sizes."""
    return np.column_stack([(new.centres - new.centre_of(range(len(new)))) @ fit.back[:3, :3].T, np.sqrt(new.areas)])


def _travel(old: Version, new: Version, fit: _Fit) -> float:
    """How far the old groups that lost their surfaces are from new ones of their form."""
    lost = np.setdiff1d(np.arange(len(old)), fit.partners)
    loose = np.flatnonzero(~fit.found)
    gaps = np.linalg.norm(old.centres[lost, None] - (new.centres[loose] @ fit.back[:3, :3].T + fit.back[:3, 3]), axis=2)
    fits = are_alike(old, new, old.tolerance)[np.ix_(lost, loose)]
    fits &= np.abs(old.areas[lost, None] - new.areas[loose]) < _SAME_AREA * new.areas[loose]
    nearest = np.where(fits, gaps, np.inf).min(axis=1, initial=np.inf)
    return float(nearest[np.isfinite(nearest)].sum())


def _refined(old: Version, new: Version, fit: _Fit) -> Floats:
    """The motion fitted to the exact surfaces by least squares. So far it rests on edges, which are less exact."""
    groups = np.flatnonzero(fit.found & (new.kinds != FREE_FORM))
    back = fit.back
    samples = new.solid.surfaces.samples[new.first[groups]]
    centre = old.solid.bounds.mean(axis=0)
    faces = np.repeat(old.first[fit.partners[groups]], samples.shape[1])
    for iteration in range(_ITERATIONS if len(groups) else 0):
        points = samples.reshape(-1, 3) @ back[:3, :3].T + back[:3, 3]
        gaps, normals = old.solid.surfaces.measure(faces, points)
        limit = _OUTLIER * np.quantile(np.abs(gaps), _TYPICAL_QUANTILE) + 1e-12 * old.size if iteration else np.inf
        good = np.abs(gaps) <= limit
        rates = np.hstack([normals, np.cross(points - centre, normals) / old.size])
        shift, turn = np.linalg.lstsq(rates[good], -gaps[good], rcond=_FREE_DIRECTION)[0].reshape(2, 3)
        step = np.eye(4)
        step[:3, :3] = Rotation.from_rotvec(turn / old.size).as_matrix()
        step[:3, 3] = centre + shift - step[:3, :3] @ centre
        back = step @ back
    return back
