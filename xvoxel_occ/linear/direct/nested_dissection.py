"""A fill-reducing order by multilevel nested dissection.

A separator is found on a coarsened graph, and improved on each finer one by moving vertices out of it.
"""

import numpy as np

from ...arrays import Ints, kernel
from .graph import Graph, contract, pair_up, without_twins

# The side of a vertex in the separator. The two halves are 0 and 1.
_SEPARATOR = 2
# A part with no more vertices is ordered by degree. Dissecting it would save little fill.
_LEAF = 32
# A graph with no more vertices is small enough to grow separators in directly.
_COARSEST = 100
# The separators that are grown there from random vertices, since one start can be unlucky.
_SEEDS = 2
# The moves without a gain that are tried, to climb out of a local minimum.
_UPHILL_MOVES = 30
# Coarsening has stalled if it leaves this share of the vertices.
_STALLED_COARSENING = 0.9
# Refinement has stalled if a round leaves this share of the cost.
_STALLED_REFINEMENT = 0.99
# Added to a separator's weight, so that balance still counts where the separator is empty.
_LEAST_SEPARATOR = 0.1
# Added to a side's weight, so that an empty side has a huge cost and not an infinite one.
_LEAST_SIDE = 1e-9


def nested_dissection(graph: Graph) -> Ints:
    """The vertices in the order in which to eliminate them."""
    merged, groups = without_twins(graph)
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
        if groups.max() < _STALLED_COARSENING * count:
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
        cost = min(_sweep(graph, sides, side, _UPHILL_MOVES, np.zeros((4, len(sides)), np.int64)) for side in (1, 0))
        if cost >= _STALLED_REFINEMENT * best:
            return cost
        best = cost


@kernel
def _sweep(graph: Graph, sides: Ints, side: int, uphill_moves: int, work: Ints) -> float:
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
    size = 0
    moves = 0
    best_moves = 0
    near_weight = 0
    far_weight = 0
    weight = 0
    for vertex in range(len(sides)):
        if sides[vertex] == _SEPARATOR:
            members[size] = vertex
            gains[vertex] = weights[vertex]
            size += 1
            weight += weights[vertex]
            for edge in range(indptr[vertex], indptr[vertex + 1]):
                gains[vertex] -= weights[neighbours[edge]] * (sides[neighbours[edge]] == far)
        near_weight += weights[vertex] * (sides[vertex] == side)
        far_weight += weights[vertex] * (sides[vertex] == far)
    best = _cost(weight, near_weight, far_weight)

    while size and far_weight and moves - best_moves < uphill_moves:
        choice = 0
        for place in range(size):
            if gains[members[place]] > gains[members[choice]]:
                choice = place
        vertex = members[choice]
        size -= 1
        moves += 1
        members[choice] = members[size]
        sides[vertex] = side
        left[vertex] = moves
        weight -= weights[vertex]
        near_weight += weights[vertex]
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            entering = neighbours[edge]
            if sides[entering] == far:
                sides[entering] = _SEPARATOR
                members[size] = entering
                entered[entering] = moves
                gain = weights[entering]
                size += 1
                weight += weights[entering]
                far_weight -= weights[entering]
                for onward in range(indptr[entering], indptr[entering + 1]):
                    other = neighbours[onward]
                    gain -= weights[other] * (sides[other] == far)
                    gains[other] += weights[entering]
                gains[entering] = gain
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
    return (separator + _LEAST_SEPARATOR) * (1 / (first + _LEAST_SIDE) + 1 / (second + _LEAST_SIDE))
