"""The stiffness matrix, of which an edit computes only the rows that it touched."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, ranges
from ..linear import rows
from ..linear.layout import Layout
from ..linear.matrix import BlockMatrix
from ..linear.solver import Solver
from ..voxels import keys
from ..voxels.tree import Tree
from . import fields, nitsche, stiffness
from .basis import Basis
from .nitsche import Held
from .penalties import penalties_of
from .space import Space, match, nodes_on, space_of


@dataclass(frozen=True, eq=False)
class Discretisation:
    """All that the matrix is made from. The tree's leaves are the cells on which the field is one polynomial."""

    tree: Tree
    basis: Basis
    masks: Ints  # (cells,) of their own functions
    space: Space
    lame: Floats  # (materials, 2)
    held: Held
    grips: Floats  # (cells,): a checksum of the supports in each
    penalties: Floats  # (cells,)

    @property
    def springs(self) -> Floats:
        """The penalty at each of the supports' points."""
        return self.penalties[self.held.points.cells] * self.held.stiffening

    @property
    def nodes(self) -> int:
        return len(self.space.kinds)

    @property
    def layout(self) -> Layout | None:
        space, levels = self.space, keys.level_of(self.space.entities)
        positions = np.stack([keys.index_of(space.entities, axis) / (2 << levels) for axis in range(3)], axis=1)
        corners = (levels == 0) & (self.basis.orders[space.kinds] == 1)
        return Layout(positions, corners, space.starts, space.nodes, self.tree.cells["volume"].copy())

    def expand(self, unknowns: Floats) -> Floats:
        """The field of the unknowns (nodes, 3)."""
        return fields.expand(self.tree, self.basis, self.space, unknowns)

    def collect(self, load: Floats) -> Floats:
        """The work (nodes, 3) of a load, which is used up."""
        return fields.collect(self.tree, self.basis, self.space, load)

    def matrix(self, old: "Predecessor | None" = None) -> BlockMatrix:
        return assemble(self, old)

    def solve(self, solver: Solver, loads: Floats, guess: Floats | None, tolerance: float) -> Floats:
        """The unknowns of each load case, by a solver that holds this matrix."""
        return solver.solve(loads, guess, tolerance)


@dataclass(frozen=True, eq=False)
class Change:
    """How a discretisation follows from the one before."""

    previous: Ints  # each function's old number, or -1
    changed: Bools  # the functions whose rows differ

    def is_none(self, old: Discretisation) -> bool:
        return len(self.previous) == len(old.space.kinds) and not self.changed.any()


def discretise(
    tree: Tree, basis: Basis, masks: Ints, lame: Floats, held: Held, old: Discretisation | None
) -> tuple[Discretisation, Change | None]:
    space, points = space_of(tree, basis, masks), held.points
    spread_out = 2 + np.sin(points.positions @ np.array([12.9, 78.2, 37.7]))
    checks = (
        points.weights * held.stiffening * spread_out * (held.projectors.reshape(-1, 9) @ np.sqrt(np.arange(2, 11)))
    )
    grips = np.bincount(points.cells, checks, len(tree.cells)).astype(np.float64)
    penalties = np.zeros(len(tree.cells))
    change, same = None, np.zeros(len(tree.cells), np.bool_)
    if old is not None and np.array_equal(old.lame, lame):
        twins = twins_of(tree, old.tree)
        same = (twins >= 0) & np.isclose(grips, old.grips[twins], rtol=1e-12, atol=0)
        penalties[same] = old.penalties[twins[same]]
        change = change_of(tree, space, twins, same & (masks == old.masks[twins]), old.tree, old.space)
    unknown = keys.distinct(points.cells[~same[points.cells]])
    penalties[unknown] = penalties_of(tree, basis, held, lame, unknown)
    return Discretisation(tree, basis, masks, space, lame, held, grips, penalties), change


def twins_of(tree: Tree, old: Tree) -> Ints:
    """Where each cell stands in an older tree, or -1."""
    twins = np.searchsorted(old.keys, tree.keys) + np.arange(len(tree.keys)) - np.searchsorted(tree.keys, tree.keys)
    twins = np.minimum(twins, len(old.keys) - 1)
    return np.where(old.cells["serial"][twins] == tree.cells["serial"], twins, -1)


def change_of(tree: Tree, space: Space, twins: Ints, same: Bools, old_tree: Tree, old_space: Space) -> Change:
    previous = match(space, old_space)
    kept, counts = np.flatnonzero(same), np.diff(space.starts)
    mine, theirs = ranges(space.starts[kept], counts[kept]), ranges(old_space.starts[twins[kept]], counts[kept])
    # Where a slit opens or closes nearby, a cell's functions can pass to other global ones.
    same[np.repeat(kept, counts[kept])[previous[space.nodes[mine]] != old_space.nodes[theirs]]] = False
    gone = np.ones(len(old_tree.cells), np.bool_)
    gone[twins[same]] = False
    voxels = keys.distinct(np.concatenate([tree.voxels[~same], old_tree.voxels[gone]]))
    were_there = np.append(nodes_on(old_space, keys.among(old_tree.voxels, voxels)), True)[previous]
    return Change(previous, nodes_on(space, keys.among(tree.voxels, voxels)) | were_there)


class Predecessor(NamedTuple):
    """The matrix before an edit."""

    matrix: BlockMatrix
    change: Change
    is_spent: bool  # nothing else needs it, so it may be overwritten


def cleared(tree: Tree, space: Space, old: Predecessor | None) -> tuple[BlockMatrix, Bools]:
    """The matrix with the old rows that still hold, and which rows are left zero."""
    wanted = np.ones(len(space.kinds), np.bool_) if old is None else old.change.changed
    pattern = stiffness.pattern(tree, space, wanted)
    if old is None:
        return rows.blank(*pattern), wanted
    return rows.reopened(old.matrix, old.change.previous, *pattern, old.is_spent), wanted


def assemble(made: Discretisation, old: Predecessor | None) -> BlockMatrix:
    tree, basis, space = made.tree, made.basis, made.space
    matrix, wanted = cleared(tree, space, old)
    around = stiffness.voxels_with(tree, space, wanted)
    supports = nitsche.rows_of(tree, basis, space, made.held, made.penalties, made.lame, around)
    stiffness.add_rows(matrix, tree, basis, space, made.lame, supports, wanted)
    return matrix
