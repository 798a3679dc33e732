"""The stress at a given point as a goal of refinement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import TINY, Floats, Ints
from ..domain.equilibrium import AdjointSolver
from ..domain.options import Options
from ..domain.solution import Solution
from ..domain.subdivision import deepest_level, leaves_near
from ..fcm import quadrature, samples
from ..fcm.samples import Samples
from ..recovery.stress_averages import point_value
from ..recovery.surface_stress import SurfaceStress
from ..voxels import polygons
from ..voxels.grid import Grid
from . import dual_weighting, marking
from .dual_weighting import StressError
from .enrichment import Enrichment, finer_tree
from .loop import Step

# A notch changes the stress by a few per cent at this many radii from it.
_NOTCH_REACH = 4.0


def sample_at(solution: Solution, at: Floats) -> tuple[Samples, Ints]:
    """A point in mm, and its material."""
    domain = solution.domain
    point, found = domain.place_of(at)
    on_surface = np.where(found.gaps <= 2 * domain.slack, found.pieces, -1)
    return Samples(found.cells, on_surface, np.hstack([point, found.normals])), found.materials


@dataclass(frozen=True, eq=False)
class ProbeEstimate:
    solution: Solution
    at: Floats  # mm
    radius: float  # nearer than this to a singular edge, the stress has no value to refine for
    options: Options
    grid: Grid  # with the solution's design on it
    solve: AdjointSolver

    @cached_property
    def surface(self) -> SurfaceStress:
        return SurfaceStress(self.solution)

    @property
    def error(self) -> float:
        if self._is_singular or self._grading is not None:
            return self.options.accuracy
        errors, scales = self._errors
        return float(np.max([each.size for each in errors] / scales))

    def step(self) -> Step | None:
        if self._is_singular:
            return None
        if self._grading is not None:
            return self._grading
        errors, scales = self._errors
        return dual_weighting.step_towards(self.solution, self._enrichment, errors, self.options.accuracy * scales)

    @cached_property
    def _sample(self) -> tuple[Samples, Ints]:
        return sample_at(self.solution, self.at)

    @cached_property
    def _is_singular(self) -> bool:
        return bool(self.surface.singular_edges.feet_of(self._sample[0].places[:, :3], self.radius).segments[0] >= 0)

    @cached_property
    def _notch_level(self) -> int:
        tree = self.solution.domain.tree
        point = self._sample[0].places[0, :3]
        pieces = quadrature.pieces_in(tree, leaves_near(tree, point, 1.0)).rows
        radii = samples.concave_radii(tree.rows, pieces)
        middles = polygons.middles_of(tree.rows, pieces)[0]
        extents = np.linalg.norm(tree.rows[pieces + 1, :3] - middles, axis=1)
        distances = np.maximum(np.linalg.norm(middles - point, axis=1) - extents, 0)
        length = np.maximum(radii, distances)[distances < _NOTCH_REACH * radii].min(initial=np.inf)
        return min(int(np.ceil(-np.log2(min(self.options.notch_cell * length, 1.0)))), deepest_level(tree) - 1)

    @cached_property
    def _grading(self) -> Step | None:
        """The candidates would not see a notch that is much smaller than the cells."""
        level = self._notch_level
        return marking.resolving(self.solution, [marking.Target(self._sample[0].places[0, :3], level, level > 0)])

    @cached_property
    def _enrichment(self) -> Enrichment:
        """The adjoint of a point asks for ever finer cells, and those would see each bend between facets as a notch."""
        wall_level = int(np.ceil(-np.log2(min(self.solution.domain.thickness, 1.0))))
        deepest = max(self._notch_level, wall_level) + 1
        return Enrichment(self.solution, finer_tree(self.solution, self.grid), deepest=deepest)

    @cached_property
    def _errors(self) -> tuple[list[StressError], Floats]:
        """Of each load case, and what it is relative to: the stress, or the part's mean stress if that is higher."""
        solution = self.solution
        values = [point_value(self.surface, name, *self._sample) for name in solution.cases]
        adjoints = dual_weighting.adjoints_of(self.surface, values, self.solve)
        tree = solution.domain.tree
        densities = np.array([case.energy for case in solution.cases.values()])
        densities /= tree.cells["volume"][: tree.root_count].sum()
        means = np.sqrt(3 * solution.discretisation.elasticity.shear.min() * np.maximum(densities, TINY))
        scales = np.maximum([average.value for average in values], means)
        return [dual_weighting.error_of(adjoint, self.surface, self._enrichment) for adjoint in adjoints], scales
