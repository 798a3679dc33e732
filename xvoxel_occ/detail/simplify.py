"""Suppressing the features that do not matter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from ..design.progress import Progress
from ..errors import XVoxelError
from ..model.model import Model
from ..simulation.result import Result
from ..simulation.simulation import Simulation
from .effects import beside_conditions, effects_of
from .features import model_of, separated, with_sources, without
from .levels import Detail, Levels, falling, ranked
from .volumes import volumes_of

_TIGHTEST, _LOOSEST = 0.001, 0.5
_ACCURACY = 0.02  # no solve is coarser
_TRIALS = 20
_HOPE = 1.3  # features are tried while their estimated effects add up to this many times the room that is left


@dataclass(frozen=True, eq=False)
class Simplified:
    """A part without the features that do not matter."""

    model: Model = field(repr=False)
    suppressed: tuple[str, ...]
    changes: Mapping[str, float]  # of each response, relative to the whole part's, as solved
    features: tuple[Detail, ...] = field(repr=False)
    result: Result = field(repr=False)
    initial: Result = field(repr=False)  # of the whole part


def simplify(
    model: Model | Simulation, within: float | str = 0.01, response: str | Iterable[str] = "compliance"
) -> Simplified:
    """Suppress the features that together change a response, or each of several, by less than the share `within`.

    Estimates only choose what to try. The part is solved with and without the features, and their difference, plus the
    estimated error of those solves, is within the bound. No feature under a load or a support is suppressed. The
    model stays as it is: the simplified one is a copy.
    """
    bound, responses = _share(within), _names(response)
    whole = model_of(model, "simplify")
    memory = model._options["memory_limit"] if isinstance(model, Simulation) else None
    sim = Simulation(
        whole, accuracy=min(bound / 2, _ACCURACY) if _are_solved(responses) else _ACCURACY, memory_limit=memory
    )
    with Progress().following(sim) as progress:
        progress.task("Solving the whole part")
        initial = sim.solve()
        _check(initial, responses, bound)
        progress.task("Ranking the features")
        apart = separated(whole)
        volumes = volumes_of(apart._tree)
        each = [effects_of(initial, name, volumes) for name in responses]
        effects = {name: max(one[name] for one in each) for name in volumes}
        levels = ranked(whole, apart, falling(effects), volumes, effects)
        search = _Search(sim, initial, responses, bound, effects, progress)
        names = _candidates(levels, effects)
        doubtful = with_sources(apart._tree, beside_conditions(initial, names), bodies=False)
        search.run([name for name in names if name not in doubtful])
        search.run([name for name in names if name in doubtful])
    gone = tuple(each.name for each in levels.features if each.name in search.gone)
    changes = MappingProxyType(_changes(initial, search.result, responses))
    return Simplified(search.model, gone, changes, levels.features, search.result, initial)


def _share(within: object) -> float:
    text = str(within).strip().replace(",", ".")
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = np.nan
    if not _TIGHTEST <= share <= _LOOSEST:
        raise XVoxelError(f'within is {within!r}. Give a share from 0.1 % to 50 %: write 0.01 or "1 %".')
    return share


def _names(response: object) -> list[str]:
    names = list(response) if isinstance(response, Iterable) and not isinstance(response, str) else [response]
    if not names or not all(isinstance(name, str) for name in names):
        raise XVoxelError(f'response is {response!r}. Give a name such as "compliance", or a list of them.')
    return [str(name).strip() for name in names]


def _are_solved(responses: Sequence[str]) -> bool:
    """Whether any has the error of a solve. The others depend on the shape alone."""
    return any(name.partition(".")[0] not in ("volume", "mass", "center_of_mass", "inertia") for name in responses)


def _is_singular(result: Result, responses: Sequence[str]) -> bool:
    return not {"max_von_mises", "safety_factor"}.isdisjoint(responses) and result.peak.singular


def _check(initial: Result, responses: Sequence[str], bound: float) -> None:
    """That a promise can be made at all."""
    for name in responses:
        if not 0 < abs(initial.response(name)) < np.inf:
            raise XVoxelError(
                f"{name} is {initial.response(name):g}, so it has no relative change. Load the part, or choose another."
            )
    if _is_singular(initial, responses):
        raise XVoxelError(
            "The peak stress is at a sharp edge or a support's rim, where it has no finite value to keep. "
            "Use the response regular_von_mises."
        )
    if _are_solved(responses) and initial.estimated_error >= bound:
        raise XVoxelError(
            f"The part can be solved only to {100 * initial.estimated_error:.2g} %, which cannot show a change of "
            f"{100 * bound:g} %. Allow more, or raise memory_limit."
        )


def _changes(initial: Result, result: Result, responses: Sequence[str]) -> dict[str, float]:
    return {name: result.response(name) / initial.response(name) - 1 for name in responses}


def _candidates(levels: Levels, effects: Mapping[str, float]) -> list[str]:
    """The least first; but a feature can go only after those that are built from it."""
    tree, costs = levels._tree, {each.name: effects[each.name] for each in levels.features[::-1] if each.level}
    for name in list(costs):
        for source in costs.keys() & with_sources(tree, [name], bodies=False):
            costs[source] = max(costs[source], costs[name])
    return sorted(costs, key=costs.__getitem__)


@dataclass(eq=False)
class _Search:
    """Each trial is an edit of one simulation, so only the voxels of the features on trial are redone."""

    sim: Simulation
    initial: Result
    responses: Sequence[str]
    bound: float
    effects: Mapping[str, float]
    progress: Progress

    def __post_init__(self) -> None:
        self.model, self.result, self.gone, self.trials = self.sim.model, self.initial, list[str](), 0
        self._is_near_miss = False  # of the last trial: its estimates were about right

    def run(self, names: list[str]) -> None:
        """Try as many of the least as may fit. If they do not, the lesser half first, and then the rest."""
        while names and self.trials < _TRIALS:
            # What is gone uses room even where its changes cancelled.
            used = sum(self.effects[name] for name in self.gone)
            room = min(_HOPE * (self.bound - self._doubt(self.result)), 2 * self.bound - used)
            count = int(np.searchsorted(np.cumsum([self.effects[name] for name in names]), room, "right"))
            batch, names = names[:count], names[count:]
            if not batch:
                return
            if not self._passes(batch) and count > 1:
                sums = np.cumsum([self.effects[name] for name in batch])
                half = int(np.clip(np.searchsorted(sums, sums[-1] / 2, "right"), 1, count - 1))
                half = half if self._is_near_miss else count // 2
                self.run(batch[:half])
                self.run(batch[half:])

    def _passes(self, batch: list[str]) -> bool:
        self.trials, self._is_near_miss = self.trials + 1, False
        self.progress.task(f"Trying it without {len(self.gone) + len(batch)} features")
        try:
            self.sim._use(without(self.model, batch))
            result = self.sim.solve()
            doubt = np.inf if _is_singular(result, self.responses) else self._doubt(result)
        except XVoxelError:  # it falls apart, say, or a later feature needs one of these
            return False
        if not doubt <= self.bound:
            self._is_near_miss = doubt < 2 * self.bound
            return False
        self.model, self.gone, self.result = self.sim.model, [*self.gone, *batch], result
        return True

    def _doubt(self, result: Result) -> float:
        """How far the true responses may be from the whole part's."""
        change = max(map(abs, _changes(self.initial, result, self.responses).values()))
        return change + _are_solved(self.responses) * max(self.initial.estimated_error, result.estimated_error)
