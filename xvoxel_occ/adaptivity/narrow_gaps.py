"""The error of cells that bridge a narrow gap, as at the end of a slit or across a small hole.

Such a cell holds both sides together. Its children may do so too, and then no candidate function sees what it costs.
The force that it passes across shows as traction on the gap's free faces, and releasing a traction t over a length a
frees an energy of about a t^2 / E on each unit of area.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Floats, Ints
from ..domain.subdivision import cells_at, inside
from ..fcm import quadrature, samples
from ..fcm.samples import Samples
from ..fcm.system import Discretisation
from ..recovery.surface_stress import SurfaceStress
from ..voxels import keys

# A face borders the gap if the cosine between its normal and the gap's is above this.
_ACROSS = 0.7
# A hole whose radius is below this share of its cell is hidden from the candidates too, all around.
_SMALL_HOLE = 0.125
# Its length a, in radii. That gives the energy of Kirsch's solution.
_HOLE_LENGTH = 2.0
# Young's modulus over the shear modulus, for a Poisson's ratio of 0.3.
_MODULUS_RATIO = 2.6


class GapErrors(NamedTuple):
    at: Samples
    errors: Floats  # each point's part in the error, relative to the case's energy


def gap_errors_of(surface: SurfaceStress) -> list[GapErrors]:
    """Of each load case."""
    discretisation = surface.solution.discretisation
    tree = discretisation.tree
    facing = samples.take(surface.samples, samples.facing(tree.keys, surface.samples))
    points = quadrature.points_on(tree.rows, quadrature.pieces_in(tree, facing.cells), 2)
    across = facing.places[np.searchsorted(facing.cells, points.cells), 3:]
    sizes = 0.5 ** tree.levels[points.cells]
    radii = samples.concave_radii(tree.rows, points.pieces)
    is_hole = radii < _SMALL_HOLE * sizes
    lengths = np.where(is_hole, _HOLE_LENGTH * radii, np.minimum(sizes, radii))
    used = np.flatnonzero(is_hole | (abs(np.einsum("qa,qa->q", points.smooth, across)) > _ACROSS))
    points = points.take(used)
    at = samples.at_points(points)
    factors = points.weights * lengths[used] / (_MODULUS_RATIO * discretisation.elasticity.shear[points.materials])
    return [
        GapErrors(at, factors * surface.read(case, at).traction_residual ** 2 / max(case.energy, TINY))
        for case in surface.solution.cases.values()
    ]


def cells_to_part(discretisation: Discretisation, gaps: GapErrors, share: float) -> Ints:
    """The keys of the finer cells to complete, on the bridges that hold this share of the error."""
    at = gaps.at
    levels = np.minimum(_complete_levels(discretisation, at.cells) + 1, keys.DEEPEST - 1)
    in_material = inside(discretisation.tree, at.cells, at.places[:, :3] - 1e-7 * at.places[:, 3:])
    cells, owners = np.unique(cells_at(in_material, levels), return_inverse=True)
    errors = np.bincount(owners, gaps.errors)
    order = np.argsort(-errors)
    return cells[order[: np.searchsorted(np.cumsum(errors[order]), share * errors.sum()) + 1]]


def _complete_levels(discretisation: Discretisation, leaves: Ints) -> Ints:
    """The finest level on which each leaf has all functions."""
    tree = discretisation.tree
    complete = np.where(discretisation.masks == discretisation.basis.full_mask, tree.levels, 0)
    found = np.zeros_like(leaves)
    cells = leaves
    while (levels := tree.levels[cells]).any():
        found = np.maximum(found, complete[cells])
        cells = np.where(levels > 0, tree.parents[cells], cells)
    return found
