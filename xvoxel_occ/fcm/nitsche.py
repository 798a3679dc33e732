"""Weak supports. With P the projector on the constrained directions and g the prescribed motion, the weak form gains

    - <P stress(u) n, v> - <P (u - g), stress(v) n> + penalty <P (u - g), v>

over the supported boundary. Springs have only the last term, with their own stiffness as the penalty.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, end_to_end, kernel, leaf_kernel
from ..linear import blas
from ..threads import spread
from ..voxels import keys
from ..voxels.tree import CellTree
from . import fields
from .basis import Basis, Monomials, tabulate
from .elasticity import Elasticity
from .quadrature import Points
from .space import Space

# This share of the penalty is added to the diagonal. A sliver's penalty is so large that its round-off would
# otherwise outweigh the void's stiffness.
_ROUND_OFF = 1e-14
# The points whose terms are summed by one matrix product. Their tables then stay in the processor's cache.
_BATCH = 64


class Dirichlet(NamedTuple):
    """The supports' quadrature points. Those on edges have no normal, so only the penalty acts on them."""

    points: Points
    projectors: Floats  # (Q, 3, 3)
    targets: Floats  # (Q, 3): g
    penalty_factors: Floats  # (Q,): a factor on the leaf's penalty; 0 where the support is not rigid
    springs: Floats  # (Q, 3): the stiffness along each axis, for a unit of weight. It must commute with P.
    supports: Ints  # (Q,): whose point it is

    @classmethod
    def joined(cls, parts: Sequence["Dirichlet"]) -> "Dirichlet":
        """Of any number of parts."""
        if len(parts) == 1:
            return parts[0]
        parts = parts or [_NONE]
        points = end_to_end([part.points for part in parts])
        columns = list(zip(*parts, strict=True))[1:]
        return cls(points, *map(np.concatenate, columns)).take(np.argsort(points.cells, kind="stable"))

    def take(self, which: Ints) -> "Dirichlet":
        columns: list[np.ndarray] = [np.take(column, which, axis=0) for column in self[1:]]
        return Dirichlet(self.points.take(which), *columns)

    @property
    def holds(self) -> Bools:
        """(Q,): whether a point is held in any direction."""
        return np.asarray(np.einsum("qaa->q", self.projectors) > 0)

    def stiffness_with(self, penalties: Floats) -> Floats:
        """(Q, 3): the penalty or the spring at each point, from the `penalties` (Q,) of their leaves."""
        return (penalties * self.penalty_factors)[:, None] + self.springs


_NO_NUMBERS = np.zeros(0, np.int64)
_NO_VECTORS = np.zeros((0, 3))
_NO_POINTS = Points(_NO_NUMBERS, _NO_NUMBERS, _NO_VECTORS, np.zeros(0), _NO_VECTORS, _NO_VECTORS, _NO_NUMBERS)
_NONE = Dirichlet(_NO_POINTS, np.zeros((0, 3, 3)), _NO_VECTORS, np.zeros(0), _NO_VECTORS, _NO_NUMBERS)


def starts_of(tree: CellTree, dirichlet: Dirichlet) -> Ints:
    """(cells + 1,): where each cell's points start among the supports' points."""
    return np.searchsorted(dirichlet.points.cells, np.arange(len(tree.cells) + 1))


class Rows(NamedTuple):
    """The supports' terms between each cell's own functions and its monomials."""

    starts: Ints  # (cells,): the row of the cell's first function, or -1 where nothing in the cell is supported
    values: Floats  # (rows, 9, n)


class _Leaves(NamedTuple):
    keys: Ints
    starts: Ints  # into the points
    penalties: Floats
    elasticity: Floats  # the tensor of each material


def rows_of(
    tree: CellTree,
    basis: Basis,
    space: Space,
    dirichlet: Dirichlet,
    penalty: Floats,
    elasticity: Elasticity,
    wanted: Bools,
) -> Rows:
    """For the `wanted` cells, which must include their ancestors."""
    starts = starts_of(tree, dirichlet)
    supported = tree.with_ancestors(tree.with_descendants(wanted) & (np.diff(starts) > 0))
    counts = np.where(supported, np.diff(space.starts), 0)
    rows = Rows(np.where(supported, np.cumsum(counts) - counts, -1), np.zeros((counts.sum(), 9, len(basis.shapes))))
    order = tree.preorder[supported[tree.preorder]]
    voxels = np.append(np.flatnonzero(tree.parents[order] < 0), len(order))
    leaves = _Leaves(tree.keys, starts, penalty, elasticity.tensor)
    spread(_fill_rows, len(voxels) - 1, voxels, order, leaves, basis, space, dirichlet, rows, grain=2)
    return rows


