"""Joining the cells' shape functions into global ones.

Two cells share a function only where material passes between them. So a vertex next to a slit has one function for
each side of the slit.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel
from ..voxels import keys
from ..voxels.tree import CellTree
from ..voxels.union_find import representative, unite
from .basis import Basis
from .masks import has_function
from .refinement import entities_of


class Space(NamedTuple):
    """A global function has three unknowns. Finer levels come first, in an order that edits do not disturb."""

    starts: Ints  # (cells + 1,) into the next two
    functions: Ints  # each cell's own shape functions
    nodes: Ints  # the global function that each is a part of
    entities: Ints  # (N,)
    kinds: Ints  # (N,)


def space_of(tree: CellTree, basis: Basis, masks: Ints) -> Space:
    """The global functions of a tree whose cells have the shape functions in `masks` (cells,)."""
    starts, functions, nodes, cells, firsts = join(masks, np.zeros_like(masks), tree.links, basis.across)
    entities = entities_of(basis, tree.keys[cells], firsts)
    kinds = basis.kinds[firsts]
    order = np.lexsort((kinds, -entities))
    numbers = np.empty_like(order)
    numbers[order] = np.arange(len(order))
    return Space(starts, functions, numbers[nodes], entities[order], kinds[order])


@kernel
def join(masks: Ints, barred: Ints, links: Ints, across: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """`starts`, `functions` and `nodes` as in a `Space`, numbered as they come; each node's first cell and function.

    A node is left out altogether if any cell's bit in `barred` is set for it.
    """
    size = across.shape[1]
    sets = np.arange((len(masks) + 1) * size)  # each function of each cell, after a row that stands for "barred"
    for link in range(len(links)):
        lower = links[link, 0]
        upper = links[link, 1]
        axis = links[link, 2]
        for function in range(size if masks[lower] else 0):
            twin = across[axis, function]
            if twin >= 0 and has_function(masks[lower], function) and has_function(masks[upper], twin):
                unite(sets, (lower + 1) * size + function, (upper + 1) * size + twin)
    for cell, bits in enumerate(barred):
        for function in range(size if bits else 0):
            if has_function(bits, function):
                unite(sets, 0, (cell + 1) * size + function)
    starts = np.zeros(len(masks) + 1, np.int64)
    numbers = np.empty_like(sets)
    functions = np.empty_like(sets)
    nodes = np.empty_like(sets)
    cells = np.empty_like(sets)
    firsts = np.empty_like(sets)
    end = count = 0
    for cell, mask in enumerate(masks):
        for function in range(size if mask else 0):
            item = (cell + 1) * size + function
            first = representative(sets, item) if has_function(mask, function) else 0
            if first == item:
                numbers[item] = count
                cells[count] = cell
                firsts[count] = function
                count += 1
            if first:
                functions[end] = function
                nodes[end] = numbers[first]
                end += 1
        starts[cell + 1] = end
    return starts, functions[:end], nodes[:end], cells[:count], firsts[:count]


def match(new: Space, old: Space) -> Ints:
    """Each new function's number in the old space, or -1."""
    return _match(new.entities, new.kinds, old.entities, old.kinds)


@kernel
def _match(entities: Ints, kinds: Ints, old_entities: Ints, old_kinds: Ints) -> Ints:
    """`match`, by one pass through both lists, which are sorted alike."""
    previous = np.full(len(entities), -1)
    old = 0
    for node in range(len(entities)):
        name = -entities[node], kinds[node]
        while old < len(old_kinds) and (-old_entities[old], old_kinds[old]) < name:
            old += 1
        if old < len(old_kinds) and (-old_entities[old], old_kinds[old]) == name:
            previous[node] = old
            old += 1
    return previous


@kernel
def boxes_of(cell_keys: Ints, space: Space) -> Floats:
    """(N, 2, 3): the lower and the upper corner of the box around each function's cells."""
    boxes = np.empty((len(space.kinds), 2, 3))
    seen = np.zeros(len(space.kinds), np.bool_)
    for cell, key in enumerate(cell_keys):
        frame = keys.frame(key)
        for place in range(space.starts[cell], space.starts[cell + 1]):
            node = space.nodes[place]
            for axis in range(3):
                low = frame[axis]
                high = low + frame[3]
                boxes[node, 0, axis] = min(low, boxes[node, 0, axis]) if seen[node] else low
                boxes[node, 1, axis] = max(high, boxes[node, 1, axis]) if seen[node] else high
            seen[node] = True
    return boxes


def nodes_on(space: Space, cells: Bools) -> Bools:
    """Which global functions are the own functions of any of these cells."""
    marked = np.zeros(len(space.kinds), np.bool_)
    marked[space.nodes[np.repeat(cells, np.diff(space.starts))]] = True
    return marked
