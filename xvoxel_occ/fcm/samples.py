"""Reading a field off at points spread over the part's surface, where stress and displacement peak."""

from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, end_to_end, kernel, leaf_kernel, rows_of, summing_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.facets.distance import dot, minus, point_at
from ..voxels.polygons import after, fan_area
from ..voxels.tree import CellTree
from .basis import Basis, Monomials, tabulate
from .elasticity import von_mises, without_traction
from .forms import OPERATORS, CellForm, apply_coefficients, apply_operators
from .quadrature import Points

# A gap is narrow below this share of a cell. The cell's children resolve a wider one.
_NARROW = 0.4
# A curvature under this share of the other one, or of one over a voxel, is only the facets' error.
_FLAT = 0.02
# Two normals face each other if their cosine is below this, which is within about 37 degrees of opposite.
_OPPOSED = -0.8
# A floor under the squared sine of a triangle's angle, so that a needle gives no curvature from round-off.
_THINNEST = 1e-10
# A floor under its squared area, for a triangle that has collapsed to a point.
_SMALLEST_METRIC = 1e-60


class Samples(NamedTuple):
    """Sorted by cell."""

    cells: Ints  # (Q,)
    pieces: Ints  # (Q,): the row of the piece's header
    places: Floats  # (Q, 6): the position, and the CAD surface's normal


class Readings(NamedTuple):
    values: Floats  # (Q, 9): the displacement, and the stress as xx, yy, zz, xy, yz, zx
    displacement: Floats  # (Q,) magnitudes
    von_mises: Floats  # (Q,)
    traction_residual: Floats  # (Q,): the traction that the field leaves on a free face, which is all error


def at_points(points: Points) -> Samples:
    return Samples(points.cells, points.pieces, np.hstack([points.positions, points.smooth]))


def take(at: Samples, which: Ints) -> Samples:
    return rows_of(at, which)


def samples_in(tree: CellTree, cells: Ints, bins: int) -> Samples:
    """The pieces' vertices, and points on their edges and within them: at most one in each of a cell's bins^3 bins
    for each way that they face, so that no small hole is passed over.
    """
    batches = spread(_samples_in, len(cells), cells, tree.cells, tree.rows, bins, grain=200)
    return end_to_end(batches)


@kernel
def _samples_in(start: int, stop: int, cells: Ints, table: np.ndarray, rows: Floats, bins: int) -> Samples:
    """`samples_in` for `cells[start:stop]`. `taken` has, for each bin and each of six directions, the last cell to use
    it.
    """
    most = (stop - start) * 6 * bins**3
    count = 0
    found = Samples(np.empty(most, np.int64), np.empty(most, np.int64), np.empty((most, 6)))
    taken = np.full(6 * bins**3, -1)
    for cell in cells[start:stop]:
        key = table[cell].key
        size = keys.frame(table[cell].key)[3]
        for vertices_only in (True, False):  # vertices go first, because peaks are often at corners
            at = table[cell].first
            while at < table[cell].last:
                x, y, z = abs(rows[at, 0]), abs(rows[at, 1]), abs(rows[at, 2])
                axis = 0 if x >= max(y, z) else 1 if y >= z else 2
                way = 2 * axis + (rows[at, axis] > 0)
                for second in range(at + 2, after(rows, at) - 1):
                    steps = 1 if vertices_only else int(_longest(rows, at + 1, second) / size * bins + 0.5)
                    for i in range(steps + 1 if vertices_only or steps > 1 else 0):
                        for j in range(steps + 1 - i):
                            s = i / steps
                            t = j / steps
                            slot = way + 6 * _bin(rows, at + 1, second, s, t, key, bins)
                            if taken[slot] != cell:
                                taken[slot] = cell
                                found.cells[count] = cell
                                found.pieces[count] = at
                                for column in range(6):
                                    found.places[count, column] = _between(rows, at + 1, second, s, t, column)
                                count += 1
                at = after(rows, at)
    return Samples(found.cells[:count], found.pieces[:count], found.places[:count])


