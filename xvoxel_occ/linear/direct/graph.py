"""The graph of a matrix, and smaller graphs made from it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints, kernel
from ..matrix import BlockMatrix

# The range of the random labels. Sums of them rarely collide, and do not overflow.
_LABEL_RANGE = 2**40


class Graph(NamedTuple):
    """Every edge is listed from both ends, and no vertex is its own neighbour."""

    indptr: Ints  # (vertices + 1,)
    neighbours: NDArray[np.int32]  # (edges,)
    strengths: NDArray[np.int32]  # (edges,), the number of original edges that each stands for
    weights: Ints  # (vertices,), the number of nodes that each stands for


def graph_of(matrix: BlockMatrix) -> Graph:
    """One vertex a node, one edge a block off the diagonal."""
    count = len(matrix.indptr) - 1
    degrees = np.diff(matrix.indptr) + np.bincount(matrix.indices, minlength=count) - 2
    indptr = np.concatenate([[0], np.cumsum(degrees)])
    graph = Graph(indptr, np.empty(indptr[-1], np.int32), np.ones(indptr[-1], np.int32), np.ones(count, np.int64))
    _mirror(matrix, indptr[:-1].copy(), graph.neighbours)
    return graph


@kernel
def _mirror(matrix: BlockMatrix, ends: Ints, neighbours: NDArray[np.int32]) -> None:
    """List each block off the diagonal from both its ends. `ends` (vertices,) is the next free place of each vertex."""
    for row in range(len(ends)):
        for column in matrix.indices[matrix.indptr[row] + 1 : matrix.indptr[row + 1]]:
            neighbours[ends[row]] = column
            neighbours[ends[column]] = row
            ends[row] += 1
            ends[column] += 1


def contract(graph: Graph, groups: Ints) -> Graph:
    """Merge the vertices of each group (numbered from zero), and drop those of group -1."""
    return _contracted(graph, groups, np.argsort(groups, kind="stable")[np.count_nonzero(groups < 0) :])


def _contracted(graph: Graph, groups: Ints, members: Ints) -> Graph:
    count = groups[members[-1]] + 1
    edges = len(graph.neighbours)
    indptr = np.zeros(count + 1, np.int64)
    weights = np.zeros(count, np.int64)
    neighbours, strengths = np.empty((2, edges), np.int32)
    _merge(graph, groups, members, np.full(count, -1), Graph(indptr, neighbours, strengths, weights))
    return Graph(indptr, neighbours[: indptr[-1]], strengths[: indptr[-1]], weights)


@kernel
def _merge(graph: Graph, groups: Ints, members: Ints, slots: Ints, merged: Graph) -> None:
    """Fill `merged`. `members` lists the vertices by group; `slots` holds the latest edge to each group."""
    end = 0
    for vertex in members:
        group = groups[vertex]
        first = merged.indptr[group]
        merged.weights[group] += graph.weights[vertex]
        for edge in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
            other = groups[graph.neighbours[edge]]
            if other < 0 or other == group:
                continue
            if slots[other] < first:
                slots[other] = end
                merged.neighbours[end] = other
                merged.strengths[end] = 0
                end += 1
            merged.strengths[slots[other]] += graph.strengths[edge]
        merged.indptr[group + 1] = end


def without_twins(graph: Graph) -> tuple[Graph, Ints]:
    """Merge the vertices that have the same neighbours, as the modes of one edge or face have. Also returns the groups.

    They are found by a hash. A collision could cost some fill, but never a wrong answer.
    """
    labels = np.random.default_rng(0).integers(_LABEL_RANGE, size=len(graph.weights))
    _, firsts, groups = np.unique(_hashes(graph, labels), return_index=True, return_inverse=True)
    # Numbering the groups as their members come keeps neighbours close in memory.
    order = np.argsort(firsts)
    weights = np.bincount(groups)[order]
    groups = np.argsort(order)[groups]
    merged = _contracted(graph, groups, np.sort(firsts))  # one member shows all of a group's edges
    strengths = merged.strengths * np.repeat(weights.astype(np.int32), np.diff(merged.indptr))
    return merged._replace(strengths=strengths, weights=weights), groups


@kernel
def _hashes(graph: Graph, labels: Ints) -> Ints:
    """(vertices,): the sum of the labels of each vertex and its neighbours."""
    sums = labels.copy()
    for vertex in range(len(sums)):
        for edge in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
            sums[vertex] += labels[np.uint64(graph.neighbours[np.uint64(edge)])]
    return sums


@kernel
def pair_up(graph: Graph, visits: Ints, groups: Ints) -> None:
    """Group each vertex with the free neighbour that is most strongly tied to it. `groups` comes filled with -1."""
    count = 0
    for vertex in visits:
        if groups[vertex] >= 0:
            continue
        mate = vertex
        best = 0.0
        for edge in range(graph.indptr[vertex], graph.indptr[vertex + 1]):
            other = graph.neighbours[edge]
            if groups[other] < 0 and graph.strengths[edge] > best * graph.weights[other]:
                mate = other
                best = graph.strengths[edge] / graph.weights[other]
        groups[vertex] = groups[mate] = count
        count += 1
