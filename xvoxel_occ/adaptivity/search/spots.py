"""Which resolved seeds are read closely, and which of their spots are separate."""

from collections import Counter

import numpy as np

from ...arrays import Floats, Ints
from ...recovery.stress_averages import NEAR, StressAverage
from .pilots import PILOTS, shares_place
from .ranking import APART
from .seeds import Seeds
from .spot_reader import SpotReader

# For each load case: the most seeds of each kind that are read, and the most that are refined in one round.
MOST_AT_ONCE = 10
# The finest cells on a notch may have missed its peak, and read only this share of it. A climb finds the rest.
_OFF_PEAK = 0.4


def read_spots(
    seeds: Seeds, queue: Ints, bounds: Floats, least: float, read: SpotReader
) -> tuple[list[tuple[int, StressAverage]], dict[int, float]]:
    """The spots with their seeds, and the stress of the resolved pilots. Those under `least` are not read closely."""
    spots: list[tuple[int, StressAverage]] = []
    best = 0.0
    pilots: dict[int, float] = {}
    counts = Counter[int]()
    reads = Counter[bool]()
    queue = queue[np.argsort(-bounds[queue], kind="stable")]
    while len(queue):
        seed = int(queue[0])
        share = _OFF_PEAK if seeds.graded[seed] and seeds.lengths[seed] < 1 and not seeds.on_edge[seed] else 1.0
        is_near = not spots or (
            bounds[seed] >= share * max(NEAR * best, least) and reads[seeds.on_edge[seed]] < MOST_AT_ONCE
        )
        found = read(seeds, seed) if is_near else []
        reads[seeds.on_edge[seed]] += bool(is_near)
        spots += [(seed, spot) for spot in found]
        best = max([best, *(spot.value for spot in found)])
        pilots[seed] = max((spot.value for spot in found), default=min(bounds[seed], NEAR * best))
        counts[seeds.groups[seed]] += 1
        sizes = 0.5 ** np.minimum(seeds.levels[queue], seeds.levels[seed])
        distances = np.linalg.norm(seeds.positions[queue] - seeds.positions[seed], axis=1) / sizes
        covered = (distances < APART) & seeds.are_alike(queue, np.array([seed]))
        covered |= (distances < 0.5) & (seeds.on_edge[queue] == seeds.on_edge[seed])
        if counts[seeds.groups[seed]] == PILOTS or (not found and seeds.lengths[seed] >= 1):
            covered |= seeds.groups[queue] == seeds.groups[seed]
        queue = queue[~covered]
    return spots, pilots


def distinct(seeds: Seeds, found: list[tuple[int, StressAverage]], places: Ints) -> list[StressAverage]:
    """Highest first, with one of each kind for each place, and none that is only the flank of a higher one."""
    kept: list[tuple[int, StressAverage]] = []
    for seed, spot in sorted(found, key=lambda each: -each[1].value):
        alike = {other: each for other, each in kept if (each.ball is None) == (spot.ball is None)}
        reaches = [APART * min(spot.size, other.size) for other in alike.values()]
        gaps = [np.linalg.norm(spot.position - other.position) for other in alike.values()]
        if np.greater(gaps, reaches).all() and not shares_place(seeds, seed, list(alike), places):
            kept.append((seed, spot))
    return [spot for _, spot in kept]
