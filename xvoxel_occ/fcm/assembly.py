"""Rows of the matrix of a bilinear form, from the cells' moments.

The entry between two functions is integrated on the cells of the finer one, where the coarser is one polynomial. Finer
functions are numbered first, so a row of the upper triangle needs only its function's own cells.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, leaf_kernel
from ..linear import blas
from ..linear.matrix import BlockMatrix, shell_sort
from ..threads import spread
from ..voxels import keys
from ..voxels.cells import UNCLOSED
from ..voxels.tree import CellTree
from .basis import Basis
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
        shell_sort(columns, begin, end)
        counts[row - start] = end - begin
    return counts, columns[:end]


def cells_with(tree: CellTree, space: Space, wanted: Bools) -> Bools:
    """The cells that the wanted functions live on, and their ancestors."""
    marked = np.zeros(len(tree.cells), np.bool_)
    marked[np.repeat(np.arange(len(marked)), np.diff(space.starts))[wanted[space.nodes]]] = True
    return tree.with_ancestors(marked)


def add_rows(matrix: BlockMatrix, tree: CellTree, basis: Basis, space: Space, terms: Terms, wanted: Bools) -> None:
    """Add the wanted rows to the matrix. Voxels of one parity share no function, so no two threads write to one row."""
    order = tree.preorder[cells_with(tree, space, wanted)[tree.preorder]]
    request = _RowRequest(tree.cells, tree.moments, wanted, len(basis.shapes) * (int(tree.levels[-1]) + 1))
    for voxels, cells in tree.by_parity(order):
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

    The cells come depth first. The columns of `polynomials[level]` hold, in the current cell's monomials, all functions
    that are not zero on it; `nodes` has their numbers. `rows` has nine rows for each wanted function: the form between
    it and each monomial, for each pair of directions. For stiffness the entries are in MPa times voxels.
    """
    form = terms.form
    size = len(basis.shapes)
    polynomials = np.empty((request.widest // size, size, request.widest))
    nodes = np.empty(request.widest, np.int64)
    counts = np.zeros(keys.DEEPEST + 2, np.int64)
    tests = np.empty(size, np.int64)
    rows = np.empty((9 * size, size))
    entries = np.empty((9 * size, request.widest))
    means = np.empty((len(form.coefficients), len(form.pairs), len(form.pairs)))
    padded = np.empty(len(form.full))
    tested = np.empty((OPERATORS, len(form.pairs)))
    places = np.empty(len(request.wanted), np.int64)
    sizes = np.empty(blas.SIZES, np.int32)
    for cell in order[voxels[start] : voxels[stop]]:
        record = request.cells[cell]
        first = space.starts[cell]
        level = keys.level_of(record.key)
        length = keys.frame(record.key)[3]
        count = counts[level]
        if count:
            to_octant = basis.monomials.octants[keys.octant_of(record.key)].T
            blas.multiply(to_octant, polynomials[level - 1, :, :count], polynomials[level, :, :count], False, sizes)
        wanted = 0
        for place in range(first, space.starts[cell + 1]):
            nodes[count] = space.nodes[place]
            for index in range(size):
                polynomials[level, index, count] = basis.shapes[space.functions[place], index]
            count += 1
            tests[wanted] = place
            wanted += request.wanted[space.nodes[place]]
        counts[level + 1] = count
        if not wanted:
            continue
        # A voxel's void is soft material, which keeps rigid motions free. Finer functions get springs instead.
        main = _main_material(request.moments[record.moments])
        void = _void_share(record.defect, level) * (terms.void_moduli[main] > 0)
        for material in range(len(means)):
            share = void if level == 0 and material == main else 0.0
            for moment in range(len(padded)):
                padded[moment] = request.moments[record.moments, material, moment] + share * form.full[moment]
            gather_products(form.pairs, padded, means[material])
        for test in range(wanted):
            row = rows[9 * test : 9 * test + 9]
            _start_row(terms.supports, cell, tests[test] - first, row)
            shape = basis.shapes[space.functions[tests[test]]]
            for material in range(len(means)):
                if means[material, 0, 0] != 0:
                    _integrate_tests(form, length, shape, means[material], tested)
                    _add_terms(form, material, length, tested, row)
        blas.multiply(rows[: 9 * wanted], polynomials[level, :, :count], entries[: 9 * wanted, :count], False, sizes)
        for test in range(wanted):
            node = space.nodes[tests[test]]
            _scatter(entries[9 * test :], node, nodes[:count], places, matrix)
            for axis in range(3 if level else 0):
                matrix.blocks[matrix.indptr[node], axis, axis] += void * length * terms.void_moduli[main]


@leaf_kernel
def _start_row(supports: Rows, cell: int, function: int, row: Floats) -> None:
    """Set `row` (9, n) to the supports' terms of one of the cell's functions."""
    start = supports.starts[cell]
    for entry in range(9):
        for index in range(row.shape[1]):
            row[entry, index] = 0.0 if start < 0 else supports.values[start + function, entry, index]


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
            source = np.uint64(form.sources[trial, index])
            row[entry, source] += coefficient * form.factors[trial, index] * tested[test, index]


@leaf_kernel
def _scatter(entries: Floats, node: int, nodes: Ints, places: Ints, matrix: BlockMatrix) -> None:
    """Add the columns of `entries` (9, nodes) to the matrix's row `node`, for the `nodes` from it on."""
    for place in range(matrix.indptr[node], matrix.indptr[node + 1]):
        places[np.uint32(matrix.indices[np.uint64(place)])] = place
    for other in range(len(nodes)):
        if nodes[other] >= node:
            block = np.uint64(places[np.uint64(nodes[other])])
            for i in range(3):
                for j in range(3):
                    matrix.blocks[block, i, j] += entries[3 * i + j, other]
