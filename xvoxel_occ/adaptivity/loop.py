"""Refining until the compliance is as accurate as asked, and the stress is resolved where it peaks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..domain.equilibrium import EquilibriumSolver
from ..domain.memory import BYTES_PER_OVERLAID_NODE
from ..domain.solution import Solution
from ..domain.tessellation import Tessellation
from ..fcm.refinement import Refinement
from ..linear.solver import MemoryLimit
from ..model.design import Design
from ..recovery.surface_stress import Peaks, SurfaceSamples
from ..voxels.grid import Grid
from . import hot_spots
from .budget import Budget
from .error_estimate import estimate_of
from .indicator_cache import IndicatorCache
from .narrow_gaps import gap_errors_of, to_part

_ROUNDS = 20
_AIM = 0.5  # of the accuracy: a function gains less than its worth, and the next edit should need no refining
_GROWTH = 0.2, 0.8  # the least and the most that a round adds, as shares of the functions in use
_OVERGROWN = 1.6  # edits leave functions behind; with this many times those of a first solve, start afresh
# give up if so many times the nodes, and this many, bring no such fall
_GAIN = 0.7
_IN_VAIN = 8
_WORTH_A_TRY = 20_000
_HOPELESS = "Refining no longer helps. Look for bodies that meet only along an edge, or a very small loaded face."


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution
    surface: SurfaceSamples
    peaks: dict[str, Peaks]
    error: float | None = None  # if it has been estimated
    obstacle: str = ""  # what kept the error above the accuracy, and its cure


def outcome_of(solution: Solution) -> Outcome:
    surface = SurfaceSamples(solution)
    return Outcome(solution, surface, {name: Peaks(surface, case) for name, case in solution.cases.items()})


class Adapter:
    """Keeps the refinement from one design to the next."""

    def __init__(self, engine: EquilibriumSolver) -> None:
        self._engine = engine
        self.refinement = engine.unrefined()
        self._cache: IndicatorCache | None = None
        self._nodes = self._first_nodes = 0  # of the last solve, and of the last that started unrefined
        self._budget = Budget(engine.options)

    def solve(self, design: Design, tessellation: Tessellation, tell: Callable[[str], None]) -> Outcome:
        if self._nodes > _OVERGROWN * self._first_nodes:
            self._engine.voxelizer.grid.coarsen()
            self.refinement = self._engine.unrefined()
            self._cache = None
            self._nodes = 0
            self._first_nodes = 0
            self._budget = Budget(self._engine.options)
        self._budget.top_up()
        outcome = self._refine(design, tessellation, tell)
        if self._engine.voxelizer.tessellator.smooth != (smooth := outcome.solution.domain.tessellation.smooth):
            # The last round was given up, and gradients need the engine's facets to be the solution's.
            self._engine.voxelizer.tessellator.smooth = smooth
            self._engine.voxelizer.voxelise(design)
        if not self._first_nodes and not outcome.obstacle:
            self._engine.stiffness.consolidate()
        self.refinement = outcome.solution.refinement
        self._nodes = outcome.solution.discretisation.nodes
        self._first_nodes = self._first_nodes or self._nodes
        return outcome

    def _refine(self, design: Design, tessellation: Tessellation, tell: Callable[[str], None]) -> Outcome:
        engine = self._engine
        options = self._engine.options
        full = f"Refining stopped at the memory limit of {options.memory_limit / 1e9:.3g} GB. Raise memory_limit."
        solution = engine.solve(design, tessellation, self.refinement)
        last_gain = np.inf, 0  # the error when it last fell markedly, and the nodes then
        for _ in range(_ROUNDS):
            outcome = outcome_of(solution)
            nodes = solution.discretisation.nodes
            error, finer = self._estimate(outcome)
            outcome = replace(outcome, error=error)
            tell(f"{3 * nodes:,} unknowns, estimated error {error:.1%}")
            if error < max(_GAIN * last_gain[0], options.accuracy):
                last_gain = error, nodes
            elif nodes > max(_IN_VAIN * last_gain[1], _WORTH_A_TRY):
                return replace(outcome, obstacle=_HOPELESS)
            faces: set[int] = set()
            if error < 2.5 * options.accuracy:  # sooner, the hot spots are not yet where they will be
                finer = self._budget.spend(list(outcome.peaks.values()), finer)
                alone = finer is solution.refinement
                faces = faces.union(
                    *(hot_spots.rippling_near_peak(peaks, options, alone) for peaks in outcome.peaks.values())
                )
            if finer.count == solution.refinement.count and not faces:
                break
            if (nodes + finer.count - solution.refinement.count) * BYTES_PER_OVERLAID_NODE > options.memory_limit / 2:
                return replace(outcome, obstacle=full)
            try:
                tessellation = engine.voxelizer.voxelise(design, faces) if faces else tessellation
                solution = engine.solve(design, tessellation, finer)
            except MemoryLimit:
                return replace(outcome, obstacle=full)
        return replace(outcome, obstacle=_HOPELESS)

    def _estimate(self, outcome: Outcome) -> tuple[float, Refinement]:
        """The error, and a finer refinement if it is too large."""
        solution = outcome.solution
        grid = self._engine.voxelizer.grid
        accuracy = self._engine.options.accuracy
        bridged = [gap_errors_of(peaks) for peaks in outcome.peaks.values()]
        hidden = np.array([each.errors.sum() for each in bridged])
        cache = self._cache.renewed(solution, outcome.peaks, grid) if self._cache else None
        if cache is None or (cache.relative + hidden).max() > accuracy:
            found = estimate_of(solution, grid)
            cache = IndicatorCache.of(found, solution, outcome.peaks)
        errors = cache.relative + hidden
        self._cache = cache if errors.max() <= accuracy else None
        if self._cache:
            return float(errors.max()), solution.refinement
        indicators = found.relative(solution)[errors > accuracy].sum(axis=0)
        share = 1 - _AIM * accuracy / errors.max()
        chosen = _best(indicators, share, solution.discretisation.nodes)
        finer = solution.refinement.plus(found.entities[chosen], found.kinds[chosen])
        cells = [
            to_part(solution.discretisation, each, share) for each in bridged if each.errors.sum() > 0.15 * errors.max()
        ]
        return float(errors.max()), hot_spots.resolved(finer, cells)


def error_of(outcome: Outcome, grid: Grid) -> float:
    """The relative error of the worst load case."""
    seen = estimate_of(outcome.solution, grid).relative(outcome.solution).sum(axis=1)
    return float((seen + [gap_errors_of(peaks).errors.sum() for peaks in outcome.peaks.values()]).max())


def _best(errors: Floats, share: float, nodes: int) -> Ints:
    """The best candidates that hold this share of the error, within the bounds of growth."""
    least, most = (min(int(growth * nodes) + 1, len(errors) - 1) for growth in _GROWTH)
    best = np.argpartition(-errors, most)[:most]
    best = best[np.argsort(-errors[best])]
    best = best[: max(np.searchsorted(np.cumsum(errors[best]), share * errors.sum()) + 1, least)]
    return best[errors[best] > 0]
