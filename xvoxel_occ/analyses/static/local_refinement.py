"""The derivative of the peak stress itself: of the highest spot alone, on a copy of the grid that is finer around it.

A derivative needs more of a grid than the value does, since its adjoint varies within the spot.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from ...adaptivity import hot_spots
from ...adaptivity.loop import outcome_of
from ...arrays import Floats, Ints
from ...domain.equilibrium import EquilibriumSolver
from ...fcm import quadrature, samples
from ...fcm.samples import Samples
from ...linear.solver import MemoryLimit
from ...recovery.surface_stress import SurfaceSamples
from ...sensitivity.aggregation import Spots
from ...sensitivity.finite_differences import Checker
from ...sensitivity.moving_faces import Retracer
from ...sensitivity.shape_derivative import Differentiator, Gradient
from ...voxels import keys
from .responses import Responses

_TIE = 0.99  # of the peak: a spot this high may be the peak of a design nearby
# of the peak: the spots to resolve, and the points of theirs to resolve around
_RIVAL = 0.96
_CORE = 0.9
_CELL = 0.4  # of a notch's radius: finer than the value needs, as a spline's spot is narrower than a circle's
_REACHES = 4.0, 3.0  # in their own sizes: how far cells of that size are to reach, and cells of half of it
_MOST_CELLS = 600
_KINK = 0.1  # of the derivative
_NOISE = 0.005  # of the peak, while a face crosses a cell
# A peak's differences need a long step, since its error comes and goes as the face moves through the cells.
_STRIDE = 0.1  # of a notch's radius, or of a few wall thicknesses
# of the peak
_SCATTER = 4e-3
_CHANGE = 0.06


class LocalRefinement:
    def __init__(self, responses: Responses, differentiator: Differentiator, name: str) -> None:
        if differentiator.voxelizer.options.adaptive:
            responses, differentiator = _refined(responses, differentiator, name)
        self.responses = responses
        response = responses.named(name)
        self._differentiator = differentiator
        assert response.peak is not None
        spots = response.peak.spots()
        case = max(spots, key=lambda each: spots[each].tops.max())
        tops = spots[case].tops
        tree = responses.solution.domain.tree
        highest = {case: 1.0 * (np.arange(len(tops)) == tops.argmax())}
        rivals = {key: (each.tops > _TIE * tops.max()) - highest.get(key, 0.0) for key, each in spots.items()}
        self._highest = response.peak.sensitivity(highest)
        self._rivals = response.peak.sensitivity(rivals) if any(map(np.any, rivals.values())) else None
        summit = samples.take(spots[case].at, np.array([spots[case].stresses.argmax()]))
        self._noise = _NOISE * response.value * 2.0 ** tree.levels[summit.cells[0]]
        length = min(samples.concave_radii(tree.rows, summit.pieces)[0], 8 * responses.peaks[case].surface.zone)
        self.checker = Checker(responses.solution, differentiator, _STRIDE * length, _SCATTER, _CHANGE * response.value)

    def gradient(self, names: Iterable[str] | None) -> Gradient:
        """Where spots tie and a parameter changes them differently, the peak has a kink."""
        gradient = self._differentiator.gradient(self._highest, names)
        for name, other in self._differentiator.gradient(self._rivals, list(gradient)).items() if self._rivals else ():
            allowed = _KINK * np.abs(other) + self._noise * self._differentiator.fastest(name)
            if (np.abs(np.subtract(gradient[name], other)) > allowed).any():
                gradient.one_sided |= {name}
        return gradient


def _refined(responses: Responses, differentiator: Differentiator, name: str) -> tuple[Responses, Differentiator]:
    peak = responses.named(name).peak
    solution = responses.solution
    assert peak is not None
    top = max(spots.tops.max() for spots in peak.spots().values())
    cells = []
    faces = set()
    for case, spots in peak.spots().items():
        peaks = responses.peaks[case]
        core = _core(spots, top)
        # Refining would change a singular peak, and a flat face needs none.
        radii = np.where(peaks.are_regular(core), samples.concave_radii(solution.domain.tree.rows, core.pieces), np.inf)
        if len(notch := np.flatnonzero(np.isfinite(radii))):
            cells.append(_cells_around(peaks.surface, core.places[notch, :3], float(np.median(radii[notch]))))
            faces.update(quadrature.faces_of(solution.domain.tree, core.pieces[notch]).tolist())
    if not any(map(len, cells)):
        return responses, differentiator
    engine = EquilibriumSolver(differentiator.voxelizer.branch())
    finer = hot_spots.resolved(solution.refinement, cells)
    try:
        outcome = outcome_of(engine.solve(solution.design, engine.voxelizer.voxelise(solution.design, faces), finer))
    except MemoryLimit:
        return responses, differentiator
    cases = {case: outcome.peaks[case] for case in responses.peaks}
    return (
        Responses(outcome.solution, cases, partial(engine.solve_adjoint, outcome.solution.discretisation)),
        Differentiator(outcome.surface, Retracer(outcome.solution, engine.voxelizer.branch())),
    )


def _core(spots: Spots, top: float) -> Samples:
    return samples.take(
        spots.at, np.flatnonzero((spots.tops[spots.owners] > _RIVAL * top) & (spots.stresses > _CORE * top))
    )


def _cells_around(surface: SurfaceSamples, points: Floats, radius: float) -> Ints:
    """The keys of the cells to resolve at a notch. Those of a long one stay coarser."""
    level = max(int(np.ceil(-np.log2(_CELL * radius))), 0)
    found = np.empty(0, np.int64)
    distances = KDTree(points[:: len(points) // 500 + 1]).query(surface.samples.places[:, :3])[0]
    for each, reach in enumerate(_REACHES, level):
        at = samples.take(surface.samples, np.flatnonzero(distances < reach * 0.5**each))
        more = keys.distinct(hot_spots.cells_at(surface.solution.discretisation, at, np.full(len(at.cells), each)))
        if 0 < each < keys.DEEPEST and len(found) + len(more) <= _MOST_CELLS:
            found = np.concatenate([found, more])
    return found
