"""Fields that are affine in each voxel, as rigid motions and the accelerations of a spinning part are.

Such a field is an array (cells of level 0, 3, 4). Its value at x is its product with (1, x, y, z), in voxels.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..voxels import keys
from ..voxels.moments import columns_of
from ..voxels.tree import CellTree
from .basis import Basis

_LINEAR = np.eye(4, 3, -1, dtype=np.int64)  # the exponents of 1, x, y and z


def values_of(affine: Floats, positions: Floats) -> Floats:
    """(..., 3), from matrices (..., 3, 4) and positions (..., 3)."""
    return np.asarray(affine[..., 0] + np.einsum("...ab,...b->...a", affine[..., 1:], positions))


def add_to_field(tree: CellTree, basis: Basis, field: Floats, affine: Floats) -> None:
    field[:, :, columns_of(basis.powers, _LINEAR)] += _in_cells(tree, affine, np.arange(len(tree.cells)))


def work_on(tree: CellTree, basis: Basis, load: Floats) -> Floats:
    """The transpose of `add_to_field`: the work of a load on each entry of an affine field."""
    on_cells = load[:, :, columns_of(basis.powers, _LINEAR)]
    on_cells[..., 1:] *= 0.5 ** (tree.levels[:, None, None] + 1)
    on_cells[..., 1:] += on_cells[..., :1] * keys.centers(tree.keys)[:, None]
    sums = [np.bincount(tree.roots, column, tree.root_count) for column in on_cells.reshape(-1, 12).T]
    return np.array(sums, np.float64).T.reshape(-1, 3, 4)


def add_body_force(tree: CellTree, basis: Basis, load: Floats, densities: Floats, accelerations: Floats) -> None:
    """Add the work of a force per volume, which is each material's density times an affine acceleration."""
    leaves = np.flatnonzero(tree.is_leaf)
    local = _in_cells(tree, accelerations, leaves) * 0.125 ** tree.levels[leaves, None, None]
    for term in np.flatnonzero(local.any(axis=(0, 1))):
        masses = densities @ tree.moments_of(leaves, basis.powers + _LINEAR[term])
        load[leaves] += local[:, :, term, None] * masses[:, None]


def work_densities(tree: CellTree, basis: Basis, field: Floats, densities: Floats, accelerations: Floats) -> Floats:
    """(cells, materials, M): the work per volume of that force on a field, as a multiple of each moment's monomial."""
    local = _in_cells(tree, accelerations, np.arange(len(tree.cells)))
    works = np.zeros((len(tree.cells), len(tree.exponents)))
    for term in np.flatnonzero(local.any(axis=(0, 1))):
        columns = columns_of(tree.exponents, basis.powers + _LINEAR[term])
        works[:, columns] += np.einsum("ca,can->cn", local[:, :, term], field)
    return works[:, None] * densities[:, None]


def _in_cells(tree: CellTree, affine: Floats, cells: Ints) -> Floats:
    """(cells, 3, 4): in each cell's own coordinates, which run from -1 to 1."""
    local = affine[tree.roots[cells]]
    local[..., 0] = values_of(local, keys.centers(tree.keys[cells]))
    local[..., 1:] *= 0.5 ** (tree.levels[cells, None, None] + 1)
    return local
