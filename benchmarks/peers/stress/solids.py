"""Any part, on curved tetrahedra. Its highest stress must be at a smooth notch, since singular edges are not graded."""

import math
from typing import Any

import ngsolve as ng
from netgen.meshing import MeshingParameters
from netgen.occ import OCCGeometry

from .problem import StressProblem, points_along
from .sampling import EDGE_SPACING, DesignStress, Region, greatest_ball_mean, peak_outside

# Lengths, as multiples of the averaging radius.
_SPOT_SIZE = 0.25
_SETTLED = 1
_SPOT_REACH = 1.5
_SEARCH_REACH = 5

_GRADING = 0.5
_ELEMENTS_PER_RADIUS = 1.1
_MOST_MOVES = 6


def design_stresses(problem: StressProblem, radius: float, orders: list[int]) -> list[DesignStress]:
    """The answer of each order, on a mesh that is graded towards the highest spot.

    The noise of a coarse mesh can misplace the spot. The grading therefore follows the spot until it stays in place.
    """
    singular = problem.singular_edges()
    edges = points_along(singular, EDGE_SPACING * radius)
    settings = MeshingParameters(curvaturesafety=_ELEMENTS_PER_RADIUS, grading=_GRADING, parallel_meshing=False)
    mesh = tetrahedra(problem.geometry(), settings)
    field, _ = problem.solve(mesh, orders[0])
    place = peak_outside(mesh, field, edges, radius).at
    ball = greatest_ball_mean(mesh, field, points_along(singular, radius), radius)
    for _ in range(_MOST_MOVES):
        settings.RestrictH(*place, _SPOT_SIZE * radius)
        mesh = tetrahedra(problem.geometry(), settings)
        field, _ = problem.solve(mesh, orders[0])
        first = peak_outside(mesh, field, edges, radius, Region([place], _SEARCH_REACH * radius))
        if math.dist(first.at, place) < _SETTLED * radius:
            break
        place = first.at
    else:
        raise RuntimeError("The highest spot moves with every mesh.")
    near = Region([place], _SPOT_REACH * radius)
    others = [peak_outside(mesh, problem.solve(mesh, order)[0], edges, radius, near) for order in orders[1:]]
    return [DesignStress(peak, ball) for peak in (first, *others)]


def tetrahedra(geometry: Any, settings: Any) -> Any:
    return ng.Mesh(OCCGeometry(geometry).GenerateMesh(settings))
