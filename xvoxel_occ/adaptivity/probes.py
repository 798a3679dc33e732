"""The solution at a point. Where the grid does not resolve the stress there, a probe refines a copy of it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..domain.equilibrium import EquilibriumSolver
from ..domain.voxelizer import Voxelizer
from ..fcm import samples
from ..fcm.samples import Samples
from ..linear.solver import MemoryLimit
from ..recovery.surface_mesh import worst_of
from ..threads import one_blas_thread
from ..voxels import keys
from . import hot_spots
from .loop import Outcome, outcome_of

_ROUNDS = 3
_FAINT = 0.1  # of the regular peak: a lesser stress is wanted only to the accuracy of this one
_AROUND = 0.75  # of a cell: the surface this near to the point has to be resolved


class Prober:
    def __init__(self, outcome: Outcome, voxelizer: Voxelizer) -> None:
        """`voxelizer` is a branch, as it was for the outcome."""
        self._outcome = outcome
        self._snapshot = voxelizer
        self._options = voxelizer.options
        self._outcomes: dict[bytes, Outcome] = {}  # so that a point reads the same each time

    @cached_property
    def _engine(self) -> EquilibriumSolver:
        return EquilibriumSolver(self._snapshot.branch())

    def read(self, at: Floats, cases: Sequence[str]) -> tuple[Floats, Floats, float]:
        """The displacement, the stress and its von Mises value at a point in mm, each of the worst case."""
        if at.tobytes() not in self._outcomes:
            with one_blas_thread():
                self._outcomes[at.tobytes()] = self._resolved(at)
        outcome = self._outcomes[at.tobytes()]
        domain = outcome.solution.domain
        point, found = domain.place_of(at)
        on_surface = np.where(found.gaps <= 2 * domain.slack, found.pieces, -1)
        sample = Samples(found.cells, on_surface, np.hstack([point, found.normals]))
        readings = [outcome.surface.read(outcome.solution.cases[name], sample, found.materials) for name in cases]
        moves, stresses, von_mises = worst_of(readings)
        return domain.frame.size * moves[0], stresses[0], float(von_mises[0])

    def _resolved(self, at: Floats) -> Outcome:
        for _ in range(_ROUNDS if self._options.adaptive else 0):
            solution = self._outcome.solution
            (cells, faces) = self._unresolved(at)
            if len(cells) + len(faces) == 0:
                break
            finer = hot_spots.resolved(solution.refinement, [cells])
            try:
                tessellation = self._engine.voxelizer.voxelise(solution.design, faces)
                self._outcome = outcome_of(self._engine.solve(solution.design, tessellation, finer))
            except MemoryLimit:
                break
        return self._outcome

    def _unresolved(self, at: Floats) -> tuple[Ints, set[int]]:
        """The cells to resolve, and the faces to smooth."""
        surface = self._outcome.surface
        discretisation = self._outcome.solution.discretisation
        options = self._options
        point, found = surface.solution.domain.place_of(at)
        distances = np.linalg.norm(surface.samples.places[:, :3] - point, axis=1)
        near = np.flatnonzero(distances < _AROUND * 0.5 ** hot_spots.resolved_levels(discretisation, found.cells)[0])
        around = samples.take(surface.samples, near)
        cells = [np.empty(0, np.int64)]
        faces = set()
        for peaks in self._outcome.peaks.values() if len(near) else ():
            residuals = peaks.readings.traction_residual[near]
            stress = peaks.readings.von_mises[near[distances[near].argmin()]]
            stress = max(stress, _FAINT * peaks.regular_stress.top)
            levels = hot_spots.wanted_levels(
                discretisation, around, hot_spots.is_doubtful(residuals, stress, options), options
            )
            matter = peaks.are_regular(around) & (residuals.max() > 2 * options.accuracy * stress)
            # A notch matters to points within a few of its own cells.
            chosen = np.flatnonzero(matter & (levels >= 0) & (distances[near] < 2.5 * 0.5**levels))
            cells.append(hot_spots.cells_at(discretisation, samples.take(around, chosen), levels[chosen]))
            cells.append(hot_spots.surroundings(surface, cells[-1], options))
            faces |= hot_spots.rippling(surface, samples.take(around, np.flatnonzero(matter)), options)
        return keys.distinct(np.concatenate(cells)), faces
