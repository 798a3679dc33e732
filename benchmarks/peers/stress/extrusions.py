"""A part that is extruded along z and loaded in its plane. Its lower half is solved, on layers of curved prisms.

The mesh of the section is the same in every layer, so the stress along an edge has no noise from the mesh.
"""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import MeshingParameters
from numpy.typing import NDArray

from .problem import StressProblem, points_along
from .sampling import EDGE_SPACING, DesignStress, Region, greatest_ball_mean, peak_outside

# Lengths, as multiples of the averaging radius.
_CENTRE_SPACING = 1
_LARGEST_SIZE = 15
_SEARCH_CORNER_SIZE = 0.3
_CORNER_SIZE = 0.004
_SPOT_SIZE = 0.3
_SPOT_REACH = 3
_NEIGHBOUR_SIZE = 0.1
_NEIGHBOUR_REACH = 15

# The heights of the layers: as shares of the half thickness, and in averaging radii for a spot on the lower face.
_LAYERS = (0.12, 0.45)
_FACE_LAYERS = (0.04, 0.25, 1.0, 3.0)

_GRADING = 0.5
_ELEMENTS_PER_RADIUS = 2
_SEARCH_ORDER = 3


def design_stresses(problem: StressProblem, radius: float, orders: list[int]) -> list[DesignStress]:
    """The answer of each order. A coarse mesh finds the highest spot, and both values are then read near it."""
    box = problem.solid().BoundingBox()
    half = box.zlen / 2
    singular = problem.singular_edges()
    edges = points_along(singular, EDGE_SPACING * radius)
    centres = points_along(singular, _CENTRE_SPACING * radius)
    centres = centres[centres[:, 2] < box.zmin + half + EDGE_SPACING * radius]
    corners = np.array([vertex.toTuple() for edge in singular for vertex in edge.Vertices()])

    def read(mesh: Any, order: int, near: Region | None, centres: NDArray) -> DesignStress:
        field, _ = problem.solve(mesh, order)
        return DesignStress(
            peak_outside(mesh, field, edges, radius, near), greatest_ball_mean(mesh, field, centres, radius)
        )

    sizes = [(corner, _SEARCH_CORNER_SIZE * radius) for corner in corners]
    rough = read(_prisms(problem, radius, sizes, _LAYERS), _SEARCH_ORDER, None, centres)
    place = np.array(max(rough).at)
    near = Region([[*place[:2], z] for z in np.arange(box.zmin, box.zmax, radius)], _SPOT_REACH * radius)
    hot_corners = corners[near.contains(corners)]
    sizes = [(place, _SPOT_SIZE * radius)] + [(corner, _CORNER_SIZE * radius) for corner in hot_corners]
    # A coarse corner is too stiff, and would draw load from a spot beside it.
    neighbours = corners[Region(near.places, _NEIGHBOUR_REACH * radius).contains(corners)]
    sizes += [(corner, _NEIGHBOUR_SIZE * radius) for corner in neighbours]
    layers = _LAYERS
    if len(hot_corners) and rough.ball_mean.at[2] < box.zmin + radius:
        layers = tuple(height * radius / half for height in _FACE_LAYERS)
    mesh = _prisms(problem, radius, sizes, layers)
    centres = centres[Region([rough.ball_mean.at], _SPOT_REACH * radius).contains(centres)]
    return [read(mesh, order, near, centres) for order in orders]


def _prisms(
    problem: StressProblem, radius: float, sizes: list[tuple[NDArray, float]], layers: tuple[float, ...]
) -> Any:
    """The mesh, with these `sizes` at some points of the section."""
    box = problem.solid().BoundingBox()
    lower = occ.Box((box.xmin - 1, box.ymin - 1, box.zmin - 1), (box.xmax + 1, box.ymax + 1, box.center.z))
    half = problem.geometry() * lower
    half.faces.Max(occ.Z).name = "mirror"
    half.faces.Min(occ.Z).Identify(half.faces.Max(occ.Z), "layers", occ.IdentificationType.CLOSESURFACES)
    settings = MeshingParameters(
        maxh=_LARGEST_SIZE * radius, curvaturesafety=_ELEMENTS_PER_RADIUS, grading=_GRADING, parallel_meshing=False
    )
    for (x, y, _), size in sizes:
        settings.RestrictH(x, y, box.zmin, size)
        settings.RestrictH(x, y, box.center.z, size)
    mesh = occ.OCCGeometry(half).GenerateMesh(settings)
    mesh.ZRefine("layers", list(layers))
    return ng.Mesh(mesh)
