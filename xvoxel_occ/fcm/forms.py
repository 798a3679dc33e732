"""Bilinear forms whose coefficients are constant in each material.

A form is the integral over the part of

    sum of  c[i, a, j, b] (D_a v_i) (D_b u_j)

where D_0, D_1 and D_2 are the derivatives along x, y and z, and D_3 is the value itself. Stiffness takes the
derivatives and mass the value. On a cell both factors are polynomials, so the integral is a sum of the cell's moments.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel, leaf_kernel
from ..linear import blas
from ..threads import spread
from ..voxels import keys, moments
from ..voxels.tree import CellTree
from .basis import Basis

# The operators D_a that a form can use, and how many there are.
GRADIENT = (0, 1, 2)
VALUE = (3,)
OPERATORS = 4


class CellForm(NamedTuple):
    """A form as kernels take it. Its factors are made of the first m monomials of a basis."""

    terms: Ints  # (K, 4): i, a, j and b of each coefficient that is not zero
    coefficients: Floats  # (materials, K)
    sources: Ints  # (OPERATORS, m): the monomial that an operator turns into a multiple of this one
    factors: Floats  # (OPERATORS, m): that multiple in the cell's own coordinates, or 0
    pairs: Ints  # (m, m): the column, among a cell's moments, of the product of two monomials
    full: Floats  # the moments of a full cell


@dataclass(frozen=True, eq=False)
class BilinearForm:
    operators: tuple[int, ...]  # GRADIENT, VALUE or both
    coefficients: Floats  # (materials, 3, operators, 3, operators)

    def on(self, basis: Basis, exponents: Ints) -> CellForm:
        """For cells that hold the moments with these exponents. It is an error if one that is needed is missing."""
        powers = _factor_powers(basis, self.operators)
        places = np.argwhere(self.coefficients.any(axis=0))
        terms = places.copy()
        terms[:, 1::2] = np.array(self.operators)[places[:, 1::2]]
        sources = np.vstack([basis.monomials.raised, np.arange(len(basis.powers))])
        factors = np.vstack([basis.monomials.factors, np.ones(len(basis.powers))])
        factors[~np.isin(np.arange(OPERATORS), self.operators)] = 0.0
        return CellForm(
            np.ascontiguousarray(terms),
            np.ascontiguousarray(self.coefficients[:, *places.T]),
            np.ascontiguousarray(sources[:, : len(powers)]),
            np.ascontiguousarray(factors[:, : len(powers)]),
            moments.columns_of(exponents, powers[:, None] + powers),
            moments.of_full_box(exponents),
        )


def moments_needed(basis: Basis, operators: tuple[int, ...]) -> Ints:
    """The sorted exponents (M, 3) of the moments that a form with these operators is made of."""
    powers = _factor_powers(basis, operators)
    return np.unique((powers[:, None] + powers).reshape(-1, 3), axis=0)


def _factor_powers(basis: Basis, operators: tuple[int, ...]) -> Ints:
    """The exponents (m, 3) of the monomials that these operators can turn a shape function into."""
    return basis.powers if VALUE[0] in operators else basis.powers[: basis.monomials.in_gradients]


@leaf_kernel
def operator_scale(operator: int, size: float) -> float:
    """From the cell's own coordinates, which run from -1 to 1, to voxels."""
    return 1.0 if operator == VALUE[0] else 2 / size


@leaf_kernel
def gather_products(pairs: Ints, cell_moments: Floats, means: Floats) -> None:
    """The means (m, m) over a cell's box of the products of two monomials and the material's indicator."""
    for one in range(len(pairs)):
        for other in range(len(pairs)):
            means[one, other] = cell_moments[np.uint64(pairs[one, other])]


@leaf_kernel
def apply_operators(form: CellForm, size: float, polynomial: Floats, operands: Floats) -> None:
    """The coefficients (3 OPERATORS, m) of each D_b u_j, in row OPERATORS j + b, from those (3, n) of u."""
    for operator in range(OPERATORS):
        scale = operator_scale(operator, size)
        for index in range(operands.shape[1]):
            source = np.uint64(form.sources[operator, index])
            factor = scale * form.factors[operator, index]
            for component in range(3):
                operands[OPERATORS * component + operator, index] = factor * polynomial[component, source]


