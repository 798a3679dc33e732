"""Which core factorises which fronts, and where their updates wait for their parents."""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from .symbolic import Fronts

# Subtrees are split until no core has more than this many times the mean work.
_IMBALANCE = 1.1
# Moving one number of a front takes as long as this many flops.
_MOVE = 40


class Schedule(NamedTuple):
    shares: list[Ints]  # whole subtrees for each core, children first
    top: Ints  # the fronts above those, children first. All cores share each of them.
    updates: Ints  # (fronts,): where each update starts in the stack
    stack: int  # the numbers in the stack


def schedule_of(fronts: Fronts, cores: int) -> Schedule:
    children = _children_of(fronts)
    work = (fronts.flops + _MOVE * 9 * fronts.heights**2 / 2).tolist()
    for front, own in enumerate(children[:-1]):
        work[front] += sum(work[child] for child in own)

    roots = children[-1]
    top = set[int]()
    while True:
        roots = sorted(roots, key=lambda root: -work[root])
        shares = [(0.0, core, list[int]()) for core in range(cores)]
        for root in roots:
            load, core, members = shares[0]
            members.append(root)
            heapq.heapreplace(shares, (load + work[root], core, members))
        if max(shares)[0] * cores <= _IMBALANCE * sum(work[root] for root in roots):
            break
        top.add(roots[0])
        roots = roots[1:] + children[roots[0]]

    sequences = [_postorder(members, children) for *_, members in shares if members]
    above = [front for front in _postorder(children[-1], children) if front in top] if top else []
    sizes = (9 * (fronts.heights - fronts.widths) ** 2).tolist()
    updates = [0] * len(sizes)
    end = 0
    for sequence in [*sequences, above]:
        end = _stacked(sequence, children, sizes, updates, end)
    return Schedule([np.array(each) for each in sequences], np.array(above, np.int64), np.array(updates), end)


def _children_of(fronts: Fronts) -> list[list[int]]:
    """Of each front, and then the roots."""
    siblings = fronts.siblings.tolist()
    children = []
    for child in fronts.children.tolist():
        children.append(own := list[int]())
        while child >= 0:
            own.append(child)
            child = siblings[child]
    return [*children, np.flatnonzero(fronts.heights == fronts.widths).tolist()]


def _postorder(roots: list[int], children: list[list[int]]) -> list[int]:
    pending = roots.copy()
    backwards = []
    while pending:
        backwards.append(pending.pop())
        pending += children[backwards[-1]]
    return backwards[::-1]


def _stacked(sequence: list[int], children: list[list[int]], sizes: list[int], updates: list[int], start: int) -> int:
    """Place the updates of some fronts from `start` on, and return the end.

    There are two stacks, which generations use in turn, so that an update never overwrites those that it is made from.
    """
    sides = dict.fromkeys(sequence, 0)
    for front in reversed(sequence):
        sides |= {child: 1 - sides[front] for child in children[front] if child in sides}
    tops = [0, 0]
    peaks = [0, 0]
    for front in sequence:
        side = sides[front]
        updates[front] = tops[side]
        tops[side] += sizes[front]
        peaks[side] = max(peaks[side], tops[side])
        tops[1 - side] -= sum(sizes[child] for child in children[front] if child in sides)
    for front in sequence:
        updates[front] += start + sides[front] * peaks[0]
    return start + sum(peaks)
