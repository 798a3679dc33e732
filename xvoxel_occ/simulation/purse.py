"""How much refinement the hot spots get, and which of them."""

from functools import cache

import numpy as np

from ..arrays import Ints
from ..fcm.refinement import Refinement
from ..voxels import keys
from . import hot_spots
from .options import Options
from .stresses import Peaks

_BUDGET = 1500.0  # over the root of the accuracy: the burden that hot spots may add
_FOR_THE_PEAK = 4.0  # times that, if no singular peak is higher, so that the safety factor depends on them
_CELLS = 100, 50, 25, 12, 6  # the hottest, if the budget has no room for all
_ROUND = 0.1  # of the budget: the price of a round that only hot spots ask for
_KEPT = 0.9  # of what was spent, at each edit: a spot that edits move has to be followed


class Purse:
    def __init__(self, options: Options) -> None:
        self._options, self._spent = options, 0.0

    def top_up(self) -> None:
        self._spent *= _KEPT

    def spend(self, cases: list[Peaks], refinement: Refinement) -> Refinement:
        """The refinement, and as much of what the hot spots want as there is room for."""
        options, skin = self._options, cases[0].skin
        unit = _BUDGET / np.sqrt(options.accuracy)
        is_lesser = max(cases, key=lambda peaks: peaks.stress.top).is_singular
        budget = unit * (1 if is_lesser else _FOR_THE_PEAK)
        # Spots that cannot change the peak come along with a round, but are not worth one of their own.
        alone = refinement is skin.solution.refinement
        if self._spent >= budget or (alone and not any(len(hot_spots.unresolved(p, options, True)) for p in cases)):
            return refinement
        wanted = [hot_spots.unresolved(peaks, options) for peaks in cases]

        @cache
        def resolving(most: int | None, deepest: int = keys.DEEPEST) -> Refinement:
            cells = _no_deeper(np.concatenate([each[:most] for each in wanted]), deepest)
            return hot_spots.resolved(refinement, [cells, hot_spots.surroundings(skin, cells, options)])

        def fits(finer: Refinement) -> bool:
            return self._spent + finer.burden - refinement.burden <= budget

        # After an edit there is seldom room even for the fewest, so they are tried first.
        if not fits(resolving(_CELLS[-1])):
            self._spent = budget
            return refinement
        # Along a fillet the stress is nearly level, so all of it a little coarser is worth more than one spot of it.
        levels = keys.level_of(np.concatenate(wanted))
        for deepest in range(levels.max(initial=0), levels.max(initial=0) - 3, -1):
            if deepest > 0 and fits(finer := resolving(None, deepest)) and finer.count > refinement.count:
                self._spent += finer.burden - refinement.burden + alone * _ROUND * unit
                if is_lesser and deepest < levels.max():  # the little that is left is not worth another round
                    self._spent = budget
                return finer
        if len(levels) == 0:
            return refinement
        finer, self._spent = next(filter(fits, map(resolving, _CELLS))), budget
        return finer


def _no_deeper(cells: Ints, level: int) -> Ints:
    return keys.distinct(keys.ancestor(cells, np.maximum(keys.level_of(cells) - level, 0)))
