"""The cells that the derivative of a stress needs along notches.

That derivative is an integral of the solution's stress times the adjoint's strain over the faces that move. A long
fillet holds much of it far from the spot, and coarse cells miss the concentration of both factors there.
"""

from collections.abc import Sequence

import numpy as np

from ..domain.subdivision import cells_at, deepest_level, inside
from ..fcm import quadrature, samples
from ..fcm.refinement import Refinement
from ..recovery.surface_stress import SurfaceStress
from . import marking
from .dual_weighting import StressAdjoint

# In radii of a notch: cells of this size have its part of the integral within a few per cent.
_CELL = 1.0
# A cell is left as it is if its notch adds less than this share of the stress for a change of one radius.
_NEGLIGIBLE = 2e-5
# With more cells the solve would take minutes.
_MOST_CELLS = 500


def along_notches(surface: SurfaceStress, adjoints: Sequence[StressAdjoint]) -> Refinement:
    solution = surface.solution
    discretisation = solution.discretisation
    tree = discretisation.tree
    pieces = quadrature.pieces_in(tree, np.flatnonzero(tree.is_leaf))
    points = quadrature.points_on(tree.rows, pieces.take(_CELL * samples.concave_radii(tree.rows, pieces.rows) < 1), 2)
    radii = samples.concave_radii(tree.rows, points.pieces)
    hosts = surface.hosts[points.cells]
    weights = np.zeros(len(radii))
    for adjoint in adjoints:
        fields = solution.cases[adjoint.average.case].field, adjoint.deformation.field()
        gradients, adjoint_gradients = (discretisation.evaluate(each, hosts, points.positions)[1] for each in fields)
        stresses = discretisation.elasticity.plane_stress(gradients, points.smooth, points.materials)
        densities = abs(np.einsum("qij,qij->q", stresses, adjoint_gradients))
        weights += points.weights * radii * densities / adjoint.average.value
    levels = np.minimum(np.ceil(-np.log2(_CELL * radii)), deepest_level(tree) - 1).astype(np.int64)
    cells, owners = np.unique(cells_at(inside(tree, points.cells, points.positions), levels), return_inverse=True)
    sums = np.bincount(owners, weights, len(cells))
    chosen = np.argsort(-sums)[:_MOST_CELLS]
    return marking.graded(solution.refinement, cells[chosen[sums[chosen] > _NEGLIGIBLE]])
