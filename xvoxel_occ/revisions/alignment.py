"""Whether a new version of a part was moved, and how."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ..arrays import Bools, Floats, Ints
from ..cad.surfaces import FREE_FORM
from .candidate_motions import poses_of
from .version import Version, are_alike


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
    """The motion that lays the most groups on the old surfaces. In doubt, a part that could have stayed has."""
    centre = old.solid.bounds.mean(axis=0)
    surfaces = KDTree(old.keys(np.eye(4), centre, old.size))

    def fit(back: Floats) -> _Fit:
        gaps, partners = surfaces.query(new.keys(back, centre, old.size), p=np.inf, distance_upper_bound=old.tolerance)
        return _Fit(back, np.where(np.isfinite(gaps), partners, -1))

    still = fit(np.eye(4))
    if still.found.sum() + 2 > len(new):
        return Alignment(None)
    scale = np.array([1, 1, 1, 1 / old.size]) * 1e6
    fits = [
        fit(back) for back in {((back * scale).round() + 0.0).tobytes(): back for back in poses_of(old, new)}.values()
    ]
    most = max((each.found.sum() for each in fits), default=0)
    if most < still.found.sum() + 2:
        return Alignment(None)
    best, is_sure = _chosen(old, new, [each for each in fits if each.found.sum() == most])
    if _share(new, best) < 0.3 or _has_stayed(old, new, still, best):
        return Alignment(None)
    return Alignment(_polished(old, new, best), is_sure)


def _share(new: Version, fit: _Fit) -> float:
    return float(new.areas[fit.found].sum() / new.areas.sum())


def _has_stayed(old: Version, new: Version, still: _Fit, best: _Fit) -> bool:
    """A lengthened bar fits at either end, and a flange whose bolts were turned fits when it is turned itself."""
    if _share(new, still) < 0.5:
        return False
    if (still.found & ~best.found).any() and best.turn < 1e-6:
        return True
    is_in_place = np.abs(old.solid.bounds - new.solid.bounds).max() < 0.01 * old.size
    if not is_in_place and not (still.found & ~best.found).any():
        return False
    # The surfaces that fit either way tell whether they were turned.
    both = still.found & best.found
    return bool(
        _unturned(old, new, best)[both].sum() <= _unturned(old, new, still)[both].sum()
        and (is_in_place or 2 * still.found.sum() >= best.found.sum())
    )


def _unturned(old: Version, new: Version, fit: _Fit) -> Bools:
    """The new groups whose stored directions the motion makes those of their old partners."""
    agreements = np.einsum("sia,sia->si", new.frames @ fit.back[:3, :3].T, old.frames[fit.partners])
    return np.asarray(fit.found & (agreements > 1 - 1e-8).all(axis=1))


def _chosen(old: Version, new: Version, fits: list[_Fit]) -> tuple[_Fit, bool]:
    """Among the motions that a symmetry makes equally good, by ever weaker evidence."""
    stored = [int(_unturned(old, new, fit).sum()) for fit in fits]
    if max(stored) >= 0.75 * (fits[0].found & (new.kinds != FREE_FORM)).sum():
        fits = [fit for fit, count in zip(fits, stored, strict=True) if count > max(stored) - 2]
    fits = [fit for fit in fits if fit.turn < 1e-6] or fits
    fits = _least(fits, lambda fit: _travel(old, new, fit), old.tolerance)
    best = min(fits, key=lambda fit: (round(fit.turn, 6), np.linalg.norm(fit.back[:3, 3])))
    # A part that grew fits at either side. That only shifts it; a turn would put the loads on other faces.
    alike = [fit for fit in fits if np.allclose(fit.back[:3, :3], best.back[:3, :3], atol=1e-4)]
    best = min(alike, key=lambda fit: _travel(old, new, fit))
    laid = KDTree(_turned(new, best))
    return best, all(laid.query(_turned(new, fit))[0].max() < 100 * old.tolerance for fit in fits)


def _least(fits: Sequence[_Fit], cost: Callable[[_Fit], float], noise: float) -> list[_Fit]:
    costs = [cost(fit) for fit in fits]
    return [fit for fit, each in zip(fits, costs, strict=True) if each <= 2.5 * min(costs) + noise]


def _turned(new: Version, fit: _Fit) -> Floats:
    """The groups' places about their common centre, and their sizes."""
    return np.column_stack([(new.centres - new.centre_of(range(len(new)))) @ fit.back[:3, :3].T, np.sqrt(new.areas)])


def _travel(old: Version, new: Version, fit: _Fit) -> float:
    """How far the old groups that lost their surfaces are from new ones of their form."""
    lost = np.setdiff1d(np.arange(len(old)), fit.partners)
    loose = np.flatnonzero(~fit.found)
    gaps = np.linalg.norm(old.centres[lost, None] - (new.centres[loose] @ fit.back[:3, :3].T + fit.back[:3, 3]), axis=2)
    fits = are_alike(old, new, old.tolerance)[np.ix_(lost, loose)]
    fits &= np.abs(old.areas[lost, None] - new.areas[loose]) < 1e-3 * new.areas[loose]
    nearest = np.where(fits, gaps, np.inf).min(axis=1, initial=np.inf)
    return float(nearest[np.isfinite(nearest)].sum())


def _polished(old: Version, new: Version, fit: _Fit) -> Floats:
    """By least squares on the exact surfaces. The motion so far rests on edges, which files store less well."""
    groups = np.flatnonzero(fit.found & (new.kinds != FREE_FORM))
    back = fit.back
    samples = new.solid.surfaces.samples[new.first[groups]]
    centre = old.solid.bounds.mean(axis=0)
    faces = np.repeat(old.first[fit.partners[groups]], samples.shape[1])
    for round_ in range(4 if len(groups) else 0):
        points = samples.reshape(-1, 3) @ back[:3, :3].T + back[:3, 3]
        gaps, normals = old.solid.surfaces.measure(faces, points)
        good = np.abs(gaps) <= (10 * np.quantile(np.abs(gaps), 0.8) + 1e-12 * old.size if round_ else np.inf)
        rates = np.hstack([normals, np.cross(points - centre, normals) / old.size])
        shift, turn = np.linalg.lstsq(rates[good], -gaps[good], rcond=1e-4)[0].reshape(2, 3)
        step = np.eye(4)
        step[:3, :3] = Rotation.from_rotvec(turn / old.size).as_matrix()
        step[:3, 3] = centre + shift - step[:3, :3] @ centre
        back = step @ back
    return back
