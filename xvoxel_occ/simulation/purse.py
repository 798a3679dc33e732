"""How much refinement the hot spots get, and which of them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Ints
from ..fcm.refinement import Refinement
from ..voxels import keys
from . import hot_spots
from .options import Options
from .stresses import Peaks, Skin, most_stressed

_BUDGET = 1500.0  # over the root of the accuracy: the burden that hot spots may add
_FOR_THE_PEAK = 4.0  # times that, if no singular peak is higher, so that the safety factor depends on them
_CELLS = 100, 50, 25, 12, 6  # the hottest, if the budget has no room for all
_COARSER = 2  # levels: the most by which a hot spot may get less than it wants
_ROUND = 0.1  # of the budget: the price of a round that only hot spots ask for
_KEPT = 0.9  # of what was spent, at each edit: a spot that edits move has to be followed


class Purse:
    def __init__(self, options: Options) -> None:
        self._options, self._spent = options, 0.0
        self._given_up = np.empty(0, np.int64)  # the serials of the voxels whose spots there was no room for

    def top_up(self) -> None:
        self._spent *= _KEPT

    def spend(self, cases: list[Peaks], refinement: Refinement) -> Refinement:
        """The refinement, and as much of what the hot spots want as there is room for."""
        options, skin = self._options, cases[0].skin
        unit, is_lesser = _BUDGET / np.sqrt(options.accuracy), most_stressed(cases).is_singular
        budget = unit * (1 if is_lesser else _FOR_THE_PEAK)
        alone = refinement is skin.solution.refinement
        if self._spent >= budget or (alone and not self._are_worth_a_round(cases)):
            return refinement
        wanted = [hot_spots.unresolved(peaks, options) for peaks in cases]
        everything = np.concatenate(wanted)
        if len(everything) == 0:
            return refinement

        def resolving(base: Refinement, cells: Ints) -> Refinement:
            return hot_spots.resolved(base, [cells, hot_spots.surroundings(skin, cells, options)])

        @cache
        def hottest(base: Refinement, most: int) -> Refinement:
            return resolving(base, np.concatenate([each[:most] for each in wanted]))

        def fits(finer: Refinement) -> bool:
            return self._spent + finer.burden - refinement.burden <= budget

        finer = refinement
        if fits(hottest(refinement, _CELLS[-1])):  # after an edit there is often no room even for those
            finer, is_all = _evenly(refinement, everything, resolving, fits)
            if is_all or (finer is not refinement and not is_lesser):
                self._spent += finer.burden - refinement.burden + alone * _ROUND * unit
                return finer
            finer = next(filter(fits, (hottest(finer, most) for most in _CELLS)), finer)
        self._spent, self._given_up = budget, _serials(skin, everything)
        return finer

    def _are_worth_a_round(self, cases: list[Peaks]) -> bool:
        """Spots that cannot change the peak are not, nor those that were given up and that no edit has touched."""
        cells = np.concatenate([hot_spots.unresolved(peaks, self._options, decisive=True) for peaks in cases])
        return not np.isin(_serials(cases[0].skin, cells), self._given_up).all()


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


def _serials(skin: Skin, cells: Ints) -> Ints:
    """Of the voxels that the cells lie in. A voxel gets new ones whenever its content changes."""
    tree, voxels = skin.solution.site.tree, keys.distinct(keys.ancestor(cells, keys.level_of(cells)))
    return tree.cells["serial"][: tree.root_count][keys.among(tree.keys[: tree.root_count], voxels)]
