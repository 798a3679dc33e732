"""Fields and loads on the tree of cells.

A field is an array (cells, 3, n) of monomial coefficients, valid on the leaves. A load is its dual: an array of the
same shape that holds the work done on each monomial. Every operation here has its transpose beside it.
"""

import numpy as np

from ..arrays import Floats, Ints, kernel, leaf_kernel, summing_kernel
from ..threads import spread
from ..voxels import keys
from ..voxels.tree import CellTree
from .basis import Basis, Monomials, add_combinations, tabulate
from .space import Space


def zeros(tree: CellTree, basis: Basis) -> Floats:
    """A field or a load of zeros."""
    return np.zeros((len(tree.cells), 3, len(basis.shapes)))


def expand(tree: CellTree, basis: Basis, space: Space, unknowns: Floats) -> Floats:
    """The field of the unknowns (N, 3)."""
    field = zeros(tree, basis)
    _expand(tree.keys, tree.parents, basis.monomials, basis.shapes, space, unknowns, field)
    return field


@kernel
def _expand(
    cells: Ints, parents: Ints, monomials: Monomials, shapes: Floats, space: Space, unknowns: Floats, field: Floats
) -> None:
    """Fill a field of zeros. Each cell gets its parent's polynomial, plus its own functions times their unknowns."""
    for cell, parent in enumerate(parents):
        if parent >= 0:
            add_combinations(field[parent], monomials.octants[keys.octant_of(cells[cell])], field[cell])
        for place in range(space.starts[cell], space.starts[cell + 1]):
            function = space.functions[place]
            for axis in range(3):
                amplitude = unknowns[space.nodes[place], axis]
                for index in range(shapes.shape[1]):
                    field[cell, axis, index] += amplitude * shapes[function, index]


def collect(tree: CellTree, basis: Basis, space: Space, load: Floats) -> Floats:
    """The work (N, 3) of a load on each global function. Adds each cell's load to its ancestors', in place."""
    work = np.zeros((len(space.kinds), 3))
    _collect(tree.keys, tree.parents, basis, space, load, work)
    return work


def add_to_ancestors(tree: CellTree, basis: Basis, load: Floats) -> None:
    """In place. Each cell then holds the work on its own monomials of the load in all its leaves."""
    none = np.empty(0, np.int64)
    collect(tree, basis, Space(np.zeros(len(tree.cells) + 1, np.int64), none, none, none, none), load)


@summing_kernel
def _collect(cells: Ints, parents: Ints, basis: Basis, space: Space, load: Floats, work: Floats) -> None:
    """The transpose of `_expand`: add the load (cells, 3, n) to `work` (N, 3), children before their parents."""
    on_shapes = np.empty(load.shape[1:])
    for cell in range(len(cells) - 1, -1, -1):
        size = 0.0
        for axis in range(3):
            for index in range(load.shape[2]):
                size += abs(load[cell, axis, index])
        if size == 0:
            continue
        add_to_functions(basis, space, cell, load[cell], on_shapes, work)
        if parents[cell] >= 0:
            add_to_parent(basis.monomials, keys.octant_of(cells[cell]), load[cell], load[parents[cell]])


@leaf_kernel
def add_to_functions(basis: Basis, space: Space, cell: int, load: Floats, on_shapes: Floats, work: Floats) -> None:
    """Add a cell's load (3, n) to the `work` (N, 3) on its own functions. `on_shapes` (3, n) is scratch."""
    if space.starts[cell] < space.starts[cell + 1]:
        clear(on_shapes)
        add_combinations(load, basis.transposed_shapes, on_shapes)
    for place in range(space.starts[cell], space.starts[cell + 1]):
        for axis in range(3):
            work[np.uint64(space.nodes[place]), axis] += on_shapes[axis, np.uint64(space.functions[place])]


@leaf_kernel
def add_to_parent(monomials: Monomials, octant: int, child: Floats, parent: Floats) -> None:
    """The transpose of the restriction to an octant, for a load (3, n)."""
    add_combinations(child, monomials.from_octants[octant], parent)


@leaf_kernel
def clear(table: Floats) -> None:
    for row in range(len(table)):
        for index in range(table.shape[1]):
            table[row, index] = 0.0


