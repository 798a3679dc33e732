"""Refining until the compliance is as accurate as asked, and the stress is resolved where it peaks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..fcm.refinement import Refinement
from ..linear.solver import MemoryLimit
from ..model.design import Design
from ..voxels.grid import Grid
from . import hot_spots
from .bridges import bridges_of, to_part
from .engine import Engine
from .estimation import estimate_of
from .limits import BYTES_PER_OVERLAID_NODE
from .purse import Purse
from .solution import Solution
from .stresses import Peaks, Skin
from .tally import Tally
from .tooling import Tooling

_ROUNDS = 20
_AIM = 0.5  # of the accuracy: a function gains less than its worth, and the next edit should need no refining
_GROWTH = 0.2, 0.8  # the least and the most that a round adds, as shares of the functions in use
_OVERGROWN = 1.6  # edits leave functions behind; with this many times those of a first solve, start afresh
_GAIN, _IN_VAIN, _WORTH_A_TRY = 0.7, 8, 20_000  # give up if so many times the nodes, and this many, bring no such fall
_HOPELESS = "Refining no longer helps. Look for bodies that meet only along an edge, or a very small loaded face."


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution
    skin: Skin
    peaks: dict[str, Peaks]
    error: float | None = None  # if it has been estimated
    obstacle: str = ""  # what kept the error above the accuracy, and its cure


def outcome_of(solution: Solution) -> Outcome:
    skin = Skin(solution)
    return Outcome(solution, skin, {name: Peaks(skin, case) for name, case in solution.cases.items()})


class Adapter:
    """Keeps the refinement from one design to the next."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self.refinement = engine, engine.unrefined()
        self._tally: Tally | None = None
        self._nodes = self._first_nodes = 0  # of the last solve, and of the last that started unrefined
        self._purse = Purse(engine.options)

    def solve(self, design: Design, tooling: Tooling, tell: Callable[[str], None]) -> Outcome:
        if self._nodes > _OVERGROWN * self._first_nodes:
            self._engine.grid.coarsen()
            self.refinement, self._tally, self._nodes, self._first_nodes = self._engine.unrefined(), None, 0, 0
            self._purse = Purse(self._engine.options)
        self._purse.top_up()
        outcome = self._refine(design, tooling, tell)
        if self._engine.tessellator.smooth != (smooth := outcome.solution.site.tooling.smooth):
            # The last round was given up, and gradients need the engine's facets to be the solution's.
            self._engine.tessellator.smooth = smooth
            self._engine.voxelise(design)
        if not self._first_nodes and not outcome.obstacle:
            self._engine.consolidate()
        self.refinement, self._nodes = outcome.solution.refinement, outcome.solution.made.nodes
        self._first_nodes = self._first_nodes or self._nodes
        return outcome

    def _refine(self, design: Design, tooling: Tooling, tell: Callable[[str], None]) -> Outcome:
        engine, options = self._engine, self._engine.options
        full = f"Refining stopped at the memory limit of {options.memory_limit / 1e9:.3g} GB. Raise memory_limit."
        solution = engine.solve(design, tooling, self.refinement)
        last_gain = np.inf, 0  # the error when it last fell markedly, and the nodes then
        for _ in range(_ROUNDS):
            outcome, nodes = outcome_of(solution), solution.made.nodes
            error, finer = self._estimate(outcome)
            outcome = replace(outcome, error=error)
            tell(f"{3 * nodes:,} unknowns, estimated error {error:.1%}")
            if error < max(_GAIN * last_gain[0], options.accuracy):
                last_gain = error, nodes
            elif nodes > max(_IN_VAIN * last_gain[1], _WORTH_A_TRY):
                return replace(outcome, obstacle=_HOPELESS)
            faces: set[int] = set()
            if error < 2.5 * options.accuracy:  # sooner, the hot spots are not yet where they will be
                finer = self._purse.spend(list(outcome.peaks.values()), finer)
                alone = finer is solution.refinement
                faces = faces.union(
                    *(hot_spots.rippling_near_peak(peaks, options, alone) for peaks in outcome.peaks.values())
                )
            if finer.count == solution.refinement.count and not faces:
                break
            if (nodes + finer.count - solution.refinement.count) * BYTES_PER_OVERLAID_NODE > options.memory_limit / 2:
                return replace(outcome, obstacle=full)
            try:
                tooling = engine.voxelise(design, faces) if faces else tooling
                solution = engine.solve(design, tooling, finer)
            except MemoryLimit:
                return replace(outcome, obstacle=full)
        return replace(outcome, obstacle=_HOPELESS)

    def _estimate(self, outcome: Outcome) -> tuple[float, Refinement]:
        """The error, and a finer refinement if it is too large."""
        solution, grid, accuracy = outcome.solution, self._engine.grid, self._engine.options.accuracy
        bridged = [bridges_of(peaks) for peaks in outcome.peaks.values()]
        hidden = np.array([each.errors.sum() for each in bridged])
        tally = self._tally.renewed(solution, outcome.peaks, grid) if self._tally else None
        if tally is None or (tally.relative + hidden).max() > accuracy:
            found = estimate_of(solution, grid)
            tally = Tally.of(found, solution, outcome.peaks)
        errors = tally.relative + hidden
        self._tally = tally if errors.max() <= accuracy else None
        if self._tally:
            return float(errors.max()), solution.refinement
        worths, share = found.relative(solution)[errors > accuracy].sum(axis=0), 1 - _AIM * accuracy / errors.max()
        chosen = _best(worths, share, solution.made.nodes)
        finer = solution.refinement.plus(found.entities[chosen], found.kinds[chosen])
        cells = [to_part(solution.made, each, share) for each in bridged if each.errors.sum() > 0.15 * errors.max()]
        return float(errors.max()), hot_spots.resolved(finer, cells)


def error_of(outcome: Outcome, grid: Grid) -> float:
    """The relative error of the worst load case."""
    seen = estimate_of(outcome.solution, grid).relative(outcome.solution).sum(axis=1)
    return float((seen + [bridges_of(peaks).errors.sum() for peaks in outcome.peaks.values()]).max())


def _best(errors: Floats, share: float, nodes: int) -> Ints:
    """The best candidates that hold this share of the error, within the bounds of growth."""
    least, most = (min(int(growth * nodes) + 1, len(errors) - 1) for growth in _GROWTH)
    best = np.argpartition(-errors, most)[:most]
    best = best[np.argsort(-errors[best])]
    best = best[: max(np.searchsorted(np.cumsum(errors[best]), share * errors.sum()) + 1, least)]
    return best[errors[best] > 0]
