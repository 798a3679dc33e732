"""Suppressing the features that do not matter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result
from ..errors import XVoxelError
from ..model.feature_tree import FeatureTree
from ..model.model import Model, state_of
from ..optimization.progress import Progress
from .effects import beside_conditions, effects_of
from .features import copy_of_model, separated, with_sources, without
from .levels import Detail, Levels, largest_first, ranked
from .tolerance import ChangeLimit
from .volumes import volumes_of

# Each trial is a solve.
_MOST_TRIALS = 20
# The estimates are rough, so features are tried while their effects add up to this many times the room that is left.
_OPTIMISM = 1.3


@dataclass(frozen=True, eq=False, repr=False)
class Simplified:
    """A part without the features that do not matter."""

    model: Model
    suppressed: tuple[str, ...]
    relative_changes: Mapping[str, float]  # of each response, relative to the whole part's, as solved
    features: tuple[Detail, ...]
    result: Result
    initial: Result  # of the whole part

    def __repr__(self) -> str:
        changes = ", ".join(f"{name} {100 * change:+.2g} %" for name, change in self.relative_changes.items())
        return f"<Simplified: {len(self.suppressed)} of {len(self.features)} features suppressed, {changes}>"


def simplify(
    model: Model | Simulation, *, within: float | str = 0.01, responses: str | Iterable[str] = "compliance"
) -> Simplified:
    """Suppress the features that together change a response, or each of several, by less than the share `within`.

    Estimates only choose what to try. The part is solved with and without the features, and their difference, plus the
    estimated error of those solves, is within the bound. No feature under a load or a support is suppressed. The
    model stays as it is: the simplified one is a copy.
    """
    limit = ChangeLimit.of(within, responses)
    whole = copy_of_model(model, "simplify")
    given = workspace_of(model).arguments if isinstance(model, Simulation) else {}
    kept: dict[str, Any] = {
        name: given[name] for name in ("memory_limit", "averaging_radius", "inertia_relief") if name in given
    }
    sim = Simulation(whole, accuracy=limit.accuracy, **kept)
    with Progress().showing() as progress:
        progress.task("Solving the whole part")
        initial = sim.solve()
    workspace_of(sim).keep_averaging_radius(initial.averaging_radius)
    limit.require_accurate(initial)
    with Progress().showing() as progress:
        progress.task("Ranking the features")
        separate = separated(whole)
        tree = state_of(separate).tree
        volumes = volumes_of(tree)
        by_response = [effects_of(initial, name, volumes) for name in limit.responses]
        effects = {name: max(one[name] for one in by_response) for name in volumes}
        levels = ranked(whole, separate, largest_first(effects), volumes, effects)
        search = _Suppression(sim, initial, limit, effects, progress)
        names = _candidates(tree, levels, effects)
        # The estimate is least sure for features at a loaded or supported face, so they are tried last.
        bordering = with_sources(tree, beside_conditions(initial, names), bodies=False)
        search.run([name for name in names if name not in bordering])
        search.run([name for name in names if name in bordering])
    suppressed = tuple(each.name for each in levels.features if each.name in search.suppressed)
    changes = MappingProxyType(limit.changes(initial, search.result))
    return Simplified(search.model, suppressed, changes, levels.features, search.result, initial)


def _candidates(tree: FeatureTree, levels: Levels, effects: Mapping[str, float]) -> list[str]:
    """The features with the smallest effects come first, but none before those that are built from it."""
    costs = {each.name: effects[each.name] for each in levels.features[::-1] if each.level}
    for name in list(costs):
        for source in costs.keys() & with_sources(tree, [name], bodies=False):
            costs[source] = max(costs[source], costs[name])
    return sorted(costs, key=costs.__getitem__)


@dataclass(eq=False)
class _Suppression:
    """Each trial is an edit of one simulation, so only the voxels of the features on trial are redone."""

    sim: Simulation
    initial: Result
    limit: ChangeLimit
    effects: Mapping[str, float]
    progress: Progress

    def __post_init__(self) -> None:
        self.model = self.sim.model
        self.result = self.initial
        self.suppressed = list[str]()
        self.trials = 0
        self._is_near_miss = False  # of the last trial: its estimates were about right

    def run(self, names: list[str]) -> None:
        """Try as many of the first features as may fit. If they do not fit, try each half of them in turn."""
        while names and self.trials < _MOST_TRIALS:
            # Suppressed features use room even where their changes cancelled.
            used = sum(self.effects[name] for name in self.suppressed)
            bound = self.limit.bound
            worst_change = self.limit.worst_change(self.initial, self.result)
            room = min(_OPTIMISM * (bound - worst_change), 2 * bound - used)
            count = int(np.searchsorted(np.cumsum([self.effects[name] for name in names]), room, "right"))
            batch = names[:count]
            names = names[count:]
            if not batch:
                return
            if not self._passes(batch) and count > 1:
                sums = np.cumsum([self.effects[name] for name in batch])
                half = int(np.clip(np.searchsorted(sums, sums[-1] / 2, "right"), 1, count - 1))
                # After a near miss the batch is halved by its estimated effects, and otherwise by its count.
                half = half if self._is_near_miss else count // 2
                self.run(batch[:half])
                self.run(batch[half:])

    def _passes(self, batch: list[str]) -> bool:
        self.trials += 1
        self._is_near_miss = False
        self.progress.task(f"Trying it without {len(self.suppressed) + len(batch)} features")
        try:
            workspace_of(self.sim).use(without(self.model, batch))
            result = self.sim.solve()
            self.limit.require_accurate(result)
            worst_change = self.limit.worst_change(self.initial, result)
        except XVoxelError:  # the part falls apart, say, or a later feature needs one of these
            return False
        if not worst_change <= self.limit.bound:
            self._is_near_miss = worst_change < 2 * self.limit.bound
            return False
        self.model = self.sim.model
        self.suppressed = [*self.suppressed, *batch]
        self.result = result
        return True
