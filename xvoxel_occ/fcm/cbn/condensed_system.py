"""The matrix of the bridge nodes. An edit condenses only the voxels that it changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Bools, Floats, Ints, kernel
from ...linear.factor import MemoryLimit
from ...linear.matrix import BlockMatrix, place_of_block
from ...linear.solver import Solver
from ...threads import one_blas_thread
from ...voxels.cells import UNCLOSED
from ...voxels.moments import of_full_box
from ...voxels.tree import CellTree
from .. import fields, nitsche, system
from ..assembly import FICTITIOUS
from ..basis import trunk
from ..elasticity import Elasticity
from ..forms import GRADIENT, matrix_per_moment, moments_needed
from ..masks import mask_of_first
from ..space import Space, space_of
from ..system import Discretisation, SystemChange
from .elements import Blocks, Element, bytes_of_element, condense, gathered, stiffness_of
from .lattice import BRIDGES, LEVEL, SIDE, Lattice, lattice_of, place_of

# A voxel that is filled to this share is full but for round-off.
_FULL = 1 - 1e-10
# The least that a voxel adds to the matrix: about 1200 blocks, each of nine floats and a column index.
_MATRIX_BYTES = 76 * 1200
# Where the surface has a crack, the void is this many times the defect, to outweigh the error of the moments.
_CRACK_FACTOR = 10


@dataclass(frozen=True, eq=False)
class Condensed(Discretisation):
    """`space` holds the bridge nodes. A vector has a row for each, and then one for each voxel's inner functions."""

    plain: Discretisation  # the same cells and supports, with no functions
    lattice: Lattice
    voxels: CellTree  # the cells of level 0
    fine: Space  # L functions for each of those
    elements: list[Element]  # for each of those; full ones without supports share theirs

    @cached_property
    def groups(self) -> dict[Element, list[int]]:
        found: dict[Element, list[int]] = {}
        for voxel, element in enumerate(self.elements):
            found.setdefault(element, []).append(voxel)
        return found

    @property
    def layout(self) -> None:
        """Bezier functions are not hierarchical, so no few of them make a coarse level."""

    @property
    def around(self) -> Ints:
        """(voxels, BRIDGES): each voxel's bridge nodes."""
        return self.space.nodes.reshape(-1, BRIDGES)

    def expand(self, unknowns: Floats) -> Floats:
        inner = unknowns[self.nodes :].reshape(len(self.elements), -1, 3)
        amplitudes = self.lattice.interpolation @ np.concatenate([unknowns[self.around], inner], axis=1)
        return fields.expand(self.tree, self.basis, self.fine, amplitudes.reshape(-1, 3))

    def collect(self, load: Floats) -> Floats:
        on_fine = fields.collect(self.tree, self.basis, self.fine, load).reshape(len(self.elements), -1, 3)
        work = self.lattice.interpolation.T @ on_fine
        return np.concatenate([self._summed(work[:, :BRIDGES]), work[:, BRIDGES:].reshape(-1, 3)])

    def _summed(self, work: Floats) -> Floats:
        columns = work.reshape(-1, 3).T
        return np.stack([np.bincount(self.space.nodes, column, self.nodes) for column in columns], axis=1)

    def matrix(self, old: system.Predecessor | None = None) -> BlockMatrix:
        matrix, wanted = system.cleared(self.voxels, self.space, old)
        for voxel in np.flatnonzero(wanted[self.around].any(axis=1)):
            _add_element(self.elements[voxel].stiffness, self.around[voxel], wanted, *matrix[:3])
        return matrix

    def solve(self, solver: Solver, loads: Floats, guess: Floats | None, tolerance: float) -> Floats:
        """Inner loads pass to the bridge nodes; the inner functions then follow from those, voxel by voxel."""
        inner = loads[:, self.nodes :].reshape(len(loads), len(self.elements), -1).copy()
        passed = np.zeros((*inner.shape[:2], 3 * BRIDGES))
        loaded = inner.any(axis=2).sum(axis=0) > 0
        with one_blas_thread():
            for element, voxels in self.groups.items():
                if loaded[voxels[0]] or len(voxels) > 1:
                    passed[:, voxels] = inner[:, voxels] @ element.extension
                    inner[:, voxels] = [element.solve_inner(case) for case in inner[:, voxels]]
        bridges = solver.solve(loads[:, : self.nodes] + [self._summed(case) for case in passed], guess, tolerance)
        outer = bridges[:, self.around].reshape(passed.shape)
        for element, voxels in self.groups.items():
            inner[:, voxels] += outer[:, voxels] @ element.extension.T
        return np.concatenate([bridges, inner.reshape(len(loads), -1, 3)], axis=1)


