"""The derivative of the peak stress itself: of the highest spot alone, on a copy of the grid that is finer around it.

A derivative needs more of a grid than the value does, since its adjoint varies within the spot.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..fcm import quadrature, samples
from ..fcm.samples import Samples
from ..linear.solver import MemoryLimit
from ..voxels import keys
from . import hot_spots
from .adaptivity import outcome_of
from .aggregate import Spots
from .checking import Checker
from .gradients import Differentiator, Gradient
from .moving_faces import Retracer
from .responses import Responses
from .stresses import Skin

_TIE = 0.99  # of the peak: a spot this high may be the peak of a design nearby
_RIVAL, _CORE = 0.96, 0.9  # of the peak: the spots to resolve, and the points of theirs to resolve around
_CELL = 0.4  # of a notch's radius: finer than the value needs, as a spline's spot is narrower than a circle's
_REACHES = 4.0, 3.0  # in their own sizes: how far cells of that size are to reach, and cells of half of it
_MOST_CELLS = 600
_KINK = 0.1  # of the derivative
_NOISE = 0.005  # of the peak, while a face crosses a cell
# A peak's differences need a long step, since its error comes and goes as the face moves through the cells.
_STRIDE = 0.1  # of a notch's radius, or of a few wall thicknesses
_SCATTER, _CHANGE = 4e-3, 0.06  # of the peak


class CloseLook:
    def __init__(self, responses: Responses, differentiator: Differentiator, name: str) -> None:
        if differentiator.engine.options.adaptive:
            responses, differentiator = _refined(responses, differentiator, name)
        response, self._differentiator = responses.named(name), differentiator
        assert response.peak is not None
        spots = response.peak.spots()
        case = max(spots, key=lambda each: spots[each].tops.max())
        tops, tree = spots[case].tops, responses.solution.site.tree
        highest = {case: 1.0 * (np.arange(len(tops)) == tops.argmax())}
        rivals = {key: (each.tops > _TIE * tops.max()) - highest.get(key, 0.0) for key, each in spots.items()}
        self._highest = response.peak.sensitivity(highest)
        self._rivals = response.peak.sensitivity(rivals) if any(map(np.any, rivals.values())) else None
        summit = samples.take(spots[case].at, np.array([spots[case].stresses.argmax()]))
        self._noise = _NOISE * response.value * 2.0 ** tree.levels[summit.cells[0]]
        length = min(samples.hollow_radii(tree.rows, summit.pieces)[0], 8 * responses.peaks[case].skin.zone)
        self.checker = Checker(responses, differentiator, _STRIDE * length, _SCATTER, _CHANGE * response.value)

    def gradient(self, names: Iterable[str] | None) -> Gradient:
        """Where spots tie and a parameter changes them differently, the peak has a kink."""
        gradient = self._differentiator.gradient(self._highest, names)
        for name, other in self._differentiator.gradient(self._rivals, list(gradient)).items() if self._rivals else ():
            allowed = _KINK * np.abs(other) + self._noise * self._differentiator.fastest(name)
            if (np.abs(np.subtract(gradient[name], other)) > allowed).any():
                gradient.one_sided |= {name}
        return gradient


def _refined(responses: Responses, differentiator: Differentiator, name: str) -> tuple[Responses, Differentiator]:
    peak, solution = responses.named(name).peak, responses.solution
    assert peak is not None
    top, cells, faces = max(spots.tops.max() for spots in peak.spots().values()), [], set()
    for case, spots in peak.spots().items():
        peaks, core = responses.peaks[case], _core(spots, top)
        # Refining would change a singular peak, and a flat face needs none.
        radii = np.where(peaks.are_regular(core), samples.hollow_radii(solution.site.tree.rows, core.pieces), np.inf)
        if len(notch := np.flatnonzero(np.isfinite(radii))):
            cells.append(_cells_around(peaks.skin, core.places[notch, :3], float(np.median(radii[notch]))))
            faces.update(quadrature.faces_of(solution.site.tree, core.pieces[notch]).tolist())
    if not any(map(len, cells)):
        return responses, differentiator
    engine = differentiator.engine.snapshot()
    finer = hot_spots.resolved(solution.refinement, cells)
    try:
        outcome = outcome_of(engine.solve(solution.design, engine.voxelise(solution.design, faces), finer))
    except MemoryLimit:
        return responses, differentiator
    cases = {case: outcome.peaks[case] for case in responses.peaks}
    return (
        Responses(outcome.solution, cases, partial(engine.solve_adjoint, outcome.solution.made)),
        Differentiator(outcome.skin, Retracer(outcome.solution, engine.snapshot())),
    )


def _core(spots: Spots, top: float) -> Samples:
    return samples.take(
        spots.at, np.flatnonzero((spots.tops[spots.owners] > _RIVAL * top) & (spots.stresses > _CORE * top))
    )


def _cells_around(skin: Skin, points: Floats, radius: float) -> Ints:
    """The keys of the cells to resolve at a notch. Those of a long one stay coarser."""
    level, found = max(int(np.ceil(-np.log2(_CELL * radius))), 0), np.empty(0, np.int64)
    distances = KDTree(points[:: len(points) // 500 + 1]).query(skin.samples.places[:, :3])[0]
    for each, reach in enumerate(_REACHES, level):
        at = samples.take(skin.samples, np.flatnonzero(distances < reach * 0.5**each))
        more = keys.distinct(hot_spots.cells_at(skin.solution.made, at, np.full(len(at.cells), each)))
        if 0 < each < keys.DEEPEST and len(found) + len(more) <= _MOST_CELLS:
            found = np.concatenate([found, more])
    return found
