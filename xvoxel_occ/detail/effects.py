"""What leaving each feature out would do to a response, estimated from one solve.

Scaling a hole by s changes the response at the rate of the integral of g (x - c) . n over its faces, g being the
density of the shape derivative. While the hole is small, its effect grows as its volume does. So the whole effect is
about its volume times the mean of g on its faces: the topological derivative. The same is taken for every feature.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Floats
from ..fcm import elasticity, fields, quadrature
from ..fcm.quadrature import Points
from ..simulation.responses import Sensitivity
from ..simulation.result import Result
from ..simulation.solution import Solution
from .features import own_faces


def effects_of(result: Result, response: str, volumes: Mapping[str, float]) -> dict[str, float]:
    """As shares of the response. They are sizes, without a sign, so that no two can cancel."""
    solution, named = result._outcome.solution, result._responses.named(response)
    tree = solution.site.tree
    points = quadrature.points_on(tree, quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf)), 2)
    gains = np.abs(_gains(solution, named.sensitivity(), points)) / max(abs(named.value), 1e-300)
    faces, effects = quadrature.faces_of(tree, points.pieces), {}
    for name, volume in volumes.items():
        own = np.isin(faces, list(own_faces(solution.design._tree, name))) & (points.weights > 0)
        if not own.any():  # it is buried, and as likely to matter as any material
            own = points.weights > 0
        effects[name] = volume * float(np.average(gains[own], weights=points.weights[own]))
    return effects


def beside_conditions(result: Result, names: Iterable[str]) -> set[str]:
    """The features that border on a loaded or supported face. That face changes with them, which no estimate sees."""
    design, tree = result._outcome.solution.design, result._outcome.solution.site.tree
    regions = [each.region for each in design.supports] + [each.region for each in design.loads if each.region]
    held = [face for region in regions for face in region.faces]
    pairs = quadrature.faces_of(tree, result._outcome.skin.borders.pieces)
    near = set(pairs[np.isin(pairs, held).any(axis=1)].ravel().tolist())
    return {name for name in names if not near.isdisjoint(own_faces(design._tree, name))}


def _gains(solution: Solution, sensitivity: Sensitivity, points: Points) -> Floats:
    """What a cubic millimetre of material at each point adds to the response."""
    made, frame, every = solution.made, solution.site.frame, np.arange(len(points.cells))

    def at(field: Floats) -> tuple[Floats, Floats]:
        return fields.evaluate(made.tree, made.basis, field, points.cells, points.positions)

    gains = np.zeros(len(every))
    for adjoint in sensitivity.adjoints:
        energies = elasticity.energy_terms(at(adjoint.case.field)[1], at(adjoint.field)[1])
        gains -= (energies * made.lame[points.materials]).sum(axis=1) / frame.size**3
        if (weights := adjoint.case.loading.weights).any():
            gains += (at(adjoint.on_loads)[0] * weights[points.materials]).sum(axis=1) / frame.size**3
    if sensitivity.density is not None:
        densities = sensitivity.density(frame.to_world(points.positions))
        gains += np.broadcast_to(densities, (len(every), len(made.lame)))[every, points.materials]
    return gains