def bridge(
    plain: Discretisation, order: int, old: Condensed | None, memory_limit: float
) -> tuple[Condensed, SystemChange | None]:
    """Condense each voxel of a discretisation in which all voxels are divided into fine cells."""
    tree = plain.tree
    voxels = plain.tree.take(plain.tree.parents < 0)
    lattice = lattice_of(order)
    space = space_of(voxels, lattice.bridges, np.full(tree.root_count, mask_of_first(BRIDGES)))
    fine = _fine_space(tree, lattice)
    change = None
    elements = {}
    if old is not None and old.elasticity == plain.elasticity:
        matches = system.matching_cells(voxels, old.voxels)
        support_hashes = np.bincount(tree.roots, plain.support_hashes)
        old_hashes = np.bincount(old.tree.roots, old.support_hashes)
        same = (matches >= 0) & system.same_supports(support_hashes, old_hashes[matches])
        elements = {int(voxel): old.elements[matches[voxel]] for voxel in np.flatnonzero(same)}
        change = system.change_of(voxels, space, matches, same, old.voxels, old.space)

    shares = tree.moments[voxels.cells["moments"], :, 0]
    supported = np.bincount(tree.roots[plain.anchored.points.cells], minlength=tree.root_count) > 0
    shared = (shares.max(axis=1) > _FULL) & ~supported
    needed = int((~shared).sum()) * bytes_of_element(lattice) + tree.root_count * _MATRIX_BYTES
    if needed > memory_limit:
        raise MemoryLimit(needed, memory_limit)
    with one_blas_thread():
        fulls = [_full(order, plain.elasticity, material) for material in range(len(plain.elasticity))]
        main = shares.argmax(axis=1)
        elements |= {voxel: fulls[main[voxel]][1] for voxel in np.flatnonzero(shared).tolist()}
        missing = np.array([voxel not in elements for voxel in range(tree.root_count)])
        for voxel, solid in _solids(plain, lattice, fine, missing):
            void = max(FICTITIOUS, _CRACK_FACTOR * min(voxels.cells["defect"][voxel], UNCLOSED))
            elements[voxel] = condense(solid, fulls[main[voxel]][0], void)
    listed = [elements[voxel] for voxel in range(tree.root_count)]
    parts = tree, plain.basis, plain.masks, space, plain.elasticity, plain.stiffness, plain.dirichlet, plain.anchored
    return Condensed(*parts, plain.support_hashes, plain.penalties, plain, lattice, voxels, fine, listed), change


def _fine_space(tree: CellTree, lattice: Lattice) -> Space:
    """Voxels share no fine function: their bridge nodes hold them together."""
    size = len(lattice.interpolation)
    functions = lattice.nodes.shape[1]
    first = np.searchsorted(tree.levels, LEVEL)
    nodes = size * tree.roots[first:, None] + lattice.nodes[place_of(tree.keys[first:])]
    starts = functions * np.maximum(np.arange(len(tree.cells) + 1) - first, 0)
    nameless = np.zeros(size * tree.root_count, np.int64)
    return Space(starts, np.tile(np.arange(functions), len(nodes)), nodes.ravel(), nameless, nameless)


@lru_cache(maxsize=2)
def _per_moment(order: int, elasticity: Elasticity) -> Floats:
    basis = trunk(order)
    return matrix_per_moment(elasticity.stiffness.on(basis, moments_needed(basis, GRADIENT)), basis, 1 / SIDE)


@lru_cache(maxsize=8)
def _full(order: int, elasticity: Elasticity, material: int) -> tuple[Blocks, Element]:
    """The matrix and the element that all full voxels of one material share."""
    lattice = lattice_of(order)
    full = np.outer(np.eye(len(elasticity))[material], of_full_box(moments_needed(trunk(order), GRADIENT)))
    cells = stiffness_of(_per_moment(order, elasticity), np.tile(full, (SIDE**3, 1, 1)))
    blocks = gathered(lattice, np.arange(SIDE**3), cells)
    return blocks, condense(blocks, blocks, FICTITIOUS)


def _solids(plain: Discretisation, lattice: Lattice, fine: Space, wanted: Bools) -> Iterator[tuple[int, Blocks]]:
    """The matrix of the material and the supports in each wanted voxel."""
    tree = plain.tree
    basis = plain.basis
    voxels = np.flatnonzero(wanted).tolist()
    rows = nitsche.rows_of(tree, basis, fine, plain.anchored, plain.penalties, plain.elasticity, wanted[tree.roots])
    per_moment = _per_moment(int(basis.orders.max()), plain.elasticity)
    exponents = moments_needed(basis, GRADIENT)
    leaves = np.flatnonzero(wanted[tree.roots] & (tree.levels == LEVEL))
    leaves = leaves[np.argsort(tree.roots[leaves], kind="stable")]
    for voxel, own in zip(voxels, np.split(leaves, np.searchsorted(tree.roots[leaves], voxels[1:])), strict=False):
        cells = stiffness_of(per_moment, tree.moments_of(own, exponents))
        are_supported = rows.starts[own] >= 0
        supports = rows.values[rows.starts[own[are_supported], None] + np.arange(len(basis.shapes))] @ basis.shapes.T
        cells[are_supported] += supports.reshape(-1, *cells.shape[1:])
        yield voxel, gathered(lattice, place_of(tree.keys[own]), cells)


@kernel
def _add_element(
    stiffness: Floats, nodes: Ints, wanted: Bools, indptr: Ints, indices: np.ndarray, blocks: Floats
) -> None:
    """Add an element's matrix (3 BRIDGES, 3 BRIDGES) to the wanted rows of the upper triangle."""
    for a, row in enumerate(nodes):
        for b, column in enumerate(nodes):
            if wanted[row] and column >= row:
                place = place_of_block(indptr, indices, row, column)
                for i in range(3):
                    for j in range(3):
                        blocks[place, i, j] += stiffness[3 * a + i, 3 * b + j]
