"""Suppressing the features that do not matter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from ..analyses.simulation import Simulation, workspace_of
from ..analyses.static.result import Result
from ..errors import XVoxelError
from ..model.model import Model, state_of
from ..optimization.progress import Progress
from .effects import beside_conditions, effects_of
from .features import model_of, separated, with_sources, without
from .levels import Detail, Levels, falling, ranked
from .tolerance import Promise
from .volumes import volumes_of

_TRIALS = 20
_FOR_STRESS = 1, 1 / 3  # of the accuracy: a smaller one gives hot spots more cells
_HOPE = 1.3  # features are tried while their estimated effects add up to this many times the room that is left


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
    promise = Promise.of(within, responses)
    whole = model_of(model, "simplify")
    memory = workspace_of(model).arguments["memory_limit"] if isinstance(model, Simulation) else None
    for share in _FOR_STRESS:
        sim = Simulation(whole, accuracy=share * promise.accuracy, memory_limit=memory)
        with Progress().following(sim) as progress:
            progress.task("Solving the whole part")
            if not promise.is_unresolved(initial := sim.solve()):
                break
    promise.require_sound(initial)
    with Progress().following(sim) as progress:
        progress.task("Ranking the features")
        apart = separated(whole)
        volumes = volumes_of(state_of(apart).tree)
        each = [effects_of(initial, name, volumes) for name in promise.responses]
        effects = {name: max(one[name] for one in each) for name in volumes}
        levels = ranked(whole, apart, falling(effects), volumes, effects)
        search = _Search(sim, initial, promise, effects, progress)
        names = _candidates(levels, effects)
        doubtful = with_sources(state_of(apart).tree, beside_conditions(initial, names), bodies=False)
        search.run([name for name in names if name not in doubtful])
        search.run([name for name in names if name in doubtful])
    gone = tuple(each.name for each in levels.features if each.name in search.gone)
    changes = MappingProxyType(promise.changes(initial, search.result))
    return Simplified(search.model, gone, changes, levels.features, search.result, initial)


def _candidates(levels: Levels, effects: Mapping[str, float]) -> list[str]:
    """The least first; but a feature can go only after those that are built from it."""
    tree = levels._tree
    costs = {each.name: effects[each.name] for each in levels.features[::-1] if each.level}
    for name in list(costs):
        for source in costs.keys() & with_sources(tree, [name], bodies=False):
            costs[source] = max(costs[source], costs[name])
    return sorted(costs, key=costs.__getitem__)


@dataclass(eq=False)
class _Search:
    """Each trial is an edit of one simulation, so only the voxels of the features on trial are redone."""

    sim: Simulation
    initial: Result
    promise: Promise
    effects: Mapping[str, float]
    progress: Progress

    def __post_init__(self) -> None:
        self.model = self.sim.model
        self.result = self.initial
        self.gone = list[str]()
        self.trials = 0
        self._is_near_miss = False  # of the last trial: its estimates were about right

    def run(self, names: list[str]) -> None:
        """Try as many of the least as may fit. If they do not, the lesser half first, and then the rest."""
        while names and self.trials < _TRIALS:
            # What is gone uses room even where its changes cancelled.
            used = sum(self.effects[name] for name in self.gone)
            bound = self.promise.bound
            doubt = self.promise.doubt(self.initial, self.result)
            room = min(_HOPE * (bound - doubt), 2 * bound - used)
            count = int(np.searchsorted(np.cumsum([self.effects[name] for name in names]), room, "right"))
            batch = names[:count]
            names = names[count:]
            if not batch:
                return
            if not self._passes(batch) and count > 1:
                sums = np.cumsum([self.effects[name] for name in batch])
                half = int(np.clip(np.searchsorted(sums, sums[-1] / 2, "right"), 1, count - 1))
                half = half if self._is_near_miss else count // 2
                self.run(batch[:half])
                self.run(batch[half:])

    def _passes(self, batch: list[str]) -> bool:
        self.trials = self.trials + 1
        self._is_near_miss = False
        self.progress.task(f"Trying it without {len(self.gone) + len(batch)} features")
        try:
            workspace_of(self.sim).use(without(self.model, batch))
            result = self.sim.solve()
            self.promise.require_sound(result)
            doubt = self.promise.doubt(self.initial, result)
        except XVoxelError:  # it falls apart, say, or a later feature needs one of these
            return False
        if not doubt <= self.promise.bound:
            self._is_near_miss = doubt < 2 * self.promise.bound
            return False
        self.model = self.sim.model
        self.gone = [*self.gone, *batch]
        self.result = result
        return True