@leaf_kernel
def apply_coefficients(form: CellForm, material: int, operands: Floats, fluxes: Floats) -> None:
    """What multiplies each D_a v_i, in row OPERATORS i + a. For stiffness this is the stress."""
    for row in range(len(fluxes)):
        for index in range(fluxes.shape[1]):
            fluxes[row, index] = 0.0
    for term in range(len(form.terms)):
        row = OPERATORS * form.terms[term, 0] + form.terms[term, 1]
        column = OPERATORS * form.terms[term, 2] + form.terms[term, 3]
        coefficient = form.coefficients[material, term]
        for index in range(fluxes.shape[1]):
            fluxes[row, index] += coefficient * operands[column, index]


class FormScratch(NamedTuple):
    operands: Floats  # (3 OPERATORS, m)
    fluxes: Floats  # (3 OPERATORS, m)
    means: Floats  # (m, m)
    sizes: blas.Sizes


def form_scratch(form: CellForm) -> FormScratch:
    count = len(form.pairs)
    operands = np.empty((3 * OPERATORS, count))
    return FormScratch(operands, np.empty_like(operands), np.empty((count, count)), np.empty(blas.SIZES, np.int32))


def work_of(form: CellForm, tree: CellTree, leaves: Ints, field: Floats) -> Floats:
    """(leaves, 3, n): the form between a field and each monomial along each axis, on some leaves."""
    work = np.zeros((len(leaves), *field.shape[1:]))

    def add(start: int, stop: int) -> None:
        _work(form, leaves[start:stop], tree.cells, tree.moments, field, form_scratch(form), work[start:stop])

    spread(add, len(leaves), grain=200)
    return work


@kernel
def _work(
    form: CellForm,
    leaves: Ints,
    cells: np.ndarray,
    cell_moments: Floats,
    field: Floats,
    scratch: FormScratch,
    work: Floats,
) -> None:
    for index, leaf in enumerate(leaves):
        add_cell_work(form, cells[leaf].key, cell_moments[cells[leaf].moments], field[leaf], 1.0, scratch, work[index])


@leaf_kernel
def add_cell_work(
    form: CellForm, key: int, cell_moments: Floats, polynomial: Floats, sign: float, scratch: FormScratch, work: Floats
) -> None:
    """Add to `work` (3, n) the form between a polynomial (3, n) and each monomial along each axis, times `sign`."""
    size = keys.frame(key)[3]
    operands, fluxes, means, sizes = scratch
    for material in range(len(form.coefficients)):
        if cell_moments[material, 0] == 0:
            continue
        apply_operators(form, size, polynomial, operands)
        apply_coefficients(form, material, operands, fluxes)
        gather_products(form.pairs, cell_moments[material], means)
        blas.multiply(fluxes, means, operands, False, sizes)
        # This is the transpose of `apply_operators`.
        for operator in range(OPERATORS):
            scale = sign * size**3 * operator_scale(operator, size)
            for index in range(len(means)):
                factor = scale * form.factors[operator, index]
                if factor != 0:
                    source = np.uint64(form.sources[operator, index])
                    for axis in range(3):
                        work[axis, source] += factor * operands[OPERATORS * axis + operator, index]


def matrix_per_moment(form: CellForm, basis: Basis, size: float) -> Floats:
    """(materials, M, n, 3, 3, n): what each moment of a cell of this size adds to its matrix."""
    scales = np.where(np.arange(OPERATORS) == VALUE[0], 1.0, 2 / size)
    operands = basis.shapes[:, form.sources] * form.factors * scales[:, None]
    chosen = form.pairs == np.arange(len(form.full))[:, None, None]
    products = size**3 * np.einsum("mpq,fap,gbq->abmfg", chosen, operands, operands, optimize=True)
    matrices = np.zeros((len(form.coefficients), len(form.full), len(operands), 3, 3, len(operands)))
    for (i, a, j, b), coefficients in zip(form.terms, form.coefficients.T, strict=True):
        matrices[:, :, :, i, j] += coefficients[:, None, None, None] * products[a, b]
    return matrices
