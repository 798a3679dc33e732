"""A point of the surface that a response is read at moves with its face, and along it with the edges nearby."""

import numpy as np

from ..arrays import Floats, Ints
from ..fcm import quadrature
from ..recovery.surface_stress import SurfaceStress
from ..voxels import polygons
from ..voxels.facets import distance
from .terms import PointSensitivity
from .velocity_samples import VelocitySamples

# In voxels: a point this near to a piece lies on it.
_AT_VERTEX = 1e-5
# In radians. A flatter edge's motion does not follow from that of its faces.
_SHARP = 0.35


def velocity_samples_of(term: PointSensitivity, surface: SurfaceStress) -> tuple[VelocitySamples, Floats]:
    """Samples of the speed, and the weights of their speeds in the response's derivative."""
    domain = surface.solution.domain
    positions, pieces, weights = map(
        np.concatenate, zip(*(_on_patch if term.on_patch else _at_corners)(term, surface), strict=True)
    )
    # Slightly into the piece, where it is clear which triangle is meant.
    positions += 0.01 * (polygons.middles_of(domain.tree.rows, pieces)[0] - positions)
    return VelocitySamples(domain.tessellation, positions, domain.tree.rows[pieces]), weights


def _at_corners(term: PointSensitivity, surface: SurfaceStress) -> list[tuple[Floats, Ints, Floats]]:
    """Each point stays on all the faces that meet there."""
    tree = surface.solution.domain.tree
    found = []
    for cell, place, gradient in zip(term.at.cells, term.at.places, term.gradients, strict=True):
        pieces = quadrature.pieces_in(tree, np.array([cell])).rows
        corners, owners = polygons.fans(tree.rows, pieces)
        pieces = pieces[owners[distance.triangle_distances(tree.rows[corners, :3], place[:3].copy()) < _AT_VERTEX]]
        pieces = pieces[np.unique(quadrature.faces_of(tree, pieces), return_index=True)[1]]
        weights = gradient @ np.linalg.pinv(tree.rows[pieces, :3], rcond=_SHARP / 2)
        found.append((np.tile(place[:3], (len(pieces), 1)), pieces, weights))
    return found


def _on_patch(term: PointSensitivity, surface: SurfaceStress) -> list[tuple[Floats, Ints, Floats]]:
    """Each point slides along its face as the nearest sharp edge of that face does."""
    tree = surface.solution.domain.tree
    borders = surface.solution.domain.edges
    at = term.at
    found = [(at.places[:, :3], at.pieces, np.einsum("ka,ka->k", term.gradients, at.places[:, 3:]))]
    faces = quadrature.faces_of(tree, at.pieces)
    sides = quadrature.faces_of(tree, borders.pieces)
    for face in np.unique(faces):
        edges, side = np.nonzero((sides == face) & (abs(np.sin(borders.angles)) > _SHARP)[:, None])
        if len(edges) == 0:
            continue
        mine = np.flatnonzero(faces == face)
        (field, order) = distance.build(borders.segments[edges][:, [0, 1, 1]])
        nearest, shares = distance.nearest_triangles(field, at.places[mine, :3], np.inf)
        feet = np.einsum("kc,kca->ka", shares, field.corners[nearest])
        edges = edges[order[nearest]]
        side = side[order[nearest]]
        own = borders.pieces[edges, side]
        other = borders.pieces[edges, 1 - side]
        cosines = np.einsum("ka,ka->k", tree.rows[own, :3], tree.rows[other, :3])
        across = tree.rows[other, :3] - cosines[:, None] * tree.rows[own, :3]
        along = term.gradients[mine] - found[0][2][mine, None] * at.places[mine, 3:]
        weights = np.einsum("ka,ka->k", along, across) / np.maximum(1 - cosines**2, _SHARP**2 / 4)
        found += [(feet, other, weights), (feet, own, -cosines * weights)]
    return found
