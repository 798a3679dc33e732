"""Curved faces that run side by side, such as a shaft and its bore, or the two sides of a thin wall."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .surfaces import FREE_FORM, PLANE, Surfaces, dot, shared
from .topology import overlapping_pairs

# Two faces run side by side if their normals are within 8 degrees of each other everywhere.
_PARALLEL = 0.99


class Clearance(NamedTuple):
    """A face of one solid beside a face of a second solid."""

    first: int
    second: int
    height: float  # mm: of the first face over the second along the second's outward normal, where they are nearest
    agree: bool  # whether their outward normals point the same way


def clearances(first: Surfaces, first_reach: Floats, second: Surfaces, second_reach: Floats) -> list[Clearance]:
    """The pairs of curved faces that are nearer to each other than the reach (F,) of one of them.

    Two free-form faces are found only if they lie on one surface.
    """
    one = np.flatnonzero(first.kind != PLANE)
    other = np.flatnonzero(second.kind != PLANE)
    rows, columns = overlapping_pairs(_widened(first, one, first_reach), _widened(second, other, second_reach), 0)
    one = one[rows]
    other = other[columns]
    reach = np.maximum(first_reach[one], second_reach[other])
    forward = second.kind[other] != FREE_FORM
    backward = ~forward & (first.kind[one] != FREE_FORM)
    found = _over_analytic(first, one[forward], second, other[forward], reach[forward])
    for theirs, mine, height, agree in _over_analytic(second, other[backward], first, one[backward], reach[backward]):
        found.append(Clearance(mine, theirs, -height if agree else height, agree))
    if first is not second and FREE_FORM in first.kind and FREE_FORM in second.kind:
        splines = shared(first, second, lambda a, b: (first.kind[a] == FREE_FORM) & (second.kind[b] == FREE_FORM))
        for mine, theirs, side in zip(*splines, strict=True):
            found.append(Clearance(int(mine), int(theirs), 0.0, bool(side > 0)))
    return found


def _widened(surfaces: Surfaces, faces: Ints, reach: Floats) -> Floats:
    return surfaces.boxes[faces] + reach[faces, None, None] * np.array([[-1.0], [1.0]])


def _over_analytic(sampled: Surfaces, mine: Ints, analytic: Surfaces, theirs: Ints, reach: Floats) -> list[Clearance]:
    """Each further sample of a face is measured only against the surfaces that the earlier ones were close to."""
    nearest = np.full(len(mine), np.inf)
    agree = np.zeros(len(mine), np.bool_)
    for sample in range(sampled.samples.shape[1]):
        if not len(mine):
            break
        heights, normals = analytic.measure(theirs, sampled.samples[mine, sample])
        cosines = dot(normals, sampled.normals[mine, sample])
        close = (abs(heights) < reach) & (abs(cosines) > _PARALLEL)
        nearest = np.where(abs(heights) < abs(nearest), heights, nearest)[close]
        agree = cosines[close] > 0
        mine = mine[close]
        theirs = theirs[close]
        reach = reach[close]
    return list(map(Clearance, mine.tolist(), theirs.tolist(), nearest.tolist(), agree.tolist()))
