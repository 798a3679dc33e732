"""The von Mises stress at a spot, as a weighted mean over many points.

The stress at one point jumps from cell to cell, and on a singular edge it has no limit. Two means converge instead. On
a smooth face a quadratic is fitted to the stress over about one cell, and read at its highest point. On a singular edge
the root mean square is taken over the material in a ball.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, end_to_end
from ..domain.subdivision import Subdivision, leaves_near
from ..fcm import elasticity, quadrature, samples, volume_points
from ..fcm.quadrature import Points
from ..fcm.samples import Samples
from ..voxels import polygons
from ..voxels.tree import CellTree
from .surface_stress import SurfaceStress

# A spot comes near the highest if it reaches this share of it. It is then resolved, and listed.
NEAR = 0.9
# A patch ends where the cosine between its normals falls from the first of these to the second, as at an edge.
_SAME_SIDE = 0.9
_OTHER_SIDE = 0.72
# Sample bins along a cell, among which the fit's highest point is sought.
_PLACES = 7
# A fit takes points from this share of a singular edge's zone on, so that it need not extrapolate to the border.
_INNER = 0.6
# A piece under this share of a cell's side, in area, needs few points.
_SMALL_PIECE = 0.05
# The degree of the rule on larger pieces. It puts 16 points on a cell's side, for the 6 terms of the fit.
_PATCH_DEGREE = 6


@dataclass(frozen=True)
class Criterion:
    """Which stress counts. Lengths are in voxels."""

    radius: float  # of the balls
    scales: tuple[float, ...]  # a factor on the stress of each material
    exclusion: float = 0.0  # if given, there are no balls, and only the stress this far from singular edges counts

    def reaches(self, tree: CellTree, pieces: Ints) -> Floats:
        """How far from singular edges the stress of each piece starts to count. A small notch hides only in a ball."""
        if self.exclusion <= self.radius:
            return np.full(len(pieces), self.radius)
        return np.clip(samples.concave_radii(tree.rows, pieces), self.radius, self.exclusion)

    @property
    def near(self) -> float:
        """The share of the highest stress from which other spots are wanted too."""
        return 1.0 if self.exclusion else NEAR

    @property
    def purpose(self) -> str:
        """The same for the criteria of different designs."""
        return "regular stress" if self.exclusion else f"stress times {self.scales}"

    @property
    def farthest(self) -> float:
        return max(self.radius, self.exclusion)


class Ball(NamedTuple):
    """How a ball's mean depends on its material and on its place."""

    radius: float
    volume: float  # of the material in it
    scales: Floats  # of each material's stress
    on_volume: Floats  # (K,): the derivative by the relative volume that each point stands for
    on_position: Floats  # (K, 3): by each point's position relative to the centre
    tree: CellTree  # that it is integrated on
    leaves: Ints
    work: Floats  # (leaves, 3, n): the derivative by the field on each


class StressAverage(NamedTuple):
    case: str
    value: float
    center: Samples  # one sample
    start: Samples  # the one that it was sought from
    size: float  # of the cells that it is meant for
    at: Samples  # the points that are read
    materials: Ints
    rates: Floats  # the derivative of the value by the von Mises stress at each
    singular: bool = False  # whether it owes its value to a singular edge
    bias: float = 0.0  # the relative error of the averaging itself
    ball: Ball | None = None
    travel: float = 0.0  # how far from the start a fit was allowed to peak

    @property
    def position(self) -> Floats:
        return self.center.places[0, :3]


def point_value(surface: SurfaceStress, case: str, at: Samples, materials: Ints) -> StressAverage:
    value = float(surface.read(surface.solution.cases[case], at, materials).von_mises[0])
    return StressAverage(
        case, value, at, at, 0.5 ** surface.solution.domain.tree.levels[at.cells[0]], at, materials, np.ones(1)
    )


def patch_peak(
    surface: SurfaceStress, case: str, criterion: Criterion, seed: Samples, size: float, travel: float
) -> StressAverage:
    """The highest stress on the smooth surface within about `travel` of a sample, from a fit within `size` of it."""
    tree = surface.solution.domain.tree
    material = quadrature.materials_of(tree, seed.pieces)
    scale = criterion.scales[material[0]]
    leaves = leaves_near(tree, seed.places[0, :3], 1.5 * size)
    points = surface_points(tree, leaves)
    feet = surface.singular_edges.feet_of(points.positions, criterion.farthest)
    counted = (points.materials == material) & (feet.distances >= _INNER * criterion.reaches(tree, points.pieces))
    points = points.take(np.flatnonzero(counted & (_kernel(samples.at_points(points), seed, 1.5 * size) > 0)))
    at = samples.at_points(points)
    if not _kernel(at, seed, size / 2).any():
        alone = point_value(surface, case, seed, material)
        return alone._replace(value=scale * alone.value, size=size, rates=scale * alone.rates, travel=travel)
    stresses = scale * surface.read(surface.solution.cases[case], at).von_mises
    squares = stresses**2  # which have no kink where bending passes through zero
    places, on_border = _places(surface, criterion, leaves, seed)
    best = len(on_border) - 1
    for step in (2 * travel / 3, travel / 3):
        center = samples.take(places, np.array([best]))
        weights = points.weights * _kernel(at, center, size) ** 2
        near = np.flatnonzero(_kernel(places, center, step) > 0)
        rates = _fitted(at, weights, center, places.places[near, :3])
        highest = (rates @ squares).argmax()
        best = near[highest]
    center = samples.take(places, np.array([best]))
    value = float(np.sqrt(max(rates[highest] @ squares, 0)))
    narrow = _fitted(at, weights * _kernel(at, center, size) ** 6, center, center.places[:, :3])[0] @ squares
    # Beside a singular edge the stress follows a smooth power law, and a narrower fit would only show noise.
    bias = 0.0 if on_border[best] or not value else float(np.sqrt(max(narrow, 0)) / value - 1)
    used = np.flatnonzero(weights > 0)
    return StressAverage(
        case,
        value,
        center,
        seed,
        size,
        samples.take(at, used),
        points.materials[used],
        scale * rates[highest, used] * stresses[used] / max(value, TINY),
        bool(on_border[best]),
        bias,
        travel=travel,
    )


