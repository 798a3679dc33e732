"""The shape of a Cholesky factor: its panels, and which of them can be worked on side by side.

A panel is a run of columns that share their rows, stored as one dense array. Everything here counts nodes.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, kernel
from .graph import Graph

# The most nodes across a panel. A wider one would waste much memory on its upper triangle.
_WIDEST = 96
# A panel may store this many blocks of zeros, because BLAS is faster on wider panels.
_FREE_ZEROS = 40
# It may store this share of its blocks as zeros besides.
_ZERO_SHARE = 0.06
# Subtrees are split until no core has more than this many times the mean work.
_IMBALANCE = 1.1


class Panels(NamedTuple):
    """Columns and rows are numbered in the order of elimination. A panel's own columns are its first rows."""

    columns: Ints  # (panels + 1,), where each panel's columns start
    indptr: Ints  # (panels + 1,), into `rows`
    rows: Ints
    offsets: Ints  # (panels + 1,), into the factor's numbers
    owners: Ints  # (nodes,), the panel of each column


class Updates(NamedTuple):
    """For each panel, the earlier panels that have rows among its columns."""

    indptr: Ints  # (panels + 1,)
    sources: Ints
    starts: Ints  # the run of those rows, as places in `Panels.rows`
    stops: Ints


def find_panels(graph: Graph, order: Ints) -> tuple[Ints, Panels]:
    """An order with the same fill in which every subtree is contiguous, and its panels."""
    count = len(order)
    parents = np.full(count, -1)
    heights = np.ones(count, np.int64)
    _eliminate(graph, order, np.argsort(order), parents, heights, np.full(count, -1))
    places = np.empty(count, np.int64)
    _postorder(parents, np.argsort(heights, kind="stable"), places, np.ones((3, count + 1), np.int64))
    moved = np.argsort(places)
    order = order[moved]
    heights = heights[moved]
    parents = np.where(parents < 0, -1, places[parents])[moved]

    starts = np.zeros(count, np.int64)
    _amalgamate(parents, heights, starts)
    owners = np.cumsum(starts) - 1
    columns = np.append(np.flatnonzero(starts), count)
    widths = np.diff(columns)
    lasts = columns[1:] - 1
    sizes = widths + heights[lasts] - 1
    indptr, offsets = (np.concatenate([[0], np.cumsum(counts)]) for counts in (sizes, 9 * sizes * widths))
    panels = Panels(columns, indptr, np.empty(indptr[-1], np.int64), offsets, owners)
    above = np.where(parents[lasts] < 0, -1, owners[parents[lasts]])
    _list_rows(graph, order, np.argsort(order), above, indptr[:-1].copy(), panels)
    return order, panels


@kernel
def _eliminate(graph: Graph, order: Ints, ranks: Ints, parents: Ints, heights: Ints, marks: Ints) -> None:
    """The elimination tree, and the blocks in each column: a row reaches all columns on the paths from its entries."""
    for row in range(len(order)):
        marks[row] = row
        for edge in range(graph.indptr[order[row]], graph.indptr[order[row] + 1]):
            column = ranks[graph.neighbours[edge]]
            while column < row and marks[column] != row:
                if parents[column] < 0:
                    parents[column] = row
                marks[column] = row
                heights[column] += 1
                column = parents[column]


@kernel
def _postorder(parents: Ints, by_height: Ints, places: Ints, work: Ints) -> None:
    """Place each subtree just before its root, the tallest child last. `work` is (3, nodes + 1) ones.

    The spare last entry of each row of `work` serves as the parent, -1, of all roots.
    """
    sizes = work[0]
    taken = work[1]
    shifts = work[2]
    for node in range(len(parents)):
        sizes[parents[node]] += sizes[node]
    for node in by_height[::-1]:
        shifts[node] = taken[parents[node]]
        taken[parents[node]] += sizes[node]
    for node in range(len(parents) - 1, -1, -1):
        places[node] = (len(parents) if parents[node] < 0 else places[parents[node]]) - shifts[node]


@kernel
def _amalgamate(parents: Ints, heights: Ints, starts: Ints) -> None:
    """Mark the first column of each panel. A column joins its last child's panel if that adds few zeros."""
    width = zeros = 0
    for column in range(len(parents)):
        zeros += width * (heights[column] + 1 - heights[column - 1])
        allowed = _FREE_ZEROS + _ZERO_SHARE * width * heights[column]
        if width == 0 or width == _WIDEST or parents[column - 1] != column or zeros > allowed:
            starts[column] = 1
            width = 0
            zeros = 0
        width += 1


@kernel
def _list_rows(graph: Graph, order: Ints, ranks: Ints, above: Ints, ends: Ints, panels: Panels) -> None:
    """Fill `panels.rows`, by the walk of `_eliminate` on the tree of panels, whose parents are `above`."""
    for row in range(len(order)):
        own = panels.owners[row]
        panels.rows[panels.indptr[own] + row - panels.columns[own]] = row
    for panel in range(len(ends)):
        ends[panel] += panels.columns[panel + 1] - panels.columns[panel]
    for row in range(len(order)):
        for edge in range(graph.indptr[order[row]], graph.indptr[order[row] + 1]):
            panel = panels.owners[ranks[graph.neighbours[edge]]]
            while panel < panels.owners[row] and panels.rows[ends[panel] - 1] != row:
                panels.rows[ends[panel]] = row
                ends[panel] += 1
                panel = above[panel]


def find_updates(panels: Panels) -> Updates:
    count = len(panels.columns) - 1
    sources = np.repeat(np.arange(count), np.diff(panels.indptr))
    targets = panels.owners[panels.rows]
    cuts = np.flatnonzero(np.diff(sources * count + targets, prepend=-1, append=-1))
    runs = np.flatnonzero(sources[cuts[:-1]] != targets[cuts[:-1]])
    runs = runs[np.argsort(targets[cuts[runs]], kind="stable")]
    starts = cuts[runs]
    return Updates(np.searchsorted(targets[starts], np.arange(count + 1)), sources[starts], starts, cuts[runs + 1])


def share_out(panels: Panels, cores: int) -> tuple[list[Ints], Ints]:
    """Whole subtrees of panels for each core, of about equal size; and the panels above, which wait for them."""
    count = len(panels.columns) - 1
    firsts = list(range(count + 1))
    children = [list[int]() for _ in range(count + 1)]
    below = panels.indptr[:-1] + np.diff(panels.columns)
    parents = np.where(below < panels.indptr[1:], panels.owners[panels.rows.take(below, mode="clip")], count)
    for panel, parent in enumerate(parents.tolist()):
        firsts[parent] = min(firsts[parent], firsts[panel])
        children[parent].append(panel)
    sizes = (panels.offsets[1:] - panels.offsets[firsts[:-1]]).tolist()

    roots = children[count]
    top_panels = list[int]()
    while True:
        roots.sort(key=lambda root: -sizes[root])
        shares = [(0, core, list[int]()) for core in range(cores)]
        for root in roots:
            load, core, members = shares[0]
            members.append(root)
            heapq.heapreplace(shares, (load + sizes[root], core, members))
        if max(shares)[0] * cores <= _IMBALANCE * sum(sizes[root] for root in roots):
            break
        top_panels.append(roots[0])
        roots = roots[1:] + children[roots[0]]
    subtrees = [[np.arange(firsts[root], root + 1) for root in members] for *_, members in shares]
    return [np.concatenate(share) for share in subtrees if share], np.array(sorted(top_panels), np.int64)
