"""The pilots of a face or an edge: a few local maxima that are refined, so that a long notch need not be all along.

They show how much higher the peak is than the stress around it, and that ratio predicts the rest.
"""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...arrays import TINY, Bools, Floats, Ints
from ...recovery.neighbourhood_stress import NeighbourhoodStress
from .ranking import by_level, drives_at, neighbours
from .seeds import Seeds

# A hole has two sides at each of its two ends.
PILOTS = 4
# In cells: seeds this near to each other are joined.
_LINKED = 1.5


def add_pilots(seeds: Seeds, pilots: dict[int, float], maxima: Ints, places: Ints, bounds: Floats) -> None:
    """The first of the maxima in each place that has no pilot yet, while its group has room."""
    by_group = defaultdict(list)
    for seed in pilots:
        by_group[seeds.groups[seed]].append(seed)
    for seed in maxima.tolist():
        kin = by_group[seeds.groups[seed]]
        if len(kin) < PILOTS and not shares_place(seeds, seed, kin, places):
            pilots[seed] = bounds[seed]
            kin.append(seed)


def places_of(seeds: Seeds, is_high: Bools) -> Ints:
    """A number that the high seeds of a group share if no dip lies between them."""
    links = [np.empty((2, 0), np.int64)]
    for level, own in by_level(seeds, is_high):
        others = np.flatnonzero(is_high & (seeds.levels >= level))
        links.append(np.array(neighbours(seeds, own, others, _LINKED * 0.5**level)))
    one, other = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(is_high),) * 2)
    return connected_components(graph, directed=False)[1]


def shares_place(seeds: Seeds, seed: int, others: list[int], places: Ints) -> bool:
    """The two sides of a hole are two places, even where the cells are too coarse to show a dip between them."""
    listed = np.array(others, np.int64)
    return bool(((places[listed] == places[seed]) & seeds.are_alike(listed, np.array([seed]))).any())


def predictions(seeds: Seeds, pilots: dict[int, float], around: NeighbourhoodStress) -> tuple[Floats, Floats]:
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
    for level, own in by_level(seeds, ~seeds.is_plain & (leads[groups] > 0)):
        nearest = leaders[KDTree(marks[leaders]).query(marks[own])[1]]
        # The stress around is highest a little to one side of a peak, and so it is among the followers.
        one, other = neighbours(seeds, np.unique(nearest), np.arange(len(groups)), 0.5**level)
        highest = np.full(len(groups), TINY)
        np.maximum.at(highest, one, drives_at(seeds, other, level, around))
        ratios[own] = values[nearest] / highest[nearest]
    return ratios, leads[groups]
