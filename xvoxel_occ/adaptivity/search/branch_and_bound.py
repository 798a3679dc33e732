"""The search for the highest stress, by branch and bound.

Towards a notch the stress grows as a power of the distance, down to the notch's radius. So the stress around a seed, at
the scale of its cells, bounds the peak there. Seeds whose bound comes near the highest known stress get finer cells,
which tighten the bound, until they are resolved or fall behind.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...domain.subdivision import Subdivision
from ...recovery.neighbourhood_stress import NeighbourhoodStress
from ...recovery.stress_averages import NEAR, StressAverage
from ...voxels import keys
from .pilots import add_pilots, places_of, predictions
from .ranking import by_level, hints_of, local_maxima, upper_bounds
from .seeds import SeedFinder, Seeds
from .spot_reader import SpotReader
from .spots import MOST_AT_ONCE, distinct, read_spots

# A seed that is not resolved is taken to reach this share of its bound.
_LIKELY = 0.7
# Times the accuracy: how much higher a seed must seem to be preferred to one on finer cells. At default settings that
# is the noise in the stress around them.
_NOISE = 2.0
# At another place on the same notch, the peak over the stress around it may be this many times that at the pilot.
_ELSEWHERE = 1.2
# Two local maxima are one place unless the stress between them falls below this share of the higher.
_DIP = 0.85
# The most spots of one load case that get an adjoint and an error.
_MOST_SPOTS = 8


class Findings(NamedTuple):
    spots: list[StressAverage]  # highest first
    is_resolved: bool  # if not, the spots are only the highest readings
    pending: Seeds  # to be refined, most promising first
    likely: float  # the stress that the first of them is likely to reach
    voxels: Ints  # sorted: those that have seeds
    ceilings: Floats  # the highest bound in each


class BoundedSeeds(NamedTuple):
    seeds: Seeds
    around: NeighbourhoodStress
    means: Floats
    drives: Floats
    bounds: Floats


def bounded_seeds(finder: SeedFinder, finer: Subdivision, case: str) -> BoundedSeeds:
    surface = finder.surface
    seeds = finder.seeds(case)
    nearby = None if finder.voxels is None else keys.grown(finder.voxels, 1)
    around = NeighbourhoodStress(
        surface, surface.solution.cases[case], np.array(finder.criterion.scales), finer, nearby
    )
    means = np.zeros(len(seeds.groups))
    drives = np.zeros(len(seeds.groups))
    for level, own in by_level(seeds, ~seeds.is_plain):
        means[own], drives[own] = around.around(seeds.centers(own, level), level)
    return BoundedSeeds(seeds, around, means, drives, upper_bounds(seeds, means, drives))


def search(read: SpotReader, finer: Subdivision, accuracy: float) -> Findings:
    seeds, around, means, drives, bounds = bounded_seeds(read.finder, finer, read.case)
    voxels, owners = np.unique(read.finder.surface.solution.domain.tree.voxels[seeds.cells], return_inverse=True)
    ceilings = np.zeros(len(voxels))
    np.maximum.at(ceilings, owners, bounds)
    floor = _LIKELY * max(means.max(), bounds[seeds.is_plain].max(initial=0.0))
    # A seed that was refined and has fallen behind still teaches the rest of its group.
    hopeful = np.flatnonzero((bounds >= min(floor, bounds.max())) | (seeds.graded & (seeds.lengths < 1)))
    seeds = seeds.take(hopeful)
    drives = drives[hopeful]
    bounds = bounds[hopeful]

    near = read.finder.criterion.near
    # On cells as large as a wall, the stress around a seed shows only a part of the differences between peaks.
    sizes = np.exp2(-seeds.levels, dtype=np.float64)
    noise = 1 + _NOISE * accuracy / (1 + sizes / around.thickness)
    hints = hints_of(seeds, drives, around.thickness)
    is_top = local_maxima(seeds, around, hints, noise)
    least = _LIKELY**2 * bounds[is_top & ~seeds.resolved].max(initial=0.0)
    found, pilots = read_spots(seeds, np.flatnonzero(is_top & seeds.resolved), bounds, least, read)
    best = max((spot.value for _, spot in found), default=0.0)

    maxima = np.flatnonzero(is_top & ~seeds.resolved)
    # Those on graded cells come first, since earlier rounds have chosen them.
    maxima = maxima[np.lexsort((-(bounds * hints)[maxima], -(seeds.levels * seeds.graded)[maxima]))]
    # Each group gets a first pilot. Its predictions show the separate places, and each of those gets one too.
    add_pilots(seeds, pilots, maxima, seeds.groups, bounds)
    ratios, leads = predictions(seeds, pilots, around)
    # Whatever its pilot says, a notch has nearly the stress that it reads.
    predicted = np.maximum(ratios * drives, np.where(seeds.on_edge, 0.0, NEAR * seeds.readings))
    predicted = np.where(seeds.is_plain, bounds, np.minimum(bounds, predicted))
    places = places_of(seeds, predicted >= _DIP * leads)
    add_pilots(seeds, pilots, maxima, places, bounds)

    # A pilot is refined if it may come near the top, and any other maximum only if it promises to be higher.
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
    return Findings(
        distinct(seeds, found or rough, places)[:_MOST_SPOTS], bool(found), chosen, likely, voxels, ceilings
    )


def _apart(seeds: Seeds, pending: Ints) -> Ints:
    """Without those that the finer cells around an earlier one will cover."""
    kept: list[int] = []
    while len(pending) and len(kept) < MOST_AT_ONCE:
        kept.append(pending[0])
        distances = np.linalg.norm(seeds.positions[pending] - seeds.positions[pending[0]], axis=1)
        is_kin = seeds.are_alike(pending, pending[:1])
        pending = pending[distances >= np.where(is_kin, 0.5, 0.125) * 0.5 ** seeds.levels[pending]]
    return np.array(kept, np.int64)
