"""A fill-reducing order by multilevel nested dissection.

A separator is found on a coarsened graph, and improved on each finer one by moving vertices out of it.
"""

import numpy as np

from ...arrays import Ints, kernel
from .graph import Graph, contract, pair_up, without_twins

_SEPARATOR = 2  # the two sides are 0 and 1
_LEAF = 32  # vertices
_COARSEST = 100  # vertices
_SEEDS = 2
_PATIENCE = 30  # moves without a gain, to climb out of a local minimum


def nested_dissection(graph: Graph) -> Ints:
    """The vertices in the order in which to eliminate them."""
    (merged, groups) = without_twins(graph)
    random = np.random.default_rng(0)
    pending = [(merged, np.arange(len(merged.weights)))]
    backwards = []
    while pending:
        part, vertices = pending.pop()
        sides = _separate(part, random) if len(vertices) > _LEAF else np.full(len(vertices), _SEPARATOR)
        if not ((sides == 0).any() and (sides == 1).any()):
            backwards.append(vertices[np.argsort(-np.diff(merged.indptr)[vertices], kind="stable")])
            continue
        backwards.append(vertices[sides == _SEPARATOR])
        for inside in (sides == 0, sides == 1):
            pending.append((contract(part, np.where(inside, np.cumsum(inside) - 1, -1)), vertices[inside]))
    return np.argsort(np.argsort(np.concatenate(backwards)[::-1])[groups], kind="stable")


def _separate(graph: Graph, random: np.random.Generator) -> Ints:
    """The side of each vertex: 0, 1 or the separator."""
    count = len(graph.weights)
    if count > _COARSEST:
        groups = np.full(count, -1)
        pair_up(graph, random.permutation(count), groups)
        if groups.max() < 0.9 * count:
            sides = _separate(contract(graph, groups), random)[groups]
            _refine(graph, sides)
            return sides
    tries = np.ones((_SEEDS, count), np.int64)
    for sides, seed in zip(tries, random.integers(count, size=_SEEDS), strict=True):
        sides[seed] = _SEPARATOR
        _sweep(graph, sides, 0, count, np.zeros((4, count), np.int64))
    return tries[np.argmin([_refine(graph, sides) for sides in tries])]


def _refine(graph: Graph, sides: Ints) -> float:
    """Push the separator to and fro while that improves it. Returns its cost."""
    best = np.inf
    while True:
        cost = min(_sweep(graph, sides, side, _PATIENCE, np.zeros((4, len(sides)), np.int64)) for side in (1, 0))
        if cost >= 0.99 * best:
            return cost
        best = cost


@kernel
def _sweep(graph: Graph, sides: Ints, side: int, patience: int, work: Ints) -> float:
    """Grow one side greedily, and keep the best state on the way. Returns its cost. `work` is (4, vertices) zeros.

    A vertex that leaves the separator for `side` pulls its neighbours on the far side into the separator.
    """
    indptr = graph.indptr
    neighbours = graph.neighbours
    weights = graph.weights
    far = 1 - side
    members = work[0]
    gains = work[1]
    entered = work[2]
    left = work[3]
    size = moves = best_moves = near_weight = far_weight = weight = 0
    for vertex in range(len(sides)):
        if sides[vertex] == _SEPARATOR:
            members[size] = vertex
            gains[vertex] = weights[vertex]
            size = size + 1
            weight = weight + weights[vertex]
            for edge in range(indptr[vertex], indptr[vertex + 1]):
                gains[vertex] -= weights[neighbours[edge]] * (sides[neighbours[edge]] == far)
        near_weight += weights[vertex] * (sides[vertex] == side)
        far_weight += weights[vertex] * (sides[vertex] == far)
    best = _cost(weight, near_weight, far_weight)

    while size and far_weight and moves - best_moves < patience:
        choice = 0
        for place in range(size):
            if gains[members[place]] > gains[members[choice]]:
                choice = place
        vertex = members[choice]
        size = size - 1
        moves = moves + 1
        members[choice] = members[size]
        sides[vertex] = side
        left[vertex] = moves
        weight = weight - weights[vertex]
        near_weight = near_weight + weights[vertex]
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            pulled = neighbours[edge]
            if sides[pulled] == far:
                sides[pulled] = _SEPARATOR
                members[size] = pulled
                entered[pulled] = moves
                gain = weights[pulled]
                size = size + 1
                weight = weight + weights[pulled]
                far_weight = far_weight - weights[pulled]
                for onward in range(indptr[pulled], indptr[pulled + 1]):
                    other = neighbours[onward]
                    gain -= weights[other] * (sides[other] == far)
                    gains[other] += weights[pulled]
                gains[pulled] = gain
        cost = _cost(weight, near_weight, far_weight)
        if cost < best:
            best = cost
            best_moves = moves

    for vertex in range(len(sides)):
        if entered[vertex] > best_moves:
            sides[vertex] = far
        elif left[vertex] > best_moves:
            sides[vertex] = _SEPARATOR
    return best


@kernel
def _cost(separator: int, first: int, second: int) -> float:
    """A small separator between equal sides is best; an empty side is worst."""
    return (separator + 0.1) * (1 / (first + 1e-9) + 1 / (second + 1e-9))
