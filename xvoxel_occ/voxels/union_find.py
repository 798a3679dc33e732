"""Disjoint sets for kernels. `parents` (N,) starts as 0, 1, 2, ..., and the least member of a set stands for it."""

from ..arrays import Ints, leaf_kernel


@leaf_kernel
def representative(parents: Ints, item: int) -> int:
    """The least member of the item's set. The path to it is halved on the way."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@leaf_kernel
def unite(parents: Ints, a: int, b: int) -> None:
    """Merge the sets of two items."""
    a = representative(parents, a)
    b = representative(parents, b)
    parents[max(a, b)] = min(a, b)
