"""The edges and points at which linear elasticity gives an infinite stress.

At a distance r from one, the stress grows as r to the power of minus its exponent.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..domain.conditions.supports import first_of_each_piece
from ..domain.domain import Domain
from ..domain.solution import Solution
from ..fcm import quadrature, samples
from ..model.design import Support
from ..voxels import clipping, polygons
from ..voxels.edges import EdgeSegments
from ..voxels.facets import distance
from ..voxels.facets.faceting import area_vectors
from ..voxels.facets.mesh import Mesh
from ..voxels.polygons import OUTSIDE, VOID

# Radians. A shallower valley raises the stress by under 2 % each time that the cells are halved.
_VALLEY = 0.09
# Radians. Where curved faces of two features touch, their facets cross at up to about this angle.
_FACETED_VALLEY = 0.35
# A face with less than this share of its area showing may be a ledge between facets.
_REMNANT = 0.1
# At the square rim of a clamped face, for a Poisson's ratio of 0.3. EdgeSegments between materials are given the same.
_RIM_EXPONENT = 0.3
# Where a support ends in the middle of a face, as at the tip of a crack.
_PATCH_EXPONENT = 0.5
# Springs are as good as rigid from this stiffness on, in units of the shear modulus over the mean wall thickness.
_HARD_SPRINGS = 30.0
# Under a force along a line. The energy near it is infinite too.
LINE_EXPONENT = 1.0
# The normals around the tip of a cone have a mean that is shorter than this. Elsewhere they are all the same.
_POINTED = 0.98
# The decimals, in voxels, to which the ends of segments that meet agree.
_DIGITS = 5
# In voxels. A shorter side of a patch may be a sliver's, and tells nothing of its outline's direction.
_SHORTEST_SIDE = 0.01


class Feet(NamedTuple):
    """The nearest points on singular edges."""

    segments: Ints  # -1 if none is within reach
    positions: Floats
    distances: Floats  # infinite if none is


@dataclass(frozen=True, eq=False)
class SingularEdges:
    segments: Floats  # (N, 2, 3); a point has two equal ends
    exponents: Floats  # (N,)
    edges: Ints  # (N,): a number that the segments between the same two faces share
    corners: Floats  # (C, 3): where such an edge ends

    @cached_property
    def _hierarchy(self) -> tuple[distance.Hierarchy, Ints]:
        return distance.build(self.segments[:, [0, 1, 1]])

    def feet_of(self, points: Floats, reach: float) -> Feet:
        feet = Feet(np.full(len(points), -1), points.copy(), np.full(len(points), np.inf))
        if len(self.segments):
            hierarchy, order = self._hierarchy
            found, weights = distance.nearest_triangles(hierarchy, points, reach)
            near = np.flatnonzero(found >= 0)
            feet.segments[near] = order[found[near]]
            feet.positions[near] = np.einsum("qc,qca->qa", weights[near], hierarchy.corners[found[near]])
            feet.distances[near] = np.linalg.norm(points[near] - feet.positions[near], axis=1)
        return feet


def exponents_of(bends: Floats) -> Floats:
    """Of a free notch whose flanks' normals differ by this angle: a fit to Williams's eigenvalue, within 0.01."""
    return 0.5 * (1 - (1 - np.clip(bends / np.pi, 0, 1)) ** 3.5)


def singular_edges_of(solution: Solution) -> SingularEdges:
    """Sharp valleys, rims of supports, borders between materials, tips of cones, and edges that are held or loaded."""
    domain = solution.domain
    borders = domain.edges
    faces = quadrature.faces_of(domain.tree, borders.pieces)
    exponents = np.where(_valleys(domain, borders, faces), exponents_of(borders.angles), 0.0)
    between = (domain.tree.rows[borders.pieces, OUTSIDE] != VOID).any(axis=1)
    exponents[between] = np.maximum(exponents[between], _RIM_EXPONENT)
    # A support mirrors the part, and so opens the notch by a right angle more.
    at_rims = np.maximum(exponents_of(borders.angles + np.pi / 2), _RIM_EXPONENT)
    outlines = [(np.zeros((0, 2, 3)), np.zeros(0))]
    corners = []
    for support, rim in _rims(solution, borders, faces):
        if support.region.within is None:
            exponents[rim] = at_rims[rim]
        else:
            sides, own, ends = _around_patch(domain, support, at_rims * rim)
            outlines.append((sides, own))
            corners.append(ends)
    singular = exponents > 0
    edges = np.unique(faces[singular].min(axis=1) << 32 | faces[singular].max(axis=1), return_inverse=True)[1]
    tips = domain.frame.to_grid(np.concatenate([_tips(facets.exact) for facets in domain.tessellation.facets]))
    lines = _on_lines(solution)
    for points, exponent in ((tips, _RIM_EXPONENT), (lines, LINE_EXPONENT)):
        outlines.append((np.stack([points, points], axis=1), np.full(len(points), exponent)))
    # Each tip is an edge of its own.
    counts = [len(each) for each, _ in outlines]
    numbers = np.repeat(np.arange(len(counts)), counts)
    numbers[numbers == len(counts) - 2] = len(counts) + np.arange(len(tips))
    return SingularEdges(
        np.concatenate([borders.segments[singular], *(segments for segments, _ in outlines)]),
        np.concatenate([exponents[singular], *(each for _, each in outlines)]),
        np.concatenate([edges, len(edges) + numbers]),
        np.concatenate([_corners(borders, faces, singular), *corners]),
    )


def _valleys(domain: Domain, borders: EdgeSegments, faces: Ints) -> Bools:
    valleys = borders.angles > _VALLEY
    tools = domain.tessellation.tools
    if valleys.any() and len(tools) > 1:
        owners = np.zeros(max(int(tool.face_ids.max()) for tool in tools) + 1, np.int64)
        for index, tool in enumerate(tools):
            owners[tool.face_ids] = index
        curved = np.isfinite(samples.radii(domain.tree.rows, borders.pieces.ravel())).reshape(-1, 4).any(axis=1)
        crossing = curved & (owners[faces[:, 0]] != owners[faces[:, 1]])
        valleys &= ~crossing | (borders.angles > _FACETED_VALLEY)
        valleys &= ~_ledges(domain, borders, faces)[faces].any(axis=1)
    return valleys


def _rims(solution: Solution, borders: EdgeSegments, faces: Ints) -> Iterator[tuple[Support, Bools]]:
    """Each support that holds hard enough to have a singular rim, and the segments of the rim of its whole faces."""
    domain = solution.domain
    dirichlet = solution.discretisation.dirichlet
    firsts = first_of_each_piece(dirichlet)
    for index, support in enumerate(solution.design.supports):
        own = firsts[dirichlet.supports[firsts] == index]
        stiffness = dirichlet.springs[own].max(initial=0.0) * domain.thickness / domain.elasticity.shear.min()
        if support.is_rigid or stiffness > _HARD_SPRINGS:
            rim = np.isin(faces, quadrature.faces_of(domain.tree, dirichlet.points.pieces[own])).sum(axis=1) == 1
            normals = dirichlet.points.smooth[own]
            if np.allclose(dirichlet.projectors[own], normals[:, :, None] * normals[:, None], atol=0.05):
                # A sliding face is a mirror, and a square edge on it is no edge at all.
                rim &= borders.angles > _FACETED_VALLEY - np.pi / 2
            yield support, rim


def _around_patch(domain: Domain, support: Support, on_borders: Floats) -> tuple[Floats, Floats, Floats]:
    """The singular segments around a support with `within`, their exponents and their corners.

    `on_borders` has the exponents that hold where the patch reaches the edges of its faces.
    """
    cover = domain.cover(support.region, support.label)
    sides = clipping.outline_of(cover.rows, cover.pieces.rows)
    exponents = np.full(len(sides), _PATCH_EXPONENT)
    corners = [_bends(sides)]
    if len(on_borders):
        hierarchy, order = distance.build(domain.edges.segments[:, [0, 1, 1]])
        nearest = distance.nearest_triangles(hierarchy, sides.mean(axis=1), 10.0**-_DIGITS)[0]
        exponents[nearest >= 0] = on_borders[order[nearest[nearest >= 0]]]
        ends = sides[nearest < 0].reshape(-1, 3)
        corners.append(ends[distance.nearest_triangles(hierarchy, ends, 10.0**-_DIGITS)[0] >= 0])
    return sides[exponents > 0], exponents[exponents > 0], np.concatenate(corners)


def _bends(sides: Floats) -> Floats:
    """The points at which two segments of an outline meet at an angle."""
    spans = sides[:, 1] - sides[:, 0]
    lengths = np.linalg.norm(spans, axis=1, keepdims=True)
    ends = sides[lengths[:, 0] > _SHORTEST_SIDE].reshape(-1, 3)
    away = (
        np.stack([spans, -spans], axis=1)[lengths[:, 0] > _SHORTEST_SIDE]
        / lengths[lengths > _SHORTEST_SIDE, None, None]
    )
    _, firsts, vertices, counts = np.unique(np.round(ends, _DIGITS), True, True, True, axis=0)
    turns = np.zeros((len(firsts), 3))
    np.add.at(turns, vertices, away.reshape(-1, 3))
    return ends[firsts[(counts == 2) & (np.linalg.norm(turns, axis=1) > _FACETED_VALLEY)]]


def _on_lines(solution: Solution) -> Floats:
    """The points of loaded and supported edges."""
    loaded = [applied.points for case in solution.cases.values() for applied in case.applied]
    everywhere = [solution.discretisation.dirichlet.points, *loaded]
    return np.concatenate([points.positions[points.pieces < 0] for points in everywhere])


def _tips(mesh: Mesh) -> Floats:
    """The vertices at which one face has no single normal, as at the bottom of a drilled hole."""
    count = len(mesh.points)
    names, owners = np.unique((mesh.faces[:, None] * count + mesh.triangles).ravel(), return_inverse=True)
    sums = np.stack([np.bincount(owners, mesh.normals[..., axis].ravel()) for axis in range(3)], axis=1)
    pointed = np.linalg.norm(sums, axis=1) < _POINTED * np.bincount(owners)
    return mesh.points[np.unique(names[pointed] % count)]


def _corners(borders: EdgeSegments, faces: Ints, singular: Bools) -> Floats:
    """The ends of singular segments at which three faces or more meet."""
    ends = borders.segments.reshape(-1, 3)
    _, firsts, vertices = np.unique(np.round(ends, _DIGITS), axis=0, return_index=True, return_inverse=True)
    meetings = np.unique(vertices[:, None] << 32 | np.repeat(faces, 2, axis=0))
    is_corner = np.bincount(meetings >> 32, minlength=len(firsts)) > 2
    is_singular = np.bincount(vertices, np.repeat(singular, 2), len(firsts)) > 0
    return ends[firsts[is_corner & is_singular]]


def _ledges(domain: Domain, borders: EdgeSegments, faces: Ints) -> Bools:
    """By id, the faces that show only because two features' facets differ, as where a countersink meets its hole."""
    tree = domain.tree
    count = int(faces.max()) + 1
    pieces = quadrature.pieces_in(tree, np.arange(tree.root_count)).rows
    areas = np.bincount(quadrature.faces_of(tree, pieces), polygons.middles_of(tree.rows, pieces)[1], count)[:count]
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
