"""Which bends between facets belong to a curve, and which are shallow edges that were meant as such.

The triangles are taken as they are unless there is evidence of a curve: a run of three bends or more that turn one way,
between facets of like width. A taper or a draft has one bend or two. The runs also show how far the export let facets
stray from their surfaces. Within that tolerance, less evidence is enough.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from ..surfaces import dot, unit
from .facets import Facets
from .sides import Sides, following, maxima

# The facets of one curve differ in width by no more than this factor from one to the next.
_LIKE_WIDTH = 3.0
# A facet of several triangles that is this many times as wide as all its neighbours is a plane between curves.
_WIDER = 1.5
# In widths of a facet: how far a run is followed each way. It covers two more bends.
_REACH = 3.0
# In triangles, the same.
_MOST_STEPS = 10
# In a run, the other bends add up to this many times the one in question: two more, less a margin.
_OTHER_BENDS = 1.5
# So much of that lies between facets of like width. The rest may be where the curve runs into a plane.
_LIKE_BENDS = 0.5
# A facet with more than this share of the area of the curve beside it is a true plane.
_STRAY_AREA = 0.1
# A stray facet joins a curve across at most this many others.
_MOST_ROUNDS = 8
# The export's tolerance is taken as this many times the sagitta that this share of the bends in runs stay below.
_TOLERANCE_MARGIN = 1.5
_TOLERANCE_QUANTILE = 0.98
# Times that tolerance: no curve is taken to bulge farther over a side.
MOST_BULGE = 2.0
# Of the diagonal: the least that it is taken to be.
_LEAST_TOLERANCE = 3e-4
# Relative: the facets of an arc that was divided evenly agree in width and in bend to this.
_EVEN = 0.02


class Bends(NamedTuple):
    are_curved: Bools  # for each side, whether it is a bend of a curve
    tolerance: float  # mm: how far the facets stray from their surfaces at most


def curve_bends(facets: Facets) -> Bends:
    sides = facets.sides
    widths = facets.widths
    is_border = sides.is_soft & ~sides.is_within(facets.numbers)
    is_like = (widths < _LIKE_WIDTH * widths[sides.twins]) & (widths[sides.twins] < _LIKE_WIDTH * widths)
    asked = np.flatnonzero(is_border & is_like)
    like, whole = (np.zeros(len(widths)) for _ in range(2))
    like[asked], whole[asked] = _turns(sides, asked, (widths + widths[sides.twins]) * _REACH / 2, is_border & ~is_like)
    bends = np.abs(sides.bends)
    found = (like + like[sides.twins] > _LIKE_BENDS * bends) & (whole + whole[sides.twins] > _OTHER_BENDS * bends)
    sagittas = np.minimum(widths, widths[sides.twins]) * bends / 8
    is_even = np.isclose(widths, widths[sides.twins], _EVEN, 0)
    tolerance = _tolerance(sides, sagittas, found, found & is_even)
    found &= sagittas < MOST_BULGE * tolerance
    own = facets.numbers[sides.owners]
    # A section soon leaves a narrow band of triangles. And an arc of three facets has only two bends.
    is_irregular = (facets.sizes[own] == 1) | (facets.sizes[own[sides.twins]] == 1)
    is_even &= np.isclose(like + like[sides.twins], bends, _EVEN, 0)
    found |= is_border & is_like & (is_irregular | is_even) & (sagittas < tolerance)
    has_peer = np.bincount(own, found & (widths < _WIDER * widths[sides.twins]), facets.count) > 0
    is_plane = (~has_peer & (facets.sizes > 1))[own]
    return Bends(found & ~is_plane & ~is_plane[sides.twins], tolerance)


def _tolerance(sides: Sides, sagittas: Floats, in_runs: Bools, are_sure: Bools) -> float:
    """A few runs are false, as where slender triangles end on a shallow edge. Those are short, and uneven."""
    least = float(_LEAST_TOLERANCE * np.linalg.norm(np.ptp(sides.points, axis=0)))
    if not in_runs.any():
        return least
    usual = np.quantile(sagittas[in_runs], _TOLERANCE_QUANTILE, weights=sides.lengths[in_runs], method="inverted_cdf")
    return max(least, _TOLERANCE_MARGIN * float(sagittas[are_sure].max(initial=usual)))


def _turns(sides: Sides, starts: Ints, reaches: Floats, is_last: Bools) -> tuple[Floats, Floats]:
    """How far the surface goes on to turn the way that it bends at each start, on that side's own hand.

    The section through the middle of the side is followed. It ends at a sharp edge, or just beyond a side that
    `is_last`. The first result leaves the bend there out, and the second counts it up to the size of the start's own.
    """
    corners = sides.corners.reshape(-1, 3)
    axes = unit(sides.chords[starts])
    middles = corners[starts] + sides.chords[starts] / 2
    firsts = sides.normals[starts // 3]
    bends = sides.bends[starts]
    like, whole, travelled = (np.zeros(len(starts)) for _ in range(3))
    live = np.arange(len(starts))
    entries = starts
    places = middles
    for _ in range(_MOST_STEPS):
        apexes = following(following(entries))
        exits = np.where(dot(corners[apexes] - middles[live], axes[live]) > 0, apexes, following(entries))
        rates = dot(sides.chords[exits], axes[live])
        shares = dot(middles[live] - corners[exits], axes[live]) / np.where(rates == 0, TINY, rates)
        crossings = corners[exits] + shares.clip(0, 1)[:, None] * sides.chords[exits]
        travelled[live] += np.linalg.norm(crossings - places, axis=1)
        goes_on = (travelled[live] < reaches[starts[live]]) & sides.is_soft[exits]
        normals = sides.normals[sides.beyond[exits]]
        sines = dot(np.cross(normals, firsts[live]), axes[live])
        turns = goes_on * np.sign(bends[live]) * np.arctan2(sines, dot(normals, firsts[live]))
        whole[live] = np.maximum(
            whole[live], np.minimum(turns, np.where(is_last[exits], like[live] + abs(bends[live]), np.pi))
        )
        goes_on &= ~is_last[exits]
        like[live] = np.maximum(like[live], turns * goes_on)
        live = live[goes_on]
        entries = sides.twins[exits[goes_on]]
        places = crossings[goes_on]
    return like, whole


def with_strays(facets: Facets, curves: Ints, is_free: Bools, bends: Bends) -> Ints:
    """`curves` has the number of each facet's curve, or -1. Some free ones join a curve beside them.

    They are the odd triangles of an irregular mesh, and the strips that the border of a face has trimmed.
    """
    sides = facets.sides
    own = facets.numbers[sides.owners]
    other = own[sides.twins]
    angles = np.abs(sides.bends)
    usual = maxima(own, angles * bends.are_curved, facets.count)
    is_strip = (facets.widths < _WIDER * facets.widths[sides.twins]) & (angles < _WIDER * usual[other])
    # A few triangles of a curve may happen to lie in one plane. A true plane is larger, or runs into a round face.
    is_near = facets.widths * angles / 8 < bends.tolerance
    is_amid = np.bincount(own, sides.is_soft & (own != other) & ~(is_free[other] & is_near)) == 0
    curve_areas = np.bincount(curves + 1, facets.areas * (curves >= 0))[curves + 1]
    beside = maxima(own, curve_areas[other] * sides.is_soft, facets.count)
    is_odd = (facets.sizes == 1) | (is_amid & ((facets.sizes == 2) | (facets.areas < _STRAY_AREA * beside)))
    may_join = np.flatnonzero(sides.is_soft & is_near & (is_odd[own] | is_strip))
    curves = curves.copy()
    for _ in range(_MOST_ROUNDS):
        joining = may_join[(is_free & (curves < 0))[own[may_join]] & (curves[other[may_join]] >= 0)]
        if not len(joining):
            break
        curves[own[joining]] = curves[other[joining]]
    return curves
