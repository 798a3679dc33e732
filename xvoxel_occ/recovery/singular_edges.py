"""The edges along which linear elasticity gives an infinite stress."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.domain import Domain
from ..domain.solution import Solution
from ..fcm import quadrature
from ..voxels.edges import EdgeSegments
from ..voxels.facets.faceting import area_vectors
from ..voxels.polygons import OUTSIDE, VOID

_SHARP = 0.35  # radians; a shallower valley raises the stress too slowly to matter
_REMNANT = 0.1  # of a face's area


def singular_edges(solution: Solution, borders: EdgeSegments) -> Floats:
    """(N, 2, 3): sharp valleys, rims of supports, borders between materials, and edges that are held or loaded."""
    tree = solution.domain.tree
    dirichlet = solution.discretisation.dirichlet
    faces = quadrature.faces_of(tree, borders.pieces)
    singular = borders.angles > _SHARP
    if singular.any() and len(solution.domain.tessellation.tools) > 1:
        singular &= ~_ledges(solution.domain, borders, faces)[faces].any(axis=1)
    singular |= (tree.rows[borders.pieces, OUTSIDE] != VOID).any(axis=1)
    firsts = np.flatnonzero(np.diff(dirichlet.points.pieces, prepend=-1))
    firsts = firsts[dirichlet.points.pieces[firsts] >= 0]
    for support in range(len(solution.design.supports)):
        mine = firsts[dirichlet.supports[firsts] == support]
        rim = np.isin(faces, quadrature.faces_of(tree, dirichlet.points.pieces[mine])).sum(axis=1) == 1
        normals = dirichlet.points.smooth[mine]
        if np.allclose(dirichlet.projectors[mine], normals[:, :, None] * normals[:, None], atol=0.05):
            rim &= borders.angles > _SHARP - np.pi / 2  # a sliding face is a mirror; a square edge on it is none
        singular |= rim
    lines = [dirichlet.points, *(p for case in solution.cases.values() for _, p, _ in case.load_case.applied)]
    spots = np.concatenate([points.positions[points.pieces < 0] for points in lines])
    return np.concatenate([borders.segments[singular], np.stack([spots, spots], axis=1)])


def _ledges(domain: Domain, borders: EdgeSegments, faces: Ints) -> Bools:
    """By id, the faces that show only because two features' facets differ, as where a countersink meets its hole."""
    tree = domain.tree
    count = int(faces.max()) + 1
    pieces = quadrature.pieces_in(tree, np.arange(tree.root_count)).rows
    areas = np.bincount(quadrature.faces_of(tree, pieces), quadrature.middles_of(tree.rows, pieces)[1], count)[:count]
    lengths = np.linalg.norm(borders.segments[:, 1] - borders.segments[:, 0], axis=1)
    # A strip has two long borders, and each is listed twice.
    ledges = 4 * areas < domain.slack * np.bincount(faces.ravel(), np.repeat(lengths, 2), count)
    for tool, facets in zip(domain.tessellation.tools, domain.tessellation.facets, strict=True):
        if ledges[tool.face_ids[tool.face_ids < count]].any():
            mine = np.flatnonzero(np.isin(facets.shape.faces, np.flatnonzero(ledges)))
            sizes = np.linalg.norm(area_vectors(facets.shape.field.corners[mine]), axis=1)
            whole = np.bincount(facets.shape.faces[mine], sizes, count)
            ledges &= (whole == 0) | (areas < _REMNANT * whole)  # a face that was drawn so narrow is real
    return ledges
