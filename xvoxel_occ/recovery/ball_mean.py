"""The root mean square of the von Mises stress over the material in a ball on a singular edge.

It is an energy, so it converges although the stress on the edge has no limit.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints, rows_of
from ..domain.subdivision import Subdivision, leaves_near, same_cells
from ..fcm import fields, forms, volume_points
from ..fcm.basis import Basis
from ..fcm.samples import Samples
from ..voxels import keys
from ..voxels.tree import CellTree
from .singular_edges import LINE_EXPONENT
from .stress_averages import Ball, Criterion, StressAverage, inner_samples
from .surface_stress import SurfaceStress

# The centres that are tried, to each side of the first along the edge.
_CENTERS = 4


def ball_peak(
    surface: SurfaceStress, case: str, criterion: Criterion, fine: Subdivision, seed: Samples, size: float
) -> StressAverage | None:
    """The greatest mean on the edge within about `size` of a point of it; None if the mean is infinite.

    The leaves of `fine` within two radii of the point must be at most half a radius wide.
    """
    radius = criterion.radius
    edges = surface.singular_edges
    start = seed.places[:, :3]
    segment = edges.feet_of(start, np.inf).segments[0]
    if edges.exponents[segment] >= LINE_EXPONENT:
        return None
    travel = min(size / 2, radius)
    along = edges.segments[segment, 1] - edges.segments[segment, 0]
    along *= travel / max(float(np.linalg.norm(along)), TINY)
    centers = edges.feet_of(start + np.linspace(-1, 1, 2 * _CENTERS + 1)[:, None] * along, np.inf).positions

    # The energy of each leaf is exact. Points tell only what share of the leaf is in the ball.
    leaves = leaves_near(fine.tree, start[0], radius + travel)
    work, energies = _energies(surface, case, criterion, fine, leaves)
    points = volume_points.points_in(fine.tree, leaves)
    owners = np.searchsorted(leaves, points.cells)
    widths = 0.5 ** (fine.tree.levels[points.cells] + 1)
    arms = points.positions - centers[:, None]
    distances = np.maximum(np.linalg.norm(arms, axis=2), TINY)
    shares = np.clip(0.5 + (radius - distances) / widths, 0, 1)
    leaf_volumes = np.maximum(np.bincount(owners, points.weights, len(leaves)), TINY)
    densities = (energies / leaf_volumes)[owners]
    volumes = np.maximum(shares @ points.weights, TINY)
    squares = shares @ (points.weights * densities) / volumes
    best = squares.argmax()
    value = float(np.sqrt(max(squares[best], TINY)))

    weights = points.weights / (volumes[best] * value)
    excess = weights * (densities - squares[best]) / 2
    outwards = -excess * (shares[best] < 1) / (widths * distances[best])
    leaf_shares = np.bincount(owners, weights * shares[best], len(leaves)) / leaf_volumes
    used = np.flatnonzero(shares[best] > 0)
    at = rows_of(inner_samples(fine, points), used)
    scales = np.array(criterion.scales)
    materials = points.materials[used]
    stresses = surface.read(surface.solution.cases[case], at, materials).von_mises
    ball = Ball(
        radius,
        float(volumes[best]),
        scales,
        (excess * shares[best])[used],
        (outwards[:, None] * arms[best])[used],
        fine.tree,
        leaves,
        leaf_shares[:, None, None] * work,
    )
    center = seed._replace(places=np.hstack([centers[best][None], seed.places[:, 3:]]))
    rates = (weights * shares[best])[used] * stresses * scales[materials] ** 2
    return StressAverage(case, value, center, seed, size, at, materials, rates, singular=True, ball=ball)


def _energies(
    surface: SurfaceStress, case: str, criterion: Criterion, fine: Subdivision, leaves: Ints
) -> tuple[Floats, Floats]:
    """The integral of the squared stress over each leaf; and before it, half its derivative by the leaf's field."""
    discretisation = surface.solution.discretisation
    basis = discretisation.basis
    tree = fine.tree
    near = keys.among(tree.voxels, keys.distinct(tree.voxels[leaves]))
    local = tree.take(near)
    field = fields.prolonged(local, basis, fine.sources[near], surface.solution.cases[case].field)
    own = (np.cumsum(near) - 1)[leaves]
    form = discretisation.elasticity.squared_von_mises(np.array(criterion.scales)).on(basis, tree.exponents)
    work = forms.work_of(form, local, own, field)
    return work, np.maximum(np.einsum("can,can->c", work, field[own]), 0)


def load_of(ball: Ball, tree: CellTree, basis: Basis) -> Floats:
    """The derivative of the mean by a field on the leaves of a tree that is no finer than the ball's."""
    fine = fields.zeros(ball.tree, basis)
    fine[ball.leaves] = ball.work
    fields.add_to_ancestors(ball.tree, basis, fine)
    places = same_cells(tree, ball.tree)
    found = np.flatnonzero(tree.is_leaf & (places >= 0))
    load = fields.zeros(tree, basis)
    load[found] = fine[places[found]]
    return load
