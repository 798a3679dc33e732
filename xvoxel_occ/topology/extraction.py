"""From the last variables to a part of the wanted volume, without loose fragments."""

from typing import NamedTuple

import numpy as np
from manifold3d import Manifold
from scipy.special import ndtri

from ..arrays import Floats
from ..cad.faceted.manifolds import manifold_of, mesh_of
from ..voxels.facets import distance
from ..voxels.facets.mesh import Mesh
from .contour import contour
from .design_grid import MARGIN, DensityFilter, DesignGrid
from .passive_region import BAND, PassiveRegion

# In cells: about the radius of the fillet between the design and the passive material.
_FILLET = 1.5
# The surface is contoured again, at most so often, until its volume is within this share of the wanted one.
_MOST_ROUNDS = 4
_VOLUME_TOLERANCE = 2e-3
# These narrow the offset of the surface to 1e-5 cells.
_BISECTIONS = 20


class ExtractedShape(NamedTuple):
    envelope: Mesh  # reaches past the design space
    part: Mesh  # what it holds of the design space
    volume_fraction: float
    bodies: int


def extract(
    density_filter: DensityFilter, variables: Floats, passive: PassiveRegion, space: Manifold, fraction: float
) -> ExtractedShape:
    grid = density_filter.grid
    aim = fraction
    # Filtering turns a step into the normal distribution function, so the inverse of that is a height in cells.
    filtered = np.clip(density_filter.box(variables), 1e-9, 1 - 1e-9)
    free = np.clip(density_filter.deviation * ndtri(filtered), -BAND, BAND)
    # This falls steeply through zero just inside the margin's end, so it closes the surface and leaves the part alone.
    ceiling = 3 * (MARGIN - 0.4 - grid.depths)
    for _ in range(_MOST_ROUNDS):
        offset = _offset_for(grid, free, passive.heights, ceiling, aim)
        heights = np.minimum(_smooth_union(free + offset, passive.heights), ceiling)
        found = _trimmed(contour(grid, heights), space, passive)
        miss = fraction - found.volume_fraction
        if abs(miss) <= _VOLUME_TOLERANCE * fraction:
            break
        aim += miss
    return found


def _trimmed(envelope: Mesh, space: Manifold, passive: PassiveRegion) -> ExtractedShape:
    """The part of the design space within the envelope, without the pieces that touch no passive material.

    Those fragments are cut from the envelope itself. The cut has room to spare, since a solve has other facets.
    """
    solid = manifold_of(envelope)
    body = space ^ solid
    pieces = _pieces(body)
    fragments = [piece for piece in pieces if not _is_anchored(piece, passive)] if len(pieces) > 1 else []
    if fragments:
        room = Manifold.cube([2 * passive.tolerance] * 3, center=True)
        for fragment in fragments:
            solid -= fragment.as_original().simplify(passive.tolerance / 4).minkowski_sum(room)
        envelope = mesh_of(solid)
        body = space ^ solid
        pieces = _pieces(body)
    return ExtractedShape(
        envelope._replace(faces=0 * envelope.faces), mesh_of(body), body.volume() / space.volume(), len(pieces)
    )


def _pieces(body: Manifold) -> list[Manifold]:
    return [piece for piece in body.decompose() if piece.volume() > 0]  # the others are cavities


def _is_anchored(piece: Manifold, passive: PassiveRegion) -> bool:
    mesh = mesh_of(piece)
    field = distance.build(mesh.points[mesh.triangles])[0]
    near = np.isfinite(distance.distances_to(field, passive.anchors, passive.tolerance))
    return bool(near.any() or distance.are_inside(field, passive.anchors).any())


def _smooth_union(one: Floats, other: Floats) -> Floats:
    return np.maximum(one, other) + np.maximum(_FILLET - abs(one - other), 0.0) ** 2 / (4 * _FILLET)


def _offset_for(grid: DesignGrid, free: Floats, passive: Floats, ceiling: Floats, aim: float) -> float:
    """How far to move the free surface outward, in cells, for about this share of the volume."""
    free, passive, ceiling = map(grid.at_cells, (free, passive, ceiling))
    low = -2 * BAND
    high = 2 * BAND
    for _ in range(_BISECTIONS):
        offset = (low + high) / 2
        filled = np.clip(0.5 + np.minimum(_smooth_union(free + offset, passive), ceiling), 0.0, 1.0)
        if grid.share(filled) > aim:
            high = offset
        else:
            low = offset
    return offset