def evaluate(tree: CellTree, basis: Basis, field: Floats, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
    """The values (Q, 3) and gradients (Q, component, direction) of the cells' polynomials at the points."""
    values = np.empty((len(cells), 3))
    gradients = np.empty((len(cells), 3, 3))
    points = np.ascontiguousarray(points)
    spread(_evaluate, len(cells), tree.keys, basis.monomials, field, cells, points, values, gradients, grain=2000)
    return values, gradients


@leaf_kernel
def _differentiate(monomials: Monomials, key: int, polynomial: Floats, gradient: Floats) -> None:
    """The coefficients (3 * component + direction, n) of the gradient of a polynomial (3, n)."""
    scale = 2 / keys.frame(key)[3]
    for component in range(3):
        for axis in range(3):
            for index in range(gradient.shape[1]):
                factor = scale * monomials.factors[axis, index]
                gradient[3 * component + axis, index] = factor * polynomial[component, monomials.raised[axis, index]]


@summing_kernel
def _evaluate(
    start: int,
    stop: int,
    cell_keys: Ints,
    monomials: Monomials,
    field: Floats,
    cells: Ints,
    points: Floats,
    values: Floats,
    gradients: Floats,
) -> None:
    """`evaluate` for the points `start:stop`. Positions are in voxels, and gradients are per voxel."""
    table = np.empty(field.shape[2])
    gradient = np.empty((9, field.shape[2]))
    for point in range(start, stop):
        cell = cells[point]
        if point == start or cell != cells[point - 1]:
            _differentiate(monomials, cell_keys[cell], field[cell], gradient)
        tabulate(monomials, cell_keys[cell], points[point, 0], points[point, 1], points[point, 2], table)
        for component in range(3):
            value = x = y = z = 0.0
            for index in range(len(table)):
                value += field[cell, component, index] * table[index]
            for index in range(gradient.shape[1]):
                x += gradient[3 * component, index] * table[index]
                y += gradient[3 * component + 1, index] * table[index]
                z += gradient[3 * component + 2, index] * table[index]
            values[point, component] = value
            gradients[point, component, 0] = x
            gradients[point, component, 1] = y
            gradients[point, component, 2] = z


def add_work(
    tree: CellTree,
    basis: Basis,
    load: Floats,
    cells: Ints,
    points: Floats,
    forces: Floats,
    tensors: Floats | None = None,
) -> None:
    """Add to a load the work `force . v + tensor : grad v` at each point."""
    tensors = np.empty((0, 3, 3)) if tensors is None else tensors
    _add_work(tree.keys, basis.monomials, load, cells, *map(np.ascontiguousarray, (points, forces, tensors)))


@kernel
def _add_work(
    cell_keys: Ints, monomials: Monomials, load: Floats, cells: Ints, points: Floats, forces: Floats, tensors: Floats
) -> None:
    """The transpose of `_evaluate`. `forces` is (Q, 3). `tensors` is (Q, 3, 3), or empty if there are none."""
    table = np.empty(load.shape[2])
    on_gradient = np.zeros((9, load.shape[2]))
    for point, cell in enumerate(cells):
        tabulate(monomials, cell_keys[cell], points[point, 0], points[point, 1], points[point, 2], table)
        for component in range(3):
            force = forces[point, component]
            for index in range(len(table)):
                load[cell, component, index] += force * table[index]
        if len(tensors):
            for entry in range(9):
                weight = tensors[point, entry // 3, entry % 3]
                for index in range(on_gradient.shape[1]):
                    on_gradient[entry, index] += weight * table[index]
            if point + 1 == len(cells) or cells[point + 1] != cell:
                _move_work_on_gradient(monomials, cell_keys[cell], on_gradient, load[cell])


@leaf_kernel
def _move_work_on_gradient(monomials: Monomials, key: int, on_gradient: Floats, load: Floats) -> None:
    """The transpose of `_differentiate`. Adds to the load (3, n), and leaves `on_gradient` zero."""
    scale = 2 / keys.frame(key)[3]
    for entry in range(9):
        component = entry // 3
        axis = entry % 3
        for index in range(on_gradient.shape[1]):
            factor = scale * monomials.factors[axis, index]
            load[component, monomials.raised[axis, index]] += factor * on_gradient[entry, index]
            on_gradient[entry, index] = 0.0


def prolonged(tree: CellTree, basis: Basis, sources: Ints, field: Floats) -> Floats:
    """A field on a finer tree. `sources` has each cell's place in the field's own tree, or -1."""
    finer = np.take(field, sources, axis=0)
    fresh = np.flatnonzero(sources < 0)
    for cells in np.split(fresh, np.flatnonzero(np.diff(tree.levels[fresh])) + 1):  # parents before their children
        spread(_prolong, len(cells), cells, tree.keys, tree.parents, basis.monomials, finer, grain=1000)
    return finer


@kernel
def _prolong(
    start: int, stop: int, cells: Ints, cell_keys: Ints, parents: Ints, monomials: Monomials, field: Floats
) -> None:
    """Give each of `cells[start:stop]` its parent's polynomial."""
    for cell in cells[start:stop]:
        clear(field[cell])
        add_combinations(field[parents[cell]], monomials.octants[keys.octant_of(cell_keys[cell])], field[cell])
