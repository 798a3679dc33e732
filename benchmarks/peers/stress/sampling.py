"""The two values of the design stress, read from a field on an NGSolve mesh.

Every sample is placed by its reference coordinates in an element. No point is ever searched for, so none on a curved
surface is lost, and the samples are graded as the mesh is.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

# Singular edges are given as points that are this share of the averaging radius apart.
EDGE_SPACING = 0.05

# A peak is the greatest sample on a lattice with so many steps along each edge of an element.
_LATTICE_DIVISIONS = 8
# The quadrature of a ball is fine, because the ball's surface cuts through the elements.
_QUADRATURE_ORDER = 19
_SECTION_ORDER = 7
_PRISM_SLICES = 50
# The ball's weight falls from one to zero over this share of its radius, which takes the noise out of the quadrature.
_BALL_RIM = 0.1
# Curving can nearly fold an element, and its stress is then wild. Its Jacobian varies by more than this ratio.
_FOLDED = 0.3


class Spot(NamedTuple):
    von_mises: float
    at: list[float]


class DesignStress(NamedTuple):
    peak_outside: Spot
    ball_mean: Spot


class Region(NamedTuple):
    """All that is within `reach` of one of the `places`."""

    places: list[list[float]]
    reach: float

    def contains(self, points: NDArray) -> NDArray:
        return KDTree(self.places).query(points)[0] < self.reach


def von_mises(stress: Any) -> Any:
    deviator = stress - ng.Trace(stress) / 3 * ng.Id(3)
    return ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator)).Compile()


def peak_outside(mesh: Any, field: Any, edges: NDArray, radius: float, within: Region | None = None) -> Spot:
    """The greatest value at `radius` or more from all the points `edges`."""
    tree = KDTree(edges)
    samples = []
    for kind, numbers in _elements_by_kind(mesh):
        steps = _lattice(kind)
        points = _mesh_points(mesh, numbers, steps / _LATTICE_DIVISIONS)
        if kind == ng.ET.TET:
            sizes = _jacobians(mesh, points.ravel()).reshape(points.shape)
            points = points[sizes.min(axis=1) > _FOLDED * sizes.max(axis=1)]
        if within is not None:
            points = points[within.contains(positions(points.ravel())).reshape(points.shape).any(axis=1)]
        if not len(points):
            continue
        gaps = tree.query(positions(points.ravel()), distance_upper_bound=4 * radius)[0].reshape(points.shape)
        gaps = np.minimum(gaps, 4 * radius) - radius
        samples.append(points[gaps >= 0])
        # Between two neighbours on either side of the distance, there is a point at just that distance.
        first, second = KDTree(steps).query_pairs(1.5, output_type="ndarray").T
        element, pair = np.nonzero(gaps[:, first] * gaps[:, second] < 0)
        if len(element):
            samples.append(_crossings(points[element, first[pair]], points[element, second[pair]], tree, radius))
    points = np.concatenate(samples)
    if within is not None:
        points = points[within.contains(positions(points))]
    values = field(points)[:, 0]
    best = values.argmax()
    return Spot(float(values[best]), positions(points[best : best + 1])[0].tolist())


def quadrature(mesh: Any, wanted: NDArray) -> tuple[NDArray, NDArray]:
    """Points in the elements that the mask `wanted` picks, and the volume that each stands for."""
    points = []
    weights = []
    for kind, numbers in _elements_by_kind(mesh):
        local, local_weights = _rule(kind)
        points.append(_mesh_points(mesh, numbers[wanted[numbers]], local).ravel())
        weights.append(np.tile(local_weights, wanted[numbers].sum()))
    joined = np.concatenate(points)
    return joined, np.concatenate(weights) * _jacobians(mesh, joined)


def greatest_ball_mean(mesh: Any, field: Any, centres: NDArray, radius: float) -> Spot:
    """The greatest root mean square over the material in a ball about one of `centres`."""
    tree = KDTree(centres)
    reach = radius * (1 + _BALL_RIM / 2)
    vertices = np.array([vertex.point for vertex in mesh.vertices])
    corners = [vertices[[vertex.nr for vertex in element.vertices]] for element in mesh.Elements()]
    low = np.array([each.min(axis=0) for each in corners])
    high = np.array([each.max(axis=0) for each in corners])
    # Twice the reach leaves room for an element to bulge out of the box of its corners.
    gaps = np.linalg.norm(np.clip(centres[:, None], low, high) - centres[:, None], axis=2).min(axis=0)
    points, volume = quadrature(mesh, gaps < 2 * reach)
    position = positions(points)
    inside = np.isfinite(tree.query(position, distance_upper_bound=reach)[0])
    position = position[inside]
    volume = volume[inside]
    square = field(points[inside])[:, 0] ** 2
    samples = KDTree(position, balanced_tree=False)

    def mean_about(centre: NDArray) -> Spot:
        mine = np.array(samples.query_ball_point(centre, reach, return_sorted=False))
        if not len(mine):  # a coarse element, far from any high stress
            return Spot(0.0, centre.tolist())
        distances = np.linalg.norm(position[mine] - centre, axis=1)
        weights = volume[mine] * np.clip((reach - distances) / (_BALL_RIM * radius), 0, 1)
        return Spot(float(np.sqrt(np.average(square[mine], weights=weights))), centre.tolist())

    return max(map(mean_about, centres))


def _elements_by_kind(mesh: Any) -> Iterator[tuple[Any, NDArray]]:
    numbers: dict[Any, list[int]] = {}
    for element in mesh.Elements():
        numbers.setdefault(element.type, []).append(element.nr)
    return ((kind, np.array(found)) for kind, found in numbers.items())


def _lattice(kind: Any) -> NDArray:
    """The whole-number points of a reference triangle, tetrahedron or prism that is scaled by the divisions."""
    steps = np.array(list(product(range(_LATTICE_DIVISIONS + 1), repeat=3)))
    if kind == ng.ET.TRIG:
        steps = steps[steps[:, 2] == 0]
    simplex = steps[:, :2] if kind == ng.ET.PRISM else steps
    return steps[simplex.sum(axis=1) <= _LATTICE_DIVISIONS]


def _rule(kind: Any) -> tuple[NDArray, NDArray]:
    """Reference points and weights. A prism may be far longer than a ball, so it has many points along its axis."""
    if kind == ng.ET.PRISM:
        section = ng.IntegrationRule(ng.ET.TRIG, _SECTION_ORDER)
        heights = (np.arange(_PRISM_SLICES) + 0.5) / _PRISM_SLICES
        points = [(*point, height) for point in section.points for height in heights]
        return np.array(points), np.repeat(section.weights, _PRISM_SLICES) / _PRISM_SLICES
    rule = ng.IntegrationRule(kind, _QUADRATURE_ORDER)
    return np.pad(rule.points, ((0, 0), (0, 3 - len(rule.points[0])))), np.array(rule.weights)


def _mesh_points(mesh: Any, elements: NDArray, local: NDArray) -> NDArray:
    """NGSolve's records of the same reference points in each of the elements, shaped (elements, points)."""
    template = mesh.MapToAllElements(ng.IntegrationRule([(0, 0, 0)], [0]), ng.VOL)
    points = np.repeat(template[elements, None], len(local), axis=1)
    for axis, coordinates in zip("xyz", local.T, strict=True):
        points[axis] = coordinates
    return points


def positions(points: NDArray) -> NDArray:
    return ng.CF((ng.x, ng.y, ng.z))(points)


def _jacobians(mesh: Any, points: NDArray) -> NDArray:
    return np.abs(ng.Det(ng.specialcf.JacobianMatrix(mesh.dim))(points)[:, 0])


def _crossings(starts: NDArray, ends: NDArray, tree: KDTree, radius: float) -> NDArray:
    """The point between each pair that is at `radius` from the tree's points, by false position."""
    for _ in range(3):
        before, after = (tree.query(positions(points))[0] - radius for points in (starts, ends))
        shares = np.divide(before, before - after, out=np.zeros_like(before), where=before != after)
        found = starts.copy()
        for axis in "xyz":
            found[axis] += shares * (ends[axis] - starts[axis])
        on_start_side = (tree.query(positions(found))[0] - radius) * before > 0
        starts = np.where(on_start_side, found, starts)
        ends = np.where(on_start_side, ends, found)
    return found
