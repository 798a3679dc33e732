"""The residual of a field on the functions of a finer tree, in one pass that stores nothing for the finer cells."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.tree import CellTree
from .basis import Basis, add_combinations
from .fields import add_to_functions, add_to_parent, clear
from .forms import CellForm, FormScratch, add_cell_work, form_scratch
from .space import Space


class CoarseField(NamedTuple):
    """A field, seen from a finer tree."""

    field: Floats
    levels: Ints  # of its own cells
    owners: Ints  # for each cell of the finer tree, the one of those that it is or lies in


class _Terms(NamedTuple):
    cells: np.ndarray
    moments: Floats
    is_leaf: Bools
    form: CellForm
    coarse: CoarseField
    load: Floats


def residuals_of(
    tree: CellTree, basis: Basis, space: Space, form: CellForm, coarse: CoarseField, load: Floats
) -> Floats:
    """(N, 3): the work of the load on each function of the space, less the form between the field and the function.

    Voxels of one parity share no function, so no two threads write to one row.
    """
    residuals = np.zeros((len(space.kinds), 3))
    terms = _Terms(tree.cells, tree.moments, tree.is_leaf, form, coarse, load)

    def add(start: int, stop: int, voxels: Ints, order: Ints) -> None:
        polynomials, sums = np.zeros((2, keys.DEEPEST + 1, *load.shape[1:]))
        _add_residuals(
            order[voxels[start] : voxels[stop]], terms, basis, space, polynomials, sums, form_scratch(form), residuals
        )

    for voxels, order in tree.by_parity(tree.preorder):
        spread(add, len(voxels) - 1, voxels, order, grain=4)
    return residuals


@kernel
def _add_residuals(
    order: Ints,
    terms: _Terms,
    basis: Basis,
    space: Space,
    polynomials: Floats,
    sums: Floats,
    scratch: FormScratch,
    residuals: Floats,
) -> None:
    """For the cells of some voxels, which are listed depth first and taken backwards.

    On each level, `polynomials` is scratch for the field, and `sums` has the residual on the present cell's monomials.
    """
    for place in range(len(order) - 1, -1, -1):
        _add_cell(order[place], terms, basis, space, polynomials, sums, scratch, residuals)


@leaf_kernel
def _add_cell(
    cell: int,
    terms: _Terms,
    basis: Basis,
    space: Space,
    polynomials: Floats,
    sums: Floats,
    scratch: FormScratch,
    residuals: Floats,
) -> None:
    key = terms.cells[cell].key
    level = keys.level_of(key)
    if terms.is_leaf[cell]:
        owner = terms.coarse.owners[cell]
        polynomial = terms.coarse.field[owner]
        for finer in range(terms.coarse.levels[owner] + 1, level + 1):
            octant = keys.octant_of(keys.ancestor(key, level - finer))
            clear(polynomials[finer])
            add_combinations(polynomial, basis.monomials.octants[octant], polynomials[finer])
            polynomial = polynomials[finer]
        add_cell_work(terms.form, key, terms.moments[terms.cells[cell].moments], polynomial, -1.0, scratch, sums[level])
    for axis in range(3):
        for index in range(sums.shape[2]):
            sums[level, axis, index] += terms.load[cell, axis, index]
    add_to_functions(basis, space, cell, sums[level], polynomials[0], residuals)
    if level:
        add_to_parent(basis.monomials, keys.octant_of(key), sums[level], sums[level - 1])
    clear(sums[level])