@leaf_kernel
def _between(rows: Floats, apex: int, second: int, s: float, t: float, column: int) -> float:
    """One column of a triangle's vertices, interpolated with the weights s and t of its last two."""
    return (1 - s - t) * rows[apex, column] + s * rows[second, column] + t * rows[second + 1, column]


@leaf_kernel
def _bin(rows: Floats, apex: int, second: int, s: float, t: float, key: int, bins: int) -> int:
    """Which of the cell's bins^3 bins that point of a triangle lies in."""
    cell = keys.frame(key)
    slot = 0
    for axis in range(3):
        slot = slot * bins + min(
            int((_between(rows, apex, second, s, t, axis) - cell[axis]) / cell[3] * bins), bins - 1
        )
    return slot


@leaf_kernel
def _longest(rows: Floats, apex: int, second: int) -> float:
    """A triangle's greatest extent along an axis."""
    longest = 0.0
    for axis in range(3):
        a, b, c = rows[apex, axis], rows[second, axis], rows[second + 1, axis]
        longest = max(longest, max(a, b, c) - min(a, b, c))
    return longest


class Gauges(NamedTuple):
    """How each sample is read."""

    materials: Ints  # (Q,)
    free: Bools  # (Q,): whether it lies on a face that carries no traction
    lateral: Floats  # (materials,): see `Elasticity.lateral`


def read(tree: CellTree, basis: Basis, stiffness: CellForm, field: Floats, at: Samples, gauges: Gauges) -> Readings:
    """On free faces the stress follows from the strain along the face, as a strain gauge's does.

    The derivative across a face is the least accurate part of the field, and in a sliver it is next to arbitrary.
    """
    count = len(at.cells)
    readings = Readings(np.empty((count, 9)), np.empty(count), np.empty(count), np.empty(count))
    spread(_read, count, tree.keys, basis.monomials, stiffness, field, at, gauges, readings, grain=2000)
    return readings


@summing_kernel
def _read(
    start: int,
    stop: int,
    cell_keys: Ints,
    monomials: Monomials,
    stiffness: CellForm,
    field: Floats,
    at: Samples,
    gauges: Gauges,
    out: Readings,
) -> None:
    """`read` for the samples `start:stop`. The stress is that of the field's gradient per voxel."""
    table = np.empty(field.shape[2])
    gradient = np.empty((3 * OPERATORS, len(stiffness.pairs)))
    fluxes = np.empty_like(gradient)
    ready = (-1, -1)
    for point in range(start, stop):
        cell = at.cells[point]
        material = gauges.materials[point]
        if ready != (cell, material):
            apply_operators(stiffness, keys.frame(cell_keys[cell])[3], field[cell], gradient)
            apply_coefficients(stiffness, material, gradient, fluxes)
            ready = cell, material
        tabulate(monomials, cell_keys[cell], at.places[point, 0], at.places[point, 1], at.places[point, 2], table)
        u = v = w = 0.0
        for index in range(len(table)):
            u += table[index] * field[cell, 0, index]
            v += table[index] * field[cell, 1, index]
            w += table[index] * field[cell, 2, index]
        xx = yy = zz = xy = yz = zx = 0.0
        for index in range(fluxes.shape[1]):
            xx += table[index] * fluxes[0, index]
            xy += table[index] * fluxes[1, index]
            zx += table[index] * fluxes[2, index]
            yy += table[index] * fluxes[OPERATORS + 1, index]
            yz += table[index] * fluxes[OPERATORS + 2, index]
            zz += table[index] * fluxes[2 * OPERATORS + 2, index]
        stress = xx, yy, zz, xy, yz, zx
        traction = 0.0
        if gauges.free[point]:
            x, y, z = at.places[point, 3], at.places[point, 4], at.places[point, 5]
            scale = 1 / np.sqrt(x * x + y * y + z * z + TINY)
            stress, traction = without_traction(stress, (scale * x, scale * y, scale * z), gauges.lateral[material])
        for column, value in enumerate((u, v, w) + stress):  # noqa: RUF005 (numba cannot unpack into a tuple)
            out.values[point, column] = value
        out.displacement[point] = np.sqrt(u * u + v * v + w * w)
        out.von_mises[point] = von_mises(stress)
        out.traction_residual[point] = traction


