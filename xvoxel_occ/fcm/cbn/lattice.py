"""The fine mesh of a voxel, and its curved bridge nodes (CBN).

A voxel's 56 bridge nodes are the control points of a bicubic Bezier patch on each of its faces. The patches give the
values of the fine functions on the voxel's faces. The inner fine functions keep unknowns of their own.
"""

from functools import cache
from itertools import product
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from ...arrays import Floats, Ints
from ...voxels import keys
from ..basis import Basis, trunk

# The level of the fine cells. It is the coarsest whose corners determine a cubic.
LEVEL = 2
# The fine cells along a voxel's edge.
SIDE = 2**LEVEL
# The 4 x 4 x 4 control points of a cubic, less the 2 x 2 x 2 inside the voxel.
BRIDGES = 56


class Lattice(NamedTuple):
    """A voxel has L fine functions, of which I are inner. Its unknowns are the bridge nodes, then those."""

    bridges: Basis  # only its slots, kinds and `across` are the bridge nodes': enough to join them between voxels
    nodes: Ints  # (SIDE^3, n): the fine function that each fine cell's shape function is a part of
    interpolation: Floats  # (L, BRIDGES + I): the fine functions' amplitudes, from the voxel's unknowns
    patches: Floats  # (SIDE^3, n, BRIDGES): the same for each fine cell's functions, from the bridge nodes alone
    inside: Ints  # (SIDE^3, n): their numbers among the inner functions, or -1

    @property
    def inner(self) -> int:
        return self.interpolation.shape[1] - BRIDGES


def place_of(cell_keys: Ints) -> Ints:
    """Which of its voxel's fine cells each is."""
    i, j, k = (keys.index_of(cell_keys, axis) % SIDE for axis in range(3))
    return (i * SIDE + j) * SIDE + k


@cache
def lattice_of(order: int) -> Lattice:
    basis = trunk(order)
    cells = np.array(list(product(range(SIDE), repeat=3)))
    entities = 2 * cells[:, None] + basis.slots
    names = np.ravel_multi_index(tuple(entities.T), (2 * SIDE + 1,) * 3).T * len(basis.kinds) + basis.kinds
    _, firsts, nodes = np.unique(names.ravel(), return_index=True, return_inverse=True)
    nodes = nodes.reshape(names.shape)
    owners, functions = np.divmod(firsts, len(basis.kinds))

    # Along an axis, 0 and 1 are the ends of the voxel and 2 and 3 lie between, as with the modes of shape functions.
    controls = np.array([triple for triple in product(range(4), repeat=3) if min(triple) < 2])
    powers = basis.powers
    modes = np.where(basis.slots == 1, ((basis.shapes != 0)[:, :, None] * powers).max(axis=1), basis.slots // 2)
    on_boundary = _bernstein_amplitudes(order)[cells[owners, None], modes[functions, None], controls].prod(axis=-1)
    inner = (entities[owners, functions] % (2 * SIDE) != 0).all(axis=1)
    interpolation = np.hstack([on_boundary * ~inner[:, None], np.eye(len(inner))[:, inner]])
    patches = interpolation[nodes, :BRIDGES]
    inside = np.where(inner, np.cumsum(inner) - 1, -1)[nodes]
    return Lattice(_bridges(basis, controls), nodes, interpolation, patches, inside)


def _bernstein_amplitudes(order: int) -> Floats:
    """(SIDE, order + 1, 4): each cubic Bernstein polynomial in each fine interval's hats and bubbles."""
    amplitudes = np.zeros((SIDE, order + 1, 4))
    for interval, (control, power) in product(range(SIDE), enumerate((0, 3, 1, 2))):
        t = Polynomial([interval + 0.5, 0.5]) / SIDE
        cubic = comb(3, power) * t**power * (1 - t) ** (3 - power)
        derivative = np.pad(cubic.deriv().convert(kind=Legendre).coef, (0, order))
        bubbles = [derivative[mode - 1] / np.sqrt(mode - 0.5) for mode in range(2, order + 1)]
        amplitudes[interval, :, control] = cubic(-1), cubic(1), *bubbles
    return amplitudes


def _bridges(basis: Basis, controls: Ints) -> Basis:
    numbers = np.full((4, 4, 4), -1)
    numbers[tuple(controls.T)] = np.arange(BRIDGES)
    steps = np.eye(3, dtype=np.int64)
    across = [np.where(controls[:, axis] == 1, numbers[tuple((controls - steps[axis]).T)], -1) for axis in range(3)]
    kinds = numbers[tuple(np.maximum(controls, 1).T)]
    return basis._replace(slots=np.where(controls > 1, 1, 2 * controls), kinds=kinds, across=np.array(across))
