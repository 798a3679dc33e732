"""The hierarchical trunk space on one cell.

Shape functions are products of the two linear hats and of integrated Legendre polynomials. Each belongs to a vertex,
edge or face of the cell, or to its inside. The space is closed under restriction to an octant, so a field is held on
every cell as coefficients of the same monomials, in coordinates from -1 to 1. All lengths are in voxels.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Floats, Ints, leaf_kernel
from ..voxels import keys, moments
from .masks import mask_of_first

# A smaller coefficient is the round-off of an exact zero. It is cleared, because kernels skip zeros.
_ROUND_OFF = 1e-14


class Monomials(NamedTuple):
    """The n monomials of a field. Its derivatives need only the first of them."""

    in_gradients: int  # how many occur in derivatives
    recipe: Ints  # (n, 2): each is an earlier one times the coordinate along an axis
    raised: Ints  # (3, n): the monomial whose derivative along an axis is a multiple of this one
    factors: Floats  # (3, n): that multiple, or 0 if there is none
    terms: Ints  # (k, 2): the parent's monomial that gives a share to the octant's
    shares: Floats  # (8, k)


class Basis(NamedTuple):
    """The n shape functions of a cell."""

    powers: Ints  # (n, 3): the exponents of the monomials
    monomials: Monomials
    shapes: Floats  # (n, n): each shape function in monomials
    orders: Ints  # (n,)
    lines: Floats  # (order + 1, order + 1): the 1-D shape functions in powers
    modes: Ints  # (n, 3): those that each is the product of
    slots: Ints  # (n, 3): along each axis it sits on the lower side (0), between the sides (1) or on the upper (2)
    kinds: Ints  # (n,): equal for the functions that join into one across cells
    across: Ints  # (3, n): the function that continues this one in the next cell along an axis, or -1

    @property
    def full_mask(self) -> int:
        """The mask with a bit for each shape function."""
        return mask_of_first(len(self.shapes))


def _superlinear(powers: tuple[int, ...]) -> int:
    """The degree of a monomial without the variables in which it is linear. The trunk space bounds this degree."""
    return sum(power for power in powers if power > 1)


def _shape_1d(mode: int, order: int) -> Floats:
    """The coefficients (order + 1,) of a hat (modes 0 and 1) or of a normalised integrated Legendre polynomial."""
    if mode < 2:
        series = np.array([0.5, mode - 0.5])
    else:
        series = legendre.leg2poly(legendre.legint(np.eye(mode)[-1], lbnd=-1)) * np.sqrt(mode - 0.5)
    return np.pad(np.where(abs(series) < _ROUND_OFF, 0.0, series), (0, order + 1 - len(series)))


@cache
def trunk(order: int) -> Basis:
    """The trunk space of an order from 1 to 4."""
    modes = [triple for triple in product(range(order + 1), repeat=3) if _superlinear(triple) <= order]
    steps = np.eye(3, dtype=np.int64)
    derivatives = {tuple(np.subtract(mode, step)) for mode in modes for step in steps if np.dot(mode, step)}
    powers = np.array(sorted(modes, key=lambda mode: (mode not in derivatives, sum(mode))))

    def places(table: np.ndarray, wanted: np.ndarray) -> Ints:
        matches = (wanted[..., None, :] == table).all(axis=-1)
        return np.where(matches.any(axis=-1), matches.argmax(axis=-1), -1)

    axes = powers.argmax(axis=1)
    raised = places(powers, powers + steps[:, None])
    restrictions = moments.restrictions(powers)
    terms = np.argwhere(restrictions[0])
    monomials = Monomials(
        len(derivatives),
        np.stack([places(powers, powers - steps[axes]), axes], axis=1),
        np.maximum(raised, 0),
        np.ascontiguousarray(np.where(raised < 0, 0.0, powers.T + 1.0)),
        np.ascontiguousarray(terms),
        np.ascontiguousarray(restrictions[:, terms[:, 0], terms[:, 1]]),
    )
    table = np.array(modes)
    lines = np.array([_shape_1d(mode, order) for mode in range(order + 1)])
    return Basis(
        powers,
        monomials,
        lines[table[:, None], powers].prod(axis=-1),
        np.array([max(_superlinear(mode), 1) for mode in modes]),
        lines,
        table,
        np.where(table > 1, 1, 2 * table),
        places(table, np.maximum(table, 1)),
        np.ascontiguousarray(np.where(table.T == 1, places(table, table - steps[:, None]), -1)),
    )


@leaf_kernel
def tabulate(monomials: Monomials, key: int, x: float, y: float, z: float, values: Floats) -> None:
    """Write the values of a cell's first `len(values)` monomials at a point, which is given in voxels."""
    low_x, low_y, low_z, size = keys.frame(key)
    local = 2 * (x - low_x) / size - 1, 2 * (y - low_y) / size - 1, 2 * (z - low_z) / size - 1
    values[0] = 1.0
    for index in range(1, len(values)):
        values[index] = values[monomials.recipe[index, 0]] * local[monomials.recipe[index, 1]]


@leaf_kernel
def to_octant(monomials: Monomials, octant: int, parent: Floats, child: Floats, count: int) -> None:
    """Express the first `count` polynomials (rows) of a cell in the monomials of an octant."""
    for row in range(count):
        for index in range(child.shape[1]):
            child[row, index] = 0.0
    for term in range(len(monomials.terms)):
        source = monomials.terms[term, 0]
        target = monomials.terms[term, 1]
        share = monomials.shares[octant, term]
        for row in range(count):
            child[row, target] += share * parent[row, source]