@kernel
def facing(cell_keys: Ints, at: Samples) -> Ints:
    """For each cell in which two samples face each other across a narrow gap, one of them."""
    found = np.empty(len(at.cells), np.int64)
    count = 0
    first = 0
    while first < len(at.cells):
        last = first
        while last < len(at.cells) and at.cells[last] == at.cells[first]:
            last += 1
        found[count] = _first_facing(at.places, first, last, _NARROW * keys.frame(cell_keys[at.cells[first]])[3])
        count += found[count] >= 0
        first = last
    return found[:count]


@leaf_kernel
def _first_facing(places: Floats, first: int, last: int, widest: float) -> int:
    """The first of the samples `first:last` that faces another across less than `widest`, or -1."""
    for one in range(first, last):
        mine = places[one, 3], places[one, 4], places[one, 5]
        for other in range(one + 1, last):
            theirs = places[other, 3], places[other, 4], places[other, 5]
            if dot(mine, theirs) < _OPPOSED:
                gap = minus(point_at(places, other), point_at(places, one))
                if 0 < dot(gap, mine) < widest and 0 < -dot(gap, theirs) < widest:
                    return one
    return -1


def concave_radii(rows: Floats, pieces: Ints) -> Floats:
    """(N,): each piece's least radius of concave curvature, in voxels; infinity if it has none."""
    return radii(rows, pieces)[:, 0]


@kernel
def radii(rows: Floats, pieces: Ints) -> Floats:
    """(N, 2): the least radius of each piece's concave and of its convex curvature; infinity if it has none."""
    least = np.full((len(pieces), 2), np.inf)
    for index, at in enumerate(pieces):
        low, high = _curvatures(rows, at + 1, _widest_fan(rows, at))
        if low < -_FLAT * max(high, 1.0):
            least[index, 0] = -1 / low
        if high > _FLAT * max(-low, 1.0):
            least[index, 1] = 1 / high
    return least


@leaf_kernel
def _widest_fan(rows: Floats, at: int) -> int:
    """The second corner of the largest triangle of the piece's fan."""
    second = at + 2
    largest = 0.0
    for row in range(at + 2, after(rows, at) - 1):
        area = dot(fan_area(rows, at + 1, row), point_at(rows, at))
        if area > largest:
            second = row
            largest = area
    return second


@leaf_kernel
def _curvatures(rows: Floats, apex: int, second: int) -> tuple[float, float]:
    """The principal ones, positive where convex, from how the normal turns along two sides of a triangle."""
    a = minus(point_at(rows, second), point_at(rows, apex))
    b = minus(point_at(rows, second + 1), point_at(rows, apex))
    s = _turn(rows, apex, second)
    t = _turn(rows, apex, second + 1)
    mixed = (dot(s, b) + dot(t, a)) / 2
    metric = max(dot(a, a) * dot(b, b) - dot(a, b) ** 2, _THINNEST * dot(a, a) * dot(b, b), _SMALLEST_METRIC)
    mean = (dot(s, a) * dot(b, b) + dot(t, b) * dot(a, a) - 2 * mixed * dot(a, b)) / (2 * metric)
    half = np.sqrt(max(mean**2 - (dot(s, a) * dot(t, b) - mixed**2) / metric, 0.0))
    return mean - half, mean + half


@leaf_kernel
def _turn(rows: Floats, start: int, end: int) -> tuple[float, float, float]:
    """The change of the CAD surface's normal from one vertex to another."""
    return rows[end, 3] - rows[start, 3], rows[end, 4] - rows[start, 4], rows[end, 5] - rows[start, 5]
