"""From the last variables to a part of the wanted volume, without loose crumbs."""

from typing import NamedTuple

import numpy as np
from manifold3d import Manifold
from scipy.special import ndtri

from ..arrays import Floats
from ..voxels.facets import distance
from ..voxels.facets.mesh import Mesh
from .contour import contour
from .design_grid import MARGIN, DesignGrid, Filter
from .faceted_model import manifold_of, mesh_of
from .passive_region import FAR, PassiveRegion

_FILLET = 1.5  # cells: between the design and the kept material
_ROUNDS = 4
_CLOSE = 2e-3  # of the volume


class Extract(NamedTuple):
    envelope: Mesh  # reaches past the design space
    part: Mesh  # what it holds of the design space
    volume_fraction: float
    bodies: int


def extract(smoothing: Filter, values: Floats, reserve: PassiveRegion, space: Manifold, fraction: float) -> Extract:
    lattice = smoothing.lattice
    aim = fraction
    # Filtering turns a step into the normal distribution function, so the inverse of that is a height in cells.
    free = np.clip(smoothing.deviation * ndtri(np.clip(smoothing.box(values), 1e-9, 1 - 1e-9)), -FAR, FAR)
    ceiling = 3 * (MARGIN - 0.4 - lattice.depths)  # closes the surface in the margin
    for _ in range(_ROUNDS):
        lift = _lift(lattice, free, reserve.heights, ceiling, aim)
        found = _trimmed(contour(lattice, np.minimum(_union(free + lift, reserve.heights), ceiling)), space, reserve)
        miss = fraction - found.volume_fraction
        if abs(miss) <= _CLOSE * fraction:
            break
        aim += miss
    return found


def _trimmed(envelope: Mesh, space: Manifold, reserve: PassiveRegion) -> Extract:
    """Crumbs are cut from the envelope itself, with room to spare, since the engine has other facets."""
    solid = manifold_of(envelope)
    pieces = _pieces(body := space ^ solid)
    crumbs = [piece for piece in pieces if not _is_anchored(piece, reserve)] if len(pieces) > 1 else []
    if crumbs:
        room = Manifold.cube([2 * reserve.slack] * 3, center=True)
        for crumb in crumbs:
            solid -= crumb.as_original().simplify(reserve.slack / 4).minkowski_sum(room)
        envelope = mesh_of(solid)
        pieces = _pieces(body := space ^ solid)
    return Extract(
        envelope._replace(faces=0 * envelope.faces), mesh_of(body), body.volume() / space.volume(), len(pieces)
    )


def _pieces(body: Manifold) -> list[Manifold]:
    return [piece for piece in body.decompose() if piece.volume() > 0]  # the others are cavities


def _is_anchored(piece: Manifold, reserve: PassiveRegion) -> bool:
    mesh = mesh_of(piece)
    field = distance.build(mesh.points[mesh.triangles])[0]
    near = np.isfinite(distance.distances_to(field, reserve.anchors, reserve.slack))
    return bool(near.any() or distance.are_inside(field, reserve.anchors).any())


def _union(one: Floats, other: Floats) -> Floats:
    return np.maximum(one, other) + np.maximum(_FILLET - abs(one - other), 0.0) ** 2 / (4 * _FILLET)


def _lift(lattice: DesignGrid, free: Floats, kept: Floats, ceiling: Floats, aim: float) -> float:
    """How far to move the free surface outward, in cells, for about this share of the volume."""
    free, kept, ceiling = map(lattice.at_cells, (free, kept, ceiling))
    low = -2 * FAR
    high = 2 * FAR
    for _ in range(20):
        lift = (low + high) / 2
        filled = np.clip(0.5 + np.minimum(_union(free + lift, kept), ceiling), 0.0, 1.0)
        low, high = (low, lift) if lattice.share(filled) > aim else (lift, high)
    return lift
