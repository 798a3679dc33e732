"""Exact moments: the mean over a cell's box of each monomial times the indicator of each material.

Monomials are in the box's own coordinates, from -1 to 1. The divergence theorem turns each moment into an integral over
the pieces of boundary, with an antiderivative chosen to vanish on both sides of the box. Only the volume has no such
antiderivative; it comes from `flux`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import comb, roots_jacobi

from ..arrays import Floats, Ints, leaf_kernel, summing_kernel
from ..threads import spread
from . import keys
from .polygons import INSIDE, OUTSIDE, VOID, after

# The points that are handled at a time. The powers of so many stay in the processor's first-level cache.
_BLOCK = 192


class Rule(NamedTuple):
    """Quadrature on polygons: rows of (s, t, weight) on the unit square, for a bilinear map onto each part."""

    quadrilateral: Floats
    triangle: Floats  # for the map that collapses the side t = 1


@cache
def rule(degree: int) -> Rule:
    """Exact for polynomials of this degree."""

    def product(count: int, collapse: int) -> Floats:
        s, s_weights = roots_jacobi(count, 0, 0)
        t, t_weights = roots_jacobi(count, collapse, 0)
        weights = np.outer(t_weights / (1 - t) ** collapse, s_weights) / 4
        return np.stack([*np.meshgrid((s + 1) / 2, (t + 1) / 2), weights], axis=-1).reshape(-1, 3)

    return Rule(product((degree + 3) // 2, 0), product((degree + 2) // 2, 1))


def columns_of(exponents: Ints, wanted: Ints) -> Ints:
    """Where the moments with the `wanted` exponents (..., 3) stand among a cell's moments."""
    base = max(exponents.max(), wanted.max()) + 1
    columns = np.full((base, base, base), -1)
    columns[*exponents.T] = np.arange(len(exponents))
    found = columns[wanted[..., 0], wanted[..., 1], wanted[..., 2]]
    if (found < 0).any():
        raise LookupError(f"The grid keeps no moment with the exponents {wanted[found < 0][0].tolist()}.")
    return found


def of_full_box(exponents: Ints) -> Floats:
    """(M,): the moments of a box that is full of material."""
    return np.where(exponents % 2 == 0, 1 / (exponents + 1), 0.0).prod(axis=1)


def integrate(cells: np.ndarray, shares: Floats, rows: Floats, exponents: Ints) -> Floats:
    """(cells, materials, M). `exponents` (M, 3) is sorted, and holds every monomial that divides one of its own."""
    moments = np.zeros((*shares.shape, len(exponents)))
    moments[:, :, 0] = shares
    spread(_integrate, len(cells), cells, rows, exponents, rule(int(exponents.sum(axis=1).max()) + 1), moments, grain=8)
    return (moments.reshape(-1, len(exponents)) @ _from_mean_free(exponents.tobytes())).reshape(moments.shape)


@cache
def _from_mean_free(packed: bytes) -> Floats:
    """The kernel integrates monomials whose first factor has its mean taken off. This matrix puts it back."""
    exponents = np.frombuffer(packed, np.int64).reshape(-1, 3).tolist()
    matrix = np.eye(len(exponents))
    for index, powers in enumerate(exponents[1:], 1):
        axis = next(axis for axis in range(3) if powers[axis])
        if powers[axis] % 2 == 0:
            rest = exponents.index([0] * (axis + 1) + powers[axis + 1 :])
            matrix[:, index] += matrix[:, rest] / (powers[axis] + 1)
    return matrix


@leaf_kernel
def place_points(rows: Floats, apex: int, second: int, fourth: int, nodes: Floats, out: Floats, to: int) -> int:
    """Write rule points on the quadrilateral (apex, second, second + 1, fourth) to columns of `out` from `to` on.

    Rows 0 to 2 of `out` get the position, and rows 3 to 5 the weighted area vector. Returns the next free column.
    """
    a = apex
    b = second
    c = second + 1
    d = fourth
    sx, sy, sz = rows[b, 0] - rows[a, 0], rows[b, 1] - rows[a, 1], rows[b, 2] - rows[a, 2]
    tx, ty, tz = rows[d, 0] - rows[a, 0], rows[d, 1] - rows[a, 1], rows[d, 2] - rows[a, 2]
    wx, wy, wz = rows[c, 0] - rows[d, 0] - sx, rows[c, 1] - rows[d, 1] - sy, rows[c, 2] - rows[d, 2] - sz
    x, y, z = rows[a, 0], rows[a, 1], rows[a, 2]
    for node in range(len(nodes)):
        s = nodes[node, 0]
        t = nodes[node, 1]
        weight = nodes[node, 2]
        ux, uy, uz = sx + t * wx, sy + t * wy, sz + t * wz
        vx, vy, vz = tx + s * wx, ty + s * wy, tz + s * wz
        out[0, to + node] = x + s * ux + t * tx
        out[1, to + node] = y + s * uy + t * ty
        out[2, to + node] = z + s * uz + t * tz
        out[3, to + node] = weight * (uy * vz - uz * vy)
        out[4, to + node] = weight * (uz * vx - ux * vz)
        out[5, to + node] = weight * (ux * vy - uy * vx)
    return to + len(nodes)


