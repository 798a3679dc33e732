"""How much refinement the hot spots get, and which of them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Ints
from ..domain.options import Options
from ..fcm.refinement import Refinement
from ..recovery.surface_stress import Peaks, SurfaceSamples, most_stressed
from ..voxels import keys
from . import hot_spots

_BUDGET = 1500.0  # over the root of the accuracy: the burden that hot spots may add
_FOR_THE_PEAK = 4.0  # times that, if no singular peak is higher, so that the safety factor depends on them
_CELLS = 100, 50, 25, 12, 6  # the hottest, if the budget has no room for all
_COARSER = 2  # levels: the most by which a hot spot may get less than it wants
_ROUND = 0.1  # of the budget: the price of a round that only hot spots ask for
_KEPT = 0.9  # of what was spent, at each edit: a spot that edits move has to be followed


class Budget:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._spent = 0.0
        self._given_up = np.empty(0, np.int64)  # the serials of the voxels whose spots there was no room for

    def top_up(self) -> None:
        self._spent *= _KEPT

    def spend(self, cases: list[Peaks], refinement: Refinement) -> Refinement:
        """The refinement, and as much of what the hot spots want as there is room for."""
        options = self._options
        surface = cases[0].surface
        unit = _BUDGET / np.sqrt(options.accuracy)
        is_lesser = most_stressed(cases).is_singular
        budget = unit * (1 if is_lesser else _FOR_THE_PEAK)
        alone = refinement is surface.solution.refinement
        if self._spent >= budget or (alone and not self._are_worth_a_round(cases)):
            return refinement
        wanted = [hot_spots.unresolved(peaks, options) for peaks in cases]
        everything = np.concatenate(wanted)
        if len(everything) == 0:
            return refinement

        def resolving(base: Refinement, cells: Ints) -> Refinement:
            return hot_spots.resolved(base, [cells, hot_spots.surroundings(surface, cells, options)])

        @cache
        def hottest(base: Refinement, most: int) -> Refinement:
            return resolving(base, np.concatenate([each[:most] for each in wanted]))

        def fits(finer: Refinement) -> bool:
            return self._spent + finer.cost - refinement.cost <= budget

        finer = refinement
        if fits(hottest(refinement, _CELLS[-1])):  # after an edit there is often no room even for those
            finer, is_all = _evenly(refinement, everything, resolving, fits)
            if is_all or (finer is not refinement and not is_lesser):
                self._spent += finer.cost - refinement.cost + alone * _ROUND * unit
                return finer
            finer = next(filter(fits, (hottest(finer, most) for most in _CELLS)), finer)
        self._spent = budget
        self._given_up = _serials(surface, everything)
        return finer

    def _are_worth_a_round(self, cases: list[Peaks]) -> bool:
        """Spots that cannot change the peak are not, nor those that were given up and that no edit has touched."""
        cells = np.concatenate([hot_spots.unresolved(peaks, self._options, decisive=True) for peaks in cases])
        return not np.isin(_serials(cases[0].surface, cells), self._given_up).all()


def _evenly(
    base: Refinement,
    cells: Ints,
    resolving: Callable[[Refinement, Ints], Refinement],
    fits: Callable[[Refinement], bool],
) -> tuple[Refinement, bool]:
    """All the cells, or their ancestors if only those fit; and whether that is all they want.

    Along a fillet the stress is nearly level, so all of it a little coarser is worth more than one spot of it.
    """
    levels = keys.level_of(cells)
    for deepest in range(levels.max(), max(levels.max() - _COARSER - 1, 0), -1):
        finer = resolving(base, keys.distinct(keys.ancestor(cells, np.maximum(levels - deepest, 0))))
        if fits(finer) and finer.count > base.count:
            return finer, deepest == levels.max()
    return base, False


def _serials(surface: SurfaceSamples, cells: Ints) -> Ints:
    """Of the voxels that the cells lie in. A voxel gets new ones whenever its content changes."""
    tree = surface.solution.domain.tree
    voxels = keys.distinct(keys.ancestor(cells, keys.level_of(cells)))
    return tree.cells["serial"][: tree.root_count][keys.among(tree.keys[: tree.root_count], voxels)]
