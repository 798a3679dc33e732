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
from ..voxels.tree import CellTree
from . import assembly, fields, nitsche
from .basis import Basis
from .elasticity import Elasticity
from .forms import CellForm
from .nitsche import Dirichlet, SupportTractions
from .nitsche_penalty import penalties_of
from .space import Space, boxes_of, match, nodes_on, space_of

# Two hashes of supports are equal within this relative round-off.
_SAME_HASH = 1e-12
# The wave vector by which that hash depends on a point's position. Any short waves in a skew direction would do.
_HASH_WAVE = np.array([12.9, 78.2, 37.7])


@dataclass(frozen=True, eq=False)
class Discretisation:
    """All that the matrix is made from. The tree's leaves are the cells on which the field is one polynomial."""

    tree: CellTree
    basis: Basis
    masks: Ints  # (cells,) of their own functions
    space: Space
    elasticity: Elasticity
    stiffness: CellForm
    dirichlet: Dirichlet
    anchored: Dirichlet  # the same, with the springs that keep the matrix of a loose part regular
    support_hashes: Floats  # (cells,): a checksum of the supports in each
    penalties: Floats  # (cells,)

    @property
    def nodes(self) -> int:
        return len(self.space.kinds)

    @property
    def layout(self) -> Layout | None:
        space = self.space
        levels = keys.level_of(self.space.entities)
        positions = np.stack([keys.index_of(space.entities, axis) / 2 ** (levels + 1) for axis in range(3)], axis=1)
        corners = (levels == 0) & (self.basis.orders[space.kinds] == 1)
        return Layout(positions, corners, space.starts, space.nodes, self.tree.cells["volume"].copy())

    def expand(self, unknowns: Floats) -> Floats:
        """The field of the unknowns (nodes, 3)."""
        return fields.expand(self.tree, self.basis, self.space, unknowns)

    def collect(self, load: Floats) -> Floats:
        """The work (nodes, 3) of a load, which is used up."""
        return fields.collect(self.tree, self.basis, self.space, load)

    def zeros(self) -> Floats:
        """A field or a load of zeros."""
        return fields.zeros(self.tree, self.basis)

    def evaluate(self, field: Floats, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The values (Q, 3) and the gradients (Q, component, direction) of a field at points of some leaves."""
        return fields.evaluate(self.tree, self.basis, field, cells, points)

    def support_tractions(self, field: Floats, dirichlet: Dirichlet) -> SupportTractions:
        """At the points of these supports or of others nearby."""
        penalties = dirichlet.stiffness_with(self.penalties[dirichlet.points.cells])
        return nitsche.support_tractions_of(self.tree, self.basis, field, dirichlet, penalties, self.elasticity)

    def matrix(self, old: "Predecessor | None" = None) -> BlockMatrix:
        return assemble(self, old)

    def solve(self, solver: Solver, loads: Floats, guess: Floats | None, tolerance: float) -> Floats:
        """The unknowns of each load case, by a solver that holds this matrix."""
        return solver.solve(loads, guess, tolerance)


@dataclass(frozen=True, eq=False)
class SystemChange:
    """How a discretisation follows from the one before."""

    previous: Ints  # each function's old number, or -1
    changed: Bools  # the functions whose rows differ

    def is_none(self, old: Discretisation) -> bool:
        return len(self.previous) == len(old.space.kinds) and not self.changed.any()


def discretise(
    tree: CellTree,
    basis: Basis,
    masks: Ints,
    elasticity: Elasticity,
    dirichlet: Dirichlet,
    old: Discretisation | None,
    anchors: Dirichlet | None = None,
) -> tuple[Discretisation, SystemChange | None]:
    """The discretisation, and how it differs from the old one; or None for that if they have nothing in common."""
    space = space_of(tree, basis, masks)
    points = dirichlet.points
    anchored = dirichlet if anchors is None else Dirichlet.joined([dirichlet, anchors])
    support_hashes = _support_hashes(tree, anchored)
    penalties = np.zeros(len(tree.cells))
    change = None
    same = np.zeros(len(tree.cells), np.bool_)
    if old is not None and old.elasticity == elasticity:
        matches = matching_cells(tree, old.tree)
        same = (matches >= 0) & same_supports(support_hashes, old.support_hashes[matches])
        penalties[same] = old.penalties[matches[same]]
        change = change_of(tree, space, matches, same & (masks == old.masks[matches]), old.tree, old.space)
    unknown = keys.distinct(points.cells[~same[points.cells]])
    stiffness = elasticity.stiffness.on(basis, tree.exponents)
    penalties[unknown] = penalties_of(tree, basis, dirichlet, stiffness, elasticity.traction_bound, unknown)
    new = Discretisation(
        tree, basis, masks, space, elasticity, stiffness, dirichlet, anchored, support_hashes, penalties
    )
    return new, change


def _support_hashes(tree: CellTree, dirichlet: Dirichlet) -> Floats:
    """For each cell, a sum that changes when its support points move, or hold in another way."""
    points = dirichlet.points
    by_place = 2 + np.sin(points.positions @ _HASH_WAVE)
    by_direction = 1 + dirichlet.projectors.reshape(-1, 9) @ np.sqrt(np.arange(2, 11))
    by_stiffness = dirichlet.penalty_factors + np.cbrt(dirichlet.springs) @ np.sqrt(np.arange(1, 4))
    terms = points.weights * by_stiffness * by_place * by_direction
    return np.bincount(points.cells, terms, len(tree.cells)).astype(np.float64)


def same_supports(hashes: np.ndarray, old_hashes: np.ndarray) -> Bools:
    return np.isclose(hashes, old_hashes, rtol=_SAME_HASH, atol=0)


def matching_cells(tree: CellTree, old: CellTree) -> Ints:
    """Where each cell stands in an older tree, or -1."""
    matches = np.searchsorted(old.keys, tree.keys) + np.arange(len(tree.keys)) - np.searchsorted(tree.keys, tree.keys)
    matches = np.minimum(matches, len(old.keys) - 1)
    return np.where(old.cells["serial"][matches] == tree.cells["serial"], matches, -1)


def change_of(
    tree: CellTree, space: Space, matches: Ints, same: Bools, old_tree: CellTree, old_space: Space
) -> SystemChange:
    """`matches` has each cell's place in the old tree. `same` marks the cells whose matrices are unchanged, and is used
    up.
    """
    previous = match(space, old_space)
    kept = np.flatnonzero(same)
    counts = np.diff(space.starts)
    mine = ranges(space.starts[kept], counts[kept])
    theirs = ranges(old_space.starts[matches[kept]], counts[kept])
    # Where a slit opens or closes nearby, a cell's functions can pass to other global ones.
    same[np.repeat(kept, counts[kept])[previous[space.nodes[mine]] != old_space.nodes[theirs]]] = False
    gone = np.ones(len(old_tree.cells), np.bool_)
    gone[matches[same]] = False
    voxels = keys.distinct(np.concatenate([tree.voxels[~same], old_tree.voxels[gone]]))
    were_there = np.append(nodes_on(old_space, keys.among(old_tree.voxels, voxels)), True)[previous]
    return SystemChange(previous, nodes_on(space, keys.among(tree.voxels, voxels)) | were_there)


class Predecessor(NamedTuple):
    """The matrix before an edit."""

    matrix: BlockMatrix
    change: SystemChange
    may_overwrite: bool  # true if nothing else needs the matrix


def cleared(tree: CellTree, space: Space, old: Predecessor | None) -> tuple[BlockMatrix, Bools]:
    """The matrix with the old rows that still hold, and which rows are left zero."""
    wanted = np.ones(len(space.kinds), np.bool_) if old is None else old.change.changed
    pattern = assembly.pattern(tree, space, wanted)
    boxes = boxes_of(tree.keys, space)
    if old is None:
        return rows.zero_matrix(*pattern, boxes), wanted
    return rows.with_rows_cleared(old.matrix, old.change.previous, *pattern, boxes, old.may_overwrite), wanted


def assemble(discretisation: Discretisation, old: Predecessor | None) -> BlockMatrix:
    """The stiffness matrix with the supports' terms. Rows that the edit left alone are taken from the old matrix."""
    tree = discretisation.tree
    basis = discretisation.basis
    space = discretisation.space
    matrix, wanted = cleared(tree, space, old)
    around = assembly.cells_with(tree, space, wanted)
    supports = nitsche.rows_of(
        tree, basis, space, discretisation.anchored, discretisation.penalties, discretisation.elasticity, around
    )
    terms = assembly.Terms(discretisation.stiffness, discretisation.elasticity.shear, supports)
    assembly.add_rows(matrix, tree, basis, space, terms, wanted)
    return matrix
