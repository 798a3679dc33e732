"""The search for the highest stress, by branch and bound.

Towards a notch the stress grows as a power of the distance, down to the notch's radius. So the stress around a site, at
the scale of its cells, bounds the peak there. Sites whose bound comes near the highest known stress get finer cells,
which tighten the bound, until they are resolved or fall behind.

A long notch would have to be refined all along. Instead only a few local maxima of each face or edge are, its pilots.
They show how much higher the peak is than the stress around it, and that ratio predicts the rest.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import TINY, Bools, Floats, Ints
from ..recovery.neighbourhood_stress import NeighbourhoodStress
from ..recovery.stress_averages import StressAverage
from .sites import Sites
from .spot_reader import SpotReader

# A spot comes near the highest if it reaches this share of it. It is then resolved, and listed.
NEAR = 0.9
# The peak over the stress within one radius of it. The greatest known is that of a hole in a sheet.
_NOTCH_RATIO = 2.2
# The same for the mean in a ball, with room for cells that miss a part of the energy.
_BALL_RATIO = 1.3
# Releasing a traction from a notch that the cells have not seen raises its stress by up to this multiple of it.
_RELEASE_RATIO = 3.0
# A site that is not resolved is taken to reach this share of its bound.
_LIKELY = 0.7
# A hole has two sides at each of its two ends.
_PILOTS = 4
# In cells: a local maximum is the highest within this distance.
_APART = 3.0
# Times the accuracy: how much higher a site must seem to be preferred to one on finer cells. At default settings that
# is the noise in the stress around them.
_NOISE = 2.0
# At another place on the same notch, the peak over the stress around it may be this many times that at the pilot.
_ELSEWHERE = 1.2
# Two local maxima are one place unless the stress between them falls below this share of the higher.
_DIP = 0.85
# In cells: sites this near to each other are joined.
_LINKED = 1.5
# The power with which a notch's own readings count across it.
_ACROSS = 0.1
# In wall thicknesses: on cells of this size, a site's readings count and the stress around it does not.
_THIN = 4.0
# The most spots that are read, and the most sites that are refined in one round, for each load case.
_MOST = 10


class Findings(NamedTuple):
    spots: list[StressAverage]  # highest first
    is_resolved: bool  # if not, the spots are only the highest readings
    pending: Sites  # to be refined, most promising first
    likely: float  # the stress that the first of them is likely to reach


def search(sites: Sites, around: NeighbourhoodStress, read: SpotReader, accuracy: float) -> Findings:
    means = np.zeros(len(sites.groups))
    drives = np.zeros(len(sites.groups))
    for level, own in _by_level(sites, ~sites.is_plain):
        means[own], drives[own] = around.around(sites.centers(own, level), level)
    bounds = _bounds(sites, means, drives)
    floor = _LIKELY * max(means.max(), bounds[sites.is_plain].max(initial=0.0))
    # A site that was refined and has fallen behind still teaches the rest of its group.
    hopeful = np.flatnonzero((bounds >= min(floor, bounds.max())) | (sites.graded & (sites.lengths < 1)))
    sites = sites.take(hopeful)
    drives = drives[hopeful]
    bounds = bounds[hopeful]

    noise = 1 + _NOISE * accuracy
    hints = _hints(sites, drives, around.thickness)
    is_top = _local_maxima(sites, around, hints, noise)
    least = _LIKELY**2 * bounds[is_top & ~sites.resolved].max(initial=0.0)
    found, pilots = _read_spots(sites, np.flatnonzero(is_top & sites.resolved), bounds, least, read)
    best = max((spot.value for _, spot in found), default=0.0)

    maxima = np.flatnonzero(is_top & ~sites.resolved)
    maxima = maxima[
        np.lexsort((-(bounds * hints)[maxima], -(sites.levels * sites.graded)[maxima]))
    ]  # earlier rounds have chosen the finest
    _add_pilots(pilots, maxima, sites.groups, sites.groups, bounds)
    ratios, leads = _lessons(sites, pilots, around)
    predicted = np.where(sites.is_plain, bounds, np.minimum(bounds, ratios * drives))
    places = _places(sites, predicted >= _DIP * leads)
    _add_pilots(pilots, maxima, sites.groups, places, bounds)

    is_pilot = np.isin(np.arange(len(bounds)), list(pilots))
    racing = [
        site for site in pilots if not sites.resolved[site] and (bounds[site] > NEAR * best or not sites.graded[site])
    ]
    is_taught = np.isin(sites.groups, [sites.groups[site] for site in pilots if site not in racing])
    bounds = np.where(is_pilot, np.minimum(bounds, np.where(is_taught, _ELSEWHERE * predicted, np.inf)), predicted)
    to_beat = np.where(is_pilot, NEAR * best, noise * np.maximum(leads, best))
    waits = ~is_pilot & np.isin(places, places[racing])
    pending = maxima[(~waits & (bounds > to_beat))[maxima]]
    pending = pending[np.argsort(-bounds[pending], kind="stable")]
    likely = _LIKELY * bounds[pending].max(initial=0.0)
    chosen = sites.take(_apart(sites, pending[bounds[pending] >= NEAR * likely]))
    rough = [] if found else [(0, spot) for spot in read.roughly(sites)]
    return Findings(_distinct(found or rough, places), bool(found), chosen, likely)


def _by_level(sites: Sites, which: Bools) -> list[tuple[int, Ints]]:
    return [
        (level, np.flatnonzero(which & (sites.levels == level))) for level in np.unique(sites.levels[which]).tolist()
    ]


def _bounds(sites: Sites, means: Floats, drives: Floats) -> Floats:
    """A notch that runs along the stress leaves no traction, and raises nothing."""
    growth = (0.5**sites.levels / sites.lengths) ** sites.exponents
    by_energy = np.where(sites.on_edge, _BALL_RATIO * means, _NOTCH_RATIO * drives) * np.maximum(growth, 1)
    by_traction = np.maximum(sites.readings, means) + _RELEASE_RATIO * np.maximum(growth, TINY) * sites.residuals
    return np.where(sites.is_plain, sites.readings, np.minimum(by_energy, by_traction))


def _neighbours(sites: Sites, some: Ints, others: Ints, reach: float) -> tuple[Ints, Ints]:
    """The pairs within reach that are on the same side of the same notch."""
    positions = sites.positions
    pairs = KDTree(positions[some]).sparse_distance_matrix(KDTree(positions[others]), reach, output_type="ndarray")
    one = some[pairs["i"]]
    other = others[pairs["j"]]
    alike = sites.are_alike(one, other)
    return one[alike], other[alike]


def _around(sites: Sites, which: Ints, level: int, around: NeighbourhoodStress) -> Floats:
    distinct, places = np.unique(which, return_inverse=True)
    return around.around(sites.centers(distinct, level), level).drives[places]


def _hints(sites: Sites, drives: Floats, thickness: float) -> Floats:
    """A factor on the stress around each site, from the grid's own rough readings there.

    They tell where across a notch the peak is. And where a cell spans a wall, they alone tell bending from stretching.
    """
    hints = np.ones(len(sites.groups))
    for level, own in _by_level(sites, ~sites.is_plain):
        one, other = _neighbours(sites, own, own, 0.5**level)
        smoothed = np.bincount(one, sites.readings[other])[own] / np.bincount(one)[own] + TINY
        across = np.where(sites.on_edge[own], 1.0, (sites.readings[own] + TINY) / smoothed) ** _ACROSS
        weight = min(0.5**level / (_THIN * thickness), 1.0)
        hints[own] = across * (smoothed / (drives[own] + TINY)) ** weight
    return hints


def _local_maxima(sites: Sites, around: NeighbourhoodStress, hints: Floats, noise: float) -> Bools:
    """Which sites have no neighbour with more stress around it, at their own scale. Finer ones win a tie."""
    is_top = np.ones(len(sites.groups), np.bool_)
    for level, own in _by_level(sites, ~sites.is_plain):
        one, other = _neighbours(sites, own, np.flatnonzero(sites.levels >= level), _APART * 0.5**level)
        both = np.concatenate([one, other])
        mine, theirs = _around(sites, both, level, around).reshape(2, -1)
        # Readings on cells of different sizes cannot be compared.
        theirs *= np.where((sites.levels[other] == level) & ~sites.is_plain[other], hints[other] / hints[one], 1.0)
        lead = np.sign(2 * (sites.levels[other] - level) + sites.resolved[other] - sites.resolved[one])
        # The flanks of a refined place are uneven, so it counts from farther off.
        is_near = np.linalg.norm(sites.positions[one] - sites.positions[other], axis=1) < (_APART - 1) * 0.5**level
        is_top[one[(is_near | (lead > 0)) & (theirs * noise**lead > mine)]] = False
    return is_top


def _read_spots(
    sites: Sites, seeds: Ints, bounds: Floats, least: float, read: SpotReader
) -> tuple[list[tuple[int, StressAverage]], dict[int, float]]:
    """The spots with their sites, and the stress of the resolved pilots. Those under `least` are not read closely."""
    spots: list[tuple[int, StressAverage]] = []
    best = 0.0
    pilots: dict[int, float] = {}
    counts = Counter[int]()
    seeds = seeds[np.argsort(-bounds[seeds], kind="stable")]
    while len(seeds):
        site = int(seeds[0])
        is_near = not spots or (bounds[site] >= max(NEAR * best, least) and len(pilots) < _MOST)
        found = read(sites, site) if is_near else []
        spots += [(site, spot) for spot in found]
        best = max([best, *(spot.value for spot in found)])
        pilots[site] = max((spot.value for spot in found), default=min(bounds[site], NEAR * best))
        counts[sites.groups[site]] += 1
        sizes = 0.5 ** np.minimum(sites.levels[seeds], sites.levels[site])
        distances = np.linalg.norm(sites.positions[seeds] - sites.positions[site], axis=1) / sizes
        covered = (distances < _APART) & sites.are_alike(seeds, np.array([site]))
        covered |= (distances < 0.5) & (sites.on_edge[seeds] == sites.on_edge[site])
        if counts[sites.groups[site]] == _PILOTS or (not found and sites.lengths[site] >= 1):
            covered |= sites.groups[seeds] == sites.groups[site]
        seeds = seeds[~covered]
    return spots, pilots


def _distinct(found: list[tuple[int, StressAverage]], places: Ints) -> list[StressAverage]:
    """Highest first, with one of each kind for each place, and none that is only the flank of a higher one."""
    kept: dict[tuple[int, bool], StressAverage] = {}
    for site, spot in sorted(found, key=lambda each: -each[1].value):
        alike = [other for other in kept.values() if (other.ball is None) == (spot.ball is None)]
        reaches = [_APART * min(spot.size, other.size) for other in alike]
        gaps = [np.linalg.norm(spot.position - other.position) for other in alike]
        if np.greater(gaps, reaches).all():
            kept.setdefault((places[site], spot.ball is None), spot)
    return list(kept.values())


def _add_pilots(pilots: dict[int, float], maxima: Ints, groups: Ints, places: Ints, bounds: Floats) -> None:
    """The first of the maxima in each place that has no pilot yet, while its group has room."""
    taken = set(places[list(pilots)].tolist())
    counts = Counter(groups[list(pilots)].tolist())
    for site in maxima.tolist():
        if places[site] not in taken and counts[groups[site]] < _PILOTS:
            pilots[site] = bounds[site]
            taken.add(places[site])
            counts[groups[site]] += 1


def _places(sites: Sites, is_high: Bools) -> Ints:
    """A number that the high sites of a group share if no dip lies between them."""
    links = [np.empty((2, 0), np.int64)]
    for level, own in _by_level(sites, is_high):
        others = np.flatnonzero(is_high & (sites.levels >= level))
        links.append(np.array(_neighbours(sites, own, others, _LINKED * 0.5**level)))
    one, other = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(is_high),) * 2)
    return connected_components(graph, directed=False)[1]


def _lessons(sites: Sites, pilots: dict[int, float], around: NeighbourhoodStress) -> tuple[Floats, Floats]:
    """For each site, the peak of its group's nearest pilot over the stress around that at the site's scale; and the
    highest peak of those pilots. Both are zero without one.
    """
    names, groups = np.unique(sites.groups, return_inverse=True)
    leaders = np.array(list(pilots), np.int64)
    values = np.zeros(len(groups))
    values[leaders] = list(pilots.values())
    leads = np.zeros(len(names))
    np.maximum.at(leads, groups, values)
    ratios = np.zeros(len(groups))
    # A fourth coordinate keeps the groups apart.
    marks = np.column_stack([sites.positions, groups * (1 + 2 * np.ptp(sites.positions))])
    for level, own in _by_level(sites, ~sites.is_plain & (leads[groups] > 0)):
        nearest = leaders[KDTree(marks[leaders]).query(marks[own])[1]]
        # The stress around is highest a little to one side of a peak, and so it is among the followers.
        one, other = _neighbours(sites, np.unique(nearest), np.arange(len(groups)), 0.5**level)
        highest = np.full(len(groups), TINY)
        np.maximum.at(highest, one, _around(sites, other, level, around))
        ratios[own] = values[nearest] / highest[nearest]
    return ratios, leads[groups]


def _apart(sites: Sites, pending: Ints) -> Ints:
    """Without those that the finer cells around an earlier one will cover."""
    kept: list[int] = []
    while len(pending) and len(kept) < _MOST:
        kept.append(pending[0])
        distances = np.linalg.norm(sites.positions[pending] - sites.positions[pending[0]], axis=1)
        pending = pending[distances >= 0.5 ** (sites.levels[pending] + 1)]
    return np.array(kept, np.int64)
