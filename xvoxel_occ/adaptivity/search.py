"""The search for the highest stress, by branch and bound.

Towards a notch the stress grows as a power of the distance, down to the notch's radius. So the stress around a seed, at
the scale of its cells, bounds the peak there. Seeds whose bound comes near the highest known stress get finer cells,
which tighten the bound, until they are resolved or fall behind.

A long notch would have to be refined all along. Instead only a few local maxima of each face or edge are, its pilots.
They show how much higher the peak is than the stress around it, and that ratio predicts the rest.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import TINY, Bools, Floats, Ints
from ..recovery.neighbourhood_stress import NeighbourhoodStress
from ..recovery.stress_averages import NEAR, StressAverage
from .seeds import Seeds
from .spot_reader import SpotReader

# The peak over the stress within one radius of it. The greatest known is that of a hole in a sheet.
_NOTCH_RATIO = 2.2
# The same for the mean in a ball, with room for cells that miss a part of the energy.
_BALL_RATIO = 1.3
# Releasing a traction from a notch that the cells have not seen raises its stress by up to this multiple of it.
_RELEASE_RATIO = 3.0
# A seed that is not resolved is taken to reach this share of its bound.
_LIKELY = 0.7
# A hole has two sides at each of its two ends.
_PILOTS = 4
# In cells: a local maximum is the highest within this distance.
_APART = 3.0
# Times the accuracy: how much higher a seed must seem to be preferred to one on finer cells. At default settings that
# is the noise in the stress around them.
_NOISE = 2.0
# At another place on the same notch, the peak over the stress around it may be this many times that at the pilot.
_ELSEWHERE = 1.2
# Two local maxima are one place unless the stress between them falls below this share of the higher.
_DIP = 0.85
# In cells: seeds this near to each other are joined.
_LINKED = 1.5
# The power with which a notch's own readings count across it.
_ACROSS = 0.1
# In wall thicknesses: on cells of this size, a seed's readings count and the stress around it does not.
_THIN = 4.0
# The most spots that are read, and the most seeds that are refined in one round, for each load case.
_MOST = 10


class Findings(NamedTuple):
    spots: list[StressAverage]  # highest first
    is_resolved: bool  # if not, the spots are only the highest readings
    pending: Seeds  # to be refined, most promising first
    likely: float  # the stress that the first of them is likely to reach


def search(seeds: Seeds, around: NeighbourhoodStress, read: SpotReader, accuracy: float) -> Findings:
    means = np.zeros(len(seeds.groups))
    drives = np.zeros(len(seeds.groups))
    for level, own in _by_level(seeds, ~seeds.is_plain):
        means[own], drives[own] = around.around(seeds.centers(own, level), level)
    bounds = _bounds(seeds, means, drives)
    floor = _LIKELY * max(means.max(), bounds[seeds.is_plain].max(initial=0.0))
    # A seed that was refined and has fallen behind still teaches the rest of its group.
    hopeful = np.flatnonzero((bounds >= min(floor, bounds.max())) | (seeds.graded & (seeds.lengths < 1)))
    seeds = seeds.take(hopeful)
    drives = drives[hopeful]
    bounds = bounds[hopeful]

    near = read.finder.criterion.near
    # On cells as large as a wall, the stress around a seed shows only a part of the differences between peaks.
    noise = 1 + _NOISE * accuracy / (1 + 0.5**seeds.levels / around.thickness)
    hints = _hints(seeds, drives, around.thickness)
    is_top = _local_maxima(seeds, around, hints, noise)
    least = _LIKELY**2 * bounds[is_top & ~seeds.resolved].max(initial=0.0)
    found, pilots = _read_spots(seeds, np.flatnonzero(is_top & seeds.resolved), bounds, least, read)
    best = max((spot.value for _, spot in found), default=0.0)

    maxima = np.flatnonzero(is_top & ~seeds.resolved)
    # Those on graded cells come first, since earlier rounds have chosen them.
    maxima = maxima[np.lexsort((-(bounds * hints)[maxima], -(seeds.levels * seeds.graded)[maxima]))]
    _add_pilots(seeds, pilots, maxima, seeds.groups, bounds)
    ratios, leads = _lessons(seeds, pilots, around)
    predicted = np.where(seeds.is_plain, bounds, np.minimum(bounds, ratios * drives))
    places = _places(seeds, predicted >= _DIP * leads)
    _add_pilots(seeds, pilots, maxima, places, bounds)

    is_pilot = np.isin(np.arange(len(bounds)), list(pilots))
    racing = [
        seed for seed in pilots if not seeds.resolved[seed] and (bounds[seed] > near * best or not seeds.graded[seed])
    ]
    is_taught = np.isin(seeds.groups, [seeds.groups[seed] for seed in pilots if seed not in racing])
    bounds = np.where(is_pilot, np.minimum(bounds, np.where(is_taught, _ELSEWHERE * predicted, np.inf)), predicted)
    to_beat = np.where(is_pilot, near * best, noise * np.maximum(leads, best))
    waits = ~is_pilot & np.isin(places, places[racing])
    pending = maxima[(~waits & (bounds > to_beat))[maxima]]
    pending = pending[np.argsort(-bounds[pending], kind="stable")]
    likely = _LIKELY * bounds[pending].max(initial=0.0)
    chosen = seeds.take(_apart(seeds, pending[bounds[pending] >= NEAR * likely]))
    rough = [] if found else [(0, spot) for spot in read.roughly(seeds)]
    return Findings(_distinct(seeds, found or rough, places), bool(found), chosen, likely)


def _by_level(seeds: Seeds, which: Bools) -> list[tuple[int, Ints]]:
    return [
        (level, np.flatnonzero(which & (seeds.levels == level))) for level in np.unique(seeds.levels[which]).tolist()
    ]


def _bounds(seeds: Seeds, means: Floats, drives: Floats) -> Floats:
    """A notch that runs along the stress leaves no traction, and raises nothing."""
    growth = (0.5**seeds.levels / seeds.lengths) ** seeds.exponents
    by_energy = np.where(seeds.on_edge, _BALL_RATIO * means, _NOTCH_RATIO * drives) * np.maximum(growth, 1)
    by_traction = np.maximum(seeds.readings, means) + _RELEASE_RATIO * np.maximum(growth, TINY) * seeds.residuals
    return np.where(seeds.is_plain, seeds.readings, np.minimum(by_energy, by_traction))


def _neighbours(seeds: Seeds, some: Ints, others: Ints, reach: float) -> tuple[Ints, Ints]:
    """The pairs within reach that are on the same side of the same notch."""
    positions = seeds.positions
    pairs = KDTree(positions[some]).sparse_distance_matrix(KDTree(positions[others]), reach, output_type="ndarray")
    one = some[pairs["i"]]
    other = others[pairs["j"]]
    alike = seeds.are_alike(one, other)
    return one[alike], other[alike]


def _around(seeds: Seeds, which: Ints, level: int, around: NeighbourhoodStress) -> Floats:
    distinct, places = np.unique(which, return_inverse=True)
    return around.around(seeds.centers(distinct, level), level).drives[places]


def _hints(seeds: Seeds, drives: Floats, thickness: float) -> Floats:
    """A factor on the stress around each seed, from the grid's own rough readings there.

    They tell where across a notch the peak is. And where a cell spans a wall, they alone tell bending from stretching.
    """
    hints = np.ones(len(seeds.groups))
    for level, own in _by_level(seeds, ~seeds.is_plain):
        one, other = _neighbours(seeds, own, own, 0.5**level)
        smoothed = np.bincount(one, seeds.readings[other])[own] / np.bincount(one)[own] + TINY
        across = np.where(seeds.on_edge[own], 1.0, (seeds.readings[own] + TINY) / smoothed) ** _ACROSS
        weight = min(0.5**level / (_THIN * thickness), 1.0)
        hints[own] = across * (smoothed / (drives[own] + TINY)) ** weight
    return hints


def _local_maxima(seeds: Seeds, around: NeighbourhoodStress, hints: Floats, noise: Floats) -> Bools:
    """Which seeds have no neighbour with more stress around it, at their own scale. Finer ones win a tie."""
    is_top = np.ones(len(seeds.groups), np.bool_)
    for level, own in _by_level(seeds, ~seeds.is_plain):
        one, other = _neighbours(seeds, own, np.flatnonzero(seeds.levels >= level), _APART * 0.5**level)
        both = np.concatenate([one, other])
        mine, theirs = _around(seeds, both, level, around).reshape(2, -1)
        # Readings on cells of different sizes cannot be compared.
        theirs *= np.where((seeds.levels[other] == level) & ~seeds.is_plain[other], hints[other] / hints[one], 1.0)
        lead = np.sign(2 * (seeds.levels[other] - level) + seeds.resolved[other] - seeds.resolved[one])
        # The flanks of a refined place are uneven, so it counts from farther off.
        is_near = np.linalg.norm(seeds.positions[one] - seeds.positions[other], axis=1) < (_APART - 1) * 0.5**level
        is_top[one[(is_near | (lead > 0)) & (theirs * noise[one] ** lead > mine)]] = False
    return is_top


def _read_spots(
    seeds: Seeds, queue: Ints, bounds: Floats, least: float, read: SpotReader
) -> tuple[list[tuple[int, StressAverage]], dict[int, float]]:
    """The spots with their seeds, and the stress of the resolved pilots. Those under `least` are not read closely."""
    spots: list[tuple[int, StressAverage]] = []
    best = 0.0
    pilots: dict[int, float] = {}
    counts = Counter[int]()
    queue = queue[np.argsort(-bounds[queue], kind="stable")]
    while len(queue):
        seed = int(queue[0])
        is_near = not spots or (bounds[seed] >= max(NEAR * best, least) and len(pilots) < _MOST)
        found = read(seeds, seed) if is_near else []
        spots += [(seed, spot) for spot in found]
        best = max([best, *(spot.value for spot in found)])
        pilots[seed] = max((spot.value for spot in found), default=min(bounds[seed], NEAR * best))
        counts[seeds.groups[seed]] += 1
        sizes = 0.5 ** np.minimum(seeds.levels[queue], seeds.levels[seed])
        distances = np.linalg.norm(seeds.positions[queue] - seeds.positions[seed], axis=1) / sizes
        covered = (distances < _APART) & seeds.are_alike(queue, np.array([seed]))
        covered |= (distances < 0.5) & (seeds.on_edge[queue] == seeds.on_edge[seed])
        if counts[seeds.groups[seed]] == _PILOTS or (not found and seeds.lengths[seed] >= 1):
            covered |= seeds.groups[queue] == seeds.groups[seed]
        queue = queue[~covered]
    return spots, pilots


def _shares_place(seeds: Seeds, seed: int, others: list[int], places: Ints) -> bool:
    """The two sides of a hole are two places, even where the cells are too coarse to show a dip between them."""
    listed = np.array(others, np.int64)
    return bool(((places[listed] == places[seed]) & seeds.are_alike(listed, np.array([seed]))).any())


def _distinct(seeds: Seeds, found: list[tuple[int, StressAverage]], places: Ints) -> list[StressAverage]:
    """Highest first, with one of each kind for each place, and none that is only the flank of a higher one."""
    kept: list[tuple[int, StressAverage]] = []
    for seed, spot in sorted(found, key=lambda each: -each[1].value):
        alike = {other: each for other, each in kept if (each.ball is None) == (spot.ball is None)}
        reaches = [_APART * min(spot.size, other.size) for other in alike.values()]
        gaps = [np.linalg.norm(spot.position - other.position) for other in alike.values()]
        if np.greater(gaps, reaches).all() and not _shares_place(seeds, seed, list(alike), places):
            kept.append((seed, spot))
    return [spot for _, spot in kept]


def _add_pilots(seeds: Seeds, pilots: dict[int, float], maxima: Ints, places: Ints, bounds: Floats) -> None:
    """The first of the maxima in each place that has no pilot yet, while its group has room."""
    by_group = defaultdict(list)
    for seed in pilots:
        by_group[seeds.groups[seed]].append(seed)
    for seed in maxima.tolist():
        kin = by_group[seeds.groups[seed]]
        if len(kin) < _PILOTS and not _shares_place(seeds, seed, kin, places):
            pilots[seed] = bounds[seed]
            kin.append(seed)


def _places(seeds: Seeds, is_high: Bools) -> Ints:
    """A number that the high seeds of a group share if no dip lies between them."""
    links = [np.empty((2, 0), np.int64)]
    for level, own in _by_level(seeds, is_high):
        others = np.flatnonzero(is_high & (seeds.levels >= level))
        links.append(np.array(_neighbours(seeds, own, others, _LINKED * 0.5**level)))
    one, other = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(is_high),) * 2)
    return connected_components(graph, directed=False)[1]


def _lessons(seeds: Seeds, pilots: dict[int, float], around: NeighbourhoodStress) -> tuple[Floats, Floats]:
    """For each seed, the peak of its group's nearest pilot over the stress around that at the seed's scale; and the
    highest peak of those pilots. Both are zero without one.
    """
    names, groups = np.unique(seeds.groups, return_inverse=True)
    leaders = np.array(list(pilots), np.int64)
    values = np.zeros(len(groups))
    values[leaders] = list(pilots.values())
    leads = np.zeros(len(names))
    np.maximum.at(leads, groups, values)
    ratios = np.zeros(len(groups))
    # A fourth coordinate keeps the groups apart.
    marks = np.column_stack([seeds.positions, groups * (1 + 2 * np.ptp(seeds.positions))])
    for level, own in _by_level(seeds, ~seeds.is_plain & (leads[groups] > 0)):
        nearest = leaders[KDTree(marks[leaders]).query(marks[own])[1]]
        # The stress around is highest a little to one side of a peak, and so it is among the followers.
        one, other = _neighbours(seeds, np.unique(nearest), np.arange(len(groups)), 0.5**level)
        highest = np.full(len(groups), TINY)
        np.maximum.at(highest, one, _around(seeds, other, level, around))
        ratios[own] = values[nearest] / highest[nearest]
    return ratios, leads[groups]


def _apart(seeds: Seeds, pending: Ints) -> Ints:
    """Without those that the finer cells around an earlier one will cover."""
    kept: list[int] = []
    while len(pending) and len(kept) < _MOST:
        kept.append(pending[0])
        distances = np.linalg.norm(seeds.positions[pending] - seeds.positions[pending[0]], axis=1)
        is_kin = seeds.are_alike(pending, pending[:1])
        pending = pending[distances >= np.where(is_kin, 0.5, 0.125) * 0.5 ** seeds.levels[pending]]
    return np.array(kept, np.int64)
