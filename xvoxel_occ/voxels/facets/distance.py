"""The signed distance field of a triangulated solid, through a bounding volume hierarchy."""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints, kernel, leaf_kernel
from ...threads import spread

Point = tuple[float, float, float]

# The most triangles in a leaf. Testing so few costs about as much as another level of boxes.
_LEAF = 4
# The direction of the test for inside. Its digits are uneven, so that it runs along no likely edge or face.
_RAY = (0.8191725133961645, 0.6710436067037893, 0.5497004779019703)
# A ray that misses a box by less than this enters it, so that round-off hides no triangle in a flat box.
_GRAZING = 1e-12


class Hierarchy(NamedTuple):
    """Boxes in depth-first order: a search that enters a box goes to the next, and one that misses it skips ahead."""

    corners: Floats  # (T, 3, 3), in the order of the leaves
    boxes: Floats  # (N, 6): low corner, high corner
    nodes: Ints  # (N, 3): the number of nodes in the subtree; a leaf's first triangle and its count of triangles


def build(corners: Floats) -> tuple[Hierarchy, Ints]:
    """The hierarchy, and the order in which it holds the triangles."""
    order, boxes, nodes = _build(corners.mean(axis=1), np.hstack([corners.min(axis=1), corners.max(axis=1)]))
    return Hierarchy(corners[order], boxes, nodes), order


@kernel
def _build(middles: Floats, bounds: Floats) -> tuple[Ints, Floats, Ints]:
    """The order of the triangles, and the `boxes` and `nodes` of a `Hierarchy`, from centroids (T, 3) and bounds (T,
    6).
    """
    order = np.arange(len(middles))
    boxes = np.empty((2 * len(order), 6))
    nodes = np.zeros((2 * len(order), 3), np.int64)
    pending = [(0, len(order))]
    count = 0
    while pending:
        first, last = pending.pop()
        for axis in range(3):
            low = np.inf
            high = -np.inf
            for place in range(first, last):
                low = min(low, bounds[order[place], axis])
                high = max(high, bounds[order[place], 3 + axis])
            boxes[count, axis] = low
            boxes[count, 3 + axis] = high
        if last - first <= _LEAF:
            nodes[count, 1] = first
            nodes[count, 2] = last - first
        else:
            cut = _halve(middles, order, first, last)
            pending.append((cut, last))
            pending.append((first, cut))
        count += 1
    for node in range(count - 1, -1, -1):
        nodes[node, 0] = 1 if nodes[node, 2] else 1 + nodes[node + 1, 0] + nodes[node + 1 + nodes[node + 1, 0], 0]
    return order, boxes[:count], nodes[:count]


@leaf_kernel
def _halve(middles: Floats, order: Ints, first: int, last: int) -> int:
    """Partition `order[first:last]` across the widest axis of its middles; return where the second part starts."""
    widest = -1.0
    axis = 0
    position = 0.0
    for trial in range(3):
        low = np.inf
        high = -np.inf
        for place in range(first, last):
            low = min(low, middles[order[place], trial])
            high = max(high, middles[order[place], trial])
        if high - low > widest:
            widest = high - low
            axis = trial
            position = (low + high) / 2
    cut = first
    for place in range(first, last):
        if middles[order[place], axis] < position:
            order[place], order[cut] = order[cut], order[place]
            cut += 1
    return cut if first < cut < last else (first + last) // 2


@leaf_kernel
def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@leaf_kernel
def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@leaf_kernel
def _cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@leaf_kernel
def point_at(rows: Floats, row: int) -> Point:
    """The first three numbers of a row, as a tuple. Unlike a slice, that needs no reference count."""
    return rows[row, 0], rows[row, 1], rows[row, 2]


@leaf_kernel
def _corner(corners: Floats, triangle: int, corner: int) -> Point:
    return corners[triangle, corner, 0], corners[triangle, corner, 1], corners[triangle, corner, 2]


@leaf_kernel
def contains(solid: Hierarchy, root: int, point: Point) -> bool:
    """Whether a ray from the point leaves the solid more often than it enters."""
    corners, boxes, nodes = solid
    winding = 0
    node = root
    while node < root + nodes[root, 0]:
        enter = 0.0
        leave = np.inf
        for axis in range(3):
            enter = max(enter, (boxes[node, axis] - point[axis]) / _RAY[axis])
            leave = min(leave, (boxes[node, 3 + axis] - point[axis]) / _RAY[axis])
        if enter > leave + _GRAZING:
            node += nodes[node, 0]
            continue
        for triangle in range(nodes[node, 1], nodes[node, 1] + nodes[node, 2]):
            a = minus(_corner(corners, triangle, 0), point)
            b = minus(_corner(corners, triangle, 1), point)
            c = minus(_corner(corners, triangle, 2), point)
            # Neighbours get exactly opposite values for their shared edge, so no ray slips between them.
            u, v, w = dot(_RAY, _cross(a, b)), dot(_RAY, _cross(b, c)), dot(_RAY, _cross(c, a))
            if (u > 0) == (v > 0) == (w > 0) and dot(a, _cross(minus(b, a), minus(c, a))) * (u + v + w) > 0:
                winding += 1 if u > 0 else -1
        node += 1
    return winding > 0


