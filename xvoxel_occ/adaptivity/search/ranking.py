"""How high each seed's stress can be, and which seeds are the highest of their neighbours."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import TINY, Bools, Floats, Ints
from ...recovery.neighbourhood_stress import NeighbourhoodStress
from .seeds import Seeds

# The peak over the stress within one radius of it. The greatest known is that of a hole in a sheet.
_NOTCH_RATIO = 2.2
# The same for the mean in a ball, with room for cells that miss a part of the energy.
_BALL_RATIO = 1.3
# Releasing a traction from a notch that the cells have not seen raises its stress by up to this multiple of it.
_RELEASE_RATIO = 3.0
# In cells: a local maximum is the highest within this distance.
APART = 3.0
# The power with which a notch's own readings count across it.
_ACROSS = 0.1
# In wall thicknesses: on cells of this size, a seed's readings count and the stress around it does not.
_THIN = 4.0


def by_level(seeds: Seeds, which: Bools) -> list[tuple[int, Ints]]:
    return [
        (level, np.flatnonzero(which & (seeds.levels == level))) for level in np.unique(seeds.levels[which]).tolist()
    ]


def upper_bounds(seeds: Seeds, means: Floats, drives: Floats) -> Floats:
    """A notch that runs along the stress leaves no traction, and raises nothing."""
    growth = (0.5**seeds.levels / seeds.lengths) ** seeds.exponents
    by_energy = np.where(seeds.on_edge, _BALL_RATIO * means, _NOTCH_RATIO * drives) * np.maximum(growth, 1)
    by_traction = np.maximum(seeds.readings, means) + _RELEASE_RATIO * np.maximum(growth, TINY) * seeds.residuals
    # A seed stands for the whole width of its notch, of which it may be on a faint part.
    for level, own in by_level(seeds, ~seeds.is_plain & ~seeds.on_edge):
        one, other = neighbours(seeds, own, own, 0.5**level)
        np.maximum.at(by_traction, one, by_traction[other])
    return np.where(seeds.is_plain, seeds.readings, np.minimum(by_energy, by_traction))


def neighbours(seeds: Seeds, some: Ints, others: Ints, reach: float) -> tuple[Ints, Ints]:
    """The pairs within reach that are on the same side of the same notch."""
    positions = seeds.positions
    pairs = KDTree(positions[some]).sparse_distance_matrix(KDTree(positions[others]), reach, output_type="ndarray")
    one = some[pairs["i"]]
    other = others[pairs["j"]]
    alike = seeds.are_alike(one, other)
    return one[alike], other[alike]


def drives_at(seeds: Seeds, which: Ints, level: int, around: NeighbourhoodStress) -> Floats:
    distinct, places = np.unique(which, return_inverse=True)
    return around.around(seeds.centers(distinct, level), level).drives[places]


def hints_of(seeds: Seeds, drives: Floats, thickness: float) -> Floats:
    """A factor on the stress around each seed, from the grid's own rough readings there.

    They tell where across a notch the peak is. And where a cell spans a wall, they alone tell bending from stretching.
    """
    hints = np.ones(len(seeds.groups))
    for level, own in by_level(seeds, ~seeds.is_plain):
        one, other = neighbours(seeds, own, own, 0.5**level)
        smoothed = np.bincount(one, seeds.readings[other])[own] / np.bincount(one)[own] + TINY
        across = np.where(seeds.on_edge[own], 1.0, (seeds.readings[own] + TINY) / smoothed) ** _ACROSS
        weight = min(0.5**level / (_THIN * thickness), 1.0)
        hints[own] = across * (smoothed / (drives[own] + TINY)) ** weight
    return hints


def local_maxima(seeds: Seeds, around: NeighbourhoodStress, hints: Floats, noise: Floats) -> Bools:
    """Which seeds have no neighbour with more stress around it, at their own scale. Finer ones win a tie."""
    is_top = np.ones(len(seeds.groups), np.bool_)
    for level, own in by_level(seeds, ~seeds.is_plain):
        one, other = neighbours(seeds, own, np.flatnonzero(seeds.levels >= level), APART * 0.5**level)
        both = np.concatenate([one, other])
        mine, theirs = drives_at(seeds, both, level, around).reshape(2, -1)
        # Readings on cells of different sizes cannot be compared.
        theirs *= np.where((seeds.levels[other] == level) & ~seeds.is_plain[other], hints[other] / hints[one], 1.0)
        lead = np.sign(2 * (seeds.levels[other] - level) + seeds.resolved[other] - seeds.resolved[one])
        # The flanks of a refined place are uneven, so it counts from farther off.
        is_near = np.linalg.norm(seeds.positions[one] - seeds.positions[other], axis=1) < (APART - 1) * 0.5**level
        is_top[one[(is_near | (lead > 0)) & (theirs * noise[one] ** lead > mine)]] = False
    return is_top
