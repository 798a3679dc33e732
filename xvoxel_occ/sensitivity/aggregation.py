"""A smooth stand-in for the peak stress.

The stress at one point jumps from cell to cell. So each hot spot is read as a mean over the surface, weighted by a high
power of the stress. A mean does not grow with a spot's area, so in proportion it changes as the spot's peak does.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, end_to_end
from ..fcm import elasticity, quadrature, samples
from ..fcm.samples import Samples
from ..recovery.surface_stress import Peaks
from ..voxels import keys
from ..voxels.tree import CellTree

# the powers that weigh the points of a spot, and the spots
_WITHIN = 18
_BETWEEN = 40
_WARM = 0.6  # of the peak: cells below it have no weight to speak of
_DIP = 0.96  # of the lower of two tops: they are two spots if the stress between them falls below this
_MOST_CELLS = 2000
_SMALL = 0.125  # of a cell's side, in area: a smaller piece needs few points


class Spots(NamedTuple):
    """The hot spots of one load case."""

    at: Samples
    stresses: Floats
    weights: Floats  # add up to 1 in each spot
    owners: Ints  # each point's spot
    means: Floats  # of each spot
    tops: Floats


class Reading(NamedTuple):
    """Points, and the derivatives of a weighted sum of the spots' means at each."""

    at: Samples
    on_gradient: Floats  # (K, 3, 3): by the displacement's gradient
    on_position: Floats  # (K, 3)
    on_motion: Floats  # (K, 3, 3): by the gradient of a motion that carries the displacement along


def spots_of(peaks: Peaks, regular: bool, scales: Floats) -> Spots:
    """Of the von Mises stress times each material's scale; with `regular`, away from singular edges."""
    tree = peaks.case.discretisation.tree
    hottest = peaks.hottest("von_mises", regular, scales, _WARM)
    order = np.argsort(hottest.at.cells[:_MOST_CELLS])
    cells = hottest.at.cells[order]
    heights = hottest.values[order]
    pieces = quadrature.pieces_in(tree, cells)
    small = quadrature.middles_of(tree.rows, pieces.rows)[1] < _SMALL * 0.25 ** tree.levels[pieces.cells]
    rules = (small, 2), (~small, peaks.surface.solution.domain.degree)
    points = end_to_end([quadrature.points_on(tree, pieces.take(which), degree) for which, degree in rules])
    points = points.take(np.argsort(points.cells, kind="stable"))
    if regular:
        clear = peaks.are_regular(samples.at_points(points))
        points = points.take(np.flatnonzero(clear)) if clear.any() else points
    at = samples.at_points(points)
    owners = np.searchsorted(cells, points.cells)
    stresses = peaks.surface.read(peaks.case, at).von_mises * scales[points.materials]
    np.maximum.at(heights, owners, stresses)
    summits, owners = np.unique(_summits(tree, cells, heights)[owners], return_inverse=True)
    weights = points.weights * (stresses / stresses.max()) ** _WITHIN
    weights /= np.maximum(np.bincount(owners, weights), 1e-300)[owners]
    means = np.bincount(owners, weights * stresses).astype(np.float64)
    return Spots(at, stresses, weights, owners, means, heights[summits])


def _summits(tree: CellTree, cells: Ints, heights: Floats) -> Ints:
    """For each cell, the highest of its spot. The spots are flooded from the top down."""
    sizes = 0.5 ** tree.levels[cells]
    touch = np.ones((len(cells), len(cells)), np.bool_)
    for along in keys.centers(tree.keys[cells]).T:
        touch &= abs(along[:, None] - along) <= 0.501 * (sizes[:, None] + sizes)
    summits = np.full(len(cells), -1)
    for cell in np.argsort(-heights):
        near = np.flatnonzero(touch[cell] & (summits >= 0))
        summits[cell] = summits[near[heights[near].argmax()]] if len(near) else cell
        for other in set(summits[near].tolist()) - {summits[cell]}:
            lower, higher = sorted((other, summits[cell]), key=heights.__getitem__)
            if heights[cell] > _DIP * heights[lower]:
                summits[summits == lower] = higher
    return summits


def blended(cases: dict[str, Spots]) -> tuple[float, dict[str, Floats]]:
    """One value for all the spots, and each one's share in it."""
    top = max(spots.means.max() for spots in cases.values())
    shares = {name: (spots.means / top) ** _BETWEEN for name, spots in cases.items()}
    total = sum(each.sum() for each in shares.values())
    shares = {name: each / total for name, each in shares.items()}
    return float(sum(shares[name] @ spots.means for name, spots in cases.items())), shares


def reading_of(peaks: Peaks, spots: Spots, shares: Floats, scales: Floats) -> Reading:
    """`shares` has a factor for each spot's mean."""
    weights = spots.weights * shares[spots.owners]
    matter = np.flatnonzero(abs(weights) > 1e-4 * abs(weights).mean())
    at = samples.take(spots.at, matter)
    weights = weights[matter]
    stresses = spots.stresses[matter]
    excess = weights * (stresses - spots.means[spots.owners[matter]])  # the weights change with area and stress
    discretisation = peaks.case.discretisation
    readings = peaks.surface.read(peaks.case, at)
    normals = at.places[:, 3:]
    step = 1e-6
    materials = quadrature.materials_of(discretisation.tree, at.pieces)
    hosts = peaks.surface.hosts[at.cells]
    here, *beside = (
        discretisation.evaluate(peaks.case.field, hosts, at.places[:, :3] + shift)[1]
        for shift in (np.zeros(3), *step * np.eye(3))
    )
    factors = 1.5 * (weights + _WITHIN * excess / stresses) * scales[materials] / readings.von_mises
    on_stress = factors[:, None, None] * elasticity.deviator_of(readings.values[:, [[3, 6, 8], [6, 4, 7], [8, 7, 5]]])
    # On a free face the stress is read from the strain along it, by the law of plane stress.
    free = readings.traction_residual > 0
    tangents = np.eye(3) - normals[:, :, None] * normals[:, None]
    law = discretisation.elasticity
    tensors = np.where(
        free[:, None, None], law.plane_stress(on_stress, normals, materials), law.stress(on_stress, materials)
    )
    turning = free[:, None] * np.einsum("kij,kjl,kl->ki", tensors, here + here.transpose(0, 2, 1), normals)
    on_motion = normals[:, :, None] * turning[:, None] - here.transpose(0, 2, 1) @ tensors
    on_motion += excess[:, None, None] * tangents
    slopes = np.stack([np.einsum("kij,kij->k", tensors, there - here) / step for there in beside], axis=1)
    return Reading(at, tensors, slopes, on_motion)
