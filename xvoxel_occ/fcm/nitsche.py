"""Weak supports. With P the projector on the held directions and g the prescribed motion, the weak form gains

    - <P stress(u) n, v> - <P (u - g), stress(v) n> + penalty <P (u - g), v>

over the supported boundary.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.tree import Tree
from . import fields
from .basis import Basis, Monomials, tabulate
from .elasticity import stress_of
from .quadrature import Points
from .space import Space

_ROUND_OFF = 1e-14  # a sliver's penalty is so large that its round-off would outweigh the void's stiffness


class Held(NamedTuple):
    """The supports' quadrature points. Those on edges have no normal, so only the penalty holds them."""

    points: Points
    projectors: Floats  # (Q, 3, 3)
    targets: Floats  # (Q, 3): g
    stiffening: Floats  # (Q,): a factor on the leaf's penalty
    supports: Ints  # (Q,): whose point it is

    def take(self, which: Ints) -> "Held":
        projectors, targets = np.take(self.projectors, which, axis=0), np.take(self.targets, which, axis=0)
        return Held(self.points.take(which), projectors, targets, self.stiffening[which], self.supports[which])


def starts_of(tree: Tree, held: Held) -> Ints:
    return np.searchsorted(held.points.cells, np.arange(len(tree.cells) + 1))


class Rows(NamedTuple):
    """The supports' terms between each cell's own functions and its monomials."""

    starts: Ints  # (cells,): the row of the cell's first function, or -1 where nothing in the cell is supported
    values: Floats  # (rows, 9, n)


class _Leaves(NamedTuple):
    keys: Ints
    starts: Ints  # into the points
    penalties: Floats
    lame: Floats


def rows_of(tree: Tree, basis: Basis, space: Space, held: Held, penalty: Floats, lame: Floats, wanted: Bools) -> Rows:
    """For the `wanted` cells, which must be all those of some voxels."""
    starts = starts_of(tree, held)
    supported = _with_ancestors(tree.parents, wanted & (np.diff(starts) > 0))
    counts = np.where(supported, np.diff(space.starts), 0)
    rows = Rows(np.where(supported, np.cumsum(counts) - counts, -1), np.zeros((counts.sum(), 9, len(basis.shapes))))
    order = tree.preorder[supported[tree.preorder]]
    voxels = np.append(np.flatnonzero(tree.parents[order] < 0), len(order))
    leaves = _Leaves(tree.keys, starts, penalty, lame)
    spread(_fill_rows, len(voxels) - 1, voxels, order, leaves, basis, space, held, rows, grain=2)
    return rows


@kernel
def _with_ancestors(parents: Ints, marked: Bools) -> Bools:
    for cell in range(len(parents) - 1, -1, -1):
        if marked[cell] and parents[cell] >= 0:
            marked[parents[cell]] = True
    return marked


@kernel
def _fill_rows(
    start: int,
    stop: int,
    voxels: Ints,
    order: Ints,
    leaves: _Leaves,
    basis: Basis,
    space: Space,
    held: Held,
    rows: Rows,
) -> None:
    """Children come before parents. `sums[level]` is the matrix (n, 9 n) of the cell that is open on that level."""
    size = len(basis.shapes)
    sums, half, turned = (
        np.zeros((keys.DEEPEST + 1, size, 9 * size)),
        np.empty((size, 9 * size)),
        np.empty((size, 9 * size)),
    )
    for place in range(voxels[stop] - 1, voxels[start] - 1, -1):
        cell = order[place]
        level = keys.level_of(leaves.keys[cell])
        if leaves.starts[cell] < leaves.starts[cell + 1]:
            _half_matrix(cell, leaves, basis.monomials, held, sums[level])
            _transpose(sums[level], turned)
            for a in range(size):
                _add_row(1.0, turned, a, sums[level], a)
            noise = _ROUND_OFF * (sums[level, 0, 0] + sums[level, 0, 4 * size] + sums[level, 0, 8 * size])
            for a in range(size):
                for axis in range(3):
                    sums[level, a, 4 * axis * size + a] += noise
        own = rows.values.reshape(-1, 9 * size)
        for index in range(space.starts[cell + 1] - space.starts[cell]):
            for a in range(size):
                weight = basis.shapes[space.functions[space.starts[cell] + index], a]
                _add_row(weight, sums[level], a, own, rows.starts[cell] + index)
        if level:
            half.fill(0.0)
            _add_restricted(basis.monomials, keys.octant_of(leaves.keys[cell]), sums[level], half)
            _transpose(half, turned)
            _add_restricted(basis.monomials, keys.octant_of(leaves.keys[cell]), turned, sums[level - 1])
        sums[level].fill(0.0)


