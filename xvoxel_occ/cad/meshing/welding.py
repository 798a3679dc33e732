"""Joining the triangles of separate faces into one closed surface."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints
from ...voxels.facets.faceting import area_vectors
from ...voxels.facets.mesh import Mesh
from ..surfaces import dot, unit

_MOST_ROUNDS = 20  # of removing needles; each round frees those that leant on the last ones


def weld(nodes: Floats, reach: float) -> Ints:
    """For each node, the first node within `reach` of it."""
    pairs = KDTree(nodes, balanced_tree=False).query_pairs(reach, output_type="ndarray")
    labels = np.arange(len(nodes))
    np.minimum.at(labels, pairs[:, 1], pairs[:, 0])
    return labels[labels]


def is_closed(triangles: Ints) -> bool:
    """Whether every edge is run through as often one way as the other."""
    starts = triangles.ravel()
    ends = triangles[:, [1, 2, 0]].ravel()
    return len(starts) > 0 and np.array_equal(_sorted_edges(starts, ends), _sorted_edges(ends, starts))


def sides_of(triangles: Ints) -> Ints:
    """(3 T, 2): from each corner to the next."""
    return np.column_stack([triangles.ravel(), triangles[:, [1, 2, 0]].ravel()])


def open_sides(sides: Ints) -> Ints:
    """What is left of directed sides (S, 2) when each has cancelled one that runs the other way."""
    ends = np.sort(sides, axis=1)
    _, firsts, slots = np.unique((ends[:, 0] << 32) + ends[:, 1], return_index=True, return_inverse=True)
    balance = np.bincount(slots, np.sign(sides[:, 1] - sides[:, 0])).astype(np.int64)
    return np.repeat(np.where(balance[:, None] > 0, ends[firsts], ends[firsts, ::-1]), np.abs(balance), axis=0)


def _sorted_edges(starts: Ints, ends: Ints) -> Ints:
    """Each directed edge as one integer, with its start in the high 32 bits."""
    return np.sort((starts << 32) + ends)


def without_needles(mesh: Mesh, uv: Floats, width: float) -> tuple[Mesh, Floats]:
    """Remove triangles whose corners are in line, by dividing the neighbour across the long edge at the middle corner.

    Dropping them would open the surface. Works in place; needles that lean on needles take further rounds.
    """
    points, triangles, normals, faces = mesh
    for _ in range(_MOST_ROUNDS):
        sides = points[triangles[:, [1, 2, 0]]] - points[triangles]
        lengths = dot(sides, sides)
        areas = area_vectors(points[triangles])
        thin = 4 * dot(areas, areas) <= width**2 * lengths.max(axis=1)
        touched: set[int] = set()
        for needle in np.flatnonzero(thin).tolist():
            start, end, middle = np.roll(triangles[needle], -lengths[needle].argmax())
            across = np.argwhere((triangles == end) & (triangles[:, [1, 2, 0]] == start))
            if len(across) != 1 or not touched.isdisjoint((needle, across[0, 0])):
                continue
            other, first = across[0]
            second = (first + 1) % 3
            if middle in triangles[other] or (thin[other] and lengths[other].argmax() != first):
                continue
            share = np.linalg.norm(points[middle] - points[end]) / np.linalg.norm(points[start] - points[end])
            normal = unit((1 - share) * normals[other, first] + share * normals[other, second])
            place = (1 - share) * uv[other, first] + share * uv[other, second]
            for array, value in ((triangles, middle), (normals, normal), (uv, place)):
                array[needle] = array[other]
                array[needle, first] = value
                array[other, second] = value
            faces[needle] = faces[other]
            touched |= {needle, other}
        if not touched:
            break
    return mesh, uv
