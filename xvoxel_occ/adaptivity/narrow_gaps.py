"""The error of cells that bridge a narrow gap, as at the end of a slit.

Such a cell holds both sides together. Its children may do so too, and then no candidate function sees what it costs.
The force that it passes across shows as traction on the gap's free faces, and releasing a traction t over a length a
frees an energy of about a t^2 / E on each unit of area.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..fcm import quadrature, samples
from ..fcm.samples import Samples
from ..fcm.system import Discretisation
from ..recovery.surface_stress import Peaks
from ..voxels import keys
from . import hot_spots


class GapErrors(NamedTuple):
    at: Samples
    errors: Floats  # each point's part in the error, relative to the case's energy


def gap_errors_of(peaks: Peaks) -> GapErrors:
    surface = peaks.surface
    discretisation = peaks.case.discretisation
    tree = discretisation.tree
    facing = samples.take(surface.samples, surface.facing)
    points = quadrature.points_on(tree, quadrature.pieces_in(tree, facing.cells), 2)
    across = facing.places[np.searchsorted(facing.cells, points.cells), 3:]
    points = points.take(np.flatnonzero(abs(np.einsum("qa,qa->q", points.smooth, across)) > 0.7))
    at = samples.at_points(points)
    lengths = np.minimum(0.5 ** tree.levels[at.cells], samples.concave_radii(tree.rows, at.pieces))
    energies = (
        points.weights
        * lengths
        * surface.read(peaks.case, at).traction_residual ** 2
        / (2.6 * discretisation.elasticity.shear[points.materials])
    )
    return GapErrors(at, energies / max(peaks.case.energy, 1e-300))


def to_part(discretisation: Discretisation, bridges: GapErrors, share: float) -> Ints:
    """The keys of the finer cells to resolve, on the bridges that hold this share of the error."""
    levels = np.minimum(hot_spots.resolved_levels(discretisation, bridges.at.cells) + 1, keys.DEEPEST - 1)
    cells, owners = np.unique(hot_spots.cells_at(discretisation, bridges.at, levels), return_inverse=True)
    errors = np.bincount(owners, bridges.errors)
    order = np.argsort(-errors)
    return cells[order[: np.searchsorted(np.cumsum(errors[order]), share * errors.sum()) + 1]]
