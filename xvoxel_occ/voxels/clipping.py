"""What lies of some polygons within a closed surface of triangles."""

from typing import NamedTuple

import numpy as np

from ..arrays import TINY, Bools, Floats, Ints, kernel, leaf_kernel
from . import polygons
from .facets import distance
from .facets.distance import Hierarchy
from .facets.faceting import area_vectors
from .polygons import COUNT, FEWEST_ROWS, MOST_ROWS, TOLERANCE, WIDTH, after
from .splitting import MOST_VERTICES, SMALLEST_AREA, bisect, heights, split

# Facets that stand for the same curved surface have a cosine above this between them.
_ALONG = 0.98
# A flat polygon this near to the surface lies on it.
_FLUSH = 10 * TOLERANCE
# In voxels: how far past a polygon's side to look for the next polygon.
_BESIDE = 0.005
# The sine of the angle from which a bend between polygons is outlined too.
_FOLD = 0.7


class Patch(NamedTuple):
    """Polygons, each a part of one that was given."""

    rows: Floats
    pieces: Ints  # the row of each one's header
    sources: Ints  # its place among those that were given


def clipped(rows: Floats, pieces: Ints, surface: Hierarchy, slack: float) -> Patch:
    """What lies on the surface counts as within it. Curved faces may be `slack` away from their facets."""
    cutters = polygons_of(surface.corners, np.zeros_like(surface.corners), np.zeros(len(surface.corners), np.int64))
    margins = _margins(rows, pieces, slack)
    fragments, counts = _fragments(rows, pieces, margins, surface, cutters)
    headers = polygons.headers(fragments, 0, len(fragments))
    sources = np.repeat(np.arange(len(pieces)), counts)
    middles = polygons.middles_of(fragments, headers)[0]
    kept = _are_within(middles, fragments[headers, :3], margins[sources], surface)
    return Patch(fragments, headers[kept], sources[kept])


def outline_of(rows: Floats, pieces: Ints) -> Floats:
    """(S, 2, 3): the sides beyond which the polygons do not go on. They meet in T-joints, so no vertex can tell."""
    fans, owners = polygons.fans(rows, pieces)
    corners = rows[fans, :3]
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    outward = np.cross(sides[:, 1] - sides[:, 0], np.repeat(rows[pieces[owners], :3], 3, axis=0))
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), TINY)
    gaps = distance.distances_to(distance.build(corners)[0], sides.mean(axis=1) + _BESIDE * outward, _BESIDE)
    return sides[gaps > _FOLD * _BESIDE]


def _margins(rows: Floats, pieces: Ints, slack: float) -> Floats:
    """How far each polygon may be from the face that it stands for."""
    is_curved = abs(rows[pieces + 1, 3:6] - rows[pieces, :3]).max(axis=1, initial=0.0) > TOLERANCE
    return _FLUSH + slack * is_curved


def _are_within(points: Floats, normals: Floats, margins: Floats, surface: Hierarchy) -> Bools:
    within = distance.are_inside(surface, points)
    triangles, weights = distance.nearest_triangles(surface, points, float(margins.max(initial=0.0)))
    near = np.flatnonzero(triangles >= 0)
    corners = surface.corners[triangles[near]]
    gaps = np.linalg.norm(np.einsum("qc,qca->qa", weights[near], corners) - points[near], axis=1)
    areas = area_vectors(corners)
    is_along = abs(np.einsum("qa,qa->q", areas, normals[near])) > _ALONG * np.linalg.norm(areas, axis=1)
    within[near] |= is_along & (gaps <= margins[near])
    return within


@kernel
def polygons_of(corners: Floats, normals: Floats, faces: Ints) -> Floats:
    """The rows of triangles (T, 3, 3), with the normals (T, 3, 3) at their corners."""
    rows = np.empty((FEWEST_ROWS * len(corners), WIDTH))
    for triangle in range(len(corners)):
        polygons.put_triangle(corners, normals, triangle, faces[triangle], rows, FEWEST_ROWS * triangle)
    return rows


@kernel
def _fragments(rows: Floats, pieces: Ints, margins: Floats, surface: Hierarchy, cutters: Floats) -> tuple[Floats, Ints]:
    """The pieces, split until no triangle crosses a fragment; and the number of each one's fragments."""
    out = np.empty((polygons.INITIAL_STREAM_ROWS, WIDTH))
    stack = np.empty((8 * MOST_ROWS, WIDTH))
    crossing = np.empty(len(surface.corners), np.int64)
    counts = np.zeros(len(pieces), np.int64)
    end = 0
    for index, piece in enumerate(pieces):
        crossings = _find_crossing(rows, piece, margins[index], surface, cutters, crossing)
        polygons.copy_rows(rows, piece, after(rows, piece), stack, 0)
        pending = [(0, 0)]  # each fragment's place on the stack, and the next triangle to try on it
        while pending:
            at, tried = pending.pop()
            stack = polygons.with_room(stack, at + 3 * MOST_ROWS)
            if stack[at, COUNT] > MOST_VERTICES:
                bisect(stack, at)
                pending.append((at, tried))
                pending.append((at + MOST_ROWS, tried))
                continue
            while tried < crossings and not split(stack, at, cutters, crossing[tried]):
                tried += 1
            if tried < crossings:
                pending.append((at, tried + 1))
                pending.append((at + MOST_ROWS, tried + 1))
            elif polygons.area(stack, at) > SMALLEST_AREA:
                out = polygons.with_room(out, end + MOST_ROWS)
                end = polygons.copy_rows(stack, at, after(stack, at), out, end)
                counts[index] += 1
    return out[:end], counts


@leaf_kernel
def _find_crossing(rows: Floats, at: int, margin: float, surface: Hierarchy, cutters: Floats, crossing: Ints) -> int:
    """List in `crossing` the rows of the triangles that come within `margin` of a polygon; return their number."""
    plane = polygons.plane_of(rows, at)
    count = 0
    node = 0
    while node < surface.nodes[0, 0]:
        is_apart = False
        for axis in range(3):
            low, high = polygons.extent(rows, at, axis)
            is_apart |= surface.boxes[node, axis] > high + margin or surface.boxes[node, 3 + axis] < low - margin
        if is_apart:
            node += surface.nodes[node, 0]
            continue
        for triangle in range(surface.nodes[node, 1], surface.nodes[node, 1] + surface.nodes[node, 2]):
            below, above = heights(cutters, FEWEST_ROWS * triangle, plane)
            if below <= margin and above >= -margin and above - below > TOLERANCE:
                crossing[count] = FEWEST_ROWS * triangle
                count += 1
        node += 1
    return count