@summing_kernel
def _integrate(
    start: int, stop: int, cells: np.ndarray, rows: Floats, exponents: Ints, nodes: Rule, moments: Floats
) -> None:
    """Add the mean-free moments of the cells `start:stop` to `moments` (cells, materials, M), all but the volume.

    A piece adds its flux to the material behind it, and takes it from the material in front of it.
    """
    points = np.empty((6, _BLOCK + len(nodes.quadrilateral)))
    powers = np.empty((3, exponents[-1, 0] + 2, points.shape[1]))
    fluxes = np.empty_like(powers)
    sums = np.empty(len(exponents))
    for index in range(start, stop):
        cell = cells[index]
        count = 0
        at = cell.first
        while at < cell.last:
            end = after(rows, at)
            ends_run = end == cell.last
            ends_run = ends_run or rows[end, INSIDE] != rows[at, INSIDE] or rows[end, OUTSIDE] != rows[at, OUTSIDE]
            for second in range(at + 2, end - 1, 2):
                if second + 2 < end:
                    count = place_points(rows, at + 1, second, second + 2, nodes.quadrilateral, points, count)
                else:
                    count = place_points(rows, at + 1, second, second + 1, nodes.triangle, points, count)
                if count >= _BLOCK or (ends_run and second + 3 >= end):
                    _tabulate(points, count, cell.key, powers, fluxes)
                    _sum_fluxes(powers, fluxes, count, exponents, sums)
                    for moment in range(1, len(sums)):
                        moments[index, int(rows[at, INSIDE]), moment] += sums[moment]
                        if rows[at, OUTSIDE] != VOID:
                            moments[index, int(rows[at, OUTSIDE]), moment] -= sums[moment]
                    count = 0
            at = end


@leaf_kernel
def _tabulate(points: Floats, count: int, key: int, powers: Floats, fluxes: Floats) -> None:
    """Each power of each coordinate, and its mean-free antiderivative times the area vector's component."""
    cell = keys.frame(key)
    for axis in range(3):
        low = cell[axis]
        scale = 2 / cell[3]
        for point in range(count):
            powers[axis, 0, point] = 1.0
            powers[axis, 1, point] = (points[axis, point] - low) * scale - 1
        for power in range(1, powers.shape[1] - 1):
            factor = scale * scale / (8 * (power + 1))
            ends = 1 - power % 2
            for point in range(count):
                powers[axis, power + 1, point] = powers[axis, power, point] * powers[axis, 1, point]
            for point in range(count):
                rise = powers[axis, power + 1, point] - powers[axis, ends, point]
                fluxes[axis, power, point] = factor * rise * points[3 + axis, point]


@summing_kernel
def _sum_fluxes(powers: Floats, fluxes: Floats, count: int, exponents: Ints, sums: Floats) -> None:
    """Write to `sums` (M,) each monomial's flux through `count` points, along the first axis that it depends on."""
    for moment in range(1, len(exponents)):
        a, b, c = exponents[moment, 0], exponents[moment, 1], exponents[moment, 2]
        total = 0.0
        if a:
            for point in range(count):
                total += fluxes[0, a, point] * powers[1, b, point] * powers[2, c, point]
        elif b:
            for point in range(count):
                total += fluxes[1, b, point] * powers[2, c, point]
        else:
            for point in range(count):
                total += fluxes[2, c, point]
        sums[moment] = total


@cache
def _restrictions(packed: bytes) -> Floats:
    exponents = np.frombuffer(packed, np.int64).reshape(-1, 3)
    whole = exponents[:, None]
    part = exponents[None]
    signs = 2 * keys.half_of(np.arange(8)[:, None, None, None], np.arange(3)) - 1
    return (comb(whole, part) * signs ** abs(whole - part) / 2.0**whole).prod(axis=-1)


def restrictions(exponents: Ints) -> Floats:
    """(8, M, M): each monomial of a box (row) as a sum of the monomials of each octant."""
    return _restrictions(exponents.tobytes())