@kernel
def _fill_rows(
    start: int,
    stop: int,
    voxels: Ints,
    order: Ints,
    leaves: _Leaves,
    basis: Basis,
    space: Space,
    dirichlet: Dirichlet,
    rows: Rows,
) -> None:
    """Fill `rows` for the voxels `start:stop`, whose supported cells are `order[voxels[start]:voxels[stop]]`.

    Children come before parents. `sums[level]` is the matrix (n, 9 n) between the monomials of the current cell on that
    level. Its column (3 i + j) n + b is for the test direction i and the trial monomial b along j.
    """
    size = len(basis.shapes)
    sums = np.zeros((keys.DEEPEST + 1, size, 9 * size))
    by_trial = sums.reshape(-1, 9 * size, size)
    half = np.empty((size, 9 * size))
    own = rows.values.reshape(-1, 9 * size)
    values = np.empty((_BATCH, size))
    forces = np.empty((_BATCH, 9 * size))
    sizes = np.empty(blas.SIZES, np.int32)
    for place in range(voxels[stop] - 1, voxels[start] - 1, -1):
        cell = order[place]
        level = keys.level_of(leaves.keys[cell])
        for first in range(leaves.starts[cell], leaves.starts[cell + 1], _BATCH):
            count = min(_BATCH, leaves.starts[cell + 1] - first)
            _tabulate_points(cell, first, leaves, basis.monomials, dirichlet, values[:count], forces)
            blas.multiply(values[:count].T, forces[:count], half, first > leaves.starts[cell], sizes)
        if leaves.starts[cell] < leaves.starts[cell + 1]:
            _symmetrise(half, sums[level])
        for index in range(space.starts[cell + 1] - space.starts[cell]):
            for a in range(size):
                weight = basis.shapes[space.functions[space.starts[cell] + index], a]
                for column in range(9 * size if weight else 0):
                    own[rows.starts[cell] + index, column] += weight * sums[level, a, column]
        if level:
            restriction = basis.monomials.octants[keys.octant_of(leaves.keys[cell])]
            blas.multiply(restriction, sums[level], half, False, sizes)
            blas.multiply(half.reshape(-1, size), restriction.T, by_trial[level - 1], True, sizes)
        for a in range(size):
            for column in range(9 * size):
                sums[level, a, column] = 0.0


