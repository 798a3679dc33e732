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
    octants: Floats  # (8, n, n): each monomial of a cell (row) as a sum of the monomials of each octant
    from_octants: Floats  # (8, n, n): the transposes of those


class Basis(NamedTuple):
    """The n shape functions of a cell."""

    powers: Ints  # (n, 3): the exponents of the monomials
    monomials: Monomials
    shapes: Floats  # (n, n): each shape function in monomials
    transposed_shapes: Floats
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
    monomials = Monomials(
        len(derivatives),
        np.stack([places(powers, powers - steps[axes]), axes], axis=1),
        np.maximum(raised, 0),
        np.ascontiguousarray(np.where(raised < 0, 0.0, powers.T + 1.0)),
        np.ascontiguousarray(moments.restrictions(powers)),
        np.ascontiguousarray(moments.restrictions(powers).swapaxes(1, 2)),
    )
    table = np.array(modes)
    lines = np.array([_shape_1d(mode, order) for mode in range(order + 1)])
    shapes = lines[table[:, None], powers].prod(axis=-1)
    return Basis(
        powers,
        monomials,
        shapes,
        np.ascontiguousarray(shapes.T),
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
def add_combinations(weights: Floats, table: Floats, sums: Floats) -> None:
    """Add `weights` (3, k) times `table` (k, n) to `sums` (3, n). Each is too small for BLAS to pay."""
    for row in range(len(table)):
        x, y, z = weights[0, row], weights[1, row], weights[2, row]
        for index in range(table.shape[1]):
            sums[0, index] += x * table[row, index]
            sums[1, index] += y * table[row, index]
            sums[2, index] += z * table[row, index]
