"""What the space lacks.

Every shape function that the tree has room for, and that is not in use, is a candidate. Added alone, one with residual
r and stiffness k would raise the compliance by r . k^-1 r: that is its worth. The worths choose the functions to add,
and their sum measures the error.
"""

from functools import cache
from threading import Lock
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel, summing_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.faceting import solve_symmetric
from ..voxels.tree import Tree
from . import fields
from .basis import VOIGT, Basis, Monomials, gather_mass, to_octant, trunk
from .elasticity import stress_polynomials
from .nitsche import Held
from .refinement import entities_of
from .space import Space, join

_VOID = 1e-8  # a floor under a candidate's stiffness, as a share of a full cell's
_BATCH = 256


class Candidates(NamedTuple):
    """Those that are not in use, and have all their cells in the tree."""

    space: Space
    stiffness: Floats  # (N, 6)


def candidates_of(tree: Tree, basis: Basis, masks: Ints, lame: Floats, held: Held, springs: Floats) -> Candidates:
    """`springs` is the penalty at each of the supports' points."""
    size, dangling = len(basis.shapes), tree.cells["open"].copy()
    for side in range(2):
        np.bitwise_and.at(dangling, tree.links[:, side], ~(2 >> side << 2 * tree.links[:, 2]))
    on_sides = (basis.slots.T[:, None] == np.array([[0], [2]])).reshape(6, size) @ (1 << np.arange(size))
    barred = np.bitwise_or.reduce((np.arange(64)[:, None] >> np.arange(6) & 1) * on_sides, axis=1)[dangling]
    starts, functions, nodes, cells, firsts = join(~masks, barred, tree.links, basis.across)
    space = Space(starts, functions, nodes, entities_of(basis, tree.keys[cells], firsts), basis.kinds[firsts])
    stiffness, table, lock = np.zeros((len(cells), 6)), _diagonal_table(int(basis.orders.max())), Lock()

    def add_diagonals(start: int, stop: int) -> None:
        for first in range(start, stop, _BATCH):
            means = tree.moments[tree.cells["moments"][first : min(first + _BATCH, stop)]]
            products = (means.reshape(-1, len(table)) @ table).reshape(*means.shape[:2], size, 6)
            with lock:
                _add_diagonals(first, tree.cells, products, lame, space, stiffness)

    spread(add_diagonals, len(masks), grain=2 * _BATCH)
    for cells in (held.points.cells, tree.parents[held.points.cells]):
        _add_springs(cells, tree.keys, basis, held, springs, space, stiffness)
    return Candidates(space, stiffness)


@cache
def _diagonal_table(order: int) -> Floats:
    """Column 6 f + entry: the mean product of shape function f's slopes along two axes, as a sum of moments."""
    basis = trunk(order)
    slopes = basis.shapes[:, basis.monomials.raised] * basis.monomials.factors
    table = np.zeros((len(basis.full), len(slopes), 6))
    for entry, (i, j) in enumerate(VOIGT):
        np.add.at(table[..., entry], basis.monomials.pairs, np.einsum("fa,fb->abf", slopes[:, i], slopes[:, j]))
    return table.reshape(len(table), -1)


@kernel
def _add_diagonals(first: int, cells: np.ndarray, products: Floats, lame: Floats, space: Space, out: Floats) -> None:
    """`products` (cells, materials, n, 6) is for the cells from `first` on."""
    for index in range(len(products)):
        cell = first + index
        scale, floor = 4 * keys.frame(cells[cell].key)[3], max(_VOID, 100 * cells[cell].defect)
        for material in range(len(lame)):
            both, shear = scale * (lame[material, 0] + lame[material, 1]), scale * lame[material, 1]
            for place in range(space.starts[cell], space.starts[cell + 1]):
                function, trace = space.functions[place], floor
                for entry in range(3):
                    trace += products[index, material, function, entry]
                for entry in range(6):
                    product = products[index, material, function, entry]
                    out[space.nodes[place], entry] += both * product + shear * trace * (entry < 3)


