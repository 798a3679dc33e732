"""Any part, on curved tetrahedra. Its highest stress must be at a smooth notch, since singular edges are not graded."""

from typing import Any

import ngsolve as ng
from netgen.meshing import MeshingParameters
from netgen.occ import OCCGeometry

from .problem import StressProblem, points_along
from .sampling import EDGE_SPACING, DesignStress, Region, greatest_ball_mean, peak_outside

# Lengths, as multiples of the averaging radius.
_SPOT_SIZE = 0.25
_SPOT_REACH = 1.5
_GRADING = 0.5
_ELEMENTS_PER_RADIUS = 1.1
_SEARCH_ORDER = 4


def design_stresses(problem: StressProblem, radius: float, orders: list[int]) -> list[DesignStress]:
    """The answer of each order. A coarse mesh finds the highest spot, and a second mesh is graded towards it."""
    singular = problem.singular_edges()
    edges = points_along(singular, EDGE_SPACING * radius)
    settings = MeshingParameters(curvaturesafety=_ELEMENTS_PER_RADIUS, grading=_GRADING, parallel_meshing=False)
    mesh = tetrahedra(problem.geometry(), settings)
    field, _ = problem.solve(mesh, _SEARCH_ORDER)
    place = peak_outside(mesh, field, edges, radius).at
    ball = greatest_ball_mean(mesh, field, points_along(singular, radius), radius)
    settings.RestrictH(*place, _SPOT_SIZE * radius)
    mesh = tetrahedra(problem.geometry(), settings)
    near = Region([place], _SPOT_REACH * radius)
    fields = (problem.solve(mesh, order)[0] for order in orders)
    return [DesignStress(peak_outside(mesh, field, edges, radius, near), ball) for field in fields]


def tetrahedra(geometry: Any, settings: Any) -> Any:
    return ng.Mesh(OCCGeometry(geometry).GenerateMesh(settings))
