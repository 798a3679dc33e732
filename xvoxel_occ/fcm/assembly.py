"""Rows of the matrix of a bilinear form, from the cells' moments.

The entry between two functions is integrated on the cells of the finer one, where the coarser is one polynomial. Finer
functions are numbered first, so a row of the upper triangle needs only its function's own cells.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel, summing_kernel
from ..linear.matrix import BlockMatrix, place_of_block
from ..threads import spread
from ..voxels import keys
from ..voxels.cells import UNCLOSED
from ..voxels.tree import CellTree
from .basis import Basis, to_octant
from .forms import OPERATORS, CellForm, gather_products, operator_scale
from .nitsche import Rows
from .space import Space

# The stiffness of the void, as a share of the material's. It only has to keep the matrix positive.
FICTITIOUS = 1e-10
# The same in cells whose surface does not close. Their sampled moments are too rough for less.
_SAMPLED_VOID = 1e-3
# Along a crack in the surface, a polynomial's square can be this many times its mean over the cell.
_CRACK_FACTOR = 100
# The same for finer cells. Their void is only a spring on the diagonal, so it is given a wider margin.
_FINE_CRACK_FACTOR = 400
# The most that a crack may stiffen a voxel's void, which carries load that the part would not.
_STIFFEST_VOID = 3 * _SAMPLED_VOID
# Ciura's gaps for Shell's sort, which is quick on rows of a few hundred columns and quick to compile.
_SHELL_GAPS = (132, 57, 23, 10, 4, 1)


class Terms(NamedTuple):
    """What the rows are made of."""

    form: CellForm
    void_moduli: Floats  # (materials,): the stiffness that scales the void's; zero if the void adds nothing
    supports: Rows


class _RowRequest(NamedTuple):
    """The cells, and which rows to compute from them."""

    cells: np.ndarray
    moments: Floats
    wanted: Bools  # (nodes,)
    widest: int  # the most functions that live on one cell


def pattern(tree: CellTree, space: Space, wanted: Bools) -> tuple[Ints, np.ndarray]:
    """The number of blocks in each wanted row (0 in the others), and their columns."""
    order = np.argsort(space.nodes, kind="stable")
    starts = np.searchsorted(space.nodes[order], np.arange(len(wanted) + 1))
    owners = np.repeat(np.arange(len(tree.cells)), np.diff(space.starts))[order]
    counts, columns = zip(
        *spread(_pattern, len(wanted), starts, owners, tree.parents, space, wanted, grain=500), strict=True
    )
    return np.concatenate(counts), np.concatenate(columns)


@kernel
def _pattern(
    start: int, stop: int, starts: Ints, owners: Ints, parents: Ints, space: Space, wanted: Bools
) -> tuple[Ints, np.ndarray]:
    """`pattern` for the rows `start:stop`. `owners[starts[row]:starts[row + 1]]` are the cells of a row's function."""
    counts = np.zeros(stop - start, np.int64)
    columns = np.empty(len(wanted), np.int32)
    end = 0
    seen = np.full(len(wanted), -1)
    visited = np.full(len(parents), -1)
    for row in range(start, stop):
        if not wanted[row]:
            continue
        if end + len(wanted) > len(columns):
            columns = np.concatenate((columns, np.empty(len(columns), np.int32)))
        begin = end
        for cell in owners[starts[row] : starts[row + 1]]:
            while cell >= 0 and visited[cell] != row:
                for place in range(space.starts[cell], space.starts[cell + 1]):
                    column = space.nodes[place]
                    if column >= row and seen[column] != row:
                        seen[column] = row
                        columns[end] = column
                        end += 1
                visited[cell] = row
                cell = parents[cell]
        _shell_sort(columns, begin, end)
        counts[row - start] = end - begin
    return counts, columns[:end]


@leaf_kernel
def _shell_sort(values: np.ndarray, first: int, last: int) -> None:
    """Sort `values[first:last]` in place."""
    for gap in _SHELL_GAPS:
        for place in range(first + gap, last):
            value = values[place]
            while place - gap >= first and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


def voxels_with(tree: CellTree, space: Space, wanted: Bools) -> Bools:
    """All cells of the voxels that the wanted functions live in."""
    marked = np.zeros(tree.root_count, np.bool_)
    marked[np.repeat(tree.roots, np.diff(space.starts))[wanted[space.nodes]]] = True
    return marked[tree.roots]


def add_rows(matrix: BlockMatrix, tree: CellTree, basis: Basis, space: Space, terms: Terms, wanted: Bools) -> None:
    """Add the wanted rows to the matrix. Voxels of one parity share no function, so no two threads write to one row."""
    order = tree.preorder[voxels_with(tree, space, wanted)[tree.preorder]]
    parities = keys.octant_of(tree.voxels[order])
    request = _RowRequest(tree.cells, tree.moments, wanted, len(basis.shapes) * (int(tree.levels[-1]) + 1))
    for parity in range(8):
        cells = order[parities == parity]
        voxels = np.flatnonzero(np.diff(tree.voxels[cells], prepend=-1, append=-1))
        if len(cells):
            spread(_add_rows, len(voxels) - 1, voxels, cells, request, terms, basis, space, matrix, grain=2)