@kernel
def _add_springs(
    cells: Ints, cell_keys: Ints, basis: Basis, held: Held, springs: Floats, space: Space, out: Floats
) -> None:
    """Add the penalty's part for the functions of one cell at each of the supports' points."""
    values, points = np.empty((3, len(basis.lines))), held.points
    for point, cell in enumerate(cells):
        if cell < 0:
            continue
        box = keys.frame(cell_keys[cell])
        for axis in range(3):
            local = 2 * (points.positions[point, axis] - box[axis]) / box[3] - 1
            for mode in range(len(basis.lines)):
                value = 0.0
                for power in range(len(basis.lines) - 1, -1, -1):
                    value = value * local + basis.lines[mode, power]
                values[axis, mode] = value * value
        for place in range(space.starts[cell], space.starts[cell + 1]):
            weight = springs[point] * points.weights[point]
            for axis in range(3):
                weight *= values[axis, basis.modes[space.functions[place], axis]]
            for entry in range(6):
                out[space.nodes[place], entry] += weight * held.projectors[point, entry % 3, (entry + entry // 3) % 3]


def carried_down(tree: Tree, basis: Basis, sources: Ints, field: Floats) -> Floats:
    """A field on a finer tree. `sources` has each cell's place in the field's own tree, or -1."""
    finer = np.take(field, sources, axis=0)
    fresh = np.flatnonzero(sources < 0)
    for cells in np.split(fresh, np.flatnonzero(np.diff(tree.levels[fresh])) + 1):  # parents before their children
        spread(_carry_down, len(cells), cells, tree.keys, tree.parents, basis.monomials, finer, grain=1000)
    return finer


@kernel
def _carry_down(
    start: int, stop: int, cells: Ints, cell_keys: Ints, parents: Ints, monomials: Monomials, field: Floats
) -> None:
    for cell in cells[start:stop]:
        to_octant(monomials, keys.octant_of(cell_keys[cell]), field[parents[cell]], field[cell], 3)


def subtract_strain_work(tree: Tree, basis: Basis, field: Floats, lame: Floats, load: Floats) -> None:
    """Take the work of the field's stress off a load."""
    leaves = np.flatnonzero(tree.is_leaf)
    arguments = leaves, tree.cells, tree.moments, basis.monomials, field, lame, load
    spread(_subtract_strain_work, len(leaves), *arguments, grain=200)


@summing_kernel
def _subtract_strain_work(
    start: int,
    stop: int,
    leaves: Ints,
    cells: np.ndarray,
    moments: Floats,
    monomials: Monomials,
    field: Floats,
    lame: Floats,
    load: Floats,
) -> None:
    size = len(monomials.pairs)
    slopes, on_slopes, stress, mass = (
        np.empty((9, size)),
        np.zeros((9, size)),
        np.empty((6, size)),
        np.empty((size, size)),
    )
    for cell in leaves[start:stop]:
        key = cells[cell].key
        volume = keys.frame(key)[3] ** 3
        fields.differentiate(monomials, key, field[cell], slopes)
        for material in range(len(lame)):
            if moments[cells[cell].moments, material, 0] == 0:
                continue
            gather_mass(monomials, moments[cells[cell].moments, material], mass)
            stress_polynomials(slopes, volume * lame[material, 0], volume * lame[material, 1], stress)
            for a in range(monomials.sloping):
                xx = yy = zz = xy = yz = zx = 0.0
                for b in range(size):
                    m = mass[a, b]
                    xx, yy, zz = xx + m * stress[0, b], yy + m * stress[1, b], zz + m * stress[2, b]
                    xy, yz, zx = xy + m * stress[3, b], yz + m * stress[4, b], zx + m * stress[5, b]
                for entry, work in enumerate((xx, xy, zx, xy, yy, yz, zx, yz, zz)):
                    on_slopes[entry, a] -= work
        fields.move_work_on_slopes(monomials, key, on_slopes, load[cell])


def worths_of(tree: Tree, basis: Basis, candidates: Candidates, residual: Floats) -> Floats:
    """Each candidate's worth under a residual load, which is used up."""
    return _worths(candidates.stiffness, fields.collect(tree, basis, candidates.space, residual))


@kernel
def _worths(k: Floats, r: Floats) -> Floats:
    worths = np.empty(len(k))
    for node in range(len(k)):
        matrix = k[node, 0], k[node, 1], k[node, 2], k[node, 3], k[node, 4], k[node, 5]
        x, y, z = solve_symmetric(matrix, (r[node, 0], r[node, 1], r[node, 2]))
        worths[node] = max(x * r[node, 0] + y * r[node, 1] + z * r[node, 2], 0.0)
    return worths