def surface_points(tree: CellTree, leaves: Ints) -> Points:
    pieces = quadrature.pieces_in(tree, leaves)
    small = polygons.middles_of(tree.rows, pieces.rows)[1] < _SMALL_PIECE * 0.25 ** tree.levels[pieces.cells]
    rules = (small, 2), (~small, _PATCH_DEGREE)
    points = end_to_end([quadrature.points_on(tree.rows, pieces.take(which), degree) for which, degree in rules])
    return points.take(np.argsort(points.cells, kind="stable"))


def _places(surface: SurfaceStress, criterion: Criterion, leaves: Ints, seed: Samples) -> tuple[Samples, Bools]:
    """Where the stress counts, with the seed last; and which of them are on the border of a singular edge's zone."""
    tree = surface.solution.domain.tree
    edges = surface.singular_edges
    places = samples.samples_in(tree, leaves, _PLACES)
    alike = quadrature.materials_of(tree, places.pieces) == quadrature.materials_of(tree, seed.pieces)
    places = samples.take(places, np.flatnonzero(alike))
    reaches = criterion.reaches(tree, places.pieces)
    feet = edges.feet_of(places.places[:, :3], criterion.farthest)
    # Those a little inside a zone are moved out to its border, where the stress is often highest.
    moved = (feet.distances < reaches) & (feet.distances > _INNER * reaches)
    arms = places.places[moved, :3] - feet.positions[moved]
    places.places[moved, :3] = feet.positions[moved] + arms * (reaches[moved] / feet.distances[moved])[:, None]
    kept = np.flatnonzero(edges.feet_of(places.places[:, :3], criterion.farthest).distances >= 0.995 * reaches)
    return end_to_end([samples.take(places, kept), seed]), np.append(moved[kept], False)


def _kernel(at: Samples, center: Samples, radius: float) -> Floats:
    """One at the centre, and zero at the radius and on faces that look another way."""
    arms = at.places[:, :3] - center.places[0, :3]
    facing = (at.places[:, 3:] @ center.places[0, 3:] - _OTHER_SIDE) / (_SAME_SIDE - _OTHER_SIDE)
    return np.maximum(1 - np.einsum("qa,qa->q", arms, arms) / radius**2, 0) * np.clip(facing, 0, 1)


def _fitted(at: Samples, weights: Floats, center: Samples, places: Floats) -> Floats:
    """(places, points): the weight of each point's value in a least-squares quadratic, read at each place."""
    tangents = np.linalg.svd(center.places[:, 3:])[2][1:]
    weights = weights / max(weights.sum(), TINY)
    middle = weights @ at.places[:, :3]
    flat = (at.places[:, :3] - middle) @ tangents.T
    spreads, directions = np.linalg.eigh((weights * flat.T) @ flat)
    # In units of the patch's own extent, a narrow strip is fitted as well as a disc.
    axes = tangents.T @ directions / np.sqrt(np.maximum(spreads, 1e-4 * spreads.max() + 1e-30))

    def terms(positions: Floats) -> Floats:
        u, v = ((positions - middle) @ axes).T
        return np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=1)

    roots = np.sqrt(weights)
    return terms(places) @ np.linalg.pinv(roots[:, None] * terms(at.places[:, :3]), rcond=0.03) * roots


def inner_samples(fine: Subdivision, points: volume_points.VolumePoints) -> Samples:
    """The points of a finer tree, as samples in the solution's own leaves."""
    return Samples(
        fine.owners[points.cells], np.full(len(points.cells), -1), np.pad(points.positions, ((0, 0), (0, 3)))
    )


def gradient_weights(surface: SurfaceStress, average: StressAverage) -> tuple[Floats, Bools]:
    """The value's derivative (K, 3, 3) by the displacement's gradient at each point, and which are on a free face."""
    readings = surface.read(surface.solution.cases[average.case], average.at, average.materials)
    deviators = elasticity.deviator_of(readings.values[:, 3 + elasticity.FROM_VOIGT])
    on_stress = (1.5 * average.rates / np.maximum(readings.von_mises, TINY))[:, None, None] * deviators
    law = surface.solution.discretisation.elasticity
    tensors = law.stress(on_stress, average.materials)
    # On a free face the stress is read from the strain along it, by the law of plane stress.
    free = surface.are_free(surface.solution.cases[average.case], average.at.pieces)
    tensors[free] = law.plane_stress(on_stress[free], average.at.places[free, 3:], average.materials[free])
    return tensors, free
