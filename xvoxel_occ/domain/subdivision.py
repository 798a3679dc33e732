"""A tree with more cells than a solution has, to integrate on and to try finer functions on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..voxels import keys
from ..voxels.grid import Grid
from ..voxels.tree import CellTree
from .voxelizer import solid_part


class Subdivision(NamedTuple):
    tree: CellTree
    sources: Ints  # each cell's place in the coarse tree, or -1 if it is new
    owners: Ints  # the same, but a new cell has the coarse leaf that it lies in


def subdivision_of(coarse: CellTree, grid: Grid, cells: Ints) -> Subdivision:
    """With the cells of these keys divided. Their ancestors must be divided already, or be among them."""
    divided = keys.distinct(np.concatenate([coarse.keys[~coarse.is_leaf], cells]))
    grid.divide(divided)
    tree = solid_part(grid.tree, divided)
    sources = same_cells(tree, coarse)
    owners = sources.copy()
    for level in range(1, int(tree.levels[-1]) + 1):
        new = (owners < 0) & (tree.levels == level)
        owners[new] = owners[tree.parents[new]]
    return Subdivision(tree, sources, owners)


def same_cells(tree: CellTree, other: CellTree) -> Ints:
    """Where each cell stands in another tree of the same design, or -1."""
    ranks = np.arange(len(tree.keys)) - np.searchsorted(tree.keys, tree.keys)  # among the lumps in one box
    places = np.minimum(np.searchsorted(other.keys, tree.keys) + ranks, len(other.keys) - 1)
    return np.where(other.keys[places] == tree.keys, places, -1)


def cells_at(points: Floats, levels: Ints | int) -> Ints:
    """The keys of the boxes that hold the points (N, 3)."""
    return keys.pack(levels, *np.floor(points.T * 2.0**levels).astype(np.int64))


def cells_around(points: Floats, reach: float, level: int) -> Ints:
    """The sorted keys of the boxes on one level that come within `reach` of a point along every axis."""
    steps = np.linspace(-reach, reach, int(np.ceil(reach * 2 ** (level + 1))) + 1)
    offsets = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    return keys.distinct(cells_at((points[:, None] + offsets).reshape(-1, 3), level))


def leaves_near(tree: CellTree, point: Floats, reach: float) -> Ints:
    """The leaves whose boxes come this near to a point."""
    gaps = np.maximum(abs(keys.centers(tree.keys) - point) - 0.5 ** (tree.levels[:, None] + 1), 0)
    return np.flatnonzero(tree.is_leaf & (np.einsum("ca,ca->c", gaps, gaps) <= reach**2))


def inside(tree: CellTree, cells: Ints, points: Floats) -> Floats:
    """The nearest points that are strictly inside the cells' boxes."""
    halves = 0.4999 * 0.5 ** tree.levels[cells, None]
    centers = keys.centers(tree.keys[cells])
    return np.clip(points, centers - halves, centers + halves)


def deepest_level(tree: CellTree) -> int:
    """The finest level whose cells have keys all over the part."""
    extent = abs(keys.centers(tree.keys[: tree.root_count])).max() + 2
    return min(keys.DEEPEST, int(np.log2(keys.REACH / extent)))
