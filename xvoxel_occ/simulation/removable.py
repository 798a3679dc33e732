"""The features that no longer shape the part."""

import numpy as np

from ..arrays import Floats
from ..fcm import quadrature
from ..voxels.tree import Tree
from .engine import Engine
from .solution import Solution

_SAME = 1e-8  # of the volume


def removable(solution: Solution, engine: Engine) -> tuple[str, ...]:
    """Features that can all go together. `engine` is a snapshot, as it was for the solution.

    To have no face on the part is not enough: a feature may fill a hollow, or trim another inside a third.
    """
    site, recipes, grid = solution.site, solution.design._tree.recipes, engine.grid.branch()
    faces = quadrature.faces_of(site.tree, quadrature.pieces_in(site.tree, np.arange(site.tree.root_count)).rows)
    regions = [*(each.region for each in solution.design.loads), *(each.region for each in solution.design.supports)]
    needed_faces = np.union1d(faces, [face for region in regions if region is not None for face in region.faces])
    volumes, gone = _volumes(grid.tree), list[str]()
    for tool in reversed(site.tooling.tools):
        needed = any(tool.name in each.formula.sources.values() for each in recipes if each.name not in gone)
        if needed or solution.design._tree.recipe(tool.name).moves_face or np.isin(tool.face_ids, needed_faces).any():
            continue
        grid.update([feature for feature in site.tooling.features if feature.name not in (tool.name, *gone)])
        if abs(_volumes(grid.tree) - volumes).max() <= _SAME * volumes.sum():
            gone.append(tool.name)
    return tuple(reversed(gone))


def _volumes(tree: Tree) -> Floats:
    """Of each material."""
    return tree.moments[tree.cells["moments"][: tree.root_count], :, 0].sum(axis=0)