@kernel
def _add_rows(
    start: int,
    stop: int,
    voxels: Ints,
    order: Ints,
    request: _RowRequest,
    terms: Terms,
    basis: Basis,
    space: Space,
    matrix: BlockMatrix,
) -> None:
    """Add the rows of the functions in the voxels `start:stop`, whose cells are `order[voxels[start]:voxels[stop]]`.

    The cells come depth first. `polynomials[level]` holds, in the current cell's monomials, every function that is not
    zero on it; `nodes` has their numbers. `row` (9, n) is the form between one function and each monomial, for each
    pair of directions. For stiffness the entries are in MPa times voxels.
    """
    form = terms.form
    size = len(basis.shapes)
    polynomials = np.empty((request.widest // size, request.widest, size))
    nodes = np.empty(request.widest, np.int64)
    counts = np.zeros(keys.DEEPEST + 2, np.int64)
    row = np.empty((9, size))
    means = np.empty((len(form.coefficients), len(form.pairs), len(form.pairs)))
    padded = np.empty(len(form.full))
    tested = np.empty((OPERATORS, len(form.pairs)))
    for cell in order[voxels[start] : voxels[stop]]:
        record = request.cells[cell]
        first = space.starts[cell]
        last = space.starts[cell + 1]
        level = keys.level_of(record.key)
        length = keys.frame(record.key)[3]
        if level:
            to_octant(
                basis.monomials, keys.octant_of(record.key), polynomials[level - 1], polynomials[level], counts[level]
            )
        counts[level + 1] = counts[level] + last - first
        needed = False
        for place in range(first, last):
            nodes[counts[level] + place - first] = space.nodes[place]
            needed = needed or request.wanted[space.nodes[place]]
            for index in range(size):
                polynomials[level, counts[level] + place - first, index] = basis.shapes[space.functions[place], index]
        if not needed:
            continue
        # A voxel's void is soft material, which keeps rigid motions free. Finer functions get springs instead.
        main = _main_material(request.moments[record.moments])
        void = _void_share(record.defect, level) * (terms.void_moduli[main] > 0)
        for material in range(len(means)):
            share = void if level == 0 and material == main else 0.0
            for moment in range(len(padded)):
                padded[moment] = request.moments[record.moments, material, moment] + share * form.full[moment]
            gather_products(form.pairs, padded, means[material])
        for place in range(first, last):
            node = space.nodes[place]
            if not request.wanted[node]:
                continue
            if terms.supports.starts[cell] < 0:
                row.fill(0.0)
            else:
                row = terms.supports.values[terms.supports.starts[cell] + place - first].copy()
            for material in range(len(means)):
                if means[material, 0, 0] != 0:
                    _integrate_tests(form, length, basis.shapes[space.functions[place]], means[material], tested)
                    _add_terms(form, material, length, tested, row)
            _scatter(row, node, polynomials[level], nodes[: counts[level + 1]], matrix)
            for axis in range(3 if level else 0):
                matrix.blocks[matrix.indptr[node], axis, axis] += void * length * terms.void_moduli[main]


@leaf_kernel
def _main_material(cell_moments: Floats) -> int:
    """The material that fills most of a cell, from its moments (materials, M)."""
    main = 0
    for material in range(len(cell_moments)):
        if cell_moments[material, 0] > cell_moments[main, 0]:
            main = material
    return main


@leaf_kernel
def _void_share(defect: float, level: int) -> float:
    """The stiffness of a cell's void, as a share of the material's.

    Where the surface has a crack, the moments count a thread of material as negative, and the void must outweigh it.
    Sampled cells have no such threads.
    """
    if defect > UNCLOSED:
        return _SAMPLED_VOID
    return max(FICTITIOUS, _FINE_CRACK_FACTOR * defect if level else min(_CRACK_FACTOR * defect, _STIFFEST_VOID))


@leaf_kernel
def _integrate_tests(form: CellForm, length: float, shape: Floats, means: Floats, tested: Floats) -> None:
    """(OPERATORS, m): the integral over the material of D_a of a shape function, times each monomial."""
    for operator in range(OPERATORS):
        for other in range(len(means)):
            tested[operator, other] = 0.0
        scale = length**3 * operator_scale(operator, length)
        for index in range(len(means)):
            weight = scale * form.factors[operator, index] * shape[form.sources[operator, index]]
            if weight != 0:
                for other in range(len(means)):
                    tested[operator, other] += weight * means[index, other]


@leaf_kernel
def _add_terms(form: CellForm, material: int, length: float, tested: Floats, row: Floats) -> None:
    """Add the form between a shape function along i and each monomial along j to `row[3 i + j]`."""
    for term in range(len(form.terms)):
        entry = 3 * form.terms[term, 0] + form.terms[term, 2]
        test = form.terms[term, 1]
        trial = form.terms[term, 3]
        coefficient = form.coefficients[material, term] * operator_scale(trial, length)
        for index in range(tested.shape[1]):
            row[entry, form.sources[trial, index]] += coefficient * form.factors[trial, index] * tested[test, index]


@summing_kernel
def _scatter(row: Floats, node: int, polynomials: Floats, nodes: Ints, matrix: BlockMatrix) -> None:
    """Add to the matrix's row `node` the products of `row` (9, n) with the polynomials of the `nodes` from it on."""
    for other, column in enumerate(nodes):
        if column < node:
            continue
        place = place_of_block(matrix.indptr, matrix.indices, node, column)
        for i in range(3):
            x = y = z = 0.0
            for index in range(polynomials.shape[1]):
                x += row[3 * i, index] * polynomials[other, index]
                y += row[3 * i + 1, index] * polynomials[other, index]
                z += row[3 * i + 2, index] * polynomials[other, index]
            matrix.blocks[place, i, 0] += x
            matrix.blocks[place, i, 1] += y
            matrix.blocks[place, i, 2] += z