@leaf_kernel
def _symmetrise(half: Floats, whole: Floats) -> None:
    """Set `whole` (n, 9 n) to `half` plus its transpose, in which both monomials and directions are swapped."""
    size = len(half)
    for a in range(size):
        for entry in range(9):
            mirror = size * (3 * (entry % 3) + entry // 3) + a
            for b in range(size):
                whole[a, np.uint64(entry * size + b)] = (
                    half[a, np.uint64(entry * size + b)] + half[b, np.uint64(mirror)]
                )
    shift = _ROUND_OFF * (whole[0, 0] + whole[0, 4 * size] + whole[0, 8 * size])
    for a in range(size):
        for axis in range(3):
            whole[a, 4 * axis * size + a] += shift


@kernel
def _tabulate_points(
    cell: int, first: int, leaves: _Leaves, monomials: Monomials, dirichlet: Dirichlet, values: Floats, forces: Floats
) -> None:
    """The two factors of <v, P (penalty u / 2 - stress(u) n)>, which with its transpose makes the whole form.

    For the points from `first` on, `values` (Q, n) gets the monomials, and `forces` (Q, 9 n) the rest with the weight.
    """
    size = values.shape[1]
    points = dirichlet.points
    at = points.positions
    derivatives = np.zeros((3, size))
    scale = 2 / keys.frame(leaves.keys[cell])[3]
    for row in range(len(values)):
        point = first + row
        tabulate(monomials, leaves.keys[cell], at[point, 0], at[point, 1], at[point, 2], values[row])
        for axis in range(3):
            for index in range(monomials.in_gradients):
                if monomials.factors[axis, index]:
                    derivative = scale * monomials.factors[axis, index] * values[row, index]
                    derivatives[axis, monomials.raised[axis, index]] = derivative
        penalty = leaves.penalties[cell] * dirichlet.penalty_factors[point]
        weight = points.weights[point]
        for i in range(3):
            for j in range(3):
                x, y, z = _traction_by_gradient(leaves.elasticity, dirichlet, point, i, j)
                spring = (penalty + dirichlet.springs[point, i]) / 2 * dirichlet.projectors[point, i, j]
                for b in range(size):
                    traction = x * derivatives[0, b] + y * derivatives[1, b] + z * derivatives[2, b]
                    forces[row, np.uint64((3 * i + j) * size + b)] = weight * (spring * values[row, b] - traction)


@leaf_kernel
def _traction_by_gradient(
    elasticity: Floats, dirichlet: Dirichlet, point: int, i: int, j: int
) -> tuple[float, float, float]:
    """What multiplies the gradient of u_j in component i of P stress(u) n."""
    material = dirichlet.points.materials[point]
    x = y = z = 0.0
    for k in range(3 if dirichlet.penalty_factors[point] else 0):
        for a in range(3):
            weight = dirichlet.projectors[point, i, k] * dirichlet.points.normals[point, a]
            if weight != 0:
                x += weight * elasticity[material, k, a, j, 0]
                y += weight * elasticity[material, k, a, j, 1]
                z += weight * elasticity[material, k, a, j, 2]
    return x, y, z


class SupportTractions(NamedTuple):
    """A field at the supports' points."""

    gaps: Floats  # (Q, 3): P (u - g)
    tractions: Floats  # (Q, 3) that the supports put on the part


def support_tractions_of(
    tree: CellTree, basis: Basis, field: Floats, dirichlet: Dirichlet, penalties: Floats, elasticity: Elasticity
) -> SupportTractions:
    """`penalties` (Q, 3) is the penalty or the spring at each point."""
    points = dirichlet.points
    values, gradients = fields.evaluate(tree, basis, field, points.cells, points.positions)
    stress = elasticity.stress(gradients, points.materials)
    return SupportTractions(*_support_tractions(values, stress, dirichlet, penalties))


@kernel
def _support_tractions(
    values: Floats, stress: Floats, dirichlet: Dirichlet, penalties: Floats
) -> tuple[Floats, Floats]:
    """P (u - g) and P (stress n - penalty (u - g)), each (Q, 3), from u (Q, 3) and the stress (Q, 3, 3)."""
    gaps = np.zeros_like(values)
    tractions = np.zeros_like(values)
    for point in range(len(values)):
        for j in range(3):
            gap = values[point, j] - dirichlet.targets[point, j]
            traction = -penalties[point, j] * gap
            for k in range(3 if dirichlet.penalty_factors[point] else 0):
                traction += stress[point, j, k] * dirichlet.points.normals[point, k]
            for i in range(3):
                gaps[point, i] += dirichlet.projectors[point, i, j] * gap
                tractions[point, i] += dirichlet.projectors[point, i, j] * traction
    return gaps, tractions


def slips_of(dirichlet: Dirichlet, acting: SupportTractions) -> Floats:
    """(Q, 3, 3): what the stress of a test function works on, with the weights. Only rigid supports have any."""
    weights = dirichlet.points.weights * (dirichlet.penalty_factors > 0)
    return (weights[:, None] * acting.gaps)[:, :, None] * dirichlet.points.normals[:, None, :]


def add_support_work(
    tree: CellTree, basis: Basis, load: Floats, dirichlet: Dirichlet, acting: SupportTractions, elasticity: Elasticity
) -> None:
    """Add what the supports do on a field. For a field of zeros, that is the load of the prescribed motion."""
    points = dirichlet.points
    forces = points.weights[:, None] * acting.tractions
    tensors = elasticity.stress(slips_of(dirichlet, acting), points.materials)
    fields.add_work(tree, basis, load, points.cells, points.positions, forces, tensors)
