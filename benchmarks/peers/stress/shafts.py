"""A solid of revolution about the x axis, solved as one Fourier harmonic on its meridian, where y is the radius.

A pull or a twist is the same at every angle. In bending the axial and radial motions vary with the cosine of the angle,
and the hoop motion with its sine.
"""

import math
from typing import Any

import cadquery as cq
import ngsolve as ng
import numpy as np
from netgen.meshing import MeshingParameters
from netgen.occ import OCCGeometry
from numpy.typing import NDArray

from .problem import StressProblem
from .sampling import DesignStress, Region, Spot, peak_outside, positions, quadrature, von_mises

_ELEMENTS_PER_RADIUS = 6
# The size of the elements at a singular corner, as a share of the averaging radius.
_CORNER_SIZE = 0.002
# Stress is not read so near to the axis, as a share of the loaded end's radius, since the strain divides by the radius.
_CORE = 0.25


def design_stresses(problem: StressProblem, radius: float, orders: list[int]) -> list[DesignStress]:
    """The answer of each order. The shaft is clamped at its low end and loaded at its high end."""
    ends = [edge.startPoint() for edge in problem.singular_edges()]
    corners = np.array([(end.x, math.hypot(end.y, end.z), 0) for end in ends])
    meridian = _meridian(problem)
    by_x = sorted(meridian.edges, key=lambda edge: edge.center[0])
    by_x[0].name = "held"
    by_x[-1].name = "loaded"
    end_radius = 2 * by_x[-1].center[1]
    settings = MeshingParameters(maxh=end_radius / 3, curvaturesafety=_ELEMENTS_PER_RADIUS, parallel_meshing=False)
    for corner in corners:
        settings.RestrictH(*corner, _CORNER_SIZE * radius)
    mesh = ng.Mesh(OCCGeometry(meridian, dim=2).GenerateMesh(settings))
    harmonic, traction = _traction(problem.load, end_radius)
    answers = []
    for order in orders:
        in_plane, across = _solve(problem, mesh, order, harmonic, traction)
        peak = peak_outside(mesh, ng.IfPos(ng.y - _CORE * end_radius, in_plane, 0), corners, radius)
        answers.append(DesignStress(peak, _greatest_ball_mean(mesh, in_plane, across, corners, radius)))
    return answers


def _meridian(problem: StressProblem) -> Any:
    solid = problem.solid()
    size = 4 * solid.BoundingBox().DiagonalLength
    half_plane = cq.Face.makePlane(size, size, (0, size / 2, 0))
    path = problem.path.with_suffix(".meridian.brep")
    half_plane.intersect(solid).clean().exportBrep(str(path))
    (face,) = OCCGeometry(str(path)).shape.faces
    return face


def _traction(load: dict[str, Any], end_radius: float) -> tuple[int, tuple[Any, Any, Any]]:
    """The harmonic, and the axial, radial and hoop tractions."""
    area = math.pi * end_radius**2
    second_moment = area * end_radius**2 / 4
    match load:
        case {"force": [pull, 0, 0]}:
            return 0, (pull / area, 0, 0)
        case {"force": [0, shear, 0]}:
            return 1, (0, shear / area, -shear / area)
        case {"moment": [twist, 0, 0]}:
            return 0, (0, 0, twist * ng.y / (2 * second_moment))
        case {"moment": [0, 0, bend]}:
            return 1, (-bend * ng.y / second_moment, 0, 0)
    raise ValueError(f"A shaft cannot be solved for {load}.")


def _solve(
    problem: StressProblem, mesh: Any, order: int, harmonic: int, traction: tuple[Any, Any, Any]
) -> tuple[Any, Any]:
    """The von Mises stress in the plane of bending, and at a right angle to it."""
    r = ng.y

    def strain(axial: Any, radial: Any, hoop: Any) -> Any:
        xr = (ng.grad(axial)[1] + ng.grad(radial)[0]) / 2
        xh = (ng.grad(hoop)[0] - harmonic * axial / r) / 2
        rh = (ng.grad(hoop)[1] - (hoop + harmonic * radial) / r) / 2
        hh = (radial + harmonic * hoop) / r
        return ng.CF((ng.grad(axial)[0], xr, xh, xr, ng.grad(radial)[1], rh, xh, rh, hh), dims=(3, 3))

    mesh.Curve(order)
    component = ng.H1(mesh, order=order, dirichlet="held")
    space = component * component * component
    u, v = space.TnT()
    energy = ng.InnerProduct(problem.stress(strain(*u)), strain(*v)) * r
    a = ng.BilinearForm(energy.Compile() * ng.dx(bonus_intorder=3), symmetric=True).Assemble()
    f = ng.LinearForm(ng.CF(traction) * ng.CF(tuple(v)) * r * ng.ds("loaded", bonus_intorder=3)).Assemble()
    field = ng.GridFunction(space)
    field.vec.data = a.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * f.vec
    s = problem.stress(strain(*field.components))
    if harmonic == 0:
        return von_mises(s), von_mises(s)
    hoop_shears = ng.CF((0, 0, s[0, 2], 0, 0, s[1, 2], s[2, 0], s[2, 1], 0), dims=(3, 3))
    return von_mises(s - hoop_shears), von_mises(hoop_shears)


def _greatest_ball_mean(mesh: Any, in_plane: Any, across: Any, corners: NDArray, radius: float) -> Spot:
    """The balls are centred in the plane of bending. The arc of each ring that lies in a ball is integrated exactly."""
    points, areas = quadrature(mesh, np.ones(mesh.ne, bool))

    def mean_about(corner: NDArray) -> Spot:
        mine = Region([corner.tolist()], radius).contains(positions(points))
        x, r, _ = positions(points[mine]).T
        half_arcs = np.arccos(((x - corner[0]) ** 2 + r**2 + corner[1] ** 2 - radius**2) / (2 * r * corner[1]))
        cosine_shares = (1 + np.sinc(2 * half_arcs / math.pi)) / 2
        squares = cosine_shares * in_plane(points[mine])[:, 0] ** 2
        squares += (1 - cosine_shares) * across(points[mine])[:, 0] ** 2
        return Spot(math.sqrt(np.average(squares, weights=areas[mine] * r * half_arcs)), corner.tolist())

    return max(map(mean_about, corners))
