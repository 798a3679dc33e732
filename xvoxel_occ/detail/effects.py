"""What leaving each feature out would do to a response, estimated from one solve.

Scaling a hole by s changes the response at the rate of the integral of g (x - c) . n over its faces, g being the
density of the shape derivative. While the hole is small, its effect grows as its volume does. So the whole effect is
about its volume times the mean of g on its faces: the topological derivative. The same is taken for every feature.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ..analyses.static.result import Result, evaluation_of
from ..fcm import quadrature
from ..sensitivity.shape_derivative import densities_at
from .features import own_faces


def effects_of(result: Result, response: str, volumes: Mapping[str, float]) -> dict[str, float]:
    """The effect of each feature, as a share of the response. They have no sign, so that no two can cancel."""
    named = evaluation_of(result).response(response)
    solution = named.differentiator.solution
    tree = solution.domain.tree
    points = quadrature.points_on(tree.rows, quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf)), 2)
    densities = densities_at(solution, named.sensitivity(), points)[np.arange(len(points.cells)), points.materials]
    gains = np.abs(densities) / solution.domain.frame.size**3 / max(abs(named.value), 1e-300)
    faces = quadrature.faces_of(tree, points.pieces)
    effects = {}
    for name, volume in volumes.items():
        own = np.isin(faces, list(own_faces(solution.design.tree, name))) & (points.weights > 0)
        if not own.any():  # it is buried, and as likely to matter as any material
            own = points.weights > 0
        effects[name] = volume * float(np.average(gains[own], weights=points.weights[own]))
    return effects


def beside_conditions(result: Result, names: Iterable[str]) -> set[str]:
    """The features that border on a loaded or supported face. That face changes with them, which no estimate sees."""
    domain = evaluation_of(result).solution.domain
    design = domain.design
    tree = domain.tree
    faces = [face for region in design.regions.values() for face in region.faces]
    pairs = quadrature.faces_of(tree, domain.edges.pieces)
    near = set(pairs[np.isin(pairs, faces).any(axis=1)].ravel().tolist())
    return {name for name in names if not near.isdisjoint(own_faces(design.tree, name))}
