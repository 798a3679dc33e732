"""What a support's work gains only because its face moves from one cell into the next.

The penalty and the stress jump between cells. That ripples the value of the grid, and is no part of a derivative.
"""

import numpy as np

from ..arrays import Floats, ranges
from ..domain.conditions.supports import first_of_each_piece, points_of
from ..domain.solution import Solution
from ..voxels import keys, polygons
from .moving_faces import support_work
from .terms import Adjoint
from .velocity_samples import VelocitySamples

# In voxels: a vertex this near to a cell's side lies in it.
_IN_SIDE = 1e-9
# A face at a smaller sine to that side lies along it, and does not cross it.
_PARALLEL = 1e-3
# The Gauss points on each border.
_POINTS = 4


def without_crossings(solution: Solution, adjoints: tuple[Adjoint, ...]) -> tuple[VelocitySamples, Floats]:
    """Samples of the speed on the borders, and weights that take those gains out."""
    tree = solution.domain.tree
    dirichlet = solution.discretisation.dirichlet
    is_whole = points_of(
        dirichlet, solution.design, lambda each: each.is_rigid and not each.is_contact and each.region.within is None
    )
    firsts = first_of_each_piece(dirichlet)
    firsts = firsts[is_whole[firsts]]
    counts = tree.rows[dirichlet.points.pieces[firsts], polygons.COUNT].astype(np.int64)
    sides = dirichlet.take(np.repeat(firsts, counts))
    headers = sides.points.pieces
    starts = ranges(dirichlet.points.pieces[firsts] + 1, counts)
    ends = np.where(starts == headers + np.repeat(counts, counts), headers + 1, starts + 1)
    start = tree.rows[starts, :3]
    span = tree.rows[ends, :3] - start
    outward = np.cross(span, sides.points.normals)
    lengths = np.linalg.norm(span, axis=1)

    halves = 0.5 ** (tree.levels[sides.points.cells, None] + 1)
    is_in_side = abs(abs(start - keys.centers(tree.keys[sides.points.cells])) - halves) < _IN_SIDE
    which, axes = np.nonzero(is_in_side & (abs(span) < _IN_SIDE) & (abs(outward) > _PARALLEL * lengths[:, None]))
    # A border moves inward by this much for a unit of normal speed.
    retreats = sides.points.normals[which, axes] * lengths[which] / outward[which, axes]

    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    positions = (start[which, None] + (nodes[:, None] + 1) / 2 * span[which, None]).reshape(-1, 3)
    borders = sides.take(np.repeat(which, _POINTS))
    points = borders.points._replace(
        positions=positions, weights=np.outer(retreats * lengths[which], weights / 2).ravel()
    )
    works = sum((support_work(borders._replace(points=points), each) for each in adjoints), np.zeros(len(positions)))
    return VelocitySamples(solution.domain.tessellation, positions, tree.rows[points.pieces]), works
