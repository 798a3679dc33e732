"""The features that no longer shape the part."""

import numpy as np

from ...arrays import Floats
from ...domain.solution import Solution
from ...domain.voxelizer import Voxelizer
from ...fcm import quadrature
from ...voxels.tree import CellTree

# A change of less than this share of the volume is round-off.
_SAME = 1e-8


def removable(solution: Solution, voxelizer: Voxelizer) -> tuple[str, ...]:
    """Features that can all go together. `voxelizer` is a branch, as it was for the solution.

    To have no face on the part is not enough: a feature may fill a hollow, or trim another inside a third.
    """
    domain = solution.domain
    recipes = solution.design.tree.recipes
    grid = voxelizer.grid.branch()
    faces = quadrature.faces_of(domain.tree, quadrature.pieces_in(domain.tree, np.arange(domain.tree.root_count)).rows)
    needed_faces = np.union1d(faces, [face for region in solution.design.regions.values() for face in region.faces])
    volumes = _volumes(grid.tree)
    gone = list[str]()
    for tool in reversed(domain.tessellation.tools):
        needed = any(tool.name in each.formula.sources.values() for each in recipes if each.name not in gone)
        if needed or solution.design.tree.recipe(tool.name).moves_face or np.isin(tool.face_ids, needed_faces).any():
            continue
        grid.update([feature for feature in domain.tessellation.features if feature.name not in (tool.name, *gone)])
        if abs(_volumes(grid.tree) - volumes).max() <= _SAME * volumes.sum():
            gone.append(tool.name)
    return tuple(reversed(gone))


def _volumes(tree: CellTree) -> Floats:
    """Of each material."""
    return tree.moments[tree.cells["moments"][: tree.root_count], :, 0].sum(axis=0)
