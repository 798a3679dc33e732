"""A fill-reducing order by geometric nested dissection.

Two shape functions are coupled only if their supports overlap. So the functions whose supports a plane cuts separate
those on its two sides. Grid planes cut few of them, and the best is found by counting, with no graph.
"""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints, kernel, leaf_kernel

# A part with no more nodes is one dense front. Smaller fronts would save few flops, and BLAS is slow on them.
_LEAF = 16
# The most planes that are tried along each axis.
_PLANES = 64
# Planes that are closer than this are one. It is below the size of the finest cell.
_FINEST = 2.0**-20
# Added to a separator's size, so that balance still counts where the separator is empty.
_LEAST_SEPARATOR = 0.1


def nested_dissection(boxes: Floats) -> tuple[Ints, Bools]:
    """The nodes in the order of elimination, and a mark on the first of each leaf and of each separator.

    `boxes` (nodes, 2, 3) has the lower and the upper corner of each node's support.
    """
    count = len(boxes)
    order = np.arange(count)
    firsts = np.zeros(count + 1, np.bool_)
    _dissect(boxes, order, firsts, np.empty((2, count + 1), np.int64), np.empty((2, _PLANES + 2), np.int64))
    return order, firsts[:count]


@kernel
def _dissect(boxes: Floats, order: Ints, firsts: Bools, work: Ints, counts: Ints) -> None:
    """Rearrange each part of `order` as one side, the other side and their separator, until only leaves are left.

    `work[0]` has the end of each part at its start, and is negated for a separator. `work[1]` is scratch.
    """
    ends = work[0]
    ends[0] = len(order)
    start = 0
    while start < len(order):
        firsts[start] = True
        stop = abs(ends[start])
        best = math.inf
        axis = 0
        plane = 0.0
        for tried in range(3 if ends[start] > start + _LEAF else 0):
            cost, position = _best_plane(boxes, order, start, stop, tried, counts)
            if cost < best:
                best = cost
                axis = tried
                plane = position
        if best == math.inf:
            start = stop
            continue
        for place in range(start, stop):
            work[1, place] = order[place]
        to = start
        for side in range(3):
            first = to
            for place in range(start, stop):
                node = work[1, place]
                if side == (0 if boxes[node, 1, axis] <= plane else 1 if boxes[node, 0, axis] >= plane else 2):
                    order[to] = node
                    to += 1
            if to > first:
                ends[first] = -to if side == 2 else to


@leaf_kernel
def _best_plane(boxes: Floats, order: Ints, start: int, stop: int, axis: int, counts: Ints) -> tuple[float, float]:
    """The cost and the position of the best plane across an axis. A small separator between equal sides is best."""
    low = math.inf
    high = -math.inf
    for place in range(start, stop):
        low = min(low, boxes[order[place], 1, axis])
        high = max(high, boxes[order[place], 0, axis])
    if low > high:
        return math.inf, 0.0
    spacing = _FINEST
    while spacing * (_PLANES - 1) < high - low:
        spacing *= 2
    origin = spacing * math.floor(low / spacing)
    for plane in range(_PLANES + 2):
        counts[0, plane] = 0  # the supports that are wholly below this plane, and not below the one before
        counts[1, plane] = 0  # those that are no longer wholly above it
    for place in range(start, stop):
        counts[0, min(math.ceil((boxes[order[place], 1, axis] - origin) / spacing), _PLANES + 1)] += 1
        counts[1, max(math.floor((boxes[order[place], 0, axis] - origin) / spacing) + 1, 0)] += 1
    below = 0
    above = stop - start
    best = math.inf
    position = 0.0
    for plane in range(_PLANES + 1):
        below += counts[0, plane]
        above -= counts[1, plane]
        if below and above:
            cost = (stop - start - below - above + _LEAST_SEPARATOR) * (1 / below + 1 / above)
            if cost < best:
                best = cost
                position = origin + plane * spacing
    return best, position
