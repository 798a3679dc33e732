"""Moments by the XVoxel paper's octree: subdivide towards the boundary, and classify Gauss points by PMC."""

import numpy as np

from ..arrays import Floats, Ints, kernel, leaf_kernel
from ..threads import spread
from . import keys
from .attributes import Attributes, apply, material_at
from .facets import distance
from .facets.distance import Point
from .polygons import VOID

# The levels of subdivision below a cell. Each further level costs about four times as much.
DEPTH = 3
# The Gauss points along each axis of a box on the deepest level.
_POINTS = 3
# Stands for a region that a surface passes through. It is neither a material nor VOID.
_CUT = -2
# Distances are clamped to the reach of their search, so that reach must be a little more than the radius tested.
_SEARCH_MARGIN = 1.001


def integrate(lists: Attributes, voxels: Ints, cell_keys: Ints, materials: int, exponents: Ints) -> Floats:
    """(cells, materials, M), as `moments.integrate` gives them. `voxels` has each cell's place in `lists`."""
    moments = np.zeros((len(cell_keys), materials, len(exponents)))
    spread(_integrate, len(cell_keys), lists, voxels, cell_keys, exponents, _gauss(), moments)
    return moments


def _gauss() -> Floats:
    """Rows of (position, weight) on [0, 1]."""
    positions, weights = np.polynomial.legendre.leggauss(_POINTS)
    return np.stack([(positions + 1) / 2, weights / 2], axis=1)


@leaf_kernel
def _material_around(lists: Attributes, voxel: int, center: Point, radius: float) -> int:
    """The one material within a ball, or `_CUT` if a feature's surface passes through it."""
    material = lists.base[voxel]
    for index in range(lists.starts[voxel], lists.starts[voxel + 1]):
        entry = lists.entries[index]
        depth = distance.signed_distance(lists.fields, entry.root, center, _SEARCH_MARGIN * radius)
        if abs(depth) <= radius:
            return _CUT
        material = apply(material, entry.nature, entry.material, depth > 0)
    return material


@kernel
def _integrate(
    start: int, stop: int, lists: Attributes, voxels: Ints, cell_keys: Ints, exponents: Ints, gauss: Floats, out: Floats
) -> None:
    """Add the moments of the cells `start:stop` to `out` (cells, materials, M). Boxes that are not cut are exact."""
    factors = np.empty((3, exponents[-1, 0] + 1))
    for index in range(start, stop):
        cell = keys.frame(cell_keys[index])
        pending = [(0.0, 0.0, 0.0, 1.0)]  # boxes within the cell's unit cube
        while pending:
            x, y, z, size = pending.pop()
            center = _in_grid(cell, x + size / 2, y + size / 2, z + size / 2)
            material = _material_around(lists, voxels[index], center, size * cell[3] * np.sqrt(0.75))
            if material >= 0:
                for axis, low in enumerate((2 * x - 1, 2 * y - 1, 2 * z - 1)):
                    for power in range(1, factors.shape[1] + 1):
                        factors[axis, power - 1] = ((low + 2 * size) ** power - low**power) / (2 * power)
                _add_products(factors, exponents, 1.0, out[index, material])
            elif material == _CUT and size > 0.5**DEPTH:
                half = size / 2
                for octant in range(8):
                    i, j, k = keys.half_of(octant, 0), keys.half_of(octant, 1), keys.half_of(octant, 2)
                    pending.append((x + half * i, y + half * j, z + half * k, half))
            elif material == _CUT:
                for node in range(_POINTS**3):
                    i, j, k = node % _POINTS, node // _POINTS % _POINTS, node // _POINTS**2
                    u, v, w = x + size * gauss[i, 0], y + size * gauss[j, 0], z + size * gauss[k, 0]
                    material = material_at(lists, voxels[index], _in_grid(cell, u, v, w))
                    if material != VOID:
                        for axis, position in enumerate((2 * u - 1, 2 * v - 1, 2 * w - 1)):
                            for power in range(factors.shape[1]):
                                factors[axis, power] = position**power
                        weight = gauss[i, 1] * gauss[j, 1] * gauss[k, 1] * size**3
                        _add_products(factors, exponents, weight, out[index, material])


@leaf_kernel
def _in_grid(cell: tuple[float, float, float, float], x: float, y: float, z: float) -> Point:
    """A point of a cell's unit cube, in voxels."""
    return cell[0] + x * cell[3], cell[1] + y * cell[3], cell[2] + z * cell[3]


@leaf_kernel
def _add_products(factors: Floats, exponents: Ints, weight: float, moments: Floats) -> None:
    """Add to each moment (M,) the weight times the product of its three `factors` (axis, power)."""
    for moment in range(len(exponents)):
        a, b, c = exponents[moment, 0], exponents[moment, 1], exponents[moment, 2]
        moments[moment] += weight * factors[0, a] * factors[1, b] * factors[2, c]