@leaf_kernel
def _on_segment(a: Point, b: Point, point: Point) -> tuple[float, float]:
    """The squared distance to a segment, and how far along it the nearest point lies."""
    edge = minus(b, a)
    reach = minus(point, a)
    share = min(max(dot(reach, edge) / max(dot(edge, edge), TINY), 0.0), 1.0)
    gap = minus(reach, (share * edge[0], share * edge[1], share * edge[2]))
    return dot(gap, gap), share


@leaf_kernel
def on_triangle(a: Point, b: Point, c: Point, point: Point) -> tuple[float, float, float]:
    """The squared distance to a triangle, and the weights of `b` and `c` in the nearest point."""
    normal = _cross(minus(b, a), minus(c, a))
    reach = minus(point, a)
    size = dot(normal, normal)
    v = dot(normal, _cross(reach, minus(c, a)))
    w = dot(normal, _cross(minus(b, a), reach))
    if size > 0 and v >= 0 and w >= 0 and v + w <= size:
        return dot(normal, reach) ** 2 / size, v / size, w / size
    ab, s = _on_segment(a, b, point)
    bc, t = _on_segment(b, c, point)
    ca, u = _on_segment(c, a, point)
    if ab <= bc and ab <= ca:
        return ab, s, 0.0
    return (bc, 1 - t, t) if bc <= ca else (ca, 0.0, 1 - u)


@leaf_kernel
def nearest(solid: Hierarchy, root: int, point: Point, reach: float) -> tuple[int, float, float, float]:
    """The nearest triangle within `reach` (or -1), its distance, and the weights of its last two corners."""
    corners, boxes, nodes = solid
    best = reach * reach
    found = -1
    found_v = 0.0
    found_w = 0.0
    node = root
    while node < root + nodes[root, 0]:
        gap = 0.0
        for axis in range(3):
            gap += max(boxes[node, axis] - point[axis], point[axis] - boxes[node, 3 + axis], 0.0) ** 2
        if gap >= best:
            node += nodes[node, 0]
            continue
        for triangle in range(nodes[node, 1], nodes[node, 1] + nodes[node, 2]):
            a, b, c = _corner(corners, triangle, 0), _corner(corners, triangle, 1), _corner(corners, triangle, 2)
            squared, v, w = on_triangle(a, b, c, point)
            if squared < best:
                best = squared
                found = triangle
                found_v = v
                found_w = w
        node += 1
    return found, np.sqrt(best), found_v, found_w


@leaf_kernel
def signed_distance(solid: Hierarchy, root: int, point: Point, reach: float) -> float:
    """Positive inside, as in the XVoxel paper, and clamped to `reach`."""
    distance = nearest(solid, root, point, reach)[1]
    return distance if contains(solid, root, point) else -distance


def nearest_triangles(solid: Hierarchy, points: Floats, reach: float) -> tuple[Ints, Floats]:
    """For each point, the nearest triangle within `reach` (or -1), and its corners' weights (N, 3) there."""
    triangles = np.empty(len(points), np.int64)
    weights = np.empty((len(points), 3))
    spread(_nearest_triangles, len(points), solid, np.ascontiguousarray(points), reach, triangles, weights, grain=500)
    return triangles, weights


@kernel
def _nearest_triangles(
    start: int, stop: int, solid: Hierarchy, points: Floats, reach: float, triangles: Ints, weights: Floats
) -> None:
    """Fill in `triangles` (N,) and `weights` (N, 3) for the points `start:stop`."""
    for index in range(start, stop):
        triangles[index], _, v, w = nearest(solid, 0, point_at(points, index), reach)
        weights[index, 0] = 1 - v - w
        weights[index, 1] = v
        weights[index, 2] = w


def distances_to(solid: Hierarchy, points: Floats, reach: float) -> Floats:
    """The distance from each point to the triangles, or infinity beyond `reach`."""
    triangles, weights = nearest_triangles(solid, points, reach)
    near = np.flatnonzero(triangles >= 0)
    distances = np.full(len(points), np.inf)
    feet = np.einsum("qc,qca->qa", weights[near], solid.corners[triangles[near]])
    distances[near] = np.linalg.norm(points[near] - feet, axis=1)
    return distances


@kernel
def are_inside(solid: Hierarchy, points: Floats) -> Bools:
    """(N,): whether the solid contains each of the points (N, 3)."""
    inside = np.empty(len(points), np.bool_)
    for index in range(len(points)):
        inside[index] = contains(solid, 0, point_at(points, index))
    return inside


@kernel
def triangle_distances(corners: Floats, point: Floats) -> Floats:
    """(T,): the distance from one point to each of the triangles (T, 3, 3)."""
    distances = np.empty(len(corners))
    for index in range(len(corners)):
        a, b, c = _corner(corners, index, 0), _corner(corners, index, 1), _corner(corners, index, 2)
        distances[index] = np.sqrt(on_triangle(a, b, c, (point[0], point[1], point[2]))[0])
    return distances
