"""Finer facets on curved faces, from the normals alone.

Where cells are as small as the facets they see each bend as a notch, and the stress ripples by about the facets' angle.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Bools, Floats, Ints
from .faceting import sagittas, vertex_motion
from .mesh import Mesh

# Each halving quarters the sagitta, but makes up to four times as many triangles.
_MOST_HALVINGS = 3
# The same, for edges that only turn too much.
_MOST_HALVINGS_FOR_ANGLE = 2
# An edge that is as long as its limit but for round-off stays whole, so that equal facets are treated alike.
_ROUND_OFF = 1e-9

# Corners are 0 to 2, and 3 + k is the new point on the edge from corner k. These cut the first one, two or three edges.
_PATTERNS = (
    [[0, 1, 2]],
    [[0, 3, 2], [3, 1, 2]],
    [[3, 1, 4], [0, 3, 4], [0, 4, 2]],
    [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
)


class Origins(NamedTuple):
    """Where each triangle lies in the coarse mesh."""

    triangles: Ints  # (T,)
    weights: Floats  # (T, 3, 3): of the coarse corners, for each corner

    def interpolate(self, values: Floats) -> Floats:
        """Values (T, 3) at the corners, from those of the coarse mesh."""
        return np.einsum("tab,tb->ta", self.weights, values[self.triangles])


def subdivided(mesh: Mesh, planar: Bools, angle: float, lengths: Floats, limits: Floats) -> tuple[Mesh, Origins]:
    """Halve the edges that turn by over `angle` and are longer across the bend than `lengths` (F,), up to twice.

    Also halve those whose sagitta is over `limits` (F,), up to three times.
    """
    origins = Origins(np.arange(len(mesh.faces)), np.broadcast_to(np.eye(3), (len(mesh.faces), 3, 3)))
    for halvings in range(_MOST_HALVINGS):
        bulges = abs(sagittas(mesh))
        coarse = bulges > limits[mesh.faces, None]
        if halvings < _MOST_HALVINGS_FOR_ANGLE:
            turns = np.linalg.norm(mesh.normals[:, [1, 2, 0]] - mesh.normals, axis=2)
            across = 8 * bulges / np.maximum(turns, angle)
            coarse |= (turns > angle) & (across > lengths[mesh.faces, None] + _ROUND_OFF)
        if not coarse.any():
            break
        mesh, origins = split(mesh, origins, planar, np.where(coarse, 0.5, 0.0))
    return mesh, origins


def split(mesh: Mesh, origins: Origins, planar: Bools, shares: Floats) -> tuple[Mesh, Origins]:
    """Cut each edge whose share (T, 3) is above 0 that far along it, and move the new point onto the surface."""
    count = len(mesh.points)
    following = mesh.triangles[:, [1, 2, 0]]
    names = np.minimum(mesh.triangles, following) * count + np.maximum(mesh.triangles, following)
    rising = mesh.triangles < following
    edges, firsts = np.unique(names[shares > 0], return_index=True)
    along = np.where(rising, shares, 1 - shares)[shares > 0][firsts]  # from the edge's lower point
    places = np.minimum(np.searchsorted(edges, names), len(edges) - 1)
    shares = np.where(rising, along[places], 1 - along[places])
    parent, corner = _pieces(edges[places] == names)
    middles = (1 - shares[..., None]) * np.eye(3) + shares[..., None] * np.eye(3)[[1, 2, 0]]
    weights = np.concatenate([np.broadcast_to(np.eye(3), middles.shape), middles], axis=1)[parent[:, None], corner]
    normals = weights @ mesh.normals[parent]
    normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), TINY)
    starts = mesh.points[edges // count]
    ends = mesh.points[edges % count]
    points = np.vstack([mesh.points, starts + along[:, None] * (ends - starts)])
    triangles = np.hstack([mesh.triangles, count + places])[parent[:, None], corner]
    flat = Mesh(points, triangles, normals, mesh.faces[parent])
    bulges = 4 * shares * (1 - shares) * sagittas(mesh)
    offsets = np.hstack([0 * bulges, bulges])[parent[:, None], corner]
    finer = flat._replace(points=points + vertex_motion(flat, offsets, planar[flat.faces]))
    return finer, Origins(origins.triangles[parent], weights @ origins.weights[parent])


def _pieces(cut: Bools) -> tuple[Ints, Ints]:
    """Each new triangle's parent, and its corners in the parent's numbering."""
    cuts = cut.sum(axis=1)
    turns = np.where(cuts == 2, cut.argmin(axis=1) + 1, cut.argmax(axis=1))  # so that the cut edges come first
    parents = []
    corners = []
    for number, pattern in enumerate(map(np.array, _PATTERNS)):
        chosen = np.flatnonzero(cuts == number)
        parents.append(np.repeat(chosen, len(pattern)))
        corners.append(((pattern + turns[chosen, None, None]) % 3 + pattern // 3 * 3).reshape(-1, 3))
    return np.concatenate(parents), np.concatenate(corners)