@leaf_kernel
def _add_row(weight: float, source: Floats, row: int, target: Floats, to: int) -> None:
    if weight != 0:
        for column in range(source.shape[1]):
            target[to, column] += weight * source[row, column]


@leaf_kernel
def _add_restricted(monomials: Monomials, octant: int, source: Floats, target: Floats) -> None:
    for term in range(len(monomials.terms)):
        _add_row(monomials.shares[octant, term], source, monomials.terms[term, 1], target, monomials.terms[term, 0])


@leaf_kernel
def _transpose(source: Floats, target: Floats) -> None:
    size = len(source)
    for a in range(size):
        for entry in range(9):
            mirror = 3 * (entry % 3) + entry // 3
            for b in range(size):
                target[b, mirror * size + a] = source[a, entry * size + b]


@kernel
def _half_matrix(cell: int, leaves: _Leaves, monomials: Monomials, held: Held, matrix: Floats) -> None:
    """Add <v, P (penalty u / 2 - stress(u) n)>; with its transpose it makes the whole form."""
    size, points = len(matrix), held.points
    values, slopes, pulls = np.empty(size), np.zeros((3, size)), np.empty((1, 9 * size))
    scale, at = 2 / keys.frame(leaves.keys[cell])[3], points.positions
    for point in range(leaves.starts[cell], leaves.starts[cell + 1]):
        tabulate(monomials, leaves.keys[cell], at[point, 0], at[point, 1], at[point, 2], values)
        for axis in range(3):
            for index in range(len(monomials.pairs)):
                slopes[axis, monomials.raised[axis, index]] = scale * monomials.factors[axis, index] * values[index]
        first, shear = leaves.lame[points.materials[point], 0], leaves.lame[points.materials[point], 1]
        normal = points.normals[point, 0], points.normals[point, 1], points.normals[point, 2]
        spring = leaves.penalties[cell] * held.stiffening[point] / 2
        for i in range(3):
            row = held.projectors[point, i, 0], held.projectors[point, i, 1], held.projectors[point, i, 2]
            facing = row[0] * normal[0] + row[1] * normal[1] + row[2] * normal[2]
            for j in range(3):
                x = shear * (row[j] * normal[0] + normal[j] * row[0]) + first * facing * (j == 0)
                y = shear * (row[j] * normal[1] + normal[j] * row[1]) + first * facing * (j == 1)
                z = shear * (row[j] * normal[2] + normal[j] * row[2]) + first * facing * (j == 2)
                for b in range(size):
                    traction = x * slopes[0, b] + y * slopes[1, b] + z * slopes[2, b]
                    pulls[0, (3 * i + j) * size + b] = spring * row[j] * values[b] - traction
        for a in range(size):
            _add_row(points.weights[point] * values[a], pulls, 0, matrix, a)


class Contact(NamedTuple):
    """A field at the supports' points."""

    gaps: Floats  # (Q, 3): P (u - g)
    tractions: Floats  # (Q, 3) that the supports put on the part


def contact_of(tree: Tree, basis: Basis, field: Floats, held: Held, springs: Floats, lame: Floats) -> Contact:
    """`springs` (Q,) is the penalty at each point."""
    points = held.points
    values, gradients = fields.evaluate(tree, basis, field, points.cells, points.positions)
    return Contact(*_contact(values, gradients, held, springs, lame))


@kernel
def _contact(values: Floats, gradients: Floats, held: Held, springs: Floats, lame: Floats) -> tuple[Floats, Floats]:
    gaps, tractions, normals = np.zeros_like(values), np.zeros_like(values), held.points.normals
    for point, material in enumerate(held.points.materials):
        pressure = lame[material, 0] * (gradients[point, 0, 0] + gradients[point, 1, 1] + gradients[point, 2, 2])
        for j in range(3):
            miss, traction = values[point, j] - held.targets[point, j], pressure * normals[point, j]
            for k in range(3):
                traction += lame[material, 1] * (gradients[point, j, k] + gradients[point, k, j]) * normals[point, k]
            for i in range(3):
                gaps[point, i] += held.projectors[point, i, j] * miss
                tractions[point, i] += held.projectors[point, i, j] * (traction - springs[point] * miss)
    return gaps, tractions


def add_support_work(tree: Tree, basis: Basis, load: Floats, held: Held, contact: Contact, lame: Floats) -> None:
    """Add what the supports do on a field. For a field of zeros, that is the load of the prescribed motion."""
    points = held.points
    slips = (points.weights[:, None] * contact.gaps)[:, :, None] * points.normals[:, None, :]
    forces = points.weights[:, None] * contact.tractions
    tensors = stress_of(slips, np.take(lame, points.materials, axis=0))
    fields.add_work(tree, basis, load, points.cells, points.positions, forces, tensors)
