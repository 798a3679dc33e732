"""The edges along which linear elasticity gives an infinite stress."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fcm import quadrature
from ..voxels.borders import Borders
from ..voxels.faceting import area_vectors
from ..voxels.polygons import OUTSIDE, VOID
from .regions import Site
from .solution import Solution

_SHARP = 0.35  # radians; a shallower valley raises the stress too slowly to matter
_REMNANT = 0.1  # of a face's area


def singular_edges(solution: Solution, borders: Borders) -> Floats:
    """(N, 2, 3): sharp valleys, rims of supports, borders between materials, and edges that are held or loaded."""
    tree, held = solution.site.tree, solution.made.held
    faces, singular = quadrature.faces_of(tree, borders.pieces), borders.bends > _SHARP
    if singular.any() and len(solution.site.tooling.tools) > 1:
        singular &= ~_ledges(solution.site, borders, faces)[faces].any(axis=1)
    singular |= (tree.rows[borders.pieces, OUTSIDE] != VOID).any(axis=1)
    firsts = np.flatnonzero(np.diff(held.points.pieces, prepend=-1))
    firsts = firsts[held.points.pieces[firsts] >= 0]
    for support in range(len(solution.design.supports)):
        mine = firsts[held.supports[firsts] == support]
        rim = np.isin(faces, quadrature.faces_of(tree, held.points.pieces[mine])).sum(axis=1) == 1
        normals = held.points.smooth[mine]
        if np.allclose(held.projectors[mine], normals[:, :, None] * normals[:, None], atol=0.05):
            rim &= borders.bends > _SHARP - np.pi / 2  # a sliding face is a mirror; a square edge on it is none
        singular |= rim
    lines = [held.points, *(p for case in solution.cases.values() for _, p, _ in case.loading.applied)]
    spots = np.concatenate([points.positions[points.pieces < 0] for points in lines])
    return np.concatenate([borders.segments[singular], np.stack([spots, spots], axis=1)])


def _ledges(site: Site, borders: Borders, faces: Ints) -> Bools:
    """By id, the faces that show only because two features' facets differ, as where a countersink meets its hole."""
    tree, count = site.tree, int(faces.max()) + 1
    pieces = quadrature.pieces_in(tree, np.arange(tree.root_count)).rows
    areas = np.bincount(quadrature.faces_of(tree, pieces), quadrature.middles_of(tree.rows, pieces)[1], count)[:count]
    lengths = np.linalg.norm(borders.segments[:, 1] - borders.segments[:, 0], axis=1)
    # A strip has two long borders, and each is listed twice.
    ledges = 4 * areas < site.slack * np.bincount(faces.ravel(), np.repeat(lengths, 2), count)
    for tool, facets in zip(site.tooling.tools, site.tooling.facets, strict=True):
        if ledges[tool.face_ids[tool.face_ids < count]].any():
            mine = np.flatnonzero(np.isin(facets.shape.faces, np.flatnonzero(ledges)))
            sizes = np.linalg.norm(area_vectors(facets.shape.field.corners[mine]), axis=1)
            whole = np.bincount(facets.shape.faces[mine], sizes, count)
            ledges &= (whole == 0) | (areas < _REMNANT * whole)  # a face that was drawn so narrow is real
    return ledges
